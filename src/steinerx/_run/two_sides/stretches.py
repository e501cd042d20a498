"""The cones of the relaxation. Each is a *stretch*: the amount of each potential's mass that a line carries.

A stretch has as much of the sources as of the sinks, and asks  |sum_g amount_g grad phi_g| <= c(flow),  for
potentials phi per unit of mass. It also has as much of each cut's surplus as its flow allows, or none.
The cuts follow the lesser sinks. The largest sink comes last, and its potential is zero.
"""

import numpy as np
from numba import njit

from ..._base.types import Floats, Ints
from ..._model.price import PackedPrice, Price
from ..._model.price_kernel import price_at
from ..._solvers.cones import Cones
from ..._solvers.ipm.algebra import STATE
from ..._solvers.oracle import directions
from .programme import PlanProgramme

_CRUMB = 1e-12  # of the total mass
_DIRECTIONS = {2: 5, 3: 12}  # by dimension: from these and their opposites, each step's search starts

_kernel = njit(cache=True, nogil=True, error_model="numpy")


class Stretches:
    """The `LazyCones` of a `PlanProgramme`: its stretches, and then a cell for each linear constraint.

    Attributes:
        cell: of each cone.
    """

    def __init__(self, programme: PlanProgramme, cells: int, dim: int, price: Price) -> None:
        self._programme, self._cells, self._dim, self._price, self._turn = programme, cells, dim, price, 0
        self._key_weights = np.random.default_rng(0).uniform(1, 2, programme.count)
        count, linear = programme.count, len(programme.columns)
        self._groups = np.r_[np.arange(cells) * count, cells * count + np.arange(linear + 1)]
        first = _first_stretches(programme.mass, programme.sides)
        cell = np.r_[np.repeat(np.arange(cells), len(first)), cells + np.arange(linear)]
        amounts = np.vstack([np.tile(first, (cells, 1)), np.tile(np.eye(1, count), (linear, 1))])
        prices = np.r_[np.tile(price(self.flows(first)), cells), np.full(linear, programme.width)]
        self._hold(cell, amounts, prices, np.zeros((len(cell), STATE)))

    def flows(self, amounts: Floats) -> Floats:
        return amounts[:, : self._programme.sides[1]].sum(axis=1)

    def grow(self, p: Floats, floor: float, count: int) -> float:
        programme, cones, weights = self._programme, self.cones, self._key_weights
        rates = np.pad(p[: self._groups[self._cells]].reshape(self._cells, -1, 3), ((0, 0), (0, 1), (0, 0)))
        self._turn += 1
        half = directions(self._dim, _DIRECTIONS[self._dim], self._turn)
        found = np.zeros((self._cells, count, programme.count))
        known = cones.start, cones.shares @ weights, weights
        terminals = programme.mass, programme.sides, self._price.packed
        theta = _worst_stretches(rates, *terminals, np.vstack([half, -half]), known, floor, found)
        cell, slot = np.nonzero(found.any(axis=2))
        new = found[cell, slot]
        self._hold(
            np.append(self.cell, cell),
            np.vstack([cones.shares, new]),
            np.append(cones.price, self._price(self.flows(new))),
            np.pad(self.rows, ((0, len(new)), (0, 0))),
        )
        return theta or 1.0

    def _hold(self, cell: Ints, amounts: Floats, prices: Floats, rows: Floats) -> None:
        """Keep these cones, sorted by their cells."""
        order = np.argsort(cell, kind="stable")
        self.cell, self.rows = cell[order], rows.take(order, axis=0)
        start = np.searchsorted(self.cell, np.arange(len(self._groups)))
        self.cones = Cones(self._groups, start, amounts.take(order, axis=0), prices[order])


def _first_stretches(mass: Floats, sides: tuple[int, int, int]) -> Floats:
    """The amounts of enough to bound every potential: each terminal with the largest partner."""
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
    return np.vstack([amounts, with_cuts])[:, :-1]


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
) -> float:
    """Load a line with the steepest mass first, and give the worst ratio on the way.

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
    x = y = z = flow = best = 0.0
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
            best = score
            direction[0], direction[1], direction[2] = x, y, z
            for k in range(count):
                worst[k] = amounts[k]
    return np.sqrt(best)


@_kernel
def _worst_stretches(
    rates: Floats,
    mass: Floats,
    sides: tuple[int, int, int],
    price: PackedPrice,
    starts: Floats,
    known: tuple[Ints, Floats, Floats],
    floor: float,
    found: Floats,
) -> float:
    """Search each cell from those directions, and return the worst ratio met. The checker finds the true one.

    ``found[c]`` gets the amounts of the cell's worst new stretches above ``floor``. ``known`` has
    where each cell's stretches start, their keys, and the weights by which amounts make a key.
    """
    (start, keys, weights), count = known, len(mass)
    order, work, direction = np.arange(sides[2] + 1), np.empty((3, count)), np.empty(3)
    order[-1] = count - 1  # the largest sink is sorted with the others
    scores, fresh_keys, theta = np.empty(found.shape[1]), np.empty(found.shape[1]), 0.0
    for c in range(len(rates)):
        scores[:], fresh_keys[:] = floor, 0.0
        for first_direction in starts:
            direction[:], before = first_direction, 0.0
            for _ in range(3):  # each turn towards the sum can only raise the ratio
                ratio = _steepest(rates[c], mass, sides, price, direction, order, work)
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
                    found[c, slot] = work[0, :-1]
    return theta
