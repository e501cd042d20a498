"""Distances and best branch points, compiled, in the three kinds of space that the search runs in.

A point is three floats: coordinates in flat space, a unit vector on the sphere, and in a table of
distances its row number followed by two zeros. So one compiled search serves every domain.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from .._base.types import Floats, Ints

FLAT, SPHERE, TABLE = 0, 1, 2

Point = tuple[float, float, float]

kernel = njit(cache=True, nogil=True, error_model="numpy")


class Space(NamedTuple):
    """For a ``TABLE``: the distances between its places, and the places to try next from each."""

    kind: int
    table: Floats
    steps: Ints


def continuous_space(kind: int) -> Space:
    return Space(kind, np.zeros((0, 0)), np.zeros((0, 0), np.int64))


def table_space(table: Floats) -> Space:
    # The far steps lead out of a cluster of places, where the nearest ones would not.
    ranks = np.r_[1:11, 13, 17, 23, 31, 43, 61, 89, 137]
    steps = np.argsort(table, axis=1, kind="stable")[:, ranks[ranks < len(table)]]
    return Space(TABLE, np.ascontiguousarray(table, np.float64), np.ascontiguousarray(steps, np.int64))


def padded(points: Floats) -> Floats:
    """A copy with three columns."""
    result = np.zeros((len(points), 3))
    result[:, : points.shape[1]] = points
    return result


def distances(space: Space, first: Floats, second: Floats) -> Floats:
    """The distances between two arrays of points, broadcast against each other."""
    if space.kind == TABLE:
        return space.table[first[..., 0].astype(int), second[..., 0].astype(int)]
    chords = np.linalg.norm(first - second, axis=-1)
    if space.kind == FLAT:
        return chords
    return 2 * np.arctan2(chords, np.linalg.norm(first + second, axis=-1))


@kernel
def row(points: Floats, k: int) -> Point:
    return points[k, 0], points[k, 1], points[k, 2]


@kernel
def dot(p: Point, q: Point) -> float:
    return p[0] * q[0] + p[1] * q[1] + p[2] * q[2]


@kernel
def cross(p: Point, q: Point) -> Point:
    return p[1] * q[2] - p[2] * q[1], p[2] * q[0] - p[0] * q[2], p[0] * q[1] - p[1] * q[0]


@kernel
def shifted(p: Point, t: float, q: Point) -> Point:
    """p + t q."""
    return p[0] + t * q[0], p[1] + t * q[1], p[2] + t * q[2]


@kernel
def scaled(t: float, p: Point) -> Point:
    return t * p[0], t * p[1], t * p[2]


@kernel
def arc(p: Point, q: Point) -> float:
    """The angle between unit vectors, accurate near 0 and near pi."""
    chord, middle = shifted(p, -1.0, q), shifted(p, 1.0, q)
    square = dot(chord, chord)
    if square < 2.0:
        return 2.0 * math.asin(0.5 * math.sqrt(square))
    return math.pi - 2.0 * math.asin(0.5 * math.sqrt(dot(middle, middle)))


@kernel
def heading(p: Point, q: Point) -> Point:
    """The unit tangent at p of a shortest arc to q; some tangent where q is p or its antipode."""
    t = shifted(q, -1.0 if dot(p, q) > 0.0 else 1.0, p)
    t = shifted(t, -dot(t, p), p)
    if dot(t, t) < 1e-30:
        t = cross(p, (1.0, 0.0, 0.0) if abs(p[0]) < 0.6 else (0.0, 1.0, 0.0))
    return scaled(1.0 / math.sqrt(dot(t, t)), t)


@kernel
def distance(space: Space, p: Point, q: Point) -> float:
    if space.kind == TABLE:
        return space.table[int(p[0]), int(q[0])]
    if space.kind == SPHERE:
        return arc(p, q)
    chord = shifted(p, -1.0, q)
    return math.sqrt(dot(chord, chord))


@kernel
def _flat_junction(a: Point, b: Point, c: Point, wa: float, wb: float, wc: float) -> Point:
    """The barycentric weight of a corner is 1 / (cot of its angle + cot of the weights' angle)."""
    ab, ac, bc = shifted(b, -1.0, a), shifted(c, -1.0, a), shifted(c, -1.0, b)
    # With one weight zero a whole segment is optimal, and its middle leaves both ends free to move.
    if wa == 0.0 and wb == wc:
        return shifted(b, 0.5, bc)
    if wb == 0.0 and wa == wc:
        return shifted(a, 0.5, ac)
    if wc == 0.0 and wa == wb:
        return shifted(a, 0.5, ab)
    heron = (wa + wb + wc) * (wb + wc - wa) * (wa + wc - wb) * (wa + wb - wc)
    if heron <= 0.0:
        return a if wa >= max(wb, wc) else b if wb >= wc else c
    normal = cross(ab, ac)
    area, weight_area = math.sqrt(dot(normal, normal)), math.sqrt(heron)
    ka = dot(ab, ac) * weight_area + (wb * wb + wc * wc - wa * wa) * area
    kb = -dot(ab, bc) * weight_area + (wa * wa + wc * wc - wb * wb) * area
    kc = dot(ac, bc) * weight_area + (wa * wa + wb * wb - wc * wc) * area
    if min(ka, kb, kc) <= 0.0:
        return a if ka <= min(kb, kc) else b if kb <= kc else c
    total = 1.0 / ka + 1.0 / kb + 1.0 / kc
    return shifted(shifted(a, 1.0 / (kb * total), ab), 1.0 / (kc * total), ac)


@kernel
def _sphere_step(here: Point, a: Point, b: Point, c: Point, wa: float, wb: float, wc: float) -> Point:
    """Solve in the chart that keeps distances from ``here``. It shortens nothing, so this descends."""
    ta = scaled(arc(here, a), heading(here, a))
    tb = scaled(arc(here, b), heading(here, b))
    tc = scaled(arc(here, c), heading(here, c))
    step = _flat_junction(ta, tb, tc, wa, wb, wc)
    angle = math.sqrt(dot(step, step))
    if angle == 0.0:
        return here
    p = shifted(scaled(math.cos(angle), here), math.sin(angle) / angle, step)
    return scaled(1.0 / math.sqrt(dot(p, p)), p)


@kernel
def _sphere_junction(here: Point, a: Point, b: Point, c: Point, wa: float, wb: float, wc: float) -> Point:
    """The cost is convex among points less than a right angle apart. Among others it has several minima."""
    best = _sphere_step(here, a, b, c, wa, wb, wc)
    if min(dot(a, b), dot(a, c), dot(b, c)) > 0.0:
        return best
    least = wa * arc(best, a) + wb * arc(best, b) + wc * arc(best, c)
    for start in (a, b, c):
        p = _sphere_step(_sphere_step(start, a, b, c, wa, wb, wc), a, b, c, wa, wb, wc)
        cost = wa * arc(p, a) + wb * arc(p, b) + wc * arc(p, c)
        if cost < least * (1 - 1e-12):
            best, least = p, cost
    return best


@kernel
def _table_junction(space: Space, here: int, a: int, b: int, c: int, wa: float, wb: float, wc: float) -> int:
    table, steps = space.table, space.steps
    best, least = here, np.inf
    for k in (here, a, b, c):
        cost = wa * table[a, k] + wb * table[b, k] + wc * table[c, k]
        if cost < least:
            best, least = k, cost
    centre = -1
    while centre != best:
        centre = best
        for step in range(steps.shape[1]):
            k = steps[centre, step]
            cost = wa * table[a, k] + wb * table[b, k] + wc * table[c, k]
            if cost < least:
                best, least = k, cost
    return best


@kernel
def junction(
    space: Space, here: Point, a: Point, b: Point, c: Point, wa: float, wb: float, wc: float
) -> Point:
    """The point with the least weighted distance to a, b and c; outside flat space, a step towards it."""
    if space.kind == FLAT:
        return _flat_junction(a, b, c, wa, wb, wc)
    if space.kind == SPHERE:
        return _sphere_junction(here, a, b, c, wa, wb, wc)
    return float(_table_junction(space, int(here[0]), int(a[0]), int(b[0]), int(c[0]), wa, wb, wc)), 0.0, 0.0
