"""The polygons of a layer as one region."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from .._base.errors import InputError, doubt
from .._base.values import listing
from .._model.frame import LARGEST
from .layers.model import Layer, geometry_array

_MOST_CORNERS = 200_000
_MUCH_SMALLER = 0.25  # by area. Polygons of about one size that overlap are meant as a union


def as_region(layer: Layer, crs: str | None = None) -> tuple[Any, tuple[str, ...]]:
    """The union of the polygons, each less its holes, in the system ``crs``; and the layer's notes.

    The union comes first, or reprojecting would open slits between polygons that share a side.
    """
    parts = layer.parts()
    parts = parts.take(shapely.get_num_coordinates(parts.geometries) > 0)
    dimensions = shapely.get_dimensions(parts.geometries)
    polygons = parts.take(dimensions == 2)
    corners = polygons.coordinates()
    if len(corners) > _MOST_CORNERS:
        raise InputError(
            f"{layer.name} has more than the limit of {_MOST_CORNERS:,} corners; simplify it first"
        )
    if not (np.abs(corners) < LARGEST).all():
        raise InputError(f"{layer.name} has a coordinate that is not a finite, usable number; correct it")
    polygons = polygons.valid()
    union = shapely.force_2d(shapely.union_all(polygons.geometries))
    if not union.area > 0:
        raise InputError(f"{layer.name} has no polygon with an area; give a Polygon or a MultiPolygon")
    whole = replace(polygons, geometries=geometry_array([union]), columns={}, places=["its union"]).to(crs)
    notes = (*whole.notes, *_left_out(layer, parts, dimensions), *_swallowed(polygons))
    return shapely.normalize(shapely.remove_repeated_points(whole.geometries[0])), notes


def _left_out(layer: Layer, parts: Layer, dimensions: Any) -> list[str]:
    notes = []
    if lines := _places(parts, dimensions == 1):
        remedy = "to make a line a barrier, give it with --avoid"
        notes.append(doubt(f"left out the line in {lines} of {layer.name}; {remedy}"))
    if points := _places(parts, dimensions == 0):
        notes.append(f"left out the point in {points} of {layer.name}")
    if blanks := _places(layer, shapely.get_num_coordinates(layer.geometries) == 0):
        notes.append(f"left out {blanks} of {layer.name}, without a geometry")
    return notes


def _swallowed(polygons: Layer) -> list[str]:
    """A polygon that adds little or nothing to the region was probably drawn as an obstacle."""
    geometries = polygons.geometries
    tree, area = shapely.STRtree(geometries), shapely.area(geometries)
    outer, inner = tree.query(geometries, predicate="covers")
    inside = np.unique(inner[area[inner] < area[outer]])
    # Such as a lake on the border of two parcels, or one that reaches beyond the region.
    outer, inner = tree.query(geometries, predicate="overlaps")
    outer, inner = (rows[area[inner] < _MUCH_SMALLER * area[outer]] for rows in (outer, inner))
    shared = shapely.area(shapely.intersection(geometries[outer], geometries[inner]))
    mostly = np.setdiff1d(np.flatnonzero(np.bincount(inner, shared, len(area)) > area / 2), inside)
    return [
        doubt(
            f"the polygon in {_places(polygons, rows)} of {polygons.name} lies {where}, so it is part of the "
            "region; to make it an obstacle, cut it out as a hole, or give it with --avoid"
        )
        for rows, where in ((inside, "inside another"), (mostly, "mostly inside larger ones"))
        if len(rows)
    ]


def _places(layer: Layer, rows: Any) -> str:
    return listing(list(dict.fromkeys(layer.take(rows).places)), 3)
