"""The loops that NumPy cannot do. Each is plain Python that numba can compile."""

import heapq
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .._base.compiling import watch_numba
from .._base.types import Bools, Floats, Ints


@cache
def compiled(kernel: Callable[..., Any], *, reorder_sums: bool = False) -> Callable[..., Any]:
    import numba

    watch_numba()
    return numba.njit(cache=True, nogil=True, fastmath={"reassoc", "nsz"} if reorder_sums else False)(kernel)


def sized(kernel: Callable[..., Any], arcs: int) -> Callable[..., Any]:
    """The search `kernel`, compiled unless the interpreter would finish it before numba has loaded."""
    return compiled(kernel) if arcs >= 10_000 else kernel


def join_nearest(
    starts: Ints,
    tail: Ints,
    head: Ints,
    lengths: Floats,
    first: int,
    wanted: Bools,
    distance: Floats,
    via: Ints,
) -> None:
    """Grow a tree from `first`, always by the shortest path to the nearest `wanted` vertex.

    `distance` comes in infinite. A vertex of the tree ends with distance -1, and `via` its arc.
    """
    distance[first] = -1.0
    heap = [(0.0, first)]
    while len(heap):
        away, vertex = heapq.heappop(heap)
        if away > max(distance[vertex], 0.0):
            continue
        if wanted[vertex] and distance[vertex] >= 0:
            while distance[vertex] >= 0:
                distance[vertex] = -1.0
                heapq.heappush(heap, (0.0, vertex))
                vertex = tail[via[vertex]]
            continue
        for arc in range(starts[vertex], starts[vertex + 1]):
            further = away + lengths[arc]
            if further < distance[head[arc]]:
                distance[head[arc]] = further
                via[head[arc]] = arc
                heapq.heappush(heap, (further, head[arc]))


def widen_moat(
    starts: Ints,
    head: Ints,
    slack: Floats,
    source: int,
    ends: Bools,
    widest: float,
    distance: Floats,
    inside: Ints,
    height: Floats,
) -> tuple[int, int]:
    """One step of dual ascent: raise a potential round `source` as far as the arcs' slack allows.

    It stops at a vertex in `ends`, or once more than `widest` arcs leave the raised set. It lists that
    set in `inside` with its rise in `height`, and returns its size and the number of arcs that leave
    it, which is 0 if an end was reached. `distance` is scratch, infinite before and after.
    """
    count, leaving, radius = 0, 0, 0.0
    distance[source] = 0.0
    heap = [(0.0, source)]
    while len(heap):
        away, vertex = heapq.heappop(heap)
        if away > distance[vertex]:
            continue
        if away > radius and leaving > widest:
            break
        radius = away
        if ends[vertex]:
            leaving = 0
            break
        inside[count], height[count] = vertex, away
        count += 1
        distance[vertex] = -1.0 - count  # settled, and where it stands in `inside`
        for arc in range(starts[vertex], starts[vertex + 1]):
            leaving += -1 if distance[head[arc]] < 0 else 1
            if away + slack[arc] < distance[head[arc]]:
                distance[head[arc]] = away + slack[arc]
                heapq.heappush(heap, (away + slack[arc], head[arc]))
    for i in range(count):
        for arc in range(starts[inside[i]], starts[inside[i] + 1]):
            mark = distance[head[arc]]
            beyond = height[int(-2.0 - mark)] if mark < 0 else radius
            if beyond > height[i]:
                slack[arc] = max(height[i] + slack[arc] - beyond, 0.0)
    distance[source] = np.inf
    for i in range(count):
        height[i] = radius - height[i]
        for arc in range(starts[inside[i]], starts[inside[i] + 1]):
            distance[head[arc]] = np.inf
    return count, leaving
