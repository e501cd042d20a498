"""GeoJSON, read without GDAL, which takes every file that declares no system for degrees."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._base.types import Floats
from ..systems import declared_system
from ..text import decode
from .model import Layer, feature_places, geometry_array


def read_geojson(content: bytes, name: str) -> Layer:
    text, _ = decode(content, name)
    try:
        document = json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: not valid JSON ({error.msg}); check that it is whole GeoJSON"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{name} is not GeoJSON: it nests too deeply, or a number is too long") from None
    return from_document(document, name)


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
        except (TypeError, ValueError, KeyError, AttributeError, OverflowError, RecursionError):
            raise InputError(
                f"{name}, {place} is not GeoJSON: a geometry needs a type, and [x, y] points as coordinates"
            ) from None
        properties = feature.get("properties")
        records.append(properties if isinstance(properties, Mapping) else {})
        declarations += [feature.get("crs"), node and node.get("crs")]  # PostGIS puts it in each geometry
    titles = dict.fromkeys(title for record in records for title in record)
    columns = {title: [record.get(title) for record in records] for title in titles}
    crs, notes = _system(declarations, name)
    return Layer(geometry_array(geometries), columns, places, name, "GeoJSON", crs, notes)


def _kind(node: Any) -> str:
    return node["type"].strip().lower()


def _geometry(node: Any, where: str) -> Any:
    kind = _kind(node)
    if kind == "geometrycollection":
        return shapely.GeometryCollection([_geometry(member, where) for member in node["geometries"]])
    coordinates = node["coordinates"]
    match kind:
        case "point":
            return _point(coordinates, where)
        case "multipoint":
            return shapely.MultiPoint([_point(position, where) for position in coordinates])
        case "linestring":
            return _line(coordinates, where)
        case "multilinestring":
            return shapely.MultiLineString([_line(line, where) for line in coordinates if line])
        case "polygon":
            return _polygon(coordinates, where)
        case "multipolygon":
            return shapely.MultiPolygon([_polygon(rings, where) for rings in coordinates])
    raise ValueError(kind)


def _point(position: Any, where: str) -> Any:
    if not isinstance(position, list | tuple) or len(position) < 2 or bool in map(type, position):
        raise InputError(f"{where}: give 2 or 3 numbers as coordinates")
    return shapely.Point([float(value) for value in position[: 2 if position[-1] is None else 3]])


def _vertices(positions: Any, where: str) -> Floats:
    points = np.array([(x, y) for x, y, *_ in positions], dtype=np.float64).reshape(-1, 2)
    if not np.isfinite(points).all():
        raise InputError(f"{where} has a coordinate that is not a finite number; correct it")
    return points


def _line(positions: Any, where: str) -> Any:
    if len(positions) == 1:
        raise InputError(f"{where} has a line of one point; complete or remove it")
    return shapely.LineString(_vertices(positions, where))


def _polygon(rings: Any, where: str) -> Any:
    corners = [_vertices(ring, where) for ring in rings]
    for number, ring in enumerate(corners, 1):
        if len(ring) < 3:
            raise InputError(f"{where}, ring {number} has fewer than three corners; complete or remove it")
    return shapely.Polygon(corners[0], corners[1:]) if corners else shapely.Polygon()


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
