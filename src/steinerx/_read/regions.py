"""The polygons of a layer as one region."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from .._base.errors import InputError
from .._base.values import listing
from .layers.model import Layer, geometry_array
from .layers.polygons import slivers

_MUCH_SMALLER = 0.25  # by area. Polygons of about one size that overlap are meant as a union


def as_region(layer: Layer, crs: str | None = None) -> tuple[Any, tuple[str, ...]]:
    """The union of the polygons, each less its holes, in the system ``crs``; and the layer's notes.

    The union comes first, or reprojecting would open slits between polygons that share a side.
    """
    parts = layer.drawn()
    if not parts.of_dimension(2).places:
        parts = _closed_lines_filled(parts)
    polygons = parts.of_dimension(2).valid().of_dimension(2)
    if not polygons.places:
        raise InputError(f"{layer.name} has no polygon with an area; give a Polygon or a MultiPolygon")
    union = shapely.union_all(polygons.geometries)
    _refuse_swallowed(polygons.take(~slivers(polygons.geometries)))
    _refuse_fences(parts.of_dimension(1), union)
    whole = replace(polygons, geometries=geometry_array([union]), columns={}, places=["its union"]).to(crs)
    notes = whole.notes
    for kind, others in (("line", parts.of_dimension(1)), ("point", parts.of_dimension(0))):
        if others.places:
            notes += (f"left out the {kind} in {_places(others)} of {layer.name}",)
    return shapely.normalize(shapely.remove_repeated_points(whole.geometries[0])), notes


def _closed_lines_filled(parts: Layer) -> Layer:
    """A drawing, such as a DXF file, has its outlines as closed lines."""
    geometries = parts.geometries.copy()
    is_outline = shapely.is_closed(geometries) & (shapely.get_num_coordinates(geometries) > 3)
    geometries[is_outline] = geometry_array([shapely.Polygon(line.coords) for line in geometries[is_outline]])
    return replace(parts, geometries=geometries)


def _refuse_fences(lines: Layer, union: Any) -> None:
    shapely.prepare(union)
    if (
        is_inside := shapely.intersects(union, lines.geometries) & ~shapely.touches(union, lines.geometries)
    ).any():
        raise InputError(
            f"the line in {_places(lines.take(is_inside))} of {lines.name} runs through the region; "
            "if it is a barrier, move it to a file for --avoid, and if not, remove it"
        )


def _refuse_swallowed(polygons: Layer) -> None:
    """A polygon that adds little or nothing to the region may have been drawn as an obstacle."""
    geometries = polygons.geometries
    tree, area = shapely.STRtree(geometries), shapely.area(geometries)
    outer, inner = tree.query(geometries, predicate="covers")
    inside = inner[area[inner] < (1 - 1e-6) * area[outer]]  # a duplicate is no obstacle
    # Such as a lake on the border of two parcels, or one that reaches beyond the region.
    outer, inner = tree.query(geometries, predicate="overlaps")
    outer, inner = (rows[area[inner] < _MUCH_SMALLER * area[outer]] for rows in (outer, inner))
    shared = shapely.area(shapely.intersection(geometries[outer], geometries[inner]))
    mostly = np.flatnonzero(np.bincount(inner, shared, len(area)) > area / 2)
    for rows, where in ((np.unique(inside), "inside another"), (mostly, "mostly inside larger ones")):
        if len(rows):
            raise InputError(
                f"the polygon in {_places(polygons.take(rows))} of {polygons.name} lies {where}; if it is an "
                "obstacle, make it a hole or move it to a file for --avoid, and if it is part of the region, "
                "merge it with the others"
            )


def _places(layer: Layer) -> str:
    return listing(list(dict.fromkeys(layer.places)), 3)
