"""That a mesh is a base mesh cut by polygons and lines: all that is allowed and no more, at the right cost.

With its forbidden cells put back and its lines closed, the mesh must be a subdivision of the base in which
every segment runs along edges. Then each cell has one factor, which is read at its centre. A vertex is on a
segment within a tolerance of at most 4e-12.
"""

from typing import Any

import numpy as np

from .._base.types import Bools, Floats, Ints
from .cells import farthest_from
from .cover import check_split
from .evidence import Evidence, indices, require
from .overlay_edges import check_edges, cross, length
from .overlay_lines import check_openings
from .sheets import in_boxes

_LEAST, _MOST = 2.0**-47, 2.0**-38  # of a tolerance: above rounding, and below half the gap between features


def check_overlay(
    base_points: Floats, base_cells: Ints, arrays: Evidence, features: Evidence, walls: Any = ()
) -> tuple[Floats, Ints, Ints, Floats]:
    """The points, cells, base cells and factors of the overlay in ``arrays``.

    The base is trusted, and so is that its cells ``walls`` are forbidden.
    """
    ends, sides, is_line, outside = _read_features(features)
    if "closed_corners" in features:  # a line along each forbidden border closes just the ways of no width
        is_line = is_line | np.isinf(sides).any(axis=1)
    points, tolerance = arrays["overlay_points"], arrays["overlay_tolerance"]
    require(
        _are_doubles(points, (*points.shape[:1], base_points.shape[1])) and np.isfinite(points).all(),
        "the overlay's points must be finite numbers in double precision",
    )
    require(
        _are_doubles(tolerance, ()) and _LEAST <= tolerance <= _MOST,
        "the overlay's tolerance is out of range",
    )
    cells, parent = _read_cells(
        arrays["overlay_cells"], arrays["overlay_parent"], len(points), len(base_cells)
    )
    dropped, dropped_parent = _read_cells(
        arrays["overlay_dropped"], arrays["overlay_dropped_parent"], len(points), len(base_cells)
    )
    origin = indices(arrays["overlay_origin"], len(points), "the overlay's original vertices")
    require(
        origin.shape == (len(points),)
        and np.array_equal(origin[origin], origin)
        and np.array_equal(origin[: len(base_points)], np.arange(len(base_points)))
        and np.array_equal(points[origin], points),
        "a vertex of the overlay is not where its original is",
    )

    whole = origin[np.vstack([cells, dropped])]
    whole_parent = np.concatenate([parent, dropped_parent])
    _check_subdivision(points, whole, whole_parent, base_points, base_cells, float(tolerance))
    plan = points[:, :2]
    corner_on_line, side_on_line = check_edges(plan, whole, ends, is_line, float(tolerance))

    factor = factors_at(plan[whole.T].mean(axis=0), ends, sides, outside)
    factor[np.isin(whole_parent, walls)] = np.inf
    require(np.isfinite(factor[: len(cells)]).all(), "the certificate's mesh covers forbidden ground")
    require(np.isinf(factor[len(cells) :]).all(), "the certificate's mesh leaves out ground that is allowed")
    check_openings(cells, origin, corner_on_line[: len(cells)], side_on_line[: len(cells)])
    return points, cells, parent, factor[: len(cells)]


def dearest_near(corners: Floats, costs: Floats, places: Floats, reach: Floats) -> Floats:
    """The largest cost among the cells that come within reach of each place.

    A border may be off by the tolerance, and so put a terminal just inside dearer ground than its own.
    """
    dearest = np.zeros(len(places))
    place, cell = in_boxes(corners, places, np.arange(len(places)), reach + _LEAST)
    if len(place):
        is_near = ~(farthest_from(corners[cell], places[place, None]) > reach[place] + _LEAST)
        np.maximum.at(dearest, place[is_near], costs[cell[is_near]])
    return dearest


def _are_doubles(values: Floats, shape: tuple[int, ...]) -> bool:
    return values.dtype.kind == "f" and values.dtype.itemsize == 8 and values.shape == shape


def _read_cells(cells: Ints, parent: Ints, vertices: int, base_cells: int) -> tuple[Ints, Ints]:
    require(
        parent.ndim == 1 and cells.shape == (len(parent), 3), "the overlay's cells do not fit their parents"
    )
    return indices(cells, vertices, "the overlay's cells"), indices(parent, base_cells, "the parent cells")


def _read_features(features: Evidence) -> tuple[Floats, Floats, Bools, float]:
    """Each segment's ends, its factors on the left and right, whether it is a line; the factor far away."""
    points, sides, is_line, outside = (
        features[f"feature_{k}"] for k in ("points", "sides", "is_line", "outside")
    )
    segments = indices(features["feature_segments"], points.size // 2, "the features' corners")
    require(
        _are_doubles(points, (*points.shape[:1], 2))
        and np.isfinite(points).all()
        and is_line.dtype == bool
        and is_line.ndim == 1
        and segments.shape == (len(is_line), 2)
        and _are_doubles(sides, segments.shape)
        and _are_doubles(outside, ())
        and (points[segments[:, 0]] != points[segments[:, 1]]).any(axis=1).all(),
        "the certificate's polygons and lines are malformed",
    )
    require((sides >= 0).all() and float(outside) in (1, np.inf), "a polygon's cost is out of range")
    left, right = np.searchsorted(np.unique(sides), sides).T
    arriving, leaving = (np.bincount(end, left - right, minlength=len(points)) for end in segments.T)
    require((arriving == leaving).all(), "the borders of the certificate's polygons do not close")
    return points[segments], sides, is_line, float(outside)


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
