"""Geodesics on any connected set of triangles: no orientation or manifold structure is assumed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from ..._base.errors import InputError
from ..._base.types import Bools, Floats, Ints, Stop, never
from ..._model.mesh import Mesh
from .nearest import foot_on_cell
from .space import Curve, MeshSpace, Place, distinct_pairs, on_lines, vector
from .strips import corridor, side_axes, trace, walk
from .windows import COARSE, EDGES, EXACT, ORIGIN, propagate

# Windows between two looks at the clock, and in the longest rough and exact searches.
BATCH, ROUGH_WINDOWS, EXACT_WINDOWS = 200_000, 400_000, 5_000_000
# A free node keeps this far from a vertex, so that each link leaves it in a definite direction.
CLEARANCE = 1e-10
# Angles that differ by less are equal.
FLAT = 1e-9
# Rival minima differ by about the square of the angle defects, so smaller ones do not matter.
CURVED = 5e-4
# Where places are more than FINE cells apart, hops are sought one by one, with this guide and budget.
FINE, HASTE, HOP_WINDOWS = 3.0, 1.02, 20_000


class Search(NamedTuple):
    """The arguments of `propagate` that shape a search, and the most windows that it may make."""

    core: Bools
    most: int
    limit: float = np.inf
    mode: int = EXACT
    guide: float = 1.0
    wanted: int = 1


class TriangleSpace(MeshSpace):
    """Shortest paths by window propagation. See `windows` for the numbering of sides."""

    def __init__(self, mesh: Mesh) -> None:
        super().__init__(mesh)
        self.ends = np.ascontiguousarray(self.cells[:, [[1, 2, 0], [2, 0, 1], [0, 1, 2]]].reshape(-1, 3))
        start = self.points[self.ends[:, 0]]
        edge, rise = self.points[self.ends[:, 1]] - start, self.points[self.ends[:, 2]] - start
        length = np.maximum(np.linalg.norm(edge, axis=1), 1e-150)
        x = np.einsum("ij,ij->i", edge, rise) / length
        y = np.maximum(np.linalg.norm(np.cross(edge, rise), axis=1) / length, 1e-150)
        self.ring = _rings(self.ends, len(self.points))
        angle = np.bincount(self.ends[:, 0], np.arctan2(y, x), len(self.points))
        self.bends, self.curved = self._classify(angle)
        shape = np.column_stack([length, x, y])
        self._tables = self.points, self.ends, shape, self.ring, self.star_start, self.star
        self._everywhere = np.ones(len(self.points), dtype=np.bool_)
        self._first_entry = np.full(len(self.cells), -1)
        self._best, self._spread = np.empty((2, len(self.points)))
        self._parent = np.empty((len(self.points), 2), dtype=np.int64)
        self._line, self._line_cells = np.empty((257, 3)), np.empty(256, dtype=np.int64)
        # One item of the queue adds fewer than this many more.
        self._spare = 4 * len(self.ring) + 16
        self._store = _storage(BATCH + self._spare)

    def _classify(self, angle: Floats) -> tuple[Bools, bool]:
        """The vertices at which a shortest path can bend, and whether any inner vertex is curved."""
        ends, ring, sides = self.ends, self.ring, np.arange(len(self.ring))
        border, seam = np.zeros((2, len(angle)), dtype=np.bool_)
        border[ends[ring == sides, :2]] = True
        seam[ends[ring[ring] != sides, :2]] = True
        # Corners that meet across an edge form fans, and a vertex with several fans is a pinch.
        corners = sides[:, None] // 3 * 3 + (sides[:, None] + [1, 2]) % 3
        facing = np.where((ends[:, 0] == ends[ring, 0])[:, None], corners[ring], corners[ring, ::-1])
        graph = csr_array((np.ones(corners.size), (corners.ravel(), facing.ravel())), (len(ring),) * 2)
        fan = connected_components(graph, directed=False)[1][corners[:, 0]]
        some_fan = np.zeros(len(angle), dtype=fan.dtype)
        some_fan[ends[:, 0]] = fan
        seam[ends[some_fan[ends[:, 0]] != fan, 0]] = True
        excess = angle - np.where(border, np.pi, 2 * np.pi)
        curved = (np.abs(excess) > CURVED) & ~border & (angle > 0)
        return seam | (excess > FLAT), bool(curved.any())

    def shortest(self, a: Place, b: Place, stop: Stop, rough: bool, known: Curve | None = None) -> Curve:
        most = ROUGH_WINDOWS if rough else EXACT_WINDOWS
        limit = np.inf if known is None else known.length * (1 - 1e-12)
        curve, _, done = self._path(a, b, Search(self._everywhere, most, limit), stop)
        if done or stop():
            return curve or known or self._along_edges(a, b)
        # Too much of the mesh is within reach: take the best of a wide band round a coarse path.
        coarse = self._path(a, b, Search(self._everywhere, EXACT_WINDOWS, mode=COARSE), stop)[0]
        coarse = coarse or curve or known or self._along_edges(a, b)
        width = coarse.length * (0.005 if rough else 0.03)
        found = self.follow(coarse, a, b, (width, width), stop)
        return known if known is not None and known.length <= found.length else found

    def follow(self, curve: Curve, a: Place, b: Place, widths: tuple[float, float], stop: Stop) -> Curve:
        found = curve if (a.point, b.point) == (vector(curve.points[0]), vector(curve.points[-1])) else None
        for _ in range(12):
            core = corridor(self.points, self.ends, self.star_start, self.star, curve.cells, *widths)
            better, hemmed, done = self._path(a, b, Search(core, EXACT_WINDOWS), stop)
            if better is None:
                if found is not None and not done:
                    break
                better, hemmed = self._along_edges(a, b), True
            if done or found is None or better.length < found.length:
                found = curve = better
            if not hemmed or not done:
                break
            widths = (max(max(widths) / 2, curve.length / 200),) * 2
        return found or curve

    def _along_edges(self, a: Place, b: Place) -> Curve:
        curve = self._path(
            a, b, Search(self._everywhere, len(self.ring) + BATCH, mode=EDGES, guide=1.2), never
        )[0]
        if curve is None:
            raise InputError("the mesh falls into separate pieces: put all terminals on one of them")
        return curve

    def _path(self, a: Place, b: Place, search: Search, stop: Stop) -> tuple[Curve | None, bool, bool]:
        """The best path found, whether the edge of the core bends it, and whether the search ended."""
        with self._targets([b]) as targets:
            reach, via, done = self._search(a, targets, search, stop)
        if not reach[0] < search.limit:
            return None, False, done
        offsets, frames = np.zeros((2, 3)), np.zeros((12, 3))
        while True:
            count, length, bent, hemmed = trace(
                self.points, self.ends, self._store[0], self._store[1], self._parent, search.core, a.point,
                a.vertex, b.point, via[0, 0], via[0, 1], self._line, self._line_cells, offsets, frames,
            )  # fmt: skip
            if count >= 0:
                break
            size = 4 * len(self._line_cells)
            self._line, self._line_cells = np.empty((size + 1, 3)), np.empty(size, dtype=np.int64)
        points, cells = self._line[count::-1].copy(), self._line_cells[count - 1 :: -1].copy()
        terms = 1 + bent
        return Curve(points, cells, length, offsets[:terms], frames.reshape(2, 2, 3, 3)[:terms]), hemmed, done

    @contextmanager
    def _targets(self, places: Sequence[Place]) -> Iterator[tuple[Ints, Floats]]:
        """The places chained to their cells, in rows of (place, next row, cell), and their points."""
        entries: list[tuple[int, int, int]] = []
        for k, place in enumerate(places):
            for cell in self.cells_at(place).tolist():
                entries.append((k, self._first_entry[cell], cell))
                self._first_entry[cell] = len(entries) - 1
        rows = np.array(entries)
        try:
            yield rows, np.array([place.point for place in places])
        finally:
            self._first_entry[rows[:, 2]] = -1

    def _search(
        self, a: Place, targets: tuple[Ints, Floats], search: Search, stop: Stop
    ) -> tuple[Floats, Ints, bool]:
        """The distance to each target met, its last item and cell, and whether the search ended."""
        core, most, limit, mode, guide, wanted = search
        self._best.fill(np.inf)
        if a.vertex >= 0:
            self._best[a.vertex], self._spread[a.vertex] = 0, np.inf
        self._store[2][0], self._store[3][0] = 0, ORIGIN if a.vertex < 0 else -2 - a.vertex
        found = np.full(len(targets[1]), np.inf), np.empty((len(targets[1]), 2), dtype=np.int64)
        state = np.array([1, 0, limit], dtype=np.float64)
        room = min(BATCH, most)
        while not propagate(
            self._tables, self.bends, core, a.point, a.cell, (self._first_entry, *targets), wanted, found,
            (self._best, self._spread, self._parent), self._store, state, room, mode, guide,
        ):  # fmt: skip
            if room >= most or stop():
                return *found, False
            room += BATCH
            if room + self._spare > len(self._store[2]):
                larger = _storage(min(4 * room, most + BATCH) + self._spare)
                used = int(state[:2].max())
                for new, old in zip(larger, self._store, strict=True):
                    new[:used] = old[:used]
                self._store = larger
        return *found, True

    def hops(
        self, places: Sequence[Place], rough: csr_array, count: int, stop: Stop
    ) -> tuple[Ints, Ints, Floats]:
        homes = np.array([place.cell for place in places])
        spacing = KDTree(self.centres[homes]).query(self.centres[homes], [2])[0][:, 0]
        if len(places) <= count or np.mean((spacing / self.radii[homes]) ** 2) < FINE**2:
            return self._fans(places, count, stop)
        # A fan costs by its area, and a hasty search by its length.
        near = np.argpartition(dijkstra(rough), count, axis=1)[:, : count + 1]
        a, b = distinct_pairs(near)
        lengths = np.full(len(a), np.inf)
        search = Search(self._everywhere, HOP_WINDOWS, mode=COARSE, guide=HASTE)
        for k in range(len(a)):
            if stop():
                break
            with self._targets([places[b[k]]]) as targets:
                lengths[k] = self._search(places[a[k]], targets, search, stop)[0][0]
        met = lengths < np.inf
        return a[met], b[met], lengths[met]

    def _fans(self, places: Sequence[Place], count: int, stop: Stop) -> tuple[Ints, Ints, Floats]:
        """Hops from one search all round each place."""
        search = Search(
            self._everywhere, BATCH, mode=COARSE, guide=0.0, wanted=max(min(count, len(places)), 2)
        )
        near, lengths = np.zeros((len(places), min(2 * count, len(places))), dtype=np.int64), []
        with self._targets(places) as targets:
            for k, place in enumerate(places):
                reach = (
                    np.full(len(places), np.inf) if stop() else self._search(place, targets, search, stop)[0]
                )
                near[k] = np.argpartition(reach, near.shape[1] - 1)[: near.shape[1]]
                lengths.append(reach[near[k]])
        met = np.array(lengths) < np.inf
        return np.nonzero(met)[0], near[met], np.array(lengths)[met]

    def move(self, place: Place, step: Floats) -> Place:
        point, cell = walk(self.points, self.ends, self.ring, place.point, place.cell, vector(step))
        place = Place(foot_on_cell(self.points, self.cells, cell, point), cell)
        vertex, gap = self.nearest_corner(place)
        if gap >= CLEARANCE:
            return place
        inward = self.centres[cell] - self.points[vertex]
        part = min(2 * CLEARANCE / float(np.linalg.norm(inward)), 1.0)
        return Place(vector(self.points[vertex] + part * inward), cell)

    def chart(self, place: Place) -> Floats:
        return np.array([*side_axes(self.points, self.ends, 3 * place.cell), (0, 0, 0)]).T

    def _walls(self, place: Place) -> list[tuple[int, Floats, Floats]]:
        """The sides under a place that have not exactly two cells, with their axes."""
        walls = []
        for side in range(3 * place.cell, 3 * place.cell + 3):
            if self.ring[side] == side or self.ring[self.ring[side]] != side:
                axis, inward = np.array(side_axes(self.points, self.ends, side))
                if (place.point - self.points[self.ends[side, 0]]) @ inward < 10 * CLEARANCE:
                    walls.append((side, axis, inward))
        return walls

    def blocked(self, place: Place, step: Floats) -> Floats | None:
        for _, axis, inward in self._walls(place):
            if step @ inward < 0:
                return np.outer(axis, [1, 0, 0])
        return None

    def other_sides(self, place: Place, lines: Sequence[tuple[Floats, Ints]]) -> list[Place]:
        vertex, gap = self.nearest_corner(place)
        places = []
        if gap < 1e-6:
            places = on_lines(lines, self.points[vertex], 1e-7)
        else:
            for side, _, _ in self._walls(place):
                other = self.ring[side]
                while other != side:
                    places.append(Place(place.point, int(other) // 3))
                    other = self.ring[other]
        return [self.move(other, np.zeros(3)) for other in places]


def _rings(ends: Ints, vertices: int) -> Ints:
    """For each side the next one on the same edge, in a cycle."""
    edge = np.minimum(ends[:, 0], ends[:, 1]) * vertices + np.maximum(ends[:, 0], ends[:, 1])
    order = np.argsort(edge)
    first = np.flatnonzero(np.diff(edge[order], prepend=-1))
    following = np.arange(1, len(order) + 1)
    following[np.r_[first[1:], len(order)] - 1] = first
    ring = np.empty_like(order)
    ring[order] = order[following]
    return ring


def _storage(size: int) -> tuple[Floats, Ints, Floats, Ints]:
    """Room for windows, their sides and parents, and the keys and items of the queue."""
    return (
        np.empty((size, 5)),
        np.empty((size, 3), dtype=np.int32),
        np.empty(size),
        np.empty(size, dtype=np.int64),
    )
