"""A run from its start to its status, and the `Record` that its last round amounts to."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.errors import SolverError, TooLarge
from .._model.demand import NO_PATHS
from .._model.layout import Layout
from .._model.price_fit import steps_note
from .._model.record import Record
from .._model.tick import Tick
from .capacity import check_element, check_first_mesh
from .drawing import draw
from .estimate import Estimate, Estimation
from .evidence import bound_of, proof_of
from .loop import states
from .networks import with_fitted_minorant
from .refining import open_cases
from .setting import Setting
from .state import State
from .stubs import to_true_terminals


@dataclass(frozen=True, eq=False)
class Outcome:
    """A run so far: its ``latest`` state, the ``estimate`` of its last whole round, and why it ended."""

    setting: Setting
    latest: State | None = None
    estimate: Estimate | None = None
    history: tuple[dict[str, Any], ...] = ()
    status: str = "limit"
    notes: tuple[str, ...] = ()

    def entry(self, estimate: Estimate, *, cost: float, bound: float) -> dict[str, Any]:
        """Of the history, for a round that ends now."""
        return {
            "cells": estimate.cells,
            "relaxed_energy": estimate.energy,
            "lower_bound": bound,
            "cost": cost,
            "solver_seconds": estimate.seconds,
            "seconds": self.setting.budget.elapsed,
        }

    def record(self) -> Record:
        """The status gives way to `certified` where the gap is met."""
        setting, latest, estimate = self.setting, self.latest, self.estimate
        options, domain, sites = setting.options, setting.domain, setting.sites.true
        if latest is None:  # the solver has no sites, though the terminals that it merged may need stubs
            layout, cases, notes = to_true_terminals(setting, None), None, []
            bound = bound_of(setting, None)
        else:
            layout, bound = latest.best.true_layout, latest.bound
            cases, notes = latest.cases, [note for case in latest.cases or () for note in case.notes]
        network, routes = draw(setting, layout)
        paths, cost = layout.skeleton.paths if layout else NO_PATHS, float(network.costs.sum())
        if bound > cost:
            raise SolverError(f"the bound {bound!r} exceeds the cost {cost!r}; please report this fault")
        if latest is not None and not sites.demand.price.is_concave:
            notes.append(steps_note(cost, latest.best.cost))
        is_certified = cost - bound <= options.gap * cost and self.status != "interrupted"
        merged = np.linalg.norm(domain.lift(sites.terminals) - domain.lift(setting.placement.points), axis=1)
        problem = setting.problem
        notes = [*problem.notes, *problem.demand.notes, *setting.placement.notes, *notes, *self.notes]
        return Record(
            status="certified" if is_certified else self.status,
            cost=cost,
            lower_bound=bound,
            target_gap=options.gap,
            bound_holds_for=domain.scope,
            relaxed_energy=estimate.energy if estimate else None if cost else 0.0,
            alpha=sites.demand.price.alpha,
            price=sites.demand.price.given,
            element=options.element,
            solver=(estimate and estimate.solver) or setting.solvers[0].name,
            domain=domain.description,
            network=network,
            names=problem.names,
            coupling=sites.coupling(paths),
            history=self.history,
            largest_move=setting.placement.largest_move + float(merged.max()) * setting.scale,
            geographic=problem.geographic,
            crs=problem.crs,
            notes=tuple(dict.fromkeys(notes)),
            _evidence=proof_of(setting, cases) | routes,
            _fields=domain.fields_in_input(estimate.fields) if estimate and estimate.fields else None,
        )


def outcomes(setting: Setting, start: Layout | None) -> Iterator[Outcome]:
    """On rank 0, until the gap is met, it stalls, or a limit comes. ``start`` is a network to improve on."""
    check_element(setting)
    if not len(setting.sites.rows):
        yield Outcome(setting, status="stalled")
        return
    check_first_mesh(setting)
    setting, start = with_fitted_minorant(setting, start)
    outcome = Outcome(setting)
    try:
        for outcome in _reported(setting, states(setting, start)):
            yield outcome
    except TooLarge as error:
        if not outcome.history:
            raise
        outcome = replace(outcome, notes=(f"refining ended early: {error}",))
    except SolverError as error:  # the network and the bound so far are valid all the same
        if outcome.latest is None:
            raise
        outcome = replace(outcome, status="failed", notes=(f"the solver failed: {error}",))
    yield replace(outcome, status="interrupted") if setting.budget.interrupted else outcome


def _reported(setting: Setting, states: Iterator[State]) -> Iterator[Outcome]:
    """An outcome for each state of the loop, and one with an entry in the history after each round."""
    outcome, estimation, rounds = Outcome(setting), Estimation(setting), setting.options.rounds

    def with_entry(state: State) -> Outcome:
        if not (estimate := estimation.after(state, is_last=len(outcome.history) == rounds)):
            return replace(outcome, latest=state)
        entry = outcome.entry(estimate, cost=state.best.true_cost, bound=state.bound)
        return replace(outcome, latest=state, estimate=estimate, history=(*outcome.history, entry))

    for state in states:
        yield (outcome := replace(outcome, latest=state))
        if setting.tick is not None:
            setting.tick(Tick(cost=state.best.true_cost, bound=state.bound))
        if state.rounds > len(outcome.history):
            if len(outcome.history) == rounds:  # no later entry could show the search that follows
                *_, state = state, *states
            yield (outcome := with_entry(state))
            if len(outcome.history) < state.rounds:
                return

    # The bound needs no more rounds. But the last search may have found a better network, and the estimate
    # may want finer meshes.
    while outcome.history and not setting.stop():
        if outcome.history[-1]["cost"] == state.best.true_cost and estimation.is_settled:
            yield outcome if open_cases(setting, state) else replace(outcome, status="stalled")
            return
        if rounds is not None and len(outcome.history) > rounds:
            return
        yield (outcome := with_entry(state))
