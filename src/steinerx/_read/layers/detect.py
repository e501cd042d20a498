"""Telling geometries from other values, without importing shapely."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

WKT = re.compile(
    r"(?:SRID=(\d+);\s*)?\b(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON|CURVE|SURFACE)|GEOMETRYCOLLECTION"
    r"|CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON)"
    r"\s*(?:Z?M?\s*)(?:\(\s*(?:[-+.\d(]|POINT|LINE|POLY|MULTI|CIRC|COMP|CURV)|EMPTY)",
    re.IGNORECASE,
)


def is_wkt(value: object) -> bool:
    return isinstance(value, str) and WKT.match(value.strip()) is not None


def is_geometry(value: object) -> bool:
    return hasattr(value, "geom_type") and isinstance(getattr(value, "wkb", None), bytes)


def is_geoframe(value: object) -> bool:
    """Whether this is a GeoDataFrame or a GeoSeries."""
    return hasattr(value, "geometry") and hasattr(value, "crs")


def is_geojson(value: object) -> bool:
    return isinstance(value, Mapping) and isinstance(value.get("type"), str)


def geometry_column(frame: Any) -> Any:
    """The title of the first column that holds geometries or WKT, and None if there is none."""
    titles = list(frame) if isinstance(frame, Mapping) else getattr(frame, "columns", ())
    return next((title for title in titles if _lists_geometries(frame[title])), None)


def holds_geometries(value: Any) -> bool:
    """Whether an object in memory is a layer."""
    if is_geoframe(value) or is_geometry(value) or is_geojson(value):
        return True
    return _lists_geometries(value) or geometry_column(value) is not None


def _lists_geometries(values: Any) -> bool:
    objects = getattr(getattr(values, "dtype", None), "kind", "") in ("O", "U") and np.ndim(values) == 1
    if not (objects or isinstance(values, list | tuple)):
        return False
    return any(is_geometry(value) or is_wkt(value) for value in values)
