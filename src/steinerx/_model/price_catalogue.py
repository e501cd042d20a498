"""A price from a catalogue of sizes, of which an edge may take several in parallel."""

import heapq
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property
from math import sumprod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import InputError
from .._base.types import Floats, Ints
from .._certificate import values as stated
from .._certificate.evidence import Evidence, write
from .price import PackedPrice, Price, check_magnitude
from .price_fit import fit_below
from .price_line import ConcaveLine

_FIT = 1 + 1e-12  # a flow fits a capacity that it exceeds only by rounding, as 0.1 + 0.2 does 0.3
_SAME_PRICE = 1 + 1e-14
_MOST_STEPS = 50_000


class _Steps(NamedTuple):
    """The sets of sizes that no other beats in both capacity and price, from the empty one up."""

    limits: Floats
    prices: Floats
    counts: Ints  # (steps, sizes)


@dataclass(frozen=True, eq=False)
class Catalogue(Price):
    """Each size has a name of its own. ``least`` and ``total`` are the smallest mass and the largest flow."""

    source: str
    capacities: Floats
    prices: Floats
    names: tuple[str, ...]
    remarks: tuple[str, ...] = ()
    capacity_unit: str | None = None  # as the titles name them
    per_metres: float | None = None
    least: float = 1.0
    total: float = 1.0

    @property
    def given(self) -> str:
        return self.source

    @property
    def notes(self) -> tuple[str, ...]:
        return self.remarks

    def __call__(self, flow: ArrayLike) -> Floats:
        return self._steps.prices[self._step_of(flow)]

    def between(self, least: float, total: float) -> Price:
        price = replace(self, least=least, total=total)
        check_magnitude("the catalogue's price", total, float(price(total)))
        return price

    @property
    def is_constant(self) -> bool:
        return len(self._steps.limits) == 2

    @property
    def is_linear(self) -> bool:
        return False

    @property
    def is_concave(self) -> bool:
        return self.is_constant

    @cached_property
    def packed(self) -> PackedPrice:
        limits, prices = self._steps.limits[1:], self._steps.prices[1:]
        return PackedPrice(0.0, np.column_stack([limits, prices, np.zeros(len(limits))]))

    @cached_property
    def minorant(self) -> Price:
        return self.concave_below(np.zeros(0), np.zeros(0))

    def concave_below(self, flows: Floats, lengths: Floats) -> Price:
        if self.is_constant:
            return ConcaveLine(np.array([0.0, self.total]), np.full(2, self._steps.prices[1]))
        bends = np.minimum(self._steps.limits[1:], self.total)
        return fit_below(self, flows, lengths, bends=bends, charge=self._steps.prices[1], least=self.least)

    def evidence(self) -> Evidence:
        table = np.column_stack([self.capacities, self.prices])
        return write(stated.Pricing(text=self.source, catalogue=table, size_names=np.array(self.names)))

    def sizes(self, flow: Floats) -> tuple[str, ...]:
        return tuple(
            " + ".join(
                name if n == 1 else f"{n} x {name}" for n, name in zip(row, self.names, strict=True) if n
            )
            for row in self._steps.counts[self._step_of(flow)].tolist()
        )

    def size_evidence(self, flow: Floats) -> Evidence:
        return write(stated.Sizes(counts=self._steps.counts[self._step_of(flow)]))

    def _step_of(self, flow: ArrayLike) -> Ints:
        return np.searchsorted(self._steps.limits[:-1], np.asarray(flow, dtype=float))

    @cached_property
    def _steps(self) -> _Steps:
        """Each size offers itself on top of the cheapest step with which it carries more than the last."""
        capacities, prices = (self.capacities * _FIT).tolist(), self.prices.tolist()
        limits, costs, counts = [0.0], [0.0], [[0] * len(prices)]
        offers = sorted((price, size, 0) for size, price in enumerate(prices))

        def merit(offer: tuple[float, int, int]) -> tuple[float, int, float]:
            """Among offers of one price: all that is needed, or else the most; then the fewest lines."""
            limit = limits[offer[2]] + capacities[offer[1]]
            return float(f"{min(limit, self.total):.13e}"), -sum(counts[offer[2]]), limit

        while limits[-1] < self.total:
            if len(limits) > _MOST_STEPS:
                raise InputError(
                    f"the total flow of {self.total:.6g} takes over {_MOST_STEPS:,} different sets of the "
                    f"catalogue's sizes, the largest of which carries {self.capacities.max():.6g}; "
                    "give capacities and masses in the same unit"
                )
            tied = [heapq.heappop(offers)]
            while offers and offers[0][0] <= tied[0][0] * _SAME_PRICE:
                tied.append(heapq.heappop(offers))
            _, size, base = max(tied, key=merit)
            chosen = counts[base].copy()
            chosen[size] += 1
            if (limit := sumprod(chosen, capacities)) > limits[-1]:  # a running sum would drift
                limits.append(limit)
                costs.append(sumprod(chosen, prices))
                counts.append(chosen)
            for _, size, base in tied:
                useful = bisect_left(limits, limits[-1] * _SAME_PRICE - capacities[size])
                base = min(max(useful, base + 1), len(limits) - 1)
                heapq.heappush(offers, (costs[base] + prices[size], size, base))
        return _Steps(np.array(limits), np.array(costs), np.array(counts))
