"""The polygons, the lines and the region of a run, in the columns and rows of a grid."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..._base.types import Floats, Ints
from ..._model.places import Geometries
from ..inputs import Region, Shapes
from .grid import PixelGrid

ROUNDING = 1e-8  # of a square: so far a change of coordinates may take a point from a line of the lattice


def shapes_on(grid: PixelGrid, shapes: Shapes) -> Shapes:
    """What the grid has of them."""
    polygons, owners = _on_grid(shapes.polygons, grid, 2)
    lines, region = _on_grid(shapes.lines, grid, 1)[0], shapes.region and region_on(grid, shapes.region)
    return replace(shapes, polygons=polygons, costs=shapes.costs[owners], lines=lines, region=region)


def region_on(grid: PixelGrid, region: Region) -> Region:
    parts = _on_grid(shapely.get_parts(region.geometry), grid, 2)[0]
    return replace(region, geometry=shapely.union_all(parts) if len(parts) else shapely.Polygon())


def whole_on_grid(part: shapely.Geometry, grid: PixelGrid) -> shapely.Geometry:
    """In columns and rows, and as a whole in the turn of longitude that is nearest."""
    middle = np.reshape(part.bounds, (2, 2)).mean(axis=0, keepdims=True)
    turns = np.round((grid.to_map(grid.locate(middle)) - middle) / 360) * grid.geographic
    return shapely.transform(part, lambda points: rounded(grid.to_grid(points + 360 * turns), grid.shape))


def rounded(places: Floats, shape: tuple[int, int], within: float = ROUNDING) -> Floats:
    """The places, put exactly on each line or diagonal of a lattice that they miss only by rounding."""
    is_whole = np.abs(places - np.round(places)) <= within
    places = np.where(is_whole, np.round(places), places) + 0.0
    diagonal = np.round(places.sum(axis=1))
    on_diagonal = ~is_whole.any(axis=1) & (np.abs(places.sum(axis=1) - diagonal) <= within)
    last_digit = 2 * np.spacing(float(sum(shape)))  # with no finer ones, the difference below is exact
    columns = np.round(places[on_diagonal, 0] / last_digit) * last_digit
    places[on_diagonal] = np.c_[columns, diagonal[on_diagonal] - columns]
    return places


def _on_grid(geometries: Geometries, grid: PixelGrid, dimension: int) -> tuple[Geometries, Ints]:
    """The parts that lie on the grid, from any turn of longitude, and the geometry that each is from."""
    box = overhanging(grid)
    outline = shapely.transform(box, grid.to_map)
    tree, found, owners = shapely.STRtree(geometries), [], []
    for turn in (-720, -360, 0, 360, 720) if grid.geographic else (0,):
        near = np.sort(tree.query(_eastwards(outline, -turn)))
        found.append(_eastwards(geometries[near], turn))
        owners.append(near)
    moved = shapely.transform(np.concatenate(found), lambda at: rounded(grid.to_grid(at), grid.shape))
    moved = shapely.make_valid(moved, method="structure", keep_collapsed=False)
    overhangs = ~shapely.covers(box, shapely.envelope(moved))
    moved[overhangs] = shapely.intersection(moved[overhangs], box)
    parts, index = shapely.get_parts(moved, return_index=True)
    kept = (shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)
    return parts[kept], np.concatenate(owners)[index[kept]]


def _eastwards(geometry: Any, degrees: float) -> Any:
    return shapely.transform(geometry, lambda points: points + np.array([degrees, 0]))


def overhanging(grid: PixelGrid) -> Any:
    """Shapes are cut off a little outside a grid, so that none ends on its rim."""
    rows, columns = grid.shape
    return shapely.box(-1.25, -1.25, columns + 1.25, rows + 1.25)
