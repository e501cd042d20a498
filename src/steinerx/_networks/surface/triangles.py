"""Geodesics on any connected set of triangles: no orientation or manifold structure is assumed."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..._errors import InputError
from ..._mesh import Mesh
from ..._types import Bools, Floats, Ints, Stop, never
from .nearest import foot_on_cell
from .space import Curve, Place, Space, on_lines, vector
from .strips import corridor, side_axes, trace, walk
from .windows import ORIGIN, propagate

# Windows between two looks at the clock, and in the longest rough and exact searches.
BATCH, ROUGH_WINDOWS, EXACT_WINDOWS = 200_000, 600_000, 6_000_000
# A free node keeps this far from a vertex, so that each link leaves it in a definite direction.
CLEARANCE = 1e-10
# Angles that differ by less are equal.
FLAT = 1e-9


class Surface(Space):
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
        graph = csr_array((np.ones(corners.size), facing.ravel(), 2 * np.arange(len(ring) + 1)))
        fan = connected_components(graph, directed=False)[1][corners[:, 0]]
        some_fan = np.zeros(len(angle), dtype=fan.dtype)
        some_fan[ends[:, 0]] = fan
        seam[ends[some_fan[ends[:, 0]] != fan, 0]] = True
        excess = angle - np.where(border, np.pi, 2 * np.pi)
        curved = (np.abs(excess) > FLAT) & ~border & (angle > 0)
        return seam | (excess > FLAT), bool(curved.any())

    def shortest(self, a: Place, b: Place, stop: Stop, rough: bool, known: Curve | None = None) -> Curve:
        most = ROUGH_WINDOWS if rough else EXACT_WINDOWS
        limit = np.inf if known is None else known.length * (1 - 1e-12)
        curve, _, done = self._path(a, b, self._everywhere, stop, most, limit)
        curve = curve or known or self._along_edges(a, b)
        if not done:
            # Too much of the mesh is within reach: take the best of a wide band.
            width = curve.length * (0.01 if rough else 0.04)
            curve = self.follow(curve, a, b, (width, width), stop)
        return curve

    def follow(self, curve: Curve, a: Place, b: Place, widths: tuple[float, float], stop: Stop) -> Curve:
        found = curve if (a.point, b.point) == (vector(curve.points[0]), vector(curve.points[-1])) else None
        for _ in range(12):
            core = corridor(self.points, self.ends, self.star_start, self.star, curve.cells, *widths)
            better, hemmed, done = self._path(a, b, core, stop, EXACT_WINDOWS, np.inf)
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
        curve = self._path(a, b, self._everywhere, never, EXACT_WINDOWS, np.inf, edges_only=True)[0]
        if curve is None:
            raise InputError("the mesh falls into separate pieces: put all terminals on one of them")
        return curve

    def _path(
        self, a: Place, b: Place, core: Bools, stop: Stop, most: int, limit: float, edges_only: bool = False
    ) -> tuple[Curve | None, bool, bool]:
        """The best path found, whether the edge of ``core`` bends it, and whether the search ended."""
        targets = self._register([b])
        try:
            reach, via, done = self._search(a, targets, 1, core, stop, most, limit, edges_only)
        finally:
            self._first_entry[targets[0][:, 2]] = -1
        if not reach[0] < limit:
            return None, False, done
        offsets, frames = np.zeros((2, 3)), np.zeros((12, 3))
        while True:
            count, length, bent, hemmed = trace(
                self.points, self.ends, self._store[0], self._store[1], self._parent, core, a.point, a.vertex,
                b.point, via[0, 0], via[0, 1], self._line, self._line_cells, offsets, frames,
            )  # fmt: skip
            if count >= 0:
                break
            size = 4 * len(self._line_cells)
            self._line, self._line_cells = np.empty((size + 1, 3)), np.empty(size, dtype=np.int64)
        points, cells = self._line[count::-1].copy(), self._line_cells[count - 1 :: -1].copy()
        terms = 1 + bent
        return Curve(points, cells, length, offsets[:terms], frames.reshape(2, 2, 3, 3)[:terms]), hemmed, done

    def _register(self, places: Sequence[Place]) -> tuple[Ints, Floats]:
        """Chain the places to their cells, in rows of (place, next row, cell). The caller unchains them."""
        entries: list[tuple[int, int, int]] = []
        for k, place in enumerate(places):
            for cell in self.cells_at(place).tolist():
                entries.append((k, self._first_entry[cell], cell))
                self._first_entry[cell] = len(entries) - 1
        return np.array(entries), np.array([place.point for place in places])

    def _search(
        self,
        a: Place,
        targets: tuple[Ints, Floats],
        wanted: int,
        core: Bools,
        stop: Stop,
        most: int,
        limit: float = np.inf,
        edges_only: bool = False,
    ) -> tuple[Floats, Ints, bool]:
        """The distance to each target met, its last item and cell, and whether the search ended."""
        self._best.fill(np.inf)
        self._spread.fill(np.inf)
        if a.vertex >= 0:
            self._best[a.vertex] = 0
        self._store[2][0], self._store[3][0] = 0, ORIGIN if a.vertex < 0 else -2 - a.vertex
        found = np.full(len(targets[1]), np.inf), np.empty((len(targets[1]), 2), dtype=np.int64)
        state = np.array([1, 0, limit], dtype=np.float64)
        room = BATCH
        while not propagate(
            self._tables, self.bends, core, a.point, a.cell, (self._first_entry, *targets), wanted, found,
            (self._best, self._spread, self._parent), self._store, state, room, edges_only,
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

    def hops(self, places: Sequence[Place], count: int, stop: Stop) -> tuple[Ints, Ints, Floats]:
        targets = self._register(places)
        starts, finishes, lengths = (
            [np.empty(0, dtype=np.int64)],
            [np.empty(0, dtype=np.int64)],
            [np.empty(0)],
        )
        wanted = max(min(count, len(places)), 2)
        try:
            for k, place in enumerate(places):
                if stop():
                    break
                reach = self._search(place, targets, wanted, self._everywhere, stop, BATCH)[0]
                met = np.flatnonzero(reach < np.inf)
                if len(met) > 2 * count:
                    met = met[np.argpartition(reach[met], 2 * count)[: 2 * count]]
                starts.append(np.full(len(met), k))
                finishes.append(met)
                lengths.append(reach[met])
        finally:
            self._first_entry.fill(-1)
        return np.concatenate(starts), np.concatenate(finishes), np.concatenate(lengths)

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
