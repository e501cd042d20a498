"""Kernels for straight lines through tetrahedra, and for the shortest chain of such lines."""

import numpy as np

from ..._base.types import Floats, Ints
from ..space import Point, dot, kernel, row, shifted
from .nearest import foot_on_segment
from .vectors import distance, minus, store

# A point may be this far outside a cell, and is on a facet if it is nearer than ON.
OUTSIDE, ON = 2e-13, 1e-11

Tables = tuple[Ints, Floats, Ints, Ints]


@kernel
def _height(planes: Floats, corner: int, p: Point) -> float:
    """How far p is above the facet opposite to a corner."""
    return dot(row(planes, corner), p) + planes[corner, 3]


@kernel
def sight(
    tables: Tables, p: Point, cell: int, q: Point, last: int, parts: Floats, cells: Ints
) -> tuple[float, int, int]:
    """Go straight from p in ``cell`` towards q, which is in the cell ``last`` unless that is -1.

    Returns the part of the way that is free, the cell in which it ends and the number of pieces. Where
    each piece ends, and its cell, are written as far as there is room.
    """
    corners, planes, star_start, star = tables
    part, count = 0.0, 0
    while count <= 2 * len(corners):
        here = shifted(p, part, minus(q, p))
        # The way on is in a cell that has the vertex, edge or facet on which the point lies.
        pivot, top, support, needed = 0, -np.inf, 0, 0
        for k in range(4):
            height = _height(planes, 4 * cell + k, here)
            if height > top:
                pivot, top = corners[cell, k], height
            if height > ON:
                support |= 1 << k
                needed += 1
        best, onward = 0.0, -1
        for slot in range(star_start[pivot], star_start[pivot + 1]):
            other = star[slot] >> 2
            if part == 1 and other != last:
                continue
            free = 1.0
            for corner in range(4 * other, 4 * other + 4):
                start, end = _height(planes, corner, here), _height(planes, corner, q)
                if start < -2 * OUTSIDE:
                    free = 0.0
                    break
                if end < -OUTSIDE:
                    room = start if start > OUTSIDE else start + OUTSIDE
                    free = min(free, room / (start - end) if room > 0 else 0.0)
            if free > best:
                shared = 0
                for k in range(4):
                    for j in range(4):
                        shared += (support >> k) & (corners[other, j] == corners[cell, k])
                if shared == needed:
                    best, onward = free, other
        if part == 1:
            # The line may have ended on the other lip of a crack.
            return (1.0 if onward >= 0 else 0.5), cell, count
        further = 1.0 if best == 1 else part + best * (1 - part)
        if further <= part:
            break
        part, cell = further, onward
        if count < len(cells):
            parts[count], cells[count] = part, cell
        count += 1
        if part == 1 and (last < 0 or last == cell):
            break
    return part, cell, count


@kernel
def visible(tables: Tables, points: Floats, cells: Ints, i: int, j: int) -> bool:
    nowhere = points[0, :0]
    return sight(tables, row(points, i), cells[i], row(points, j), cells[j], nowhere, cells[:0])[0] == 1


@kernel
def visible_among(tables: Tables, points: Floats, cells: Ints, a: Ints, b: Ints) -> Ints:
    """1 for each pair of points that see each other, else 0."""
    seen = np.empty(len(a), dtype=np.int64)
    for k in range(len(a)):
        seen[k] = visible(tables, points, cells, a[k], b[k])
    return seen


@kernel
def chain(tables: Tables, points: Floats, cells: Ints, limit: float) -> Ints:
    """The predecessors in a shortest chain of free lines from point 0 to point 1, if it is under ``limit``.

    This is A* on the complete graph, and a line is only checked when the search is about to rely on it.
    """
    size = len(points)
    best, ahead, tried = np.empty(size), np.empty(size), np.zeros((size, size), dtype=np.bool_)
    parent, settled = np.empty(size, dtype=np.int64), np.zeros(size, dtype=np.bool_)
    for i in range(size):
        best[i], ahead[i], parent[i] = np.inf, distance(row(points, i), row(points, 1)), -1
    best[0] = 0.0
    # The toll keeps out points at which the chain does not turn.
    toll = 1e-14
    while True:
        at, least = -1, limit
        for i in range(size):
            if not settled[i] and best[i] + ahead[i] < least:
                at, least = i, best[i] + ahead[i]
        if at < 0:
            parent[1] = -1
            return parent
        if at == 0 or visible(tables, points, cells, parent[at], at):
            if at == 1:
                return parent
            settled[at] = True
            for i in range(size):
                way = best[at] + distance(row(points, at), row(points, i)) + toll
                if not settled[i] and way < best[i]:
                    best[i], parent[i] = way, at
            continue
        tried[at, parent[at]], best[at] = True, np.inf
        for i in range(size):
            if settled[i] and not tried[at, i]:
                way = best[i] + distance(row(points, at), row(points, i)) + toll
                if way < best[at]:
                    best[at], parent[at] = way, i


@kernel
def nearest_to_line(starts: Floats, finishes: Floats, line: Floats) -> tuple[Floats, Floats]:
    """The point of each segment that is nearest to a polyline, and its distance."""
    feet, gaps = np.empty((len(starts), 3)), np.empty(len(starts))
    for i in range(len(starts)):
        a, b = row(starts, i), row(finishes, i)
        u = minus(b, a)
        gaps[i] = np.inf
        for k in range(len(line) - 1):
            c, d = row(line, k), row(line, k + 1)
            v, w = minus(d, c), minus(c, a)
            skew = dot(u, u) * dot(v, v) - dot(u, v) ** 2
            t = (dot(w, u) * dot(v, v) - dot(w, v) * dot(u, v)) / skew if skew > 0 else 0.0
            other = foot_on_segment(shifted(a, min(max(t, 0.0), 1.0), u), c, d)
            foot = foot_on_segment(other, a, b)
            if distance(foot, other) < gaps[i]:
                gaps[i] = distance(foot, other)
                store(feet, i, foot)
    return feet, gaps
