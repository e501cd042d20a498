"""Terminals as GeoJSON points, with ``name``, ``mass`` and ``pair`` among their properties."""

import json
import os
import re
from collections.abc import Iterator
from typing import Any

from ..._errors import InputError
from ..text import decode
from .grid import from_columns
from .header import role
from .model import MAX_TERMINALS, Row, Table, check_count

_PROPERTIES = ("name", "mass", "pair")


def read_geojson(content: bytes, source: str, on: object) -> Table:
    """Positions are x and y, as those of a GeoJSON region are, unless something marks them as degrees."""
    text, _ = decode(content, source)
    rows: list[Row] = []
    titles: set[str | None] = set()
    try:
        document = json.loads(text)
        for place, position, properties in _points(document, "point", {}, source):
            place = f"point {len(rows) + 1}" if place == "point" else place
            if not isinstance(position, list) or len(position) < 2:
                raise InputError(f"{source}, {place}: give 2 or 3 numbers as coordinates")
            # A plain title wins over a variation of it.
            keys = sorted(properties, key=lambda key: key.lower() in _PROPERTIES)
            values = {role(key): properties[key] for key in keys}
            titles.update(values)
            rows.append(Row(place, [*map(values.get, _PROPERTIES), *position[:3]]))
            if len(rows) > MAX_TERMINALS:
                break
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}: not valid JSON ({error.msg}); check that it is whole GeoJSON"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} is not GeoJSON: it nests too deeply, or a number is too long") from None
    check_count(len(rows), source)
    columns = {title: column for column, title in enumerate(_PROPERTIES)}
    flat = all(row.cell(5) is None for row in rows)
    declared = bool(re.search(r"CRS:?84|\b4326\b", str(document.get("crs")))) or {"lat", "lon"} <= titles
    on_sphere = isinstance(on, str) and on.partition(":")[0].strip().lower() == "sphere"
    in_region = isinstance(on, str | os.PathLike) and os.fsdecode(on).lower().endswith("json")
    if (on_sphere and flat) or (declared and (on is None or on_sphere or in_region)):
        return from_columns(rows, columns | {"lon": 3, "lat": 4}, source)
    note = "took the positions as lengths; for longitude and latitude, solve on sphere:6371"
    notes = (note,) if on is None and flat else ()
    return from_columns(rows, columns | {"x": 3, "y": 4, "z": 5}, source, notes=notes)


def _points(
    node: Any, place: str, properties: dict[str, Any], source: str
) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """Each position under a node, with its place in the file and its properties."""
    where = source if place == "point" else f"{source}, {place}"
    match node:
        case {"type": "FeatureCollection", "features": list(features)}:
            for number, feature in enumerate(features, 1):
                yield from _points(feature, f"feature {number}", {}, source)
        case {"type": "Feature", "geometry": dict(geometry)}:
            given = node.get("properties")
            yield from _points(geometry, place, given if isinstance(given, dict) else {}, source)
        case {"type": "GeometryCollection", "geometries": list(geometries)}:
            for geometry in geometries:
                yield from _points(geometry, place, properties, source)
        case {"type": "Point", "coordinates": position}:
            yield place, position, properties
        case {"type": "MultiPoint", "coordinates": list(positions)}:
            for position in positions:
                yield place, position, properties
        case {"type": "Polygon" | "MultiPolygon" | "LineString" | "MultiLineString" as kind}:
            raise InputError(f"{where} is a {kind}, but terminals are points; give a region as the domain")
        case _:
            raise InputError(f"{where} holds no GeoJSON point; give a FeatureCollection of Point features")
