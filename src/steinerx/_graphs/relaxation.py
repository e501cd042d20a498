"""Solving the relaxation of a whole graph: by HiGHS alone, or with a first-order solver ahead of it."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .._base.errors import SolverError
from .._base.types import Floats, Stop
from .first_order import FirstOrder
from .incumbent import Incumbent
from .instance import Instance
from .potentials import arc_drops, repair
from .programme import Optimum, Programme
from .routes import route_mask

# The relaxation counts as solved once a flow and potentials agree on its value this closely.
TOLERANCE = 1e-6
MAX_VARIABLES = 20_000_000


def is_small(instance: Instance) -> bool:
    """Whether the whole programme is worth giving to HiGHS, which alone can solve a free coupling's."""
    if instance.free:
        return instance.variables + len(instance.sources) * len(instance.sinks) <= 30_000
    return instance.variables <= (20_000 if instance.is_constant else 5_000)


def is_affordable(instance: Instance) -> bool:
    """Whether the relaxation fits in a gigabyte or so, and there is a solver for it."""
    fits = max(instance.graph.arcs, instance.graph.size) * len(instance.mass) <= MAX_VARIABLES
    return fits and (is_small(instance) or not instance.free)


def seconds(instance: Instance) -> float:
    """About how long a small programme takes: a pivot for every other flow, each dearer as they grow."""
    return 2e-3 + 1e-5 * instance.variables + 1e-8 * instance.variables**2


def relax(best: Incumbent, stop: Stop) -> Iterator[Floats]:
    """Ever better relaxed flows, as the share of each commodity (a row) on each arc.

    Each improves the bound and the network of `best`. With an optimal one, its proof gets the relaxed energy.

    Raises:
        SolverError: HiGHS failed, and the first-order steps cannot make up for it.
    """
    instance = best.instance
    if is_small(instance):
        solve = partial(Programme.of_all_flows(instance, best.cost).solve, stop)
        # A small programme that needs more pivots is degenerate, which first-order steps do not mind.
        if optimum := solve() if instance.free else _attempt(best, partial(solve, pivots=10_000)):
            best.proof.offer(repair(instance, optimum.charges, optimum.tolls, stop))
            best.proof.relaxed_energy = optimum.value
            best.round(optimum.shares, stop)
            yield optimum.shares
        if optimum or instance.free or stop():
            return
    yield from _in_steps(best, stop)


def _in_steps(best: Incumbent, stop: Stop) -> Iterator[Floats]:
    """First-order steps raise the bound and pick out the flows that matter, and HiGHS solves for those."""
    instance, proof = best.instance, best.proof
    solver, restarts = FirstOrder(instance), 1.0
    upper, shares = best.cost, route_mask(best.design).astype(np.float64)
    solver.move_to(shares)
    while solver.advance(int(restarts), stop):
        restarts = min(restarts * 1.3, 25)
        before, rough = proof.potentials.bound, solver.shares()
        proof.offer(repair(instance, arc_drops(instance, solver.potentials()), np.zeros(0), stop))
        best.round(rough, stop)
        lower, support = proof.potentials.bound, rough > 1e-4
        # HiGHS is worth calling once the bound has settled and the flow has thinned out.
        ripe = lower - before < 2e-3 * lower and np.count_nonzero(support) <= 3_000 * restarts
        if ripe and min(upper, best.cost) > lower * (1 + TOLERANCE):
            tree = route_mask(best.design).astype(np.float64)
            programme = Programme(instance, support | (shares > 0) | (tree > 0), best.cost)
            optimum = _attempt(best, partial(programme.refine, [rough, shares, tree], stop))
            if optimum is not None and optimum.value < upper * (1 - 1e-9):
                upper, shares = optimum.value, optimum.shares
                best.round(shares, stop)
        if best.cost <= upper:
            upper, shares = best.cost, route_mask(best.design).astype(np.float64)
        if upper <= lower * (1 + TOLERANCE):
            proof.relaxed_energy = upper
            yield shares
            return
        yield shares
        if ripe:
            solver.move_to(shares)


def _attempt(best: Incumbent, solve: Callable[[], Optimum | None]) -> Optimum | None:
    """The result of `solve`. The first two failures are only noted, since the next programme is another."""
    try:
        return solve()
    except SolverError as error:
        if len(best.failures) >= 2:
            raise
        best.failures.append(f"{error}, so first-order steps took over.")
        return None
