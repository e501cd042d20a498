"""The few cells of a large mesh that some segments can touch: only those need be searched and split."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numba import njit
from scipy.spatial import KDTree

from .._base.threads import each
from .._base.types import Bools, Floats, Ints
from .._model.mesh import Mesh

FAN = 16  # consecutive segments under one bounding box, and boxes under a larger one
_LARGE = 20_000  # cells: a smaller mesh is as quickly taken whole
_PIECES = 8  # of the cells, for threads to share
_MARGIN = 0.02  # of a cell's size, which is more than any point is moved by to meet a side


@dataclass(frozen=True, eq=False)
class Part:
    """The cells of ``whole`` that are ``inside``, as a ``mesh`` that keeps all vertices and their numbers."""

    whole: Mesh
    inside: Bools
    mesh: Mesh

    @classmethod
    def near(cls, mesh: Mesh, segments: Floats, tolerance: float) -> Self:
        """The cells that meet the segments, which lie on the mesh, and all that share a vertex with those.

        So every side that a segment meets can be split without a hanging vertex.
        """
        if len(mesh.cells) < _LARGE or not len(segments):
            return cls(mesh, np.ones(len(mesh.cells), dtype=bool), mesh)
        cells, boxes = mesh.cells.astype(np.int64, copy=False), boxed(segments)
        meets = each(
            lambda some: _meets(mesh.points, some, *boxes, tolerance), np.array_split(cells, _PIECES)
        )
        is_met = np.zeros(len(mesh.points), dtype=bool)
        is_met[cells[np.concatenate(meets)]] = True
        inside = np.logical_or.reduce(is_met.take(cells.T))
        return cls(mesh, inside, Mesh(mesh.points, mesh.cells[inside]))

    def put_back(self, split: Mesh, parent: Ints) -> tuple[Mesh, Ints]:
        """The whole mesh with a subdivision in place of this part, and each cell's parent in the whole."""
        if self.mesh is self.whole:
            return split, parent
        outside = np.flatnonzero(~self.inside)
        cells = np.vstack([self.whole.cells[outside], split.cells])
        return Mesh(split.points, cells), np.append(outside, np.flatnonzero(self.inside)[parent])


def boxed(segments: Floats) -> tuple[Floats, Floats, Floats]:
    """The segments in three coordinates with neighbours together, their boxes, and those boxes' own."""
    order = KDTree(segments.mean(axis=1), leafsize=FAN).indices
    segments = np.pad(segments[order], ((0, 0), (0, 0), (0, 3 - segments.shape[2])))
    boxes = _boxes(np.sort(segments, axis=1))
    return segments, boxes, _boxes(boxes)


def _boxes(boxes: Floats) -> Floats:
    """The lowest and the highest corner of each few boxes."""
    starts = np.arange(0, len(boxes), FAN)
    return np.stack(
        [np.minimum.reduceat(boxes[:, 0], starts), np.maximum.reduceat(boxes[:, 1], starts)], axis=1
    )


@njit(cache=True, nogil=True, inline="always")
def misses(edges: Floats, e: int, boxes: Floats, box: int, margin: float) -> bool:
    """Whether the bounding box of an edge stays clear of another."""
    for x in range(3):
        if min(edges[e, 0, x], edges[e, 1, x]) > boxes[box, 1, x] + margin:
            return True
        if max(edges[e, 0, x], edges[e, 1, x]) < boxes[box, 0, x] - margin:
            return True
    return False


@njit(cache=True, nogil=True)
def _meets(
    points: Floats, cells: Ints, segments: Floats, boxes: Floats, larger: Floats, tolerance: float
) -> Bools:
    """Whether each cell's bounding box meets a segment's."""
    met, own = np.zeros(len(cells), np.bool_), np.zeros((1, 2, 3))
    for c in range(len(cells)):
        size = 0.0
        for x in range(points.shape[1]):
            low = high = points[cells[c, 0], x]
            for a in range(1, cells.shape[1]):
                low, high = min(low, points[cells[c, a], x]), max(high, points[cells[c, a], x])
            own[0, 0, x], own[0, 1, x], size = low, high, max(size, high - low)
        margin, meets = tolerance + _MARGIN * size, False
        for group in range(len(larger)):
            if meets or misses(larger, group, own, 0, margin):
                continue
            for box in range(group * FAN, min((group + 1) * FAN, len(boxes))):
                if not meets and not misses(boxes, box, own, 0, margin):
                    for k in range(box * FAN, min((box + 1) * FAN, len(segments))):
                        meets |= not misses(segments, k, own, 0, margin)
        met[c] = meets
    return met
