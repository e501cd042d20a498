"""A price from a catalogue: that of the cheapest set of parallel sizes that carries the flow."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.types import Floats
from ..require import require
from ..tolerances import DIGITS, FLOW_DIGITS


class Catalogue:
    """``sizes`` has the rows (capacity, price). It serves flows up to the ``total``."""

    def __init__(self, sizes: Floats, total: float) -> None:
        require(len(sizes) and (sizes > 0).all(), "the catalogue's capacities and prices must be positive")
        self._sizes, self._total = sizes, total
        self._limits, self._prices = _steps(sizes, total)

    def __call__(self, flow: ArrayLike) -> Floats:
        flow = np.asarray(flow, dtype=float)
        return np.where(flow > 0, self._prices[np.searchsorted(self._limits[:-1], flow)], 0.0)

    def confirm_above(self, flows: Floats, prices: Floats) -> None:
        """That the price is at least the rising line through these points. A step's far end decides."""
        wrong = self._limits[~(np.interp(self._limits, flows, prices) <= self._prices)]
        require(not len(wrong), f"the minorant exceeds the price at the flow {wrong.min(initial=np.inf):.9g}")

    def check_sizes(self, flow: Floats, counts: np.ndarray, names: list[str], claimed: Any) -> None:
        """Each edge has ``counts`` of each size, a cheapest set for its flow, and as claimed."""
        require(
            counts.shape == (len(flow), len(self._sizes))
            and (counts >= 0).all()
            and len(set(names)) == len(names) == len(self._sizes),
            "the certificate's sizes do not fit the network",
        )
        capacity, price = (counts @ self._sizes).T
        require((flow <= capacity * (1 + FLOW_DIGITS) ** 2).all(), "an edge's sizes do not carry its flow")
        require(np.allclose(price, self(flow), rtol=DIGITS, atol=0), "an edge's sizes are not the cheapest")
        labels = [
            " + ".join(name if n == 1 else f"{n} x {name}" for n, name in zip(row, names, strict=True) if n)
            for row in counts.tolist()
        ]
        require(claimed == labels, "the edges' sizes are not those of the certificate")


def _steps(sizes: Floats, total: float) -> tuple[Floats, Floats]:
    """The largest flow and the price of each step: the sets that no other beats in both.

    Each size is offered in lots of 1, 2, 4 and so on, of which any number of it is made up.
    """
    limits, prices = np.zeros(1), np.zeros(1)
    for capacity, price in sizes[np.argsort(sizes[:, 1] / sizes[:, 0])].tolist():
        while True:
            limits = np.minimum(np.append(limits, limits + capacity * (1 + FLOW_DIGITS)), total)
            prices = np.append(prices, prices + price)
            order = np.lexsort((-limits, prices))
            limits, prices = limits[order], prices[order]
            carries_more = np.diff(np.maximum.accumulate(limits), prepend=-1) > 0
            limits, prices = limits[carries_more], prices[carries_more]
            require(len(limits) <= 500_000, "the catalogue has too many steps up to the total flow")
            if capacity >= total:
                break
            capacity, price = 2 * capacity, 2 * price
    return limits[1:], prices[1:]
