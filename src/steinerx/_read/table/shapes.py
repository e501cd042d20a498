"""Terminals that are lines or polygons. Each stays one row, however many parts it has."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._model.problem import Problem
from ..layers.model import Layer, geometry_array
from ..layers.together import brought_together

_ON_SIDE = 64  # last digits of a coordinate: what rounding may leave between a point and its side


def with_points_for_shapes(layer: Layer) -> tuple[Layer, Any]:
    """A feature for each point, and a point on each other feature; and those others' geometries, or None."""
    is_shape = (shapely.get_dimensions(layer.geometries) > 0) & ~shapely.is_empty(layer.geometries)
    if not is_shape.any():
        return layer.parts(), None
    if not np.isfinite(layer.coordinates()).all():
        raise InputError(f"{layer.name} has a coordinate that is not a finite number; correct it")
    shapes = geometry_array([None] * len(is_shape))
    for row in np.flatnonzero(is_shape).tolist():
        shapes[row] = _checked(layer.take(np.array([row])))
    stand_ins = np.where(is_shape, shapely.point_on_surface(shapes), layer.geometries)
    if shapely.has_z(stand_ins).any():
        stand_ins[is_shape] = shapely.force_3d(stand_ins[is_shape], _height(layer))
    title = max(layer.columns, key=len, default="") + "_"  # no attribute has it
    points = replace(layer, geometries=stand_ins, columns=layer.columns | {title: list(shapes)}).parts()
    columns = dict(points.columns)
    return replace(points, columns=columns), geometry_array(columns.pop(title))


def _checked(feature: Layer) -> Any:
    """Its lines and polygons, as one flat collection."""
    where, parts = f"{feature.name}, {feature.places[0]}", feature.parts()
    parts = parts.take(~shapely.is_empty(parts.geometries))
    if (shapely.get_dimensions(parts.geometries) == 0).any():
        raise InputError(
            f"{where} mixes points with lines or polygons; make the points features of their own"
        )
    if not shapely.length(parts.geometries).all():
        raise InputError(f"{where} has a line or a polygon without length; give a point in its place")
    return _flat(parts.valid(keep_spikes=True).of_dimension(1, 2))


def _flat(parts: Layer) -> Any:
    return shapely.GeometryCollection(list(parts.parts().geometries))


def _height(layer: Layer) -> float:
    """That of some point, for those that stand in for lines and polygons."""
    return float(np.nanmax(shapely.get_coordinates(layer.geometries, include_z=True)[:, 2]))


def shapes_in(problem: Problem, source: str, target: str) -> Any:
    """The problem's lines and polygons in another system. What they touch, they still do."""
    shapes, is_point = problem.shapes.copy(), shapely.is_missing(problem.shapes)
    parts, rows = shapely.get_parts(shapes, return_index=True)
    reach = _ON_SIDE * np.spacing(np.abs(shapely.get_coordinates(parts)).max())
    parts = shapely.snap(shapely.force_2d(parts), shapely.MultiPoint(problem.points[is_point, :2]), reach)
    names = [f"terminal {problem.names[row]!r}" for row in rows]
    (layer,) = brought_together([Layer(parts, {}, names, "the terminals", "shapely", source)], target)
    for row in np.unique(rows):
        shapes[row] = _flat(layer.take(rows == row))
    return shapes
