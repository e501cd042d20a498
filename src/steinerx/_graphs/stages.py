"""The stages of a run on a graph: heuristics, the relaxation, and an exact method for what is left."""

from collections.abc import Callable

from .._base.types import Stop
from .._model.budget import Budget
from .._model.options import Options
from .._model.record import Record
from . import mip, relaxation, subsets
from .forests import without_cycles
from .graph import Graph
from .incumbent import Incumbent
from .inputs import GivenProblem
from .instance import Instance
from .potentials import linear_potentials
from .programme import transport
from .reachability import check_reachable
from .results import Logbook
from .true_price import TruePrice

_SLOW_START = 200_000  # arcs from which the very first network is worth reporting
_MAX_TRANSPORT_ARCS = 500_000
_REPORT_SECONDS = 10.0


def solve(
    problem: GivenProblem, options: Options, budget: Budget, report: Callable[[Record], None]
) -> Record:
    """Aim at the optimum itself, but spend only a little more time once the requested gap is met."""
    given = problem.given
    graph = Graph.from_edges(given.size, given.edges, given.weights)
    instance = Instance.of(graph, given.terminals, problem.demand)
    check_reachable(instance, problem.names)
    true = TruePrice(instance) if problem.demand.price.alpha is None else None
    best = true.start(budget) if true else Incumbent(instance)
    instance = best.instance
    log = Logbook(problem, best, true=true, target_gap=options.gap, budget=budget, report=report)
    enough = _until_content(best, options, budget)

    if graph.arcs >= _SLOW_START:
        log.stage()
    if not best.optimal:
        best.guess(enough)
    log.stage()

    if _table_is_cheapest(instance):
        _tabulate(best, log, enough)
    if log.relaxed_energy is None and not enough():
        with log.surviving_failure("there is no relaxed energy"):
            _relax(best, log, enough)
    # The table's time is known and its proof can be checked, and neither holds for the MIP.
    _tabulate(best, log, enough)
    searchable = instance.is_constant and not instance.free
    if searchable and not (best.optimal or enough() or _is_within_tolerance(best, options)):
        with log.surviving_failure("its bound is not used"):
            if obstacle := mip.branch(best, enough):
                log.notes.append(obstacle)
        log.stage()
    if true:
        true.polish(best.design, budget)
    return log.result("failed" if log.failed else "limit" if budget() else "stalled")


def _table_is_cheapest(instance: Instance) -> bool:
    """Whether the table of subsets should be quicker than the relaxation, which may not even be exact."""
    if not subsets.is_affordable(instance):
        return False
    return not relaxation.is_small(instance) or subsets.seconds(instance) < relaxation.seconds(instance)


def _until_content(best: Incumbent, options: Options, budget: Budget) -> Stop:
    """The end of the budget, or of the patience that starts when the requested gap is met."""
    patience = 2.0 if options.gap > Options().gap else 30.0
    met: list[float] = []

    def enough() -> bool:
        if not met and (best.optimal or best.gap <= options.gap):
            met.append(budget.elapsed)
        # With the optimum proven, only the relaxed energy is still being worked out.
        allowed = min(patience, 10.0) if best.optimal else patience
        return budget() or (bool(met) and budget.elapsed > met[0] + allowed)

    return enough


def _is_within_tolerance(best: Incumbent, options: Options) -> bool:
    """Whether only the relaxation's tolerance is left, which is not worth giving up a certificate for."""
    return not best.instance.whole and best.gap <= min(relaxation.TOLERANCE, options.gap)


def _relax(best: Incumbent, log: Logbook, stop: Stop) -> None:
    """Solve the relaxation. Where the MIP can follow, leave it half of the time that is left."""
    instance, budget = best.instance, log.budget
    started, seconds = budget.elapsed, budget.remaining / 2
    if not relaxation.is_affordable(instance):
        log.notes.append("The linear programme is too large to solve, so there is no relaxed energy.")
        wanted = instance.free and not best.optimal and instance.graph.arcs <= _MAX_TRANSPORT_ARCS
        if wanted and (found := transport(instance, stop)):
            flow, tolls = found
            best.offer_potentials(linear_potentials(instance, tolls))
            best.polish(without_cycles(instance, flow - flow[instance.graph.reverse], stop), stop)
            log.stage(budget.elapsed - started)
        return
    relaxed = None
    for relaxed in relaxation.relax(best, stop):
        log.relaxed_energy = relaxed.value
        now = budget.elapsed
        if instance.is_constant and now - started > seconds and best.gap < 0.02:
            break
        if relaxed.value is None and now - log.reported > _REPORT_SECONDS:
            log.stage(now - started)
    solver_seconds = budget.elapsed - started
    if relaxed is not None and best.gap > relaxation.TOLERANCE:
        best.round_at_random(relaxed.shares, stop)
    log.stage(solver_seconds)


def _tabulate(best: Incumbent, log: Logbook, stop: Stop) -> None:
    if best.optimal or best.table is not None or not subsets.is_affordable(best.instance):
        return
    if found := subsets.best_forest(best.instance, stop):
        design, best.table, best.table_bound = found
        best.offer(design)
        log.stage()
