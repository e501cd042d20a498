"""Coordinate systems, as pyproj reads them.

A system is plain text: a code such as ``EPSG:25832``, or WKT where it has none. x is always to the
east and y to the north, whatever order the system's authority gives, as in every GIS file.
"""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from .._base.errors import InputError, doubt
from .._base.types import Floats
from .._base.values import quote

WGS84 = "EPSG:4326"
PLAIN = "none"  # lengths that have no place on the Earth
MOST_DISTORTION = 0.01
EARTH_RADII = (6350, 6400)  # km: every radius that is given for the Earth
_BEYOND_USE = 3.0  # degrees: a zone's system is often used for a whole country
_PROBE = 100.0  # metres: far above the rounding of a projection, and far below its curvature


def given_system(value: Any) -> str | None:
    """The system in the option ``crs``: None if there is none, and `PLAIN` for plain lengths."""
    if value is None:
        return None
    if (system := parse_system(value)) is None:
        raise InputError(
            f"crs {quote(value)} is no known system of map coordinates; "
            "give a code such as EPSG:4326, or none for plain lengths"
        )
    return system


def declared_system(value: Any, name: str) -> tuple[str | None, tuple[str, ...]]:
    """The system that the input ``name`` declares, and a warning if it cannot be understood."""
    if value is None or value == "":
        return None, ()
    if (system := parse_system(value)) is None:
        return None, (doubt(f"ignored the unknown system {quote(value)} of {name}; name it with --crs"),)
    # A GeoPackage must name a system, and has these two for data without one.
    if re.search(r'"Undefined (?:geographic|Cartesian) SRS"', str(value), re.IGNORECASE):
        return None, ()
    return system, ()


def parse_system(value: Any) -> str | None:
    """The horizontal system in a code, a URN, WKT, a PROJ string or a library's object, or else None."""
    if isinstance(value, str):
        value = value.strip()
        if value.lower() == PLAIN:
            return PLAIN
        if value.upper() in ("CRS84", "CRS:84"):
            return WGS84
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    try:
        with _offline():
            crs = CRS.from_user_input(value)
            if _is_loose_match(value, crs.name):
                return None
            if crs.is_engineering or crs.is_geocentric:
                return PLAIN
            if not (crs.is_geographic or crs.is_projected):
                return None
            crs = crs.to_2d()
            if crs.equals(WGS84, ignore_axis_order=True):
                return WGS84
            code = crs.to_authority(min_confidence=100)
            return ":".join(code) if code else crs.to_wkt()
    except (ProjError, TypeError, ValueError):
        return None


def _is_loose_match(value: Any, name: str) -> bool:
    """PROJ takes any word for part of a name, so that "foo" would be Amersfoort."""
    if not isinstance(value, str) or value.isdecimal() or re.search(r"[:=\[{]", value):
        return False
    return re.sub(r"\W", "", value).lower() != re.sub(r"\W", "", name).lower()


@contextmanager
def _offline() -> Iterator[None]:
    """PROJ fetches grids if the environment allows it. The caller's own setting is put back."""
    from pyproj import network

    enabled = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        network.set_network_enabled(enabled)


@lru_cache(maxsize=32)
def _crs(system: str) -> Any:
    from pyproj import CRS

    return CRS.from_user_input(system)


def is_geographic(system: str | None) -> bool:
    """Whether coordinates in the system are angles."""
    return system == WGS84 or (system not in (None, PLAIN) and _crs(system).is_geographic)


def working_system(system: str) -> str:
    """The system itself, or WGS 84 if its angles are not degrees from Greenwich and the equator."""
    if system == WGS84 or not is_geographic(system):
        return system
    crs = _crs(system)
    degrees = math.isclose(crs.axis_info[0].unit_conversion_factor, math.radians(1))
    return system if degrees and crs.prime_meridian.longitude == 0 and not crs.is_derived else WGS84


def unit_in_metres(system: str) -> float:
    """The length of a unit of the coordinates; for an angle, along the equator."""
    crs = _crs(system)
    factor = float(crs.axis_info[0].unit_conversion_factor)
    return factor * crs.ellipsoid.semi_major_metre if crs.is_geographic else factor


def vertical_unit(wkt: str) -> tuple[str, float] | None:
    """The name of the unit of heights and its length in metres, if the system has a third axis."""
    axes = [axis for axis in _crs(wkt).axis_info if axis.direction == "up"]
    return (axes[0].unit_name, float(axes[0].unit_conversion_factor)) if axes else None


def system_name(system: str) -> str:
    """The system in a few words, for messages."""
    if "[" not in system:
        return system
    crs = _crs(system)
    crs = crs.source_crs if crs.is_bound else crs
    if crs.name.lower() not in ("unknown", "unnamed"):  # as PROJ and GDAL call one made from parameters
        return quote(crs.name)
    projection = crs.coordinate_operation if crs.is_projected else None
    return f"an unnamed {quote(projection.method_name)} system" if projection else "an unnamed system"


def as_wkt(system: str) -> str:
    return _crs(system).to_wkt()


def could_be_degrees(points: Floats) -> bool:
    """Whether x and y are within the ranges of longitude and latitude."""
    return len(points) > 0 and bool((np.abs(points[:, :2]) <= (360, 90)).all())


def transform(points: Floats, source: str, target: str) -> Floats:
    """x and y in another system. A point that has no place in it becomes infinite."""
    if source == target:
        return points[:, :2]
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        with _offline():
            transformer = Transformer.from_crs(_crs(source), _crs(target), always_xy=True)
            x, y = points[:, :2].T if len(points) > 1 else points[:, :2].T.tolist()  # lest it be a scalar
            return np.column_stack(transformer.transform(x, y))
    except ProjError:
        raise InputError(
            f"no conversion from {system_name(source)} to {system_name(target)} is known; "
            "give all inputs in one system"
        ) from None


def distortion(points: Floats, system: str) -> tuple[str, ...]:
    """A warning if lengths at the points differ by over 1% from those on the Earth, in any direction."""
    if is_geographic(system):
        return _other_planet(system)
    if _are_degrees(points, system):
        return (
            doubt(
                f"the terminals lie outside the area of {system_name(system)}, but inside it if they are "
                "degrees; if they are, declare EPSG:4326, and not the system that they should be brought into"
            ),
        )
    from pyproj import Geod

    angles = np.linspace(0, np.pi, 16, endpoint=False)
    steps = np.c_[np.cos(angles), np.sin(angles)] * _PROBE / unit_in_metres(system)
    starts = np.repeat(points[:, :2], len(steps), axis=0)
    ends = starts + np.tile(steps, (len(points), 1))
    try:
        starts, ends = np.split(transform(np.vstack([starts, ends]), system, WGS84), 2)
    except InputError:  # a map of another planet
        return ()
    on_earth = np.asarray(Geod(ellps="WGS84").inv(*starts.T, *ends.T)[2])
    if not (on_earth > 0).all():
        return (doubt(f"the terminals lie outside the map of {system_name(system)}; check the system"),)
    excess = _PROBE / on_earth - 1
    worst = excess[np.abs(excess).argmax()]
    if abs(worst) <= MOST_DISTORTION:
        return ()
    return (
        doubt(
            f"{system_name(system)} distorts lengths at the terminals, which are up to {abs(worst):.1%} too "
            f"{'long' if worst > 0 else 'short'}; reproject the inputs to a local system, such as a UTM zone"
        ),
    )


def _other_planet(system: str) -> tuple[str, ...]:
    if system == WGS84:
        return ()
    radius = _crs(system).ellipsoid.semi_major_metre / 1000
    if EARTH_RADII[0] < radius < EARTH_RADII[1]:
        return ()
    return (
        doubt(
            f"{system_name(system)} is for a body of radius {radius:g} km, but lengths are measured on the "
            f"Earth; project the inputs or, for points alone, give --on sphere:{radius:g}"
        ),
    )


def _are_degrees(points: Floats, system: str) -> bool:
    """Whether a projected system was assigned to longitudes and latitudes, which were not converted."""
    area = _crs(system).area_of_use
    if area is None or not could_be_degrees(points):
        return False

    def in_area(degrees: Floats, margin: float) -> bool:
        longitude, latitude = degrees[:, :2].T
        width = (area.east - area.west) % 360 or 360
        with np.errstate(invalid="ignore"):
            inside = (longitude - area.west + margin) % 360 <= width + 2 * margin
        return bool((inside & (area.south - margin <= latitude) & (latitude <= area.north + margin)).all())

    return in_area(points, _BEYOND_USE) and not in_area(transform(points, system, WGS84), 0)
