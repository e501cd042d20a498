"""Results on rasters and polygons, built by hand, for the tests of maps and pages."""

import numpy as np
from made_results import make_result

from steinerx._model.features import features_from

EARTH = 6371.0


def on_raster(places, transform, *, costs=None, heights=None, radius=0.0, features=None, **changes):
    """A route through the places, which with a radius are longitudes and latitudes."""
    points = np.array(places, dtype=float)
    if radius:
        points = on_earth(points)
    elif heights is not None:
        points = np.pad(points, ((0, 0), (0, 1)))
    evidence = {"raster_transform": np.array(transform, dtype=float), "raster_radius": np.array(radius)}
    evidence |= {
        "origin": np.zeros(points.shape[1]),
        "scale": np.array(1.0),
        "raster_open": np.zeros(4, bool),
    }
    arrays = {"raster_costs": costs, "raster_heights": heights}
    evidence |= {name: np.asarray(array, dtype=float) for name, array in arrays.items() if array is not None}
    evidence |= features.evidence() if features else {}
    edges = np.arange(len(points) - 1)[:, None] + [0, 1]
    changes |= {"kind": "raster", "evidence": evidence, "geographic": bool(radius)}
    return make_result(points, edges, np.ones(len(edges)), [0, len(edges)], **changes)


def on_earth(places):
    lon, lat = np.radians(places).T
    return EARTH * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def among(polygons, lines=(), **changes):
    """A route from (10, 0) to (20, 10) in the plane. The shapes are local: it runs from (0, 0) to (1, 1)."""
    evidence = features_from(polygons, lines).evidence()
    evidence |= {"scale": np.array(10.0), "origin": np.array([10.0, 0]), "body_points": np.zeros((0, 2))}
    return make_result(
        [(10, 0), (20, 10)], [(0, 1)], [1], [0, 1], kind="weighted", evidence=evidence, **changes
    )


def largest_raster():
    """5 million pixels of noise in both costs and heights, which no format compresses, and 50,000 edges."""
    random = np.random.default_rng(0)
    share = np.linspace(0, 1, 50_001)
    route = np.column_stack([9000 + 45_000 * share, 33_000 + 20_000 * np.sin(9 * share)])
    costs, heights = np.exp(random.uniform(0, 5, (2240, 2240))), random.uniform(0, 50, (2241, 2241))
    return on_raster(route, (30, 0, 0, 0, -30, 67_200), costs=costs, heights=heights)
