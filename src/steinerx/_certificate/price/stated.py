"""The price that a certificate states, and its minorant."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..._base.types import Floats
from ..require import given, require
from ..tolerances import BOUND_MARGIN, FLOW_DIGITS
from ..values import GraphCertificate, Pricing, Problem, Sizes
from .catalogue import Catalogue
from .concave import BrokenLine, Minorant, PowerLaw, Price
from .expression import Expression


def price_of(problem: Problem | GraphCertificate) -> Price:
    """Any but a power law is stated only up to the total flow, and is level beyond it."""
    if problem.price.alpha is not None:
        return _power_law(problem.price)
    return _stated(*_statement(problem.price, problem.total_flow))


def minorant_of(problem: Problem | GraphCertificate) -> Minorant:
    """A certificate has only one: the least bound over the couplings' vertices needs one price for all."""
    if problem.price.alpha is not None:
        return _power_law(problem.price)
    return confirm_minorant(problem.price, problem.total_flow)


def confirm_minorant(price: Pricing, total: float) -> BrokenLine:
    """The minorant, once it is known to be concave, rising, and below the price up to the total."""
    return _confirmed(_table(price.minorant, "minorant"), *_statement(price, total))


def site_prices(problem: Problem) -> Floats:
    """For each row that names a site, the price per unit length of moving it with all its traffic."""
    if problem.pairs:
        traffic = np.zeros((2, len(problem.supply)))
        for ends, mass in problem.coupling(problem.pairs).items():
            traffic[(0, 1), ends] += mass
    else:
        traffic = np.stack([np.abs(problem.net_supply), problem.room])
    return price_of(problem)(traffic).sum(axis=0)


def check_price(claims: dict[str, Any], problem: Problem | GraphCertificate, sizes: Sizes | None) -> None:
    """The result names the certificate's price, and its edges have the sizes that this asks for."""
    price, claimed = price_of(problem), claims["network"].get("sizes")
    if isinstance(price, PowerLaw):
        require(claims["alpha"] == price.alpha, "alpha is not that of the certificate")
        require(claims.get("price") is None, "the price is not that of the certificate")
    else:
        require(claims["alpha"] is None, "alpha is not that of the certificate")
        require(claims["price"] == problem.price.text, "the price is not that of the certificate")
        minorant_of(problem)
        flow = np.array(claims["network"]["flow"], dtype=float)
        is_within = flow <= problem.total_flow * (1 + 10 * FLOW_DIGITS)
        require(is_within.all(), "an edge carries more than the total flow")
        if isinstance(price, Catalogue):
            names = given(problem.price.size_names, "names of sizes").tolist()
            return price.check_sizes(flow, given(sizes, "sizes").counts, names, claimed)
    require(claimed is None, "the edges have sizes, but the certificate has no catalogue")


def _power_law(price: Pricing) -> PowerLaw:
    others, alpha = (price.text, price.catalogue, price.minorant), given(price.alpha, "alpha")
    require(all(other is None for other in others), "the certificate has two prices")
    require(0 <= alpha <= 1, "the certificate has an alpha outside [0, 1]")
    return PowerLaw(float(alpha))


def _table(values: Floats | None, name: str) -> bytes:
    """An array of two columns, in a form that can be remembered."""
    values = given(values, name)
    require(values.shape[1] == 2, f"the certificate's {name} must hold pairs of finite numbers")
    return values.tobytes()


def _statement(price: Pricing, total: float) -> tuple[str | bytes, float]:
    """The text of an expression or the table of a catalogue, and the total flow."""
    text = str(given(price.text, "price"))
    require(0 < total < np.inf, "the total flow is out of range")
    return text if price.catalogue is None else _table(price.catalogue, "catalogue"), total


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
        prices = np.interp(flows, line.flows, line.prices) * (1 - BOUND_MARGIN / 10)
        _stated(statement, total).confirm_above(flows, prices)
    return line
