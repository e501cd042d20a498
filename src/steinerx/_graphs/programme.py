"""The relaxation as a linear programme, on a chosen part of the flows.

Commodity j sends a share f[j, a] along arc a, and the arc buys x[a, J] of capacity for a set J of
commodities, at its weight times the price of their mass:

    minimise  sum weight[a] price(J) x[a, J]    with  f[j, a] <= sum of x[a, J] over the J that hold j.

At a constant price only the set of all commodities is needed, and x on an edge's two arcs is the paper's
s and -i. Otherwise sets are added while the dual solution overcharges them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from .._base.highs import run
from .._base.types import Bools, Floats, Ints, Stop
from .highs import LinearProgramme
from .instance import Instance
from .potentials import worst_load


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
        self.instance, self.ceiling = instance, ceiling
        # In this power of two a network costs about 65,000, so that HiGHS's absolute tolerances are small.
        self.unit = float(2.0 ** (np.round(np.log2(ceiling)) - 16))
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
        matrix = coo_array((values, (rows, cols)), shape=(len(loads), columns + len(self.arcs))).tocsc()
        carried = np.bincount(place, mass[commodity], len(self.arcs))
        costs = np.concatenate([np.zeros(columns), self.cost(self.arcs, carried)])
        lower = np.where(np.arange(len(loads)) < count, -np.inf, loads)
        if instance.is_outlet is not None:
            lower[-len(instance.sinks) :][instance.is_outlet] = -np.inf
        self._known: set[bytes] = set()
        self.model = LinearProgramme(costs, lower, loads, matrix.indptr, matrix.indices, matrix.data)

    @classmethod
    def of_all_flows(cls, instance: Instance, ceiling: float) -> "Programme":
        return cls(instance, np.ones((len(instance.mass), instance.graph.arcs), dtype=bool), ceiling)

    def cost(self, arcs: Ints, mass: Floats) -> Floats:
        # An arc that dwarfs a whole network is never used, and its true weight would swamp the rest.
        true = self.instance.graph.weight[arcs] * self.instance.price(mass)
        return np.minimum(true, 1e9 * self.ceiling) / self.unit

    def spread(self, values: Floats) -> Floats:
        """One value for each allowed flow, as an array of commodities by arcs."""
        dense = np.zeros((len(self.instance.mass), self.instance.graph.arcs))
        dense[self.commodity, self.arc] = values[: len(self.arc)]
        return dense

    def solve(self, stop: Stop, pivots: int = 2**31 - 1) -> Optimum | None:
        """The optimum over the allowed flows; None if stopped, or if one solve needs more `pivots`."""
        instance, highs = self.instance, self.model.load()
        highs.setOptionValue("simplex_iteration_limit", pivots)
        if not instance.is_constant:
            self._add_sets(highs, np.arange(len(self.arc))[:, None])
        while run(highs, stop):
            optimum = self._read(highs)
            if instance.is_constant:
                return optimum
            charges = optimum.charges[:, self.arcs].T
            over = worst_load(instance, charges) > instance.graph.weight[self.arcs] * (1 + 1e-10)
            if not self._add_sets(highs, self._chains(self.arcs[over], charges[over] / instance.mass)):
                return optimum
        return None

    def refine(self, guesses: Sequence[Floats], stop: Stop) -> Optimum | None:
        """The best flow with the sets that the `guesses` at the shares would buy; None if stopped."""
        highs = self.model.load()
        # The programmes that come here are degenerate, which slows the simplex method.
        highs.setOptionValue("solver", "ipm")
        if not self.instance.is_constant:
            for shares in guesses:
                self._add_sets(highs, self._chains(self.arcs, shares[:, self.arcs].T))
        return self._read(highs) if run(highs, stop) else None

    def _read(self, highs: Any) -> Optimum:
        instance, solution = self.instance, highs.getSolution()
        duals = self.unit * np.array(solution.row_dual)
        tolls = -duals[len(duals) - len(instance.sinks) :] / instance.mass.sum()
        lowest = tolls.min() if instance.is_outlet is None else tolls[instance.is_outlet].min()
        return Optimum(
            value=self.unit * highs.getInfo().objective_function_value,
            shares=self.spread(np.clip(solution.col_value, 0, 1)),
            charges=self.spread(np.maximum(-duals, 0)),
            tolls=tolls - lowest if instance.free else tolls[:0],
        )

    def _chains(self, arcs: Ints, keys: Floats) -> Iterator[Ints]:
        """On each arc, the allowed flows with the largest one, two, three and more positive `keys`."""
        flows = self.spread(np.arange(1.0, len(self.arc) + 1))[:, arcs].T.astype(np.int64) - 1
        for flow, key in zip(flows, keys, strict=True):
            order = np.argsort(-key, kind="stable")
            order = order[(key[order] > 0) & (flow[order] >= 0)]
            yield from (np.sort(flow[order[: size + 1]]) for size in range(len(order)))

    def _add_sets(self, highs: Any, candidates: Iterable[Ints]) -> bool:
        """Offer a capacity for each new set of flows on one arc, and say whether there was any."""
        sets = [flows for flows in candidates if flows.tobytes() not in self._known]
        if not sets:
            return False
        self._known.update(flows.tobytes() for flows in sets)
        rows = np.concatenate(sets).astype(np.int32)
        starts = np.cumsum([0] + [len(flows) for flows in sets[:-1]], dtype=np.int32)
        costs = self.cost(
            self.arc[rows[starts]], np.add.reduceat(self.instance.mass[self.commodity[rows]], starts)
        )
        bounds = np.zeros(len(sets)), np.full(len(sets), np.inf)
        highs.addCols(len(sets), costs, *bounds, len(rows), starts, rows, -np.ones(len(rows)))
        return True
