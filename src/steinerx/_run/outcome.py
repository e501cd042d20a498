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
from .estimators import Estimate
from .evidence import bound_of, proof_of
from .loop import Round, rounds
from .minorant import with_fitted_minorant
from .reach import reached
from .setting import Setting


@dataclass(frozen=True, eq=False)
class Outcome:
    """A run so far: its ``latest`` state, the ``estimate`` of its last whole round, and why it ended."""

    setting: Setting
    latest: Round | None = None
    estimate: Estimate | None = None
    history: tuple[dict[str, Any], ...] = ()
    status: str = "limit"
    notes: tuple[str, ...] = ()

    def after(self, state: Round) -> "Outcome":
        if state.estimate is None:
            return replace(self, latest=state)
        entry = self.entry(state.estimate, cost=state.best.true_cost, bound=state.bound)
        status = "stalled" if state.is_settled else "limit"
        return replace(
            self, latest=state, estimate=state.estimate, history=(*self.history, entry), status=status
        )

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
            layout, cases, notes = reached(setting, None), None, []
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
    outcome = Outcome(setting)
    if not len(setting.sites.rows):
        yield replace(outcome, status="stalled")
        return
    check_first_mesh(setting)
    setting, start = with_fitted_minorant(setting, start)
    outcome = Outcome(setting)
    try:
        for state in rounds(setting, start):
            yield (outcome := outcome.after(state))
            if state.estimate is None and setting.tick is not None:
                setting.tick(Tick(cost=state.best.true_cost, bound=state.bound))
    except TooLarge as error:
        if not outcome.history:
            raise
        outcome = replace(outcome, notes=(f"refining ended early: {error}",))
    except SolverError as error:  # the network and the bound so far are valid all the same
        if outcome.latest is None:
            raise
        outcome = replace(outcome, status="failed", notes=(f"the solver failed: {error}",))
    yield replace(outcome, status="interrupted") if setting.budget.interrupted else outcome
