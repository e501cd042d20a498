"""What a flow costs for each unit of length."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.types import Floats


class PackedPrice(NamedTuple):
    """A price as kernels take it: see `price_at`.

    Attributes:
        exponent: the price is flow^exponent if there are no pieces.
        pieces: rows (limit, charge, rate) by rising limit. A flow costs charge + rate x flow in the first
            row whose limit it does not exceed, or else in the last.
    """

    exponent: float
    pieces: Floats


class Price(ABC):
    """A function of the flow that never falls, and by which sharing a line never costs extra.

    ``alpha`` is the exponent of a power law, and None for any other price.
    """

    alpha: float | None

    @abstractmethod
    def __call__(self, flow: ArrayLike) -> Floats:
        """The price of each flow. No flow costs nothing."""

    @property
    @abstractmethod
    def is_constant(self) -> bool:
        """Whether every flow costs the same, as in a Steiner tree."""

    @property
    @abstractmethod
    def is_linear(self) -> bool:
        """Whether the price is in proportion to the flow, as in optimal transport."""

    @property
    @abstractmethod
    def packed(self) -> PackedPrice:
        """The form for kernels."""

    @abstractmethod
    def normalised(self, total: float) -> "Price":
        """The price in the units in which the flow ``total`` is 1 and costs 1."""

    @abstractmethod
    def concave_below(self, flows: Floats, lengths: Floats) -> "Price":
        """A concave price that nowhere exceeds this one, and is near it for links of these flows and lengths.

        Only a concave price can be proven with.
        """

    @abstractmethod
    def evidence(self) -> dict[str, NDArray[Any]]:
        """The arrays that state this price in a certificate."""

    def exponent_between(self, low: float, high: float) -> float:
        """The alpha of the power law that rises as much between two flows. It only steers heuristics."""
        high = max(high, 2 * low)
        return float(np.clip(np.log(self(high) / self(low)) / np.log(high / low), 0, 1))


@dataclass(frozen=True)
class PowerLaw(Price):
    """flow^alpha."""

    alpha: float

    def __call__(self, flow: ArrayLike) -> Floats:
        flow = np.asarray(flow, dtype=float)
        return np.where(flow > 0, flow**self.alpha, 0.0)

    @property
    def is_constant(self) -> bool:
        return self.alpha == 0

    @property
    def is_linear(self) -> bool:
        return self.alpha == 1

    @cached_property
    def packed(self) -> PackedPrice:
        return PackedPrice(float(self.alpha), np.zeros((0, 3)))

    def normalised(self, total: float) -> Price:
        return self

    def concave_below(self, flows: Floats, lengths: Floats) -> Price:
        return self

    def evidence(self) -> dict[str, NDArray[Any]]:
        return {"alpha": np.array(float(self.alpha))}

    def exponent_between(self, low: float, high: float) -> float:
        return self.alpha
