"""Dykstra's projection of one cell's vectors onto K, the intersection of the sets |sum_J p_j| <= c_J.

In the metric sum_j |p_j|^2 / w_j, the correction that Dykstra keeps for a set J is w_j psi_J for each
of its members, so it is one vector. These psi_J are the fluxes that the sets carry. They change little
from one step of an outer method to the next, which is why they are kept.
"""

from typing import Any

import numpy as np
from numba import boolean, njit
from numba.extending import intrinsic

from .._base.types import Floats, Ints

_FEW = 7  # sets in a cell: they cost too little to be worth dropping


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The position of the lowest set bit, in one instruction. For kernels only."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(boolean, True))

    return bits(bits), emit


@njit(cache=True, nogil=True, inline="always")
def project(
    p: Floats,
    weight: Floats,
    at: int,
    begin: int,
    end: int,
    members: Ints,
    price: Floats,
    psi: Floats,
    sweeps: int,
    settled: float,
    slack: float,
) -> None:
    """Project the vectors from ``p[at]`` on, with the sets ``begin`` to ``end``.

    On entry and on return, p_j is the point to project less w_j times the ``psi`` of the sets with j.
    It ends after that many ``sweeps``, or once a sweep's squared length is under ``slack`` or under
    ``settled`` times the first's.
    """
    goal = 0.0
    for sweep in range(sweeps):
        moved = 0.0
        for i in range(np.uint64(begin), np.uint64(end)):
            x = y = z = total = 0.0
            bits = members[i]
            while bits:
                g = np.uint64(at + lowest_bit(bits))
                x, y, z, total = x + p[g, 0], y + p[g, 1], z + p[g, 2], total + weight[g]
                bits &= bits - 1
            dx, dy, dz = -psi[i, 0], -psi[i, 1], -psi[i, 2]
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
                g = np.uint64(at + lowest_bit(bits))
                w = weight[g]
                p[g, 0], p[g, 1], p[g, 2] = p[g, 0] - w * dx, p[g, 1] - w * dy, p[g, 2] - w * dz
                bits &= bits - 1
        if sweep == 0:
            goal = max(settled * moved, slack)
        if moved <= goal:
            break


@njit(cache=True, nogil=True)
def drop_idle(
    groups: Ints, start: Ints, members: Ints, price: Floats, psi: Floats, p: Floats, near: float
) -> int:
    """Remove, in place, the sets with no flux that are under ``near`` times their price. Counts the rest."""
    kept = begin = 0
    for c in range(len(start) - 1):
        few = start[c + 1] - begin <= _FEW
        for i in range(begin, start[c + 1]):
            x = y = z = 0.0
            bits = members[i]
            while bits:
                g = groups[c] + lowest_bit(bits)
                x, y, z = x + p[g, 0], y + p[g, 1], z + p[g, 2]
                bits &= bits - 1
            if few or x * x + y * y + z * z > (near * price[i]) ** 2 or psi[i, 0] or psi[i, 1] or psi[i, 2]:
                members[kept], price[kept] = members[i], price[i]
                psi[kept, 0], psi[kept, 1], psi[kept, 2] = psi[i, 0], psi[i, 1], psi[i, 2]
                kept += 1
        begin, start[c + 1] = start[c + 1], kept
    return kept
