"""One call of `solve` or `sweep`, from its checked arguments to its results and their folder."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count
from typing import TYPE_CHECKING, Any

from ._base import stack
from ._base.errors import InputError
from ._base.garbage import few_full_collections
from ._model.budget import Budget
from ._model.given_graph import GraphProblem
from ._model.options import Landscape, Options
from ._model.price import Price
from ._model.problem import Problem
from ._model.record import Record
from ._model.tick import Ticking
from ._read.graph import make_graph_problem, read_graph
from ._read.inputs import Inputs
from ._read.problem import make_problem
from ._result import Result, Sweep
from ._write.folder import check_writable, sweep_folder, write_folder, write_sweep
from ._write.ownership import InTheWay, Permit

if TYPE_CHECKING:
    from ._run.outcome import Outcome
    from ._run.team import Team

type Folder = str | os.PathLike[str]
type Progress = Callable[[dict[str, Any]], object]


@dataclass(frozen=True, kw_only=True)
class Call:
    """``columns`` are the keywords that replace columns of the terminals' table, or choose among its rows."""

    terminals: Any
    columns: dict[str, Any]
    landscape: Landscape
    prices: Sequence[Price]
    options: Options
    is_sweep: bool
    out: Folder | None
    comm: Any
    progress: Progress | None
    permit: Permit = field(default_factory=Permit)

    def run(self) -> list[Result]:
        """Collective. Input is checked before anything heavy is imported, so refusals are instant."""
        if self.progress is not None and not callable(self.progress):
            raise InputError("progress must be a function of one argument, such as print")
        problem = self._problem()
        budget = Budget(self.options.time_limit)
        with budget.catching_interrupts(), few_full_collections():
            stack.require()
            from ._domains import gather
            from ._run.team import Team

            team = Team(self.comm, budget)
            if not isinstance(problem, GraphProblem):
                stack.start_fenics(team.comm)
            call = replace(self, landscape=gather(self.landscape))
            results = team.run(lambda: replace(call, permit=self._permit())._lead(team, problem))
        return [replace(result, _writer=False) for result in results] if team.comm.rank else results

    def _problem(self) -> Problem:
        on, ground, crs = self.landscape.on, self.landscape.ground, self.options.crs
        demand = {"price": self.prices[0], "is_sweep": len(self.prices) > 1, **self.columns}
        if graph := read_graph(self.terminals, on, self.options.weight):
            for name, value in {"crs": crs, **ground}.items():
                if value is not None:
                    raise InputError(f"a graph's weights are its lengths, so {name} has no meaning; drop it")
            return make_graph_problem(graph, **demand)
        on = next(iter(ground.values()), None) if on is None else on
        return make_problem(self.terminals, on=on, crs=crs, **demand)

    def _permit(self) -> Permit:
        """Refuse before solving, if the folder cannot take the result."""
        catalogue = getattr(self.prices[0], "source", None)
        inputs = Inputs.among([self.terminals, *vars(self.landscape).values(), catalogue])
        if self.out is None:
            return Permit(inputs)
        alphas = [price.alpha for price in self.prices] if self.is_sweep else []
        return check_writable(self.out, alphas, inputs=inputs, overwrite=self.options.overwrite)

    def _lead(self, team: Team, problem: Problem) -> list[Result]:
        budget, results = team.budget, []
        budget.restart()
        for record in self._records(team, problem):
            hurry = budget()
            record = replace(record, status="interrupted") if budget.interrupted else record
            results.append(Result.of(record, self.permit.inputs))
            if budget.interrupted:
                break
            if self.is_sweep and self.out is not None:
                self._save_so_far(record)
            budget.restart()
        if self.out is not None:
            try:
                self._save(results, self.out, hurry)
            except InTheWay as error:
                places = (os.path.join(os.path.expanduser(self.out), f"new-{k}") for k in count(1))
                spare = next(place for place in places if not os.path.lexists(place))
                self._save(results, spare, hurry)
                raise InputError(f"the result went to {spare}, because {error}") from None
        return results

    def _save(self, results: list[Result], folder: Folder, hurry: bool) -> None:
        if self.is_sweep:
            write_sweep(Sweep(results), folder, self.permit, hurry=hurry)
        else:
            write_folder(results[0], folder, self.permit, final=True, hurry=hurry)

    def _save_so_far(self, record: Record) -> None:
        assert self.out is not None
        folder = sweep_folder(self.out, record.alpha) if self.is_sweep else self.out
        with suppress(InTheWay):  # the run goes on, and its last write deals with a file that was edited
            write_folder(Result.of(record, self.permit.inputs), folder, self.permit, final=False)

    def _records(self, team: Team, problem: Problem) -> Iterator[Record]:
        """One for each price, computed when it is asked for."""
        budget, prices = team.budget, self.prices if self.is_sweep else [problem.demand.price]

        def after_stage(record: Record) -> None:
            self._report(budget, record.history, record.alpha, lambda: record)

        def after_round(outcome: Outcome) -> None:
            self._report(budget, outcome.history, outcome.setting.demand.price.alpha, outcome.record)

        if isinstance(problem, GraphProblem):
            from ._graphs.stages import solve

            priced = (replace(problem, demand=replace(problem.demand, price=price)) for price in prices)
            return (solve(each, self.options, budget, after_stage) for each in priced)
        from ._run.series import solve_series

        return solve_series(
            team,
            problem=problem,
            landscape=self.landscape,
            options=self.options,
            prices=prices,
            after_round=after_round,
            tick=self.progress.tick if isinstance(self.progress, Ticking) else None,
        )

    def _report(
        self,
        budget: Budget,
        history: Sequence[dict[str, Any]],
        alpha: float | None,
        record: Callable[[], Record],
    ) -> None:
        if self.out is not None and not budget():  # else the final result is about to be written
            self._save_so_far(record())
        if self.progress is not None and history:
            cost, bound = history[-1]["cost"], history[-1]["lower_bound"]
            gap = (cost - bound) / cost if cost else 0.0
            self.progress(history[-1] | {"round": len(history) - 1, "gap": gap, "alpha": alpha})
