"""One problem for each of several alphas, reusing its domain, its geometry and the last network."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from .._domains import place
from .._options import Options
from .._problem import Problem
from .._result import Result
from .loop import adapt
from .outcome import Outcome
from .setting import Setting
from .sites import find_sites
from .team import Team


def solve_series(
    team: Team,
    problem: Problem,
    on: Any,
    options: Options,
    alphas: Sequence[float],
    after_round: Callable[[Outcome], None],
) -> Iterator[Result]:
    """For rank 0. Each result is computed when it is asked for."""
    placement = place(problem, on, options)
    setting, layout = Setting(problem, placement, find_sites(placement, problem.demand), options, team), None
    for alpha in alphas:
        sites = setting.sites
        demands = {name: replace(getattr(sites, name), alpha=alpha) for name in ("demand", "row_demand")}
        result, layout = adapt(replace(setting, sites=replace(sites, **demands)), layout, after_round)
        yield result
