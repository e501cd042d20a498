"""The independent checker. It needs only NumPy, and imports nothing from the solver.

`values` is what a certificate states, and `evidence` reads that from a folder's arrays. `kernel` proves the
inequality that every bound rests on, for one mesh with potentials. `ground`, `price` and `plans` each reduce
a harder problem to that inequality, and `bound` puts them together. `network` checks the other side of the
gap, and `graph` does both on a given graph. docs/proof.md gives the proofs.
"""

from typing import Any

import numpy as np

from .._base.errors import VerificationError
from .bound import proven_bound
from .demand import check_demand
from .evidence import Evidence, kind_of, read
from .graph.check import check_graph
from .ground.kinds import ground_of
from .ground.parts import parts_of
from .ground.region import check_region
from .ground.separation import check_separation
from .network import cost_blur, network_cost
from .price.stated import check_price
from .report import Verification
from .require import require
from .tolerances import DIGITS, HISTORY_DIGITS
from .values import Certificate, GraphCertificate

__all__ = ["Verification", "check"]


def check(claims: dict[str, Any], evidence: Evidence) -> Verification:
    """Recompute the cost and the bound, and hold each claim of a result against them.

    Raises:
        VerificationError: a claim is not supported, or the evidence is malformed.
    """
    try:
        with np.errstate(all="ignore"):
            if kind_of(evidence) == "graph":
                found, blur = check_graph(claims, read(GraphCertificate, evidence)), 0.0
            else:
                certificate = read(Certificate, evidence)
                found, blur = _check_geometry(claims, certificate), cost_blur(claims, certificate.problem)
            _check_summary(claims, found, blur)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise VerificationError(
            f"the result or its certificate is malformed ({type(error).__name__}: {error})"
        ) from None
    return found


def _check_geometry(claims: dict[str, Any], certificate: Certificate) -> Verification:
    problem, ground = certificate.problem, ground_of(certificate.problem)
    ground.check()
    check_demand(problem)
    if problem.domain.region:
        check_region(problem.domain)
    require(claims["bound_rests_on"] == "certificate", "off a graph, a bound rests on the certificate")
    check_price(claims, problem, certificate.sizes)
    require(
        claims["bound_holds_for"] == ground.scope, f"the bound holds for the {ground.scope}, not as claimed"
    )
    if certificate.parts:
        check_separation(problem, certificate.parts, certificate.routes)
        bound = sum(proven_bound(part, proof) for part, proof, _ in parts_of(problem, certificate.parts))
    else:
        bound = proven_bound(problem, certificate.proof)
    cost = network_cost(claims, certificate)
    require(
        abs(claims["cost"] - cost) <= DIGITS * cost < np.inf,
        f"the cost is given as {claims['cost']!r}, but the network costs {cost!r}",
    )
    require(
        claims["lower_bound"] <= bound * (1 + DIGITS),
        f"the lower bound is given as {claims['lower_bound']!r}, but the certificate proves only {bound!r}",
    )
    require(bound <= cost, f"the certificate's bound {bound!r} exceeds the cost {cost!r}")
    return Verification(cost, bound)


def _check_summary(claims: dict[str, Any], found: Verification, blur: float) -> None:
    """``blur`` is how far rounding the network's points may have moved the cost from that in the history."""
    cost, bound = claims["cost"], claims["lower_bound"]
    gap = (cost - bound) / cost if cost else 0.0
    require(abs(claims["gap"] - gap) <= DIGITS, f"the gap is given as {claims['gap']!r}, but it is {gap!r}")
    require(
        claims["status"] in ("certified", "stalled", "limit", "interrupted", "failed"),
        "the status is unknown",
    )
    require(
        claims["status"] != "certified" or gap <= claims["target_gap"] + DIGITS,
        f"the status is certified, but the gap {gap:.3g} is above the {claims['target_gap']!r} asked for",
    )
    if claims["bound_holds_for"] == "domain":  # otherwise each round had a surface of its own
        for entry in claims["history"]:
            require(
                entry["lower_bound"] <= found.lower_bound * (1 + DIGITS)
                and entry["cost"] >= found.cost * (1 - HISTORY_DIGITS) - blur,
                "the history claims a better bound or cost than the result supports",
            )
