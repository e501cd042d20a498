"""The rings of a region, prepared so that a mesh can follow them exactly."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from .._base.errors import InputError, doubt
from .._base.types import Floats, Ints
from .._certificate.region import ring_sides
from .._model.mesh import unique_rows
from .topology import groups

_DIGITS = 1e-14  # of the largest coordinate: what a file with 15 digits cannot tell apart
_NARROWEST = 1e-10  # of the extent: the search and the checker cannot tell the sides of less apart


def rings_of(region: Any) -> tuple[Floats, Ints]:
    """The corners, with the region on their left, and where each ring starts and the last one ends."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(region)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    closing = np.r_[ring[1:] != ring[:-1], True]
    return points[~closing], np.r_[0, np.cumsum(np.bincount(ring[~closing]))]


def spot(point: Floats) -> str:
    """A place, as a message gives it."""
    return "(" + ", ".join(f"{x:.10g}" for x in point) + ")"


def with_contacts(region: Any, name: str, extra: Floats | None = None) -> tuple[Any, tuple[str, ...]]:
    """The region with a corner wherever rings touch, and at the ``extra`` points that lie on a side.

    What is nearer than the coordinates' rounding touches, with a warning. What is farther, but too near
    to be told apart later, is refused.
    """
    corners, rings = rings_of(shapely.remove_repeated_points(region))
    listed = corners if extra is None else np.vstack([corners, extra])
    points, index = np.unique(listed, axis=0, return_inverse=True)
    sides = index.ravel()[ring_sides(rings, len(corners))]
    rounding = _DIGITS * np.abs(points).max()
    narrowest = _NARROWEST * np.ptp(points, axis=0).max()

    dots, lines = shapely.points(points), shapely.linestrings(points[sides])
    point, side = shapely.STRtree(lines).query(dots, "dwithin", max(rounding, narrowest))
    foreign = (sides[side] != point[:, None]).all(axis=1)
    point, side = point[foreign], side[foreign]
    if not len(point):
        return shapely.remove_repeated_points(region), ()
    gaps = shapely.distance(dots[point], lines[side])
    if gaps.max() > rounding:
        place = spot(points[point[gaps.argmax()]])
        raise InputError(
            f"the region {name} has a wall, gap or side of only {gaps.max():.2g} at {place}, "
            f"under {_NARROWEST:g} of its extent, which cannot be meshed faithfully; widen it or close it"
        )

    twins = KDTree(points).query_pairs(rounding, output_type="ndarray")
    label = groups(len(points), *twins.T)
    first = np.unique(label, return_index=True)[1][label]
    pieces = first[_divided(points, sides, point, side)]
    distinct, piece = unique_rows(np.sort(pieces[pieces[:, 0] != pieces[:, 1]], axis=1))
    single = distinct[np.bincount(piece) % 2 == 1]  # the two sides of a sliver cancel
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(points[single])))
    inside = faces[shapely.area(shapely.intersection(faces, region)) > shapely.area(faces) / 2]
    if not len(inside):
        raise InputError(
            f"the region {name} is no wider than the rounding of its coordinates; give it an area"
        )
    moved = point[~shapely.intersects(dots[point], lines[side])]
    if not len(moved):
        return shapely.multipolygons(inside), ()
    note = (
        f"outlines of the region {name} come within the rounding of their coordinates, first at "
        f"{spot(points[moved[0]])}, and were taken to touch; draw a wall or a gap there wider"
    )
    return shapely.multipolygons(inside), (doubt(note),)


def _divided(points: Floats, sides: Ints, point: Ints, side: Ints) -> Ints:
    """The pieces of all sides, when each ``point`` divides its ``side``."""
    owner = np.r_[np.arange(len(sides)), side, np.arange(len(sides))]
    stops = np.r_[sides[:, 0], point, sides[:, 1]]
    start, end = points[sides[side].T]
    along = ((points[point] - start) * (end - start)).sum(axis=1)
    order = np.lexsort((np.r_[np.full(len(sides), -np.inf), along, np.full(len(sides), np.inf)], owner))
    stops, owner = stops[order], owner[order]
    return np.stack([stops[:-1], stops[1:]], axis=1)[owner[:-1] == owner[1:]]
