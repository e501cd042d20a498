"""Vertices that lie on the side of a triangle: zero-area caps, and the T-junctions that they plug."""

from itertools import chain, pairwise

import numpy as np
from scipy.spatial import KDTree

from ..._base.types import Bools, Floats, Ints
from ..._model.mesh import Mesh
from ..topology import labelled
from .welding import Gaps


def close_cracks(mesh: Mesh, gaps: Gaps) -> tuple[Mesh, Ints, int, int]:
    """Drop the triangles without area, and split the others at the vertices on their sides.

    Also gives each new triangle's old one, how many were dropped, and how many were split.
    """
    of_cell = mesh.edges[1]
    heights, slight = _heights(mesh.points, mesh.cells, gaps)
    flat = slight & (heights <= gaps.closable)
    outer = flat & (np.bincount(of_cell.ravel())[of_cell] == 1).any(axis=1)
    gaps.record(True, heights[outer], mesh.points[mesh.cells[outer, 0]])
    caps = np.vstack([mesh.cells[flat], _junctions(mesh, gaps)])
    if not len(caps):
        return mesh, np.arange(len(mesh.cells)), 0, 0

    # Caps that share sides lie on one line, and each of those sides must stop at all its vertices.
    sides, of_cap = Mesh(mesh.points, caps).edges
    line = labelled(len(sides), np.repeat(of_cap[:, 0], 2), of_cap[:, 1:].ravel())
    stops: dict[tuple[int, int], list[int]] = {}
    for members in np.split(sides[np.argsort(line, kind="stable")], np.cumsum(np.bincount(line))[:-1]):
        vertices = np.unique(members)
        at = mesh.points[vertices]
        order = vertices[np.argsort(at[:, np.ptp(at, axis=0).argmax()], kind="stable")].tolist()
        rank = {vertex: k for k, vertex in enumerate(order)}
        for pair in members.tolist():
            a, b = sorted(pair, key=rank.__getitem__)
            if between := order[rank[a] + 1 : rank[b]]:
                stops[a, b], stops[b, a] = between, between[::-1]

    cells, old = mesh.cells[~flat], np.flatnonzero(~flat)
    near = np.isin(cells, caps).sum(axis=1) >= 2
    pieces = [_split(triangle, stops) for triangle in cells[near].tolist()]
    new = np.array(list(chain.from_iterable(pieces)), dtype=np.int64).reshape(-1, 3)
    counts = np.array(list(map(len, pieces)), dtype=np.int64)
    parent = np.concatenate([old[~near], old[near].repeat(counts)])
    return Mesh(mesh.points, np.vstack([cells[~near], new])), parent, int(flat.sum()), int((counts > 1).sum())


def _split(triangle: list[int], stops: dict[tuple[int, int], list[int]]) -> list[list[int]]:
    """Fans from the opposite corner, one side after another, in an order that ignores the winding."""
    pieces = [triangle]
    for side in sorted(sorted(pair) for pair in pairwise([*triangle, triangle[0]])):
        if tuple(side) not in stops:
            continue
        for k, piece in enumerate(pieces):
            if side[0] in piece and side[1] in piece:
                apex = next(i for i in range(3) if piece[i] not in side)
                a, b = piece[apex - 2], piece[apex - 1]
                pieces[k : k + 1] = [[p, q, piece[apex]] for p, q in pairwise([a, *stops[a, b], b])]
                break
    return pieces


def _heights(points: Floats, triples: Ints, gaps: Gaps) -> tuple[Floats, Bools]:
    """Each triangle's height, and whether that is slight. That of a needle is its short side, and is not."""
    corners = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))[np.sort(triples, axis=1)]
    sides = corners - np.roll(corners, 1, axis=1)
    lengths = np.linalg.norm(sides, axis=2)
    height = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / lengths.max(axis=1)
    # A file in single precision leaves a flat triangle a height of 1e-7 of the mesh's size.
    slight = np.maximum(np.minimum(1e-5 * lengths.min(axis=1), 1e-7 * gaps.size), gaps.rounding)
    return height, height <= slight


def _junctions(mesh: Mesh, gaps: Gaps) -> Ints:
    """Each boundary edge with each boundary vertex that lies inside it."""
    edges, of_cell = mesh.edges
    rim = edges[np.bincount(of_cell.ravel()) == 1]
    if not len(rim):
        return np.zeros((0, 3), dtype=np.int64)
    vertices = np.unique(rim)
    a, b = mesh.points[rim.T]
    found = KDTree(mesh.points[vertices]).query_ball_point((a + b) / 2, np.linalg.norm(a - b, axis=1) / 2)
    inner = vertices[np.fromiter(chain.from_iterable(found), dtype=np.int64)]
    triples = np.c_[np.repeat(rim, list(map(len, found)), axis=0), inner]
    triples = triples[(triples[:, :2] != triples[:, 2:]).all(axis=1)]
    heights, slight = _heights(mesh.points, triples, gaps)
    closed = slight & (heights <= gaps.closable)
    for verdict, chosen in ((True, closed), (False, slight & ~closed)):
        gaps.record(verdict, heights[chosen], mesh.points[triples[chosen, 2]])
    return triples[closed]
