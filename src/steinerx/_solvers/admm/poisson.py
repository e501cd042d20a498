"""The linear step of `admm`: a weighted Poisson problem, in which no two groups of a cell are coupled.

It is solved by substructuring. Each thread of each rank eliminates the unknowns that are its alone, and
PETSc solves for the border between them, on all ranks.
"""

from concurrent.futures import Future, wait

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..._base.stopping import check_stop
from ..._base.types import Bools, Floats, Ints
from ..linalg import fronts
from ..linalg.elimination import plan
from ..linalg.locality import mesh_order, nested_order
from ..linalg.multifrontal import Forest
from ..linalg.mumps import Cholesky, given_options
from ..linalg.scatter import Scatter
from ..unknowns import Unknowns

_PIECES = 3  # trees for each thread, at least, so that the threads get about equal shares
_POLL = 0.1  # seconds
_WORTH_THREADS = 40_000  # unknowns: with fewer, a border costs more than threads gain


class Poisson:
    """The matrix  sum_g weight_g G^T G  over the groups' ``slot``s. Every method is collective."""

    def __init__(self, unknowns: Unknowns, threads: int) -> None:
        self._unknowns, self._comm = unknowns, unknowns.comm
        self._threads = threads if unknowns.size > _WORTH_THREADS else 1
        self._is_own = np.ones(unknowns.size, dtype=bool)
        self._is_own[unknowns.shared] = False
        self._border: _Border | None = None

    def dissect(self, slot: Ints) -> Ints:
        """The unknowns that are not shared, in an order of nested dissection.

        Where no paths share a potential, each has a part of the mesh to itself, so the mesh's order serves.
        """

        def await_order(order: Future[Ints]) -> Ints:
            while self._comm.allreduce(bool(wait([order], _POLL).not_done), op=MPI.LOR):
                check_stop()
            return order.result()

        if self._unknowns.has_bundles:
            return nested_order(slot, self._is_own, await_order)
        return mesh_order(self._unknowns, self._is_own, await_order)

    def analyse(self, slot: Ints, cell: Ints, order: Ints) -> None:
        """``cell`` is each group's, and the slot ``unknowns.size`` stands for a potential fixed at zero."""
        unknowns = self._unknowns
        pieces = _PIECES * self._threads if self._threads > 1 else 1
        self._plan = plan(slot, np.append(order, unknowns.shared), len(order), pieces)
        self._forest, self._cell = Forest(self._plan, self._threads, np.float32), cell[self._plan.numbers]
        if self._comm.allreduce(len(self._forest.border) > 0, op=MPI.LOR):
            self._border = _Border(unknowns, self._forest.border, *self._border_pattern())

    def close(self) -> None:
        if self._border:
            self._border.close()

    def factor(self, weight: Floats) -> None:
        operator, weight = self._unknowns.operator, weight[self._plan.numbers]
        left = self._forest.factor(self._cell, weight, operator)
        if self._border:
            own = slice(self._plan.element_start[-1], None)
            blocks = operator[self._cell[own]]
            gram = weight[own, None, None] * (blocks.transpose(0, 2, 1) @ blocks)
            gram *= 1 + fronts.SHIFT * np.eye(gram.shape[1])
            self._border.factor(np.concatenate([*left, gram[self._own_entries()[2]]]))

    def add_solution(self, right: Floats, total: Floats) -> None:
        """Add to ``total`` the solution for a right-hand side that is the sum of the ranks' ``right``."""
        self._forest.add_solution(right, total, self._border.solve if self._border else None)

    def _own_entries(self) -> tuple[Ints, Ints, Bools]:
        """The rows and columns of the elements that lie wholly in the border, and which entries count."""
        elements = self._plan.elements[self._plan.element_start[-1] :]
        rows, columns = np.broadcast_arrays(elements[:, :, None], elements[:, None, :])
        return rows, columns, (rows <= columns) & (columns < self._unknowns.size)

    def _border_pattern(self) -> tuple[Ints, Ints]:
        """The rows and columns, within the border, of the entries that `factor` hands over."""
        rows, columns, counts = self._own_entries()
        entries = np.hstack([self._plan.left_entries(), [rows[counts], columns[counts]]])
        rows, columns = entries - self._plan.columns[-1]
        return rows, columns


class _Border:
    """The Schur complement on some local unknowns, the ``places``, summed over the ranks."""

    def __init__(self, unknowns: Unknowns, places: Ints, rows: Ints, columns: Ints) -> None:
        comm, owned = unknowns.comm, places[unknowns.is_owned[places]]
        counts = comm.allgather(len(owned))
        own = np.zeros(unknowns.size)
        own[owned] = sum(counts[: comm.rank]) + np.arange(len(owned))
        numbers: Ints = unknowns.summed(own)[places].astype(PETSc.IntType)

        ends = numbers[rows], numbers[columns]
        rows, columns = np.minimum(*ends), np.maximum(*ends)
        size = (len(owned), sum(counts))
        self._matrix = PETSc.Mat().create(comm)
        self._matrix.setSizes((size, size))
        self._matrix.setType("aij")
        # MUMPS's Cholesky reads the upper triangle alone. A solver that the user chooses may need both.
        self._mirrored = np.flatnonzero(rows != columns) if given_options() else np.zeros(0, np.int64)
        self._matrix.setPreallocationCOO(
            np.append(rows, columns[self._mirrored]), np.append(columns, rows[self._mirrored])
        )
        self._cholesky = Cholesky(self._matrix, comm, dissect=False)
        self._scatter = Scatter(comm, len(owned), numbers)
        self._solution = self._scatter.vector.duplicate()

    def close(self) -> None:
        self._cholesky.close()
        self._scatter.close()
        for handle in (self._solution, self._matrix):
            handle.destroy()

    def factor(self, values: Floats) -> None:
        self._matrix.setValuesCOO(np.append(values, values[self._mirrored]), PETSc.InsertMode.INSERT)
        self._cholesky.factor()

    def solve(self, contribution: Floats) -> Floats:
        self._cholesky.solve(self._scatter.collect(contribution), self._solution)
        return self._scatter.spread(self._solution)
