"""Dijkstra's method with a queue of buckets, which can pause and go on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats, Ints
from ..space import kernel

Singles = NDArray[np.float32]

# The buckets are a float's leading bits: 2^11 for each doubling of the distance, over 48 doublings.
_BITS = 11
_BUCKETS = 48 << _BITS
# Arcs between two looks at `stop`.
_BATCH = 20_000_000
DONE, PAUSED = -1, -2


class Arcs(NamedTuple):
    """Node v has the arcs ``start[v]:start[v + 1]`` to ``heads``, or on a lattice one to each v + step.

    There, a first weight of zero means that the node's weights are not known yet.
    """

    start: Ints
    heads: Ints
    steps: Ints
    weights: Singles


class Queue(NamedTuple):
    """A sweep's memory. Each bucket is a ring of nodes through ``after`` and ``before``, with its own head.

    ``order`` lists the nodes reached and ``rank`` is its inverse. ``counters`` are how many there are, the
    present and the last bucket, and the goals still needed; ``limit`` holds the distance at which to end.
    """

    value: Floats
    parent: Ints
    after: Ints
    before: Ints
    order: Ints
    rank: Ints
    is_goal: NDArray[Any]
    counters: Ints
    limit: Floats


def empty_queue(size: int) -> Queue:
    rings = np.r_[np.full(size, -1, np.int32), np.arange(size, size + _BUCKETS, dtype=np.int32)]
    return Queue(
        value=np.full(size, np.inf),
        parent=np.empty(size, np.int32),
        after=rings,
        before=rings.copy(),
        order=np.empty(size, np.int32),
        rank=np.full(size, -1, np.int32),
        is_goal=np.zeros(size, bool),
        counters=np.zeros(4, np.int64),
        limit=np.zeros(1),
    )


@kernel
def _bucket(value: float, unit: float) -> int:
    bits = int(np.float32(1.0 + value / unit).view(np.int32))
    return min((bits >> (23 - _BITS)) - (127 << _BITS), _BUCKETS - 1)


@kernel
def seed(queue: Queue, nodes: Ints, values: Floats, unit: float) -> None:
    value, parent, after, before = queue.value, queue.parent, queue.after, queue.before
    for k in range(len(nodes)):
        node, bucket = nodes[k], _bucket(values[k], unit)
        head = len(value) + bucket
        value[node], parent[node] = values[k], -1
        after[node], before[node] = head, before[head]
        after[before[head]] = before[head] = node
        queue.counters[2] = max(queue.counters[2], bucket)


@kernel
def advance(arcs: Arcs, queue: Queue, unit: float, stretch: float, slack: float) -> int:
    """Go on until done, or for a batch, or to a node without weights, which is returned.

    A bucket is not sorted, so a node that improves after its turn simply gets another.
    """
    start, heads, steps, weights = arcs
    value, parent, after, before, order, rank, is_goal, counters, limit = queue
    count, bucket, top, needed = counters[0], counters[1], counters[2], counters[3]
    size, degree, work, outcome = len(value), len(steps), 0, DONE
    last = _bucket(limit[0], unit)
    while bucket <= min(top, last):
        node = after[size + bucket]
        if node >= size:
            bucket += 1
            continue
        first, end = (node * degree, (node + 1) * degree) if degree else (start[node], start[node + 1])
        work += end - first
        if work > _BATCH or (degree and weights[first] == 0.0):
            outcome = PAUSED if work > _BATCH else node
            break
        after[size + bucket], before[after[node]] = after[node], size + bucket
        after[node] = -1
        here = value[node]
        if rank[node] < 0:
            rank[node], order[count] = count, node
            count += 1
            if is_goal[node]:
                needed -= 1
                if needed == 0:
                    limit[0] = stretch * here + slack
                    last = _bucket(limit[0], unit)
        for arc in range(first, end):
            offer = here + weights[np.uint64(arc)]
            if offer == np.inf:
                continue
            other = np.uint64(node + steps[np.uint64(arc - first)] if degree else heads[np.uint64(arc)])
            if offer < value[other]:
                value[other], parent[other] = offer, node
                if after[other] >= 0:
                    after[before[other]], before[after[other]] = after[other], before[other]
                head = size + _bucket(offer, unit)
                top = max(top, head - size)
                after[other], before[other] = head, before[head]
                after[before[head]] = before[head] = other
    counters[0], counters[1], counters[2], counters[3] = count, bucket, top, needed
    return outcome


@kernel
def collect(queue: Queue) -> tuple[Ints, Floats, Ints]:
    """The field, leaving the queue empty for the next sweep."""
    value, parent, after, before, order, rank, _, counters, _ = queue
    count = counters[0]
    nodes, values, parents = np.empty(count, np.int32), np.empty(count), np.empty(count, np.int32)
    for k in range(count):
        node = nodes[k] = order[k]
        values[k], parents[k] = value[node], rank[parent[node]] if parent[node] >= 0 else -1
    for node in nodes:
        value[node], rank[node] = np.inf, -1
    for head in range(len(value) + counters[1], len(value) + counters[2] + 1):
        node = after[head]
        while node != head:
            following = after[node]
            value[node], after[node], node = np.inf, -1, following
        after[head] = before[head] = head
    return nodes, values, parents


@kernel
def looked_up(blank: Floats, known: Ints, values: Floats, nodes: Ints) -> Floats:
    for k in range(len(known)):
        blank[known[k]] = values[k]
    found = np.empty(len(nodes))
    for k in range(len(nodes)):
        found[k] = blank[nodes[k]]
    for node in known:
        blank[node] = np.inf
    return found
