"""Terminals as the features of a layer, with attributes such as ``name``, ``mass`` and ``pair``."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._base.values import listing
from ..formats import GisFile
from ..layers import read_file
from ..layers.model import Layer
from ..masses import OtherMasses
from ..systems import is_geographic
from .grid import from_columns, ignored_columns
from .header import attribute_columns, role
from .model import MAX_TERMINALS, Row, Table, check_count
from .shapes import with_points_for_shapes

_ATTRIBUTES = ("name", "mass", "capacity", "pair")


def read_features(file: GisFile, on: object, mass: str | None) -> Table:
    """The terminals in a layer's file, or in a raster's."""
    if file.kind in ("layer", "geojson"):
        return from_layer(read_file(file), on, mass)
    from ..rasters.gdal import from_file
    from ..rasters.patches import as_patches

    return from_layer(as_patches(from_file(file), MAX_TERMINALS), on, mass)


def from_layer(
    layer: Layer, on: object = None, mass: str | None = None, delimiter: str | None = None
) -> Table:
    """A terminal for each point, line or polygon. ``on`` is the domain or the ground that they lie on."""
    check_count(int(np.count_nonzero(shapely.get_num_coordinates(layer.geometries))), layer.name)
    points, shapes = with_points_for_shapes(layer)
    is_drawn = shapely.get_num_coordinates(points.geometries) > 0
    check_count(int(is_drawn.sum()), layer.name)
    places = points.places
    if len(layer.places) == 1 < len(places):
        places = [f"point {number}" for number in range(1, len(places) + 1)]
    titles, attributes = _merged_spellings(points.columns)
    header = Row("attributes", titles)
    columns = attribute_columns(header, layer.name, _ATTRIBUTES, mass)
    notes = (*layer.notes, *ignored_columns(header, columns))
    has_height = shapely.has_z(points.geometries[is_drawn])
    flat = not has_height.any()
    if not (flat or has_height.all()) and (on is not None or is_geographic(layer.crs)):
        flat, notes = True, (*notes, "ignored the terminals' heights, which only some of them have")
    rows = []
    for row, (place, point) in enumerate(zip(places, points.geometries, strict=True)):
        cells = [values[row] for values in attributes]
        if is_drawn[row]:
            rows.append(Row(place, [*cells, *point.coords[0][: 2 if flat or not point.has_z else 3]]))
        elif any(Row(place, cells).cell(columns.get(title)) for title in ("mass", "capacity", "pair")):
            raise InputError(
                f"{layer.name}, {place} has a mass, a capacity or a pair, but no geometry; "
                "give it one if it is a terminal, and remove it if not"
            )
    if not is_drawn.all():
        notes += (
            f"left out {listing(points.take(~is_drawn).places, 3)} of {layer.name}, without a geometry",
        )
    axes = ("lon", "lat") if _are_degrees(layer, flat, on) else ("x", "y", "z")
    columns |= {axis: len(titles) + offset for offset, axis in enumerate(axes)}
    table = from_columns(rows, columns, layer.name, delimiter, notes, header)
    if not is_drawn.all():  # a terminal without a name is still known by its row in the layer
        numbers = np.flatnonzero(is_drawn) + 1
        table = replace(
            table, names=[name or str(row) for name, row in zip(table.names, numbers, strict=True)]
        )
        shapes = None if shapes is None else shapes[is_drawn]
    if layer.lost_attributes:
        refusal = (
            f"{layer.name} lacks {layer.lost_attributes}, which would hold any masses; copy that beside it "
            "or, if each terminal sends one unit, give --mass none"
        )
        table = replace(table, other_masses=OtherMasses(refusal, at_any_price=True))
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


def _are_degrees(layer: Layer, flat: bool, on: object) -> bool:
    if layer.crs is not None:
        return False  # the system decides
    if isinstance(on, str) and on.partition(":")[0].strip().lower() == "sphere" and flat:
        return True
    return {"lat", "lon"} <= set(map(role, layer.columns)) and layer.could_be_degrees()
