"""Flattening a copy of `admm`'s potentials in the few cells where they are too steep.

Their value is near the optimum long before their worst ratio is near 1. Projecting onto each violated
constraint in turn passes the excess on to cells that have room, and visits no others.
"""

from collections.abc import Callable

import numpy as np
from numba import njit

from .._base.types import Bools, Floats, Ints
from .admm_form import Splitting
from .dykstra import lowest_bit
from .threads import in_ranges

_OVERSHOOT = 1.5  # going past each constraint ends the visits sooner
_ROUNDS = 4  # each ends with the oracle, which may find sets that the visits did not know
_VISITS, _LEAST_VISITS = 0.5, 20_000  # in a round, for each cell of the rank and in all
_FOR_SEAMS = 0.05  # of those
_MOST_CROWDING = 2  # times those, for a rank with more than its share of the steep cells: the others wait
_STIFFENING = 0.5  # of a shared unknown's ease in each round: ranks that all move it undo each other's work
_WORK = 20  # of a steep cell and those that it disturbs, in the units of `in_ranges`
_NEAR = 0.003  # below the target: sets that the next round may well push over it


class Repair:
    """Every method is collective."""

    def __init__(self, form: Splitting) -> None:
        self._form = form
        self._around = _cells_around(form.unknowns.cell_dofs, len(form.unknowns.dofs))
        self._shared_dofs = np.searchsorted(form.unknowns.first, form.poisson.shared, side="right") - 1

    def flatten(self, ratio: Floats, target: float, stopped: Callable[[], bool]) -> tuple[Floats, float]:
        """Potentials near the form's, whose cells have this ``ratio``, and their own worst ratio."""
        form, v, ratio = self._form, self._form.v.copy(), ratio.copy()
        unknowns, shared = form.unknowns, form.poisson.shared
        theta = last = form.largest(ratio)
        ease = form.ease.copy() if len(shared) else form.ease
        for _ in range(_ROUNDS):
            before = v[shared]
            ease[shared] *= _STIFFENING
            moved = self._relieve(v, ratio > target, target, ease)
            if unknowns.comm.size > 1:
                moves = np.zeros(unknowns.size)
                moves[shared] = v[shared] - before
                moves = unknowns.summed(moves)[shared]
                v[shared] = before + moves
                moved[self._shared_dofs[moves != 0]] = True
            changed = _cells_at(*self._around, np.flatnonzero(moved[:-1]), len(ratio))
            ratio[changed] = form.add_sets(v, target - _NEAR, changed)
            last, theta = theta, form.largest(ratio)
            if theta < target + 0.05 * abs(target - 1) or theta > last or stopped():
                break
        return v, theta

    def _relieve(self, v: Floats, is_steep: Bools, target: float, ease: Floats) -> Bools:
        """Each thread visits a band of the cells, and then one the seams. Marks the dofs that moved."""
        form, unknowns, cells = self._form, self._form.unknowns, len(is_steep)
        moved, steep = np.zeros(len(unknowns.dofs) + 1, dtype=bool), np.flatnonzero(is_steep)
        crowding = len(steep) * form.comm.size / max(form.comm.allreduce(len(steep)), 1)
        visits = (_VISITS * cells + _LEAST_VISITS) * np.clip(crowding, 1, _MOST_CROWDING)
        arguments = (
            *(unknowns.groups, unknowns.cell_dofs, form.slot, unknowns.mass, unknowns.operator),
            *(form.sets.start, form.sets.members, form.sets.price),
            *(*self._around, ease, target, v, moved),
        )
        work = np.append(0, np.cumsum(is_steep)) * _WORK
        seams = np.concatenate(in_ranges(form.threads, work, _visit, *arguments, steep, int(visits)))
        if len(seams):
            _visit(0, cells, *arguments, seams, int(_FOR_SEAMS * visits))
        return moved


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
def _cells_at(around_start: Ints, around: Ints, dofs: Ints, cells: int) -> Ints:
    is_met = np.zeros(cells, np.bool_)
    for dof in dofs:
        for i in range(around_start[dof], around_start[dof + 1]):
            is_met[around[i]] = True
    return np.flatnonzero(is_met)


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
    first: int,
    last: int,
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
    steep: Ints,
    visits: int,
) -> Ints:
    """Bring the worst known set to ``target`` in each ``steep`` cell, and then in those that this disturbs.

    ``ease`` says how readily each unknown of ``v`` gives way. ``moved`` marks the dofs that did. It keeps to
    the cells ``first`` to ``last`` and to their share of the ``visits``, and returns those that it had to
    leave because they touch others.
    """
    cells, dim, n = operator.shape
    queue, is_queued = np.empty(cells + 1, np.int32), np.zeros(cells, np.bool_)
    is_seam = _seams(first, last, around_start, around, cell_dofs)
    head = tail = 0
    for c in steep:
        if first <= c < last:
            queue[tail], is_queued[c] = c, True
            tail += 1
    p, normal, total = np.zeros((64, 3)), np.empty(3), np.zeros(len(v))
    for _ in range(visits * tail // max(len(steep), 1)):
        if head == tail:
            break
        c, head = queue[head], head + 1 if head < cells else 0
        if is_seam[c]:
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
                give += ease[k] * entry * (entry + 2 * total[k])
                total[k] += entry
                bits &= bits - 1
        step = _OVERSHOOT * (length - target * price[worst]) / give if give > 0 else 0.0
        for a in range(n):
            dof, bits = cell_dofs[c, a], members[worst]
            while bits:
                k = slot[at + lowest_bit(bits), a]
                v[k] -= step * ease[k] * total[k]
                total[k] = 0.0
                bits &= bits - 1
            moved[dof] = True
            for i in range(around_start[dof], around_start[dof + 1] if dof >= 0 else 0):
                if not is_queued[around[i]]:
                    queue[tail], is_queued[around[i]] = around[i], True
                    tail = tail + 1 if tail < cells else 0
    return np.flatnonzero(is_seam & is_queued)
