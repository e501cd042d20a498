"""The gradients of potentials that are held per unit of mass, as `admm` and the repair step them."""

from typing import NamedTuple

import numpy as np
from numba import njit

from .._base.types import Floats, Ints
from .unknowns import Unknowns


class Gradient(NamedTuple):
    """A group's vector is p = m G v. The local vector v ends with one more entry, which is zero.

    Attributes:
        axes: an entry for each of the d axes. The compiler knows a tuple's length, and so drops the third
            component on a surface. A cell has d + 1 dofs.
        slot: (groups, d + 1), a group's entry of v at each dof. It is the last where that is fixed at zero.
    """

    axes: tuple[int, ...]
    groups: Ints
    slot: Ints
    mass: Floats
    operator: Floats


def gradient_of(unknowns: Unknowns) -> Gradient:
    slot = np.minimum(unknowns.slot.view(np.uint32), unknowns.size)  # without its sign, -1 is the largest
    axes = tuple(range(unknowns.operator.shape[1]))
    return Gradient(axes, unknowns.groups, slot, unknowns.mass, unknowns.operator)


@njit(cache=True, nogil=True, inline="always")
def cell_vectors(gradient: Gradient, v: Floats, c: int, p: Floats, at: int) -> None:
    """Write the vectors of cell c to the rows of p from ``at`` on."""
    axes, groups, slot, mass, operator = gradient
    cell, begin = np.uint64(c), np.uint64(groups[c])
    for j in range(np.uint64(groups[cell + np.uint64(1)]) - begin):
        for axis in range(len(axes)):
            slope = 0.0
            for a in range(len(axes) + 1):
                slope += operator[cell, axis, a] * v[slot[begin + j, a]]
            p[np.uint64(at) + j, axis] = mass[begin + j] * slope


@njit(cache=True, nogil=True)
def vectors(gradient: Gradient, v: Floats, cells: Ints) -> Floats:
    """The p of the groups of these ``cells``."""
    counts = gradient.groups[cells + 1] - gradient.groups[cells]
    p, at = np.zeros((counts.sum(), 3)), 0
    for k, c in enumerate(cells):
        cell_vectors(gradient, v, c, p, at)
        at += counts[k]
    return p
