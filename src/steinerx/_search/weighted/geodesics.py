"""Exact geodesics for the links on a terrain of one cost.

Each bump has a locally shortest path on either side, and sliding finds only the nearer one.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..._base.threads import each
from ..._base.types import Floats, Ints, Stop
from ..._model.demand import Paths
from ..._model.lattice import Lattice
from ..._model.layout import Skeleton
from ..._model.mesh import Mesh
from ..._model.price import PowerLaw
from ..space import cross, dot, kernel, row, shifted
from .cells import (
    SPOT,
    Spots,
    Tiles,
    apart,
    around,
    cheapest_cell,
    corners_of,
    cost_along,
    joined,
    points_of,
    position,
    reversed_strand,
)
from .chords import ANYWHERE, cut, normal_of
from .relax import FINE, Strands, relaxed
from .strands import snap, tidied

# A corridor is made of blocks of this many squares a side: those that the strand meets, and their neighbours.
_BLOCK = 5
# How far a node is moved, as a share of its links' mean length. Rival geodesics differ by about this angle.
_KICK = 0.007
# Of that: a node that has moved less, like its neighbours, would only find the same basins again.
_SAME_STAR = 0.5


def with_geodesics(
    lattice: Lattice, cells: Tiles, drawing: Strands, settled: list[Floats], stop: Stop
) -> Strands:
    """Make each strand of one cost the shortest in its corridor, and find the free nodes' best basins.

    ``settled`` has the stars whose basins were tried before, and gets the new ones.
    """
    if lattice.is_level:
        return drawing
    shorter = _rerouted(lattice, cells, drawing, stop)
    bumpy = shorter.lengths(cells) < drawing.lengths(cells) * (1 - 1e-9)
    nodes = [node for node in np.unique(drawing.links[bumpy]).tolist() if node >= drawing.sites]
    if nodes:
        shorter = relaxed(cells, shorter, FINE, stop)
    for node in nodes:
        star = _star(cells, shorter, node)
        reach = _SAME_STAR * _KICK * np.linalg.norm(star[1:] - star[0], axis=1).mean()
        if not any(known.shape == star.shape and np.abs(known - star).max() < reach for known in settled):
            shorter = _restarted(lattice, cells, shorter, node, stop)
            settled += [] if stop() else [_star(cells, shorter, node)]
    return shorter


def _star(cells: Tiles, drawing: Strands, node: int) -> Floats:
    """The place of a node, and those of its neighbours from west to east."""
    own, arriving = np.nonzero(drawing.links == node)
    points = points_of(cells, drawing.nodes[np.append(node, drawing.links[own, 1 - arriving])])
    return points[np.append(0, 1 + np.argsort(points[1:, 0]))]


def _rerouted(lattice: Lattice, cells: Tiles, drawing: Strands, stop: Stop) -> Strands:
    strands = each(lambda strand: _shortened(lattice, cells, strand, stop), drawing.strands)
    return replace(drawing, strands=strands)


def _restarted(lattice: Lattice, cells: Tiles, drawing: Strands, node: int, stop: Stop) -> Strands:
    """The best of sliding one node from three places about it, from which its links may pass other bumps."""
    own, arriving = np.nonzero(drawing.links == node)
    arms = [drawing.strands[link] for link in own]
    arms = [reversed_strand(arm) if end else arm for arm, end in zip(arms, arriving, strict=True)]
    ends = np.concatenate([arm[-1:] for arm in arms] + [arms[0][:1]])
    links = np.c_[np.full(len(own), len(own)), np.arange(len(own))]
    star = Strands(ends, len(own), links, drawing.weights[own], arms)

    points, normal = points_of(cells, ends), normal_of(cells, max(arms, key=len))
    radius = _KICK * np.linalg.norm(points[:-1] - points[-1], axis=1).mean()
    tangents = np.linalg.svd(np.array([normal]))[2][1:]

    def trial(angle: float) -> Strands:
        target = points[-1] + radius * np.array([np.cos(angle), np.sin(angle)]) @ tangents
        way = cut(cells, ends[-1], tuple(target), ANYWHERE, normal, np.inf)
        if not len(way) or stop():
            return star
        strands = [joined([reversed_strand(way), arm]) for arm in arms]
        moved = replace(star, nodes=np.concatenate([ends[:-1], way[-1:]]), strands=strands)
        return relaxed(cells, _rerouted(lattice, cells, moved, stop), FINE, stop)

    best = min([star, *each(trial, 2 * np.pi * np.arange(3) / 3)], key=lambda drawing: drawing.cost(cells))
    nodes, strands = drawing.nodes.copy(), drawing.strands.copy()
    nodes[node] = best.nodes[-1]
    for link, end, arm in zip(own, arriving, best.strands, strict=True):
        strands[link] = reversed_strand(arm) if end else arm
    return replace(drawing, nodes=nodes, strands=strands)


def _shortened(lattice: Lattice, cells: Tiles, strand: Spots, stop: Stop) -> Spots:
    costs = cells.costs[strand["cell"][:-1]]
    if len(strand) < 4 or np.ptp(costs) or stop():
        return strand
    # The import is late because most rasters never need it.
    from ..surface import MeshGeometry

    triangles = _corridor(lattice, strand["cell"][:-1])
    mesh = _with_ends(lattice, cells, triangles[cells.costs[triangles] == costs[0]], strand[[0, -1]])
    origin, size = mesh.points.min(axis=0), np.ptp(mesh.points, axis=0).max()
    ends = (points_of(cells, strand[[0, -1]]) - origin) / size
    path = Paths(np.array([0]), np.array([1]), np.ones(1))
    link = Skeleton(ends, 2, np.array([[0, 1]]), path, (np.array([0]),))
    geometry = MeshGeometry(Mesh((mesh.points - origin) / size, mesh.cells))
    curve = geometry.polish(link, PowerLaw(0.0), stop).curves[0] * size + origin
    new = _followed(cells, strand[[0, -1]], curve)
    if len(new) and cost_along(cells, new) < cost_along(cells, strand):
        return tidied(cells, new, 1e-12, np.inf)
    return strand


def _corridor(lattice: Lattice, triangles: Ints) -> Ints:
    """The triangles in the blocks about these."""
    rows, columns = lattice.shape
    blocks = np.unique(np.stack(np.divmod(triangles // 2, columns), axis=1) // _BLOCK, axis=0)
    blocks = np.unique((blocks[:, None] + np.indices((3, 3)).reshape(2, -1).T - 1).reshape(-1, 2), axis=0)
    squares = (_BLOCK * blocks[:, None] + np.indices((_BLOCK, _BLOCK)).reshape(2, -1).T).reshape(-1, 2)
    squares = squares[((squares >= 0) & (squares < (rows, columns))).all(axis=1)] @ np.array([columns, 1])
    return (2 * squares[:, None] + np.arange(2)).ravel()


def _with_ends(lattice: Lattice, cells: Tiles, triangles: Ints, ends: Spots) -> Mesh:
    """The part of these triangles that hangs together with the ends, which are made vertices."""
    corners = lattice.nodes_of(triangles) @ np.array([1, lattice.shape[1] + 1])
    for k, face in enumerate(ends["face"]):
        face = face[face >= 0]
        split = np.isin(corners, face).sum(axis=1) == len(face)
        pieces = [np.where(corners[split] == vertex, k - 2, corners[split]) for vertex in face]
        corners = np.vstack([corners[~split], *pieces])
    numbers = np.unique(corners, return_inverse=True)[1]
    sides = (numbers[:, :2].ravel(), numbers[:, 1:].ravel())
    graph = coo_array((np.ones(len(sides[0])), sides), (numbers.max() + 1,) * 2)
    labels = connected_components(graph, directed=False)[1]
    used, numbers = np.unique(corners[labels[numbers[:, 0]] == labels[0]], return_inverse=True)
    return Mesh(np.vstack([points_of(cells, ends), cells.positions[used[2:]]]), numbers)


@kernel
def _followed(cells: Tiles, ends: Spots, curve: Floats) -> Spots:
    """The strand of a curve whose segments each lie in one triangle; empty if it loses the curve."""
    strand, positions = np.empty(len(curve), SPOT), cells.positions
    strand[0], strand[-1] = ends[0], ends[1]
    for k in range(1, len(curve) - 1):
        least, spot = np.inf, strand[k]
        for cell in around(cells, strand[k - 1]):
            corners = corners_of(cells, cell)
            origin = position(positions, corners[0])
            one = shifted(position(positions, corners[1]), -1.0, origin)
            other = shifted(position(positions, corners[2]), -1.0, origin)
            normal, offset = cross(one, other), shifted(row(curve, k), -1.0, origin)
            u = max(dot(cross(offset, other), normal) / dot(normal, normal), 0.0)
            v = max(dot(cross(one, offset), normal) / dot(normal, normal), 0.0)
            u, v = u / max(u + v, 1.0), v / max(u + v, 1.0)
            miss = apart(shifted(shifted(origin, u, one), v, other), row(curve, k))
            if miss < least:
                least, strand[k - 1].cell = miss, cell
                for j in range(4):
                    spot.face[j], spot.weight[j] = corners[j], (1.0 - u - v, u, v, 0.0)[j]
        if least == np.inf:
            return strand[:0]
        snap(positions, spot, 1e-7, np.inf)
    strand[-2].cell = cheapest_cell(cells, strand[-2], strand[-1])
    return strand[: len(strand) if strand[-2].cell >= 0 else 0]
