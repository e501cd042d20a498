"""The true lengths of steps on a map: in degrees by the ellipsoid, and in a projection by a table.

A place is (column, row) in a raster's pixels. A symmetric matrix is its entries (xx, xy, yy).
"""

from abc import ABC, abstractmethod

import numpy as np

from ..._base.types import Floats, Ints
from ..kernel.cells import norm
from ..require import given, require
from ..values import Domain, Raster
from .ellipsoid import Ellipsoid
from .near import spread


class Metric(ABC):
    """For a raster of ``size`` columns and rows. Lengths are in the input's units."""

    def __init__(self, raster: Raster, size: Ints) -> None:
        self._transform, self._size = raster.transform.reshape(2, 3), size
        self._heights = raster.heights

    def least_steps(self, low: Floats, high: Floats) -> Floats:
        """For each box of places, a matrix S such that no step s within it is shorter than |S s|."""
        return (
            self._least_roots(*(np.clip(end, 0, self._size) for end in (low, high))) @ self._transform[:, :2]
        )

    @abstractmethod
    def _least_roots(self, low: Floats, high: Floats) -> Floats:
        """The same for steps in x and y."""

    @abstractmethod
    def lengths(self, starts: Floats, ends: Floats) -> Floats:
        """Between points of a network, with their heights."""

    @property
    @abstractmethod
    def stretch(self) -> tuple[float, float]:
        """The least and the largest ratio of a true length to that between the points of a network."""


class InDegrees(Metric):
    """A network's points lie on a sphere of the raster's radius, or at their heights above it."""

    def __init__(self, raster: Raster, size: Ints, ellipsoid: Ellipsoid) -> None:
        super().__init__(raster, size)
        self._ellipsoid, self._radius = ellipsoid, float(raster.radius)

    def _least_roots(self, low: Floats, high: Floats) -> Floats:
        """A parallel is shortest at the highest latitude, and a meridian most curved at the lowest."""
        slope, offset = self._transform[1, :2], self._transform[1, 2]
        middle, reach = np.abs((low + high) / 2 @ slope + offset), (high - low) / 2 @ np.abs(slope)
        lowest, highest = np.radians(np.maximum(middle - reach, 0)), np.radians(middle + reach)
        roots = np.zeros((len(low), 2, 2))
        roots[:, 0, 0] = self._ellipsoid.radii(np.sin(highest))[0] * np.cos(highest)
        roots[:, 1, 1] = self._ellipsoid.radii(np.sin(lowest))[1]
        return np.radians(roots)

    def lengths(self, starts: Floats, ends: Floats) -> Floats:
        rise = 0.0 if self._heights is None else norm(ends) - norm(starts)
        return np.hypot(self._ellipsoid.lengths(starts, ends), rise)

    @property
    def stretch(self) -> tuple[float, float]:
        heights = np.zeros(1) if self._heights is None else self._heights.ravel()
        meridian = self._ellipsoid.radii(np.array([0.0, 1.0]))[1]
        least, largest = meridian / (self._radius + np.array([np.nanmax(heights), np.nanmin(heights)]))
        return min(float(least), 1.0), max(float(largest), 1.0)


class Projected(Metric):
    """``metric_table`` has the Gram matrix of x and y on an even grid over the raster, bilinear between.

    So the square of a step's length is bilinear too, and in any box it is least on a line of that grid or
    of the box, in both directions.
    """

    def __init__(self, raster: Raster, size: Ints) -> None:
        super().__init__(raster, size)
        self._table = table = given(raster.metric_table, "table of true lengths")
        require(
            table.shape[2:] == (3,)
            and min(table.shape[:2]) > 1
            and (np.abs(table) < 1e30).all()
            and (eigenvalues(table)[0] > 1e-30).all(),
            "the certificate's table of true lengths is malformed",
        )
        self._last = np.array(table.shape[1::-1]) - 1

    def _at(self, places: Floats) -> Floats:
        """For places that are counted in the table's own columns and rows."""
        first = np.minimum(places.astype(np.int64), self._last - 1)
        (column, row), (east, south), table = first.T, (places - first).T[..., None], self._table
        northern = (1 - east) * table[row, column] + east * table[row, column + 1]
        southern = (1 - east) * table[row + 1, column] + east * table[row + 1, column + 1]
        return (1 - south) * northern + south * southern

    def _least_roots(self, low: Floats, high: Floats) -> Floats:
        """The root at the box's middle, shrunk until it fits all of the box."""
        low, high = low / self._size * self._last, high / self._size * self._last
        first, end = np.floor(low).astype(np.int64), np.ceil(high).astype(np.int64) + 1
        box, column = spread(first[:, 0], end[:, 0])
        line, row = spread(first[box, 1], end[box, 1])
        box, counts = box[line], (end - first).prod(axis=1)
        xx, xy, yy = self._at(np.clip(np.c_[column[line], row], low[box], high[box])).T

        middle = self._at((low + high) / 2)
        shear = middle[:, 1] / middle[:, 0]
        squares = np.c_[middle[:, 0], middle[:, 2] - shear * middle[:, 1]]
        k, (p, q) = shear[box], squares[box].T
        in_its_axes = np.c_[xx / p, (xy - k * xx) / np.sqrt(p * q), (yy - k * (2 * xy - k * xx)) / q]
        squares *= np.minimum.reduceat(eigenvalues(in_its_axes)[0], np.cumsum(counts) - counts)[:, None]
        roots = np.zeros((len(low), 2, 2))
        roots[:, 0, 0], roots[:, 1, 1] = np.sqrt(squares).T
        roots[:, 0, 1] = shear * roots[:, 0, 0]
        return roots

    def lengths(self, starts: Floats, ends: Floats) -> Floats:
        """By Simpson's rule. An edge lies within a pixel, over which the table hardly changes."""
        steps, total = ends - starts, np.zeros(len(starts))
        (x, y), rises = steps[:, :2].T, (steps[:, 2:] ** 2).sum(axis=1)
        (a, b, c), (d, e, f) = self._transform
        for share, weight in ((0, 1 / 6), (0.5, 4 / 6), (1, 1 / 6)):
            east, north = (starts[:, :2] - (c, f) + share * steps[:, :2]).T
            places = np.c_[e * east - b * north, a * north - d * east] / (a * e - b * d)
            xx, xy, yy = self._at(np.clip(places / self._size, 0, 1) * self._last).T
            total += weight * np.sqrt(xx * x**2 + 2 * xy * x * y + yy * y**2 + rises)
        return total

    @property
    def stretch(self) -> tuple[float, float]:
        least, largest = eigenvalues(self._table)
        vertical = [] if self._heights is None else [1.0]
        return min([least.min() ** 0.5, *vertical]), max([largest.max() ** 0.5, *vertical])


def eigenvalues(matrices: Floats) -> tuple[Floats, Floats]:
    """The least and the largest, of symmetric matrices."""
    xx, xy, yy = np.moveaxis(matrices, -1, 0)
    middle, half_gap = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return middle - half_gap, middle + half_gap


def metric_of(domain: Domain, size: Ints) -> Metric | None:
    """None where lengths are those between the points of the network."""
    raster, wrong = given(domain.raster, "raster"), "the certificate's true lengths do not fit its raster"
    if raster.radius:
        require(raster.metric_table is None, wrong)
        return None if domain.earth_axes is None else InDegrees(raster, size, Ellipsoid.of(domain))
    require(domain.earth_axes is None, wrong)
    return None if raster.metric_table is None else Projected(raster, size)
