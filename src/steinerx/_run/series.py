"""One problem for each of several alphas, reusing its domain, its geometry and the last network."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._certificate.evidence import NEGLIGIBLE
from .._domains import place
from .._errors import InputError
from .._options import Options
from .._problem import Problem
from .._result import Result
from .loop import adapt
from .outcome import Outcome
from .setting import Setting
from .stand_ins import find_sites, without_idle_rows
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
    _refuse_crumbs(problem)
    placement = place(problem, on, options)
    if placement.domain.kind == "flat" and options.box is None:
        placement = without_idle_rows(placement, problem)
    setting, layout = Setting(problem, placement, find_sites(placement, problem.demand), options, team), None
    for alpha in alphas:
        result, layout = adapt(replace(setting, sites=setting.sites.with_alpha(alpha)), layout, after_round)
        yield result


def _refuse_crumbs(problem: Problem) -> None:
    """A mass that rounding cannot tell from zero would be dropped, though at alpha = 0 it costs in full."""
    mass, pairs = np.abs(problem.demand.supply), problem.demand.pairs
    least = 100 * NEGLIGIBLE * mass.sum()
    if pairs is not None:  # what a terminal sends and receives may cancel, and both are carried
        mass = np.bincount(np.append(pairs.source, pairs.sink), np.tile(pairs.mass, 2))
    if len(rows := np.flatnonzero((mass > 0) & (mass < least))):
        raise InputError(
            f"the mass of terminal {problem.names[rows[0]]!r} is under {100 * NEGLIGIBLE:g} of the total, "
            "which rounding would lose; raise it, or set it to 0"
        )
