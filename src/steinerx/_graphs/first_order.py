"""A first-order solver for the relaxation, which finds the flows that are worth giving to HiGHS."""

import numpy as np

from .._base.types import Floats, Stop
from . import kernels
from .instance import Instance

# The tuning of the steps.
_STEPS = 200  # steps between restarts
_DUAL_WEIGHT = 15.0  # the potentials' step over the flows', each in its own units
_IDLE = 0.05  # the relative step on an edge without flow, which would otherwise damp its two ends


class FirstOrder:
    """Restarted primal-dual steps on all edges and fixed paths, in memory linear in their product."""

    def __init__(self, instance: Instance) -> None:
        graph, paths = instance.graph, np.arange(len(instance.mass))
        self.instance = instance
        self.tail, self.head = graph.tail[graph.forward], graph.head[graph.forward]
        self.weight = graph.weight[graph.forward]
        self.mass = np.ones(len(paths)) if instance.is_constant else instance.mass / instance.mass.mean()
        self.loads = np.zeros((graph.size, len(paths)))
        self.loads[instance.sources, paths] += 1
        self.loads[instance.sinks, paths] -= 1
        self.flow = np.zeros((2, len(self.weight), len(paths)))
        self.potential = np.zeros((3, graph.size, len(paths)))
        self.conductance = 1 / np.maximum(self.weight, 0.1 * graph.typical_weight)

    def advance(self, restarts: int, stop: Stop) -> bool:
        """Take steps through so many restarts; False if stopped."""
        from .first_order_kernel import halpern_steps

        instance, size = self.instance, self.instance.graph.size
        price = (
            None if instance.is_constant else instance.demand.price.normalised(instance.mass.mean()).packed
        )
        steps = kernels.compiled(halpern_steps, reorder_sums=True)
        work = np.zeros((6, len(self.mass)))
        # So many steps go between two looks at the clock.
        chunk = max(1, (20_000_000 if price is None else 2_000_000) // self.flow[0].size)
        for _ in range(restarts):
            self.flow[1], self.potential[1] = self.flow[0], self.potential[0]
            live = self.flow[0].any(axis=1)
            scale = np.where(live, 1, _IDLE) * self.conductance
            degree = np.bincount(self.tail, scale, size) + np.bincount(self.head, scale, size)
            tau, sigma = 0.495 * scale / _DUAL_WEIGHT, _DUAL_WEIGHT / np.where(degree > 0, degree, np.inf)
            problem = self.tail, self.head, self.weight, self.mass, price, tau, sigma, self.loads
            for first in range(0, _STEPS, chunk):
                if stop():
                    return False
                steps(
                    *problem, self.flow, self.potential, live, work, first, min(first + chunk, _STEPS), _STEPS
                )
        return True

    def move_to(self, shares: Floats) -> None:
        """Take over a flow. The steps are slow to choose between networks of nearly equal cost."""
        graph = self.instance.graph
        self.flow[0] = (shares[:, graph.forward] - shares[:, graph.reverse[graph.forward]]).T

    def potentials(self) -> Floats:
        """A row for each commodity, in units of cost. They are not yet feasible."""
        scale = self.mass * self.instance.price(self.instance.mass.mean())
        return np.ascontiguousarray((self.potential[0] * scale).T)

    def shares(self) -> Floats:
        """The share of each commodity (a row) on each arc. They are not yet conserved."""
        graph = self.instance.graph
        shares = np.empty((len(self.mass), graph.arcs))
        shares[:, graph.forward], shares[:, graph.reverse[graph.forward]] = self.flow[0].T, -self.flow[0].T
        return np.clip(shares, 0, 1, out=shares)
