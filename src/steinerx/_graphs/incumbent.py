"""The best network and the best proof so far, and the heuristics that improve them."""

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats, Stop
from .._model.price import Price
from . import forests, routes
from .instance import Design, Instance, cheapest
from .potentials import ascend, linear_potentials
from .proof import ROUNDING, Proof


class Incumbent:
    """From the start it holds a network and a bound, so that a run can stop at any time.

    The stages work on ``instance``, whose price is a concave `minorant` of the true one. ``design`` is the
    best network at that price, and ``true_design`` the best at the true price.
    """

    def __init__(self, instance: Instance, minorant: Price) -> None:
        design = routes.tree_routes(instance) if instance.paired else forests.shortest_path_forest(instance)
        if design is None:
            raise InputError(
                "in a part of the graph, rounding decides whether the masses cancel; "
                "give them with fewer digits, or add edges that join the parts"
            )
        self.instance = instance.at(minorant)
        self.design, self.true_design = design.priced_as(self.instance), design
        self.proof = Proof(self.instance, linear_potentials(self.instance))
        self.failures: list[str] = []  # of HiGHS, which other methods made up for
        self._polished: set[float] = set()

    @property
    def cost(self) -> float:
        return self.design.cost

    @property
    def gap(self) -> float:
        return (self.cost - self.proof.bound) / self.cost if self.cost else 0.0

    @property
    def optimal(self) -> bool:
        return self.gap <= 20 * ROUNDING

    @property
    def relaxed_energy(self) -> float | None:
        """The optimum of the linear programme, which is also known where potentials reach the cost."""
        if self.proof.relaxed_energy is None and self.proof.potentials.bound >= self.cost * (1 - ROUNDING):
            return self.cost
        return self.proof.relaxed_energy

    def offer(self, design: Design | None) -> None:
        """It may come at any price."""
        if design is None:
            return
        if (rival := design.priced_as(self.instance)).cost < self.cost:
            self.design = rival
        if (rival := design.priced_as(self.true_design.instance)).cost < self.true_design.cost:
            self.true_design = rival

    def polish(self, design: Design | None, stop: Stop) -> None:
        """Offer `design` after a local search, unless it has had one or is too poor to repay it."""
        self.offer(design)
        if design is None or design.cost in self._polished or design.cost > 1.1 * self.cost or self.optimal:
            return
        self._polished.add(design.cost)
        self.offer(_improved(design, stop))

    def polish_at_true_price(self, stop: Stop) -> None:
        """Where that has steps, search locally at it from both networks."""
        if not (instance := self.true_design.instance).demand.price.is_concave:
            for start in self.design.priced_as(instance), self.true_design:
                self.offer(_improved(start, stop))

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
        self.proof.offer(potentials)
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
        self.polish(cheapest(*found), stop)

    def round_at_random(self, shares: Floats, stop: Stop) -> None:
        """Round a fractional flow in many ways, each favouring the arcs round other vertices."""
        graph, random = self.instance.graph, np.random.default_rng(0)
        for _ in range(min(50, 20_000_000 // (self.instance.variables + 1))):
            favour = random.random(graph.size)
            self.round(np.minimum(shares * (favour[graph.tail] + favour[graph.head]), 1), stop)


def _improved(design: Design, stop: Stop) -> Design:
    return (routes.improve_routes if design.instance.paired else forests.improve_forest)(design, stop)
