"""Making given points vertices of a mesh."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .._base.types import Bools, Floats, Ints
from .._model.mesh import Mesh
from .nearest import nearest
from .part import Part
from .quality import rim, shape_after


def insert_exactly(
    mesh: Mesh, points: Floats, tolerance: float, share: float = 0.0
) -> tuple[Mesh, Ints, Ints]:
    """Split cells at points that lie on the mesh, leaving its geometry as it is.

    A point goes onto a cell's side or corner if it is within ``tolerance`` of it, or within that ``share``
    of the cell's height. Returns the mesh, each cell's parent, and each point's vertex.
    """
    part = Part.near(mesh, np.stack([points, points], axis=1), tolerance)
    split, parent, vertex = _Insertion(part.mesh, tolerance, share, None).run(points)
    return *part.put_back(split, parent), vertex


def insert_freely(
    mesh: Mesh, points: Floats, locked: Ints, tolerance: float, share: float = 0.0
) -> tuple[Mesh, Ints, Ints]:
    """Put a vertex at each point, which may lie just off the mesh, moving a vertex where that is better.

    The ``locked`` vertices stay, and stand for any point within ``tolerance`` or ``share`` (as above).
    """
    return _Insertion(mesh, tolerance, share, locked).run(points)


@dataclass(frozen=True, eq=False)
class _Spots:
    """Where some points lie in a mesh. A point's *carrier* is a vertex, side or cell: its first ``vertices``.

    Attributes:
        vertices, weights: the corners of each point's cell, the nearest first, and its coordinates in them.
        point, cell: each point with each cell round its first vertex, point by point.
        held: how many of the point's first vertices that cell has.
    """

    vertices: Ints
    weights: Floats
    point: Ints
    cell: Ints
    held: Ints

    @classmethod
    def of(cls, mesh: Mesh, points: Floats) -> "_Spots":
        homes, weights = nearest(mesh, points)
        by_weight = np.argsort(-weights, axis=1, kind="stable")
        vertices = np.take_along_axis(mesh.cells[homes], by_weight, axis=1)
        order = np.argsort(mesh.cells.ravel(), kind="stable")
        begin, end = (np.searchsorted(mesh.cells.ravel()[order], vertices[:, 0] + k) for k in (0, 1))
        point = np.repeat(np.arange(len(points)), end - begin)
        cell = order[np.arange(len(point)) + (end - np.cumsum(end - begin))[point]] // (mesh.dim + 1)
        held = (vertices[point, :, None] == mesh.cells[cell, None]).any(axis=2).cumprod(axis=1).sum(axis=1)
        return cls(vertices, np.take_along_axis(weights, by_weight, axis=1), point, cell, held)

    def stars(self, sizes: Ints) -> list[Ints]:
        """The cells round each carrier of that size."""
        inside = self.held >= sizes[self.point]
        return np.split(self.cell[inside], np.searchsorted(self.point[inside], np.arange(1, len(sizes))))

    def shapes(self, mesh: Mesh, points: Floats, size: int) -> Floats:
        """For each point, the worst cell that coning its carrier of that size to it would make."""
        point, cells = self.point[self.held >= size], mesh.cells[self.cell[self.held >= size]]
        before, worst = mesh.points[cells], np.full(len(points), np.inf)
        for replaced in self.vertices[point, :size].T:
            after = np.where((cells == replaced[:, None])[:, :, None], points[point, None], before)
            np.minimum.at(worst, point, shape_after(before, after))
        return worst


class _Insertion:
    """Each insertion cones the cells round a carrier to the new point."""

    def __init__(self, mesh: Mesh, tolerance: float, share: float, locked: Ints | None) -> None:
        self.mesh, self.tolerance, self.share, self.locked = mesh, tolerance, share, locked

    def run(self, points: Floats) -> tuple[Mesh, Ints, Ints]:
        parent, vertex = np.arange(len(self.mesh.cells)), np.full(len(points), -1)
        while len(waiting := np.flatnonzero(vertex < 0)):
            vertex[waiting], step = self._insert_apart(points[waiting])
            parent = parent[step]
            if self.locked is not None:
                self.locked = np.append(self.locked, vertex[vertex >= 0])
        return self.mesh, parent, vertex

    def _insert_apart(self, points: Floats) -> tuple[Ints, Ints]:
        """Insert those points whose changes do not meet; the others get the vertex -1."""
        mesh, vertex, spots = self.mesh, np.full(len(points), -1), _Spots.of(self.mesh, points)
        sizes, places = self._carriers(spots, points)
        changed, replaced = np.zeros(len(mesh.cells), dtype=bool), np.zeros(len(mesh.cells), dtype=bool)
        moved, is_taken = mesh.points.copy(), np.zeros(len(mesh.points), dtype=bool)
        added: list[Floats] = []
        children, parents = [], []
        for k, star in enumerate(spots.stars(sizes)):
            if changed[star].any():
                continue
            carrier = spots.vertices[k, : sizes[k]]
            if len(carrier) > 1:
                vertex[k], changed[star], replaced[star] = len(moved) + len(added), True, True
                added.append(places[k])
                children += [
                    np.where(mesh.cells[star] == old, vertex[k], mesh.cells[star]) for old in carrier
                ]
                parents += [star] * len(carrier)
            elif (stays := np.array_equal(moved[carrier[0]], places[k])) or not is_taken[carrier[0]]:
                vertex[k], changed[star] = carrier[0], not stays
                moved[carrier[0]], is_taken[carrier[0]] = places[k], True
        self.mesh = Mesh(np.vstack([moved, *added]), np.vstack([mesh.cells[~replaced], *children]))
        return vertex, np.concatenate([np.flatnonzero(~replaced), *parents])

    def _carriers(self, spots: _Spots, points: Floats) -> tuple[Ints, Floats]:
        """The size of each point's carrier, and the place of its vertex."""
        corners, weights = self.mesh.points[spots.vertices], spots.weights
        feet = np.cumsum(weights[:, :, None] * corners, axis=1) / np.cumsum(weights, axis=1)[:, :, None]
        feet[:, 0] = corners[:, 0]
        aside = np.cumsum(np.pad(weights[:, 1:], ((0, 0), (0, 1)))[:, ::-1], axis=1)[:, ::-1]
        close = (np.linalg.norm(feet - feet[:, -1:], axis=2) <= self.tolerance) | (aside <= self.share)
        if self.locked is None:
            return close.argmax(axis=1) + 1, feet[np.arange(len(points)), close.argmax(axis=1)]

        is_locked = np.isin(spots.vertices[:, 0], self.locked)
        is_there = np.linalg.norm(corners[:, 0] - points, axis=1) <= self.tolerance
        stays = is_locked & (is_there | (close[:, 0] & (self.share > 0)))
        shapes = np.stack([spots.shapes(self.mesh, points, k + 1) for k in range(self.mesh.dim + 1)], axis=1)
        shapes[is_locked, 0] = shapes[self._spoils_rim(spots, aside)] = -np.inf
        return np.where(stays, 1, shapes.argmax(axis=1) + 1), np.where(stays[:, None], corners[:, 0], points)

    def _spoils_rim(self, spots: _Spots, aside: Floats) -> Bools:
        """A flat mesh must stay convex. On a curved one the rim is only near the true edge anyway."""
        facets, spoils = rim(self.mesh), np.zeros(aside.shape, dtype=bool)
        faces, leeway = _faces(facets), 0.1 if self.mesh.dim < self.mesh.points.shape[1] else 1e-13
        for k in np.flatnonzero(np.isin(spots.vertices[:, 0], facets)):
            vertices = spots.vertices[k].tolist()
            spoils[k] = [tuple(sorted(vertices[: size + 1])) in faces for size in range(len(vertices))]
        return spoils & (aside > leeway)


def _faces(facets: Ints) -> set[tuple[int, ...]]:
    """The facets, whose vertices are sorted, with all their sides and corners."""
    sizes = range(1, facets.shape[1] + 1)
    parts = [list(part) for size in sizes for part in combinations(range(facets.shape[1]), size)]
    return {face for part in parts for face in map(tuple, facets[:, part].tolist())}
