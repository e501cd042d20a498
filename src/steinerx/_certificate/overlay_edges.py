"""That segments run along the edges of a mesh, and that nothing hides within the tolerance of "along".

No cell lies wholly on a segment, to lead between a wall and the rim. No edge lies on two, to plug a gate.
Each tip of a segment is one vertex, and each cell's centre is on the cell's own side of every segment.
"""

import numpy as np

from .._base.types import Bools, Floats, Ints
from .evidence import require
from .overlay_near import near_pairs

_ROUNDING = 1e-15  # of a distance, in coordinates of size 1
_THIRDS = 3.5  # a centre is a third of the least height from each side

_UNCUT = "a polygon's border or a line passes through a cell of the certificate's mesh"
_THIN = "the certificate's mesh has too thin a cell at a polygon or line"


def check_edges(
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
    following = np.roll(corners, -1, axis=1)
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
        at_side = distance_to_segment(tip, corners, following) <= tolerance - _ROUNDING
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
    least_height = _THIRDS * (offset * on).max(axis=1) + 2 * _ROUNDING
    stout = abs(cross(sides[:, 0], sides[:, 1])) > least_height * length(sides).max(axis=1)
    lean = aside.sum(axis=1, keepdims=True)
    leaning = ((on | (np.sign(lean) * aside > tolerance)) & (abs(lean) > 2 * _ROUNDING)).all(axis=1)
    require(((stout | leaning) & ~on.all(axis=1))[on.any(axis=1)].all(), _THIN)
    return on


def cross(u: Floats, v: Floats) -> Floats:
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def length(u: Floats) -> Floats:
    return np.sqrt(u[..., 0] ** 2 + u[..., 1] ** 2)


def distance_to_segment(point: Floats, start: Floats, end: Floats) -> Floats:
    way, arm = end - start, point - start
    square = np.maximum(way[..., 0] ** 2 + way[..., 1] ** 2, 1e-300)
    share = (arm[..., 0] * way[..., 0] + arm[..., 1] * way[..., 1]) / square
    return length(arm - np.clip(share, 0, 1)[..., None] * way)
