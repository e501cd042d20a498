"""The polygons, the lines and the region of a run, and their way into a lattice's chart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ..._base.types import Floats
from ..._model.features import Features, features_from
from ..._read.layers.model import Layer, geometry_array
from ..alignment import Region
from .grid import PixelGrid

type Geometries = NDArray[np.object_]

ROUNDING = 1e-8  # of a square: so far a change of coordinates may take a point from a line of the lattice
_OVERHANG = 1.25  # squares: shapes are cut off this far outside a grid, so that none ends on its rim


@dataclass(frozen=True, eq=False)
class Shapes:
    """Valid shapely geometries. Each polygon has a cost, which is infinite if it is forbidden.

    ``creases`` are the borders of terminals that are lines or polygons. They are added on a grid.
    """

    polygons: Geometries
    costs: Floats
    lines: Geometries
    region: Region | None
    creases: tuple[Any, ...] = ()

    @staticmethod
    def of(layers: Sequence[Layer], region: Region | None) -> "Shapes":
        geometries = geometry_array([shape for layer in layers for shape in layer.geometries])
        costs = np.array([cost for layer in layers for cost in layer.columns["cost"]], dtype=float)
        dimensions = np.where(shapely.is_empty(geometries), -1, shapely.get_dimensions(geometries))
        return Shapes(
            geometries[dimensions == 2], costs[dimensions == 2], geometries[dimensions == 1], region
        )

    @property
    def is_empty(self) -> bool:
        return not (len(self.polygons) or len(self.lines) or self.region)

    @property
    def geometries(self) -> list[Any]:
        return [*self.polygons, *self.lines, *([self.region.geometry] if self.region else [])]

    def on(self, grid: PixelGrid) -> "Shapes":
        """What lies on a grid, in its columns and rows."""
        polygons, owners = _on_grid(self.polygons, grid, 2)
        region = self.region and Region(self.region_on(grid), self.region.name)
        return Shapes(polygons, self.costs[owners], _on_grid(self.lines, grid, 1)[0], region)

    def creased(self, borders: Geometries, grid: PixelGrid) -> "Shapes":
        """With what the grid has of these lines, which are in its columns and rows."""
        lines = shapely.get_parts(shapely.intersection(borders, _overhanging(grid)))
        return replace(self, creases=tuple(lines[shapely.length(lines) > 0]))

    def region_on(self, grid: PixelGrid) -> Any:
        assert self.region is not None
        parts = _on_grid(shapely.get_parts(self.region.geometry), grid, 2)[0]
        return shapely.union_all(parts) if len(parts) else shapely.Polygon()

    def features(self, grid: PixelGrid, step: float, is_closed: bool) -> Features | None:
        """Shapes on a grid as the features of its lattice."""
        if self.is_empty and not self.creases:
            return None

        def in_chart(geometry: Any) -> Any:
            return shapely.transform(geometry, lambda places: places * step)

        return features_from(
            polygons=list(zip(in_chart(self.polygons), self.costs.tolist(), strict=True)),
            lines=list(in_chart(self.lines)),
            region=self.region and in_chart(self.region.geometry),
            to_input=lambda chart: grid.to_map(chart / step),
            creases=[in_chart(line) for line in self.creases],
            is_closed=is_closed,
        )

    def free_part(self, shape: tuple[int, int]) -> Any:
        """What shapes on a grid of this shape leave of it."""
        whole = shapely.box(0, 0, shape[1], shape[0])
        return (whole if self.region is None else whole & self.region.geometry) - self.forbidden

    @cached_property
    def forbidden(self) -> Any:
        return shapely.union_all([shapely.Polygon(), *self.polygons[np.isinf(self.costs)]])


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


def _on_grid(geometries: Geometries, grid: PixelGrid, dimension: int) -> tuple[Geometries, NDArray[np.intp]]:
    """The parts that lie on the grid, from any turn of longitude, and the geometry that each is from."""
    box = _overhanging(grid)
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


def _overhanging(grid: PixelGrid) -> Any:
    rows, columns = grid.shape
    return shapely.box(-_OVERHANG, -_OVERHANG, columns + _OVERHANG, rows + _OVERHANG)


def _eastwards(geometry: Any, degrees: float) -> Any:
    return shapely.transform(geometry, lambda points: points + np.array([degrees, 0]))
