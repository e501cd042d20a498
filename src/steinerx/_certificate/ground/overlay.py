"""That a mesh is a base mesh cut by polygons and lines: all that is allowed and no more, at the right cost.

With its forbidden cells put back and its lines closed, the mesh must be a subdivision of the base in which
every segment runs along edges. Then each cell has one factor, which is read at its centre. A vertex is on a
segment within a tolerance of at most 4e-12, and nothing may hide within that. No cell lies wholly on a
segment, to lead between a wall and the rim. No edge lies on two, to plug a gate. Each tip of a segment is one
vertex, and each cell's centre is on the cell's own side of every segment.
"""

from typing import Any

import numpy as np

from ..._base.types import Bools, Floats, Ints
from ..require import given, indices, require
from ..tolerances import CLEAR_OF_LINES, ON_SEGMENT
from ..values import Features, Overlay
from .near import cross, distance_to_segment, farthest_from, in_boxes, length, near_pairs
from .subdivision import check_split

_UNCUT = "a polygon's border or a line passes through a cell of the certificate's mesh"
_THIN = "the certificate's mesh has too thin a cell at a polygon or line"


def check_overlay(
    base_points: Floats, base_cells: Ints, overlay: Overlay | None, features: Features, walls: Any = ()
) -> tuple[Floats, Ints, Ints, Floats]:
    """The points, cells, base cells and factors of the overlay.

    The base is trusted, and so is that its cells ``walls`` are forbidden.
    """
    _check_borders_close(features)
    ends, sides, is_line = features.ends, features.sides, features.is_line
    if features.closed_corners is not None:  # a line along each forbidden border closes the ways of no width
        is_line = is_line | np.isinf(sides).any(axis=1)
    overlay = given(overlay, "overlay")
    points, tolerance = overlay.points, float(overlay.tolerance)
    require(points.shape[1] == base_points.shape[1], "the overlay's points do not fit its base")
    cells, dropped = (
        indices(each, len(points), "the overlay's cells") for each in (overlay.cells, overlay.dropped)
    )
    parent, dropped_parent = (
        indices(each, len(base_cells), "the parent cells")
        for each in (overlay.parent, overlay.dropped_parent)
    )
    origin = indices(overlay.origin, len(points), "the overlay's original vertices")
    require(
        origin.shape == (len(points),)
        and np.array_equal(origin[origin], origin)
        and np.array_equal(origin[: len(base_points)], np.arange(len(base_points)))
        and np.array_equal(points[origin], points),
        "a vertex of the overlay is not where its original is",
    )

    whole = origin[np.vstack([cells, dropped])]
    whole_parent = np.concatenate([parent, dropped_parent])
    _check_subdivision(points, whole, whole_parent, base_points, base_cells, tolerance)
    plan = points[:, :2]
    corner_on_line, side_on_line = _check_edges(plan, whole, ends, is_line, tolerance)

    factor = factors_at(plan[whole.T].mean(axis=0), ends, sides, features.outside)
    factor[np.isin(whole_parent, walls)] = np.inf
    require(np.isfinite(factor[: len(cells)]).all(), "the certificate's mesh covers forbidden ground")
    require(np.isinf(factor[len(cells) :]).all(), "the certificate's mesh leaves out ground that is allowed")
    check_openings(cells, origin, corner_on_line[: len(cells)], side_on_line[: len(cells)])
    return points, cells, parent, factor[: len(cells)]


def check_clear_of_lines(features: Features, places: Floats, doubts: Floats) -> None:
    """A terminal on a line has no side of its own."""
    lines = features.ends[features.is_line]
    for place, doubt in zip(places, doubts, strict=True) if len(lines) else ():
        apart = distance_to_segment(place, lines[:, 0], lines[:, 1])
        require((apart > CLEAR_OF_LINES + doubt).all(), "a terminal lies on a line")


def dearest_near(corners: Floats, costs: Floats, places: Floats, reach: Floats) -> Floats:
    """The largest cost among the cells that come within reach of each place.

    A border may be off by the tolerance, and so put a terminal just inside dearer ground than its own.
    """
    dearest = np.zeros(len(places))
    place, cell = in_boxes(corners, places, np.arange(len(places)), reach + ON_SEGMENT[0])
    if len(place):
        is_near = ~(farthest_from(corners[cell], places[place, None]) > reach[place] + ON_SEGMENT[0])
        np.maximum.at(dearest, place[is_near], costs[cell[is_near]])
    return dearest


def factors_at(centres: Floats, ends: Floats, sides: Floats, outside: float) -> Floats:
    """Come to each centre from the far south, and change the factor at each border on the way."""
    levels = np.unique(np.append(sides, outside))
    left, right = np.searchsorted(levels, sides).T
    order = np.argsort(centres[:, 0])
    x, y = centres[order, 0], centres[order, 1]
    level = np.full(len(centres), np.searchsorted(levels, outside))
    spans = np.searchsorted(x, ends[..., 0])
    for s in np.flatnonzero((left != right) & (spans[:, 0] != spans[:, 1])).tolist():
        (ax, ay), (bx, by) = ends[s].tolist()
        span = slice(*sorted(spans[s].tolist()))
        north = y[span] - ay > (x[span] - ax) * ((by - ay) / (bx - ax))
        level[span] += north * (left[s] - right[s] if ax < bx else right[s] - left[s])
    factor = np.empty(len(centres))
    factor[order] = levels[indices(level, len(levels), "the costs of the certificate's polygons")]
    return factor


def _check_borders_close(features: Features) -> None:
    left, right = np.searchsorted(np.unique(features.sides), features.sides).T
    arriving, leaving = (
        np.bincount(end.astype(np.int64), left - right, len(features.points)) for end in features.segments.T
    )
    require((arriving == leaving).all(), "the borders of the certificate's polygons do not close")


def _check_subdivision(
    points: Floats, cells: Ints, parent: Ints, base_points: Floats, base_cells: Ints, tolerance: float
) -> None:
    """Only the base cells that changed, and their neighbours, need the full check."""
    wrong = "the certificate's mesh is not a subdivision of the domain"
    children = np.bincount(parent, minlength=len(base_cells))
    require(children.all() and np.array_equal(points[: len(base_points)], base_points), wrong)
    changed = (children[parent] > 1) | (cells != base_cells[parent]).any(axis=1)
    if not changed.any():
        return
    stirred = np.zeros(len(base_points), dtype=bool)
    stirred[base_cells[parent[changed]]] = True
    near = stirred[base_cells].sum(axis=1) >= 2
    among = near[parent]
    check_split(points, cells[among], (np.cumsum(near) - 1)[parent[among]], base_points, base_cells[near])

    # A vertex that bulged out of the base by more than the tolerance could lead round a wall at the rim.
    outer, inner = base_points[base_cells[parent[changed]], :2], points[cells[changed], :2]
    turn = np.sign(cross(outer[:, 1] - outer[:, 0], outer[:, 2] - outer[:, 0]))[:, None]
    for k in range(3):
        side = (outer[:, k] - outer[:, k - 1])[:, None]
        require((turn * cross(side, inner - outer[:, k, None]) >= -tolerance / 2 * length(side)).all(), wrong)
    require((turn[:, 0] * cross(inner[:, 1] - inner[:, 0], inner[:, 2] - inner[:, 0]) > 0).all(), wrong)


def _check_edges(
    plan: Floats, cells: Ints, ends: Floats, is_line: Bools, tolerance: float
) -> tuple[Bools, Bools]:
    """Returns which corners are on lines, and which sides: side k runs from corner k to the next."""
    corner_on_line = np.zeros(cells.shape, dtype=bool)
    segment_at = np.full(cells.shape, -1)
    for cell, segment in near_pairs(plan, cells, ends):
        on = _corners_on(plan[cells[cell]], ends[segment, :1], ends[segment, 1:], tolerance)
        pair, corner = np.nonzero(on & is_line[segment, None])
        corner_on_line[cell[pair], corner] = True

        pair, side = np.nonzero(on & np.roll(on, -1, axis=1))
        earlier = segment_at[cell[pair], side]
        segment_at[cell[pair], side] = np.where(earlier < 0, segment[pair], earlier)
        require(
            np.array_equal(segment_at[cell[pair], side], segment[pair]),
            "an edge of the certificate's mesh stands for two borders or lines",
        )
    return corner_on_line, np.append(is_line, False)[segment_at]


def _corners_on(corners: Floats, start: Floats, end: Floats, tolerance: float) -> Bools:
    """Which corners of each cell are on its segment, which must meet it only there and between them."""
    following, rounding = np.roll(corners, -1, axis=1), 1e-15  # of a distance, in coordinates of size 1
    sides = following - corners
    offset = distance_to_segment(corners, start, end)
    on = offset <= tolerance

    # A tip that is in the cell or at a side is one of their vertices.
    areas = []
    for tip in (start, end):
        areas.append(cross(sides, tip - corners))
        apart = length(corners - tip)
        is_tip = apart <= tolerance
        offset = np.where(is_tip, apart, offset)
        at_side = distance_to_segment(tip, corners, following) <= tolerance - rounding
        within = (areas[-1] > 0).all(axis=1) | (areas[-1] < 0).all(axis=1)
        # Beyond the point of a needle the signs of the areas are noise.
        within &= ((corners < tip).any(axis=1) & (corners > tip).any(axis=1)).all(axis=1)
        require((is_tip | np.roll(is_tip, -1, axis=1))[at_side].all(), _UNCUT)
        require(is_tip[within].any(axis=1).all(), _UNCUT)
        require((is_tip.sum(axis=1) < 2).all(), _THIN)

    # No side is crossed between its ends. If one of those is nearly in line, a tip is at that side.
    aside = cross(end - start, corners - start) / length(end - start)
    hand = np.sign(aside) * (abs(aside) > tolerance / 2)
    crossed = (hand * np.roll(hand, -1, axis=1) < 0) & (np.sign(areas[0]) != np.sign(areas[1]))
    require((on | np.roll(on, -1, axis=1))[crossed].all(), _UNCUT)

    # The centre is farther inside than the corners are off the segment, or on the hand of the other corners.
    # A centre is a third of the least height from each side.
    least_height = 3.5 * (offset * on).max(axis=1) + 2 * rounding
    stout = abs(cross(sides[:, 0], sides[:, 1])) > least_height * length(sides).max(axis=1)
    lean = aside.sum(axis=1, keepdims=True)
    leaning = ((on | (np.sign(lean) * aside > tolerance)) & (abs(lean) > 2 * rounding)).all(axis=1)
    require(((stout | leaning) & ~on.all(axis=1))[on.any(axis=1)].all(), _THIN)
    return on


def check_openings(cells: Ints, origin: Ints, corner_on_line: Bools, side_on_line: Bools) -> None:
    """Off the lines no vertex is doubled. On them, just the cells that other sides join share a vertex.

    ``origin`` gives each vertex before the mesh was opened. Side k of a cell runs from corner k to the next.
    """
    crack = "the certificate's mesh has a crack where no line is"
    leak = "the certificate's mesh is joined across a line"
    whole = origin[cells]
    on_line = np.zeros(len(origin), dtype=bool)
    on_line[whole[corner_on_line]] = True
    require(((cells == whole) | on_line[whole]).all(), crack)

    cell, corner = np.nonzero(on_line[whole])
    vertex, count = cells[cell, corner], len(cell)
    wedge = np.tile(np.arange(count), 2)
    far = np.concatenate([cells[cell, (corner + 1) % 3], cells[cell, corner - 1]])
    barred = np.concatenate([side_on_line[cell, corner], side_on_line[cell, corner - 1]])
    opened = np.sort((vertex[wedge] * len(origin) + far)[barred])
    require((np.diff(opened) != 0).all(), leak)

    spoke = (origin[vertex[wedge]] * len(origin) + origin[far])[~barred]
    order = np.argsort(spoke)
    wedge, shared = wedge[~barred][order], np.diff(spoke[order]) == 0
    one, other = wedge[:-1][shared], wedge[1:][shared]
    require((vertex[one] == vertex[other]).all(), crack)
    require(_count_groups(count, one, other) == len(np.unique(vertex)), leak)


def _count_groups(count: int, one: Ints, other: Ints) -> int:
    """How many groups these links make of so many items."""
    root = np.arange(count)
    while (root[one] != root[other]).any():
        np.minimum.at(root, np.maximum(root[one], root[other]), np.minimum(root[one], root[other]))
        while (root[root] != root).any():
            root = root[root]
    return int((root == np.arange(count)).sum())


def check_whole_parts(cells: Ints, kept: Ints) -> None:
    """No network can pass between the cells that are kept and the others."""
    require(
        not np.isin(np.delete(cells, kept, axis=0), cells[kept]).any(),
        "the certificate's mesh leaves out ground that is allowed",
    )
