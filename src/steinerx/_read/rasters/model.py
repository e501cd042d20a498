"""A raster: a grid of values, its place on the map, and a way to read any part of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats

MAX_PIXELS = 400_000_000

type Window = tuple[tuple[int, int], tuple[int, int]]  # (first row, end row), (first column, end column)
type Transform = tuple[float, float, float, float, float, float]

# Programs write the extremes of single precision for no-data, often without declaring it, or rounded.
_EXTREME = 3.4e38


@dataclass(frozen=True, eq=False)
class Raster:
    """``shape`` is (rows, columns), and ``transform`` is a, b, c, d, e, f, which place a pixel's corner:

        x = a column + b row + c,    y = d column + e row + f

    ``unit`` is the unit of the values as the file names it, and ``unit_in_metres`` its length, if any.
    """

    shape: tuple[int, int]
    transform: Transform
    name: str
    stored: Callable[[Window], Floats] = field(repr=False)  # a new array, with NaN where it is masked
    crs: str | None = None
    notes: tuple[str, ...] = ()
    scale: float = 1.0
    offset: float = 0.0
    unit: str | None = None
    unit_in_metres: float | None = None
    from_gis: bool = True  # such sources often hold degrees without saying so
    map_unit: float | None = None  # that of x and y in metres, if it is known although there is no system

    def __post_init__(self) -> None:
        rows, columns = self.shape
        if rows * columns > MAX_PIXELS:
            raise InputError(
                f"{self.name} has {columns:,} x {rows:,} pixels, more than the limit of {MAX_PIXELS:,}; "
                "clip it to the area of the terminals"
            )
        a, b, _, d, e, _ = self.transform
        if not all(map(math.isfinite, self.transform)) or a * e == b * d:
            raise InputError(f"the transform of {self.name} gives its pixels no area; correct their size")
        if not (math.isfinite(self.scale) and self.scale and math.isfinite(self.offset)):
            raise InputError(f"{self.name} has scale {self.scale:g} and offset {self.offset:g}; correct them")

    def corners(self) -> Floats:
        """x and y of the four outer corners."""
        rows, columns = self.shape
        pixels = np.array([[0, 0, 1], [columns, 0, 1], [columns, rows, 1], [0, rows, 1]])
        return pixels @ np.reshape(self.transform, (2, 3)).T

    def read(self, window: Window | None = None) -> Floats:
        """The values, with scale and offset applied, and NaN wherever there is no finite one."""
        window = window or ((0, self.shape[0]), (0, self.shape[1]))
        if not all(0 <= start < end <= size for (start, end), size in zip(window, self.shape, strict=True)):
            raise ValueError(f"the window {window} is empty, or not within the shape {self.shape}")
        values = self.stored(window)
        values[(values >= _EXTREME) | (values <= -_EXTREME)] = np.nan
        values *= self.scale
        values += self.offset
        return values
