"""Shortest paths in a volume of tetrahedra.

Such a path is straight but for knots on ridges, the boundary edges that jut into the volume. A path
is always a chain of lines that were checked to be free. It is tightened by offering it new knots, and
taking the shortest chain through the old and the new.
"""

from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import ConvexHull, KDTree

from ..._base.errors import InputError
from ..._base.types import Bools, Floats, Ints, Stop
from ..._model.mesh import Mesh
from .nearest import farthest, foot_on_cell
from .norms import minimise_norms
from .pinches import pinches
from .sightlines import chain, nearest_to_line, sight, visible_among
from .space import Curve, Knots, MeshSpace, Place, distinct_pairs, on_lines, vector

# The most knots of one kind that a path is offered at a time.
OFFER = 200


class TetrahedronSpace(MeshSpace):
    """Shortest paths by chains of sightlines."""

    def __init__(self, mesh: Mesh) -> None:
        super().__init__(mesh)
        corners = self.points[self.cells]
        a, b, c = (np.roll(corners, -k, axis=1) for k in (1, 2, 3))
        normals = _unit(np.cross(b - a, c - a))
        normals *= np.sign((normals * (corners - a)).sum(axis=2, keepdims=True))
        self.planes = np.concatenate([normals, -(normals * a).sum(axis=2, keepdims=True)], axis=2)
        self._tables = self.cells, self.planes.reshape(-1, 4), self.star_start, self.star
        self.outer = np.bincount(mesh.facets[1].ravel())[mesh.facets[1]] == 1

        edges, index = mesh.edges
        angle, faces = np.zeros((2, len(edges)))
        for k, (i, j) in enumerate(reversed(list(combinations(range(4), 2)))):
            m, n = normals[:, i], normals[:, j]
            dihedral = np.arctan2(np.linalg.norm(np.cross(m, n), axis=1), -(m * n).sum(axis=1))
            angle += np.bincount(index[:, k], dihedral, len(edges))
            faces += np.bincount(index[:, k], self.outer[:, [i, j]].sum(axis=1), len(edges))
        ridges = np.flatnonzero((faces > 2) | ((faces > 0) & (angle > np.pi + 1e-11)))
        home = np.empty(len(edges), dtype=np.int64)
        home[index] = np.arange(len(index))[:, None]
        pinched = pinches(mesh)  # each is a ridge without length
        self.starts, self.finishes = self.points[np.vstack([edges[ridges], np.c_[pinched, pinched]]).T]
        self.homes = np.r_[home[ridges], self.star[self.star_start[pinched]] // 4]
        self.axes = _unit(self.finishes - self.starts)
        self.convex = not len(self.homes) and bool(
            ConvexHull(self.points[np.unique(self.cells[self.outer.any(axis=1)])]).volume
            < mesh.measures.sum() * (1 + 1e-9)
        )
        self._parts, self._homes = np.empty(64), np.empty(64, dtype=np.int64)

    def shortest(self, a: Place, b: Place, stop: Stop, rough: bool, known: Curve | None = None) -> Curve:
        ends = _ends(a, b)
        if self._sees(ends):
            return self._curve(ends)
        knots = self._along_edges(ends) if known is None or known.knots is None else known.knots
        if stop():
            return known or self._curve(knots)
        limit = _length(knots.points)
        offers = [self._between(ends, limit, self._ridge_knots())]
        inside = Knots(self.centres, np.arange(len(self.centres)), np.zeros_like(self.centres))
        offers.append(self._between(ends, limit, inside))
        options = [self._chain(ends, [knots, *offers]) or knots]
        if known is not None:
            # A taut path beats its slack rivals unfairly, so the best of those is tightened too.
            options.append(self._chain(ends, offers) or knots)
        options = [self._tighten(option, limit / 20, stop) for option in options]
        return self._curve(min(options, key=lambda option: _length(option.points)))

    def follow(self, curve: Curve, a: Place, b: Place, widths: tuple[float, float], stop: Stop) -> Curve:
        ends = _ends(a, b)
        if self._sees(ends):
            return self._curve(ends)
        knots = None if curve.knots is None else self._chain(ends, [curve.knots])
        return self._curve(self._tighten(knots or self._along_edges(ends), max(*widths, 1e-6), stop))

    def _sees(self, ends: Knots) -> bool:
        return bool(visible_among(self._tables, ends.points, ends.cells, np.array([0]), np.array([1]))[0])

    def _along_edges(self, ends: Knots) -> Knots:
        places = [Place(vector(point), cell) for point, cell in zip(ends.points, ends.cells, strict=True)]
        first, last = (self.nearest_corner(place)[0] for place in places)
        before = dijkstra(self.edge_graph, indices=last, return_predecessors=True)[1]
        vertices = [first]
        while vertices[-1] != last:
            vertices.append(before[vertices[-1]])
            if vertices[-1] < 0:
                raise InputError("the mesh falls into separate pieces: put all terminals on one of them")
        cells = self.star[self.star_start[vertices]] // 4
        inner = Knots(self.points[vertices], cells, np.zeros((len(cells), 3)))
        return _joined([ends.take([0]), inner, ends.take([1])])

    def _ridge_knots(self) -> Knots:
        """Points along the ridges, at least `OFFER` of them."""
        count = max(2 * OFFER // max(len(self.homes), 1), 3)
        points = np.linspace(self.starts, self.finishes, count, axis=1).reshape(-1, 3)
        return Knots(points, np.repeat(self.homes, count), np.repeat(self.axes, count, axis=0))

    def _between(self, ends: Knots, limit: float, knots: Knots) -> Knots:
        """A spread of those knots that a path shorter than ``limit`` could pass."""
        knots = knots.take(sum(np.linalg.norm(knots.points - end, axis=1) for end in ends.points) < limit)
        return knots.take(farthest(knots.points, ends.points, min(OFFER, len(knots.cells))))

    def _chain(self, ends: Knots, offers: list[Knots], limit: float = np.inf) -> Knots | None:
        knots = _joined([ends, *offers])
        parent = chain(self._tables, knots.points, knots.cells, limit)
        route = [1]
        while route[-1] > 0:
            route.append(parent[route[-1]])
        return knots.take(route[::-1]) if route[-1] == 0 else None

    def _tighten(self, knots: Knots, reach: float, stop: Stop) -> Knots:
        """Shorten a chain by knots near it, ever nearer once those within ``reach`` bring nothing."""
        for _ in range(100):
            if len(knots.cells) == 2 or stop():
                break
            line, length = knots.points, _length(knots.points)
            slack = np.r_[False, ~knots.axes[1:-1].any(axis=1), False]
            guides, offers = [self._slid(knots)], [knots.take(slice(1, -1))]
            stuck = self._at_vertices(knots).any()
            if slack.any():
                guides += [line, line[~slack]]
                offers.append(self._shortcuts(knots, slack))
            if stuck:
                # Only a shift across its plane of bending takes a path off a vertex.
                across = np.zeros_like(line)
                across[1:-1] = _unit(np.cross(line[1:-1] - line[:-2], line[2:] - line[1:-1]))
                guides += [line + reach * across, line - reach * across, self._slid(self._pinned(knots))]
            shift = float(np.abs(guides[0] - line).max())
            near = np.inf if slack.any() else 2 * max(shift, reach)
            guides += [(line + 2 * guides[0]) / 3] if shift > 1e-4 * length else []
            offers += [self._near(guide, near, OFFER // len(guides) + 2 * len(line)) for guide in guides]
            knots = self._chain(knots.take([0, -1]), offers, length + 1e-11) or knots
            if _length(knots.points) > length * (1 - 1e-11):
                if reach < 1e-5 * length or not (stuck or shift > 1e-5 * length):
                    break
                reach /= 6
        return knots

    def _at_vertices(self, knots: Knots) -> Bools:
        """Which inner knots are vertices."""
        gaps = self.points[self.cells[knots.cells[1:-1]]] - knots.points[1:-1, None]
        return (np.abs(gaps).max(axis=2) < 1e-7).any(axis=1)

    def _pinned(self, knots: Knots) -> Knots:
        """The knots, with no sliding for those that are pulled against the end of their ridge."""
        turns = np.diff(_unit(np.diff(knots.points, axis=0)), axis=0)
        axes = knots.axes.copy()
        axes[1:-1][self._at_vertices(knots) & (np.abs((turns * axes[1:-1]).sum(axis=1)) > 1e-6)] = 0
        return knots._replace(axes=axes)

    def _slid(self, knots: Knots) -> Floats:
        """The shortest polyline with each knot on the whole line of its ridge."""
        offsets, frames = _terms(knots)
        count, length = len(offsets) - 1, _length(knots.points)
        nodes = np.column_stack([np.arange(-1, count), np.r_[:count, -1]])
        damping = np.full(count, 1e-4 / length)
        x = minimise_norms(nodes, np.ones(count + 1), offsets, frames, damping, 1e-4 * length, 1e-10)[0]
        return knots.points + np.r_[0, x[::3], 0][:, None] * knots.axes

    def _shortcuts(self, knots: Knots, slack: Bools) -> Knots:
        """Points on the lines at each knot that no ridge holds, by which to cut its corner."""
        places = []
        for k in np.flatnonzero(slack):
            place = Place(vector(knots.points[k]), int(knots.cells[k]))
            for step in knots.points[[k - 1, k + 1]] - knots.points[k]:
                places += [self.move(place, part * step) for part in (0.1, 0.5)]
        return _ends(*places)

    def _near(self, line: Floats, within: float, most: int) -> Knots:
        feet, gaps = nearest_to_line(self.starts, self.finishes, line)
        order = np.argsort(gaps)[:most]
        return Knots(feet, self.homes, self.axes).take(order[gaps[order] <= within])

    def _sight(self, a: Place, b: Place) -> tuple[float, int, int]:
        while True:
            part, cell, count = sight(
                self._tables, a.point, a.cell, b.point, b.cell, self._parts, self._homes
            )
            if count <= len(self._homes):
                return part, cell, count
            self._parts, self._homes = np.empty(2 * count), np.empty(2 * count, dtype=np.int64)

    def _curve(self, knots: Knots) -> Curve:
        places = [
            Place(vector(point), int(cell)) for point, cell in zip(knots.points, knots.cells, strict=True)
        ]
        points, cells = [knots.points[:1]], []
        for a, b in pairwise(places):
            count = max(self._sight(a, b)[2], 1)
            points += [
                a.point + np.outer(self._parts[: count - 1], np.subtract(b.point, a.point)),
                np.array([b.point]),
            ]
            cells.append(self._homes[:count].copy())
        return Curve(
            np.concatenate(points),
            np.concatenate(cells),
            _length(knots.points),
            *_terms(self._pinned(knots)),
            knots,
        )

    def relays(self) -> list[Place]:
        knots = self._ridge_knots()
        knots = knots.take(farthest(knots.points, knots.points[:1], min(OFFER, len(knots.cells))))
        return [
            Place(vector(point), int(cell)) for point, cell in zip(knots.points, knots.cells, strict=True)
        ]

    def hops(
        self, places: Sequence[Place], rough: csr_array, count: int, stop: Stop
    ) -> tuple[Ints, Ints, Floats]:
        points, cells, _ = _ends(*places)
        # Three dimensions take more directions than two.
        near = KDTree(points).query(points, range(1, min(5 * count, len(points)) + 1))[1]
        a, b = distinct_pairs(near)
        seen = np.zeros(len(a), dtype=np.bool_)
        for start in range(0, len(a), 10_000):
            if stop():
                break
            batch = slice(start, start + 10_000)
            seen[batch] = visible_among(self._tables, points, cells, a[batch], b[batch])
        return a[seen], b[seen], np.linalg.norm(points[a[seen]] - points[b[seen]], axis=1)

    def move(self, place: Place, step: Floats) -> Place:
        part, cell, _ = self._sight(place, Place(vector(place.point + step), -1))
        return Place(foot_on_cell(self.points, self.cells, cell, vector(place.point + part * step)), cell)

    def chart(self, place: Place) -> Floats:
        return np.eye(3)

    def blocked(self, place: Place, step: Floats) -> Floats | None:
        size = float(np.linalg.norm(step))
        if self.convex or size < 1e-9:
            return None
        part = self._sight(place, Place(vector(place.point + step), -1))[0]
        if part == 1 or part * size > 1e-8:
            return None
        chart = np.zeros((3, 3))
        ahead = place.point + 1e-5 / size * step
        foot = self.locate(ahead)[0]
        corners = self.cells[foot.cell][self.planes[foot.cell] @ (*foot.point, 1) > 1e-9]
        sides = self.points[corners[1:]] - self.points[corners[:1]]
        chart[:, : len(sides)] = np.linalg.qr(sides.T)[0]
        return chart

    def other_sides(self, place: Place, lines: Sequence[tuple[Floats, Ints]]) -> list[Place]:
        if not (nearest_to_line(self.starts, self.finishes, np.array([place.point] * 2))[1] < 1e-6).any():
            return []
        return [self.move(start, np.zeros(3)) for start in on_lines(lines, np.array(place.point), 1e-4)]


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def _length(line: Floats) -> float:
    return float(np.linalg.norm(np.diff(line, axis=0), axis=1).sum())


def _ends(*places: Place) -> Knots:
    points = np.array([place.point for place in places])
    return Knots(points, np.array([place.cell for place in places]), np.zeros_like(points))


def _joined(parts: list[Knots]) -> Knots:
    return Knots(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _terms(knots: Knots) -> tuple[Floats, Floats]:
    """The offsets and frames of a `Curve` whose ends are free and whose knots slide on their axes."""
    charts = np.zeros((len(knots.cells), 3, 3))
    charts[:, :, 0] = knots.axes
    charts[[0, -1]] = np.eye(3)
    return np.diff(knots.points, axis=0), np.stack([-charts[:-1], charts[1:]], axis=1)
