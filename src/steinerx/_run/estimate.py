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
_FINEST = 1e-4  # tolerance, in a round that may not be the last
_NEXT_SOLVE = 6  # times the last one's seconds: so much must be left for another


@dataclass(frozen=True, eq=False)
class Estimation:
    """Steers the chosen element's estimator beside the bound, until its energy has settled.

    ``estimate`` is that of the last round, or None before the first and if the budget cut it short.
    """

    estimator: Estimator | None
    estimate: Estimate | None = None
    due: bool = True
    is_finest: bool = False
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
        # A solver's energy is some ten times nearer than its tolerance, and so far nearer than the mesh's.
        tolerance = min(max(setting.options.gap / 2, _FINEST), setting.element.accuracy / 5)
        estimate = self.estimator.solve(setting, paths, best.layout, EXACT if exact else tolerance)
        return replace(self, estimate=estimate)

    def is_settled(self, setting: Setting, best: Best) -> bool:
        """Whether the estimate needs no round for its own sake."""
        if self.estimator is None or not self.extra_rounds or self._has_ended(setting):
            return True
        return self._error(best) <= setting.element.accuracy

    def refined(self, setting: Setting, *, best: Best, bound: float, alone: bool) -> "Estimation":
        """Beyond its element's accuracy, it keeps pace with the ``bound``, unless it goes on ``alone``.

        Where the rounds are counted it does not wait for the bound: one left out could not be made up.
        """
        if self.estimator is None:
            return replace(self, due=not alone)
        assert self.estimate is not None
        has_ended = self._has_ended(setting)
        pace = 1 - bound / best.cost if setting.options.rounds is None else 0.0
        wanted = min(setting.element.accuracy, max(setting.options.gap, pace))
        if has_ended or self._error(best) <= wanted:
            return replace(self, due=False, is_finest=has_ended)
        finer = self.estimator.refined(setting, self.estimate)
        return replace(
            self,
            estimator=finer or self.estimator,
            due=bool(finer),
            is_finest=not finer,
            extra_rounds=self.extra_rounds - alone,
        )

    def _has_ended(self, setting: Setting) -> bool:
        """Whether there is no finer mesh, or one would take the bound's time."""
        assert self.estimate is not None
        return self.is_finest or _NEXT_SOLVE * self.estimate.seconds > setting.budget.remaining

    def _error(self, best: Best) -> float:
        assert self.estimate is not None
        return abs(self.estimate.energy / best.cost - 1)
