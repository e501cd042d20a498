"""The best network at a price that is no power law, while the stages work at a concave price below it."""

import math
from dataclasses import replace

from .._base.types import Stop
from .._model.budget import Budget
from .._model.price import Price
from .._model.price_fit import fit_to_rivals
from . import subsets
from .incumbent import Incumbent, improved
from .instance import Design, Instance

_SHARE_OF_TIME = 0.1  # after which no further search is started for the fit
_QUICK_TABLE = 0.5  # seconds


class TruePrice:
    """The best ``design`` at the price that the user gave."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._design: Design | None = None

    @property
    def design(self) -> Design:
        assert self._design is not None
        return self._design

    def offer(self, design: Design) -> None:
        """Its cost may be at any price."""
        design = _repriced(self.instance, design)
        if self._design is None or design.cost < self._design.cost:
            self._design = design

    def start(self, budget: Budget) -> Incumbent:
        """The incumbent for a minorant, whose networks are all offered here too."""
        price, deadline = self.instance.demand.price, budget.elapsed + _SHARE_OF_TIME * budget.remaining
        if price.is_concave:
            return self._incumbent(price.minorant, None)

        def stop() -> bool:
            return budget() or budget.elapsed > deadline

        def search(minorant: Price, known: Design | None) -> Design:
            best = self._incumbent(minorant, known)
            best.guess(stop)
            if subsets.is_affordable(best.instance) and subsets.seconds(best.instance) < _QUICK_TABLE:
                best.offer(_best_forest(best.instance, stop))
            return best.design

        minorant, design = fit_to_rivals(
            price,
            search=search,
            load=lambda design: (design.flow, self.instance.graph.weight[design.arcs]),
            accuracy=1e-3,
            stop=stop,
        )
        self.polish(design, budget)
        if subsets.is_affordable(self.instance) and (forest := _best_forest(self.instance, budget)):
            self.offer(forest)
        return self._incumbent(minorant, design)

    def polish(self, design: Design, stop: Stop) -> None:
        """Where the price has steps, search locally at it: from that network, and from the best."""
        if not self.instance.demand.price.is_concave:
            for start in (_repriced(self.instance, design), self.design):
                self.offer(improved(self.instance, start, stop))

    def _incumbent(self, minorant: Price, known: Design | None) -> Incumbent:
        instance = replace(self.instance, demand=replace(self.instance.demand, price=minorant))
        best = Incumbent(instance, on_offer=self.offer)
        best.offer(known and _repriced(instance, known))
        return best


def _repriced(instance: Instance, design: Design) -> Design:
    return replace(design, cost=math.fsum(instance.graph.weight[design.arcs] * instance.price(design.flow)))


def _best_forest(instance: Instance, stop: Stop) -> Design | None:
    """With steps the table's value is no bound, since a flow that splits may cost less than any forest."""
    found = subsets.best_forest(instance, stop)
    return found[0] if found else None
