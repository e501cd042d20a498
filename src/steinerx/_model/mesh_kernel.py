"""The distinct vertex pairs of a large mesh, in time that is linear in its cells."""

import numpy as np
from numba import njit

from .._base.types import Ints

_SHORT = 32  # pairs at one vertex, up to which insertion sorts them quicker


@njit(cache=True, nogil=True)
def distinct_pairs(ends: Ints) -> tuple[Ints, Ints]:
    """As `unique_rows` of the pairs with the lower end first, by a counting sort on that end."""
    start = np.zeros(ends.max() + 3, np.int64)
    for k in range(len(ends)):
        start[min(ends[k, 0], ends[k, 1]) + 2] += 1
    start = np.cumsum(start)
    keys = np.empty(len(ends), np.int64)  # the higher end, and in the low 32 bits the pair's index
    for k in range(len(ends)):
        low, high = min(ends[k, 0], ends[k, 1]), max(ends[k, 0], ends[k, 1])
        keys[start[low + 1]] = np.int64(high) << 32 | k
        start[low + 1] += 1

    pairs, index, count = np.empty_like(ends), np.empty(len(ends), np.int64), 0
    for low in range(len(start) - 2):
        _sort(keys, start[low], start[low + 1])
        last = -1
        for at in range(start[low], start[low + 1]):
            if keys[at] >> 32 != last:
                last = keys[at] >> 32
                pairs[count, 0], pairs[count, 1] = low, last
                count += 1
            index[keys[at] & 0xFFFFFFFF] = count - 1
    return pairs[:count].copy(), index


@njit(cache=True, nogil=True, inline="always")
def _sort(keys: Ints, first: int, end: int) -> None:
    if end - first > _SHORT:
        keys[first:end].sort()
        return
    for at in range(first + 1, end):
        key, place = keys[at], at
        while place > first and keys[place - 1] > key:
            keys[place] = keys[place - 1]
            place -= 1
        keys[place] = key
