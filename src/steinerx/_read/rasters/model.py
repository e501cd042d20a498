"""A raster: a grid of values, its place on the map, and a way to read any part of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._base.values import listing

type Window = tuple[tuple[int, int], tuple[int, int]]  # (first row, end row), (first column, end column)
type Transform = tuple[float, float, float, float, float, float]

# What programs write for no-data, often without declaring it. They round the largest floats in many ways.
USUAL_NODATA = (-9999, -99999, -999999, -32768, -32767, 32767, -(2**31), 1 - 2**31, 2**31 - 1, 2**31)
_LARGEST_FLOATS = 3.4e38 * (1 - 1e-7)


@dataclass(frozen=True, eq=False)
class Raster:
    """``shape`` is (rows, columns), and ``transform`` is a, b, c, d, e, f, which place a pixel's corner:

        x = a column + b row + c,    y = d column + e row + f

    ``unit`` is the unit of the values as the file names it, and ``unit_in_metres`` its length, if any.

    Attributes:
        declares_nodata: whether the file or the user has said what no-data is, and it is not 0.
        untagged: stored values that are no-data although the file does not say so. With any of them, so
            are the largest floats.
        is_placed: false for a file without georeferencing, whose x and y are its columns and rows.
        has_palette: whether its values stand for colours, as those of classes do.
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
    nodata: float | None = None  # as the file declares it
    declares_nodata: bool = False
    untagged: tuple[float, ...] = USUAL_NODATA
    is_placed: bool = True
    has_palette: bool = False
    _met: set[float] = field(default_factory=set, repr=False)  # the untagged values that were read
    from_gis: bool = True  # such sources often hold degrees without saying so
    map_unit: float | None = None  # that of x and y in metres, if it is known although there is no system

    def __post_init__(self) -> None:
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
        values[np.isinf(values)] = np.nan
        if self.untagged:
            is_void = np.isin(values, self.untagged) | (np.abs(values) >= _LARGEST_FLOATS)
            self._met.update(np.unique(values[is_void]).tolist())
            values[is_void] = np.nan
        values *= self.scale
        values += self.offset
        return values

    def nodata_notes(self) -> list[str]:
        """A note if untagged no-data was among the values that have been read."""
        values = listing([f"{value:.10g}" for value in sorted(self._met)])
        return [f"took {values} in {self.name} for no-data; --nodata sets that"] if self._met else []
