"""Exact geodesics for the links on a terrain of one cost.

Each bump has a locally shortest path on either side, and sliding finds only the nearer one.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..._demand import Paths
from ..._mesh import Mesh
from ..._model.lattice import Lattice
from ..._model.price import PowerLaw
from ..._types import Floats, Ints, Stop
from ..layout import Skeleton
from ..space import cross, dot, kernel, row, shifted
from .cells import (
    SPOT,
    Cells,
    Spots,
    apart,
    around,
    cheapest_cell,
    corners_of,
    cost_along,
    points_of,
    position,
)
from .relax import Drawing
from .strands import snap, tidied

# A corridor is made of blocks of this many squares a side: those that the strand meets, and their neighbours.
_BLOCK = 8


def with_geodesics(lattice: Lattice, cells: Cells, drawing: Drawing, stop: Stop) -> Drawing:
    """With each strand that passes only one cost replaced by the shortest path in a corridor of that cost."""
    if lattice.positions.shape[2] == 2:
        return drawing
    return replace(drawing, strands=[_shortened(lattice, cells, strand, stop) for strand in drawing.strands])


def _shortened(lattice: Lattice, cells: Cells, strand: Spots, stop: Stop) -> Spots:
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


def _with_ends(lattice: Lattice, cells: Cells, triangles: Ints, ends: Spots) -> Mesh:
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
def _followed(cells: Cells, ends: Spots, curve: Floats) -> Spots:
    """The strand of a curve whose segments each lie in one triangle, or an empty one if it loses the curve."""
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
