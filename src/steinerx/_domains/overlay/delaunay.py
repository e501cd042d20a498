"""Constrained Delaunay triangles inside each of many triangles.

A triangulation is a map ``apex`` from each directed edge to the third corner of the triangle on its left,
and ``out``, the end of one such edge from each vertex. Coordinates are whole numbers below 2^52, so their
differences are exact, and so is the sign of an area.
"""

from typing import Any

import numpy as np
from numba import int64, njit
from numba.typed import Dict

from ..._base.types import Floats, Ints

_SPLITTER = 2.0**27 + 1  # Dekker's: it cuts a double into halves whose products are exact
_COCIRCULAR = 1e-14  # radians: above the rounding of the test, so that no flip is ever undone
_kernel = njit(cache=True, nogil=True)


@_kernel
def _key(a: int, b: int) -> int:
    """An edge as one number. The odd factor spreads the keys over the low bits, which are their hash."""
    return a * 2654435761 + b


@_kernel
def _lost(a: float, b: float) -> float:
    """a b - fl(a b)."""
    a_high, b_high = _SPLITTER * a - (_SPLITTER * a - a), _SPLITTER * b - (_SPLITTER * b - b)
    a_low, b_low = a - a_high, b - b_high
    return ((a_high * b_high - a * b) + a_high * b_low + a_low * b_high) + a_low * b_low


@_kernel
def _area(at: Floats, a: int, b: int, c: int) -> float:
    """(b - a) x (c - a), with the right sign."""
    ux, uy, vx, vy = at[b, 0] - at[a, 0], at[b, 1] - at[a, 1], at[c, 0] - at[a, 0], at[c, 1] - at[a, 1]
    rounded = ux * vy - uy * vx
    return rounded if rounded != 0 else _lost(ux, vy) - _lost(uy, vx)


@_kernel
def _dot(at: Floats, a: int, b: int, c: int) -> float:
    """(b - a) . (c - a)."""
    return (at[b, 0] - at[a, 0]) * (at[c, 0] - at[a, 0]) + (at[b, 1] - at[a, 1]) * (at[c, 1] - at[a, 1])


@_kernel
def _left_of(apex: Any, a: int, b: int) -> int:
    return int(apex.get(_key(a, b), -1))


@_kernel
def _add(apex: Any, out: Ints, a: int, b: int, c: int) -> None:
    apex[_key(a, b)], apex[_key(b, c)], apex[_key(c, a)] = c, a, b
    out[a], out[b], out[c] = b, c, a


@_kernel
def _flip(at: Floats, apex: Any, out: Ints, a: int, b: int, c: int, d: int) -> bool:
    """Turn the triangles a b c and b a d into a d c and b c d, if those have area."""
    if _area(at, a, d, c) <= 0 or _area(at, b, c, d) <= 0:
        return False
    apex.pop(_key(a, b))
    apex.pop(_key(b, a))
    _add(apex, out, a, d, c)
    _add(apex, out, b, c, d)
    return True


@_kernel
def _improve(at: Floats, apex: Any, out: Ints, fixed: Any, doubtful: list[tuple[int, int]]) -> None:
    """Lawson's flips: an edge goes if the angles opposite to it have sin(gamma + delta) < 0."""
    while doubtful:
        a, b = doubtful.pop()
        c, d = _left_of(apex, a, b), _left_of(apex, b, a)
        if c < 0 or d < 0 or _key(min(a, b), max(a, b)) in fixed:
            continue
        sin_c, cos_c, sin_d, cos_d = (
            _area(at, c, a, b),
            _dot(at, c, a, b),
            _area(at, d, b, a),
            _dot(at, d, b, a),
        )
        size = (abs(sin_c) + abs(cos_c)) * (abs(sin_d) + abs(cos_d))
        if sin_c * cos_d + cos_c * sin_d < -_COCIRCULAR * size and _flip(at, apex, out, a, b, c, d):
            for edge in ((a, d), (d, b), (b, c), (c, a)):
                doubtful.append(edge)


@_kernel
def _insert(at: Floats, apex: Any, out: Ints, fixed: Any, p: int, near: int) -> bool:
    """Walk from the vertex ``near`` to the triangle that holds p, and split it in three."""
    a, b = near, out[near]
    for _ in range(len(apex)):
        c = _left_of(apex, a, b)
        if c < 0:
            break
        if _area(at, a, b, p) < 0:
            a, b = b, a
        elif _area(at, b, c, p) < 0:
            a = c
        elif _area(at, c, a, p) < 0:
            b = c
        else:
            sides = [(a, b), (b, c), (c, a)]
            for start, end in sides:
                _add(apex, out, start, end, p)
            _improve(at, apex, out, fixed, sides)
            return True
    return False


@_kernel
def _edge_ahead(at: Floats, apex: Any, out: Ints, a: int, b: int) -> tuple[int, int]:
    """The right and left end of the first edge that the way from a to b crosses, or -1."""
    for anticlockwise in (True, False):
        right = out[a]
        while right >= 0:
            left = _left_of(apex, a, right)
            if left < 0:
                break
            if _area(at, a, b, right) < 0 < _area(at, a, b, left):
                return right, left
            right = left if anticlockwise else _left_of(apex, right, a)
            if right == out[a]:
                break
    return -1, -1


@_kernel
def _enforce(at: Floats, apex: Any, out: Ints, fixed: Any, a: int, b: int) -> bool:
    """Make a b an edge by flipping those that cross it, in turn until each can be (Sloan's method)."""
    if _left_of(apex, a, b) < 0 and _left_of(apex, b, a) < 0:
        right, left = _edge_ahead(at, apex, out, a, b)
        if right < 0:
            return False
        crossing = [(right, left)]
        while _left_of(apex, left, right) != b:
            beyond = _left_of(apex, left, right)
            if beyond < 0 or _area(at, a, b, beyond) == 0:
                return False
            right, left = (beyond, left) if _area(at, a, b, beyond) < 0 else (right, beyond)
            crossing.append((right, left))
        while crossing:
            remaining, stuck = crossing[:0], True
            for p, q in crossing:
                if _key(min(p, q), max(p, q)) in fixed:
                    return False
                c, d = _left_of(apex, p, q), _left_of(apex, q, p)
                if not _flip(at, apex, out, p, q, c, d):
                    remaining.append((p, q))
                    continue
                stuck = False
                if _area(at, a, b, c) * _area(at, a, b, d) < 0:
                    remaining.append((c, d))
            if stuck:
                return False
            crossing = remaining
    fixed[_key(min(a, b), max(a, b))] = a
    return True


@_kernel
def _edges(apex: Any) -> list[tuple[int, int]]:
    return [divmod(key, _key(1, 0)) for key in apex]


@_kernel
def _fill(at: Floats, side: Ints, links: Ints, apex: Any, fixed: Any) -> int:
    """Triangulate one cell. Returns -1, or the vertex at which that failed."""
    out = np.empty(len(at), dtype=np.int64)
    first, second, third = np.arange(3)
    _add(apex, out, first, second, third)
    p = 3
    for k in range(3):
        a, b = k, (k + 1) % 3
        while p < len(at) and side[p] == k:
            c = _left_of(apex, a, b)
            apex.pop(_key(a, b))
            _add(apex, out, a, p, c)
            _add(apex, out, p, b, c)
            a, p = p, p + 1
    _improve(at, apex, out, fixed, _edges(apex))

    # Ever finer samples of the inner vertices keep both the walks and the flips few.
    stride = 1
    while 2 * stride <= len(at) - p:
        stride *= 2
    while stride:
        for q in range(p - 1 + stride, len(at), 2 * stride):
            if not _insert(at, apex, out, fixed, q, q - stride):
                return q
        stride //= 2

    for k in range(len(links)):
        if not _enforce(at, apex, out, fixed, links[k, 0], links[k, 1]):
            return links[k, 0]
    _improve(at, apex, out, fixed, _edges(apex))
    return -1


@_kernel
def triangulate(points: Floats, side: Ints, starts: Ints, links: Ints, link_starts: Ints) -> tuple[Ints, int]:
    """Triangles, wound as their cell is, and -1 or the point at which a cell could not be filled.

    Cell c has ``points[starts[c]:starts[c + 1]]``: its three corners, the points on each side k in their
    order from corner k to the next, and those inside, whose ``side`` is 3. Likewise it has ``links``, the
    pairs of its points that must be edges, numbered from its first point.
    """
    triangles, count = np.empty((2 * len(points), 3), dtype=np.int64), 0
    for cell in range(len(starts) - 1):
        first, last = starts[cell], starts[cell + 1]
        extent = 0.0
        for p in range(first, first + 3):
            extent = max(extent, abs(points[p, 0] - points[first, 0]), abs(points[p, 1] - points[first, 1]))
        at = np.empty((last - first, 2))
        for p in range(last - first):
            for axis in range(2):
                at[p, axis] = np.rint((points[first + p, axis] - points[first, axis]) * (2.0**51 / extent))
        if at[1, 0] * at[2, 1] < at[1, 1] * at[2, 0]:
            for p in range(last - first):
                at[p, 1] = -at[p, 1]

        apex, fixed = Dict.empty(int64, int64), Dict.empty(int64, int64)
        failed = _fill(at, side[first:last], links[link_starts[cell] : link_starts[cell + 1]], apex, fixed)
        if failed >= 0:
            return triangles[:0], first + failed
        for a, b in _edges(apex):
            c = _left_of(apex, a, b)
            if a < b and a < c:
                triangles[count, 0], triangles[count, 1], triangles[count, 2] = (
                    first + a,
                    first + b,
                    first + c,
                )
                count += 1
    return triangles[:count], -1
