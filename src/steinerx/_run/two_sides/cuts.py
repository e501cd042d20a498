"""Finding the cuts that deserve a potential. Any choice gives a valid bound.

A relaxation may let a small surplus pass from one cluster to the next as a small share of a large flow, at
that flow's low rate. In a network the stretches that leave a cut carry its surplus even if each counts for
no more than that surplus. A cut is worth a potential where a solution falls short of this.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ..._base.types import Bools, Floats, Ints
from ..._model.price import Price

_LEVELS = np.geomspace(1e-3, 1, 64)  # surpluses, as shares of all the mass, at which crossings are tabulated
_STARTS = 60  # of the local search
_PARTITIONS = 8  # a surplus may cross in full midway between two clusters, and fall short nearer to one
_LEAST_SHORTFALL = 0.03  # of a surplus


@dataclass(frozen=True, eq=False)
class Traffic:
    """Stretch i has the flow ``flows[i]``, and takes ``outflows[i]`` of it from its cell's ``corners``."""

    points: Floats
    corners: Ints
    outflows: Floats
    flows: Floats


def wanted_cuts(traffic: Traffic, places: Floats, signed: Floats, price: Price) -> Bools:
    """The best first, for terminals at these places and with these masses, which are negative at a sink."""
    random, away = np.random.default_rng(0), cdist(traffic.points, places)
    found, worth = [], []
    for k in range(_PARTITIONS):
        weights = np.exp(random.uniform(-1, 1, len(places)) * (k > 0))
        crossings = _Crossings(traffic, (away * weights).argmin(axis=1), places, signed, price)
        found.append(crossings.local_optima(random))
        worth.append(crossings.worth(found[-1]))
    order = np.argsort(-np.concatenate(worth), kind="stable")[: sum((each > 0).sum() for each in worth)]
    cuts = np.vstack(found)[order] & (signed != 0)
    return cuts[np.sort(np.unique(cuts, axis=0, return_index=True)[1])]


class _Crossings:
    """How much the stretches carry between each two terminals' regions. ``owners`` has each vertex's."""

    def __init__(self, traffic: Traffic, owners: Ints, places: Floats, signed: Floats, price: Price) -> None:
        self._signed, self._price = signed, price
        owners = owners[traffic.corners]
        crosses = np.ptp(owners, axis=1) > 0
        owners, outflows, flows = owners[crosses], traffic.outflows[crosses], traffic.flows[crosses]
        leaving, arriving = np.maximum(outflows, 0), np.maximum(-outflows, 0)
        shares = leaving[:, :, None] * arriving[:, None] / (leaving.sum(axis=1) + 1e-300)[:, None, None]
        keys, pair = np.unique(owners[:, :, None] * len(places) + owners[:, None], return_inverse=True)
        self._tail, self._head = np.divmod(keys, len(places))
        self._lengths = np.linalg.norm(places[self._tail] - places[self._head], axis=1)

        # At each level a lighter stretch counts with its flow, and a heavier one with the level.
        size = (len(_LEVELS) + 1, len(keys))
        bins = np.searchsorted(_LEVELS, flows)[:, None, None] * len(keys) + pair.reshape(shares.shape)
        count, flow = (
            np.bincount(bins.ravel(), amounts.ravel(), np.prod(size)).reshape(size).cumsum(axis=0)
            for amounts in (shares, shares * flows[:, None, None])
        )
        self._carried = flow[:-1] + _LEVELS[:, None] * (count[-1] - count[:-1])

    def worth(self, cuts: Bools) -> Floats:
        """A guess at what each cut would add: the price of its shortfall, over the way that it has to go."""
        surplus = np.maximum(cuts @ self._signed, _LEVELS[0])
        place = np.interp(surplus, _LEVELS, np.arange(len(_LEVELS)))
        below = np.minimum(place.astype(int), len(_LEVELS) - 2)
        share = (place - below)[:, None]
        carried = (1 - share) * self._carried[below] + share * self._carried[below + 1]
        carried *= cuts[:, self._tail] & ~cuts[:, self._head]
        total = carried.sum(axis=1)
        way = carried @ self._lengths / (total + 1e-300)
        worth = (1 - _LEAST_SHORTFALL - total / surplus) * self._price(surplus) * way
        return np.where(is_mixed(cuts, self._signed) & (surplus > _LEVELS[0]), worth, -np.inf)

    def local_optima(self, random: np.random.Generator) -> Bools:
        """Of `worth`, where one terminal at a time may change sides."""
        count, cuts = len(self._signed), self._regions(random)
        flips = np.vstack([np.zeros(count, dtype=bool), np.eye(count, dtype=bool)])
        for _ in range(count):
            near = cuts[:, None] ^ flips
            best = self.worth(near.reshape(-1, count)).reshape(near.shape[:2]).argmax(axis=1)
            cuts = np.unique(near[np.arange(len(cuts)), best], axis=0)
            if not best.any():
                break
        return cuts

    def _regions(self, random: np.random.Generator) -> Bools:
        """Sets of neighbouring terminals at random, and their complements."""
        count = len(self._signed)
        regions = np.eye(count, dtype=bool)[np.arange(_STARTS) % count]
        sizes = random.integers(1, count, _STARTS)
        for size in range(1, count if len(self._tail) else 0):
            is_border = regions[:, self._tail] & ~regions[:, self._head]
            step = (is_border * random.random(is_border.shape) / (self._lengths + 1e-30)).argmax(axis=1)
            grows = np.flatnonzero((size < sizes) & is_border.any(axis=1))
            regions[grows, self._head[step[grows]]] = True
        return np.vstack([regions, ~regions])


def is_mixed(cuts: Bools, signed: Floats) -> Bools:
    """Without a sink inside and a source outside, the terminals' own potentials do a cut's work."""
    return (cuts & (signed < 0)).any(axis=1) & (~cuts & (signed > 0)).any(axis=1)
