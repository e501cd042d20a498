"""A quick and inexact oracle for cells of many groups: the worst set along each of a few directions.

Along one direction e the worst set is a prefix of the groups, sorted by p . e / m. The exact oracle's worst
sets are all much alike, while these surround K, and cost a factor k less. They prove nothing.
"""

import numpy as np
from numba import njit

from ..._base.types import Floats, Ints
from ..._model.price import Price
from ..cones import Cones

_BINS = 256


def tabulate(price: Price) -> Floats:
    """The price by the square root of the flow, which gives small flows fine bins."""
    return price(np.maximum(np.arange(_BINS + 2) / _BINS, 1e-6) ** 2)


@njit(cache=True, nogil=True, fastmath={"contract", "arcp", "nsz"}, error_model="numpy")
def likely_subsets(
    first: int,
    last: int,
    cones: Cones,
    p: Floats,
    mass: Floats,
    prices: Floats,
    axes: Floats,
    floor: float,
    found: Ints,
) -> None:
    """Fill the zeros ``found[c]`` with new sets above ``floor``: at most two for each of the ``axes``."""
    groups, known_start, known, _ = cones
    key, order = np.empty(64), np.empty(64, np.uint64)
    for c in range(first, last):
        at, k, count = np.uint64(groups[c]), groups[c + 1] - groups[c], 0
        for j in range(k):
            order[j] = j
        for e in range(len(axes)):
            for j in range(k):  # by insertion, since the last direction's order is nearly right
                member, i = order[j], j
                g = at + member
                value = (p[g, 0] * axes[e, 0] + p[g, 1] * axes[e, 1] + p[g, 2] * axes[e, 2]) / mass[g]
                while i and key[i - 1] < value:
                    key[i], order[i] = key[i - 1], order[i - 1]
                    i -= 1
                key[i], order[i] = value, member
            for sign in (1, -1):
                x = y = z = m = 0.0
                bits, worst, square = np.int64(0), np.int64(0), floor * floor
                for step in range(k):
                    j = step if sign > 0 else k - 1 - step
                    if sign * key[j] <= 0:
                        break
                    g, bits = at + order[j], bits | 1 << np.int64(order[j])
                    x, y, z, m = x + p[g, 0], y + p[g, 1], z + p[g, 2], m + mass[g]
                    place = np.sqrt(m) * _BINS
                    low = np.uint64(place)
                    price = prices[low] + (place - low) * (prices[low + np.uint64(1)] - prices[low])
                    score = (x * x + y * y + z * z) / (price * price)
                    if score > square:
                        worst, square = bits, score
                is_new = worst != 0
                for i in range(count):
                    is_new &= found[c, i] != worst
                for i in range(known_start[c], known_start[c + 1] if is_new else 0):
                    is_new &= known[i] != worst
                if is_new:
                    found[c, count] = worst
                    count += 1
