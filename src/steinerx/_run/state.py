"""Where a run stands. Costs and bounds are in the input's units."""

from dataclasses import dataclass

from .._model.layout import Layout
from .case import Case
from .tuning import TUNING


@dataclass(frozen=True, eq=False)
class Best:
    """The best network so far.

    Attributes:
        layout, cost: for the solver's sites, at the concave price.
        true_layout, true_cost: for the true price and terminals, of which the solver may have merged some.
        stepped: the best network for the solver's sites at the true price, if that is not concave.
    """

    layout: Layout
    cost: float
    true_layout: Layout
    true_cost: float
    stepped: Layout | None = None

    def enough(self, gap: float) -> float:
        """The bound to aim at. None can exceed the cost at the concave price."""
        if self.stepped is None:
            return self.cost * (1 - gap)
        needed, near = self.true_cost * (1 - gap), min(gap, TUNING.gap_below_steps)
        return needed if needed < self.cost * (1 - near / 10) else self.cost * (1 - near)


@dataclass(frozen=True, eq=False)
class State:
    """A network, and the ``bound`` that the ``cases`` prove after that many whole ``rounds``.

    Before there is a mesh there are no cases, and the bound is a classical one.
    """

    best: Best
    cases: Case | None
    bound: float
    rounds: int = 0

    def meets(self, gap: float) -> bool:
        return self.bound >= self.best.true_cost * (1 - gap)
