"""Where the points of a network lie on a map."""

import numpy as np

from .._base.types import Floats
from .._model.diagram import is_flat, is_map, lon_lat
from .._model.record import Record

_METRES_PER_KM = 1000.0


def is_on_terrain(result: Record) -> bool:
    return "raster_heights" in result._evidence


def has_map(result: Record) -> bool:
    """Whether a GIS can show the network."""
    return is_map(result) or is_on_terrain(result) or result.crs is not None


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
