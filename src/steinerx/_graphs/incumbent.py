"""The best network and the best proofs found so far."""

import math
from collections.abc import Callable

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats, Stop
from . import forests, routes
from .instance import Design, Instance
from .potentials import LayeredPotentials, ascend, linear_potentials

# The share of a bound that is given up to cover the rounding in its sums.
ROUNDING = 5e-11


def improved(instance: Instance, design: Design, stop: Stop) -> Design:
    """After a local search."""
    return (routes.improve_routes if instance.paired else forests.improve_forest)(instance, design, stop)


class Incumbent:
    """From the start it holds a network and a bound, so that a run can stop at any time.

    The instance's price must be concave. ``on_offer`` sees every network, whether it is better or not.
    """

    def __init__(self, instance: Instance, on_offer: Callable[[Design], None] = lambda design: None) -> None:
        self.instance, self._on_offer = instance, on_offer
        design = (
            routes.tree_routes(instance)
            if instance.paired
            else forests.shortest_path_forest(instance, instance.graph.weight)
        )
        if design is None:
            raise InputError(
                "in a part of the graph, rounding decides whether the masses cancel; "
                "give them with fewer digits, or add edges that join the parts"
            )
        self.design = design
        on_offer(design)
        self.potentials = linear_potentials(instance)
        self.table: Floats | None = None
        self.table_bound = 0.0
        self.mip_bound = 0.0
        self.setbacks: list[str] = []  # the failures of HiGHS on the way
        self._polished: set[float] = set()

    @property
    def cost(self) -> float:
        return self.design.cost

    @property
    def certified_bound(self) -> float:
        """What the potentials or the table of subsets prove."""
        bound = max(self.potentials.bound, self.table_bound, 0.0) * (1 - ROUNDING)
        return float(math.ceil(bound)) if self.instance.whole else bound

    @property
    def bound(self) -> float:
        return max(self.certified_bound, self.mip_bound)

    @property
    def gap(self) -> float:
        return (self.cost - self.bound) / self.cost if self.cost else 0.0

    @property
    def optimal(self) -> bool:
        return self.gap <= 20 * ROUNDING

    def offer(self, design: Design | None) -> None:
        if design is None:
            return
        self._on_offer(design)
        if design.cost < self.cost:
            self.design = design

    def offer_potentials(self, potentials: LayeredPotentials | None) -> None:
        if potentials is not None and potentials.bound >= self.potentials.bound:
            self.potentials = potentials

    def polish(self, design: Design | None, stop: Stop) -> None:
        """Offer `design` after a local search, unless it has had one or is too poor to repay it."""
        self.offer(design)
        if design is None or design.cost in self._polished or design.cost > 1.1 * self.cost or self.optimal:
            return
        self._polished.add(design.cost)
        self.offer(improved(self.instance, design, stop))

    def guess(self, stop: Stop) -> None:
        """The quick ways to a network and a bound."""
        instance, weight = self.instance, self.instance.graph.weight
        if stop():
            return
        if not instance.paired:
            self.offer(forests.greedy_forest(instance, weight))
        if stop():
            return
        potentials, slack = ascend(instance, stop)
        self.offer_potentials(potentials)
        if stop():
            return
        if instance.paired:
            other = routes.shortest_routes(instance, [weight] * len(instance.mass), stop)
        else:
            unused = np.minimum(slack, slack[instance.graph.reverse])
            other = forests.greedy_forest(instance, unused + 0.1 * weight, first=-1)
        first = self.design
        self.offer(other)
        for design in first, other:
            self.polish(design, stop)

    def round(self, shares: Floats, stop: Stop) -> None:
        """Look for a network along a relaxed flow."""
        instance, graph = self.instance, self.instance.graph
        if stop() or self.optimal:
            return
        if instance.paired:
            self.polish(routes.shortest_routes(instance, graph.weight * (1.000001 - shares), stop), stop)
            return
        use = shares.max(axis=0)
        lengths = graph.weight * (1.000001 - np.minimum(use + use[graph.reverse], 1))
        found = [forests.greedy_forest(instance, lengths)]
        if not instance.is_constant or instance.free:
            flow = instance.mass @ np.where(shares > 1e-6, shares, 0)
            flow = (flow - flow[graph.reverse]) * (-1 if instance.mirrored else 1)
            found.append(forests.without_cycles(instance, flow, stop))
        self.polish(min(filter(None, found), key=lambda design: design.cost, default=None), stop)

    def round_at_random(self, shares: Floats, stop: Stop) -> None:
        """Round a fractional flow in many ways, each favouring the arcs round other vertices."""
        graph, random = self.instance.graph, np.random.default_rng(0)
        for _ in range(min(50, 20_000_000 // (self.instance.variables + 1))):
            favour = random.random(graph.size)
            self.round(np.minimum(shares * (favour[graph.tail] + favour[graph.head]), 1), stop)
