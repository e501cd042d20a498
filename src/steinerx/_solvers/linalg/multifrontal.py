"""The Cholesky factorisation of a Newton matrix within one process, where it is faster than MUMPS's.

The trees on either side of the first separator are independent, and get a thread each. What they leave for
the separator is one dense front.
"""

import numpy as np
from scipy.linalg import cho_solve

from ..._base.types import Floats, Ints
from ..threads import in_ranges
from . import fronts
from .elimination import plan

_PIECES = 1.5  # no tree has over two thirds of the entries, which takes one separator


class Multifrontal:
    """Of a positive definite matrix, given by the rows of its upper triangle, in double precision."""

    def __init__(self, rows: Ints, columns: Ints, order: Ints, threads: int = 1) -> None:
        row_of = np.repeat(np.arange(len(order), dtype=np.uint32), np.diff(rows))
        self._plan = plan(np.stack([row_of, columns.astype(np.uint32)], axis=1), order, len(order), _PIECES)
        self._threads, self._work = threads, self._plan.entry_start[self._plan.trees]
        self._factor, self._inner = np.empty(self._work[-1]), int(self._plan.columns[-1])
        self._top = np.zeros((len(order) - self._inner,) * 2)
        own = np.sort(self._plan.elements[self._plan.element_start[-1] :], axis=1).T
        row, column = np.hstack([self._plan.left_entries(), own]) - self._inner
        self._top_entries = row.astype(np.int64) * len(self._top) + column

    def factor(self, values: Floats) -> None:
        numbers = self._plan.numbers
        left = in_ranges(
            self._threads, self._work, fronts.factorise, self._plan, numbers, values, None, self._factor
        )
        values = np.concatenate([*left, values[numbers[self._plan.element_start[-1] :]]])
        self._top = np.bincount(self._top_entries, values, self._top.size).reshape(self._top.shape)
        if self._top.size:
            fronts.factorise_dense(self._top.ravel(), len(self._top))

    def solve(self, right: Floats) -> Floats:
        arguments, x, solution = (self._plan, self._factor), np.empty(len(right)), np.zeros(len(right))
        spilt = in_ranges(self._threads, self._work, fronts.forward, *arguments, right, x)
        if len(places := self._plan.order[self._inner :]):
            top = cho_solve((self._top.T, True), sum(spilt, right[places]), check_finite=False)
            solution[places] = x[self._inner :] = top
        in_ranges(self._threads, self._work, fronts.backward, *arguments, x, solution)
        return solution
