"""The independent checker. It needs only NumPy, and imports nothing from the solver.

docs/proof.md gives the proofs, and docs/certificate.md the arrays of the evidence.
"""

from typing import Any

import numpy as np

from .._base.errors import VerificationError
from .bound import proven_bound
from .evidence import Evidence, require
from .form import check_form
from .grounds import ground_of
from .network import cost_blur, network_cost
from .parts import parts_of
from .price import check_price
from .region import check_region
from .report import Verification
from .separation import check_separation

_DIGITS = 1e-10  # what may differ between two machines' sums

_STATUSES = ("certified", "stalled", "limit", "interrupted", "failed")

__all__ = ["Verification", "check"]


def check(claims: dict[str, Any], evidence: Evidence) -> Verification:
    """Recompute the cost and the bound, and hold each claim of a result against them.

    Raises:
        VerificationError: a claim is not supported, or the evidence is malformed.
    """
    try:
        with np.errstate(all="ignore"):
            if str(evidence["kind"]) == "graph":
                from .graph import check_graph

                found, blur = check_graph(claims, evidence), 0.0
            else:
                found, blur = _check_geometry(claims, evidence), cost_blur(claims, evidence)
            _check_summary(claims, found, blur)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise VerificationError(
            f"the result or its certificate is malformed ({type(error).__name__}: {error})"
        ) from None
    return found


def _check_geometry(claims: dict[str, Any], evidence: Evidence) -> Verification:
    check_form(evidence)
    if any(name.startswith("region_") for name in evidence):
        check_region(evidence)
    require(claims["bound_rests_on"] == "certificate", "off a graph, a bound rests on the certificate")
    check_price(claims, evidence)
    scope = ground_of(evidence).scope
    require(claims["bound_holds_for"] == scope, f"the bound holds for the {scope}, not as claimed")
    if "parts_rows" in evidence:
        check_separation(evidence)
        bound = sum(proven_bound(part) for part, _ in parts_of(evidence))
    else:
        bound = proven_bound(evidence)
    cost = network_cost(claims, evidence)
    require(
        abs(claims["cost"] - cost) <= _DIGITS * cost < np.inf,
        f"the cost is given as {claims['cost']!r}, but the network costs {cost!r}",
    )
    require(
        claims["lower_bound"] <= bound * (1 + _DIGITS),
        f"the lower bound is given as {claims['lower_bound']!r}, but the certificate proves only {bound!r}",
    )
    require(bound <= cost, f"the certificate's bound {bound!r} exceeds the cost {cost!r}")
    return Verification(cost, bound)


def _check_summary(claims: dict[str, Any], found: Verification, blur: float) -> None:
    """``blur`` is how far rounding the network's points may have moved the cost from that in the history."""
    cost, bound = claims["cost"], claims["lower_bound"]
    gap = (cost - bound) / cost if cost else 0.0
    require(abs(claims["gap"] - gap) <= _DIGITS, f"the gap is given as {claims['gap']!r}, but it is {gap!r}")
    require(claims["status"] in _STATUSES, "the status is unknown")
    require(
        claims["status"] != "certified" or gap <= claims["target_gap"] + _DIGITS,
        f"the status is certified, but the gap {gap:.3g} is above the {claims['target_gap']!r} asked for",
    )
    if claims["bound_holds_for"] == "domain":  # otherwise each round had a surface of its own
        for entry in claims["history"]:
            require(
                entry["lower_bound"] <= found.lower_bound * (1 + _DIGITS)
                and entry["cost"] >= found.cost * (1 - 1e-6) - blur,
                "the history claims a better bound or cost than the result supports",
            )
