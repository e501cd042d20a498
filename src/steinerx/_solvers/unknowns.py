"""The numbering of a relaxation's unknowns over the ranks, and the maps between them and the cells.

Each dof has one unknown for each class of paths. In a cell, paths whose classes agree at all its dofs
have parallel gradients, so the worst set takes all of them or none: they act as one path, a *group*.
Without classes, each path is a group of its own in every cell.
"""

import numpy as np
from mpi4py import MPI
from numba import njit
from petsc4py import PETSc

from .._base.types import Floats, Ints
from .relaxation import Relaxation


class Unknowns:
    """A rank's view of the unknowns. Making one is collective, and so is `close`.

    A *local* vector has the unknowns of this rank's cells, in the order of their global numbers.

    Attributes:
        first: where each local dof's unknowns start in a local vector, and the end.
        cell_dofs: (cells, n), local dofs or -1.
        groups: where each cell's groups start in the arrays over groups, and the end.
        group_of: (cells, paths), the path's group within the cell, or -1.
        slot, share: (groups, n). At a cell's dof, a group has ``share`` times the unknown ``slot``.
        numbers: the global number of each local unknown.
        has_bundles: whether any paths share a potential.
    """

    def __init__(self, problem: Relaxation, pinned: bool = True) -> None:
        """Unless ``pinned``, the potentials keep their free constants."""
        space, comm = problem.space, problem.space.comm
        self.space, self.comm, self.path_mass = space, comm, problem.mass
        self.operator = np.ascontiguousarray(space.operator)
        classes = _separate(space.size, len(problem.mass))
        if space.divergence is None:
            classes = classes if problem.classes is None else problem.classes.astype(np.int16)
            if pinned:
                _pin(classes, problem)
        self.rank_in_dof, self.path_share, width = _number_classes(classes, problem.mass)
        self.has_bundles = bool(np.count_nonzero(classes >= 0) > width.sum())

        owner = np.full(space.size, comm.size, dtype=np.int32)
        owner[space.dofs[space.dofs >= 0]] = comm.rank
        mine = owner == comm.rank
        comm.Allreduce(MPI.IN_PLACE, owner, op=MPI.MIN)
        width[owner == comm.size] = 0
        order = np.argsort(owner, kind="stable")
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
        self.groups, self.group_of, self.mass, self.slot, self.share = _group_paths(
            self.cell_dofs, self.first, self.rank_in_dof[self.dofs], self.path_share[self.dofs], problem.mass
        )

        self.vector = PETSc.Vec().createMPI((self.owned, self.total), comm=comm)
        self._local = PETSc.Vec().createSeq(self.size, comm=PETSc.COMM_SELF)
        wanted = PETSc.IS().createGeneral(self.numbers, comm=PETSc.COMM_SELF)
        self._scatter = PETSc.Scatter().create(self.vector, wanted, self._local, None)
        wanted.destroy()
        begin, end = self.vector.getOwnershipRange()
        self.is_owned = (self.numbers >= begin) & (self.numbers < end)

    def close(self) -> None:
        for handle in (self._scatter, self._local, self.vector):
            handle.destroy()

    def collect(self, local: Floats) -> PETSc.Vec:
        """Sum every rank's contribution into ``self.vector``. Collective."""
        self._local.array[:] = local
        self.vector.zeroEntries()
        self._scatter.scatter(self._local, self.vector, PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
        return self.vector

    def spread(self, vector: PETSc.Vec) -> Floats:
        """The local part of a distributed vector. Collective."""
        self._scatter.scatter(vector, self._local, PETSc.InsertMode.INSERT, PETSc.ScatterMode.FORWARD)
        return self._local.array.copy()

    def summed(self, local: Floats) -> Floats:
        """The sum of all ranks' contributions, on each rank that has the unknown. Collective."""
        return local if self.comm.size == 1 else self.spread(self.collect(local))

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

    def load(self, loads: Floats) -> Floats:
        """This rank's contribution to the load of the potential form."""
        path, site = np.nonzero(loads)
        dof, path, weight = self.space.probes[site], path[:, None], loads[path, site, None]
        rank = self.rank_in_dof[dof, path]
        whole = np.bincount(
            (self.global_first[dof] + rank)[rank >= 0],
            (weight * self.path_share[dof, path] / dof.shape[1])[rank >= 0],
            minlength=self.total,
        )
        return np.where(self.is_owned, whole[self.numbers], 0.0)

    def cell_load(self, loads: Floats) -> Floats:
        """The load of the flux form, as (groups, rows)."""
        assert self.space.divergence is not None
        result = np.zeros((len(self.space.cells), len(loads), self.space.divergence.shape[1]))
        cell, site = np.nonzero(self.space.cells[:, None] == self.space.probes[:, 0])
        np.add.at(result[:, :, 0], cell, loads.T[site])
        return result.reshape(-1, result.shape[2])

    def potentials(self, local: Floats) -> Floats:
        """Each path's potential at every dof of the mesh. Collective."""
        whole = np.append(np.concatenate(self.comm.allgather(local[self.is_owned])), 0.0)
        index = np.where(self.rank_in_dof >= 0, self.global_first[:, None] + self.rank_in_dof, -1)
        return whole[index] * self.path_share

    def restrict(self, potentials: Floats) -> Floats:
        """The local vector whose classes have the sums of these potentials."""
        rank = self.rank_in_dof[self.dofs]
        index = (self.first[:-1, None] + rank)[rank >= 0]
        return np.bincount(index, potentials[self.dofs][rank >= 0], minlength=self.size).astype(float)

    def at_dofs(self, local: Floats) -> Floats:
        """A flux of the flux form at each cell's dofs, as (cells, paths, n)."""
        return np.append(local, 0.0)[self.slot].reshape(-1, len(self.path_mass), self.slot.shape[1])

    def by_path(self, values: Floats) -> Floats:
        """Values for each group as (cells, paths, columns), zero where a path is in no group."""
        padded = np.vstack([values, np.zeros(values.shape[1])])
        return padded[np.where(self.group_of >= 0, self.groups[:-1, None] + self.group_of, -1)]


def _separate(dofs: int, paths: int) -> Ints:
    return np.tile(np.arange(paths, dtype=np.int16), (dofs, 1))


def _pin(classes: Ints, problem: Relaxation) -> None:
    """Fix the free constant of each set of linked potentials, by a zero at one dof."""
    paths = len(problem.mass)
    linked = np.eye(paths + 1, dtype=bool)  # the last stands for the class -1
    linked[np.arange(paths), classes] = True
    linked |= linked.T
    component = np.arange(paths + 1)
    while not np.array_equal(component, merged := np.where(linked, component, paths).min(axis=1)):
        component = merged
    for path in np.setdiff1d(component[:-1], component[-1:]):
        row = classes[problem.space.probes[problem.loads[path].argmin(), 0]]
        row[row == row[path]] = -1


@njit(cache=True, nogil=True)
def _number_classes(classes: Ints, mass: Floats) -> tuple[Ints, Floats, Ints]:
    """At each dof: each path's class counted from 0, its share of the class's mass, and the count."""
    rank = np.full(classes.shape, -1, np.int16)
    share = np.zeros(classes.shape)
    width = np.zeros(len(classes), np.int64)
    total = np.empty(len(mass))
    for dof in range(len(classes)):
        for j in range(len(mass)):
            if classes[dof, j] == j:
                rank[dof, j], total[j] = width[dof], mass[j]
                width[dof] += 1
            elif classes[dof, j] >= 0:
                rank[dof, j] = rank[dof, classes[dof, j]]
                total[classes[dof, j]] += mass[j]
        for j in range(len(mass)):
            if classes[dof, j] >= 0:
                share[dof, j] = mass[j] / total[classes[dof, j]]
    return rank, share, width


@njit(cache=True, nogil=True)
def _group_paths(
    cell_dofs: Ints, first: Ints, rank: Ints, path_share: Floats, path_mass: Floats
) -> tuple[Ints, Ints, Floats, Ints, Floats]:
    cells, n = cell_dofs.shape
    groups = np.zeros(cells + 1, np.int64)
    group_of = np.full((cells, len(path_mass)), -1, np.int16)
    leaders = np.empty(len(path_mass), np.int64)
    for c in range(cells):
        count = 0
        for j in range(len(path_mass)):
            present = False
            for a in range(n):
                present |= cell_dofs[c, a] >= 0 and rank[cell_dofs[c, a], j] >= 0
            if not present:
                continue
            group = count
            for g in range(count):
                same = True
                for a in range(n):
                    dof = cell_dofs[c, a]
                    if dof >= 0 and rank[dof, j] != rank[dof, leaders[g]]:
                        same = False
                        break
                if same:
                    group = g
                    break
            if group == count:
                leaders[count] = j
                count += 1
            group_of[c, j] = group
        groups[c + 1] = groups[c] + count
    mass = np.zeros(groups[-1])
    slot, share = np.full((groups[-1], n), -1, np.int32), np.zeros((groups[-1], n))
    for c in range(cells):
        for j in range(len(path_mass)):
            if group_of[c, j] >= 0:
                g = groups[c] + group_of[c, j]
                mass[g] += path_mass[j]
                for a in range(n):
                    dof = cell_dofs[c, a]
                    if dof >= 0 and rank[dof, j] >= 0:
                        slot[g, a] = first[dof] + rank[dof, j]
                        share[g, a] += path_share[dof, j]
    return groups, group_of, mass, slot, share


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
