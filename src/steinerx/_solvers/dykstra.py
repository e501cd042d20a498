"""Dykstra's projection of one cell's vectors onto K, the intersection of its cones |sum_J p_j| <= c_J.

In the metric sum_j |p_j|^2 / w_j, the correction that Dykstra keeps for a set J is w_j psi_J for each
of its members, so it is one vector. These psi_J are the fluxes that the sets carry. They change little
from one step of an outer method to the next, which is why they are kept.
"""

import numpy as np
from numba import njit
from numpy import uint64

from .._base.types import Floats
from .cones import Cones, add_to_groups, lowest_bit


@njit(cache=True, nogil=True, inline="always")
def project(
    cones: Cones, c: int, psi: Floats, p: Floats, flux: Floats, solid: bool, effort: tuple[int, float, float]
) -> None:
    """Project the vectors of cell c, and set the ``flux`` of each of its groups to the sum of its sets' psi.

    Row j of ``p`` holds a vector and then its weight w_j. On entry and on return, that vector is the point
    to project less w_j times the group's flux. Unless the cell is ``solid``, third components are ignored.
    ``effort`` has the most sweeps, and two squared lengths at which a sweep is the last: as a share of the
    first sweep's, and in itself.
    """
    (groups, start, members, price), (sweeps, settled, slack) = cones, effort
    begin, end, goal = uint64(start[c]), uint64(start[c + uint64(1)]), 0.0
    for sweep in range(sweeps):
        moved = 0.0
        for i in range(begin, end):
            x = y = z = total = 0.0
            bits = members[i]
            while bits:
                j, bits = uint64(lowest_bit(bits)), bits & (bits - 1)
                x, y, total = x + p[j, 0], y + p[j, 1], total + p[j, 3]
                if solid:
                    z += p[j, 2]
            dx, dy, dz = -psi[i, 0], -psi[i, 1], -psi[i, 2] if solid else 0.0
            x, y, z = x - total * dx, y - total * dy, z - total * dz
            square = x * x + y * y + z * z
            if square > price[i] * price[i]:
                excess = (1 - price[i] / np.sqrt(square)) / total
                x, y, z = excess * x, excess * y, excess * z
            elif dx == 0 and dy == 0 and dz == 0:
                continue
            else:
                x = y = z = 0.0
            psi[i, 0], psi[i, 1], psi[i, 2] = x, y, z
            dx, dy, dz = dx + x, dy + y, dz + z
            moved += total * (dx * dx + dy * dy + dz * dz)
            bits = members[i]
            while bits:
                j, bits = uint64(lowest_bit(bits)), bits & (bits - 1)
                p[j, 0] -= p[j, 3] * dx
                p[j, 1] -= p[j, 3] * dy
                if solid:
                    p[j, 2] -= p[j, 3] * dz
        if sweep == 0:
            goal = max(settled * moved, slack)
        if moved <= goal:
            break

    count = groups[c + uint64(1)] - groups[c]
    for g in range(uint64(count)):
        flux[g, 0] = flux[g, 1] = flux[g, 2] = 0.0
    for i in range(begin, end):
        if psi[i, 0] or psi[i, 1] or psi[i, 2]:
            add_to_groups(members, i, flux, 0, count, (psi[i, 0], psi[i, 1], psi[i, 2]))
