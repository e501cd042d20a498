"""Cholesky factorisations within one process, by fronts and on threads."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import cho_solve

from ..._base.types import Floats, Ints
from ..threads import in_ranges
from . import fronts
from .elimination import Plan, plan

_PIECES = 1.5  # no tree has over two thirds of the entries, which takes one separator


class Forest:
    """The factor of a plan's trees, which threads share out. The caller solves for the ``border``."""

    def __init__(self, plan: Plan, threads: int, dtype: Any) -> None:
        self._plan, self._threads, self._work = plan, threads, plan.entry_start[plan.trees]
        self._factor, self._x = np.empty(self._work[-1], dtype), np.empty(len(plan.order))
        self.border = plan.order[plan.columns[-1] :]

    def factor(self, cell: Ints, weight: Floats, operator: Floats | None) -> list[Floats]:
        """As `fronts.factorise`. Returns the parts of what the trees leave for the border."""
        return self._each(fronts.factorise, cell, weight, operator, self._factor)

    def add_solution(
        self, right: Floats, total: Floats, solve_border: Callable[[Floats], Floats] | None
    ) -> None:
        spilt = self._each(fronts.forward, self._factor, right, self._x)
        if solve_border:
            self._x[self._plan.columns[-1] :] = on_border = solve_border(sum(spilt, right[self.border]))
            total[self.border] += on_border
        self._each(fronts.backward, self._factor, self._x, total)

    def _each(self, kernel: Callable[..., Any], *arguments: Any) -> list[Any]:
        return in_ranges(self._threads, self._work, kernel, self._plan, *arguments)


class Multifrontal:
    """Of a Newton matrix, given by the rows of its upper triangle. It is faster than MUMPS's.

    The trees on either side of the first separator get a thread each. The separator is one dense front.
    """

    def __init__(self, rows: Ints, columns: Ints, order: Ints, threads: int = 1) -> None:
        row_of = np.repeat(np.arange(len(order), dtype=np.uint32), np.diff(rows))
        self._plan = plan(np.stack([row_of, columns.astype(np.uint32)], axis=1), order, len(order), _PIECES)
        self._forest = Forest(self._plan, threads, float)
        self._top = np.zeros((len(self._forest.border),) * 2)
        own = np.sort(self._plan.elements[self._plan.element_start[-1] :], axis=1).T
        row, column = np.hstack([self._plan.left_entries(), own]) - self._plan.columns[-1]
        self._top_entries = row.astype(np.int64) * len(self._top) + column

    def factor(self, values: Floats) -> None:
        numbers = self._plan.numbers
        left = self._forest.factor(numbers, values, None)
        values = np.concatenate([*left, values[numbers[self._plan.element_start[-1] :]]])
        self._top = np.bincount(self._top_entries, values, self._top.size).reshape(self._top.shape)
        if self._top.size:
            fronts.factorise_dense(self._top.ravel(), len(self._top))

    def solve(self, right: Floats) -> Floats:
        def solve_top(on_top: Floats) -> Floats:
            return cho_solve((self._top.T, True), on_top, check_finite=False)

        solution = np.zeros(len(right))
        self._forest.add_solution(right, solution, solve_top if self._top.size else None)
        return solution
