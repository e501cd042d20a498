"""True lengths: the ellipsoid of a coordinate system, and how its map distorts it."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._certificate.ground.ellipsoid import Ellipsoid
from ..._certificate.ground.metric import eigenvalues
from ..._model.options import Options
from ..._model.problem import Problem
from ..._read.problem import bring_terminals
from ..._read.systems import WGS84, system_name, unit_in_metres
from ..terminals import on_unit_sphere

EARTH_RADIUS = 6371.0088  # the mean radius, in km
MOST_DISTORTION = 1e-3  # up to this, lengths on the map serve for the true ones


def ellipsoid_of(crs: str | None, lengths: str = "true") -> Ellipsoid:
    """In km, for a system in degrees. The lengths on a map in degrees are those on the mean sphere."""
    major, minor = (6378.137, 6356.752314245179) if crs in (None, WGS84) else _axes(crs) / 1000
    ellipsoid = Ellipsoid(float(major), float(minor))
    return ellipsoid if lengths == "true" else Ellipsoid(mean_radius(ellipsoid), mean_radius(ellipsoid))


def mean_radius(ellipsoid: Ellipsoid) -> float:
    """Of the sphere on which a result in degrees has its points. It is one for all datums of the Earth."""
    radius = (2 * ellipsoid.major + ellipsoid.minor) / 3
    return EARTH_RADIUS if abs(radius / EARTH_RADIUS - 1) < 0.003 else radius


def _axes(crs: Any) -> Floats:
    from pyproj import CRS

    ellipsoid = CRS.from_user_input(crs).ellipsoid
    assert ellipsoid is not None
    return np.array([ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre])


class Projection:
    """A map, and the ellipsoid of its own datum. Lengths are in the map's unit, and NaN is off the map."""

    def __init__(self, crs: str) -> None:
        from pyproj import CRS, Transformer

        self._crs = own = CRS.from_user_input(crs)
        assert own.geodetic_crs is not None
        self.name, self.ellipsoid = system_name(crs), Ellipsoid(*(_axes(own) / unit_in_metres(crs)).tolist())
        self._inverse = Transformer.from_crs(own, own.geodetic_crs, always_xy=True)
        self._degrees = np.degrees(own.geodetic_crs.axis_info[0].unit_conversion_factor)

    def degrees(self, points: Floats) -> Floats:
        """Longitudes, from the system's own meridian, and latitudes."""
        angles = np.stack(self._inverse.transform(points[..., :1], points[..., 1:2]), axis=-2)[..., 0]
        return np.where(np.isfinite(angles), angles * self._degrees, np.nan)

    def positions(self, points: Floats) -> Floats:
        """Where points of the map lie in space."""
        normals = on_unit_sphere(self.degrees(points).reshape(-1, 2))
        return self.ellipsoid.positions(normals).reshape(*points.shape[:-1], 3)

    def grams(self, points: Floats) -> Floats:
        """The entries (xx, xy, yy) of the matrix that gives the square of a step's true length."""
        step = 1e-4 * self.ellipsoid.major  # far above a projection's rounding, and far below its curvature
        ends = self.positions(points[..., None, :2] + step / 2 * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]))
        slopes = (ends[..., :2, :] - ends[..., 2:, :]) / step
        return (slopes[..., (0, 0, 1), :] * slopes[..., (0, 1, 1), :]).sum(axis=-1)

    def local_map(self, centre: Floats) -> str:
        """The orthographic system about this point, with the same datum and unit. It lengthens no step."""
        from pyproj import CRS
        from pyproj.crs.coordinate_operation import OrthographicConversion

        own, (longitude, latitude) = self._crs.to_json_dict(), self.degrees(centre).round(4)
        own = own.get("source_crs", own)
        unit = own["coordinate_system"]["axis"][0]["unit"]
        ways = ("east", "north")
        axes = [{"name": way, "abbreviation": way[0], "direction": way, "unit": unit} for way in ways]
        local = {
            "type": "ProjectedCRS",
            "name": f"orthographic about {longitude:g}, {latitude:g}",
            "base_crs": own["base_crs"],
            "conversion": OrthographicConversion(latitude, longitude).to_json_dict(),
            "coordinate_system": {"subtype": "Cartesian", "axis": axes},
        }
        return CRS.from_json_dict(local).to_wkt()

    def distortion(self, points: Floats) -> float:
        """The largest share by which the map and the truth differ, in the box round the points."""
        x, y = np.linspace(points[:, :2].min(axis=0), points[:, :2].max(axis=0), 9).T
        return distortion_of(self.grams(np.stack(np.meshgrid(x, y), axis=2)))


@lru_cache(maxsize=8)
def projection_of(crs: str) -> Projection:
    return Projection(crs)


def distortion_of(grams: Floats) -> float:
    """Infinite if a part is off the map."""
    stretches = np.sqrt(np.abs(eigenvalues(grams)))
    return float(np.nan_to_num(np.abs(stretches - 1), nan=np.inf).max())


def on_its_map(problem: Problem, options: Options, others: Any = ()) -> Problem | None:
    """The problem with a note, if lengths on its map serve round its terminals and these other geometries."""
    if problem.geographic:
        return None
    if problem.crs is None or options.lengths == "map":
        return problem
    shapes = [*others, *([] if problem.shapes is None else problem.shapes)]
    points = np.vstack([problem.points[:, :2], shapely.get_coordinates(np.array(shapes, dtype=object))])
    distortion = projection_of(problem.crs).distortion(points)
    return noted(problem, map_note(distortion)) if distortion <= MOST_DISTORTION else None


def on_a_true_map(problem: Problem, options: Options) -> Problem:
    """For terminals in space or on a mesh: on their own map if that serves, or else on a local one."""
    if flat := on_its_map(problem, options) or on_a_local_map(problem, options):
        return flat
    raise InputError(
        f"{system_name(str(problem.crs))} distorts lengths, and in space or on a mesh no flat map is true "
        "so far; give the terrain as a raster, or terminals without z, or --lengths map for those on the map"
    )


def on_a_local_map(problem: Problem, options: Options) -> Problem | None:
    """The problem in the orthographic system about its terminals, if the lengths on that map serve."""
    assert problem.crs is not None
    centre = (problem.points[:, :2].min(axis=0) + problem.points[:, :2].max(axis=0)) / 2
    projection = projection_of(problem.crs)
    if not np.ptp(projection.positions(problem.points), axis=0).max() < projection.ellipsoid.major / 4:
        return None  # some would be beyond its horizon, or nearly
    flat = on_its_map(bring_terminals(problem, projection.local_map(centre)), options)
    return flat and replace(flat, mesh_crs=problem.crs)


def noted(problem: Problem, *notes: str) -> Problem:
    return replace(problem, notes=(*problem.notes, *notes))


def map_note(distortion: float) -> str:
    return f"lengths are those on the map, which are within {max(distortion, 1e-4):.2%} of the true ones"


def true_note(projection: Projection) -> str:
    return f"lengths are the true ones on the ellipsoid, which the map in {projection.name} distorts"
