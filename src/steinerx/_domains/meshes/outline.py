"""The rings of a region, prepared so that a mesh can follow them exactly."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..._base.errors import InputError
from ..._base.types import Floats, Ints
from ..._certificate.ground.region import ring_sides
from ..._model.mesh import unique_rows
from ..._model.noding import groups
from ..._model.problem import Problem
from ..extent import near_meridian
from ..terminals import spot

_MOST_CORNERS = 200_000
_NARROWEST = 1e-10  # of the extent: the search and the checker cannot tell the sides of less apart


def rings_of(region: Any) -> tuple[Floats, Ints]:
    """The corners, with the region on their left, and where each ring starts and the last one ends."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(region)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    closing = np.r_[ring[1:] != ring[:-1], True]
    return points[~closing], np.r_[0, np.cumsum(np.bincount(ring[~closing]))]


def surroundings(problem: Problem, region: Any) -> Any:
    """Where a route may be expected: within the terminals' spread of their convex hull."""
    points = problem.points[:, :2]
    if problem.geographic:
        points = near_meridian(points, region.centroid.x)
    hull = shapely.MultiPoint(points).convex_hull
    return hull.buffer(np.ptp(points, axis=0).max() or region.length)


def with_contacts(
    region: Any, name: str, route: Any, extra: Floats | None = None
) -> tuple[Any, tuple[str, ...]]:
    """The region with a corner wherever rings touch, and at the ``extra`` points that lie on a side.

    What is nearer than the coordinates' rounding touches. So does what is farther, but too near to be told
    apart later, unless that would take a wall or a gap from ``route``: that is refused.
    """
    corners, rings = rings_of(shapely.remove_repeated_points(region))
    if len(corners) > _MOST_CORNERS:
        raise InputError(
            f"the region {name} has {len(corners):,} corners around the terminals, and the limit is "
            f"{_MOST_CORNERS:,}; clip or simplify it"
        )
    listed = corners if extra is None else np.vstack([corners, extra])
    points, index = np.unique(listed, axis=0, return_inverse=True)
    sides = index.ravel()[ring_sides(rings, len(corners))]
    rounding = 1e-14 * np.abs(points).max()  # what a file with 15 digits cannot tell apart
    narrowest = max(_NARROWEST * np.ptp(points, axis=0).max(), rounding)

    dots, lines = shapely.points(points), shapely.linestrings(points[sides])
    point, side = shapely.STRtree(lines).query(dots, "dwithin", narrowest)
    foreign = (sides[side] != point[:, None]).all(axis=1)
    point, side = point[foreign], side[foreign]
    if not len(point):
        return shapely.remove_repeated_points(region), ()

    twins = KDTree(points).query_pairs(narrowest, output_type="ndarray")
    first = groups(len(points), *twins.T)
    pieces = first[_divided(points, sides, point, side)]
    distinct, piece = unique_rows(np.sort(pieces[pieces[:, 0] != pieces[:, 1]], axis=1))
    is_single = np.bincount(piece) % 2 == 1  # the two sides of a sliver cancel
    single, cancelled = distinct[is_single], distinct[~is_single]

    gaps = shapely.distance(dots[point], lines[side])
    lost = cancelled[shapely.intersects(route, shapely.linestrings(points[cancelled]))]
    short = sides[shapely.length(lines) <= narrowest]  # a corner that was drawn twice closes nothing
    is_pinch = shapely.intersects(route, dots[point]) & ~np.isin(point, short)
    matters = (gaps > rounding) & (is_pinch | np.isin(first[point], lost))
    if matters.any():
        worst = (gaps * matters).argmax()
        place = spot(points[point[worst]])
        raise InputError(
            f"the region {name} has a wall or a gap of only {gaps[worst]:.2g} at {place}, "
            f"under {_NARROWEST:g} of its extent, which cannot be meshed faithfully; widen it or close it"
        )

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
        f"outlines of the region {name} come within {gaps.max():.2g} of each other, first at "
        f"{spot(points[moved[0]])}, and were taken to touch"
    )
    return shapely.multipolygons(inside), (note,)


def _divided(points: Floats, sides: Ints, point: Ints, side: Ints) -> Ints:
    """The pieces of all sides, when each ``point`` divides its ``side``."""
    owner = np.r_[np.arange(len(sides)), side, np.arange(len(sides))]
    stops = np.r_[sides[:, 0], point, sides[:, 1]]
    start, end = points[sides[side].T]
    along = ((points[point] - start) * (end - start)).sum(axis=1)
    order = np.lexsort((np.r_[np.full(len(sides), -np.inf), along, np.full(len(sides), np.inf)], owner))
    stops, owner = stops[order], owner[order]
    return np.stack([stops[:-1], stops[1:]], axis=1)[owner[:-1] == owner[1:]]
