"""The network as GeoJSON: a line for each branch, a point for each terminal, and the shape of each place."""

import json
from itertools import pairwise
from typing import Any, BinaryIO

import numpy as np
import shapely

from .._base.files import MARK
from .._base.types import Floats
from .._model.diagram import make_diagram
from .._model.record import Record
from .._read.systems import WGS84
from .places import on_map, places_on_map

# Within this many degrees of a pole or of the antimeridian, a longitude or its sign is only rounding.
_ROUNDING = 1e-9
# An engineering system has no place on the Earth.
_PLAIN_LENGTHS = 'LOCAL_CS["Plain lengths",UNIT["unknown",1],AXIS["X",EAST],AXIS["Y",NORTH]]'


def write_geojson(result: Record, file: BinaryIO) -> None:
    collection: dict[str, Any] = {"type": "FeatureCollection", "comment": MARK}
    crs = result.crs or (WGS84 if result.geographic else _PLAIN_LENGTHS)
    if crs != WGS84:  # without the member, a GIS takes the numbers for WGS 84
        collection["crs"] = {"type": "name", "properties": {"name": _crs_name(crs)}}
    collection["features"] = map_features(result)
    # The escape means the same in JSON, and keeps a name from ending a script that embeds the file.
    file.write(json.dumps(collection, allow_nan=False).replace("<", "\\u003c").encode() + b"\n")


def _crs_name(crs: str) -> str:
    authority, _, code = crs.partition(":")
    return crs if "[" in crs else f"urn:ogc:def:crs:{authority}::{code}"


def map_features(result: Record) -> list[dict[str, Any]]:
    """The branches and the terminals as GeoJSON features, with heights unless the problem is flat."""
    diagram = make_diagram(result)
    points = on_map(result, diagram.points)
    names = diagram.port_names()
    features = []
    for chain in diagram.chains():
        nodes = diagram.nodes_along(chain)
        parts = _cut_at_antimeridian(points[nodes]) if result.geographic else [points[nodes].tolist()]
        properties = {
            "from_name": names.get(int(nodes[0])),
            "to_name": names.get(int(nodes[-1])),
            "flow": float(diagram.flow[chain[0]]),
            "length": float(diagram.lengths[chain].sum()),
            "cost": float(diagram.costs[chain].sum()),
        }
        if result.network.sizes is not None:
            properties["size"] = result.network.sizes[chain[0]]
        kind, coordinates = ("LineString", parts[0]) if len(parts) == 1 else ("MultiLineString", parts)
        features.append(_feature(kind, coordinates, properties))
    for node, name, mass in zip(diagram.terminals, diagram.names, diagram.supply.tolist(), strict=True):
        features.append(_feature("Point", points[node].tolist(), {"name": name, "mass": mass}))
    for row, shape in places_on_map(result).items():
        properties = {
            "name": diagram.names[row],
            "mass": float(diagram.supply[row]),
            "cost": 0.0,
            "place": True,
        }
        outline = shapely.orient_polygons(shape)  # anticlockwise, and holes clockwise, as RFC 7946 asks
        features.append({"type": "Feature", "geometry": outline.__geo_interface__, "properties": properties})
    return features


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }


def _cut_at_antimeridian(line: Floats) -> list[list[list[float]]]:
    """The line in parts that each stay within [-180, 180], so that no map draws it round the world."""
    is_clear = (np.abs(line[:, :2]) <= (180 - _ROUNDING, 90 - _ROUNDING)).all()
    if is_clear and (np.abs(np.diff(line[:, 0])) <= 180).all():
        return [line.tolist()]
    parts: list[list[list[float]]] = []
    for start, end in pairwise(line.tolist()):
        for piece in _pieces(start, end):
            if parts and parts[-1][-1] == piece[0]:
                parts[-1].append(piece[1])
            else:
                parts.append(piece)
    return parts


def _pieces(start: list[float], end: list[float]) -> list[list[list[float]]]:
    """A segment as one piece, or as two that meet at the antimeridian. Its ends may have heights."""
    (lon0, lat0), (lon1, lat1) = start[:2], end[:2]
    if abs(lat0) > 90 - _ROUNDING:
        lon0 = lon1
    elif abs(lat1) > 90 - _ROUNDING:
        lon1 = lon0
    if abs(lon0) > 180 - _ROUNDING and abs(lon1) > 180 - _ROUNDING:
        lon0 = lon1 = 180.0
    elif abs(lon0) > 180 - _ROUNDING:
        lon0 = float(np.copysign(180, lon1))
    elif abs(lon1) > 180 - _ROUNDING:
        lon1 = float(np.copysign(180, lon0))
    if abs(lon1 - lon0) <= 180:
        return [[[lon0, *start[1:]], [lon1, *end[1:]]]]
    side = float(np.copysign(180, lon0))
    share = (side - lon0) / (lon1 + 2 * side - lon0)
    crossing = [first + (last - first) * share for first, last in zip(start[1:], end[1:], strict=True)]
    return [[[lon0, *start[1:]], [side, *crossing]], [[-side, *crossing], [lon1, *end[1:]]]]
