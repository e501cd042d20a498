"""The concave price that a run proves its bound with."""

from dataclasses import replace

from .._model.layout import Layout
from .._model.price import Price
from .._model.price_fit import fit_to_rivals
from .best import find_layout
from .setting import Setting

_SHARE_OF_TIME = 0.1  # after which no further search is started for the fit


def with_fitted_minorant(setting: Setting, start: Layout | None) -> tuple[Setting, Layout | None]:
    """For a price that is not concave; and the best network known at that minorant.

    All cases share it, because the least bound over the couplings' vertices holds only for one concave price.
    """
    price, budget = setting.sites.demand.price, setting.budget
    if price.is_concave:
        return setting, start
    deadline = budget.elapsed + _SHARE_OF_TIME * budget.remaining

    def search(minorant: Price, known: Layout | None) -> Layout:
        return find_layout(setting, replace(setting.demand, price=minorant), start=known)

    minorant, layout = fit_to_rivals(
        price,
        search=search,
        load=lambda layout: (layout.skeleton.flow(), layout.lengths),
        accuracy=1e-3,
        stop=lambda: budget() or budget.elapsed > deadline,
    )
    return replace(setting, minorant=minorant), layout
