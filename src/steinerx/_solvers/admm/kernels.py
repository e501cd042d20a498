"""The loops of `admm` over the cells ``first`` to ``last``."""

import numpy as np
from numba import njit
from numpy import uint64

from ..._base.types import Floats
from ..cones import Cones
from ..dykstra import project
from ..gradient import Gradient, cell_vectors


@njit(cache=True, nogil=True, fastmath={"contract", "arcp", "nsz", "reassoc"}, error_model="numpy")
def step_cells(
    first: int,
    last: int,
    gradient: Gradient,
    cones: Cones,
    iterate: tuple[Floats, Floats, Floats, Floats],
    penalty: Floats,
    relaxation: float,
    effort: tuple[int, float, float],
) -> Floats:
    """Project each cell's  z + relaxation (p - z) + flux / penalty  onto K, as the new z.

    The ``iterate`` is v, z, the groups' flux and the cones' psi. Returns  G^T m (penalty (z - p) - flux).
    """
    (axes, groups, slot, mass, operator), (v, z, flux, psi) = gradient, iterate
    force = np.zeros(len(v))
    p, point, carried = np.zeros((64, 3)), np.zeros((64, 4)), np.zeros((64, 3))
    for c in range(uint64(first), uint64(last)):
        at = uint64(groups[c])
        k = uint64(groups[c + uint64(1)]) - at
        cell_vectors(gradient, v, c, p, 0)
        for j in range(k):
            for axis in range(len(axes)):
                point[j, axis] = z[at + j, axis] + relaxation * (p[j, axis] - z[at + j, axis])
            point[j, 3] = 1.0 / penalty[at + j]
        project(cones, c, psi, point, carried, len(axes) == 3, effort)
        for j in range(k):
            g = at + j
            for axis in range(len(axes)):
                z[g, axis], flux[g, axis] = point[j, axis], carried[j, axis]
                p[j, axis] = mass[g] * (penalty[g] * (point[j, axis] - p[j, axis]) - carried[j, axis])
            for a in range(len(axes) + 1):
                value = 0.0
                for axis in range(len(axes)):
                    value += operator[c, axis, a] * p[j, axis]
                force[slot[g, a]] += value
    return force


@njit(cache=True, nogil=True)
def read_cells(
    first: int,
    last: int,
    gradient: Gradient,
    cones: Cones,
    iterate: tuple[Floats, Floats, Floats, Floats],
    p: Floats,
    energy: Floats,
) -> float:
    """Set each group's ``p``, and each cell's ``energy``, the sum of price |psi|. Returns flux . p."""
    (groups, start, _, price), (v, _, flux, psi), paid = cones, iterate, 0.0
    for c in range(first, last):
        cell_vectors(gradient, v, c, p, groups[c])
        for g in range(groups[c], groups[c + 1]):
            for axis in range(len(gradient.axes)):
                paid += p[g, axis] * flux[g, axis]
        spent = 0.0
        for i in range(start[c], start[c + 1]):
            x, y, z = np.float64(psi[i, 0]), np.float64(psi[i, 1]), np.float64(psi[i, 2])
            spent += price[i] * np.sqrt(x * x + y * y + z * z)
        energy[c] = spent
    return paid


@njit(cache=True, nogil=True)
def diagonal(gradient: Gradient, weight: Floats, size: int) -> Floats:
    """This rank's part of the diagonal of  sum_g weight_g G^T G."""
    (axes, groups, slot, _, operator), result = gradient, np.zeros(size + 1)
    for c in range(len(operator)):
        for g in range(groups[c], groups[c + 1]):
            for a in range(len(axes) + 1):
                for axis in range(len(axes)):
                    result[slot[g, a]] += weight[g] * operator[c, axis, a] ** 2
    return result[:size]
