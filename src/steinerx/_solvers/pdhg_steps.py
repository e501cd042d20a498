"""The kernels of a Chambolle-Pock step z -> T z, each fused with Halpern's move towards an anchor.

A variable is an array of three layers: the iterate z, its image T z, and the anchor. A step leaves
(1 - pull) (2 T z - z) + pull anchor  as the next iterate.
"""

import numpy as np
from numba import njit

from .._base.types import Floats, Ints
from .dykstra import lowest_bit, project

NOW, IMAGE, ANCHOR = range(3)
_SWEEPS = 24  # at most; one or two is usual


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def step_cells(
    first: int,
    last: int,
    groups: Ints,
    slot: Ints,
    share: Floats,
    blocks: Floats,
    start: Ints,
    members: Ints,
    price: Floats,
    psi: Floats,
    weight: Floats,
    settled: float,
    slack: float,
    shared: Floats,
    own: Floats,
    other: Floats,
    own_is_flux: bool,
    pull: float,
) -> Floats:
    """Step the cells' variable ``own``, and return  blocks^T (2 T own - own).

    Of the flux q and the dual vector p, one is ``own`` and the other is ``blocks`` times ``shared``. Either
    way  p + weight q  is projected onto K, which gives the new p, and the multipliers sum to the new q.
    ``other`` keeps the one of those two that is not the image of ``own``. ``blocks`` is (cells, n, 3).
    """
    force = np.zeros(len(shared))
    flux, p = (own[IMAGE], other) if own_is_flux else (other, own[IMAGE])
    now, image, anchor = own[NOW], own[IMAGE], own[ANCHOR]
    for c in range(np.uint64(first), np.uint64(last)):
        at, stop = np.uint64(groups[c]), np.uint64(groups[c + np.uint64(1)])
        for g in range(at, stop):
            x = y = z = 0.0
            for a in range(slot.shape[1]):
                value = share[g, a] * shared[slot[g, a]]
                x, y, z = (
                    x + blocks[c, a, 0] * value,
                    y + blocks[c, a, 1] * value,
                    z + blocks[c, a, 2] * value,
                )
            u, v, w = now[g, 0], now[g, 1], now[g, 2]
            if not own_is_flux:
                x, y, z, u, v, w = u, v, w, x, y, z
            x, y, z = (
                x + weight[g] * (u - flux[g, 0]),
                y + weight[g] * (v - flux[g, 1]),
                z + weight[g] * (w - flux[g, 2]),
            )
            p[g, 0], p[g, 1], p[g, 2] = x, y, z
            flux[g, 0] = flux[g, 1] = flux[g, 2] = 0.0
        begin, end = start[c], start[c + np.uint64(1)]
        project(p, weight, groups[c], begin, end, members, price, psi, _SWEEPS, settled, slack)
        for i in range(np.uint64(begin), np.uint64(end)):
            x, y, z = psi[i, 0], psi[i, 1], psi[i, 2]
            bits = members[i] if x or y or z else 0
            while bits:
                j = at + np.uint64(lowest_bit(bits))
                flux[j, 0], flux[j, 1], flux[j, 2] = flux[j, 0] + x, flux[j, 1] + y, flux[j, 2] + z
                bits &= bits - 1
        for g in range(at, stop):
            x, y, z = 2 * image[g, 0] - now[g, 0], 2 * image[g, 1] - now[g, 1], 2 * image[g, 2] - now[g, 2]
            for a in range(slot.shape[1]):
                force[slot[g, a]] += share[g, a] * (
                    blocks[c, a, 0] * x + blocks[c, a, 1] * y + blocks[c, a, 2] * z
                )
            now[g, 0] = x + pull * (anchor[g, 0] - x)
            now[g, 1] = y + pull * (anchor[g, 1] - y)
            now[g, 2] = z + pull * (anchor[g, 2] - z)
    return force


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def step_rows(
    first: int,
    last: int,
    groups: Ints,
    slot: Ints,
    share: Floats,
    rows: Floats,
    rank: Ints,
    load: Floats,
    step: Floats,
    shared: Floats,
    own: Floats,
    pull: float,
) -> Floats:
    """Step the multipliers ``own`` of  rows shared = load,  and return  rows^T (2 T own - own).

    Only the first ``rank`` rows of a cell count.
    """
    force, n = np.zeros(len(shared)), slot.shape[1]
    values, push = np.empty(n), np.empty(n)
    for c in range(np.uint64(first), np.uint64(last)):
        for g in range(np.uint64(groups[c]), np.uint64(groups[c + np.uint64(1)])):
            for a in range(n):
                values[a], push[a] = share[g, a] * shared[slot[g, a]], 0.0
            for row in range(rank[c]):
                defect = -load[g, row]
                for a in range(n):
                    defect += rows[c, row, a] * values[a]
                move = step[g] * defect
                image = own[IMAGE, g, row] = own[NOW, g, row] + move
                own[NOW, g, row] = (1 - pull) * (image + move) + pull * own[ANCHOR, g, row]
                for a in range(n):
                    push[a] += rows[c, row, a] * (image + move)
            for a in range(n):
                force[slot[g, a]] += share[g, a] * push[a]
    return force


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def step_shared(own: Floats, step: Floats, load: Floats, force: Floats, pull: float) -> None:
    """Step the variable at the dofs."""
    for i in range(len(step)):
        move = step[i] * (load[i] - force[i])
        image = own[IMAGE, i] = own[NOW, i] + move
        own[NOW, i] = (1 - pull) * (image + move) + pull * own[ANCHOR, i]
