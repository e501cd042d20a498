"""The constraints of a relaxation's dual, as every solver's kernels read them.

A cell has a vector p_g for each of its groups of paths. A *cone* is a set of shares of those groups with a
price, and asks  |sum_g share_g p_g| <= price.  Vectors have three components, the last zero on a surface.
"""

from typing import Any, NamedTuple

from numba import boolean, njit
from numba.extending import intrinsic
from numpy import uint64

from .._base.types import Floats, Ints

type Vector = tuple[float, float, float]

_inlined = njit(cache=True, nogil=True, forceinline=True)


class Cones(NamedTuple):
    """The cones of a rank's cells, listed cell by cell.

    Attributes:
        groups, start: where each cell's groups start and where its cones do, and the end.
        shares: an integer for each cone, whose bits say which groups it holds in full. The interior-point
            method also takes a row of fractions for each cone.
    """

    groups: Ints
    start: Ints
    shares: Any
    price: Floats


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The position of the lowest set bit, in one instruction. For kernels only."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(boolean, True))

    return bits(bits), emit


@_inlined
def share_of(shares: Any, i: int, g: int) -> float:
    """What cone i holds of group g of its cell."""
    if shares.ndim == 1:
        return float(shares[i] >> g & 1)
    return shares[i, g]


@_inlined
def sum_groups(shares: Any, i: int, p: Floats, begin: int, end: int) -> Vector:
    """The vector that cone i limits, where its cell's groups are the rows ``begin`` to ``end`` of p."""
    x = y = z = 0.0
    if shares.ndim == 1:
        bits = shares[i]
        while bits:
            g, bits = uint64(begin) + uint64(lowest_bit(bits)), bits & (bits - 1)
            x, y, z = x + p[g, 0], y + p[g, 1], z + p[g, 2]
    else:
        for row in range(uint64(begin), uint64(end)):
            share = shares[i, row - uint64(begin)]
            x, y, z = x + share * p[row, 0], y + share * p[row, 1], z + share * p[row, 2]
    return x, y, z


@_inlined
def add_to_groups(shares: Any, i: int, rows: Floats, begin: int, end: int, vector: Vector) -> None:
    """The transpose of `sum_groups`: give each group its share of the vector."""
    if shares.ndim == 1:
        bits = shares[i]
        while bits:
            g, bits = uint64(begin) + uint64(lowest_bit(bits)), bits & (bits - 1)
            for axis in range(3):
                rows[g, axis] += vector[axis]
    else:
        for row in range(uint64(begin), uint64(end)):
            for axis in range(3):
                rows[row, axis] += shares[i, row - uint64(begin)] * vector[axis]


@njit(cache=True, nogil=True)
def spread(cones: Cones, psi: Floats, flux: Floats) -> None:
    """Add each cone's flux ``psi`` to the ``flux`` of its groups."""
    groups, start, shares, _ = cones
    for c in range(len(start) - 1):
        for i in range(start[c], start[c + 1]):
            add_to_groups(shares, i, flux, groups[c], groups[c + 1], (psi[i, 0], psi[i, 1], psi[i, 2]))
