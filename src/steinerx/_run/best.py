"""The upper side of the gap: the best network so far, and the searches that improve on it."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Floats
from .._model.demand import Demand
from .._model.layout import Layout
from .._model.mesh import Mesh
from .._search.search import find_network
from .reach import reached
from .setting import Setting

_GAIN = 1e-9  # of the cost: a network that saves less is the same one


@dataclass(frozen=True, eq=False)
class Best:
    """Attributes:
    layout, cost: for the solver's sites. Costs are in the input's units.
    true_layout, true_cost: the same for the terminals, which differ where the solver has merged some.
    surface: the triangulation that the network lies on, where one stands for a smooth domain.
    searches: how many have followed the first.
    fruitless: how many of those in a row have found nothing better.
    """

    layout: Layout
    cost: float
    true_layout: Layout
    true_cost: float
    surface: Mesh | None = None
    searches: int = 0
    fruitless: int = 0


def search(
    setting: Setting, *, surface: Mesh | None, start: Layout | None, hints: Floats | None = None
) -> Best:
    """The best network that one search finds on that surface, no worse there than ``start``."""
    effort = 0 if hints is None else 1
    layout = find_layout(setting, setting.demand, surface=surface, start=start, hints=hints, effort=effort)
    return _best(setting, layout, surface, known=None)


def improve(setting: Setting, best: Best, *, hints: Floats, rounds: int) -> Best:
    """Search again after that many rounds; ever more rarely while that finds nothing."""
    if setting.budget() or rounds < 2**best.fruitless:
        return best
    searches = best.searches + 1
    layout = find_layout(
        setting, setting.demand, surface=best.surface, start=best.layout, hints=hints, effort=searches
    )
    new = better_of(setting, best, layout)
    return replace(new, searches=searches, fruitless=best.fruitless + 1 if new is best else 0)


def better_of(setting: Setting, best: Best, layout: Layout) -> Best:
    if _cost(setting, layout) >= best.cost * (1 - _GAIN):
        return best
    new = _best(setting, layout, best.surface, known=best.true_layout)
    return replace(new, searches=best.searches, fruitless=best.fruitless)


def _best(setting: Setting, layout: Layout, surface: Mesh | None, known: Layout | None) -> Best:
    true_layout = reached(setting, layout, known) or layout
    return Best(
        layout=layout,
        cost=_cost(setting, layout),
        true_layout=true_layout,
        true_cost=_cost(setting, true_layout),
        surface=surface,
    )


def find_layout(
    setting: Setting,
    demand: Demand,
    *,
    surface: Mesh | None,
    start: Layout | None = None,
    hints: Floats | None = None,
    effort: int = 0,
) -> Layout:
    geometry = setting.domain.geometry(setting.sites, surface)
    return find_network(
        geometry, setting.sites.points, demand, hints=hints, start=start, effort=effort, stop=setting.budget
    )


def surface_is_coarse(setting: Setting, best: Best) -> bool:
    """Whether the network, lifted to the true surface, changes length by a good part of the gap."""
    layout = best.layout
    ends = np.concatenate([np.stack([c[:-1], (c[:-1] + c[1:]) / 2, c[1:]], axis=1) for c in layout.curves])
    lifted = setting.domain.project(ends.reshape(-1, 3)).reshape(ends.shape)
    length = np.linalg.norm(np.diff(lifted, axis=1), axis=2).sum()
    return bool(abs(length / layout.lengths.sum() - 1) > max(setting.options.gap, 1e-3) / 4)


def _cost(setting: Setting, layout: Layout) -> float:
    return layout.cost(setting.demand.price) * setting.scale
