"""The relaxation in the element that the user chose. It gives the relaxed energy and the fields."""

from dataclasses import dataclass, replace

from .._elements.element import Cells
from .._model.layout import Layout
from .best import Best
from .case import Solve
from .estimators import Estimate, Estimator, OnGraph, OnGrid, OnSimplices, estimate_of
from .prover import EXACT
from .setting import Setting

# An element whose relaxation is the bound's own needs none.
_ESTIMATORS: dict[Cells, type[Estimator]] = {
    Cells.SIMPLICES: OnSimplices,
    Cells.GRID: OnGrid,
    Cells.GRAPH: OnGraph,
}
_EXTRA_ROUNDS = 6  # at most, once the bound needs no more
_TOLERANCE = 1e-4  # for a round that may not be the last
_NEXT_SOLVE = 6  # times the last one's seconds: so much must be left for another


@dataclass(frozen=True, eq=False)
class Estimation:
    """Steers the chosen element's estimator beside the bound, until its energy has settled.

    ``estimate`` is that of the last round, or None before the first and if the budget cut it short.
    """

    estimator: Estimator | None
    estimate: Estimate | None = None
    due: bool = True
    extra_rounds: int = _EXTRA_ROUNDS

    @classmethod
    def first(cls, setting: Setting, layout: Layout) -> "Estimation":
        kind = _ESTIMATORS.get(setting.element.cells)
        return cls(None if kind is None else kind.first(setting, layout))

    def solved(self, setting: Setting, *, best: Best, proof: Solve, exact: bool) -> "Estimation":
        """With this round's estimate. ``proof`` is the bound's relaxation."""
        if not self.due:
            assert self.estimate is not None
            return replace(self, estimate=replace(self.estimate, seconds=0.0))
        if self.estimator is None:
            return replace(self, estimate=estimate_of(setting, proof))
        paths = setting.demand.fixed_paths() or best.layout.skeleton.paths
        estimate = self.estimator.solve(setting, paths, best.layout, EXACT if exact else _TOLERANCE)
        return replace(self, estimate=estimate)

    def is_settled(self, setting: Setting, best: Best) -> bool:
        """Whether the estimate needs no round for its own sake."""
        if self.estimator is None or not self.extra_rounds:
            return True
        return self._is_within(setting, best, setting.element.accuracy)

    def refined(self, setting: Setting, *, best: Best, alone: bool) -> "Estimation":
        """``alone`` says that the bound needs no more rounds."""
        if self.estimator is None:
            return replace(self, due=not alone)
        if not self.due:
            return self
        assert self.estimate is not None
        is_near = self._is_within(setting, best, min(setting.element.accuracy, setting.options.gap))
        excess = abs(self.estimate.energy - best.cost) / (setting.element.accuracy * best.cost)
        finer = None if is_near else self.estimator.refined(setting, self.estimate, excess)
        return replace(
            self, estimator=finer or self.estimator, due=bool(finer), extra_rounds=self.extra_rounds - alone
        )

    def _is_within(self, setting: Setting, best: Best, accuracy: float) -> bool:
        """Whether the energy is that near the cost, or a finer mesh would take the bound's time."""
        assert self.estimate is not None
        too_slow = _NEXT_SOLVE * self.estimate.seconds > setting.budget.remaining
        return not self.due or too_slow or abs(self.estimate.energy - best.cost) <= accuracy * best.cost
