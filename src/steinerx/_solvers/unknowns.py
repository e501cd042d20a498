"""The numbering of a relaxation's unknowns over the ranks, and the maps between them and the cells.

Each dof has one unknown for each class of paths. In a cell, paths whose classes agree at all its dofs
have parallel gradients, so the worst set takes all of them or none: they act as one path, a *group*.
Without classes, each path is a group of its own in every cell.
"""

from dataclasses import replace

import numpy as np
from mpi4py import MPI
from numba import njit
from petsc4py import PETSc
from scipy.sparse import coo_array, csr_array

from .._base.stopping import check_stop
from .._base.types import Floats, Ints
from .._model.runs import Runs, running_sums
from . import grouping
from .linalg.scatter import Scatter
from .relaxation import Relaxation

_PARTS = 4  # of the cells, with a look at the stop after each. All ranks must look equally often


class Unknowns:
    """A rank's view of the unknowns. Making one is collective, and so is `close`.

    A *local* vector has the unknowns of this rank's cells, in the order of their global numbers.

    Attributes:
        first: where each local dof's unknowns start in a local vector, and the end.
        cell_dofs: (cells, n), local dofs or -1.
        groups: where each cell's groups start in the arrays over groups, and the end.
        group_of: (cells, paths) by runs, the path's group within the cell, or -1.
        slot, share: (groups, n). At a cell's dof, a group has ``share`` times the unknown ``slot``.
        numbers: the global number of each local unknown.
        shared: the local unknowns that other ranks have too.
        class_mass: of the paths that share each local unknown, which is the sum of their potentials.
        has_bundles: whether any paths share a potential.
    """

    def __init__(self, problem: Relaxation, pinned: bool = True, places: Ints | None = None) -> None:
        """Unless ``pinned``, the potentials keep their free constants.

        With ``places``, the dofs that this rank owns are numbered in the order of their entries there.
        """
        space, comm = problem.space, problem.space.comm
        self.space, self.comm, self.path_mass = space, comm, problem.mass
        self.operator = np.ascontiguousarray(space.operator)
        classes = problem.classes if space.divergence is None else None
        classes = grouping.separate(space.size, len(problem.mass)) if classes is None else classes
        if pinned and space.divergence is None:
            classes = grouping.pinned(classes, space.probes[problem.loads.argmin(axis=1), 0])
        self._ranks, width = grouping.ranked(classes)
        classed = self._ranks.values >= 0
        self.has_bundles = bool((self._ranks.end - self._ranks.first) @ classed > width.sum())
        check_stop()

        owner = np.full(space.size, comm.size, dtype=np.int32)
        owner[space.dofs[space.dofs >= 0]] = comm.rank
        mine = owner == comm.rank
        comm.Allreduce(MPI.IN_PLACE, owner, op=MPI.MIN)
        width[owner == comm.size] = 0
        if places is None:
            order = np.argsort(owner, kind="stable")
        else:
            order = np.lexsort((comm.allreduce(np.where(owner == comm.rank, places, 0)), owner))
        self.global_first = np.empty(space.size, dtype=np.int64)
        self.global_first[order] = np.cumsum(width[order]) - width[order]
        self.total, self.owned = int(width.sum()), int(width[owner == comm.rank].sum())

        self.dofs = order[mine[order]]
        self.first = np.concatenate([[0], np.cumsum(width[self.dofs])])
        local = np.full(space.size + 1, -1)
        local[self.dofs] = np.arange(len(self.dofs))
        self.cell_dofs = local[space.dofs]
        self.size = int(self.first[-1])
        shift = np.repeat(self.global_first[self.dofs] - self.first[:-1], width[self.dofs])
        self.numbers = (np.arange(self.size) + shift).astype(PETSc.IntType)
        self._has_unknown = classed = classed & (width[self._ranks.row] > 0)  # a dof of no cell has none
        self._class_mass = np.bincount(
            self._run_unknowns()[classed], self._ranks.totals(problem.mass)[classed], minlength=self.total
        )
        self.class_mass = self._class_mass[self.numbers].astype(float)
        check_stop()
        self._group_paths()

        self.scatter = Scatter(comm, self.owned, self.numbers)
        begin, end = self.scatter.vector.getOwnershipRange()
        self.is_owned = (self.numbers >= begin) & (self.numbers < end)
        self.shared = np.flatnonzero(self.summed(np.ones(self.size)) > 1)

    def _run_unknowns(self) -> Ints:
        """The global unknown of each run of the classes, or -1."""
        ranks = self._ranks
        return np.where(self._has_unknown, self.global_first[ranks.row] + ranks.values, -1)

    def _group_paths(self) -> None:
        parts = []
        for dofs in np.array_split(self.space.dofs, _PARTS):
            parts.append(grouping.grouped(self._ranks, dofs))
            check_stop()
        group_of, groups, ranks = zip(*parts, strict=True)
        self.group_of, rank = Runs.stacked(group_of), np.concatenate(ranks)
        self.groups = np.append(0, np.cumsum(np.concatenate([np.diff(starts) for starts in groups])))
        del parts, group_of, ranks
        check_stop()
        self.mass, self.slot, self.share = grouping.slots(
            (self.group_of.start, self.group_of.first, self.group_of.values),
            running_sums(self.path_mass[self.group_of.order]),
            *(self.groups, rank, self.first[self.cell_dofs], self.class_mass),
        )

    def _run_groups(self) -> Ints:
        """The group of each run of ``group_of``, counted over all cells, or -1."""
        group_of = self.group_of
        return np.where(group_of.values >= 0, self.groups[group_of.row] + group_of.values, -1)

    def close(self) -> None:
        self.scatter.close()

    def summed(self, local: Floats) -> Floats:
        """The sum of all ranks' contributions, on each rank that has the unknown. Collective."""
        return local if self.comm.size == 1 else self.scatter.spread(self.scatter.collect(local))

    def to_cells(self, local: Floats, blocks: Floats | None = None, columns: int = 3) -> Floats:
        """Apply each cell's block (by default the operator) for each group: (groups, columns)."""
        result = np.zeros((len(self.mass), columns))
        _apply(self.operator if blocks is None else blocks, self.groups, self.slot, self.share, local, result)
        return result

    def from_cells(self, values: Floats, blocks: Floats | None = None) -> Floats:
        """The transpose of `to_cells`: this rank's contribution to a local vector."""
        result = np.zeros(self.size)
        blocks = self.operator if blocks is None else blocks
        _apply_transpose(blocks, self.groups, self.slot, self.share, values, result)
        return result

    def load(self, loads: Floats | csr_array) -> Floats:
        """This rank's contribution to the load of the potential form."""
        entries = coo_array(loads)
        dof, path = self.space.probes[entries.col], entries.row[:, None]
        unknown = self._run_unknowns()[self._ranks.find(dof, path)]
        carried = np.broadcast_to(entries.data[:, None] * self.path_mass[path] / dof.shape[1], dof.shape)
        unknown, carried = unknown[unknown >= 0], carried[unknown >= 0]
        whole = np.bincount(unknown, carried / self._class_mass[unknown], minlength=self.total)
        return np.where(self.is_owned, whole[self.numbers], 0.0)

    def cell_load(self, loads: Floats) -> Floats:
        """The load of the flux form, as (groups, rows)."""
        assert self.space.divergence is not None
        result = np.zeros((len(self.space.cells), len(loads), self.space.divergence.shape[1]))
        cell, site = np.nonzero(self.space.cells[:, None] == self.space.probes[:, 0])
        np.add.at(result[:, :, 0], cell, loads.T[site])
        return result.reshape(-1, result.shape[2])

    def potentials(self, local: Floats) -> Runs:
        """Each path's potential at every dof of the mesh. Collective."""
        whole = np.concatenate(self.comm.allgather(local[self.is_owned]))
        per_unit = np.append(whole / self._class_mass, 0.0)[self._run_unknowns()]
        return replace(self._ranks, values=per_unit, weights=self.path_mass)

    def restrict(self, potentials: Runs) -> Floats:
        """The local vector whose classes have the sums of these potentials."""
        table = potentials.reordered(self._ranks.order)
        labels, once = self._ranks[self.dofs], np.ones((len(self.dofs), 1, 1))
        return grouping.sums_by_label(labels, self.first, table, self.dofs[:, None], once)[:, 0]

    def gradients(self, potentials: Runs, threads: int = 1) -> Floats:
        """For each group the sum of its paths' gradients, even if the potentials break the classes."""
        table = potentials.reordered(self._ranks.order)
        return grouping.sums_by_label(
            self.group_of, self.groups, table, self.space.dofs, self.operator, threads
        )

    def at_dofs(self, local: Floats) -> Floats:
        """A flux of the flux form at each cell's dofs, as (cells, paths, n)."""
        return np.append(local, 0.0)[self.slot].reshape(-1, len(self.path_mass), self.slot.shape[1])

    def averages(self, flux: Floats) -> Runs:
        """Each path's average flux in each cell, from each group's flux times the measure."""
        measures = np.repeat(self.space.measures, np.diff(self.groups))
        return self.by_path(flux[:, : self.operator.shape[1]] / measures[:, None])

    def by_path(self, values: Floats) -> Runs:
        """Values for each group as (cells, paths, columns), zero where a path is in no group."""
        padded = np.vstack([values, np.zeros(values.shape[1])])
        return replace(self.group_of, values=padded.take(self._run_groups(), axis=0))


@njit(cache=True, nogil=True)
def _apply(blocks: Floats, groups: Ints, slot: Ints, share: Floats, local: Floats, result: Floats) -> None:
    for c in range(len(blocks)):
        for g in range(groups[c], groups[c + 1]):
            for a in range(blocks.shape[2]):
                if slot[g, a] >= 0:
                    value = share[g, a] * local[slot[g, a]]
                    for row in range(blocks.shape[1]):
                        result[g, row] += blocks[c, row, a] * value


@njit(cache=True, nogil=True)
def _apply_transpose(
    blocks: Floats, groups: Ints, slot: Ints, share: Floats, values: Floats, result: Floats
) -> None:
    for c in range(len(blocks)):
        for g in range(groups[c], groups[c + 1]):
            for a in range(blocks.shape[2]):
                if slot[g, a] >= 0:
                    value = 0.0
                    for row in range(blocks.shape[1]):
                        value += blocks[c, row, a] * values[g, row]
                    result[slot[g, a]] += share[g, a] * value
