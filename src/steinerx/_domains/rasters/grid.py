"""Where a raster's squares lie, with rows from north to south and columns from west to east."""

from dataclasses import dataclass, replace

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats, Ints
from ..._read.rasters import Raster
from ..._read.rasters.model import Window
from ..._read.systems import is_geographic
from ..extent import near_meridian
from ..systems.lengths import EARTH_RADIUS

_SHORTFALL = 0.1  # pixels: how far a width that was printed with few digits may leave the last from the first


@dataclass(frozen=True, eq=False)
class PixelGrid:
    """A place on it is (column, row), in squares from the north-western corner.

    Attributes:
        shape: the rows and the columns of squares.
        transform: (2, 3), which takes (column, row, 1) to x and y.
        goes_round: whether the first column follows the last, and so on for ever.
    """

    shape: tuple[int, int]
    transform: Floats
    geographic: bool
    goes_round: bool = False

    def to_map(self, places: Floats) -> Floats:
        linear = self.transform
        return places[..., :1] * linear[:, 0] + places[..., 1:] * linear[:, 1] + linear[:, 2]

    def to_grid(self, points: Floats) -> Floats:
        return (points - self.transform[:, 2]) @ np.linalg.inv(self.transform[:, :2]).T

    def locate(self, points: Floats) -> Floats:
        """The same, with each longitude in the turn that is nearest to the grid's middle."""
        if self.geographic:
            points = near_meridian(points, self.to_map(np.array(self.shape[::-1]) / 2)[0])
        return self.to_grid(points)

    def metric(self, place: Floats) -> Floats:
        """The matrix that takes a small step from there to its length east and north, in plan."""
        if not self.geographic:
            return self.transform[:, :2]
        ring = max(np.cos(np.radians(self.to_map(place)[1])), 1e-6)
        return np.radians(EARTH_RADIUS) * np.array([[ring], [1.0]]) * self.transform[:, :2]

    def part(self, corner: tuple[float, float], shape: tuple[int, int]) -> "PixelGrid":
        """The grid of that shape whose north-western corner is at this place."""
        transform = np.c_[self.transform[:, :2], self.to_map(np.array(corner, dtype=float))]
        return PixelGrid(shape, transform, self.geographic)

    def split(self, counts: Ints) -> "PixelGrid":
        """The grid that has so many rows and columns for each of these squares."""
        rows, columns = np.multiply(self.shape, counts).tolist()
        return PixelGrid((rows, columns), self.transform / (counts[1], counts[0], 1), self.geographic)

    def between_centres(self) -> "PixelGrid":
        """The grid with a node at the centre of each of these squares."""
        rows, columns = self.shape
        inner = self.part((0.5, 0.5), (rows - 1, columns if self.goes_round else columns - 1))
        return replace(inner, goes_round=self.goes_round)


class Pixels:
    """A raster, turned and flipped to lie on ``grid``."""

    def __init__(self, raster: Raster) -> None:
        self.raster = raster
        transform, shape = np.reshape(raster.transform, (2, 3)).astype(float), raster.shape
        (a, b, _), (d, e, _) = transform
        self._is_transposed = abs(b * d) > abs(a * e)
        if self._is_transposed:
            transform, shape = transform[:, [1, 0, 2]], (shape[1], shape[0])
        self._shape, self._is_flipped = shape, (transform[1, 1] > 0, transform[0, 0] < 0)
        for axis in np.flatnonzero(self._is_flipped):
            transform[:, 2] += shape[axis] * transform[:, 1 - axis]
            transform[:, 1 - axis] *= -1
        self.grid = _closed_round(PixelGrid(shape, transform + 0.0, is_geographic(raster.crs)), raster.name)

    def read(self, rows: range, columns: range) -> Floats:
        """The values, with NaN for no-data."""
        turn = self.grid.shape[1]
        parts = [
            self._read(
                (rows.start, rows.stop), (max(columns.start - west, 0), min(columns.stop - west, turn))
            )
            for west in range(columns.start // turn * turn, columns.stop, turn)
        ]
        return np.hstack(parts)

    def _read(self, *spans: tuple[int, int]) -> Floats:
        first, second = (
            (size - end, size - start) if is_flipped else (start, end)
            for (start, end), size, is_flipped in zip(spans, self._shape, self._is_flipped, strict=True)
        )
        window: Window = (second, first) if self._is_transposed else (first, second)
        values = self.raster.read(window)
        axes = tuple(axis for axis in (0, 1) if self._is_flipped[axis])
        return np.flip(values.T if self._is_transposed else values, axes)


def _closed_round(grid: PixelGrid, name: str) -> PixelGrid:
    """A grid that goes round the Earth, without the columns that repeat its first ones."""
    (width, b, _), (d, _, _) = grid.transform
    if not grid.geographic or grid.shape[1] < 360 / width - _SHORTFALL:
        return grid
    turn = round(360 / width)
    if b or d or abs(360 / width - turn) > _SHORTFALL:
        raise InputError(
            f"{name} goes round the Earth, but its ends do not meet; clip it to less than a turn"
        )
    transform = grid.transform.copy()
    transform[0, 0] = 360 / turn
    return PixelGrid((grid.shape[0], turn), transform, geographic=True, goes_round=True)
