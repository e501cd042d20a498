"""Where the points of a network lie on a map."""

from typing import Any

import numpy as np

from .._base.types import Floats
from .._certificate.ground.lattice import Lattice
from .._certificate.values import Places, Raster
from .._model.diagram import is_flat, is_map, lon_lat
from .._model.record import Record

_METRES_PER_KM = 1000.0
_ROUNDING = 1e-9  # degrees: a shape that is so little beyond the antimeridian only touches it


def is_on_terrain(result: Record) -> bool:
    return _terrain(result) is not None


def _terrain(result: Record) -> Raster | None:
    raster = result._stated(Raster)
    return raster if raster and raster.heights is not None else None


def has_map(result: Record) -> bool:
    """Whether a GIS can show the network."""
    return is_map(result) or is_on_terrain(result) or result.crs is not None


def places_on_map(result: Record) -> dict[int, Any]:
    """The shapely geometry of each row that is a line or a polygon, in x and y or in degrees."""
    if not (places := result._stated(Places)) or not (domain := result._domain):
        return {}
    from .._model.places import stated_shapes

    points = (
        Lattice(domain).on_map(places.points)
        if domain.raster
        else places.points * domain.scale + domain.origin
    )
    shapes = stated_shapes(places, points)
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
    if not (terrain := _terrain(result)):
        return lon_lat(points)
    heights = np.linalg.norm(points, axis=1) - terrain.radius
    return np.column_stack([lon_lat(points), heights * _METRES_PER_KM])
