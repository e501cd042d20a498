"""The nearest point of a mesh, exactly, through a hierarchy of bounding boxes."""

from collections.abc import Callable, Iterator
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from .._base.threads import in_pieces
from .._base.types import Floats, Ints
from .._model.mesh import Mesh

_FAN = 4  # children of a box
_BATCH = 200_000  # (point, box) pairs held at once
_POINTS_AT_A_TIME = 50_000  # for a thread, and between two looks at the stop


class BoxTree:
    """Nested bounding boxes of the cells of a mesh."""

    def __init__(self, mesh: Mesh) -> None:
        self.centres = KDTree(mesh.centres, leafsize=_FAN)
        self.order = np.asarray(self.centres.indices)
        corners = mesh.points.take(mesh.cells[self.order].T, axis=0)
        self.levels = [(corners.min(axis=0), corners.max(axis=0))]
        while len(self.levels[-1][0]) > 1:
            low, high = self.levels[-1]
            starts = np.arange(0, len(low), _FAN)
            self.levels.append((np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)))

    def within(self, points: Floats, radius: Floats) -> Iterator[tuple[Ints, Ints]]:
        """Batches of (point, cell) pairs, among them every cell within a point's radius.

        The caller may shrink ``radius`` in place between batches.
        """
        stack = [(len(self.levels) - 1, np.arange(len(points)), np.zeros(len(points), dtype=np.int64))]
        while stack:
            level, point, box = stack.pop()
            if len(point) > _BATCH:
                half = len(point) // 2
                stack += [(level, point[half:], box[half:]), (level, point[:half], box[:half])]
                continue
            low, high = self.levels[level]
            at = points[point]
            outside = np.maximum(np.maximum(low[box] - at, at - high[box]), 0)
            close = _dot(outside, outside) <= radius[point] ** 2
            point, box = point[close], box[close]
            if level == 0:
                yield point, self.order[box]
                continue
            child = (box[:, None] * _FAN + np.arange(_FAN)).ravel()
            exists = child < len(self.levels[level - 1][0])
            stack.append((level - 1, np.repeat(point, _FAN)[exists], child[exists]))


_trees: WeakKeyDictionary[Mesh, BoxTree] = WeakKeyDictionary()


def box_tree(mesh: Mesh) -> BoxTree:
    """The tree of a mesh, built once and kept as long as the mesh."""
    if mesh not in _trees:
        _trees[mesh] = BoxTree(mesh)
    return _trees[mesh]


def nearest(mesh: Mesh, points: Floats) -> tuple[Ints, Floats]:
    """For each point, a nearest cell and the barycentric coordinates (none negative) of the foot in it."""
    points = np.asarray(points, dtype=np.float64)
    tree = box_tree(mesh)
    search = _Search(mesh, points)
    search.visit(np.arange(len(points)), tree.centres.query(points)[1])
    for point, cell in tree.within(points, search.distance):
        search.visit(point, cell)
    return search.cell, search.weights


def locate(mesh: Mesh, points: Floats) -> tuple[Ints, Floats]:
    """As `nearest`, and quicker, for points that lie on the mesh or very near it."""
    centres = KDTree(mesh.centres, balanced_tree=False, compact_nodes=False)

    def by_centre(piece: Floats) -> tuple[Ints, Floats]:
        cell = centres.query(piece)[1]
        return cell, affine_foot(mesh.corners(cell), piece)[0]

    cell, weights = _found(by_centre, points)
    if len(outside := np.flatnonzero(~(weights > -1e-9).all(axis=1))):
        box_tree(mesh)  # once, before threads ask for it
        cell[outside], weights[outside] = _found(partial(nearest, mesh), points[outside])
    return cell, weights


def _found(find: Callable[[Floats], tuple[Ints, Floats]], points: Floats) -> tuple[Ints, Floats]:
    cells, weights = zip(*in_pieces(find, points, _POINTS_AT_A_TIME), strict=True)
    return np.concatenate(cells), np.concatenate(weights)


def evaluate(mesh: Mesh, cell: Ints, weights: Floats) -> Floats:
    """The points with these barycentric coordinates."""
    return np.einsum("nk,nkd->nd", weights, mesh.points[mesh.cells[cell]])


def affine_foot(corners: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Barycentric coordinates of each point's foot on the span of its corners, and the distance to it.

    Gram-Schmidt rather than normal equations, which would square the condition of a thin cell.
    """
    sides = [corners[:, k] - corners[:, 0] for k in range(1, corners.shape[1])]
    rest = points - corners[:, 0]
    weights = np.zeros(corners.shape[:2])
    shear = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        for i, side in enumerate(sides):
            dual = side / _dot(side, side)[:, None]
            weights[:, i + 1] = _dot(rest, dual)
            rest = rest - weights[:, i + 1, None] * side
            for j in range(i + 1, len(sides)):
                shear[i, j] = _dot(sides[j], dual)
                sides[j] = sides[j] - shear[i, j][:, None] * side
        for i, j in sorted(shear, reverse=True):
            weights[:, i + 1] -= shear[i, j] * weights[:, j + 1]
        weights[:, 0] = 1 - weights[:, 1:].sum(axis=1)
    return weights, np.sqrt(_dot(rest, rest))


class _Search:
    """The best foot found so far for each point."""

    def __init__(self, mesh: Mesh, points: Floats) -> None:
        self.mesh, self.points = mesh, points
        self.distance = np.full(len(points), np.inf)
        self.cell = np.zeros(len(points), dtype=np.int64)
        self.weights = np.zeros((len(points), mesh.dim + 1))
        self.rounding = 4 * np.spacing(np.abs(points).max(axis=1, initial=0))

    def visit(self, point: Ints, cell: Ints) -> None:
        """Try each cell's interior, then the faces that the point lies beyond, and so on to vertices."""
        face = np.tile(np.arange(self.mesh.dim + 1), (len(point), 1))
        while len(point):
            corners = self.mesh.points[self.mesh.cells[cell[:, None], face]]
            weights, distance = affine_foot(corners, self.points[point])
            beyond = ~(weights >= 0)  # a cell without area has NaN here, and all its faces are tried
            inside = np.flatnonzero(~beyond.any(axis=1) & (distance < self.distance[point]))
            inside = inside[np.argsort(distance[inside], kind="stable")]
            winner, first = np.unique(point[inside], return_index=True)
            best = inside[first]
            self.distance[winner], self.cell[winner] = distance[best], cell[best]
            self.weights[winner] = 0
            self.weights[winner[:, None], face[best]] = weights[best]

            hopeless = np.nan_to_num(distance) >= self.distance[point] - self.rounding[point]
            row, dropped = np.nonzero(beyond & ~hopeless[:, None])
            kept = np.arange(face.shape[1] - 1)
            point, cell, face = point[row], cell[row], face[row[:, None], kept + (kept >= dropped[:, None])]


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("nd,nd->n", a, b)
