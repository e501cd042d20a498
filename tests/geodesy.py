"""True lengths by pyproj's geodesics, which steinerx does not use."""

import numpy as np
from pyproj import CRS, Transformer

RADIUS = 6371.0088  # km: that of the sphere on which a result in degrees has its points


def geodesics(crs, starts, ends):
    """In metres, on the system's own ellipsoid."""
    own = CRS(crs)
    inverse = Transformer.from_crs(own, own.geodetic_crs, always_xy=True)
    first, second = (inverse.transform(*np.reshape(points, (-1, 2)).T.tolist()) for points in (starts, ends))
    return np.array(own.get_geod().inv(*first, *second)[2])


def per_unit(crs):
    """The metres in a unit of a result's lengths."""
    return 1000.0 if CRS(crs).is_geographic else CRS(crs).axis_info[0].unit_conversion_factor


def degrees_of(points, west=-180):
    """The longitude, the latitude and the height in metres of a result's points."""
    x, y, z = points.T
    longitude = (np.degrees(np.arctan2(y, x)) - west) % 360 + west
    height = 1000 * (np.linalg.norm(points, axis=1) - RADIUS)
    return np.c_[longitude, np.degrees(np.arctan2(z, np.hypot(x, y))), height]


def true_cost(result):
    """Of a network on level ground of cost 1."""
    network, crs = result.network, result.crs or "EPSG:4326"
    points = degrees_of(network.points)[:, :2] if result.geographic else network.points[:, :2]
    lengths = geodesics(crs, *points[network.edges.T]) / per_unit(crs)
    return network.flow**result.alpha @ lengths
