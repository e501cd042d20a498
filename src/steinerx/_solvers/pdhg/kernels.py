"""The kernels of a Chambolle-Pock step z -> T z, each fused with Halpern's move towards an anchor.

A variable is an array of three layers: the iterate z, its image T z, and the anchor. A step leaves
(1 - pull) (2 T z - z) + pull anchor  as the next iterate.
"""

import numpy as np
from numba import njit
from numpy import uint64

from ..._base.types import Floats, Ints
from ..cones import Cones
from ..dykstra import project

NOW, IMAGE, ANCHOR = range(3)

# As in `Unknowns`: where each cell's groups start, and each group's slots and shares. Then each cell's block.
type Operator = tuple[Ints, Ints, Floats, Floats]


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def step_cells(
    first: int,
    last: int,
    operator: Operator,
    cones: Cones,
    iterate: tuple[Floats, Floats, Floats, Floats],
    weight: Floats,
    effort: tuple[int, float, float],
    own_is_flux: bool,
    pull: float,
) -> Floats:
    """Step the cells' variable, and return  blocks^T (2 T own - own).  The blocks are (cells, n, 3).

    The ``iterate`` is shared, own, other and the cones' psi. Of the flux q and the dual vector p, one is own
    and the other is the blocks times shared. Either way  p + weight q  is projected onto K, which gives the
    new p, and the psi sum to the new q. Other keeps the one of those two that is not the image of own.
    """
    (groups, slot, share, blocks), (shared, own, other, psi) = operator, iterate
    force, point, carried = np.zeros(len(shared)), np.zeros((64, 4)), np.zeros((64, 3))
    flux, p = (own[IMAGE], other) if own_is_flux else (other, own[IMAGE])
    now, image, anchor = own[NOW], own[IMAGE], own[ANCHOR]
    for c in range(uint64(first), uint64(last)):
        at, stop = uint64(groups[c]), uint64(groups[c + uint64(1)])
        for g in range(at, stop):
            x = y = z = 0.0
            for a in range(slot.shape[1]):
                value = share[g, a] * shared[slot[g, a]]
                x += blocks[c, a, 0] * value
                y += blocks[c, a, 1] * value
                z += blocks[c, a, 2] * value
            mapped, kept = (x, y, z), (now[g, 0], now[g, 1], now[g, 2])
            dual, primal = (mapped, kept) if own_is_flux else (kept, mapped)
            for axis in range(3):
                point[g - at, axis] = dual[axis] + weight[g] * (primal[axis] - flux[g, axis])
            point[g - at, 3] = weight[g]
        project(cones, c, psi, point, carried, True, effort)
        for g in range(at, stop):
            for axis in range(3):
                p[g, axis], flux[g, axis] = point[g - at, axis], carried[g - at, axis]
            x, y, z = 2 * image[g, 0] - now[g, 0], 2 * image[g, 1] - now[g, 1], 2 * image[g, 2] - now[g, 2]
            for a in range(slot.shape[1]):
                value = blocks[c, a, 0] * x + blocks[c, a, 1] * y + blocks[c, a, 2] * z
                force[slot[g, a]] += share[g, a] * value
            now[g, 0] = x + pull * (anchor[g, 0] - x)
            now[g, 1] = y + pull * (anchor[g, 1] - y)
            now[g, 2] = z + pull * (anchor[g, 2] - z)
    return force


@njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")
def step_rows(
    first: int,
    last: int,
    operator: Operator,
    rank: Ints,
    load: Floats,
    step: Floats,
    iterate: tuple[Floats, Floats],
    pull: float,
) -> Floats:
    """Step the multipliers of  rows shared = load,  and return  rows^T (2 T own - own).

    The ``iterate`` is shared and own, the multipliers. Only the first ``rank`` rows of a cell count.
    """
    (groups, slot, share, rows), (shared, own) = operator, iterate
    force, n = np.zeros(len(shared)), slot.shape[1]
    values, push = np.empty(n), np.empty(n)
    for c in range(uint64(first), uint64(last)):
        for g in range(uint64(groups[c]), uint64(groups[c + uint64(1)])):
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
