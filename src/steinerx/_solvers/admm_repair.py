"""Flattening a copy of `admm`'s potentials in the few cells where they are too steep.

Their value is near the optimum long before their worst ratio is near 1. Projecting onto each violated
constraint in turn passes the excess on to cells that have room, and visits no others.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

from .._base.types import Bools, Floats, Ints
from .admm_form import Splitting
from .dykstra import lowest_bit
from .relaxation import MAX_GROUPS
from .threads import in_ranges

_OVERSHOOT = 1.5  # going past each constraint ends the visits sooner
_ROUNDS = 4  # each ends with the oracle, which may find sets that the visits did not know
_MOST_ROUNDS, _NEAR_MISS = 12, 4  # within that many times the target's excess, rounds are cheaper than steps
_VISITS, _LEAST_VISITS = 0.5, 20_000  # in a round, for each cell of the rank and in all
_FOR_SEAMS = 0.05  # of those
_MOST_CROWDING = 2  # times those, for a rank with more than its share of the steep cells: the others wait
_TURNS = 16  # in a round. Ranks that moved a shared unknown at once would undo each other's work
_WORK = 20  # of a steep cell and those that it disturbs, in the units of `in_ranges`
_NEAR = 0.003  # below the target: sets that the next round may well push over it
# A dof's unknowns have consecutive numbers and are no more than a cell's groups, so they differ modulo this.
_ROW = 2 ** MAX_GROUPS.bit_length()


class Repair:
    """Every method is collective."""

    def __init__(self, form: Splitting) -> None:
        unknowns, shared = form.unknowns, form.poisson.shared
        self._form, self._cells = form, len(unknowns.cell_dofs)
        self._around = _cells_around(unknowns.cell_dofs, len(unknowns.dofs))
        self._shared_dofs = np.searchsorted(unknowns.first, shared, side="right") - 1
        self._all_shared = np.unique(np.concatenate(form.comm.allgather(unknowns.numbers[shared])))
        self._places = np.searchsorted(self._all_shared, unknowns.numbers[shared])

        # The owner of a shared dof moves it in even turns, and the other ranks that have it in odd ones.
        is_owned = unknowns.is_owned[shared]
        even, odd = self._touching(self._shared_dofs[is_owned]), self._touching(self._shared_dofs[~is_owned])
        self._waiting = (odd & ~even, even & ~odd)

    def flatten(self, ratio: Floats, target: float, stopped: Callable[[], bool]) -> tuple[Floats, float]:
        """Potentials near the form's, whose cells have this ``ratio``, and their own worst ratio."""
        form, v, ratio = self._form, self._form.v.copy(), ratio.copy()
        theta = last = form.largest(ratio)
        for done in range(1, _MOST_ROUNDS + 1):
            moved = self._relieve(v, np.flatnonzero(ratio > target), target)
            changed = np.flatnonzero(self._touching(np.flatnonzero(moved[:-1])))
            ratio[changed] = form.add_sets(v, target - _NEAR, changed)
            last, theta = theta, form.largest(ratio)
            is_worth_more = theta - 1 < _NEAR_MISS * (target - 1) or (done < _ROUNDS and theta <= last)
            if theta < target + 0.05 * abs(target - 1) or not is_worth_more or stopped():
                break
        return v, theta

    def _relieve(self, v: Floats, steep: Ints, target: float) -> Bools:
        """Visit the ``steep`` cells, and those that this disturbs. Marks the dofs that moved."""
        form, unknowns = self._form, self._form.unknowns
        moved = np.zeros(len(unknowns.dofs) + 1, dtype=bool)
        crowding = len(steep) * form.comm.size / max(form.comm.allreduce(len(steep)), 1)
        visits = (_VISITS * self._cells + _LEAST_VISITS) * np.clip(crowding, 1, _MOST_CROWDING)
        arguments = (
            *(unknowns.groups, unknowns.cell_dofs, form.slot, unknowns.mass, unknowns.operator),
            *(form.sets.start, form.sets.members, form.sets.price),
            *(*self._around, form.ease, target, v, moved),
        )
        if form.comm.size == 1:
            self._on_threads(arguments, steep, visits)
            return moved
        for turn in range(_TURNS):
            before = v[form.poisson.shared]
            left = _visit(*arguments, self._waiting[turn % 2], steep, int(visits / _TURNS))
            dofs = self._exchange(v, before)
            moved[dofs] = True
            steep = np.concatenate([_cells_at(*self._around, dofs), *left])
        return moved

    def _on_threads(self, arguments: tuple[Any, ...], steep: Ints, visits: float) -> None:
        """Each thread visits a band of the cells, and then one the seams."""
        none = np.zeros(self._cells, dtype=bool)

        def visit_band(first: int, last: int) -> Ints:
            is_all = last - first == self._cells
            waits = none if is_all else _seams(first, last, *self._around, self._form.unknowns.cell_dofs)
            own = steep[(first <= steep) & (steep < last)]
            return _visit(*arguments, waits, own, int(visits) * len(own) // max(len(steep), 1))[0]

        work = np.append(0, np.cumsum(np.bincount(steep, minlength=self._cells))) * _WORK
        if len(seams := np.concatenate(in_ranges(self._form.threads, work, visit_band))):
            _visit(*arguments, none, np.sort(seams), int(_FOR_SEAMS * visits))

    def _exchange(self, v: Floats, before: Floats) -> Ints:
        """Give the shared unknowns all ranks' moves since ``before``. Returns the dofs that others moved."""
        shared, moves = self._form.poisson.shared, np.zeros(len(self._all_shared))
        moves[self._places] = own = v[shared] - before
        moves = self._form.comm.allreduce(moves)[self._places]
        v[shared] = before + moves
        return self._shared_dofs[moves != own]

    def _touching(self, dofs: Ints) -> Bools:
        is_touching = np.zeros(self._cells, dtype=bool)
        is_touching[_cells_at(*self._around, dofs)] = True
        return is_touching


@njit(cache=True, nogil=True)
def _cells_around(cell_dofs: Ints, dofs: int) -> tuple[Ints, Ints]:
    """Where each dof's cells start, and those cells."""
    start = np.zeros(dofs + 2, np.int64)
    for dof in cell_dofs.ravel():
        start[dof + 2] += dof >= 0
    start = np.cumsum(start)
    cells = np.empty(start[-1], np.int32)
    for c in range(len(cell_dofs)):
        for a in range(cell_dofs.shape[1]):
            if cell_dofs[c, a] >= 0:
                cells[start[cell_dofs[c, a] + 1]] = c
                start[cell_dofs[c, a] + 1] += 1
    return start, cells


@njit(cache=True, nogil=True)
def _cells_at(around_start: Ints, around: Ints, dofs: Ints) -> Ints:
    """Each dof's cells in turn."""
    cells, count = np.empty(np.sum(around_start[dofs + 1] - around_start[dofs]), np.int64), 0
    for dof in dofs:
        for i in range(around_start[dof], around_start[dof + 1]):
            cells[count] = around[i]
            count += 1
    return cells


@njit(cache=True, nogil=True)
def _seams(first: int, last: int, around_start: Ints, around: Ints, cell_dofs: Ints) -> Bools:
    """Those of the cells ``first`` to ``last`` that share a dof with another. Each dof's cells rise."""
    is_seam = np.zeros(len(cell_dofs), np.bool_)
    for c in range(first, last):
        for a in range(cell_dofs.shape[1]):
            dof = cell_dofs[c, a]
            if dof >= 0:
                is_seam[c] |= around[around_start[dof]] < first or around[around_start[dof + 1] - 1] >= last
    return is_seam


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def _visit(
    groups: Ints,
    cell_dofs: Ints,
    slot: Ints,
    mass: Floats,
    operator: Floats,
    start: Ints,
    members: Ints,
    price: Floats,
    around_start: Ints,
    around: Ints,
    ease: Floats,
    target: float,
    v: Floats,
    moved: Bools,
    waits: Bools,
    steep: Ints,
    visits: int,
) -> tuple[Ints, Ints]:
    """Bring the worst known set to ``target`` in each ``steep`` cell, and then in those that this disturbs.

    ``ease`` says how readily each unknown of ``v`` gives way. ``moved`` marks the dofs that did. It returns
    the cells that it had to leave, because they are marked in ``waits``, and those that it did not get to.
    """
    cells, dim, n = operator.shape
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
        for j in range(groups[c + 1] - at):
            for axis in range(dim):
                value = 0.0
                for a in range(n):
                    value += operator[c, axis, a] * v[slot[at + j, a]]
                p[j, axis] = mass[at + j] * value
        worst, square = -1, target * target
        for i in range(start[c], start[c + 1]):
            x = y = z = 0.0
            bits = members[i]
            while bits:
                j = lowest_bit(bits)
                x, y, z = x + p[j, 0], y + p[j, 1], z + p[j, 2]
                bits &= bits - 1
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
        step = _OVERSHOOT * (length - target * price[worst]) / give if give > 0 else 0.0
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
