"""What a flow costs for each unit of length."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import InputError
from .._base.types import Floats
from .._certificate import values as stated
from .._certificate.evidence import Evidence, write

_DEAREST = 1e100  # and its inverse the cheapest price of the total flow, so that squares stay in range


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

    The defaults are those of a price that is concave as it stands.
    """

    @abstractmethod
    def __call__(self, flow: ArrayLike) -> Floats:
        """The price of each flow. No flow costs nothing."""

    @property
    def alpha(self) -> float | None:
        """The exponent of a power law, and None for any other price."""
        return None

    @property
    def given(self) -> str | None:
        """What the user gave as the price."""
        return None

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know of how it was read."""
        return ()

    @property
    @abstractmethod
    def is_constant(self) -> bool:
        """Whether every flow costs the same, as in a Steiner tree."""

    @property
    @abstractmethod
    def is_linear(self) -> bool:
        """Whether the price is in proportion to the flow, as in optimal transport."""

    @property
    def is_concave(self) -> bool:
        """Whether its `minorant` is the price itself, to a millionth."""
        return True

    @property
    @abstractmethod
    def packed(self) -> PackedPrice:
        """The form for kernels."""

    @abstractmethod
    def evidence(self) -> Evidence:
        """The arrays that state this price in a certificate."""

    def between(self, least: float, total: float) -> "Price":
        """The price for a problem with that least mass and that total flow.

        Raises:
            InputError: it is no valid price for flows up to the total.
        """
        return self

    @property
    def minorant(self) -> "Price":
        """A concave price that nowhere exceeds this one. Only such a price can be proven with."""
        return self

    def concave_below(self, flows: Floats, lengths: Floats) -> "Price":
        """A minorant that is near this price for links of these flows and lengths.

        ``lengths`` may have a row for each of several networks, of which the cheapest counts.
        """
        return self.minorant

    def normalised(self, total: float) -> "Price":
        """The minorant in the units in which the flow ``total`` is 1 and costs 1."""
        return self.minorant.normalised(total)

    def sizes(self, flow: Floats) -> tuple[str, ...] | None:
        """With a catalogue, what edges of these flows are built of."""
        return None

    def size_evidence(self, flow: Floats) -> Evidence:
        """The same, as arrays of a certificate."""
        return {}

    def is_mostly_fixed(self, flows: Floats, lengths: Floats) -> bool:
        """Whether links of these flows and lengths cost little more than a fixed charge."""
        return self.is_constant

    def exponent_between(self, low: float, high: float) -> float:
        """The alpha of the power law that rises as much between two flows. It only steers heuristics."""
        high = max(high, 2 * low)
        return float(np.clip(np.log(self(high) / self(low)) / np.log(high / low), 0, 1))


@dataclass(frozen=True)
class PowerLaw(Price):
    """flow^alpha."""

    exponent: float

    @property
    def alpha(self) -> float:
        return self.exponent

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

    def evidence(self) -> Evidence:
        return write(stated.Pricing(alpha=float(self.alpha)))

    def exponent_between(self, low: float, high: float) -> float:
        return self.alpha


def check_magnitude(subject: str, total: float, price: float) -> None:
    """Refuse a ``price`` of the total flow that leaves nothing to compute with."""
    if price <= 0:
        raise InputError(
            f"{subject} is 0 even at q = {total:.6g}, so every network is free; make it positive"
        )
    if not 1 / _DEAREST < price < _DEAREST:
        raise InputError(
            f"{subject} is {price:.3g} at q = {total:.6g}; give it in a unit that is nearer to 1"
        )
