"""Polygons as people draw them, made valid where that leaves no doubt about what they cover."""

import math
from typing import Any

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._base.types import Floats, Ints

CUT_AT_ANTIMERIDIAN = "if it crosses the antimeridian, cut it there, or give longitudes from 0 to 360"


def valid_geometry(geometry: Any, where: str) -> Any:
    """The union of the parts, in which each polygon is its outline less its holes."""
    if not np.isfinite(shapely.get_coordinates(geometry)).all():
        raise InputError(f"{where} has a coordinate that is not a finite number; correct it")
    if geometry.is_valid:
        return geometry
    if hasattr(geometry, "geoms"):
        return shapely.union_all([valid_geometry(part, where) for part in geometry.geoms])
    if geometry.geom_type != "Polygon":
        return shapely.make_valid(geometry)  # a line of no length
    rings = enumerate(shapely.get_rings(geometry), 1)
    shell, *holes = (_filled(ring, f"{where}, ring {number}") for number, ring in rings)
    if shapely.covers(holes, shell).any():
        raise InputError(f"{where} has a hole that covers its outline; put the outer ring first")
    return shell.difference(shapely.union_all(holes))


def refuse_uncut(geometry: Any, where: str) -> None:
    """For an invalid geometry in degrees: a side that jumps round the Earth is the likely cause."""
    for ring in shapely.get_rings(shapely.get_parts(geometry)):
        spans = np.abs(np.diff(shapely.get_coordinates(ring)[:, 0]))
        if ((spans > 180) & (spans < 360)).any():
            raise InputError(
                f"{where} seems to cross the antimeridian; cut it there, or give longitudes from 0 to 360"
            )


def long_sides(geometries: Any) -> tuple[Ints, Floats]:
    """Each side over more than half a turn: its geometry's index, and its west and east longitude.

    A side round the whole Earth, or along a pole, leaves no doubt and does not count.
    """
    parts, rows = shapely.get_parts(geometries, return_index=True)
    rings, polygon = shapely.get_rings(parts, return_index=True)
    is_line = shapely.get_dimensions(parts) == 1
    points, curve = shapely.get_coordinates(np.append(rings, parts[is_line]), return_index=True)
    span, at_pole = np.abs(np.diff(points[:, 0])), np.abs(points[:, 1]) >= 90
    is_side = (curve[:-1] == curve[1:]) & ~(at_pole[:-1] & at_pole[1:])
    starts = np.flatnonzero(is_side & (span > 180) & (span < 360))
    rows = np.append(rows[polygon], rows[is_line])[curve[starts]]
    return rows, np.sort(points[starts[:, None] + [0, 1], 0], axis=1)


def long_way_round(where: str, side: Floats) -> str:
    """How one of the `long_sides` is read."""
    return (
        f"{where} has a side from longitude {side[0]:.10g} to {side[1]:.10g}, "
        "which is read as going the long way round"
    )


def has_stray_ring(geometry: Any) -> bool:
    """Whether some polygon has a hole that lies outside its outline."""
    for part in shapely.get_parts(geometry):
        if part.geom_type == "Polygon" and part.interiors:
            shell, *holes = shapely.make_valid(shapely.polygons(shapely.get_rings(part)))
            if (shapely.area(shapely.intersection(shell, holes)) == 0).any():
                return True
    return False


def _filled(ring: Any, where: str) -> Any:
    if len(np.unique(shapely.get_coordinates(ring), axis=0)) < 3:
        raise InputError(f"{where} has fewer than three corners; complete or remove it")
    polygon = shapely.Polygon(ring)
    if polygon.is_valid:
        return polygon
    # A Shapefile's outline may touch itself around a hole. One that crosses itself changes its area.
    mended = shapely.make_valid(polygon)
    if mended.geom_type.endswith("Polygon") and math.isclose(mended.area, polygon.area, rel_tol=1e-12):
        return mended
    raise InputError(f"{where} is no simple outline: {shapely.is_valid_reason(polygon)}; redraw it there")
