"""The upper side of the gap: the searches for a network, and the best that they have found."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from .._base.types import Floats
from .._model.demand import Demand
from .._model.layout import Layout
from .._model.price import Price
from .._model.price_fit import fit_to_rivals
from .._search.search import find_network
from .evidence import bound_of
from .setting import Setting
from .state import Best, State
from .stubs import to_true_terminals
from .tuning import TUNING


def better_networks(setting: Setting, start: Layout | None, latest: Callable[[], State]) -> Iterator[State]:
    """The first network, and then the best after each round, without end.

    Where a search is slow the first is a draft, so that a first bound need not wait.
    """
    has_more_rounds = setting.options.rounds != 0
    is_drafted = setting.domain.is_slow_to_search and start is None and has_more_rounds
    best = _draft(setting) if is_drafted else _search(setting, start)
    yield State(best, None, bound_of(setting, None))
    if is_drafted:
        best = _better_of(setting, _search(setting, None), best.layout)
        yield replace(latest(), best=best)

    earliest = 2 if has_more_rounds and len(setting.sites.rows) >= TUNING.crowd else 1
    searches = fruitless = 0
    while True:
        state = latest()
        assert state.cases is not None
        for branch in list(state.cases)[1:]:  # its own network may be the best of all
            best = _better_of(setting, best, branch.ansatz.layout)
        # Searches become ever rarer while they find nothing.
        if state.rounds >= max(earliest, 2**fruitless) and not state.meets(setting.options.gap):
            solve = state.cases.weakest_solve()
            if solve.unresolved < TUNING.most_unresolved:
                searches += 1
                found = _improved(setting, best, solve.hints(), effort=searches)
                best, fruitless = found, fruitless + 1 if found is best else 0
        yield replace(state, best=best)


def _search(setting: Setting, start: Layout | None) -> Best:
    layout = find_layout(setting, setting.demand, start=start)
    demand = setting.sites.demand
    stepped = None if demand.price.is_concave else find_layout(setting, demand, start=layout)
    return _best(setting, layout, stepped)


def _draft(setting: Setting) -> Best:
    layout = find_layout(setting, setting.demand, is_draft=True)
    return _best(setting, layout, stepped=None if setting.sites.demand.price.is_concave else layout)


def _improved(setting: Setting, best: Best, hints: Floats, effort: int) -> Best:
    layout = find_layout(setting, setting.demand, start=best.layout, hints=hints, effort=effort)
    best = _better_of(setting, best, layout)
    if best.stepped is None:
        return best
    stepped = find_layout(setting, setting.sites.demand, start=best.stepped, hints=hints, effort=effort)
    return _better_of(setting, best, stepped)


def _better_of(setting: Setting, best: Best, layout: Layout | None) -> Best:
    """The layout may be better at the concave price, at the true one, or at both."""

    def cheaper(known: Layout, price: Price) -> Layout:
        """A network that saves no more than rounding is the same one."""
        return layout if layout and layout.cost(price) < known.cost(price) * (1 - 1e-9) else known

    concave = cheaper(best.layout, setting.demand.price)
    stepped = best.stepped and cheaper(best.stepped, setting.sites.demand.price)
    if concave is best.layout and stepped is best.stepped:
        return best
    return _best(setting, concave, stepped, known=best.true_layout)


def _best(setting: Setting, layout: Layout, stepped: Layout | None, known: Layout | None = None) -> Best:
    concave, true = setting.demand.price, setting.sites.demand.price
    true_layout = to_true_terminals(setting, stepped or layout, known) or layout
    layout = min(layout, stepped or layout, key=lambda layout: layout.cost(concave))
    return Best(
        layout=layout,
        cost=layout.cost(concave) * setting.scale,
        true_layout=true_layout,
        true_cost=true_layout.cost(true) * setting.scale,
        stepped=stepped,
    )


def find_layout(
    setting: Setting,
    demand: Demand,
    *,
    start: Layout | None = None,
    hints: Floats | None = None,
    effort: int = 0,
    is_draft: bool = False,
) -> Layout:
    geometry = setting.domain.geometry(setting.sites)
    layout = find_network(
        geometry,
        setting.sites.points,
        demand,
        hints=hints,
        start=start,
        effort=effort,
        draft=is_draft,
        stop=setting.stop,
    )
    return setting.domain.drawn(setting.sites, layout, demand.price, setting.stop)


def with_fitted_minorant(setting: Setting, start: Layout | None) -> tuple[Setting, Layout | None]:
    """For a price that is not concave; and the best network known at that minorant.

    All cases share it, because the least bound over the couplings' vertices holds only for one concave price.
    """
    price, budget = setting.sites.demand.price, setting.budget
    if price.is_concave:
        return setting, start
    deadline = budget.elapsed + TUNING.fitting_time * budget.remaining

    def search(minorant: Price, known: Layout | None) -> Layout:
        return find_layout(setting, replace(setting.demand, price=minorant), start=known)

    minorant, layout = fit_to_rivals(
        price,
        search=search,
        load=lambda layout: (layout.skeleton.flow(), layout.lengths),
        accuracy=1e-3,
        stop=lambda: setting.stop() or budget.elapsed > deadline,
    )
    return replace(setting, minorant=minorant), layout
