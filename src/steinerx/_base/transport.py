"""The transport problem: the cheapest flow along arcs, at a linear price, by HiGHS's simplex method."""

import numpy as np

from .errors import SolverError
from .highs import run, silent_highs
from .types import Bools, Floats, Ints, Stop


class Transport:
    """Node i sends ``supply[i]``, or takes as much if that is negative. An outlet may take less.

    `unit` is a typical cost of an arc. Arcs may be added between solves, each of which starts from the last.
    """

    def __init__(self, supply: Floats, unit: float, is_outlet: Bools | bool = False) -> None:
        self._total, self._unit, self._highs = supply[supply > 0].sum(), unit, silent_highs()
        self._highs.setOptionValue("solver", "simplex")
        self._highs.setOptionValue("presolve", "off")
        self._set_tolerance(1e-10)
        least, nothing = supply / self._total, np.zeros(0, np.int32)
        self._highs.addRows(len(least), least, np.where(is_outlet, np.inf, least), 0, nothing, nothing, [])

    def add_arcs(self, arcs: Ints, costs: Floats) -> None:
        """Each row of `arcs` is a tail and a head."""
        count, ends = len(arcs), arcs.ravel().astype(np.int32)
        limits, starts = (np.zeros(count), np.full(count, np.inf)), np.arange(0, len(ends), 2, dtype=np.int32)
        self._highs.addCols(
            count, costs / self._unit, *limits, len(ends), starts, ends, np.tile([1.0, -1], count)
        )

    def solve(self, stop: Stop) -> tuple[Floats, Floats] | None:
        """The flow on each arc, and potentials that fall by at most its cost along it; None if stopped.

        Raises:
            SolverError: HiGHS failed, even afresh at its default tolerance.
        """
        try:
            is_solved = run(self._highs, stop)
        except SolverError:
            self._highs.clearSolver()
            self._set_tolerance(1e-7)
            is_solved = run(self._highs, stop)
        if not is_solved:
            return None
        solution = self._highs.getSolution()
        return self._total * np.maximum(solution.col_value, 0), self._unit * np.array(solution.row_dual)

    def _set_tolerance(self, tolerance: float) -> None:
        for side in ("primal", "dual"):
            self._highs.setOptionValue(f"{side}_feasibility_tolerance", tolerance)
