"""The best forest for few terminals, by dynamic programming over their subsets (Dreyfus and Wagner)."""

import numpy as np

from .._base.types import Floats, Ints, Stop
from .forests import without_cycles
from .instance import Design, Instance, is_balanced


def is_affordable(instance: Instance) -> bool:
    """Whether the table takes seconds to make, and is small enough to be stored as the certificate."""
    others, graph = int(np.count_nonzero(instance.demand.supply)) - 1, instance.graph
    return (
        not instance.paired
        and others <= 13
        and 2**others * graph.size <= 2**23
        and 2**others * graph.arcs <= 5e8
        and 3**others * graph.size <= 3e9
    )


def seconds(instance: Instance) -> float:
    """About how long the table takes: a shortest-path search for each subset, and a sum for each split."""
    others, graph = int(np.count_nonzero(instance.demand.supply)) - 1, instance.graph
    return 2**others * (2e-4 + 3e-8 * graph.arcs) + 3**others * graph.size * 2e-9


def best_forest(instance: Instance, stop: Stop) -> tuple[Design | None, Floats | None, float]:
    """The optimum, the table that proves it, and its value. After a stop there is only the value 0.

    ``table[S, v]`` is the least cost of bringing the masses of the set S together at vertex v. Bit i
    of S is the i-th terminal with a mass, leaving out the largest, which is the root.
    """
    graph, supply = instance.graph, instance.demand.supply
    root = int(np.argmax(np.abs(supply)))
    rows = np.flatnonzero((supply != 0) & (np.arange(len(supply)) != root))
    net = _net_masses(instance, rows)
    table = np.zeros((len(net), graph.size))
    before = np.full(table.shape, -1, dtype=np.int32)
    for subset, price in enumerate(instance.price(net)[1:], start=1):
        if stop():
            return None, None, 0.0
        parts = _parts(subset)
        if len(parts):
            start = (table[parts] + table[subset - parts]).min(axis=0)
        else:
            start = np.full(graph.size, np.inf)
            start[instance.terminals[rows[subset.bit_length() - 1]]] = 0
        if price == 0:  # a balanced set needs no link to the rest, even in another component
            table[subset], before[subset] = start.min(), start.argmin()
            before[subset, start.argmin()] = -1
        else:
            seeds = np.flatnonzero(np.isfinite(start))
            table[subset], before[subset] = graph.nearest(price * graph.weight, seeds, start[seeds])

    flow = np.zeros(graph.arcs)
    pending = [(len(net) - 1, int(instance.terminals[root]))]
    while pending:
        subset, vertex = pending.pop()
        while before[subset, vertex] >= 0:
            if net[subset]:
                arc = graph.arc(before[subset, vertex], np.array(vertex))
                flow[arc] += net[subset]
                flow[graph.reverse[arc]] -= net[subset]
            vertex = int(before[subset, vertex])
        if len(parts := _parts(subset)):
            part = int(parts[np.argmin(table[parts, vertex] + table[subset - parts, vertex])])
            pending += [(part, vertex), (subset - part, vertex)]
    value = float(table[-1, instance.terminals[root]])
    return without_cycles(instance, flow, stop), np.minimum(table, value, out=table), value


def _net_masses(instance: Instance, rows: Ints) -> Floats:
    """The sum of the masses of each subset of `rows`, or 0 where they are balanced."""
    masses, scale = instance.exact
    sums = [(0, 0)]
    for row in rows.tolist():
        sums += [(net + masses[row], gross + abs(masses[row])) for net, gross in sums]
    return np.array([0.0 if is_balanced(net, gross) else net / scale for net, gross in sums])


def _parts(subset: int) -> Ints:
    """One side of each split of `subset` into two."""
    lower = np.arange(1, 1 << (subset.bit_length() - 1))
    return lower[lower & subset == lower]
