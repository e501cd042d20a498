"""What surfaces and volumes have in common: places, curves between them, and finding a point's cell."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..._base.types import Floats, Ints, Stop
from ..._model.mesh import Mesh
from ..space import Point, padded
from .nearest import nearest_cells


class Place(NamedTuple):
    """A point of a cell. One that is pinned to a vertex belongs to all the cells around it."""

    point: Point
    cell: int
    vertex: int = -1


class Knots(NamedTuple):
    """Points of a volume, their cells, and for each the direction in which it can slide, or zero."""

    points: Floats
    cells: Ints
    axes: Floats

    def take(self, index: Any) -> "Knots":
        return Knots(self.points[index], self.cells[index], self.axes[index])


class Curve(NamedTuple):
    """A polyline, the cell of each segment, and how its length changes when its ends move.

    Up to a constant the length is the sum of ``|offsets[k] + frames[k, 0] x[k] + frames[k, 1] x[k + 1]|``.
    The first and last x are the steps of the ends. The others are those of the inner ``knots``, or zero.
    """

    points: Floats
    cells: Ints
    length: float
    offsets: Floats
    frames: Floats
    knots: Knots | None = None


def vector(point: Floats) -> Point:
    x, y, z = point.tolist()
    return x, y, z


def distinct_pairs(near: Ints) -> tuple[Ints, Ints]:
    """The pairs a < b of which one is in the other's row."""
    a, b = np.repeat(np.arange(len(near)), near.shape[1]), near.ravel()
    return np.divmod(np.unique((np.minimum(a, b) * len(near) + np.maximum(a, b))[a != b]), len(near))


def on_lines(lines: Sequence[tuple[Floats, Ints]], centre: Floats, way: float) -> list[Place]:
    """A place on each polyline, up to ``way`` along its first segment that gets clear of the centre."""
    places = []
    for points, cells in lines:
        for k in np.flatnonzero(np.linalg.norm(points[1:] - centre, axis=1) > 1e-5)[:1]:
            step = points[k + 1] - points[k]
            point = points[k] + step * min(way / float(np.linalg.norm(step)), 1.0)
            places.append(Place(vector(point), int(cells[k])))
    return places


class MeshSpace(ABC):
    """A mesh in three coordinates, in which paths can be found and points can move."""

    #: Whether shortest paths have near rivals everywhere, as they do on a curved polyhedron.
    curved = False
    #: Whether every straight line is known to be free.
    convex = False

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.points = padded(mesh.points)
        self.cells = np.array(mesh.cells, dtype=np.int64, order="C")
        corners = self.points[self.cells]
        self.centres = corners.mean(axis=1)
        self.radii = np.sqrt(((corners - self.centres[:, None]) ** 2).sum(axis=2).max(axis=1))
        # The corners (dim + 1) c + k at each vertex.
        self.star = np.argsort(self.cells.ravel(), kind="stable")
        self.star_start = np.searchsorted(self.cells.ravel()[self.star], np.arange(len(self.points) + 1))

    @cached_property
    def edge_graph(self) -> csr_array:
        """The length of each edge, in both directions."""
        a, b = self.mesh.edges[0].T.astype(np.int32)
        length = np.linalg.norm(self.points[a] - self.points[b], axis=1)
        return csr_array((np.tile(length, 2), (np.r_[a, b], np.r_[b, a])), shape=(len(self.points),) * 2)

    def cells_at(self, place: Place) -> Ints:
        if place.vertex < 0:
            return np.array([place.cell])
        corners = self.star[self.star_start[place.vertex] : self.star_start[place.vertex + 1]]
        return corners // self.cells.shape[1]

    def at_vertex(self, vertex: int) -> Place:
        cell = self.star[self.star_start[vertex]] // self.cells.shape[1]
        return Place(vector(self.points[vertex]), int(cell), int(vertex))

    def nearest_corner(self, place: Place) -> tuple[int, float]:
        """The nearest vertex of the place's cell, and how far it is."""
        corners = self.cells[place.cell]
        squares = ((self.points[corners] - place.point) ** 2).sum(axis=1)
        k = squares.argmin()
        return int(corners[k]), float(squares[k]) ** 0.5

    def locate(self, point: Floats, margin: float = 0.0) -> list[Place]:
        """The nearest place on each sheet that is at most ``margin`` farther than the nearest of all."""
        cells, feet, gaps = nearest_cells(
            self.points, self.cells, self.centres, self.radii, vector(point), margin
        )
        order = np.argsort(gaps, kind="stable")
        order = order[gaps[order] <= gaps.min() + margin]
        corners = self.cells[cells[order]]
        if margin == 0 or (corners[:, :, None] == corners[0]).any(axis=(1, 2)).all():
            order = order[:1]
        else:
            index = np.unique(corners, return_inverse=True)[1].reshape(corners.shape)
            pairs = np.repeat(index[:, 0], index.shape[1]), index.ravel()
            graph = csr_array((np.ones(index.size), pairs), shape=(index.max() + 1,) * 2)
            sheet = connected_components(graph, directed=False)[1][index[:, 0]]
            order = order[np.sort(np.unique(sheet, return_index=True)[1])]
        return [Place(vector(feet[k]), int(cells[k])) for k in order]

    @abstractmethod
    def shortest(self, a: Place, b: Place, stop: Stop, rough: bool, known: Curve | None = None) -> Curve:
        """The shortest path of all, no longer than a ``known`` one; some path, once ``stop`` is true."""

    @abstractmethod
    def follow(self, curve: Curve, a: Place, b: Place, widths: tuple[float, float], stop: Stop) -> Curve:
        """The shortest path near a curve whose ends have moved by up to ``widths``, to a and b."""

    @abstractmethod
    def hops(
        self, places: Sequence[Place], rough: csr_array, count: int, stop: Stop
    ) -> tuple[Ints, Ints, Floats]:
        """Pairs that join each place to about ``count`` near ones, and the lengths of paths between them.

        Distances in the graph ``rough`` tell which places are near.
        """

    @abstractmethod
    def move(self, place: Place, step: Floats) -> Place:
        """Where a step from a place leads, without leaving the mesh."""

    @abstractmethod
    def chart(self, place: Place) -> Floats:
        """Columns that are orthonormal or zero, and span the steps from a place."""

    @abstractmethod
    def blocked(self, place: Place, step: Floats) -> Floats | None:
        """The chart of the wall that a place is on, if the step leads into that wall."""

    def relays(self) -> list[Place]:
        """Places that chains of hops need in order to pass corners closely."""
        return []

    def other_sides(self, place: Place, lines: Sequence[tuple[Floats, Ints]]) -> list[Place]:
        """Places next to this one from which the polylines that leave it unfold differently."""
        return []
