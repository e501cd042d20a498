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
    penalty: Floats,
    v: Floats,
    relaxation: float,
    sweeps: int,
    settled: float,
    z: Floats,
    flux: Floats,
    psi: Floats,
) -> Floats:
    """Project each cell's  z + relaxation (p - z) + flux / penalty  onto K, as the new z.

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
                    j = uint64(lowest_bit(bits))  # type: ignore[assignment]
                    x, y, total = x + t[j, 0], y + t[j, 1], total + t[j, 3]
                    if solid:
                        w += t[j, 2]
                    bits &= bits - 1
                dx, dy, dw = -psi[i, 0], -psi[i, 1], -psi[i, 2] if solid else 0.0
                x, y, w = x - total * dx, y - total * dy, w - total * dw
                square, limit = x * x + y * y + w * w, price[i]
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
                    j = uint64(lowest_bit(bits))  # type: ignore[assignment]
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
                j = uint64(lowest_bit(bits))  # type: ignore[assignment]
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


@njit(cache=True, nogil=True, inline="always")
def _slope(operator: Floats, c: int, axis: int, slot: Ints, g: int, v: Floats, n: int) -> float:
    """One component of G v for a group."""
    slope = 0.0
    for a in range(n):
        slope += operator[c, axis, a] * v[slot[g, a]]
    return slope


@njit(cache=True, nogil=True)
def read_cells(
    first: int,
    last: int,
    axes: tuple[int, ...],
    groups: Ints,
    slot: Ints,
    mass: Floats,
    operator: Floats,
    start: Ints,
    price: Floats,
    psi: Floats,
    flux: Floats,
    v: Floats,
    p: Floats,
    energy: Floats,
) -> float:
    """Set each group's ``p``, and each cell's ``energy``, the sum of price |psi|. Returns flux . p."""
    paid = 0.0
    for c in range(first, last):
        for g in range(groups[c], groups[c + 1]):
            for axis in range(len(axes)):
                p[g, axis] = mass[g] * _slope(operator, c, axis, slot, g, v, len(axes) + 1)
                paid += p[g, axis] * flux[g, axis]
        spent = 0.0
        for i in range(start[c], start[c + 1]):
            x, y, z = np.float64(psi[i, 0]), np.float64(psi[i, 1]), np.float64(psi[i, 2])
            spent += price[i] * np.sqrt(x * x + y * y + z * z)
        energy[c] = spent
    return paid


@njit(cache=True, nogil=True)
def gradients(
    axes: tuple[int, ...], groups: Ints, slot: Ints, mass: Floats, operator: Floats, v: Floats, cells: Ints
) -> Floats:
    """The p of the groups of these ``cells``, in three columns."""
    count = 0
    for c in cells:
        count += groups[c + 1] - groups[c]
    p, row = np.zeros((count, 3)), 0
    for c in cells:
        for g in range(groups[c], groups[c + 1]):
            for axis in range(len(axes)):
                p[row, axis] = mass[g] * _slope(operator, c, axis, slot, g, v, len(axes) + 1)
            row += 1
    return p


@njit(cache=True, nogil=True, error_model="numpy")
def weigh(
    axes: tuple[int, ...],
    groups: Ints,
    slot: Ints,
    mass: Floats,
    operator: Floats,
    price: Floats,
    flux: Floats,
    energy: Floats,
    floor: Floats,
    stiffness: float,
    memory: float,
    size: int,
    traffic: Floats,
    penalty: Floats,
) -> tuple[Floats, Floats]:
    """Set  traffic = max(|flux|, energy, memory traffic)  and  penalty = stiffness (traffic + floor) / price.

    Returns each group's weight in the Poisson matrix, penalty m^2, and this rank's part of its diagonal.
    """
    weight, diagonal = np.empty(len(mass)), np.zeros(size)
    for c in range(len(operator)):
        for g in range(groups[c], groups[c + 1]):
            square = 0.0
            for axis in range(len(axes)):
                square += flux[g, axis] ** 2
            traffic[g] = max(np.sqrt(square), energy[c], memory * traffic[g])
            penalty[g] = stiffness * (traffic[g] + floor[c]) / price[g]
            weight[g] = penalty[g] * mass[g] ** 2
            for a in range(len(axes) + 1):
                for axis in range(len(axes)):
                    diagonal[slot[g, a]] += weight[g] * operator[c, axis, a] ** 2
    return weight, diagonal


@njit(cache=True, nogil=True, error_model="numpy")
def crossing_costs(operator: Floats) -> Floats:
    """The rise of a potential of slope 1 across each cell, as the geometric mean over its axes."""
    cells, dim, n = operator.shape
    costs, gram = np.empty(cells), np.empty((dim, dim))
    for c in range(cells):
        size, shape = 0.0, 1.0
        for i in range(dim):
            for j in range(dim):
                gram[i, j] = 0.0
                for a in range(n):
                    gram[i, j] += operator[c, i, a] * operator[c, j, a]
            size += gram[i, i]
        for i in range(dim):  # the determinant of gram / size, by elimination
            shape *= gram[i, i] / size
            for j in range(i + 1, dim):
                for k in range(i + 1, dim):
                    gram[j, k] -= gram[j, i] * gram[i, k] / gram[i, i]
        shape = shape if shape > 1e-15 else 1e-15  # a needle's may round to nothing
        costs[c] = shape ** (-0.5 / dim) / np.sqrt(size)
    return costs


@njit(cache=True, nogil=True)
def per_unit(slot: Ints, share: Floats, mass: Floats, size: int) -> tuple[Ints, Floats]:
    """The slots with ``size`` for a missing dof, and the mass of each unknown's class."""
    filled, class_mass = np.full(slot.shape, size, np.uint32), np.ones(size)
    for g in range(len(slot)):
        for a in range(slot.shape[1]):
            if slot[g, a] >= 0:
                filled[g, a], class_mass[slot[g, a]] = slot[g, a], mass[g] / share[g, a]
    return filled, class_mass
