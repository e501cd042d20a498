"""Terminals as the features of a layer, with attributes such as ``name``, ``mass`` and ``pair``."""

from dataclasses import replace
from typing import Any

import shapely

from ..._base.errors import InputError
from ..layers.model import Layer
from ..systems import is_geographic
from .grid import from_columns, ignored_columns
from .header import attribute_columns, role
from .model import Row, Table, check_count
from .shapes import with_points_for_shapes

_ATTRIBUTES = ("name", "mass", "capacity", "pair")


def from_layer(
    layer: Layer, on: object = None, mass: str | None = None, delimiter: str | None = None
) -> Table:
    """A terminal for each point, line or polygon. ``on`` helps to tell whether they are in degrees."""
    check_count(len(layer.places), layer.name)
    points, shapes = with_points_for_shapes(layer)
    check_count(len(points.places), layer.name)
    places = points.places
    if len(layer.places) == 1 < len(places):
        places = [f"point {number}" for number in range(1, len(places) + 1)]
    titles, attributes = _merged_spellings(points.columns)
    header = Row("attributes", titles)
    columns = attribute_columns(header, layer.name, _ATTRIBUTES, mass)
    notes = (*layer.notes, *ignored_columns(header, columns))
    rows = [
        Row(place, [*(values[row] for values in attributes), *_position(geometry, place, layer)])
        for row, (place, geometry) in enumerate(zip(places, points.geometries, strict=True))
    ]
    flat = not shapely.has_z(points.geometries).any()
    axes = ("lon", "lat") if _are_degrees(layer, flat, on) else ("x", "y", "z")
    columns |= {axis: len(titles) + offset for offset, axis in enumerate(axes)}
    table = from_columns(rows, columns, layer.name, delimiter, notes)
    geographic = table.geographic or is_geographic(layer.crs)
    unsure = layer.could_be_degrees() and not geographic
    table = replace(table, format=layer.format)
    return replace(table, geographic=geographic, crs=layer.crs, maybe_degrees=unsure, shapes=shapes)


def _merged_spellings(columns: dict[str, list[Any]]) -> tuple[list[str], list[list[Any]]]:
    """The titles and the columns, where ``Name`` in one feature and ``name`` in another are one column."""
    merged: dict[str, list[Any]] = {}
    for title, values in columns.items():
        twin = next((other for other in merged if other.casefold() == title.casefold()), None)
        if twin is None or any(None not in both for both in zip(merged[twin], values, strict=True)):
            merged[title] = values
        else:
            merged[twin] = [b if a is None else a for a, b in zip(merged[twin], values, strict=True)]
    return list(merged), list(merged.values())


def _position(geometry: Any, place: str, layer: Layer) -> tuple[float, ...]:
    where = f"{layer.name}, {place}"
    if geometry is None or geometry.is_empty:
        raise InputError(f"{where} holds no {layer.format} point; give it one, or remove it")
    return geometry.coords[0][: 3 if geometry.has_z else 2]


def _are_degrees(layer: Layer, flat: bool, on: object) -> bool:
    if layer.crs is not None:
        return False  # the system decides
    if isinstance(on, str) and on.partition(":")[0].strip().lower() == "sphere" and flat:
        return True
    return {"lat", "lon"} <= set(map(role, layer.columns)) and layer.could_be_degrees()
