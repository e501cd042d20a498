"""Flattening potentials in the few cells where they are too steep.

A bound is the potentials' value over their worst ratio, so one thin cell can spoil it. Projecting the
potentials onto each violated constraint in turn spreads the excess over the cells nearby that have room.
"""

import numpy as np
from numba import njit

from .._base.types import Bools, Floats, Ints
from .dykstra import lowest_bit
from .pdhg_forms import PotentialSaddle

_OVERSHOOT = 1.5  # going past each constraint ends the sweeps sooner


def flatten(form: PotentialSaddle, u: Floats, target: float, sweeps: int) -> None:
    """Move the local potentials ``u`` towards ratios of at most ``target`` for the known sets. Collective."""
    unknowns, sets = form.unknowns, form.sets
    holders = unknowns.summed(np.ones(unknowns.size))
    border = np.flatnonzero(holders > 1)
    border_dofs = np.searchsorted(unknowns.first, border, side="right") - 1
    stale = np.ones(len(unknowns.dofs) + 1, dtype=bool)
    for _ in range(sweeps):
        before = u[border]
        stale = _sweep(
            *(unknowns.groups, unknowns.cell_dofs, form.slot, unknowns.share, form.blocks),
            *(sets.start, sets.members, sets.price, form.ease, target, stale, u),
        )
        if unknowns.comm.size > 1:
            moves = np.zeros(unknowns.size)
            moves[border] = (u[border] - before) / holders[border]
            u[border] = before + unknowns.summed(moves)[border]
            stale[border_dofs] = True


@njit(cache=True, nogil=True, fastmath={"contract"})
def _sweep(
    groups: Ints,
    cell_dofs: Ints,
    slot: Ints,
    share: Floats,
    blocks: Floats,
    start: Ints,
    members: Ints,
    price: Floats,
    ease: Floats,
    target: float,
    stale: Bools,
    u: Floats,
) -> Bools:
    """Sweep the cells with a ``stale`` dof towards ratios of ``target``. Returns the dofs it moved.

    ``ease`` says how readily each unknown of ``u`` gives way, and ``blocks`` is (cells, n, 3).
    """
    n, moved = slot.shape[1], np.zeros(len(stale), np.bool_)
    p, slope, total = np.empty((64, 3)), np.empty(n), np.zeros(len(u))
    for c in range(len(blocks)):
        due, current, at = False, False, groups[c]
        for a in range(n):
            due |= stale[cell_dofs[c, a]] | moved[cell_dofs[c, a]]
        for i in range(start[c], start[c + 1] if due else 0):
            for g in range(0 if current else groups[c + 1] - at):
                x = y = z = 0.0
                for a in range(n):
                    value = share[at + g, a] * u[slot[at + g, a]]
                    x, y, z = (
                        x + blocks[c, a, 0] * value,
                        y + blocks[c, a, 1] * value,
                        z + blocks[c, a, 2] * value,
                    )
                p[g, 0], p[g, 1], p[g, 2] = x, y, z
            current, bits = True, members[i]
            x = y = z = 0.0
            while bits:
                g = lowest_bit(bits)
                x, y, z = x + p[g, 0], y + p[g, 1], z + p[g, 2]
                bits &= bits - 1
            if x * x + y * y + z * z <= (target * price[i]) ** 2:
                continue
            length, square = np.sqrt(x * x + y * y + z * z), 0.0
            for a in range(n):
                slope[a] = (blocks[c, a, 0] * x + blocks[c, a, 1] * y + blocks[c, a, 2] * z) / length
                bits = members[i]
                while bits:  # groups may share an unknown, so its entry of the normal is a running total
                    g = at + lowest_bit(bits)
                    k, entry = slot[g, a], share[g, a] * slope[a]
                    square += ease[k] * entry * (entry + 2 * total[k])
                    total[k] += entry
                    bits &= bits - 1
            step = _OVERSHOOT * (length - target * price[i]) / square
            for a in range(n):
                moved[cell_dofs[c, a]], bits = True, members[i]
                while bits:
                    k = slot[at + lowest_bit(bits), a]
                    u[k] -= step * ease[k] * total[k]
                    total[k] = 0.0
                    bits &= bits - 1
            current = False
    return moved
