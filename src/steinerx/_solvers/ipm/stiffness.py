"""The Newton matrix, sum over cells of B^T D B, in PETSc and factored by MUMPS, or within one process."""

import numpy as np
from numba import njit
from numpy import uint64
from petsc4py import PETSc

from ..._base.types import Floats, Ints
from ..linalg.locality import mesh_order
from ..linalg.multifrontal import Multifrontal
from ..linalg.mumps import Cholesky, given_options
from ..threads import in_ranges
from ..unknowns import Unknowns

_MULTIFRONTAL = 4000  # unknowns, from which on one process does better without MUMPS
_ENTRIES = 10  # that take a unit of work, as `in_ranges` counts it

# The `Unknowns`' cell_dofs, first, groups, slot and share, and then the rows and the places of `_pattern`.
type Layout = tuple[Ints, Ints, Ints, Ints, Floats, Ints, Ints]


class Stiffness:
    """A symmetric matrix with a dense block for each two dofs of a cell. Every method is collective.

    The pattern, and so the symbolic factorisation, is the same for all values.
    """

    def __init__(self, unknowns: Unknowns, threads: int) -> None:
        self._unknowns, self.threads = unknowns, threads
        self._rows, columns, places = _pattern(unknowns)
        numbering = unknowns.cell_dofs, unknowns.first, unknowns.groups, unknowns.slot, unknowns.share
        self._layout = (*numbering, self._rows, places)
        self._work = self._rows[unknowns.first].astype(np.int64) // _ENTRIES
        self._columns = unknowns.numbers[columns]
        self.values, self._least_shift = np.zeros(len(columns)), 2e-15
        self._multifrontal = None
        if unknowns.comm.size == 1 and unknowns.total >= _MULTIFRONTAL and not given_options():
            order = mesh_order(unknowns, np.ones(unknowns.size, dtype=bool))
            self._multifrontal = Multifrontal(self._rows, columns, order, threads)
        else:
            self._allocate()

    def _allocate(self) -> None:
        unknowns, scatter = self._unknowns, self._unknowns.scatter
        # A row's entries left and right of the rank's own columns; shared rows count some twice.
        ends = np.array(scatter.vector.getOwnershipRanges()[1:])
        own_end = ends[np.searchsorted(ends, unknowns.numbers, side="right")]
        lengths = np.diff(self._rows)
        near = np.add.reduceat(self._columns < np.repeat(own_end, lengths), self._rows[:-1], dtype=float)
        begin, end = scatter.vector.getOwnershipRange()
        room = (
            np.minimum(scatter.collect(near).array, end - np.arange(begin, end)).astype(PETSc.IntType),
            np.minimum(scatter.collect(lengths - near).array, unknowns.total - end).astype(PETSc.IntType),
        )
        size = (unknowns.owned, unknowns.total)
        self._matrix = PETSc.Mat().createSBAIJ(
            (size, size), 1, nnz=room if unknowns.owned else (0, 0), comm=unknowns.comm
        )
        self._solution = scatter.vector.duplicate()
        # Minimum degree is quickest on a small surface; dissection fills less, and balances the ranks.
        small = unknowns.operator.shape[1] == 2 and unknowns.comm.size == 1 and unknowns.total < 100_000
        self._cholesky = Cholesky(self._matrix, unknowns.comm, dissect=not small)

    def close(self) -> None:
        if self._multifrontal:
            return
        self._cholesky.close()
        for handle in (self._matrix, self._solution):
            handle.destroy()

    def add(self, operator: Floats, offsets: Ints, blocks: Floats) -> None:
        """Add operator^T D operator for each cell's D, a matrix over (group, row of the operator)."""
        in_ranges(self.threads, self._work, _assemble, self._layout, operator, offsets, blocks, self.values)

    def add_diagonal(self, operator: Floats, weights: Floats) -> None:
        """Add weights[group] operator^T operator, which couples no two groups."""
        gram = operator.transpose(0, 2, 1) @ operator
        in_ranges(self.threads, self._work, _assemble_diagonal, self._layout, gram, weights, self.values)

    def raise_shift(self) -> bool:
        """Needle-shaped cells can cancel a pivot. False if the diagonal is raised as far as it may be."""
        self._least_shift *= 1000
        return self._least_shift < 1e-5

    def factor(self, shift: float = 0.0) -> None:
        """Factor what was added, with the diagonal raised by that share, and start again from zero."""
        diagonal = self.values[self._rows[:-1]]
        if shift and len(diagonal):  # an unknown that nothing depends on has no diagonal to raise
            diagonal += shift * np.median(diagonal) * (diagonal < 1e-12 * np.median(diagonal))
        self.values[self._rows[:-1]] = diagonal * (1 + max(shift, self._least_shift))
        if self._multifrontal:
            self._multifrontal.factor(self.values)
            self.values[:] = 0.0
            return
        self._matrix.zeroEntries()
        self._matrix.setValuesIJV(
            self._rows, self._columns, self.values, PETSc.InsertMode.ADD, self._unknowns.numbers
        )
        self._matrix.assemble()
        self.values[:] = 0.0
        self._cholesky.factor()

    def solve(self, contribution: Floats) -> Floats:
        """The local solution, for a right-hand side that is the sum of the ranks' contributions."""
        if self._multifrontal:
            return self._multifrontal.solve(contribution)
        self._cholesky.solve(self._unknowns.scatter.collect(contribution), self._solution)
        return self._unknowns.scatter.spread(self._solution)


def _pattern(unknowns: Unknowns) -> tuple[Ints, Ints, Ints]:
    """The upper triangle's local rows and columns, and where each cell's blocks start in a row."""
    dofs, width = unknowns.cell_dofs, np.diff(unknowns.first)
    left, right = dofs[:, :, None], dofs[:, None, :]
    used = (left >= 0) & (left <= right) & (np.diff(unknowns.groups) > 0)[:, None, None]
    pairs, index = np.unique((left * len(width) + right)[used], return_inverse=True)
    row_dof, column_dof = np.divmod(pairs, max(len(width), 1))
    pair_start = np.searchsorted(row_dof, np.arange(len(width) + 1))
    reach = np.concatenate([[0], np.cumsum(width[column_dof])])
    places = np.zeros(used.shape, dtype=np.int32)
    places[used] = (reach[:-1] - reach[pair_start[row_dof]])[index]
    within = np.arange(unknowns.size) - np.repeat(unknowns.first[:-1], width)
    lengths = np.repeat(np.diff(reach[pair_start]), width) - within
    rows = np.concatenate([[0], np.cumsum(lengths)]).astype(PETSc.IntType)
    return rows, _columns(unknowns.first, pair_start, column_dof, int(rows[-1])), places


@njit(cache=True, nogil=True)
def _columns(first: Ints, pair_start: Ints, column_dof: Ints, size: int) -> Ints:
    columns = np.empty(size, np.int32)
    end = 0
    for dof in range(len(first) - 1):
        for row in range(first[dof], first[dof + 1]):
            for other in column_dof[pair_start[dof] : pair_start[dof + 1]]:
                for column in range(max(row, first[other]), first[other + 1]):
                    columns[end] = column
                    end += 1
    return columns


@njit(cache=True, nogil=True)
def _assemble(
    first_dof: int,
    last_dof: int,
    layout: Layout,
    operator: Floats,
    offsets: Ints,
    blocks: Floats,
    values: Floats,
) -> None:
    """Fill the rows of a range of dofs, so that no two threads write to one place.

    Unsigned indices spare the inner loops numba's test for negative ones, which doubles their speed.
    """
    cell_dofs, first, groups, slot, share, rows, places = layout
    cells, dim, n = operator.shape
    line, one, last = np.empty(64 * 3), uint64(1), uint64(dim - 1)
    for c in range(cells):
        at, k = groups[c], groups[c + 1] - groups[c]
        for a in range(n):
            dof = cell_dofs[c, a]
            if dof < first_dof or dof >= last_dof:
                continue
            for g in range(k):
                row = slot[at + g, a]
                if row < 0:
                    continue
                for axis in range(dim):
                    weight = share[at + g, a] * operator[c, axis, a]
                    begin = uint64(offsets[c] + (g * dim + axis) * k * dim)
                    for i in range(uint64(k * dim)):
                        line[i] = weight * blocks[begin + i] + (line[i] if axis else 0.0)
                for b in range(n):
                    if cell_dofs[c, b] < dof:
                        continue
                    place = rows[row] - (row - first[dof]) + places[c, a, b] - first[cell_dofs[c, b]]
                    x, y, z = operator[c, 0, b], operator[c, 1, b], operator[c, dim - 1, b] * (dim - 2)
                    for h in range(k):
                        group, own = uint64(at + h), uint64(h * dim)
                        if slot[group, b] >= row:
                            value = x * line[own] + y * line[own + one] + z * line[own + last]
                            values[uint64(place + slot[group, b])] += share[group, b] * value


@njit(cache=True, nogil=True)
def _assemble_diagonal(
    first_dof: int, last_dof: int, layout: Layout, gram: Floats, weights: Floats, values: Floats
) -> None:
    cell_dofs, first, groups, slot, share, rows, places = layout
    cells, n = cell_dofs.shape
    for c in range(cells):
        for a in range(n):
            for g in range(groups[c], groups[c + 1] if first_dof <= cell_dofs[c, a] < last_dof else 0):
                for b in range(n):
                    row, column = slot[g, a], slot[g, b]
                    if 0 <= row <= column:
                        place = rows[row] - (row - first[cell_dofs[c, a]]) + places[c, a, b]
                        entry = weights[g] * share[g, a] * share[g, b] * gram[c, a, b]
                        values[place + column - first[cell_dofs[c, b]]] += entry
