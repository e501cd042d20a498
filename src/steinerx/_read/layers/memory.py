"""Layers that a caller holds: a GeoDataFrame, shapely geometries, GeoJSON as a dict, a frame with WKT."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._base.values import as_list, quote, to_float
from ..systems import declared_system
from .detect import geometry_column, holds_geometries, is_geoframe, is_geojson, is_geometry
from .geojson import from_document
from .model import Layer
from .wkt import from_column


def from_object(source: Any, name: str) -> Layer:
    if not holds_geometries(source):
        raise InputError(
            f"{name} cannot be of type {type(source).__name__}; "
            "give a path, a GeoDataFrame, or shapely geometries"
        )
    if is_geojson(source):
        return from_document(source, name)
    if is_geoframe(source):
        values, title = source.geometry, getattr(source.geometry, "name", "geometry")
    elif (title := geometry_column(source)) is not None:
        values = source[title]
    else:
        values = [source] if is_geometry(source) else source
    geometries = [_point_or_same(value) for value in as_list(name, values, "geometries")]
    titles = list(source) if isinstance(source, Mapping) else getattr(source, "columns", ())
    columns = {
        str(other): as_list(f"the column {quote(other)}", source[other], "a value for each feature")
        for other in titles
        if other != title
    }
    if any(len(column) != len(geometries) for column in columns.values()):
        raise InputError(f"the columns of {name} differ in length; give each a value for every feature")
    layer = from_column(geometries, columns, [f"row {k + 1}" for k in range(len(geometries))], name)
    if not is_geoframe(source):
        return layer if layer.from_gis else replace(layer, format="shapely")
    crs, notes = declared_system(source.crs, name)
    return replace(layer, format="shapely", crs=crs, notes=notes, from_gis=True)


def _point_or_same(value: Any) -> Any:
    """Among geometries, two or three numbers are a point."""
    listed = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(listed, list | tuple) or len(listed) not in (2, 3):
        return value
    numbers = [to_float(number) for number in listed]
    return value if None in numbers else shapely.Point(numbers)
