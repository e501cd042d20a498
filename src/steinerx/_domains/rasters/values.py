"""The costs and the heights in a window."""

import numpy as np

from ..._base.errors import InputError, doubt
from ..._base.types import Floats
from ..._base.values import listing
from ..._read.systems import transform
from .grid import PixelGrid, Pixels
from .window import Window

_SINGLE = 2.0**-23  # a class such as 0.1 is this close to its value in single precision
_ROUNDING = 1e-6  # of a pixel
_AT_ONCE = 4_000_000  # pixels of a terrain that are held while it is interpolated
_BARRIER = 1e7  # times the cost at the terminals: the bound pays for their rounding at the largest cost
_NO_DATA_MARKS = (-9999, -32767, -32768, -99999, -999999)


def read_costs(pixels: Pixels, window: Window, classes: dict[float, float] | None) -> Floats:
    """The cost of each square, which is infinite where it is forbidden."""
    values = pixels.read(window.rows, window.columns)
    if classes is not None:
        return _classified(values, classes, pixels.raster.name)
    if (faulty := values <= 0).any():
        row, column = divmod(int(faulty.argmax()), values.shape[1])
        x, y = pixels.grid.to_map(np.add(window.corner, (column + 0.5, row + 0.5)))
        others = f" and in {count - 1:,} more" if (count := int(faulty.sum())) > 1 else ""
        raise InputError(
            f"{pixels.raster.name} has a cost of zero or less in the pixel at ({x:.10g}, {y:.10g}), "
            f"where it is {values[row, column]:g},{others}".rstrip(",")
            + "; give a positive cost, declare the value as no-data to forbid it, or give --classes"
        )
    values[np.isnan(values)] = np.inf
    return values


def _classified(values: Floats, classes: dict[float, float], name: str) -> Floats:
    keys, costs = np.array(sorted(classes.items())).T
    nearest = np.searchsorted((keys[:-1] + keys[1:]) / 2, values)
    slack = np.where(keys == np.round(keys), 1e-12, _SINGLE) * np.abs(keys)
    if (lacking := np.abs(values - keys[nearest]) > slack[nearest]).any():
        found = [f"{value:.9g}" for value in np.unique(values[lacking])[:1000].tolist()]
        raise InputError(
            f"{name} has the class{'es' * (len(found) > 1)} {listing(found)}, which the table of classes "
            "lacks; add a cost for each, or a blank to forbid it"
        )
    return np.where(np.isnan(values), np.inf, costs[nearest])


def heights_at_centres(terrain: Pixels, window: Window) -> Floats:
    """The terrain's values at the nodes of a window of the grid between its centres."""
    rows, columns = window.rows, window.columns
    return terrain.read(range(rows.start, rows.stop + 1), range(columns.start, columns.stop + 1))


def heights_at_corners(terrain: Pixels, grid: PixelGrid, crs: str | None) -> Floats:
    """The terrain's values, interpolated at the nodes of a grid in the system ``crs``."""
    rows, columns = grid.shape
    heights = np.full((rows + 1, columns + 1), np.nan)
    strip = max(1, _AT_ONCE // 4 // (columns + 1))
    for first in range(0, rows + 1, strip):
        part = heights[first : first + strip]
        nodes = np.indices(part.shape, dtype=float)[::-1].reshape(2, -1).T + np.array([0, first])
        points = grid.to_map(nodes)
        if crs is not None and terrain.raster.crs is not None:
            points = transform(points, crs, terrain.raster.crs)
        with np.errstate(invalid="ignore"):  # a point that has no place in the terrain's system is infinite
            places = terrain.grid.locate(points)
        reach = np.array(terrain.grid.shape[::-1]) / 2
        inside = (np.abs(places - reach) <= reach + _ROUNDING).all(axis=1)
        if inside.any():
            part[inside.reshape(part.shape)] = _bilinear(terrain, places[inside] - 0.5)
    return heights


def _bilinear(terrain: Pixels, places: Floats) -> Floats:
    """At places that are counted from the first centre. NaN where a pixel that has weight is no-data."""
    places = np.where(np.abs(places - np.round(places)) <= _ROUNDING, np.round(places), places)
    rows, columns = terrain.grid.shape
    lowest, highest = (-1, columns) if terrain.grid.goes_round else (0, columns - 2)
    first = np.clip(np.floor(places), (lowest, 0), (highest, rows - 2)).astype(np.int64)
    low, end = first.min(axis=0), first.max(axis=0) + 2
    if np.prod(end - low) > _AT_ONCE:
        axis = int((end - low).argmax())
        before = first[:, axis] < (low[axis] + end[axis] - 1) // 2
        heights = np.empty(len(places))
        heights[before], heights[~before] = (_bilinear(terrain, places[half]) for half in (before, ~before))
        return heights
    values = terrain.read(range(low[1], end[1]), range(low[0], end[0]))
    (column, row), (east, south) = (first - low).T, (places - first).T
    northern = _between(values[row, column], values[row, column + 1], east)
    southern = _between(values[row + 1, column], values[row + 1, column + 1], east)
    return _between(northern, southern, south)


def _between(start: Floats, end: Floats, share: Floats) -> Floats:
    return np.where(share == 0, start, np.where(share == 1, end, start + share * (end - start)))


def undeclared_barrier(costs: Floats, usual: float) -> list[str]:
    """A warning if the largest cost is so far above the usual one that it must stand for forbidden ground."""
    largest = costs.max(where=costs < np.inf, initial=0)
    if largest <= _BARRIER * usual:
        return []
    remedy = "if it means forbidden, declare it as no-data, or leave it blank in --classes"
    return [doubt(f"the cost {largest:g} is so large that rounding may keep the gap open; {remedy}")]


def undeclared_no_data(heights: Floats, name: str) -> list[str]:
    """A warning if the lowest value is one that programs write for no-data."""
    lowest = np.fmin.reduce(heights, axis=None)
    if lowest not in _NO_DATA_MARKS:
        return []
    return [doubt(f"took the value {lowest:g} in {name} for a height; if it means no-data, declare it so")]
