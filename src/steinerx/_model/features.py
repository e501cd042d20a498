"""Ground from polygons and lines, as one drawing whose segments know the cost on each side.

The factor on lengths is 1 outside all polygons, and the largest cost where they overlap. Infinity, and all
outside a region, is forbidden: a network may touch it. A line may be touched and followed on either side, but
not crossed. On a line no contact at a mere point is a passage, so nothing slips between a line and another, a
forbidden polygon or the rim of a mesh. With closed corners the same holds on the borders of forbidden ground.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError, SolverError
from .._base.types import Bools, Floats, Ints
from .._certificate import values as stated
from .._certificate.evidence import Evidence, write
from .noding import TOUCHING, ToInput, node, place, undirected

_REGION = -1.0  # in place of a cost, for the parts of a region
_MOST_CORNERS = 2_000_000
_TIP = 100 * TOUCHING  # so much of a sharp corner may fold up when its two sides come to touch


@dataclass(frozen=True, eq=False)
class Features:
    """Segments that meet only at their ends. No corner is within 1e-11 of a segment that it does not end.

    Attributes:
        points: (corners, 2), in plan coordinates.
        segments: (segments, 2), the corners that each one runs from and to.
        sides: (segments, 2), the factor on the left and on the right. Where it does not change across a
            segment, the two are equal and need not be the factor there.
        is_line: whether each segment may not be crossed.
        outside: the factor far away: 1, or infinity round a region.
        is_closed: whether no network passes where forbidden ground touches other such ground at a point.
    """

    points: Floats
    segments: Ints
    sides: Floats
    is_line: Bools
    outside: float
    is_closed: bool = False

    @property
    def is_barred(self) -> Bools:
        """Whether a mesh is opened along each segment."""
        return self.is_line | (self.is_closed & np.isinf(self.sides).any(axis=1))

    def evidence(self) -> Evidence:
        return write(
            stated.Features(
                points=self.points,
                segments=self.segments,
                sides=self.sides,
                is_line=self.is_line,
                outside=float(self.outside),
                closed_corners=True if (self.is_barred != self.is_line).any() else None,
            )
        )


def features_from(
    polygons: Sequence[tuple[Any, float]] = (),
    lines: Sequence[Any] = (),
    region: Any = None,
    to_input: ToInput | None = None,
    creases: Sequence[Any] = (),
    is_closed: bool = False,
) -> Features:
    """Features from valid shapely geometries, single or multiple. Each polygon comes with its cost.

    ``creases`` are single lines that change nothing, but along which meshes are to be cut.
    """
    import shapely

    shapes = _geometries([shape for shape, _ in polygons] + ([] if region is None else [region]))
    costs = np.array([cost for _, cost in polygons] + ([] if region is None else [_REGION]), dtype=float)
    if not (costs[: len(polygons)] >= 0).all():
        raise InputError("a polygon's cost is below zero; give 0 for free ground, or infinity to forbid it")
    outside = 1.0 if region is None else np.inf

    parts, shape_of = shapely.get_parts(shapes, return_index=True)
    filled = ~shapely.is_empty(parts)
    parts, costs = parts[filled], costs[shape_of[filled]]
    rings, part_of = shapely.get_rings(parts, return_index=True)
    curves = np.concatenate([rings, shapely.get_parts(_geometries(lines)), _geometries(creases)])
    points, curve_of = shapely.get_coordinates(curves, return_index=True)
    if len(points) > _MOST_CORNERS:
        raise InputError(
            f"the polygons and lines around the terminals have {len(points):,} corners, and a run can take "
            f"{_MOST_CORNERS:,}; clip or simplify them"
        )
    if not np.isfinite(points).all():
        raise InputError("a polygon or line has a coordinate that is not a finite number; mend or remove it")
    starts = np.flatnonzero(curve_of[:-1] == curve_of[1:])
    if not len(starts):
        none = np.zeros((0, 2))
        return Features(none, none.astype(np.int64), none, np.zeros(0, dtype=bool), outside)

    points, pieces, source = node(points, np.stack([starts, starts + 1], axis=1), to_input)
    curve = curve_of[starts[source]]
    in_ring = curve < len(rings)
    segments, segment_of = undirected(pieces, len(points))
    proper = segments[:, 0] != segments[:, 1]
    in_crease = curve >= len(curves) - len(creases)
    is_line = np.isin(np.arange(len(segments)), segment_of[~in_ring & ~in_crease])
    is_crease = np.isin(np.arange(len(segments)), segment_of[in_crease])

    sides = np.full(segments.shape, outside)
    if in_ring.any():
        in_wall = np.flatnonzero(in_ring)[np.isin(costs[part_of[curve[in_ring]]], (_REGION, np.inf))]
        is_line[_folds(points, pieces[in_wall], segment_of[in_wall], part_of[curve[in_wall]])] = True
        # The polygons with their corners where they are now, so that the thinnest face is told rightly.
        moved = shapely.linearrings(points[pieces[in_ring]].reshape(-1, 2), indices=curve[in_ring].repeat(2))
        border = proper & np.isin(np.arange(len(segments)), segment_of[in_ring])
        sides[border] = _sides(
            points, segments[border], shapely.polygons(moved, indices=part_of), costs, outside
        )

    kept = proper & (is_line | is_crease | (sides[:, 0] != sides[:, 1]))
    used, segments = np.unique(segments[kept], return_inverse=True)
    features = Features(points[used], segments.reshape(-1, 2), sides[kept], is_line[kept], outside)
    _require_closed(features, to_input)
    return replace(_with_midpoints(features), is_closed=is_closed)


def _geometries(items: Sequence[Any]) -> NDArray[Any]:
    return np.fromiter(items, dtype=object, count=len(items))


def _folds(points: Floats, pieces: Ints, segment: Ints, part: Ints) -> Ints:
    """The segments that one polygon runs along twice: a spike or a slit without width."""
    _, first, count = np.unique(
        part * (segment.max(initial=0) + 1) + segment, return_index=True, return_counts=True
    )
    twice = first[count > 1]
    return segment[twice[np.linalg.norm(np.subtract(*points[pieces[twice].T]), axis=1) > _TIP]]


def _sides(points: Floats, borders: Ints, polygons: Any, costs: Floats, outside: float) -> Floats:
    """The factor on the left and right of each border, which are sorted."""
    import shapely

    numbered = np.c_[points, np.arange(len(points))]  # a corner's number rides along as its height
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(numbered[borders])))
    inner = shapely.point_on_surface(faces)
    polygon, face = shapely.STRtree(inner).query(polygons)
    shapely.prepare(polygons)
    holds = shapely.contains_xy(polygons[polygon], *shapely.get_coordinates(inner)[face].T)
    polygon, face = polygon[holds], face[holds]

    factor = np.full(len(faces), _REGION)
    np.maximum.at(factor, face, costs[polygon])
    factor[factor == _REGION] = 1
    if outside == np.inf:
        factor[~np.isin(np.arange(len(faces)), face[costs[polygon] == _REGION])] = np.inf

    rings, face_of = shapely.get_rings(shapely.orient_polygons(faces), return_index=True)
    corners, ring_of = shapely.get_coordinates(rings, include_z=True, return_index=True)
    step = np.flatnonzero(ring_of[:-1] == ring_of[1:])
    start, end = corners[step, 2].astype(np.int64), corners[step + 1, 2].astype(np.int64)
    keys = np.minimum(start, end) * len(points) + np.maximum(start, end)
    border = np.searchsorted(borders @ (len(points), 1), keys)
    sides = np.full(borders.shape, outside)
    sides[border, (start > end).astype(int)] = factor[face_of[ring_of[step]]]
    return sides


def _require_closed(features: Features, to_input: ToInput | None) -> None:
    """Round each corner the factor comes back to where it began."""
    rank = np.searchsorted(np.unique(features.sides), features.sides)
    jumps = np.outer(rank[:, 0] - rank[:, 1], (1, -1))
    loose = np.flatnonzero(np.bincount(features.segments.ravel(), jumps.ravel()))
    if len(loose):
        where = place(features.points[loose[0]], to_input)
        raise SolverError(f"the polygons could not be combined at {where}; simplify them there")


def _with_midpoints(features: Features) -> Features:
    """A mesh can open along a line only at a vertex, so a line of one segment needs one in its middle."""
    points, segments, is_line = features.points, features.segments.copy(), features.is_line
    degree = np.bincount(segments[is_line].ravel(), minlength=len(points))
    lone = np.flatnonzero(is_line & (degree[segments] == 1).all(axis=1))
    middles = points[segments[lone]].mean(axis=1)
    halves = segments[lone]
    halves[:, 0] = segments[lone, 1] = len(points) + np.arange(len(lone))
    return Features(
        points=np.vstack([points, middles]),
        segments=np.vstack([segments, halves]),
        sides=np.vstack([features.sides, features.sides[lone]]),
        is_line=np.concatenate([is_line, is_line[lone]]),
        outside=features.outside,
    )
