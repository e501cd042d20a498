"""The cell kernels of `admm`.

A potential is held per unit of mass, as v, so a group's gradient is p = m G v. Its slot for a missing dof is
the last entry of v, which is zero. ``axes`` is a tuple with an entry for each of the d axes: its length is
known to the compiler, which so drops the third component on a surface. A cell has d + 1 dofs.
"""

import numpy as np
from numba import njit
from numpy import uint64

from .._base.types import Floats, Ints
from .dykstra import lowest_bit

_FAST = {"contract", "arcp", "nsz", "reassoc"}


@njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def step_cells(
    first: int,
    last: int,
    axes: tuple[int, ...],
    groups: Ints,
    slot: Ints,
    mass: Floats,
    operator: Floats,
    start: Ints,
    members: Ints,
    price: Floats,
    room: Floats,
    penalty: Floats,
    v: Floats,
    relaxation: float,
    sweeps: int,
    settled: float,
    z: Floats,
    flux: Floats,
    psi: Floats,
) -> Floats:
    """Project each cell's  z + relaxation (p - z) + flux / penalty  onto ``room`` times K, as the new z.

    Dykstra's sweeps start from the last ``psi``, whose sums are ``flux``. They end once one is shorter,
    squared, than ``settled`` times the first. Returns  G^T m (penalty (z - p) - flux).
    """
    solid = len(axes) == 3
    force = np.zeros(len(v))
    p, t, give = np.zeros((64, 3)), np.zeros((64, 4)), np.zeros((64, 3))
    for c in range(uint64(first), uint64(last)):
        at = uint64(groups[c])
        k = uint64(groups[c + uint64(1)]) - at
        for j in range(k):
            g = at + j
            px = py = pz = 0.0
            for a in range(len(axes) + 1):
                value = v[slot[g, a]]
                px, py = px + operator[c, 0, a] * value, py + operator[c, 1, a] * value
                if solid:
                    pz += operator[c, 2, a] * value
            px, py, pz = px * mass[g], py * mass[g], pz * mass[g]
            p[j, 0], t[j, 0] = px, z[g, 0] + relaxation * (px - z[g, 0])
            p[j, 1], t[j, 1] = py, z[g, 1] + relaxation * (py - z[g, 1])
            if solid:
                p[j, 2], t[j, 2] = pz, z[g, 2] + relaxation * (pz - z[g, 2])
            t[j, 3] = 1.0 / penalty[g]
        goal = 0.0
        for sweep in range(sweeps):
            moved = 0.0
            for i in range(uint64(start[c]), uint64(start[c + uint64(1)])):
                x = y = w = total = 0.0
                bits = members[i]
                while bits:
                    j = uint64(lowest_bit(bits))
                    x, y, total = x + t[j, 0], y + t[j, 1], total + t[j, 3]
                    if solid:
                        w += t[j, 2]
                    bits &= bits - 1
                dx, dy, dw = -psi[i, 0], -psi[i, 1], -psi[i, 2] if solid else 0.0
                x, y, w = x - total * dx, y - total * dy, w - total * dw
                square, limit = x * x + y * y + w * w, price[i] * room[c]
                if square > limit * limit:
                    excess = (1 - limit / np.sqrt(square)) / total
                    x, y, w = excess * x, excess * y, excess * w
                elif dx == 0 and dy == 0 and dw == 0:
                    continue
                else:
                    x = y = w = 0.0
                psi[i, 0], psi[i, 1] = x, y
                if solid:
                    psi[i, 2] = w
                dx, dy, dw = dx + x, dy + y, dw + w
                moved += total * (dx * dx + dy * dy + dw * dw)
                bits = members[i]
                while bits:
                    j = uint64(lowest_bit(bits))
                    t[j, 0] -= t[j, 3] * dx
                    t[j, 1] -= t[j, 3] * dy
                    if solid:
                        t[j, 2] -= t[j, 3] * dw
                    bits &= bits - 1
            if sweep == 0:
                goal = settled * moved
            if moved <= goal:
                break
        for j in range(k):
            give[j, 0] = give[j, 1] = give[j, 2] = 0.0
        for i in range(uint64(start[c]), uint64(start[c + uint64(1)])):
            x, y, w = psi[i, 0], psi[i, 1], psi[i, 2] if solid else 0.0
            bits = members[i] if x != 0 or y != 0 or w != 0 else 0
            while bits:
                j = uint64(lowest_bit(bits))
                give[j, 0] += x
                give[j, 1] += y
                if solid:
                    give[j, 2] += w
                bits &= bits - 1
        for j in range(k):
            g = at + j
            for axis in range(len(axes)):
                z[g, axis], flux[g, axis] = t[j, axis], give[j, axis]
                p[j, axis] = mass[g] * (penalty[g] * (t[j, axis] - p[j, axis]) - give[j, axis])
            for a in range(len(axes) + 1):
                value = operator[c, 0, a] * p[j, 0] + operator[c, 1, a] * p[j, 1]
                if solid:
                    value += operator[c, 2, a] * p[j, 2]
                force[slot[g, a]] += value
    return force
