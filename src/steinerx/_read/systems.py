"""Coordinate systems, as pyproj reads them.

A system is plain text: a code such as ``EPSG:25832``, or WKT where it has none. x is always to the
east and y to the north, whatever order the system's authority gives, as in every GIS file.
Readers pass on the whole system that a file declares. A run keeps its `map_system`.
"""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Bools, Floats
from .._base.values import quote

WGS84 = "EPSG:4326"
PLAIN = "none"  # lengths that have no place on the Earth
_BEYOND_USE = 3.0  # degrees: a zone's system is often used for a whole country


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
    """The system that the input ``name`` declares, and notes. One that is not known is refused."""
    if value is None or value == "":
        return None, ()
    if (system := parse_system(value)) is None:
        raise InputError(
            f"{name} declares the unknown system {quote(value)}, which may or may not be the one that --crs "
            "names; declare it by a code such as EPSG:25832, or remove the declaration to let --crs name it"
        )
    # A GeoPackage must name a system, and has these two for data without one.
    if re.search(r'"Undefined (?:geographic|Cartesian) SRS"', str(value), re.IGNORECASE):
        return None, ()
    return system, ()


def geojson_system(given: str | None) -> str:
    """The system of GeoJSON that names none and can be in degrees, beside the option ``crs``.

    RFC 7946 puts it in WGS 84. The option overrules that with other degrees or with plain lengths.
    """
    return given if given and (is_geographic(given) or not map_system(given)) else WGS84


def parse_system(value: Any) -> str | None:
    """The system in a code, a URN, WKT, a PROJ string or a library's object, or else None."""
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
            if crs.is_geocentric:
                return PLAIN
            return _as_text(crs) if crs.is_geographic or crs.is_projected or _is_local(crs) else None
    except (ProjError, TypeError, ValueError):
        return None


def map_system(system: str | None) -> str | None:
    """The system without its heights, or None if it has no place on a planet, as a site's own grid."""
    if system == WGS84:
        return system
    if system in (None, PLAIN) or _is_local(_crs(system)):
        return None
    return _as_text(_crs(system).to_2d()) if len(_crs(system).axis_info) > 2 else system


def _is_local(crs: Any) -> bool:
    return (crs.sub_crs_list or [crs])[0].is_engineering


def _as_text(crs: Any) -> str:
    if crs.equals(WGS84, ignore_axis_order=True):
        return WGS84
    code = crs.to_authority(min_confidence=100)
    return ":".join(code) if code else crs.to_wkt()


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


def local_unit(system: str | None) -> float | None:
    """The length of a unit in metres, if the system is a site's own grid and names one."""
    if system in (None, PLAIN) or map_system(system) or _crs(system).axis_info[0].unit_name == "unknown":
        return None
    return unit_in_metres(system)


def vertical_unit(system: str | None) -> tuple[str, float] | None:
    """The name of the unit of heights and its length in metres, if the system has a third axis."""
    if system in (None, PLAIN, WGS84):
        return None
    axes = [axis for axis in _crs(system).axis_info if axis.direction == "up"]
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


def datums_are_tied(source: str, target: str) -> bool:
    """Whether the shift between two systems' datums is known. Without it, PROJ takes it to be zero.

    That is right within metres for one ellipsoid, for those of satellites, and by custom for spheres.
    """
    shapes = [_crs(system).ellipsoid for system in (source, target)]
    axes = np.array([(shape.semi_major_metre, shape.semi_minor_metre) for shape in shapes])
    is_centred = (axes[:, 0] == axes[:, 1]) | (np.abs(axes - (6378137, 6356752.3)) < 1).all(axis=1)
    if is_centred.all() or np.abs(axes[0] - axes[1]).max() < 1:
        return True
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        with _offline():
            Transformer.from_crs(_crs(source), _crs(target), allow_ballpark=False)
    except ProjError:
        return False
    return True


def off_the_map(points: Floats, system: str) -> Bools:
    """Which points of a projection stand for no place on its planet."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    crs = _crs(system)
    with _offline(), suppress(ProjError):  # PROJ cannot undo every projection
        inverse = Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True, force_over=True)
        east, north = inverse.transform(points[:, 0].tolist(), points[:, 1].tolist())
        back = np.column_stack(inverse.transform(east, north, direction="INVERSE"))
        return ~(np.linalg.norm(back - points[:, :2], axis=1) * unit_in_metres(system) < 1000)
    return np.zeros(len(points), dtype=bool)


def are_unprojected(points: Floats, system: str) -> bool:
    """Whether a projected system was assigned to longitudes and latitudes, which were not converted."""
    area = _crs(system).area_of_use
    if area is None or is_geographic(system) or not could_be_degrees(points):
        return False

    def in_area(degrees: Floats, margin: float) -> bool:
        longitude, latitude = degrees[:, :2].T
        width = (area.east - area.west) % 360 or 360
        with np.errstate(invalid="ignore"):
            inside = (longitude - area.west + margin) % 360 <= width + 2 * margin
        return bool((inside & (area.south - margin <= latitude) & (latitude <= area.north + margin)).all())

    return in_area(points, _BEYOND_USE) and not in_area(transform(points, system, WGS84), 0)
