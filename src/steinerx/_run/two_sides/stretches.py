"""The cones of the relaxation. Each is a *stretch*: the amount of each potential's mass that a line carries.

A stretch has as much of the sources as of the sinks, and asks  |sum_g amount_g grad phi_g| <= c(flow),  for
potentials phi per unit of mass. The largest sink comes last, and its potential is zero.
"""

import numpy as np
from numba import njit

from ..._base.types import Floats, Ints
from ..._model.price import PackedPrice
from ..._model.price_kernel import price_at

_kernel = njit(cache=True, nogil=True, error_model="numpy")


def first_stretches(mass: Floats, sides: tuple[int, int]) -> tuple[Floats, Floats]:
    """The amounts and flows of enough to bound every potential: each terminal with the largest partner."""
    first, last = sides
    pairs = [(source, len(mass) - 1) for source in range(first, last)]
    pairs += [(first + int(mass[first:last].argmax()), sink) for sink in range(last, len(mass) - 1)]
    amounts = np.zeros((first + len(pairs) + 1, len(mass)))
    amounts[:first, :first] = np.diag(mass[:first])
    for row, pair in enumerate(pairs, first):
        amounts[row, pair] = mass[list(pair)].min()
    amounts[-1] = mass
    amounts[-1, last:] *= min(mass[first:last].sum() / mass[last:].sum(), 1.0)
    return amounts[:, :-1], amounts[:, :last].sum(axis=1)


@_kernel
def sums(cell: Ints, amounts: Floats, gradients: Floats, result: Floats) -> None:
    """result[i] = sum_g amounts[i, g] gradients[cell[i], g]."""
    for i in range(len(cell)):
        for axis in range(gradients.shape[2]):
            total = 0.0
            for g in range(amounts.shape[1]):
                total += amounts[i, g] * gradients[cell[i], g, axis]
            result[i, axis] = total


@_kernel
def spread(cell: Ints, amounts: Floats, vectors: Floats, result: Floats) -> None:
    """The transpose of `sums`, added to ``result``."""
    for i in range(len(cell)):
        for g in range(amounts.shape[1]):
            if amounts[i, g] != 0:
                for axis in range(result.shape[2]):
                    result[cell[i], g, axis] += amounts[i, g] * vectors[i, axis]


@_kernel
def curvature(cell: Ints, amounts: Floats, blocks: Floats, result: Floats) -> None:
    """Add  amounts[i, g] amounts[i, h] blocks[i]  to the cell's entry for each h <= g."""
    for i in range(len(cell)):
        for entry in range(blocks.shape[1]):
            row = result[cell[i], entry]
            for g in range(amounts.shape[1]):
                if amounts[i, g] != 0:
                    factor, at = amounts[i, g] * blocks[i, entry], g * (g + 1) // 2
                    for h in range(g + 1):
                        row[at + h] += factor * amounts[i, h]


@_kernel
def _sort(order: Ints, slopes: Floats, first: int, last: int) -> None:
    """Steepest first, by insertion: the order from the last direction is nearly right."""
    for i in range(first + 1, last):
        moved, at = order[i], i
        while at > first and slopes[order[at - 1]] < slopes[moved]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = moved


@_kernel
def _steepest(
    rates: Floats,
    mass: Floats,
    sides: tuple[int, int],
    price: PackedPrice,
    direction: Floats,
    order: Ints,
    work: Floats,
) -> tuple[float, float]:
    """Load a line with the steepest mass first, and give the worst ratio on the way, and its flow.

    That stretch's amounts are left in ``work[0]``, and ``direction`` turns to its sum.
    """
    (first, last), count = sides, len(mass)
    worst, amounts, slopes = work[0], work[1], work[2]
    for g in range(count):
        slopes[g] = rates[g, 0] * direction[0] + rates[g, 1] * direction[1] + rates[g, 2] * direction[2]
        amounts[g] = 0.0
    _sort(order, slopes, 0, first)
    _sort(order, slopes, first, last)
    _sort(order, slopes, last, count)

    path, source, sink = 0, first, last
    x = y = z = flow = best = best_flow = 0.0
    for _ in range(count):
        alone = slopes[order[path]] if path < first else -np.inf
        paired = slopes[order[source]] + slopes[order[sink]] if source < last and sink < count else -np.inf
        if max(alone, paired) <= 0:
            break
        if alone > paired:
            g, h, amount = order[path], count - 1, mass[order[path]]
            path += 1
        else:
            g, h = order[source], order[sink]
            left, room = mass[g] - amounts[g], mass[h] - amounts[h]
            amount = min(left, room)
            source += left <= amount + 1e-12
            sink += room <= amount + 1e-12
            amounts[h] += amount
        amounts[g] += amount
        flow += amount
        x += amount * (rates[g, 0] + rates[h, 0])
        y += amount * (rates[g, 1] + rates[h, 1])
        z += amount * (rates[g, 2] + rates[h, 2])
        score = (x * x + y * y + z * z) / price_at(price, flow) ** 2
        if score > best:
            best, best_flow = score, flow
            direction[0], direction[1], direction[2] = x, y, z
            for k in range(count):
                worst[k] = amounts[k]
    return np.sqrt(best), best_flow


@_kernel
def worst_stretches(
    rates: Floats,
    mass: Floats,
    sides: tuple[int, int],
    price: PackedPrice,
    directions: Floats,
    known: tuple[Ints, Floats, Floats],
    floor: float,
    found: Floats,
) -> float:
    """Search each cell from those directions, and return the worst ratio met. The checker finds the true one.

    ``found[c]`` gets the cell's worst new stretches above ``floor``, as amounts and then the flow. ``known``
    has where each cell's stretches start, their keys, and the weights by which amounts make a key.
    """
    (start, keys, weights), count = known, len(mass)
    order, work, direction = np.arange(count), np.empty((3, count)), np.empty(3)
    scores, fresh_keys, theta = np.empty(found.shape[1]), np.empty(found.shape[1]), 0.0
    for c in range(len(rates)):
        scores[:], fresh_keys[:] = floor, 0.0
        for first_direction in directions:
            direction[:], before = first_direction, 0.0
            for _ in range(3):  # each turn towards the sum can only raise the ratio
                ratio, flow = _steepest(rates[c], mass, sides, price, direction, order, work)
                theta = max(theta, ratio)
                if ratio <= max(before * (1 + 1e-9), 0.9 * floor):
                    break
                before, slot = ratio, scores.argmin()
                if ratio <= scores[slot]:
                    continue
                key = 0.0
                for g in range(count - 1):
                    key += work[0, g] * weights[g]
                is_fresh = True
                for other in keys[start[c] : start[c + 1]]:
                    is_fresh &= bool(abs(other - key) > 1e-10)
                for other in fresh_keys:
                    is_fresh &= bool(abs(other - key) > 1e-10)
                if is_fresh:
                    scores[slot], fresh_keys[slot] = ratio, key
                    found[c, slot], found[c, slot, -1] = work[0], flow
    return theta
