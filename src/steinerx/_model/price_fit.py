"""A concave price below one that is not. There is no greatest, so it is fitted to good networks."""

from collections.abc import Callable

import numpy as np

from .._base.highs import run, silent_highs
from .._base.types import Floats, Stop, never
from .._base.values import percent
from .price import Price
from .price_line import ConcaveLine

_MOST_CORNERS = 100  # from the networks' flows, and as many again from the price's own corners
_SPREAD_CORNERS = 24  # evenly in the logarithm
# The weight of all other flows. It lifts the line where the known networks do not care, against their rivals.
_OTHER_FLOWS = 1e-3
_EXCESS = 1e-7  # the share by which the programme's line may exceed the price, before it is scaled down
_MOST_SEARCHES = 5


def fit_below(
    price: Price, flows: Floats, lengths: Floats, *, bends: Floats, charge: float, least: float
) -> ConcaveLine:
    """The concave line under the price at which the cheapest of some networks costs most.

    ``lengths`` has a row for each network and a column for each of the ``flows``. ``bends`` are the flows
    at which the price bends or steps up, the last being the total. Every flow costs the ``charge``, and
    ``least`` is the smallest mass.

    The line is a charge and a sum of ramps min(q / corner, 1) with weights >= 0: a linear programme.
    """
    total = bends[-1]
    spread = np.geomspace(min(least, total), total, _SPREAD_CORNERS)
    corners = np.concatenate([spread, _some(flows[flows > 0]), _some(bends[bends >= least])])
    corners = np.unique(np.minimum(corners, total))
    corners = corners[np.append(np.diff(corners) > 1e-9 * corners[1:], True)]
    heights = np.append(charge, price(corners))  # so that no weight is much above 1

    def ramps(flow: Floats) -> Floats:
        return np.column_stack([flow > 0, np.minimum(flow[:, None] / corners, 1)]) * heights

    checked = np.union1d(bends[bends > 0], corners)  # between two of these, price and line are straight
    ceiling, piece = price(checked), np.searchsorted(corners, checked)
    others = (ramps(spread) / price(spread)[:, None]).mean(axis=0)
    costs = np.atleast_2d(lengths) @ ramps(flows)
    programme = _Programme(others, costs[costs.any(axis=1)])
    new = np.searchsorted(checked, np.append(checked[0], corners))
    waiting = np.ones(len(checked), dtype=bool)
    while len(new):
        waiting[new] = False
        weights = programme.solve_with(ramps(checked[new]) / ceiling[new, None])
        prices = np.append(min(weights[0], 1) * charge, ramps(corners) @ weights)
        ratio = np.interp(checked, np.append(0, corners), prices) / ceiling
        over = np.flatnonzero(waiting & (ratio > 1 + _EXCESS))
        over = over[np.argsort(-ratio[over])]
        new = over[np.unique(piece[over], return_index=True)[1]]  # the worst of each piece
    return ConcaveLine.above(np.append(0, corners), prices / max(ratio.max(), 1))


def _some(flows: Floats) -> Floats:
    flows = np.unique(flows)
    return flows[np.linspace(0, len(flows) - 1, min(len(flows), _MOST_CORNERS)).round().astype(int)]


class _Programme:
    """Maximise t + `_OTHER_FLOWS` others . w, with t <= costs . w for each network, w >= 0 and w[0] <= 1."""

    def __init__(self, others: Floats, costs: Floats) -> None:
        self._highs, count = silent_highs(), len(others) + 1
        gains = np.append(others * _OTHER_FLOWS, 1.0) if len(costs) else np.append(others, 0.0)
        self._highs.addVars(count, np.zeros(count), np.append(1.0, np.full(count - 1, np.inf)))
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), -gains)
        for row in costs:
            self._add(np.append(-row / costs.max(), 1.0), 0.0)

    def solve_with(self, shares: Floats) -> Floats:
        """The weights, with the further constraints shares . w <= 1."""
        for row in shares:
            self._add(row, 1.0)
        run(self._highs, never)
        weights = np.array(self._highs.getSolution().col_value[:-1])
        return np.where(weights > 1e-12, weights, 0.0)

    def _add(self, row: Floats, limit: float) -> None:
        self._highs.addRow(-np.inf, limit, len(row), np.arange(len(row), dtype=np.int32), row)


def steps_note(cost: float, concave_cost: float) -> str:
    """For the best networks that are known at the true price and at its minorant."""
    return (
        f"the steps in the price alone cause a gap of {percent(max(1 - concave_cost / cost, 0))}: "
        f"the bound is proven for a concave price below them, at which a network costs {concave_cost:.7g}"
    )


def fit_to_rivals[Network](
    price: Price,
    *,
    search: Callable[[Price, Network | None], Network],
    load: Callable[[Network], tuple[Floats, Floats]],
    accuracy: float,
    stop: Stop,
) -> tuple[Price, Network]:
    """A minorant at which even the best network costs much, and the best network found at it.

    A line that is fitted to one network may leave another cheap. So ``search`` looks for the best network
    at each line, from a known one, and the next line is fitted to all. ``load`` gives flows and lengths.
    """

    def cheapest(minorant: Price) -> tuple[float, int]:
        return min((float(minorant(flows) @ lengths), k) for k, (flows, lengths) in enumerate(loads))

    minorants = [price.minorant]
    networks = [search(minorants[0], None)]
    loads = [load(networks[0])]
    while len(networks) < _MOST_SEARCHES and not stop():
        flows, lengths = map(np.concatenate, zip(*loads, strict=True))
        owner = np.repeat(np.arange(len(loads)), [len(flows) for flows, _ in loads])
        minorant = price.concave_below(flows, lengths * (owner == np.arange(len(loads))[:, None]))
        hoped, start = cheapest(minorant)
        if hoped <= max(map(cheapest, minorants))[0] * (1 + accuracy):
            break
        minorants.append(minorant)
        networks.append(search(minorant, networks[start]))
        loads.append(load(networks[-1]))
    minorant = max(minorants, key=cheapest)
    return minorant, networks[cheapest(minorant)[1]]
