"""The cones of the relaxation. Each is a *stretch*: the amount of each potential's mass that a line carries.

A stretch has as much of the sources as of the sinks, and asks  |sum_g amount_g grad phi_g| <= c(flow),  for
potentials phi per unit of mass. It also has as much of each cut's surplus as its flow allows, or none.
The cuts follow the lesser sinks. The largest sink comes last, and its potential is zero.
"""

import numpy as np
from numba import njit

from ..._base.types import Floats, Ints
from ..._model.price import PackedPrice
from ..._model.price_kernel import price_at

_CRUMB = 1e-12  # of the total mass

_kernel = njit(cache=True, nogil=True, error_model="numpy")


def first_stretches(mass: Floats, sides: tuple[int, int, int]) -> tuple[Floats, Floats]:
    """The amounts and flows of enough to bound every potential: each terminal with the largest partner."""
    first, last, first_cut = sides
    sinks = np.r_[last:first_cut, len(mass) - 1]
    pairs = [(source, len(mass) - 1) for source in range(first, last)]
    pairs += [(first + int(mass[first:last].argmax()), sink) for sink in range(last, first_cut)]
    amounts = np.zeros((first + len(pairs) + 1, len(mass)))
    amounts[:first, :first] = np.diag(mass[:first])
    for row, pair in enumerate(pairs, first):
        amounts[row, pair] = mass[list(pair)].min()
    amounts[-1, :last] = mass[:last]
    amounts[-1, sinks] = mass[sinks] * min(mass[first:last].sum() / mass[sinks].sum(), 1.0)
    with_cuts = np.repeat(amounts[-1:], len(mass) - 1 - first_cut, axis=0)
    with_cuts[:, first_cut:-1] = np.diag(mass[first_cut:-1])
    amounts = np.vstack([amounts, with_cuts])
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
    sides: tuple[int, int, int],
    price: PackedPrice,
    direction: Floats,
    order: Ints,
    work: Floats,
) -> tuple[float, float]:
    """Load a line with the steepest mass first, and give the worst ratio on the way, and its flow.

    That stretch's amounts are left in ``work[0]``, and ``direction`` turns to its sum.
    """
    (first, last, first_cut), count = sides, len(mass)
    worst, amounts, slopes = work[0], work[1], work[2]
    for g in range(count):
        slopes[g] = rates[g, 0] * direction[0] + rates[g, 1] * direction[1] + rates[g, 2] * direction[2]
        amounts[g] = 0.0
    _sort(order, slopes, 0, first)
    _sort(order, slopes, first, last)
    _sort(order, slopes, last, first_cut + 1)

    path, source, sink = 0, first, last
    x = y = z = flow = best = best_flow = 0.0
    for _ in range(count):
        alone = slopes[order[path]] if path < first else -np.inf
        can_pair = source < last and sink <= first_cut
        paired = slopes[order[source]] + slopes[order[sink]] if can_pair else -np.inf
        pull, amount = 0.0, np.inf  # of the cuts that gain and have surplus left
        for cut in range(first_cut, count - 1):
            if slopes[cut] > 0 and mass[cut] > flow + _CRUMB:
                pull, amount = pull + slopes[cut], min(amount, mass[cut] - flow)
        if max(alone, paired) + pull <= 0:
            break
        if alone > paired:
            g, h = order[path], count - 1
            amount = min(amount, mass[g] - amounts[g])
            path += amounts[g] + amount >= mass[g] - _CRUMB
        else:
            g, h = order[source], order[sink]
            amount = min(amount, mass[g] - amounts[g], mass[h] - amounts[h])
            source += amounts[g] + amount >= mass[g] - _CRUMB
            sink += amounts[h] + amount >= mass[h] - _CRUMB
            amounts[h] += amount
        amounts[g] += amount
        x += amount * (rates[g, 0] + rates[h, 0])
        y += amount * (rates[g, 1] + rates[h, 1])
        z += amount * (rates[g, 2] + rates[h, 2])
        for cut in range(first_cut, count - 1):
            if slopes[cut] > 0 and mass[cut] > flow + _CRUMB:
                amounts[cut] += amount
                x, y, z = x + amount * rates[cut, 0], y + amount * rates[cut, 1], z + amount * rates[cut, 2]
        flow += amount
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
    sides: tuple[int, int, int],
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
    order, work, direction = np.arange(sides[2] + 1), np.empty((3, count)), np.empty(3)
    order[-1] = count - 1  # the largest sink is sorted with the others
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
