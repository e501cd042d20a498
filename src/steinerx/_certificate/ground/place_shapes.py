"""The lines and polygons that terminals may be, and where they meet a mesh.

They lie *in plan*: in local coordinates, or on a raster in its chart. A *curve* is a line or a ring, a *part*
is a line or a polygon's rings, and a *place* is all parts of the rows that share a site.
"""

from typing import NamedTuple

import numpy as np

from ..._base.types import Bools, Floats, Ints
from ..kernel.cells import norm
from ..require import indices, require
from ..tolerances import EPS
from ..values import Places
from .near import cross, distance_to_segment, in_boxes, spread


class Contacts(NamedTuple):
    """Each ``cell`` meets its ``place``, on which no corner has more than these barycentric ``weights``."""

    place: Ints
    cell: Ints
    weights: Floats


class PlaceShapes:
    """``site`` is that of each row. A place is named like its site, by its first row.

    Attributes:
        ends: (segments, 2, 2), the sides of all curves.
        place: of each segment.
    """

    def __init__(self, places: Places, site: Ints) -> None:
        points, filled = places.points, places.filled
        start = indices(places.start, len(points) + 1, "the places' curves")
        rows = indices(places.rows, len(site), "the places' rows")
        part = indices(places.parts, len(rows), "the places' parts")
        require(
            points.shape[1:] == (2,)
            and (np.abs(points) <= 1e6).all()  # so that products of two keep their digits
            and filled.shape == rows.shape == (len(np.unique(part)),)
            and part.shape == (len(start) - 1,)
            and (start[0], start[-1]) == (0, len(points))
            and (np.diff(start) >= 2).all(),
            "the certificate's places are malformed",
        )
        is_closed = (points[start[:-1]] == points[start[1:] - 1]).all(axis=1)
        require(is_closed[filled[part]].all(), "a ring of the certificate's places does not close")
        curve, corner = spread(start[:-1], start[1:] - 1)
        self.ends = np.stack([points[corner], points[corner + 1]], axis=1)
        self._part, self._filled, self._owner = part[curve], filled, site[rows]
        self.place = self._owner[self._part]

    def inside(self, points: Floats) -> tuple[Ints, Ints]:
        """The pairs of a place and a point within one of its polygons, by the sides that pass north of it."""
        sides = np.flatnonzero(self._filled[self._part])
        order = np.argsort(points[:, 0])
        spans = np.sort(np.searchsorted(points[order, 0], self.ends[sides, :, 0]), axis=1)
        side, point = spread(spans[:, 0], spans[:, 1])
        side, point = sides[side], order[point]
        way = self.ends[side, 1] - self.ends[side, 0]
        is_south = cross(way, points[point] - self.ends[side, 0]) * way[:, 0] < 0
        keys, counts = np.unique((self._part[side] * len(points) + point)[is_south], return_counts=True)
        part, point = np.divmod(keys[counts % 2 == 1], max(len(points), 1))
        return self._owner[part], point

    def hold(self, places: Ints, points: Floats, reach: float) -> Bools:
        """Whether each point is within reach of its own place."""
        held = np.zeros(len(points), dtype=bool)
        place, point = self.inside(points)
        held[point[place == places[point]]] = True
        point, side = in_boxes(self.ends, points, np.arange(len(points)), np.full(len(points), reach))
        is_near = distance_to_segment(points[point], self.ends[side, 0], self.ends[side, 1]) <= reach
        held[point[is_near & (self.place[side] == places[point])]] = True
        return held

    def contacts(self, points: Floats, cells: Ints) -> Contacts:
        """The extreme points of what each triangle has of a place: ends of curves in it, and corners."""
        corners = points[cells]
        reach = np.ptp(self.ends, axis=1).max(axis=1) / 2 + 16 * EPS * np.abs(self.ends).max()
        side, cell = in_boxes(corners, self.ends.mean(axis=1), np.arange(len(self.ends)), reach)
        meets, weights = _clipped(self.ends[side], corners[cell])

        place, vertex = self.inside(points)
        by_vertex = np.argsort(cells, axis=None)
        listed = cells.ravel()[by_vertex]
        pair, slot = spread(np.searchsorted(listed, vertex), np.searchsorted(listed, vertex, "right"))
        within, corner = np.divmod(by_vertex[slot], 3)
        return Contacts(
            place=np.append(self.place[side[meets]], place[pair]),
            cell=np.append(cell[meets], within),
            weights=np.vstack([weights[meets], np.eye(3)[corner]]),
        )


def _clipped(ends: Floats, corners: Floats) -> tuple[Bools, Floats]:
    """Whether each segment meets its triangle, and the largest weights there. Rounding errs towards more."""
    first, across = np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    area = cross(across, corners - first)
    start, end = (cross(across, ends[:, k, None] - first) / area for k in (0, 1))
    size = np.maximum(np.abs(ends).max(axis=(1, 2)), np.abs(corners).max(axis=(1, 2)))
    doubt = 16 * EPS * size[:, None] * norm(across) / np.abs(area)
    rise = end - start
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = -(start + doubt) / rise
    low = np.where(rise > 0, crossing, 0).max(axis=1, initial=0, keepdims=True)
    high = np.where(rise < 0, crossing, 1).min(axis=1, initial=1, keepdims=True)
    misses = (low > high)[:, 0] | (np.maximum(start, end) + doubt < 0).any(axis=1)
    low, high = np.minimum(low, 1), np.maximum(high, 0)
    return ~misses, np.maximum(np.abs(start + low * rise), np.abs(start + high * rise)) + doubt
