"""Polygons as people draw them, made valid where that leaves no doubt about what they cover."""

from typing import Any

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._base.types import Bools, Floats, Ints


def valid_geometry(geometry: Any, where: str, keep_spikes: bool) -> Any:
    """The union of the parts, in which each polygon is all that its outline goes round, less its holes."""
    if not np.isfinite(shapely.get_coordinates(geometry)).all():
        raise InputError(f"{where} has a coordinate that is not a finite number; correct it")
    if geometry.is_valid:
        return geometry
    if hasattr(geometry, "geoms"):
        return shapely.union_all([valid_geometry(part, where, keep_spikes) for part in geometry.geoms])
    if geometry.geom_type != "Polygon":
        return shapely.make_valid(geometry)  # a line of no length
    rings = shapely.polygons(shapely.get_rings(geometry))
    shell, *holes = shapely.make_valid(rings, method="structure", keep_collapsed=False)
    holes = [hole for hole in holes if hole.area]
    if shell.area and shapely.covers(holes, shell).any():
        raise InputError(f"{where} has a hole that covers its outline; put the outer ring first")
    if any(shell.intersection(hole).area == 0 for hole in holes):
        raise InputError(
            f"{where} has a hole outside its outline; if that ring is an area, give the two as a "
            "MultiPolygon, and if not, remove it"
        )
    spikes = [
        part for part in shapely.get_parts(shapely.make_valid(rings[0])) if keep_spikes and not part.area
    ]
    return shapely.union_all([shell.difference(shapely.union_all([shapely.Polygon(), *holes])), *spikes])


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


def widths(polygons: Any) -> Floats:
    """Twice the area over the perimeter: the width of a strip, and the radius of a disc."""
    return 2 * shapely.area(polygons) / np.maximum(shapely.length(polygons), np.finfo(float).tiny)


def slivers(polygons: Any) -> Bools:
    """Which of a layer's polygons are so thin that only rounding can have left them."""
    return widths(polygons) < 1e-7 * np.ptp(shapely.total_bounds(polygons).reshape(2, 2), axis=0).max()
