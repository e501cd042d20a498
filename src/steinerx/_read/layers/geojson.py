"""GeoJSON, read without GDAL, which takes every file that declares no system for degrees."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from ..._base.errors import InputError
from ..systems import declared_system
from ..text import decode
from .model import Layer, feature_places, geometry_array


def read_geojson(content: bytes, name: str) -> Layer:
    text, _ = decode(content, name)
    try:
        documents = list(_documents(text))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: not valid JSON ({error.msg}); check that it is whole GeoJSON"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{name} is not GeoJSON: it nests too deeply, or a number is too long") from None
    sequence = {"type": "FeatureCollection", "features": documents}
    return from_document(documents[0] if len(documents) == 1 else sequence, name)


def _documents(text: str) -> Iterator[Any]:
    """The one document in a text, or the features of a sequence (RFC 8142)."""
    decoder, filled, end = json.JSONDecoder(strict=False), re.compile(r"\S"), 0
    while start := filled.search(text, end):
        document, end = decoder.raw_decode(text, start.start())
        yield document


def from_document(document: Any, name: str) -> Layer:
    """The features of a FeatureCollection, a Feature or a bare geometry."""
    try:
        features = list(document["features"]) if _kind(document) == "featurecollection" else [document]
    except (TypeError, KeyError, AttributeError):
        raise InputError(
            f"{name} is not GeoJSON: it holds no GeoJSON point, line or polygon; give a FeatureCollection"
        ) from None
    places = feature_places(len(features))
    geometries, records = [], []
    declarations = [document.get("crs")]
    for place, feature in zip(places, features, strict=True):
        try:
            node = feature.get("geometry") if _kind(feature) == "feature" else feature
            with np.errstate(invalid="ignore"):
                geometries.append(None if node is None else _geometry(node, f"{name}, {place}"))
        except InputError:
            raise
        except (
            TypeError,
            ValueError,
            LookupError,
            AttributeError,
            OverflowError,
            RecursionError,
            ShapelyError,
        ):
            raise InputError(
                f"{name}, {place} is not GeoJSON: a geometry needs a type, and [x, y] points as coordinates"
            ) from None
        properties = feature.get("properties")
        records.append(properties if isinstance(properties, Mapping) else {})
        declarations += [feature.get("crs"), node and node.get("crs")]  # PostGIS puts it in each geometry
    titles = dict.fromkeys(title for record in records for title in record)
    columns = {title: [record.get(title) for record in records] for title in titles}
    crs, notes = _system(declarations, name)
    layer = Layer(geometry_array(geometries), columns, places, name, "GeoJSON", crs, notes)
    drawn = [row for row in zip(places, records, geometries, strict=True) if row[2]]
    absent = {title: place for place, record, _ in drawn[::-1] for title in titles.keys() - record.keys()}
    return replace(layer, absent=absent)


def _kind(node: Any) -> str:
    return node["type"].strip().lower()


def _geometry(node: Any, where: str) -> Any:
    kind = _kind(node)
    if kind == "geometrycollection":
        return shapely.GeometryCollection([_geometry(member, where) for member in node["geometries"]])
    if kind.endswith("point"):
        positions = [node["coordinates"]] if kind == "point" else node["coordinates"]
        points = [_point(position, where) for position in positions]
        return points[0] if kind == "point" else shapely.MultiPoint(points)
    return shape({"type": kind, "coordinates": _in_plan(node["coordinates"], 4 if "polygon" in kind else 2)})


def _point(position: Any, where: str) -> Any:
    if not isinstance(position, list | tuple) or len(position) < 2 or bool in map(type, position):
        raise InputError(f"{where}: give 2 or 3 numbers as coordinates")
    return shapely.Point([float(value) for value in position[: 2 if position[-1] is None else 3]])


def _in_plan(coordinates: Any, least: int) -> list[Any]:
    """Without heights and empty parts. A line or a ring of too few corners repeats its first one."""
    parts = [part for part in coordinates if len(part)]
    if not parts or isinstance(parts[0][0], list | tuple):
        return [_in_plan(part, least) for part in parts]
    corners = [(float(x), float(y)) for x, y, *_ in parts]
    return corners + corners[:1] * (least - len(corners))


def _system(declarations: list[Any], name: str) -> tuple[str | None, tuple[str, ...]]:
    texts = dict.fromkeys(_system_text(declaration) for declaration in declarations if declaration)
    found = dict(declared_system(text, name) for text in texts)
    if len(found) > 1:
        raise InputError(f"{name} declares several coordinate systems; save all its features in one")
    return next(iter(found.items()), (None, ()))


def _system_text(declaration: Any) -> str:
    """What a ``crs`` member says, in the forms of 2008 and before. A link is never followed."""
    match declaration:
        case {"properties": {"name": text}} | {"properties": {"urn": text}}:
            return str(text)
        case {"properties": {"code": code}}:
            return str(code) if ":" in str(code) else f"{declaration.get('type', 'EPSG')}:{code}"
        case {"properties": {"href": str(link)}}:
            code = re.search(r"/(epsg|esri)/(?:0/)?(\d+)", link, re.IGNORECASE)
            return f"{code[1]}:{code[2]}" if code else link
    return declaration if isinstance(declaration, str) else json.dumps(declaration, default=str)
