"""One problem for each of several prices, reusing its domain, its geometry and the last network."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._base.errors import InputError
from .._certificate.evidence import NEGLIGIBLE
from .._domains import lay_out
from .._domains.stand_ins import find_sites
from .._model.options import Landscape, Options
from .._model.price import Price
from .._model.problem import Problem
from .._model.record import Record
from .._model.tick import Tick
from .._read.table.conversions import priced_per_unit
from .outcome import Outcome, run
from .setting import Setting
from .team import Team


def solve_series(
    team: Team,
    *,
    problem: Problem,
    landscape: Landscape,
    options: Options,
    prices: Sequence[Price],
    after_round: Callable[[Outcome], None],
    tick: Callable[[Tick], object] | None,
) -> Iterator[Record]:
    """For rank 0. Each record is computed when it is asked for."""
    _refuse_crumbs(problem)
    problem, placement = lay_out(problem, landscape, options)
    problem = priced_per_unit(problem)
    prices = prices if len(prices) > 1 else [problem.demand.price]
    sites, layout = find_sites(placement, problem.demand), None
    setting = Setting(
        problem=problem, placement=placement, sites=sites, options=options, team=team, tick=tick
    )
    for price in prices:
        outcome = run(replace(setting, sites=sites.with_price(price)), layout, after_round)
        layout = outcome.latest.best.layout if outcome.latest else None
        yield outcome.record()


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
