"""What the stages of a run share: the best so far, when to stop, and the history."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from .._base.errors import SolverError
from .._model.budget import Budget
from .._model.given_graph import GraphProblem
from .._model.options import Options
from .._model.price_fit import steps_note
from .._model.record import Record
from .instance import Design, Instance
from .minorant import first_incumbent
from .outlets import Outlets
from .proof import ROUNDING, Proof
from .refusals import check_digits, check_ratio, check_reachable
from .relaxation import TOLERANCE
from .result import make_record


class Run:
    """With outlets, ``best`` is for the problem with their hub, and ``outlets`` brings it back."""

    def __init__(
        self, problem: GraphProblem, options: Options, budget: Budget, report: Callable[[Record], None]
    ) -> None:
        self.problem, self.gap, self.budget, self._report = problem, options.gap, budget, report
        if problem.demand.fixed_paths() is None:
            check_ratio(problem.demand.supply, problem.names)
        self.outlets = None if problem.demand.capacity is None else Outlets(problem, budget)
        if self.outlets:
            instance = self.outlets.with_hub
        else:
            instance = Instance.on(problem.graph, problem.demand)
            check_reachable(instance, problem.names)
        self.best = first_incumbent(instance, budget)
        self.history: list[dict[str, Any]] = []
        self.notes: list[str] = []
        self.reported, self._failed = budget.elapsed, False
        self._met: float | None = None

    def stop(self) -> bool:
        """The end of the budget, or of the seconds of patience that start when the requested gap is met."""
        if self._met is None and (self.best.optimal or self.best.gap <= self.gap):
            self._met = self.budget.elapsed
        # With the optimum proven, only the relaxed energy is still being worked out.
        patience = 2 if self.gap > Options.gap else 10 if self.best.optimal else 30
        return self.budget() or (self._met is not None and self.budget.elapsed > self._met + patience)

    @contextmanager
    def surviving_failure(self, consequence: str) -> Iterator[None]:
        """Turn a stage's `SolverError` into a note, since the network and the bound so far still hold."""
        try:
            yield
        except SolverError as error:
            self._failed = True
            self.notes.append(f"{error}, so {consequence}.")

    def report(self, solver_seconds: float = 0.0) -> None:
        """Add a row to the history, and pass on a complete result."""
        design, proof = self._answer()
        if design is not None:
            self.history.append(
                {
                    "cells": design.instance.graph.arcs // 2,
                    "relaxed_energy": proof.relaxed_energy,
                    "lower_bound": proof.bound,
                    "cost": design.cost,
                    "solver_seconds": solver_seconds,
                    "seconds": self.budget.elapsed,
                }
            )
            self._report(self._record(design, proof, "limit"))
        self.reported = self.budget.elapsed

    def result(self) -> Record:
        design, proof = self._answer()
        if design is None:
            raise SolverError("found no network that keeps to the capacities; give the outlets' masses")
        status = "failed" if self._failed else "limit" if self.budget() else "stalled"
        return self._record(design, proof, status)

    def _answer(self) -> tuple[Design | None, Proof]:
        """The best network, if there is one yet, and the best proof for the problem as it was given."""
        design = self.best.true_design
        proof = replace(self.best.proof, relaxed_energy=self.best.relaxed_energy)
        return self.outlets.answer(design, proof) if self.outlets else (design, proof)

    def _record(self, design: Design, proof: Proof, status: str) -> Record:
        """The status gives way to `certified` where the gap is met."""
        check_digits(design)
        problem, best = self.problem, self.best
        notes = [*problem.notes, *problem.demand.notes, *dict.fromkeys(best.failures), *self.notes]
        if proof.instance is best.instance:
            notes += self._notes_on_bound()
        if proof.bound >= design.cost * (1 - self.gap - 1.5 * ROUNDING):
            status = "certified"
        elif self.outlets and not self.outlets.is_exact:
            notes.append(
                "The bound covers all the amounts that the outlets could take at once, which weakens it."
            )
        history = tuple(self.history)
        return make_record(
            problem, design, proof, status=status, target_gap=self.gap, history=history, notes=tuple(notes)
        )

    def _notes_on_bound(self) -> Iterator[str]:
        best = self.best
        if best.proof.rests_on_mip:
            yield (
                "The bound rests on HiGHS's mixed-integer search (MIP). "
                f"The stored certificate alone proves {best.proof.certified_bound:.10g}."
            )
        elif best.gap > TOLERANCE and (best.instance.free or not best.instance.is_constant):
            covers = " It covers every coupling at once, which weakens it." if best.instance.free else ""
            yield f"No exact method was completed, so the bound is only that of a relaxation.{covers}"
        if best.cost and not self.problem.demand.price.is_concave:
            yield steps_note(best.true_design.cost, best.cost)
