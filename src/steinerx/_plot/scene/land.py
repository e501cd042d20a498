"""The ground of a map, sampled at the pixels of a picture."""

from dataclasses import dataclass

import numpy as np

from ..._base.types import Bools, Floats
from ..depth import Grid, rasterise, spans
from .ground import Ground, Raster


@dataclass(frozen=True, eq=False)
class Sample:
    """Costs are infinite where forbidden, and NaN off the map. Slopes rise to the east and to the north."""

    grid: Grid
    costs: Floats
    heights: Floats | None = None
    slopes: Floats | None = None


def sample(ground: Ground, grid: Grid, squeeze: float) -> Sample:
    """The grid is in the scene's coordinates, whose x is the ground's times ``squeeze``."""
    base = Sample(grid, np.ones((grid.rows, grid.columns)))
    if ground.raster is not None:
        base = _sample_raster(ground.raster, grid, squeeze)
    elif ground.mesh is not None:
        points, triangles, costs = ground.mesh
        base = Sample(grid, np.append(costs, np.nan)[rasterise(points, triangles, grid)[0]])
    factors = _factors(ground, grid, squeeze)
    # What is forbidden stays so where it meets free ground.
    is_forbidden = np.isinf(base.costs + factors)
    costs = np.multiply(base.costs, factors, out=np.full(factors.shape, np.inf), where=~is_forbidden)
    return Sample(grid, costs, base.heights, base.slopes)


def _factors(ground: Ground, grid: Grid, squeeze: float) -> Floats:
    """The polygons' factor at each pixel. Each row comes from the far west, and changes at every border."""
    levels = np.unique(np.append(ground.sides, ground.outside))
    left, right = np.searchsorted(levels, ground.sides).T
    (x0, x1), (y0, y1) = grid.in_pixels(ground.borders * (squeeze, 1))
    segment, row = spans(np.minimum(y0, y1), np.maximum(y0, y1), grid.rows)
    crossing = x0[segment] + (row - y0[segment]) / (y1 - y0)[segment] * (x1 - x0)[segment]
    jumps = np.zeros((grid.rows, grid.columns + 1), dtype=np.int64)
    column = np.clip(np.ceil(crossing), 0, grid.columns).astype(np.int64)
    np.add.at(jumps, (row, column), np.where(y1 > y0, right - left, left - right)[segment])
    return levels.take(np.searchsorted(levels, ground.outside) + jumps.cumsum(axis=1)[:, :-1], mode="clip")


def _sample_raster(raster: Raster, grid: Grid, squeeze: float) -> Sample:
    transform = raster.transform * [[squeeze], [1]]
    to_index = np.linalg.inv(transform[:, :2])[::-1]  # from a step east and north to one in rows and columns
    x, y = grid.centres()
    east, north = x - transform[0, 2], (y - transform[1, 2])[:, None]
    places = np.array([east * by_east + north * by_north for by_east, by_north in to_index])
    shape = np.array(raster.costs.shape)[:, None, None]
    is_on_map = ((places >= 0) & (places <= shape)).all(axis=0)
    places = np.clip(places, 0, shape)

    # Only the raster's squares in the window are looked at, and ``skip`` of them fall into one pixel.
    squares = np.minimum(places.astype(np.int64), shape - 1)
    first = squares.min(axis=(1, 2), keepdims=True)
    (top, left), (bottom, right) = first.ravel(), squares.max(axis=(1, 2)) + 1
    skip = grid.step / np.linalg.norm(transform[:, :2], axis=0).min()
    costs, squares = raster.costs[top:bottom, left:right], squares - first
    heights = None if raster.heights is None else raster.heights[top : bottom + 1, left : right + 1]
    is_forbidden = _forbidden(costs, heights, skip)[*squares]
    costs = np.select([~is_on_map, is_forbidden], [np.nan, np.inf], costs[*squares])
    if heights is None:
        return Sample(grid, costs)
    level, rises = _interpolated(heights, places - first, max(int(skip), 1))
    level[~is_on_map] = np.nan
    if raster.radius:  # heights are stated in kilometres, and shown in metres
        return Sample(grid, costs, 1000 * level, rises @ to_index / np.radians(raster.radius))
    return Sample(grid, costs, level, rises @ to_index)


def _forbidden(costs: Floats, heights: Floats | None, skip: float) -> Bools:
    """The forbidden squares, widened so that no wall falls between samples that are ``skip`` apart."""
    forbidden = np.isinf(costs)
    if heights is not None:
        gaps = np.isnan(heights)
        forbidden |= gaps[:-1, :-1] | gaps[:-1, 1:] | gaps[1:, :-1] | gaps[1:, 1:]
    for _ in range(int(np.ceil(skip)) - 1):
        forbidden[1:] |= forbidden[:-1]
        forbidden[:, 1:] |= forbidden[:, :-1]
    return forbidden


def _interpolated(heights: Floats, places: Floats, skip: int) -> tuple[Floats, Floats]:
    """The height at ``places``, which are (2, ...) rows and columns, and its rise per row and per column."""
    from scipy.ndimage import map_coordinates

    skip = min(skip, min(heights.shape) - 1)
    coarse = heights[::skip, ::skip]
    level, *rises = (
        map_coordinates(values, places / skip, order=1, mode="nearest")
        for values in (coarse, *np.nan_to_num(np.gradient(coarse, skip)))
    )
    return level, np.stack(rises, axis=-1)
