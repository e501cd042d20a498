"""The loops that NumPy cannot do. Each is plain Python that numba can compile."""

import heapq
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .._base.compiling import watch_numba
from .._base.types import Bools, Floats, Ints

# Below this many arcs the interpreter finishes a graph search before numba has loaded.
_WORTH_COMPILING = 10_000


@cache
def compiled(kernel: Callable[..., Any], *, reorder_sums: bool = False) -> Callable[..., Any]:
    import numba

    watch_numba()
    return numba.njit(cache=True, nogil=True, fastmath={"reassoc", "nsz"} if reorder_sums else False)(kernel)


def sized(kernel: Callable[..., Any], arcs: int) -> Callable[..., Any]:
    """The search `kernel`, compiled if the graph is large enough for that to pay."""
    return compiled(kernel) if arcs >= _WORTH_COMPILING else kernel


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
        reach, vertex = heapq.heappop(heap)
        if reach > max(distance[vertex], 0.0):
            continue
        if wanted[vertex] and distance[vertex] >= 0:
            while distance[vertex] >= 0:
                distance[vertex] = -1.0
                heapq.heappush(heap, (0.0, vertex))
                vertex = tail[via[vertex]]
            continue
        for arc in range(starts[vertex], starts[vertex + 1]):
            further = reach + lengths[arc]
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
        reach, vertex = heapq.heappop(heap)
        if reach > distance[vertex]:
            continue
        if reach > radius and leaving > widest:
            break
        radius = reach
        if ends[vertex]:
            leaving = 0
            break
        inside[count], height[count] = vertex, reach
        count += 1
        distance[vertex] = -1.0 - count  # settled, and where it stands in `inside`
        for arc in range(starts[vertex], starts[vertex + 1]):
            leaving += -1 if distance[head[arc]] < 0 else 1
            if reach + slack[arc] < distance[head[arc]]:
                distance[head[arc]] = reach + slack[arc]
                heapq.heappush(heap, (reach + slack[arc], head[arc]))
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


def halpern_steps(
    tail: Ints,
    head: Ints,
    weight: Floats,
    mass: Floats,
    alpha: float | None,
    tau: Floats,
    sigma: Floats,
    loads: Floats,
    flow: Floats,
    potential: Floats,
    live: Bools,
    work: Floats,
    first: int,
    last: int,
    steps: int,
) -> None:
    """Steps `first` to `last` of a run of `steps` reflected primal-dual steps, anchored at its start.

    ``flow[0]`` and ``potential[0]`` are the iterate, ``[1]`` the anchor and ``potential[2]`` scratch.
    The potentials are per unit of mass. An edge that is not `live` has no flow. The proximal map of
    an edge's cost is, for each direction, a decreasing fit of the sorted flows less their marginal
    prices. At alpha = 0 that only cuts off the largest; it is given as None, so that numba compiles
    one branch alone.
    """
    paths = len(mass)
    v, u, residual = flow[0], potential[0], potential[2]
    z, x, order, sums, masses, sizes = work[0], work[1], work[2], work[3], work[4], work[5]
    least = 0.0 if alpha is None else mass.sum() ** (alpha - 1.0)
    for step in range(first, last):
        # The last step is a plain one, whose flows are sparse.
        reflect, keep = (2.0, (step + 1.0) / (step + 2.0)) if step < steps - 1 else (1.0, 1.0)
        for i in range(len(u)):
            for j in range(paths):
                residual[i, j] = loads[i, j]
        for e in range(len(tail)):
            s, t = tail[e], head[e]
            if not live[e]:
                gross, net = 0.0, 0.0
                if alpha is None:
                    for j in range(paths):
                        gross += abs(u[s, j] - u[t, j])
                        net += u[s, j] - u[t, j]
                    if gross + abs(net) <= 2 * weight[e]:
                        continue
            for j in range(paths):
                z[j], x[j] = v[e, j] + tau[e] * (u[s, j] - u[t, j]), 0.0
            budget = tau[e] * weight[e]
            for sign in (1.0, -1.0):
                if alpha is None:
                    cut, before = 0.0, paths + 1
                    while True:
                        total, count = 0.0, 0
                        for j in range(paths):
                            if sign * z[j] > cut:
                                total += sign * z[j]
                                count += 1
                        if count >= before or total <= budget:
                            break
                        cut, before = (total - budget) / count, count
                    for j in range(paths):
                        x[j] += sign * min(max(sign * z[j], 0.0), cut)
                else:
                    count, top = 0, 0.0
                    for j in range(paths):
                        if sign * z[j] > 0:
                            top, i = max(top, sign * z[j]), count
                            while i and sign * z[int(order[i - 1])] < sign * z[j]:
                                order[i] = order[i - 1]
                                i -= 1
                            order[i] = j
                            count += 1
                    if top <= budget * least:
                        continue
                    blocks, total, paid = 0, 0.0, 0.0
                    for i in range(count):
                        j = int(order[i])
                        total += mass[j]
                        due = budget * total**alpha
                        sums[blocks], masses[blocks], sizes[blocks] = (
                            sign * z[j] * mass[j] - due + paid,
                            mass[j],
                            1,
                        )
                        paid = due
                        while (
                            blocks and sums[blocks] * masses[blocks - 1] > sums[blocks - 1] * masses[blocks]
                        ):
                            blocks -= 1
                            sums[blocks] += sums[blocks + 1]
                            masses[blocks] += masses[blocks + 1]
                            sizes[blocks] += sizes[blocks + 1]
                        blocks += 1
                    i = 0
                    for block in range(blocks):
                        for _ in range(int(sizes[block])):
                            x[int(order[i])] = sign * max(sums[block], 0.0) / masses[block]
                            i += 1
            for j in range(paths):
                live[e] |= x[j] != 0
            if live[e]:
                for j in range(paths):
                    residual[s, j] -= 2 * x[j] - v[e, j]
                    residual[t, j] += 2 * x[j] - v[e, j]
                    v[e, j] = keep * (v[e, j] + reflect * (x[j] - v[e, j])) + (1 - keep) * flow[1, e, j]
        for i in range(len(u)):
            for j in range(paths):
                moved = u[i, j] + reflect * sigma[i] * residual[i, j]
                u[i, j] = keep * moved + (1 - keep) * potential[1, i, j]
