"""Solving the relaxation of a whole graph: by HiGHS alone, or with a first-order solver ahead of it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._types import Floats, Stop
from .first_order import FirstOrder
from .incumbent import Incumbent
from .instance import Instance
from .potentials import arc_drops, repair
from .programme import Programme
from .routes import route_mask

# The relaxation counts as solved once a flow and potentials agree on its value this closely.
TOLERANCE = 1e-6
MAX_VARIABLES = 20_000_000


@dataclass(frozen=True, eq=False)
class Relaxed:
    """A relaxed flow, as the share of each commodity on each arc, and its value if that is optimal."""

    value: float | None
    shares: Floats


def is_small(instance: Instance) -> bool:
    """Whether HiGHS solves the whole programme in about a second."""
    coupling = len(instance.sources) * len(instance.sinks) if instance.free else 0
    return instance.variables + coupling <= (50_000 if instance.alpha == 0 else 15_000)


def is_affordable(instance: Instance) -> bool:
    """Whether the relaxation fits in a gigabyte or so, and there is a solver for it."""
    fits = max(instance.graph.arcs, instance.graph.size) * len(instance.mass) <= MAX_VARIABLES
    return fits and (is_small(instance) or not instance.free)


def relax(best: Incumbent, stop: Stop) -> Iterator[Relaxed]:
    """Ever better relaxed flows, up to an optimal one. Each improves the bound and the network of `best`."""
    instance = best.instance
    if is_small(instance):
        everything = np.ones((len(instance.mass), instance.graph.arcs), dtype=bool)
        if optimum := Programme(instance, everything, best.cost).solve(stop):
            best.offer_potentials(repair(instance, optimum.charges, optimum.tolls, stop))
            best.round(optimum.shares, stop)
            yield Relaxed(optimum.value, optimum.shares)
        return

    solver, runs = FirstOrder(instance), 1.0
    upper, shares = np.inf, np.zeros(0)
    while solver.advance(int(runs), stop):
        runs = min(runs * 1.3, 25)
        before, rough = best.potentials.bound, solver.shares()
        best.offer_potentials(repair(instance, arc_drops(instance, solver.potentials()), np.zeros(0), stop))
        best.round(rough, stop)
        lower = best.potentials.bound
        support = rough > 1e-4
        # HiGHS is worth calling once the bound has settled, and no network has reached it.
        settled = lower - before < 1e-3 * lower and min(upper, best.cost) > lower * (1 + TOLERANCE)
        if settled and np.count_nonzero(support) <= 3_000 * runs:
            support |= route_mask(instance, best.design)
            optimum = Programme(instance, support, best.cost).solve(stop)
            if optimum is not None and optimum.value < upper * (1 - 1e-9):
                upper, shares = optimum.value, optimum.shares
                best.round(shares, stop)
        if best.cost <= upper:
            upper, shares = best.cost, route_mask(instance, best.design).astype(np.float64)
        solved = upper <= lower * (1 + TOLERANCE)
        yield Relaxed(upper if solved else None, shares)
        if solved:
            return
