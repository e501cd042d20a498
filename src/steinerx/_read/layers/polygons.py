"""Polygons as people draw them, made valid where that leaves no doubt about what they cover."""

import math
from typing import Any

import numpy as np
import shapely

from ..._base.errors import InputError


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
    return shell.difference(shapely.union_all(holes))


def refuse_uncut(geometry: Any, where: str) -> None:
    """For an invalid geometry in degrees: a side that jumps round the Earth is the likely cause."""
    for ring in shapely.get_rings(shapely.get_parts(geometry)):
        spans = np.abs(np.diff(shapely.get_coordinates(ring)[:, 0]))
        if ((spans > 180) & (spans < 360)).any():
            raise InputError(
                f"{where} seems to cross the antimeridian; cut it there, or give longitudes from 0 to 360"
            )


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
