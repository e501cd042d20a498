"""The algorithm on a graph: heuristics, the linear relaxation, and an exact method for what is left."""

from collections.abc import Callable

import numpy as np

from .._base.transport import Transport
from .._model.budget import Budget
from .._model.given_graph import GraphProblem
from .._model.options import Options
from .._model.record import Record
from . import mip, relaxation, subsets
from .forests import without_cycles
from .instance import Instance
from .potentials import linear_potentials
from .run import Run


def solve(
    problem: GraphProblem, options: Options, budget: Budget, report: Callable[[Record], None]
) -> Record:
    """Aim at the optimum. `report` gets a complete result after each stage that has work to do."""
    run = Run(problem, options, budget, report)
    _guess(run)
    if _table_is_cheapest(run.best.instance):
        _tabulate(run)
    with run.surviving_failure("there is no relaxed energy"):
        _relax(run)
    _tabulate(run)  # before the MIP, since the table's time is known and its proof can be checked
    _branch(run)
    run.best.polish_at_true_price(budget)
    return run.result()


def _guess(run: Run) -> None:
    """Shortest paths and a local search give a network, and dual ascent gives a bound."""
    if run.best.instance.graph.arcs >= 200_000:  # even this stage is slow, so show the very first network
        run.report()
    if not run.best.optimal:
        run.best.guess(run.stop)
    run.report()


def _table_is_cheapest(instance: Instance) -> bool:
    """Whether the table of subsets should be quicker than the relaxation, which may not even be exact."""
    return subsets.is_affordable(instance) and (
        not relaxation.is_small(instance) or subsets.seconds(instance) < relaxation.seconds(instance)
    )


def _tabulate(run: Run) -> None:
    """Dynamic programming over the subsets of terminals, which is exact."""
    best, proof = run.best, run.best.proof
    if best.optimal or proof.table is not None or not subsets.is_affordable(best.instance):
        return
    design, proof.table, proof.table_bound = subsets.best_forest(best.instance, run.stop)
    if proof.table is not None:
        best.offer(design)
        run.report()


def _relax(run: Run) -> None:
    """The linear programme, whose dual gives a bound and whose flows are rounded to networks."""
    best, budget = run.best, run.budget
    if best.relaxed_energy is not None or run.stop():
        return
    if not relaxation.is_affordable(best.instance):
        run.notes.append("The linear programme is too large to solve, so there is no relaxed energy.")
        _transport(run)
        return
    started, half, shares = budget.elapsed, budget.remaining / 2, None
    for shares in relaxation.relax(best, run.stop):  # noqa: B007
        seconds = budget.elapsed - started
        if best.instance.is_constant and seconds > half and best.gap < 0.02:
            break  # the MIP may close so small a gap in the other half of the time
        if best.relaxed_energy is None and budget.elapsed > run.reported + 10:
            run.report(seconds)
    seconds = budget.elapsed - started
    if shares is not None and best.gap > relaxation.TOLERANCE:
        best.round_at_random(shares, run.stop)
    run.report(seconds)


def _transport(run: Run) -> None:
    """For a free coupling, the cheapest flow at a linear price. It gives the Wasserstein-1 bound."""
    best, instance, started = run.best, run.best.instance, run.budget.elapsed
    graph = instance.graph
    if not instance.free or best.optimal or graph.arcs > 500_000:
        return
    supply = np.bincount(instance.terminals, instance.demand.supply, graph.size)
    transport = Transport(supply, graph.typical_weight)
    transport.add_arcs(graph.ends(np.arange(graph.arcs)), graph.weight)
    if solution := transport.solve(run.stop):
        flow, potentials = solution
        best.proof.offer(linear_potentials(instance, potentials[instance.sinks]))
        best.polish(without_cycles(instance, flow - flow[graph.reverse], run.stop), run.stop)
        run.report(run.budget.elapsed - started)


def _branch(run: Run) -> None:
    """The mixed-integer programme, which is exact for fixed paths at a constant price."""
    best, instance = run.best, run.best.instance
    # Where only the relaxation's tolerance is left, that is not worth giving up a certificate for.
    is_closed = best.optimal or (not instance.whole and best.gap <= min(relaxation.TOLERANCE, run.gap))
    if not instance.is_constant or instance.free or is_closed or run.stop():
        return
    with run.surviving_failure("its bound is not used"):
        if not mip.branch(best, run.stop) and not run.stop():
            run.notes.append("The graph is too large for the mixed-integer programme.")
    run.report()
