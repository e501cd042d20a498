"""Putting terminals on the allowed part of a grid, and telling which of them it joins."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress, product
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from ..._base.types import Bools, Floats, Ints
from ..._model.lattice import CORNERS
from ..inputs import Shapes
from .grid import PixelGrid
from .shapes import ROUNDING, rounded

NEAR = 1e-6  # of a square: a terminal that is this near to allowed ground was meant to be on it
_PARTS = 256  # of a square's side: to finer cells than these, rounding is no longer a sliver


def _without_slivers(places: Floats, shape: tuple[int, int]) -> Floats:
    """The places, put on each line that they miss only by rounding, and along which a square may be halved.

    A terminal 1e-10 from a cell's side, as at a pixel's centre, makes a sliver that no solver can factor.
    """
    fine, fine_shape = places * _PARTS, (shape[0] * _PARTS, shape[1] * _PARTS)
    for _ in range(2):  # mirrored, for the other diagonal
        fine = rounded(fine * (1, -1), fine_shape, ROUNDING * _PARTS)
    return fine / _PARTS


@dataclass(frozen=True, eq=False)
class Footing:
    """Where a terminal may stand. ``allowed`` is (rows, columns, 2), and ``shapes`` are on the grid."""

    grid: PixelGrid
    allowed: Bools
    shapes: Shapes

    @cached_property
    def free(self) -> Any:
        """All that the shapes do not forbid."""
        whole, region = shapely.box(0, 0, *self.grid.shape[::-1]), self.shapes.region
        free = (whole if region is None else whole & region.geometry) - self.shapes.forbidden
        shapely.prepare(free)
        return free

    def triangles_at(self, places: Floats) -> Ints:
        """The (row, column, half) of an allowed triangle that holds each place exactly, or else -1."""
        found = np.full((len(places), 3), -1)
        size = np.array(self.grid.shape[::-1])
        for shift, half in product(((1, 1), (0, 1), (1, 0), (0, 0)), (0, 1)):
            square = np.clip(np.floor(places) - shift, 0, size - 1).astype(np.int64)
            within = places - square
            holds = ((within >= 0) & (within <= 1)).all(axis=1)
            holds &= within.sum(axis=1) >= 1 if half else within.sum(axis=1) <= 1
            holds &= self.allowed[square[:, 1], square[:, 0], half]
            found[holds] = np.c_[square[holds, ::-1], np.full(holds.sum(), half)]
        return found

    def land(self, places: Floats, *, snap: bool) -> Floats:
        """Each place on allowed ground, or NaN if there is none near it or, with ``snap``, at all."""
        landed = _without_slivers(places, self.grid.shape)
        stands = self.triangles_at(landed)[:, 0] >= 0
        if not self.shapes.is_empty:
            stands &= shapely.intersects_xy(self.free, landed)
        for row in np.flatnonzero(~stands):
            landed[row] = self._nearest(places[row], np.eye(2), 2 * NEAR)
            if snap and np.isnan(landed[row, 0]):
                landed[row] = self._snapped(places[row])
        return landed

    def _snapped(self, place: Floats) -> Floats:
        metric = self.grid.metric(place)
        reach = np.linalg.norm(metric)
        farthest = reach * (np.abs(place).sum() + sum(self.grid.shape))
        while np.isnan((found := self._nearest(place, metric, reach))[0]) and reach < farthest:
            reach *= 4
        return found

    def _nearest(self, place: Floats, metric: Floats, reach: float) -> Floats:
        """The nearest allowed place within reach, by lengths |metric @ step|, or NaN."""
        inverse, origin = np.linalg.inv(metric), shapely.Point(0, 0)

        def seen(geometry: Any) -> Any:
            return shapely.transform(geometry, lambda places: (places - place) @ metric.T)

        extent = reach * np.linalg.norm(inverse, axis=1)
        low, end = np.clip([place - extent, place + extent + 1], 0, self.grid.shape[::-1]).astype(np.int64)
        row, column, half = np.nonzero(self.allowed[low[1] : end[1], low[0] : end[0]])
        squares = np.c_[column, row] + low
        distances, radius = np.linalg.norm((squares + 0.5 - place) @ metric.T, axis=1), np.linalg.norm(metric)
        order = np.argsort(distances)
        order = order[distances[order] + radius >= shapely.distance(seen(self.free), origin)]
        best = np.full(2, np.nan)
        for start in range(0, len(order), 256):
            batch = order[start : start + 256]
            if distances[batch[0]] - radius > reach:
                break
            pieces = shapely.polygons(squares[batch, None] + CORNERS[half[batch]])
            pieces = pieces[shapely.intersects(self.free, pieces)]
            pieces = shapely.get_parts(shapely.intersection(pieces, self.free))
            pieces = seen(pieces[shapely.area(pieces) > 0])
            steps = shapely.get_coordinates(shapely.shortest_line(pieces, origin))[::2]
            if len(steps) and (lengths := np.linalg.norm(steps, axis=1)).min() <= reach:
                reach, best = lengths.min(), place + inverse @ steps[lengths.argmin()]
        return rounded(best[None], self.grid.shape)[0]

    def is_allowed(self, places: Floats) -> Bools:
        is_on = (self.triangles_at(places)[:, 0] >= 0) & shapely.intersects_xy(self.free, places)
        return is_on & ~self.on_lines(places)

    def on_lines(self, places: Floats) -> Bools:
        """Whether each place lies on a line that may not be crossed, and so on neither side of it."""
        near = shapely.STRtree(self.shapes.lines).query(shapely.points(places), "dwithin", NEAR / 10)[0]
        return np.isin(np.arange(len(places)), near)

    def parts(self, places: Floats, is_open: tuple[bool, ...]) -> tuple[Ints, Bools]:
        """The connected part that each place is on and, if there are several, whether it leads out."""
        found = self.triangles_at(places)
        if squares_join(self.allowed, found[:, :2] @ (self.grid.shape[1], 1)):
            return np.zeros(len(places), dtype=np.int64), np.zeros(len(places), dtype=bool)

        # Nodes are at the even pixels of a picture, in which each triangle draws its two short sides.
        rows, columns = self.grid.shape
        picture = np.zeros((2 * rows + 1, 2 * columns + 1), dtype=bool)
        for half, (row, column) in product((0, 1), ((0, 0), (0, 1), (0, 2), (1, 0), (2, 0))):
            row, column = (2 - row, 2 - column) if half else (row, column)
            picture[row::2, column::2][:rows, :columns] |= self.allowed[:, :, half]
        labels = ndimage.label(picture)[0]
        row, column, half = found.T
        parts = labels[2 * (row + half), 2 * (column + half)].astype(np.int64)
        sides = compress((labels[0], labels[-1], labels[:, 0], labels[:, -1]), is_open)
        return parts, np.isin(parts, np.concatenate([[0], *sides]))


def squares_join(allowed: Bools, squares: Ints) -> bool:
    """Whether whole allowed squares join these, side to side. That is usual, and quick to see."""
    if allowed.all():
        return True
    parts = ndimage.label(allowed[..., 0] & allowed[..., 1])[0].ravel()[squares]
    return bool(parts.all() and not np.ptp(parts))
