"""The network as GeoJSON: a line for each branch and a point for each terminal."""

import json
from itertools import pairwise
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from .._base.files import MARK
from .._base.types import Floats
from .._model.diagram import is_flat, lon_lat, make_diagram
from .._read.systems import WGS84

if TYPE_CHECKING:
    from .._result import Result

# Within this many degrees of a pole or of the antimeridian, a longitude or its sign is only rounding.
_ROUNDING = 1e-9


def write_geojson(result: "Result", file: BinaryIO) -> None:
    collection: dict[str, Any] = {"type": "FeatureCollection", "comment": MARK}
    if result.crs not in (None, WGS84):  # without the member, a GIS takes the numbers for WGS 84
        collection["crs"] = {"type": "name", "properties": {"name": _crs_name(result.crs)}}
    collection["features"] = map_features(result)
    # The escape means the same in JSON, and keeps a name from ending a script that embeds the file.
    file.write(json.dumps(collection, allow_nan=False).replace("<", "\\u003c").encode() + b"\n")


def _crs_name(crs: str) -> str:
    authority, _, code = crs.partition(":")
    return crs if "[" in crs else f"urn:ogc:def:crs:{authority}::{code}"


def map_features(result: "Result") -> list[dict[str, Any]]:
    """The branches and the terminals as GeoJSON features, with heights unless the problem is flat."""
    diagram = make_diagram(result)
    points = (
        lon_lat(diagram.points) if result.geographic else diagram.points[:, : 2 if is_flat(result) else 3]
    )
    names = diagram.node_names()
    features = []
    for chain in diagram.chains():
        nodes = diagram.nodes_along(chain)
        parts = _cut_at_antimeridian(points[nodes]) if result.geographic else [points[nodes].tolist()]
        flow, length = float(diagram.flow[chain[0]]), float(diagram.lengths[chain].sum())
        properties = {
            "from_name": names.get(int(nodes[0])),
            "to_name": names.get(int(nodes[-1])),
            "flow": flow,
            "length": length,
            "cost": flow**result.alpha * length,
        }
        kind, coordinates = ("LineString", parts[0]) if len(parts) == 1 else ("MultiLineString", parts)
        features.append(_feature(kind, coordinates, properties))
    for node, name, mass in zip(diagram.terminals, diagram.names, diagram.supply.tolist(), strict=True):
        features.append(_feature("Point", points[node].tolist(), {"name": name, "mass": mass}))
    return features


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }


def _cut_at_antimeridian(line: Floats) -> list[list[list[float]]]:
    """The line in parts that each stay within [-180, 180], so that no map draws it round the world."""
    parts: list[list[list[float]]] = []
    for start, end in pairwise(line.tolist()):
        for piece in _pieces(*start, *end):
            if parts and parts[-1][-1] == piece[0]:
                parts[-1].append(piece[1])
            else:
                parts.append(piece)
    return parts


def _pieces(lon0: float, lat0: float, lon1: float, lat1: float) -> list[list[list[float]]]:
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
        return [[[lon0, lat0], [lon1, lat1]]]
    side = float(np.copysign(180, lon0))
    lat = lat0 + (lat1 - lat0) * (side - lon0) / (lon1 + 2 * side - lon0)
    return [[[lon0, lat0], [side, lat]], [[-side, lat], [lon1, lat1]]]
