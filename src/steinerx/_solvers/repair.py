"""Flattening a copy of the potentials in the few cells where they are too steep.

A bound is the potentials' value over their worst ratio, and a first-order method has their value near the
optimum long before that ratio is near 1. Projecting onto each violated cone in turn passes the excess on to
cells that have room, and visits no others.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from scipy.sparse import csr_array

from .._base.types import Bools, Floats, Ints
from .cones import Cones, lowest_bit, sum_groups
from .gradient import Gradient, cell_vectors, vectors
from .relaxation import MAX_GROUPS
from .subsets import Subsets
from .threads import in_ranges
from .unknowns import Unknowns


class Settings(NamedTuple):
    """A *round* visits cells, and ends with the oracle, which may find sets that the visits did not know."""

    overshoot: float = 1.5  # going past each cone ends the visits sooner
    rounds: int = 4  # as long as theta falls
    most_rounds: int = 12  # while theta is a near miss, since rounds are then cheaper than the solver's steps
    near_miss: float = 4.0  # times the target's excess over 1
    near: float = 0.003  # sets this far below the target join, as the next round may well push them over it
    visits: float = 0.5  # in a round, for each cell of the rank
    least_visits: int = 20_000
    seam_visits: float = 0.05  # as a share of those, for the cells between the threads' bands
    most_crowding: float = 2.0  # times those, for a rank with more than its share of the steep cells
    turns: int = 16  # in a round. Ranks that moved a shared unknown at once would undo each other's work
    work: int = 20  # of a steep cell and those that it disturbs, in the units of `in_ranges`


SETTINGS = Settings()
# A dof's unknowns have consecutive numbers and are no more than a cell's groups, so they differ modulo this.
_ROW = 2 ** MAX_GROUPS.bit_length()


class Repair:
    """For potentials per unit of mass. Threads pay only if the cells are `in_bands`. All is collective."""

    def __init__(
        self, unknowns: Unknowns, gradient: Gradient, sets: Subsets, batch: int, threads: int
    ) -> None:
        """``batch`` is the most sets that join a cell in a round."""
        self._unknowns, self._gradient, self._sets, self._comm = unknowns, gradient, sets, unknowns.comm
        self._batch, self._threads, self._cells = batch, threads, len(unknowns.cell_dofs)
        cell, corner = np.nonzero(unknowns.cell_dofs >= 0)
        places = unknowns.cell_dofs[cell, corner].astype(np.int32), cell.astype(np.int32)
        self._cells_at = csr_array((np.ones(len(cell), bool), places), (len(unknowns.dofs), self._cells))

        shared = unknowns.shared
        self._shared_dofs = np.searchsorted(unknowns.first, shared, side="right") - 1
        self._all_shared = np.unique(np.concatenate(self._comm.allgather(unknowns.numbers[shared])))
        self._places = np.searchsorted(self._all_shared, unknowns.numbers[shared])

        # The owner of a shared dof moves it in even turns, and the other ranks that have it in odd ones.
        is_owned = unknowns.is_owned[shared]
        even, odd = self._touching(self._shared_dofs[is_owned]), self._touching(self._shared_dofs[~is_owned])
        self._waiting = (odd & ~even, even & ~odd)

    def flatten(
        self, v: Floats, ease: Floats, ratio: Floats, target: float, stopped: Callable[[], bool]
    ) -> tuple[Floats, float]:
        """Potentials near v with ratios of at most about ``target``, and their theta.

        ``ease`` says how readily each entry of v gives way, and ``ratio`` is each cell's at v.
        """
        sets, v, ratio, floor = self._sets, v.copy(), ratio.copy(), target - SETTINGS.near
        theta = sets.theta(ratio, floor)
        for done in range(1, SETTINGS.most_rounds + 1):
            moved = self._relieve(v, ease, np.flatnonzero(ratio > target), target)
            changed = np.flatnonzero(self._touching(np.flatnonzero(moved[:-1])))
            p = vectors(self._gradient, v, changed)
            ratio[changed], found = sets.worst(p, floor, self._batch, changed)
            sets.add(found, changed)
            last, theta = theta, sets.theta(ratio, floor)
            is_near_miss = theta - 1 < SETTINGS.near_miss * (target - 1)
            is_worth_more = is_near_miss or (done < SETTINGS.rounds and theta <= last)
            if theta < target + 0.05 * abs(target - 1) or not is_worth_more or stopped():
                break
        return v, theta

    def _relieve(self, v: Floats, ease: Floats, steep: Ints, target: float) -> Bools:
        """Visit the ``steep`` cells, and those that this disturbs. Marks the dofs that moved."""
        unknowns, comm, moved = self._unknowns, self._comm, np.zeros(len(self._unknowns.dofs) + 1, dtype=bool)
        crowding = len(steep) * comm.size / max(comm.allreduce(len(steep)), 1)
        visits = SETTINGS.visits * self._cells + SETTINGS.least_visits
        visits *= np.clip(crowding, 1, SETTINGS.most_crowding)
        mesh = unknowns.cell_dofs, self._cells_at.indptr, self._cells_at.indices
        arguments = self._gradient, self._sets.cones, mesh, ease, target, v, moved
        if comm.size == 1:
            self._on_threads(arguments, steep, visits)
            return moved
        for turn in range(SETTINGS.turns):
            before = v[unknowns.shared]
            left = _visit(*arguments, self._waiting[turn % 2], steep, int(visits / SETTINGS.turns))
            dofs = self._exchange(v, before)
            moved[dofs] = True
            steep = np.concatenate([self._cells_at[dofs].indices, *left])
        return moved

    def _on_threads(self, arguments: tuple[Any, ...], steep: Ints, visits: float) -> None:
        """Each thread visits a band of the cells, and then one visits the seams between the bands."""
        none, start, cells = np.zeros(self._cells, dtype=bool), self._cells_at.indptr, self._cells_at.indices

        def visit_band(first: int, last: int) -> Ints:
            waits, own = none, steep[(first <= steep) & (steep < last)]
            if last - first < self._cells:  # each dof's cells rise, so its first and its last tell
                is_shared = (cells[start[:-1]] < first) | (cells[start[1:] - 1] >= last)
                waits = np.append(is_shared, False)[self._unknowns.cell_dofs].any(axis=1)
            return _visit(*arguments, waits, own, int(visits) * len(own) // max(len(steep), 1))[0]

        work = np.append(0, np.cumsum(np.bincount(steep, minlength=self._cells))) * SETTINGS.work
        if len(seams := np.concatenate(in_ranges(self._threads, work, visit_band))):
            _visit(*arguments, none, np.sort(seams), int(SETTINGS.seam_visits * visits))

    def _exchange(self, v: Floats, before: Floats) -> Ints:
        """Give the shared unknowns all ranks' moves since ``before``. Returns the dofs that others moved."""
        shared, moves = self._unknowns.shared, np.zeros(len(self._all_shared))
        moves[self._places] = own = v[shared] - before
        moves = self._comm.allreduce(moves)[self._places]
        v[shared] = before + moves
        return self._shared_dofs[moves != own]

    def _touching(self, dofs: Ints) -> Bools:
        is_touching = np.zeros(self._cells, dtype=bool)
        is_touching[self._cells_at[dofs].indices] = True
        return is_touching


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def _visit(
    gradient: Gradient,
    cones: Cones,
    mesh: tuple[Ints, Ints, Ints],
    ease: Floats,
    target: float,
    v: Floats,
    moved: Bools,
    waits: Bools,
    steep: Ints,
    visits: int,
) -> tuple[Ints, Ints]:
    """Bring the worst known set to ``target`` in each ``steep`` cell, and then in those that this disturbs.

    ``mesh`` has each cell's dofs, where each dof's cells start, and those cells. ``moved`` marks the dofs
    that moved. Returns the cells that it left because ``waits`` marks them, and those that it did not get to.
    """
    (groups, start, members, price), (cell_dofs, around_start, around) = cones, mesh
    slot, mass, operator = gradient.slot, gradient.mass, gradient.operator
    cells, dim, n = len(operator), len(gradient.axes), len(gradient.axes) + 1
    queue, is_queued = np.empty(cells + 1, np.int32), np.zeros(cells, np.bool_)
    waiting = np.empty(cells, np.int64)
    head = tail = waited = 0
    for c in steep:
        if not is_queued[c]:
            queue[tail], is_queued[c] = c, True
            tail += 1
    p, normal = np.zeros((_ROW, 3)), np.empty(3)
    total, missing = np.zeros((n, _ROW)), len(v) - 1
    for _ in range(visits):
        if head == tail:
            break
        c, head = queue[head], head + 1 if head < cells else 0
        if waits[c]:
            waiting[waited] = c
            waited += 1
            continue
        at, is_queued[c] = groups[c], False
        cell_vectors(gradient, v, c, p, 0)
        worst, square = -1, target * target
        for i in range(start[c], start[c + 1]):
            x, y, z = sum_groups(members, i, p, 0, groups[c + 1] - at)
            if x * x + y * y + z * z > square * price[i] * price[i]:
                worst, square = i, (x * x + y * y + z * z) / (price[i] * price[i])
                normal[0], normal[1], normal[2] = x, y, z
        if worst < 0:
            continue

        length, give = np.sqrt(square) * price[worst], 0.0
        for a in range(n):
            slope, bits = 0.0, members[worst]
            for axis in range(dim):
                slope += operator[c, axis, a] * normal[axis] / length
            while bits:  # groups may share an unknown, so its entry of the normal is a running total
                g = at + lowest_bit(bits)
                k, entry = slot[g, a], mass[g] * slope
                if k != missing:
                    give += ease[k] * entry * (entry + 2 * total[a, k % _ROW])
                    total[a, k % _ROW] += entry
                bits &= bits - 1
        step = SETTINGS.overshoot * (length - target * price[worst]) / give if give > 0 else 0.0
        for a in range(n):
            dof, bits = cell_dofs[c, a], members[worst]
            while bits:
                k = slot[at + lowest_bit(bits), a]
                if k != missing:
                    v[k] -= step * ease[k] * total[a, k % _ROW]
                    total[a, k % _ROW] = 0.0
                bits &= bits - 1
            moved[dof] = True
            for i in range(around_start[dof], around_start[dof + 1] if dof >= 0 else 0):
                if not is_queued[around[i]]:
                    queue[tail], is_queued[around[i]] = around[i], True
                    tail = tail + 1 if tail < cells else 0
    left = queue[head:tail] if head <= tail else np.append(queue[head:], queue[:tail])
    return waiting[:waited], left.astype(np.int64)
