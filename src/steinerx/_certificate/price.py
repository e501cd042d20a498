"""The checker's own copy of the price.

Costs, and the moves of terminals, are charged at the true price: `price_of`. Every bound is proven for a
concave price that nowhere exceeds it, a *minorant*: `minorant_of`. A power law is its own.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._base.types import Floats
from .evidence import Evidence, coupling_of, net_supply, require, site_room
from .price_catalogue import Catalogue
from .price_expression import Expression

_ROUNDING = 1e-13  # the share by which a minorant may exceed the price. Every bound gives up ten times that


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


@dataclass(frozen=True, eq=False)
class BrokenLine:
    """Through the points (``flows``, ``prices``), and level beyond. The first, at 0, is the charge."""

    flows: Floats
    prices: Floats

    def __call__(self, flow: ArrayLike) -> Floats:
        return np.where(np.asarray(flow) > 0, np.interp(np.asarray(flow), self.flows, self.prices), 0.0)

    @property
    def is_constant(self) -> bool:
        return bool(self.prices[0] == self.prices[-1])

    @property
    def charge(self) -> float:
        return float(self.prices[0])

    def share_kept(self, share: float) -> float:
        return share + (1 - share) * self.charge / float(self.prices[-1])


def price_of(evidence: Evidence) -> Price:
    """Any but a power law is stated only up to the total flow, and is level beyond it."""
    return (
        _power_law(evidence) if "alpha" in evidence else _stated(*_statement(evidence, _total_flow(evidence)))
    )


def minorant_of(evidence: Evidence) -> Minorant:
    """A certificate has only one: the least bound over the couplings' vertices needs one price for all."""
    return _power_law(evidence) if "alpha" in evidence else confirm_minorant(evidence, _total_flow(evidence))


def confirm_minorant(evidence: Evidence, total: float) -> BrokenLine:
    """The minorant, once it is known to be concave, rising, and below the price up to the total."""
    return _confirmed(_table(evidence, "minorant"), *_statement(evidence, total))


def check_price(claims: dict[str, Any], evidence: Evidence) -> None:
    """The result names the certificate's price, and its edges have the sizes that this asks for."""
    price, sizes = price_of(evidence), claims["network"].get("sizes")
    if isinstance(price, PowerLaw):
        require(claims["alpha"] == price.alpha, "alpha is not that of the certificate")
        require(claims.get("price") is None, "the price is not that of the certificate")
    else:
        require(claims["alpha"] is None, "alpha is not that of the certificate")
        require(claims["price"] == str(evidence["price"]), "the price is not that of the certificate")
        minorant_of(evidence)
        flow = np.array(claims["network"]["flow"], dtype=float)
        require(
            (flow <= _total_flow(evidence) * (1 + 1e-11)).all(), "an edge carries more than the total flow"
        )
        if isinstance(price, Catalogue):
            return price.check_sizes(flow, evidence["size_counts"], evidence["size_names"].tolist(), sizes)
    require(sizes is None, "the edges have sizes, but the certificate has no catalogue")


def _power_law(evidence: Evidence) -> PowerLaw:
    require(not evidence.keys() & {"price", "catalogue", "minorant"}, "the certificate has two prices")
    require(0 <= evidence["alpha"] <= 1, "the certificate has an alpha outside [0, 1]")
    return PowerLaw(float(evidence["alpha"]))


def _total_flow(evidence: Evidence) -> float:
    """No edge need carry more. Without any flow, the price is examined up to 1."""
    for pairs in ("pair_mass", "pair_masses"):
        if pairs in evidence:
            return float(evidence[pairs].sum()) or 1.0
    supply = evidence["supply"]
    return float(max(supply[supply > 0].sum(), -supply[supply < 0].sum())) or 1.0


def _table(evidence: Evidence, name: str) -> bytes:
    """An array of two columns, in a form that can be remembered."""
    values = evidence[name]
    require(
        values.dtype.kind == "f" and values.shape[1:] == (2,) and np.isfinite(values).all(),
        f"the certificate's {name} must hold pairs of finite numbers",
    )
    return values.astype(float).tobytes()


def _statement(evidence: Evidence, total: float) -> tuple[str | bytes, float]:
    """The text of an expression or the table of a catalogue, and the total flow."""
    text = evidence["price"]
    require(text.dtype.kind == "U" and not text.ndim, "the certificate's price must be text")
    require(0 < total < np.inf, "the total flow is out of range")
    return _table(evidence, "catalogue") if "catalogue" in evidence else str(text), total


@lru_cache(maxsize=4)
def _stated(statement: str | bytes, total: float) -> Expression | Catalogue:
    if isinstance(statement, str):
        return Expression(statement, total)
    return Catalogue(np.frombuffer(statement).reshape(-1, 2), total)


@lru_cache(maxsize=4)
def _confirmed(points: bytes, statement: str | bytes, total: float) -> BrokenLine:
    line = BrokenLine(*np.frombuffer(points).reshape(-1, 2).T.copy())
    require(
        len(line.flows) > 1 and line.flows[0] == 0 and (np.diff(line.flows) > 0).all(),
        "the minorant's flows do not rise from 0",
    )
    with np.errstate(all="ignore"):
        rates = np.diff(line.prices) / np.diff(line.flows)
        require(line.prices[0] >= 0 and line.prices[-1] > 0, "the minorant is not positive")
        require((rates >= 0).all() and np.isfinite(rates).all(), "the minorant falls")
        require((np.diff(rates) <= 0).all(), "the minorant is not concave")
        flows = np.append(line.flows[line.flows < total], total)
        prices = np.interp(flows, line.flows, line.prices) * (1 - _ROUNDING)
        _stated(statement, total).confirm_above(flows, prices)
    return line


def site_prices(evidence: Evidence) -> Floats:
    """For each row that names a site, the price per unit length of moving it with all its traffic."""
    if "pair_mass" in evidence:
        traffic = np.zeros((2, len(evidence["supply"])))
        for ends, mass in coupling_of(evidence, "pair_").items():
            traffic[(0, 1), ends] += mass
    else:
        traffic = np.stack([np.abs(net_supply(evidence)), site_room(evidence)])
    return price_of(evidence)(traffic).sum(axis=0)
