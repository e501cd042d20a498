"""Where the points of a network lie on a map."""

from typing import Any

import numpy as np

from .._base.types import Floats
from .._certificate.lattice import Lattice
from .._model.diagram import is_flat, is_map, lon_lat
from .._model.record import Record

_METRES_PER_KM = 1000.0
_ROUNDING = 1e-9  # degrees: a shape that is so little beyond the antimeridian only touches it


def is_on_terrain(result: Record) -> bool:
    return "raster_heights" in result._evidence


def has_map(result: Record) -> bool:
    """Whether a GIS can show the network."""
    return is_map(result) or is_on_terrain(result) or result.crs is not None


def places_on_map(result: Record) -> dict[int, Any]:
    """The shapely geometry of each row that is a line or a polygon, in x and y or in degrees."""
    evidence = result._evidence
    if "places_points" not in evidence:
        return {}
    from .._model.places import stated_shapes

    if "raster_transform" in evidence:
        lattice, transform = Lattice(evidence), evidence["raster_transform"].reshape(2, 3)
        points = evidence["places_points"] / lattice.step @ transform[:, :2].T + transform[:, 2]
    else:
        points = evidence["places_points"] * evidence["scale"] + evidence["origin"]
    shapes = stated_shapes(evidence | {"places_points": points})
    return {row: _wrapped(shape) for row, shape in shapes.items()} if result.geographic else shapes


def _wrapped(shape: Any) -> Any:
    """With longitudes within [-180, 180], and cut where it crosses the antimeridian."""
    import shapely

    pieces = []
    for part in shapely.get_parts(shape):
        west, _, east, _ = part.bounds
        first, last = (round(longitude / 360) for longitude in (west + _ROUNDING, east - _ROUNDING))
        for turn in range(first, max(first, last) + 1):
            moved = shapely.transform(part, lambda points, turn=turn: points - (360 * turn, 0))
            cut = shapely.get_parts(moved & shapely.box(-180, -91, 180, 91) if first < last else moved)
            pieces += list(cut[shapely.get_dimensions(cut) == shapely.get_dimensions(part)])
    if len(pieces) == 1:
        return pieces[0]
    whole = {(1,): shapely.MultiLineString, (2,): shapely.MultiPolygon}
    return whole.get(tuple(np.unique(shapely.get_dimensions(pieces))), shapely.GeometryCollection)(pieces)


def on_map(result: Record, points: Floats) -> Floats:
    """x and y, or longitude and latitude, and then a height unless the problem is flat.

    Above the Earth's sphere, whose radius is in km, heights are in metres.
    """
    if not result.geographic:
        return points if is_on_terrain(result) or not is_flat(result) else points[:, :2]
    if not is_on_terrain(result):
        return lon_lat(points)
    heights = np.linalg.norm(points, axis=1) - result._evidence["raster_radius"]
    return np.column_stack([lon_lat(points), heights * _METRES_PER_KM])
