"""The upper side of the gap: the best network so far, and the searches that improve on it."""

from dataclasses import dataclass, replace

from .._base.types import Floats
from .._model.demand import Demand
from .._model.layout import Layout
from .._search.search import find_network
from .reach import reached
from .setting import Setting

_GAIN = 1e-9  # of the cost: a network that saves less is the same one
_SLOW_TO_REPEAT = 300  # sites, from which on a second search would keep the first round's result waiting
_NEAR = 0.005  # how close a bound comes to the concave price's cost, where the steps put the gap out of reach


@dataclass(frozen=True, eq=False)
class Best:
    """Attributes:
    layout, cost: for the solver's sites, at the concave price. Costs are in the input's units.
    stepped: the best network for those sites at the true price, if that is not concave.
    true_layout, true_cost: for the true price and terminals, of which the solver may have merged some.
    searches: how many have followed the first.
    fruitless: how many of those in a row have found nothing better.
    is_draft: whether the first search has yet to be made in full.
    """

    layout: Layout
    cost: float
    true_layout: Layout
    true_cost: float
    searches: int = 0
    fruitless: int = 0
    stepped: Layout | None = None
    is_draft: bool = False

    def enough(self, gap: float) -> float:
        """The bound to aim at. None can exceed the cost at the concave price."""
        if self.stepped is None:
            return self.cost * (1 - gap)
        needed, near = self.true_cost * (1 - gap), min(gap, _NEAR)
        return needed if needed < self.cost * (1 - near / 10) else self.cost * (1 - near)


def search(setting: Setting, *, start: Layout | None, hints: Floats | None = None) -> Best:
    """The best network that one search finds, no worse than ``start``."""
    effort = 0 if hints is None else 1
    layout = find_layout(setting, setting.demand, start=start, hints=hints, effort=effort)
    stepped = _stepped(setting, start=layout, hints=hints, effort=effort)
    return _best(setting, layout, stepped, known=None)


def draft(setting: Setting) -> Best:
    """A network in a fraction of a search's time, so that a first bound need not wait for that."""
    layout = find_layout(setting, setting.demand, is_draft=True)
    stepped = None if setting.sites.demand.price.is_concave else layout
    return replace(_best(setting, layout, stepped, known=None), is_draft=True)


def completed(setting: Setting, drafted: Best) -> Best:
    """The search that a draft stood in for."""
    found = search(setting, start=None)
    return better_of(setting, found, drafted.layout)


def improve(setting: Setting, best: Best, *, hints: Floats, rounds: int) -> Best:
    """Search again after that many rounds; ever more rarely while that finds nothing."""
    would_delay = rounds == 1 and setting.options.rounds != 0 and len(setting.sites.rows) >= _SLOW_TO_REPEAT
    if setting.budget() or would_delay or rounds < 2**best.fruitless:
        return best
    searches = best.searches + 1
    layout = find_layout(setting, setting.demand, start=best.layout, hints=hints, effort=searches)
    new = better_of(setting, best, layout)
    if stepped := _stepped(setting, start=new.stepped, hints=hints, effort=searches):
        new = better_of(setting, new, stepped)
    return replace(new, searches=searches, fruitless=best.fruitless + 1 if new is best else 0)


def better_of(setting: Setting, best: Best, layout: Layout) -> Best:
    """The layout may be better at the concave price, at the true one, or at both."""
    concave = layout if _cost(setting, layout) < best.cost * (1 - _GAIN) else best.layout
    stepped = best.stepped
    if stepped and _true_cost(setting, layout) < _true_cost(setting, stepped) * (1 - _GAIN):
        stepped = layout
    if concave is best.layout and stepped is best.stepped:
        return best
    new = _best(setting, concave, stepped, known=best.true_layout)
    return replace(new, searches=best.searches, fruitless=best.fruitless)


def _stepped(setting: Setting, *, start: Layout | None, hints: Floats | None, effort: int) -> Layout | None:
    demand = setting.sites.demand
    if demand.price.is_concave:
        return None
    return find_layout(setting, demand, start=start, hints=hints, effort=effort)


def _best(setting: Setting, layout: Layout, stepped: Layout | None, known: Layout | None) -> Best:
    true_layout = reached(setting, stepped or layout, known) or layout
    if stepped is not None:
        layout = min(layout, stepped, key=lambda layout: _cost(setting, layout))
    return Best(
        layout=layout,
        cost=_cost(setting, layout),
        true_layout=true_layout,
        true_cost=_true_cost(setting, true_layout),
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
        stop=setting.budget,
    )
    return setting.domain.drawn(setting.sites, layout, demand.price, setting.budget)


def _cost(setting: Setting, layout: Layout) -> float:
    return layout.cost(setting.demand.price) * setting.scale


def _true_cost(setting: Setting, layout: Layout) -> float:
    return layout.cost(setting.sites.demand.price) * setting.scale
