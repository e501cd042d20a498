"""Exact shortest paths over triangles, by best-first propagation of windows.

A window is an interval [low, high] of an edge, lit by straight rays from one source. In the plane of
the cell that the rays enter, the edge runs along the x axis from 0, the cell lies above it, and the
unfolded source is at (x, -y), itself at the distance ``base`` from the origin of the search. Sources
are the origin and the vertices at which a shortest path can bend.

Side ``3 c + k`` is the edge of cell c opposite to corner k, from corner k + 1 to corner k + 2. An item
of the queue is a window (0 and up), the origin (-1), or the vertex v (-2 - v).
"""

from math import sqrt

import numpy as np

from ..._base.types import Bools, Floats, Ints
from ..space import Point, kernel, row
from .vectors import beside, distance

ORIGIN = -1
# A window must lose by more than rounding before it is cut.
TIE = 1e-12
# Modes. A coarse search drops parts of edges seen under less than the angle THIN, and lets vertices stand
# in for them, so its paths are a few parts in a thousand too long. The last mode keeps to edges.
EXACT, COARSE, EDGES = range(3)
THIN = 0.1


@kernel
def crossing(low: float, high: float, x: float, y: float, px: float, py: float) -> tuple[float, float]:
    """Where the shortest way from (x, -y) to (px, py) passes the window, and the length of that way."""
    at = min(max(x + (px - x) * y / (y + py), low), high)
    return at, sqrt((at - x) ** 2 + y * y) + sqrt((at - px) ** 2 + py * py)


@kernel
def _through(low: float, high: float, x: float, y: float, px: float, py: float) -> float:
    """The length of the way through a window, and a trifle more if it has to turn at the window's end.

    Such a way ties with the one from the vertex there, which must win, for only it records the bend.
    """
    at, way = crossing(low, high, x, y, px, py)
    if low < at < high:
        return way
    return way + min(way - sqrt((px - x) ** 2 + (py + y) ** 2), 10 * TIE)


@kernel
def _beaten_until(x: float, y: float, lead: float) -> float:
    """The end of the part of an edge that is nearer by way of its start, ``lead`` behind the source."""
    if lead == np.inf:
        return 0.0
    lead += TIE
    if lead + x <= 0:
        return np.inf
    return (x - lead) / 2 + y * y / (2 * (lead + x))


@kernel
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> None:
    """Add to a binary heap of ``size`` items."""
    while size and keys[(size - 1) >> 1] > key:
        above = (size - 1) >> 1
        keys[size], items[size] = keys[above], items[above]
        size = above
    keys[size], items[size] = key, item


@kernel
def drop_first(keys: Floats, items: Ints, size: int) -> None:
    """Remove the least item of a binary heap, which leaves ``size`` items."""
    at = 0
    while 2 * at + 1 < size:
        below = 2 * at + 1
        below += keys[below + 1] < keys[below]
        if keys[below] >= keys[size]:
            break
        keys[at], items[at] = keys[below], items[below]
        at = below
    keys[at], items[at] = keys[size], items[size]


@kernel
def propagate(
    tables: tuple[Floats, Ints, Floats, Ints, Ints, Ints],
    bends: Bools,
    core: Bools,
    origin: Point,
    origin_cell: int,
    targets: tuple[Ints, Ints, Floats],
    wanted: int,
    found: tuple[Floats, Ints],
    labels: tuple[Floats, Floats, Ints],
    store: tuple[Floats, Ints, Floats, Ints],
    state: Floats,
    room: int,
    mode: int,
    guide: float,
) -> bool:
    """Search until the ``wanted`` nearest targets are settled (true), or ``room`` is used up (false).

    ``state`` holds the queue's size, the number of windows, and the length beyond which nothing
    matters, so a further call resumes. Paths keep to cells with a vertex in ``core``. The straight line
    to a single target, times ``guide``, leads the search as in A*: nothing is missed at 1, and the
    search is hasty above. For several targets the guide is 0.
    """
    points, ends, shape, ring, star_start, star = tables
    first_entry, entries, goals = targets
    reach, via = found
    best, spread, parent = labels
    windows, sides, keys, items = store
    size, count, limit, turn = int(state[0]), int(state[1]), state[2], 0
    goal = row(goals, 0)
    done = True
    while size and keys[0] < limit:
        if max(size, count) >= room:
            done = False
            break
        turn += 1
        if wanted > 1 and turn % 32 == 0:
            settled, front = 0, keys[0]
            for target in range(len(reach)):
                settled += reach[target] <= front
            if settled >= wanted:
                break
        item = items[0]
        size -= 1
        drop_first(keys, items, size)
        source = origin
        low = high = x = y = base = ray = 0.0
        if item >= 0:
            begin, end = sides[item, 0], sides[item, 0] + 1
            x, y, base = windows[item, 2], windows[item, 3], windows[item, 4]
            length = shape[begin, 0]
            low = max(windows[item, 0], _beaten_until(x, y, best[ends[begin, 0]] - base))
            high = min(windows[item, 1], length - _beaten_until(length - x, y, best[ends[begin, 1]] - base))
            if low > high:
                continue
        elif item == ORIGIN:
            begin, end = 3 * origin_cell, 3 * origin_cell + 3
        else:
            vertex = -2 - item
            base = best[vertex]
            if base > spread[vertex] - TIE:
                continue
            spread[vertex] = base
            source = row(points, vertex)
            begin, end = star_start[vertex], star_start[vertex + 1]

        for slot in range(begin, end):
            side = star[slot] if item < ORIGIN else slot
            cell = side // 3
            left, right, apex = ends[side, 0], ends[side, 1], ends[side, 2]
            if not (core[left] or core[right] or core[apex]):
                continue
            length, ax, ay = shape[side, 0], shape[side, 1], shape[side, 2]

            entry = first_entry[cell]
            while entry >= 0:
                target, entry = entries[entry, 0], entries[entry, 1]
                if item >= 0:
                    px, py = beside(row(goals, target), row(points, left), row(points, right))
                    way = base + _through(low, high, x, y, px, py)
                else:
                    way = base + distance(source, row(goals, target))
                if way < reach[target]:
                    reach[target], via[target, 0], via[target, 1] = way, item, cell
                    if wanted == 1:
                        limit = min(limit, way)

            for k in range(1 if item >= 0 else 2):
                if item >= 0:
                    vertex, way = apex, base + _through(low, high, x, y, ax, ay)
                else:
                    vertex = ends[side, k]
                    way = base + distance(source, row(points, vertex))
                if way < best[vertex]:
                    if best[vertex] == np.inf:
                        spread[vertex] = np.inf
                    best[vertex], parent[vertex, 0], parent[vertex, 1] = way, item, cell
                    if (bends[vertex] or mode != EXACT or not core[vertex]) and size < len(keys) - 1:
                        push(
                            keys, items, size, way + guide * distance(row(points, vertex), goal), -2 - vertex
                        )
                        size += 1
            if mode == EDGES:
                continue

            for k in range(2 if item >= 0 else 1):
                if item >= 0:
                    # The right child is the left child of the mirror image.
                    if k == 0:
                        start, far, a, b, sx, cx = left, right, low, high, x, ax
                    else:
                        start, far, a, b = right, left, length - high, length - low
                        sx, cx = length - x, length - ax
                    shadow = sx + (cx - sx) * y / (y + ay)
                    if a >= shadow:
                        continue
                    out = 3 * cell + (side + 2 - k) % 3
                    span = shape[out, 0]
                    t = min(max(a * y / (cx * y - (a - sx) * ay), 0.0), 1.0) if a > 0 else 0.0
                    u = 1.0 if b >= shadow else min(b * y / (cx * y - (b - sx) * ay), 1.0)
                    ray = sqrt((t * cx - sx) ** 2 + (t * ay + y) ** 2)
                    if not (u - t) * span > 1e-11 * ray:
                        continue
                    # The way from the far corner crosses every ray, so it beats all if it beats the first.
                    if base + ray > best[far] + sqrt((t * cx - length) ** 2 + (t * ay) ** 2) + TIE:
                        continue
                    a, b = t * span, u * span
                    sx, sy = (sx * cx - y * ay) / span, (sx * ay + y * cx) / span
                    finish = apex
                else:
                    out, start, finish, span, a, b = side, left, right, length, 0.0, length
                    sx, sy = beside(source, row(points, left), row(points, right))
                if ring[out] == out:
                    continue
                sy = max(sy, 1e-15)
                a = max(a, _beaten_until(sx, sy, best[start] - base))
                b = min(b, span - _beaten_until(span - sx, sy, best[finish] - base))
                if a >= b or (mode == COARSE and item >= 0 and b - a < min(0.8 * span, THIN * (base + ray))):
                    continue
                if wanted == 1:
                    px, py = beside(goal, row(points, start), row(points, finish))
                    at, way = crossing(a, b, sx, sy, px, py)
                    key = base + way + (guide - 1) * sqrt((at - px) ** 2 + py * py)
                else:
                    key = base + sqrt((min(max(sx, a), b) - sx) ** 2 + sy * sy)
                onward = ring[out]
                while onward != out and key < limit and max(size, count) < len(keys) - 1:
                    if ends[onward, 0] == start:
                        windows[count, 0], windows[count, 1], windows[count, 2] = a, b, sx
                    else:
                        windows[count, 0], windows[count, 1], windows[count, 2] = (
                            span - b,
                            span - a,
                            span - sx,
                        )
                    windows[count, 3], windows[count, 4] = sy, base
                    sides[count, 0], sides[count, 1], sides[count, 2] = onward, out, item
                    push(keys, items, size, key, count)
                    size += 1
                    count += 1
                    onward = ring[onward]
    state[0], state[1], state[2] = size, count, limit
    return done
