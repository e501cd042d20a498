"""Changes to a mesh of a smooth surface, after each of which its cells still tile the chart."""

import numpy as np

from .._base.types import Bools, Floats, Ints
from .._model.mesh import Mesh
from .._model.surface import Surface
from .embed import cut, pulled
from .quality import shape_after
from .split import edges_to_halve, split_edges

_SHORTER = 0.95  # of an edge: the other diagonal takes its place if it is shorter than that
_LEAST_AREA = 0.1  # of a cell in the chart, that a slide leaves of it
_LEAST_HALF = 0.01  # of a pair of cells in the chart, that a flip leaves of each
_LEEWAY, _NEAR_END = 0.15, 0.1  # of an edge: how near a curve crosses it, and how near to a vertex it is left


def areas(surface: Surface, corners: Floats) -> Floats:
    """In the chart, for the places (cells, 3, 2). They are negative where a cell has turned over."""
    u, v = surface.chart.steps(corners[:, :1], corners[:, 1:]).transpose(1, 2, 0)
    return (u[0] * v[1] - u[1] * v[0]) / 2


def bisect(surface: Surface, mesh: Mesh, marked: Bools) -> tuple[Mesh, Ints]:
    """Halve each marked cell's edge of widest span. After flips, a cell is only near its parent."""
    first, step = surface.curves(*mesh.points[mesh.edges[0].T])
    spans, halves = surface.edge_spans(mesh)
    chosen = edges_to_halve(mesh, marked, spans)
    finer, parent = split_edges(mesh, chosen, surface.points((first + halves[:, None] * step)[chosen]))
    return flipped(surface, finer, np.arange(len(finer.points)) >= len(mesh.points)), parent


def flipped(surface: Surface, mesh: Mesh, near: Bools) -> Mesh:
    """With the shorter diagonal in each pair of cells ``near`` these vertices. Cells keep their numbers."""
    places, near = surface.places(mesh.points), near.copy()
    for _ in range(4):
        facet, corner = mesh.facets[1].ravel(), mesh.cells.ravel()
        order = np.argsort(facet, kind="stable")
        twins = np.flatnonzero(np.diff(facet[order]) == 0)
        one, other = order[twins], order[twins + 1]
        c, d, a, b = corner[one], corner[other], *(corner[one - one % 3 + (one + k) % 3] for k in (1, 2))
        pairs, quads = np.c_[one, other] // 3, np.c_[a, d, b, c]
        pairs, quads = (each[near[quads].any(axis=1)] for each in (pairs, quads))
        halves = quads[:, [[3, 0, 1], [1, 2, 3]]]
        area = areas(surface, places[halves.reshape(-1, 3)]).reshape(-1, 2)
        is_convex = area.min(axis=1) > _LEAST_HALF * np.abs(area.sum(axis=1))
        is_convex &= _is_short(surface, places[quads[:, 1]], places[quads[:, 3]])
        pairs, quads, halves = pairs[is_convex], quads[is_convex], halves[is_convex]
        diagonals = mesh.points[np.vstack([quads[:, 1::2], quads[:, ::2]]).T]
        ratio = np.divide(*np.split(surface.spans(*surface.curves(*diagonals))[0], 2))
        wanted = np.flatnonzero(ratio < _SHORTER)
        if not len(wanted):
            break
        wanted, first = wanted[np.argsort(ratio[wanted], kind="stable")], np.full(len(mesh.cells), len(ratio))
        rank = np.arange(len(wanted))[:, None]
        np.minimum.at(first, pairs[wanted], rank)
        chosen, cells = wanted[(first[pairs[wanted]] == rank).all(axis=1)], mesh.cells.copy()
        cells[pairs[chosen]], near[:] = halves[chosen], False
        near[quads[wanted]] = True
        mesh = Mesh(mesh.points, cells)
    return mesh


def _is_short(surface: Surface, start: Floats, end: Floats) -> Bools:
    """An edge may not go far round a torus."""
    return (np.abs(surface.chart.steps(start, end)) < 1.3).all(axis=-1) | (not surface.chart.is_periodic)


def insert(
    surface: Surface, mesh: Mesh, points: Floats, locked: Ints, share: float = 0.0
) -> tuple[Mesh, Ints, Ints]:
    """Put a vertex at each point. Returns the mesh, each cell's parent, and each point's vertex.

    The ``locked`` vertices stay, and stand for any point within that ``share`` of their cell.
    """
    chart, vertices, cells = surface.chart, mesh.points.copy(), mesh.cells
    parent, taken = np.arange(len(cells)), locked.tolist()
    for point, place in zip(points, surface.places(points), strict=True):
        arms = chart.steps(place, places := surface.places(vertices))
        near, weights = _home(surface, places, arms, cells)
        if near[0] in taken and weights[0] > 1 - share:
            taken.append(near[0])
            continue

        # The cells round the nearest vertex, round the nearest side, or the one cell are coned to the point.
        vertices, places, options = np.vstack([vertices, point]), np.vstack([places, place]), []
        for size in range(1 + (near[0] in taken), 4):
            carrier = near[:size]
            if (chart.sides(places[carrier]).all(axis=0) > chart.sides(place)).any():
                continue
            star = np.flatnonzero(np.isin(cells, carrier).sum(axis=1) == size)
            old = np.tile(cells[star], (size, 1))
            new = np.where(old == np.repeat(carrier, len(star))[:, None], len(places) - 1, old)
            kept = size * (areas(surface, places[new]) / areas(surface, places[old])).min()
            shape = max(shape_after(vertices[old], vertices[new]).min(), 1e-9)
            options.append((shape * min(kept / _LEAST_AREA, 1), size, star, new))
        _, size, star, new = max(options, key=lambda option: option[0])
        if size == 1:
            vertices[near[0]], vertices = point, vertices[:-1]
        else:
            cells = np.vstack([np.delete(cells, star, axis=0), new])
            parent = np.append(np.delete(parent, star), np.tile(parent[star], size))
        taken.append(near[0] if size == 1 else len(vertices) - 1)
    found = np.array(taken[len(locked) :], dtype=np.int64)
    return flipped(surface, Mesh(vertices, cells), np.isin(np.arange(len(vertices)), found)), parent, found


def _home(surface: Surface, places: Floats, arms: Floats, cells: Ints) -> tuple[Ints, Floats]:
    """The corners of the cell that holds the place where the ``arms`` start, and its weights, falling."""
    quarter = ((arms >= 0) @ [1, 2] + (arms <= 0) @ [4, 8])[cells]
    cells = cells[quarter[:, 0] | quarter[:, 1] | quarter[:, 2] == 15]
    cells = cells[_is_short(surface, np.zeros(2), arms[cells] / 2).all(axis=1)]
    u, v = arms[cells[:, [1, 2, 0]]], arms[cells[:, [2, 0, 1]]]
    weights = (u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]) / (2 * areas(surface, places[cells]))[:, None]
    best = weights.min(axis=1).argmax()
    order = np.argsort(-weights[best], kind="stable")
    return cells[best, order], weights[best, order]


def embed(surface: Surface, mesh: Mesh, parent: Ints, segments: Floats, locked: Ints) -> tuple[Mesh, Ints]:
    """With edges along the segments, as far as no cell is spoilt. Each cell keeps its ``parent``."""

    def onto(points: Floats) -> Floats:
        return surface.points(surface.places(points))

    def between(start: Floats, end: Floats, along: Floats) -> Floats:
        first, step = surface.curves(start, end)
        return surface.points(first + along[:, None] * step)

    mesh = _slid(surface, mesh, pulled(mesh, segments, _LEEWAY, locked, onto).points)
    return cut(mesh, parent, segments, _LEEWAY, _NEAR_END, between)


def _slid(surface: Surface, mesh: Mesh, points: Floats) -> Mesh:
    """With its vertices at these points, but for those on the rim and those that would fold a cell."""
    before = surface.places(mesh.points)
    least = _LEAST_AREA * areas(surface, before[mesh.cells])
    points = np.where(surface.chart.sides(before).any(axis=1)[:, None], mesh.points, points)
    while len(spoilt := mesh.cells[areas(surface, surface.places(points)[mesh.cells]) < least]):
        points[spoilt] = mesh.points[spoilt]
    return Mesh(points, mesh.cells)
