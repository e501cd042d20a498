"""The costs and the heights in a window."""

import numpy as np

from ..._base.errors import InputError, doubt
from ..._base.types import Floats, Ints
from ..._base.values import listing
from ..._model.lattice import CORNERS
from ..._model.problem import Problem
from ..._read.systems import transform
from .grid import PixelGrid, Pixels
from .window import Window

_ROUNDING = 1e-6  # of a pixel
_AT_ONCE = 4_000_000  # pixels of a terrain that are held while it is interpolated


def read_costs(pixels: Pixels, window: Window, classes: dict[float, float] | None) -> Floats:
    """The cost of each pixel, which is infinite where it is forbidden."""
    values = pixels.read(window.rows, window.columns)
    if classes is not None:
        return _classified(values, classes, pixels.raster.name)
    if (faulty := values < 0 if pixels.raster.declares_nodata else values <= 0).any():
        row, column = divmod(int(faulty.argmax()), values.shape[1])
        x, y = pixels.grid.to_map(np.add(window.corner, (column + 0.5, row + 0.5)))
        others = f" and in {count - 1:,} more" if (count := int(faulty.sum())) > 1 else ""
        found = (
            f"{pixels.raster.name} has the cost {values[row, column]:g} in the pixel at ({x:.10g}, {y:.10g})"
        )
        if values[row, column] == 0:
            raise InputError(
                f"{found}{others}, which is free ground or no data; give --nodata none if it is free, "
                "or --nodata 0 to forbid it"
            )
        raise InputError(
            f"{found}{others}, and no cost can be below zero; correct it, forbid it with "
            f"--nodata {values[row, column]:g}, or give --classes"
        )
    values[np.isnan(values)] = np.inf
    return values


def _classified(values: Floats, classes: dict[float, float], name: str) -> Floats:
    keys, costs = np.array(sorted(classes.items())).T
    nearest = np.searchsorted((keys[:-1] + keys[1:]) / 2, values)
    slack = np.where(keys == np.round(keys), 1e-12, 2.0**-23) * np.abs(keys)  # 0.1 may be in single precision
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


def terrain_split(costs: PixelGrid, terrain: Pixels, problem: Problem) -> Ints:
    """Into how many rows and columns a cost pixel must be split for the terrain to keep its shape.

    A terrain's nodes are its pixels' centres, so squares of half their size hold it exactly if the two
    rasters are aligned. If they are not, the squares cut its ridges, and are as fine as is quick.
    """
    terminals = costs.locate(problem.points[:, :2])
    corner = np.floor(terminals[0]) + np.array([(0, 0), (0, 1), (1, 0)])
    places = np.nan_to_num(_on_terrain(terrain, costs.to_map(corner), problem.crs), posinf=0, neginf=0)
    ratios = np.linalg.norm(places[1:] - places[0], axis=1)
    is_aligned = np.allclose(2 * places, np.round(2 * places), rtol=0, atol=_ROUNDING)
    spanned = np.prod(np.ptp(terminals, axis=0) + 1)
    for samples in (2, 1) if is_aligned else (32, 16, 8, 4, 2, 1):  # along a pixel of the terrain
        split = np.maximum(np.ceil(samples * ratios - _ROUNDING), 1).astype(np.int64)
        fits = spanned * split.prod() <= 20_000_000  # which leaves a window room for its margin
        is_quick = np.prod(costs.shape * split) <= 300_000
        if fits if samples <= 2 else is_quick:
            break
    return split


def _on_terrain(terrain: Pixels, points: Floats, crs: str | None) -> Floats:
    """Points of the system ``crs`` in the terrain's columns and rows."""
    if crs is not None and terrain.raster.crs is not None:
        points = transform(points, crs, terrain.raster.crs)
    with np.errstate(invalid="ignore"):  # a point that has no place in the terrain's system is infinite
        return terrain.grid.locate(points)


def heights_at_corners(terrain: Pixels, grid: PixelGrid, crs: str | None) -> Floats:
    """The terrain's values, interpolated at the nodes of a grid in the system ``crs``."""
    rows, columns = grid.shape
    heights = np.full((rows + 1, columns + 1), np.nan)
    strip = max(1, _AT_ONCE // 4 // (columns + 1))
    for first in range(0, rows + 1, strip):
        part = heights[first : first + strip]
        nodes = np.indices(part.shape, dtype=float)[::-1].reshape(2, -1).T + np.array([0, first])
        places = _on_terrain(terrain, grid.to_map(nodes), crs)
        reach = np.array(terrain.grid.shape[::-1]) / 2
        inside = (np.abs(places - reach) <= reach + _ROUNDING).all(axis=1)
        if inside.any():
            part[inside.reshape(part.shape)] = _interpolated(terrain, places[inside] - 0.5)
    return heights


def _interpolated(terrain: Pixels, places: Floats) -> Floats:
    """On the terrain's triangles, at places counted from the first centre. NaN where it is forbidden."""
    places = np.where(np.abs(places - np.round(places)) <= _ROUNDING, np.round(places), places)
    rows, columns = terrain.grid.shape
    lowest, highest = (-1, columns) if terrain.grid.goes_round else (0, columns - 2)
    first = np.clip(np.floor(places), (lowest, 0), (highest, rows - 2)).astype(np.int64)
    low, end = first.min(axis=0), first.max(axis=0) + 2
    if np.prod(end - low) > _AT_ONCE:
        axis = int((end - low).argmax())
        before = first[:, axis] < (low[axis] + end[axis] - 1) // 2
        heights = np.empty(len(places))
        heights[before], heights[~before] = (
            _interpolated(terrain, places[half]) for half in (before, ~before)
        )
        return heights
    values = terrain.read(range(low[1], end[1]), range(low[0], end[0]))
    within = places - first
    half = (within.sum(axis=1) > 1).astype(np.int64)
    along = np.where(half[:, None], 1 - within, within)
    weights, nodes = np.c_[1 - along.sum(axis=1), along], (first - low)[:, None] + CORNERS[half]
    corners = values[nodes[..., 1], nodes[..., 0]]
    return (weights * np.where(np.abs(weights) > _ROUNDING**2, corners, 0)).sum(axis=1)


def undeclared_barrier(costs: Floats, usual: float) -> list[str]:
    """A warning if the largest cost is so far above the usual one that it must stand for forbidden ground."""
    largest = costs.max(where=costs < np.inf, initial=0)
    if not usual or largest <= 1e7 * usual:  # the bound pays for the terminals' rounding at the largest cost
        return []
    remedy = "if it means forbidden, declare it as no-data, or leave it blank in --classes"
    return [doubt(f"the cost {largest:g} is so large that rounding may keep the gap open; {remedy}")]
