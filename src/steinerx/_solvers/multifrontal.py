"""The Cholesky factorisation of a Newton matrix within one process, where it is faster than MUMPS's."""

import numpy as np

from .._base.types import Floats, Ints
from . import fronts
from .elimination import plan


class Multifrontal:
    """Of a positive definite matrix, given by the rows of its upper triangle, in double precision."""

    def __init__(self, rows: Ints, columns: Ints, order: Ints) -> None:
        row_of = np.repeat(np.arange(len(order), dtype=np.uint32), np.diff(rows))
        self._plan = plan(np.stack([row_of, columns.astype(np.uint32)], axis=1), order, len(order), 1)
        self._trees = len(self._plan.trees) - 1
        self._factor = np.empty(self._plan.entry_start[-1])

    def factor(self, values: Floats) -> None:
        numbers = self._plan.numbers
        fronts.factorise(0, self._trees, self._plan, numbers, values[numbers], None, self._factor)

    def solve(self, right: Floats) -> Floats:
        x, solution = np.empty(len(right)), np.zeros(len(right))
        fronts.forward(0, self._trees, self._plan, self._factor, right, x)
        fronts.backward(0, self._trees, self._plan, self._factor, x, solution)
        return solution
