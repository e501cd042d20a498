"""Splitting edges of triangles and tetrahedra. Vertices keep their numbers, and cells their winding."""

from functools import reduce
from itertools import combinations

import numpy as np

from .._base.stopping import check_stop
from .._base.types import Bools, Floats, Ints
from .._model.mesh import Mesh


def split_edges(mesh: Mesh, edges: Ints, points: Floats) -> tuple[Mesh, Ints]:
    """Put a new vertex at ``points[k]`` in edge ``edges[k]``. Returns the mesh and each cell's parent.

    Every cell splits its edges in the given order, so neighbours split a shared face alike.
    """
    pairs = np.array(list(combinations(range(mesh.dim + 1), 2)))
    touches = (pairs[None] == np.arange(mesh.dim + 1)[:, None, None]).any(axis=2)
    none = len(edges)
    turn = np.full(len(mesh.edges[0]), none)
    turn[edges] = np.arange(len(edges))
    cells, turns, parent = mesh.cells.astype(np.int64), turn[mesh.edges[1]], np.arange(len(mesh.cells))
    while len(active := np.flatnonzero(reduce(np.minimum, turns.T) < none)):
        local = turns[active].argmin(axis=1)
        vertex, (one, other) = len(mesh.points) + turns[active, local], pairs[local].T
        twins, twin_turns = cells[active], np.where(touches[one], none, turns[active])
        twins[np.arange(len(active)), one] = cells[active, other] = vertex
        turns[active] = np.where(touches[other], none, turns[active])
        cells, turns = np.vstack([cells, twins]), np.vstack([turns, twin_turns])
        parent = np.concatenate([parent, parent[active]])
    return Mesh(np.vstack([mesh.points, points]), cells), parent


def edge_lengths(mesh: Mesh) -> Floats:
    ends = mesh.points.take(mesh.edges[0].T, axis=0)
    return np.sqrt(sum(side * side for side in (ends[1] - ends[0]).T))


def bisect(mesh: Mesh, marked: Bools) -> tuple[Mesh, Ints]:
    """Halve the longest edge of each marked cell. Returns the mesh and each cell's parent."""
    edges = edges_to_halve(mesh, marked, edge_lengths(mesh))
    return split_edges(mesh, edges, mesh.points[mesh.edges[0][edges]].mean(axis=1))


def edges_to_halve(mesh: Mesh, marked: Bools, lengths: Floats) -> Ints:
    """Those of a bisection, in their order.

    A cell that loses any edge loses its longest first, which keeps the angles from degenerating.
    """
    edges, by_side = mesh.edges[0], np.ascontiguousarray(mesh.edges[1].T)
    check_stop()
    order = np.argsort(-lengths, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    longest = order[np.minimum.reduce(rank.take(by_side))]
    chosen = np.zeros(len(edges), dtype=bool)
    wanted = longest[marked]
    while len(wanted):
        chosen[wanted] = True
        wanted = longest[np.logical_or.reduce(chosen.take(by_side))]
        wanted = wanted[~chosen[wanted]]
    return order[chosen[order]]
