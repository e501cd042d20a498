"""The relaxation as a linear programme, on a chosen part of the flows.

Commodity j sends a share f[j, a] along arc a, and the arc buys x[a, J] of capacity for a set J of
commodities, at its weight times the price of their mass:

    minimise  sum weight[a] price(J) x[a, J]    with  f[j, a] <= sum of x[a, J] over the J that hold j.

At alpha = 0 only the set of all commodities is needed, and x on an edge's two arcs is the paper's
s and -i. Otherwise sets are added while the dual solution overcharges them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csc_array

from .._types import Bools, Floats, Ints, Stop
from .highs import cost_unit, make_model, run
from .instance import Instance
from .potentials import worst_subsets


@dataclass(frozen=True, eq=False)
class Optimum:
    """`shares` and the dual `charges` have a row for each commodity and a column for each arc."""

    value: float
    shares: Floats
    charges: Floats
    tolls: Floats


class Programme:
    """The columns are the `allowed` flows, a free coupling's shares, and a capacity for each of `arcs`.

    The first rows bound the flows, and the last are a free coupling's sinks. `ceiling` is the positive
    cost of a known network.
    """

    def __init__(self, instance: Instance, allowed: Bools, ceiling: float) -> None:
        graph, mass = instance.graph, instance.mass
        self.instance, self.unit, self.ceiling = instance, cost_unit(ceiling), ceiling
        self.commodity, self.arc = commodity, arc = np.nonzero(allowed)
        self.arcs, place = np.unique(arc, return_inverse=True)
        count, flows = len(arc), np.arange(len(arc))
        offsets = np.arange(len(mass)) * graph.size
        sinks = (offsets[:, None] + instance.sinks).ravel() if instance.free else offsets + instance.sinks
        ends = [offsets[commodity] + graph.tail[arc], offsets[commodity] + graph.head[arc]]
        ends += [offsets + instance.sources, sinks]
        nodes, index = np.unique(np.concatenate(ends), return_inverse=True)
        leaves, enters, starts, stops = np.split(count + index, np.cumsum([count, count, len(mass)]))
        loads = np.zeros(count + len(nodes))
        loads[starts] = 1
        entries: list[tuple[Ints, Ints, Floats | float]] = [
            (leaves, flows, 1),
            (enters, flows, -1),
            (flows, flows, 1),
        ]
        columns = count
        if instance.wanted is None:
            loads[stops] -= 1
        else:
            source, sink = np.divmod(np.arange(len(sinks)), len(instance.sinks))
            shares = count + np.arange(len(sinks))
            entries += [(stops, shares, 1), (len(loads) + sink, shares, mass[source] / mass.sum())]
            loads, columns = np.append(loads, instance.wanted / mass.sum()), count + len(sinks)
        entries.append((flows, columns + place, -1))
        rows, cols, values = (
            np.concatenate(part)
            for part in zip(*(np.broadcast_arrays(*each) for each in entries), strict=True)
        )
        self.matrix = coo_array((values, (rows, cols)), shape=(len(loads), columns + len(self.arcs))).tocsc()
        carried = np.bincount(place, mass[commodity], len(self.arcs))
        self.costs = np.concatenate([np.zeros(columns), self.cost(self.arcs, carried)])
        self.lower, self.upper = np.where(np.arange(len(loads)) < count, -np.inf, loads), loads

    def cost(self, arcs: Ints, mass: Floats) -> Floats:
        # An arc that dwarfs a whole network is never used, and its true weight would swamp the rest.
        true = self.instance.graph.weight[arcs] * mass**self.instance.alpha
        return np.minimum(true, 1e9 * self.ceiling) / self.unit

    def spread(self, values: Floats) -> Floats:
        """One value for each allowed flow, as an array of commodities by arcs."""
        dense = np.zeros((len(self.instance.mass), self.instance.graph.arcs))
        dense[self.commodity, self.arc] = values[: len(self.arc)]
        return dense

    def solve(self, stop: Stop) -> Optimum | None:
        """The optimum over the allowed flows, or None if stopped."""
        instance = self.instance
        highs = make_model(self.costs, self.matrix, self.lower, self.upper)
        row = self.spread(np.arange(1.0, len(self.arc) + 1)).astype(np.int64) - 1
        if instance.alpha > 0:
            count = len(self.arc)
            alone = self.cost(self.arc, instance.mass[self.commodity])
            highs.addCols(*_columns(alone, np.arange(count + 1), np.arange(count)))
        known: set[bytes] = set()
        while run(highs, stop):
            solution = highs.getSolution()
            duals = self.unit * np.array(solution.row_dual)
            charges = self.spread(np.maximum(-duals, 0))
            sets = self._overcharged(charges, row, known) if instance.alpha > 0 else []
            if not sets:
                tolls = -duals[len(duals) - len(instance.sinks) :] / instance.mass.sum()
                shares = self.spread(np.clip(solution.col_value, 0, 1))
                value = self.unit * highs.getInfo().objective_function_value
                return Optimum(value, shares, charges, tolls - tolls.min() if instance.free else tolls[:0])
            arcs = self.arc[[rows[0] for rows in sets]]
            carried = np.array([instance.mass[self.commodity[rows]].sum() for rows in sets])
            starts = np.cumsum([0] + [len(rows) for rows in sets])
            highs.addCols(*_columns(self.cost(arcs, carried), starts, np.concatenate(sets)))
        return None

    def _overcharged(self, charges: Floats, row: Ints, known: set[bytes]) -> list[Ints]:
        """The rows of each arc's worst set, where that is charged above its price and is new."""
        load, order, size = worst_subsets(self.instance, charges[:, self.arcs].T)
        sets = []
        for i in np.flatnonzero(load > self.instance.graph.weight[self.arcs] * (1 + 1e-10)):
            rows = np.sort(row[order[i, : size[i]], self.arcs[i]])
            rows = rows[rows >= 0]
            if rows.tobytes() not in known:
                known.add(rows.tobytes())
                sets.append(rows)
        return sets


def _columns(costs: Floats, starts: Ints, rows: Ints) -> tuple[object, ...]:
    """The arguments of HiGHS's ``addCols`` for capacities."""
    bounds = np.zeros(len(costs)), np.full(len(costs), np.inf)
    return (
        len(costs),
        costs,
        *bounds,
        len(rows),
        starts[:-1].astype(np.int32),
        rows.astype(np.int32),
        -np.ones(len(rows)),
    )


def transport(instance: Instance, stop: Stop) -> tuple[Floats, Floats] | None:
    """The cheapest flow at alpha = 1, by arcs, and each sink's toll in units of length; None if stopped."""
    graph, total = instance.graph, instance.mass.sum()
    ends = np.column_stack([graph.tail, graph.head]).ravel()
    matrix = csc_array(
        (np.tile([1.0, -1.0], graph.arcs), ends, 2 * np.arange(graph.arcs + 1)),
        shape=(graph.size, graph.arcs),
    )
    unit = cost_unit(float(np.median(graph.weight[graph.weight > 0])) * 64)
    loads = instance.supply * (1024 / total)
    highs = make_model(graph.weight / unit, matrix, loads, loads)
    if not run(highs, stop):
        return None
    solution = highs.getSolution()
    return np.array(solution.col_value) * (total / 1024), unit * np.array(solution.row_dual)[instance.sinks]
