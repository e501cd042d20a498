"""One problem for each of several prices, reusing its domain, its geometry and the last network."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._base.errors import InputError
from .._certificate.tolerances import NEGLIGIBLE
from .._domains import lay_out
from .._domains.parts import divide
from .._domains.stand_ins import find_sites, true_sites
from .._model.layout import Layout
from .._model.options import Landscape, Options
from .._model.price import Price
from .._model.problem import Problem
from .._model.record import Record
from .._model.tick import Tick
from .._read.table.conversions import priced_per_unit
from .outcome import Outcome, outcomes
from .parts import Sum, run_parts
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
    parts, arrays = divide(problem, placement)
    sites = (true_sites if arrays else find_sites)(placement, problem.demand)
    whole = Setting(problem=problem, placement=placement, sites=sites, options=options, team=team, tick=tick)
    settings = [
        replace(whole, placement=part.placement, sites=find_sites(part.placement, part.demand))
        for part in parts
    ]
    starts: list[Layout | None] = [None] * (len(parts) if arrays else 1)
    for price in prices:
        priced = partial(_priced, price=price, own=problem.demand.price)
        if arrays:
            total = Sum(setting=priced(whole), parts=parts, arrays=arrays)
            total = run_parts(total, list(map(priced, settings)), starts, after_round)
            record, each = total.record(), total.each
        else:
            outcome = _run(priced(whole), starts[0], after_round)
            record, each = outcome.record(), (outcome,)
        starts = [outcome.latest.best.layout if outcome.latest else None for outcome in each]
        yield record


def _priced(setting: Setting, *, price: Price, own: Price) -> Setting:
    """The problem's ``own`` price is there already, and on a part it has been fitted to the flows there."""
    return setting if price is own else replace(setting, sites=setting.sites.with_price(price))


def _run(setting: Setting, start: Layout | None, after_round: Callable[[Outcome], None]) -> Outcome:
    rounds = 0
    for outcome in outcomes(setting, start):
        if len(outcome.history) > rounds:
            rounds += 1
            after_round(outcome)
    return outcome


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
