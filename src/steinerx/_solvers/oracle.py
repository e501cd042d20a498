"""The exact subset oracle: the largest |sum_J p_j| / c(sum_J m_j) over all sets J of a cell.

For a concave price c the worst set is a vertex of the zonotope of the (p_j, m_j), so a hyperplane separates
its points p_j / m_j from the others; for a constant price the hyperplane passes through the origin. Every
such set is met by laying the hyperplane on some pivot points, until one rotation is left, and turning it.
That is O(k) sets for d = 2 and a constant price, and a factor k more for each of a rising price and d = 3.
"""

import numpy as np
from numba import njit

from .._base.types import Floats, Ints
from .._model.price import PackedPrice
from .._model.price_kernel import price_at

# Sorting sees the vectors moved by this share of their price, which breaks every tie. The sums use
# the true vectors, so the result is exact to about that much.
_JITTER = 1e-11 * np.random.default_rng(0).uniform(-1, 1, (64, 3))
_BINS = 512


def directions(dim: int, count: int, turn: int) -> Floats:
    """For the inexact oracles: unit vectors, evenly spread with their opposites. Each ``turn`` has others."""
    golden = (np.sqrt(5) - 1) / 2
    steps = (np.arange(count) + turn * golden % 1) / count
    angle, height = (np.pi * steps, 0 * steps) if dim == 2 else (2 * np.pi * golden * count * steps, steps)
    radius = np.sqrt(1 - height**2)
    return np.c_[radius * np.cos(angle), radius * np.sin(angle), height]


@njit(cache=True, nogil=True)
def worst_subsets(
    first: int,
    last: int,
    groups: Ints,
    p: Floats,
    mass: Floats,
    price: PackedPrice,
    dim: int,
    known_start: Ints,
    known: Ints,
    floor: float,
    ratio: Floats,
    found: Ints,
) -> None:
    """Examine the cells ``first`` to ``last``, whose vectors are ``p[groups[c]:groups[c + 1]]``.

    ``ratio[c]`` becomes the cell's largest ratio, or ``floor`` if that is more. ``found[c]`` becomes the
    worst sets above ``floor`` that are not among the cell's ``known`` ones, as bits, and then zeros.
    ``p`` has three columns, and a cell's masses sum to at most 1.
    """
    least_price = np.empty(_BINS + 2)  # squared, by bin: it spares most evaluations
    for slot in range(_BINS + 2):
        least_price[slot] = price_at(price, slot / _BINS) ** 2
    rising = least_price[0] < least_price[_BINS]
    q, key = np.empty((64, 3)), np.empty(64)
    order = np.empty(64, np.int64)
    scores = np.empty(found.shape[1])
    pivots = rising + (dim == 3)
    for c in range(first, last):
        at, k = groups[c], groups[c + 1] - groups[c]
        found[c], scores[:], worst = 0, floor * floor, floor * floor
        reach, lightest = 0.0, 1.0
        all_x = all_y = all_z = all_m = 0.0
        for j in range(k):
            x, y, z, m = p[at + j, 0], p[at + j, 1], p[at + j, 2], mass[at + j]
            reach += np.sqrt(x * x + y * y + z * z)
            lightest = min(lightest, m)
            all_x, all_y, all_z, all_m = all_x + x, all_y + y, all_z + z, all_m + m
        if reach <= floor * price_at(price, lightest):
            ratio[c] = floor
            continue
        for j in range(k):
            m = mass[at + j] if rising else 1.0
            jitter = price_at(price, m)
            for axis in range(3):
                q[j, axis] = (p[at + j, axis] + jitter * _JITTER[j, axis]) / m
        everyone = (1 << k) - 1
        for a in range(k if pivots else 1):
            for b in range(a + 1 if pivots == 2 else 1):
                if pivots == 2 and a == b and k > 1:
                    continue
                # Axes e and f span the plane in which the hyperplane turns, about the origin o.
                ox = oy = oz = ey = ez = fx = fz = 0.0
                ex = fy = 1.0
                if rising:
                    ox, oy, oz = q[a, 0], q[a, 1], q[a, 2]
                if dim == 3:
                    other = b if pivots == 2 else a
                    nx, ny, nz = q[other, 0] - ox, q[other, 1] - oy, q[other, 2] - oz
                    ex, ey, ez = (-ny, nx, 0.0) if abs(nx) > abs(nz) else (0.0, -nz, ny)
                    size = np.sqrt(nx * nx + ny * ny + nz * nz) + 1e-300
                    fx, fy = (ny * ez - nz * ey) / size, (nz * ex - nx * ez) / size
                    fz = (nx * ey - ny * ex) / size
                count, bits = 0, 0
                sx = sy = sz = sm = 0.0
                for j in range(k):
                    if (pivots > 0 and j == a) or (pivots == 2 and j == b):
                        continue
                    x, y, z = q[j, 0] - ox, q[j, 1] - oy, q[j, 2] - oz
                    u, v = x * ex + y * ey + z * ez, x * fx + y * fy + z * fz
                    if v > 0:
                        bits |= 1 << j
                        sx, sy, sz = sx + p[at + j, 0], sy + p[at + j, 1], sz + p[at + j, 2]
                        sm += mass[at + j]
                    angle = (-u if v > 0 else u) / (abs(u) + abs(v) + 1e-300)  # monotone in the true one
                    i = count
                    while i and key[i - 1] > angle:
                        key[i], order[i] = key[i - 1], order[i - 1]
                        i -= 1
                    key[i], order[i] = angle, j
                    count += 1
                for step in range(max(count, 1)):
                    if count:
                        j = order[step]
                        sign = -1.0 if bits >> j & 1 else 1.0
                        bits ^= 1 << j
                        sx, sy = sx + sign * p[at + j, 0], sy + sign * p[at + j, 1]
                        sz, sm = sz + sign * p[at + j, 2], sm + sign * mass[at + j]
                    for choice in range(2 << pivots):  # which side, and which pivots join it
                        if dim == 2 and pivots and (choice == 0 or choice == 3):
                            continue  # a line can always be pushed onto a point of the set itself
                        x, y, z, m, members = sx, sy, sz, sm, bits
                        if choice & 2:
                            x, y, z = x + p[at + a, 0], y + p[at + a, 1], z + p[at + a, 2]
                            m, members = m + mass[at + a], members | 1 << a
                        if choice & 4 and a != b:
                            x, y, z = x + p[at + b, 0], y + p[at + b, 1], z + p[at + b, 2]
                            m, members = m + mass[at + b], members | 1 << b
                        if choice & 1:
                            x, y, z, m = all_x - x, all_y - y, all_z - z, all_m - m
                            members ^= everyone
                        score = x * x + y * y + z * z
                        if members == 0 or score <= scores[-1] * least_price[int(max(m, 0.0) * _BINS)]:
                            continue
                        if rising:
                            score /= price_at(price, max(m, lightest)) ** 2
                        if score > scores[-1]:
                            worst = max(worst, score)
                            _offer(
                                members, score, known, known_start[c], known_start[c + 1], found, c, scores
                            )
        ratio[c] = np.sqrt(worst)


@njit(cache=True, nogil=True, inline="always")
def _offer(
    members: int, score: float, known: Ints, begin: int, end: int, found: Ints, cell: int, scores: Floats
) -> None:
    """Put a set among the cell's worst, which are sorted, unless it is there or known already."""
    fresh = True
    for i in range(begin, end):
        fresh &= known[i] != members
    for i in range(len(scores)):
        fresh &= found[cell, i] != members
    if fresh:
        i = len(scores) - 1
        while i and scores[i - 1] < score:
            scores[i], found[cell, i] = scores[i - 1], found[cell, i - 1]
            i -= 1
        scores[i], found[cell, i] = score, members
