"""The checker's own copy of the price.

Costs, and the moves of terminals, are charged at the true price: `price_of`. Every bound is proven for a
concave price that nowhere exceeds it, a *minorant*: `minorant_of`. A power law is its own.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._base.types import Floats
from .evidence import Evidence, coupling_of, net_supply, require


class Price(Protocol):
    def __call__(self, flow: ArrayLike) -> Floats:
        """The price of each flow. No flow costs nothing."""


class Minorant(Price, Protocol):
    """A concave price that never falls."""

    @property
    def is_constant(self) -> bool:
        """Whether every flow costs the same, which need not be 1."""

    @property
    def charge(self) -> float:
        """What even the smallest flow costs."""

    def share_kept(self, share: float) -> float:
        """At least this much of any price is left when its flow shrinks to that share, of at most 1."""


@dataclass(frozen=True)
class PowerLaw:
    """flow^alpha."""

    alpha: float

    def __call__(self, flow: ArrayLike) -> Floats:
        flow = np.asarray(flow, dtype=float)
        return np.where(flow > 0, flow**self.alpha, 0.0)

    @property
    def is_constant(self) -> bool:
        return self.alpha == 0

    @property
    def charge(self) -> float:
        return float(self.is_constant)

    def share_kept(self, share: float) -> float:
        return float(share**self.alpha)


def price_of(evidence: Evidence) -> Price:
    return PowerLaw(float(evidence["alpha"]))


def minorant_of(evidence: Evidence, name: str = "") -> Minorant:
    """That of the witness whose arrays start with ``name``, or else the evidence's own."""
    return PowerLaw(float(evidence["alpha"]))


def under_each_minorant(
    evidence: Evidence, names: list[str], values: list[float]
) -> list[tuple[Evidence, list[float]]]:
    """The evidence with each minorant as its own, and what the witnesses' values then prove.

    Bounds may be combined, say over the vertices of the couplings, only if they are for one concave price.
    """
    return [(evidence, values)]


def check_price(claims: dict[str, Any], evidence: Evidence) -> None:
    """The result names the price that the certificate is about."""
    require(0 <= claims["alpha"] == evidence["alpha"] <= 1, "alpha is not that of the certificate")


def site_prices(evidence: Evidence) -> Floats:
    """For each row that names a site, the price per unit length of moving it with all its traffic."""
    if "pair_mass" in evidence:
        traffic = np.zeros((2, len(evidence["supply"])))
        for ends, mass in coupling_of(evidence, "pair_").items():
            traffic[(0, 1), ends] += mass
    else:
        traffic = np.abs(net_supply(evidence))[None]
    return price_of(evidence)(traffic).sum(axis=0)
