"""Making given points vertices of a mesh."""

from itertools import combinations

import numpy as np

from .._base.types import Floats, Ints
from .._model.mesh import Mesh
from .nearest import nearest
from .quality import rim, shape_after


def insert_exactly(
    mesh: Mesh, points: Floats, tolerance: float, share: float = 0.0
) -> tuple[Mesh, Ints, Ints]:
    """Split cells at points that lie on the mesh, leaving its geometry as it is.

    A point goes onto a cell's side or corner if it is within ``tolerance`` of it, or within that ``share``
    of the cell's height. Returns the mesh, each cell's parent, and each point's vertex.
    """
    return _Insertion(mesh, tolerance, share, None).run(points)


def insert_freely(
    mesh: Mesh, points: Floats, locked: Ints, tolerance: float, share: float = 0.0
) -> tuple[Mesh, Ints, Ints]:
    """Put a vertex at each point, which may lie just off the mesh, moving a vertex where that is better.

    The ``locked`` vertices stay, and stand for any point within ``tolerance`` or ``share`` (as above).
    """
    return _Insertion(mesh, tolerance, share, locked).run(points)


class _Insertion:
    """Each insertion cones the cells round a *carrier* (a cell, side or vertex) to the new point."""

    def __init__(self, mesh: Mesh, tolerance: float, share: float, locked: Ints | None) -> None:
        self.mesh, self.tolerance, self.share = mesh, tolerance, share
        self.locked = None if locked is None else set(locked.tolist())

    def run(self, points: Floats) -> tuple[Mesh, Ints, Ints]:
        parent, vertex = np.arange(len(self.mesh.cells)), np.full(len(points), -1)
        while len(waiting := np.flatnonzero(vertex < 0)):
            vertex[waiting], step = self._insert_apart(points[waiting])
            parent = parent[step]
        return self.mesh, parent, vertex

    def _insert_apart(self, points: Floats) -> tuple[Ints, Ints]:
        """Insert those points whose changes do not meet; the others get the vertex -1."""
        mesh, vertex = self.mesh, np.full(len(points), -1)
        self.order = np.argsort(mesh.cells.ravel(), kind="stable")
        self.start = np.searchsorted(mesh.cells.ravel()[self.order], np.arange(len(mesh.points) + 1))
        self.rim = set() if self.locked is None else _faces(rim(mesh))
        changed, replaced = np.zeros(len(mesh.cells), dtype=bool), np.zeros(len(mesh.cells), dtype=bool)
        added: list[Floats] = []
        moved, children, parents = mesh.points.copy(), [], []
        for k, (cell, weights) in enumerate(zip(*nearest(mesh, points), strict=True)):
            if changed[cell]:
                continue
            carrier, place = self._carrier(mesh.cells[cell], weights, points[k])
            star = self._star(carrier)
            if changed[star].any():
                continue
            if len(carrier) == 1:
                vertex[k], changed[star] = carrier[0], not np.array_equal(moved[carrier[0]], place)
                moved[carrier[0]] = place
            else:
                vertex[k], changed[star], replaced[star] = len(moved) + len(added), True, True
                added.append(place)
                children += [
                    np.where(mesh.cells[star] == old, vertex[k], mesh.cells[star]) for old in carrier
                ]
                parents += [star] * len(carrier)
            if self.locked is not None:
                self.locked.add(int(vertex[k]))
        self.mesh = Mesh(np.vstack([moved, *added]), np.vstack([mesh.cells[~replaced], *children]))
        return vertex, np.concatenate([np.flatnonzero(~replaced), *parents])

    def _carrier(self, cell: Ints, weights: Floats, point: Floats) -> tuple[Ints, Floats]:
        """Where to insert the point, and the place of its vertex."""
        by_weight = np.argsort(-weights, kind="stable")
        cell, weights, corners = cell[by_weight], weights[by_weight], self.mesh.points[cell[by_weight]]
        foot, options = weights @ corners, []
        for size in range(1, len(cell) + 1):
            carrier = cell[:size]
            place = weights[:size] @ corners[:size] / weights[:size].sum() if size > 1 else corners[0]
            aside, gap = weights[size:].sum(), np.linalg.norm(place - foot)
            close = gap <= self.tolerance or aside <= self.share or size == len(cell)
            if self.locked is None:
                if close:
                    return carrier, place
            elif size == 1 and carrier[0] in self.locked:
                if np.linalg.norm(place - point) <= self.tolerance or (self.share and close):
                    return carrier, place
            elif tuple(sorted(carrier.tolist())) not in self.rim or self._may_leave_rim(aside):
                options.append((self._shape(carrier, point), carrier))
        return max(options, key=lambda option: option[0])[1], point

    def _may_leave_rim(self, aside: float) -> bool:
        """A flat mesh must stay convex. On a curved one the rim is only near the true edge anyway."""
        return aside <= (0.1 if self.mesh.dim < self.mesh.points.shape[1] else 1e-13)

    def _star(self, carrier: Ints) -> Ints:
        around = self.order[self.start[carrier[0]] : self.start[carrier[0] + 1]] // (self.mesh.dim + 1)
        return around[(self.mesh.cells[around, :, None] == carrier).sum(axis=(1, 2)) == len(carrier)]

    def _shape(self, carrier: Ints, point: Floats) -> float:
        cells = np.tile(self.mesh.cells[self._star(carrier)], (len(carrier), 1))
        before = self.mesh.points[cells]
        swapped = cells == np.repeat(carrier, len(cells) // len(carrier))[:, None]
        return float(shape_after(before, np.where(swapped[:, :, None], point, before)).min())


def _faces(facets: Ints) -> set[tuple[int, ...]]:
    """The facets, whose vertices are sorted, with all their sides and corners."""
    sizes = range(1, facets.shape[1] + 1)
    parts = [list(part) for size in sizes for part in combinations(range(facets.shape[1]), size)]
    return {face for part in parts for face in map(tuple, facets[:, part].tolist())}
