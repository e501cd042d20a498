"""The algorithm: find a network, prove a bound on a mesh that holds it, and go on until the two meet."""

from collections.abc import Callable, Iterator
from itertools import count

from .._model.layout import Layout
from .branching import branch_out
from .evidence import bound_of
from .networks import better_networks
from .prover import solved
from .refining import first_case, is_ready_to_refine, open_cases, refined
from .setting import Setting
from .state import State


def states(setting: Setting, start: Layout | None) -> Iterator[State]:
    """The run after each network and after each bound. ``start`` is a network to improve on.

    Each side learns from the other's latest: the mesh follows the network, and the search follows the flux.
    """
    state: State
    networks = better_networks(setting, start, latest=lambda: state)
    bounds = better_bounds(setting, latest=lambda: state)
    for state in networks:
        yield state
        if setting.stop() or (proven := next(bounds, None)) is None:
            return
        yield (state := proven)
        if setting.stop():
            return


def better_bounds(setting: Setting, latest: Callable[[], State]) -> Iterator[State]:
    """A bound for each round, until the gap is met, refining has stalled, or the rounds are spent.

    Most problems are a single case. With several sinks, `branch_out` may split it into a tree.
    """
    best = latest().best
    if not best.cost or not (cases := first_case(setting, best)):  # free ground leaves nothing to prove
        return
    due = {cases: cases}
    for number in count():
        is_last = number == setting.options.rounds
        due = {case: solved(setting, finer, best, exact=is_last) for case, finer in due.items()}
        cases = cases.with_changes(due)
        if any(after.last is before.last for before, after in due.items()):  # the stop cut a solve short
            yield State(best, cases, bound_of(setting, cases), rounds=number)
            return
        cases = branch_out(setting, cases, best, rounds=number)
        yield State(best, cases, bound_of(setting, cases), rounds=number + 1)

        best, chosen = latest().best, open_cases(setting, latest())
        if is_last or not chosen:
            return
        ready = [case for case in chosen if is_ready_to_refine(setting, case, best)]
        due = {case: refined(setting, case, best, is_root=case is cases) for case in ready}
