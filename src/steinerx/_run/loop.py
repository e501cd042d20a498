"""The adaptive loop: find a network, put it into the mesh, solve, refine, and repeat."""

from collections.abc import Callable

from .._errors import SolverError, TooLarge
from .._networks.layout import Layout
from .._result import Result
from .bounds import Bounds
from .estimate import Estimates, check_element
from .outcome import Outcome
from .setting import Setting


def adapt(
    setting: Setting, start: Layout | None, after_round: Callable[[Outcome], None]
) -> tuple[Result, Layout | None]:
    """Run on rank 0 until the gap is met, it stalls, or a limit is reached.

    ``start`` is a network to improve on. The final one is returned too, for the next run of a sweep.
    """
    check_element(setting)
    outcome, watch, rounds = Outcome(setting), setting.team.watch, setting.options.rounds
    if not len(setting.sites.rows):
        return outcome.result("stalled"), None
    setting.check_first_mesh()
    bounds = Bounds(setting, outcome, start)
    estimates = Estimates(setting, outcome)

    status = "limit"
    try:
        while not watch():
            last = len(outcome.history) == rounds
            if not (estimate := bounds.solve(exact=last)) or not (
                estimate := estimates.solve(estimate, last)
            ):
                break
            outcome.record(estimate)
            after_round(outcome)
            if bounds.settled and estimates.settled:
                status = "stalled"
                break
            if last or watch():
                break
            estimates.refine(bounds.settled)
            bounds.refine()
    except TooLarge as error:
        if not outcome.history:
            raise
        outcome.notes.append(f"refining ended early: {error}")
    except SolverError as error:  # the network and the bound so far are valid all the same
        status = "failed"
        outcome.notes.append(f"the solver failed: {error}")
    return outcome.result("interrupted" if watch.interrupted else status), outcome.layout
