"""The arrays of a certificate, and the problem that they state."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import VerificationError
from .._types import Floats, Ints

Evidence = dict[str, NDArray[Any]]

# The mass that goes from one site to another. A site is named by the first input row that lies on it.
Coupling = dict[tuple[int, int], float]

NEGLIGIBLE = 1e-12  # of the total mass: what is left over by rounding

_REALS = re.compile(
    r"origin|scale|alpha|terminals|supply|(pair|route|domain|witness\d+)_(mass|points|potentials)"
)


def require(condition: Any, otherwise: str) -> None:
    """Fail unless the condition holds. State conditions so that a NaN makes them false."""
    if not condition:
        raise VerificationError(otherwise)


def indices(values: Any, size: int, what: str) -> Ints:
    """The values as indices below ``size``; NumPy would take a negative one from the end."""
    array = np.asarray(values)
    whole = array.dtype.kind in "iu" or not array.size
    require(whole and ((array >= 0) & (array < size)).all(), f"{what} are out of range")
    return array.astype(np.int64)


def check_form(evidence: Evidence) -> None:
    """The arrays have the precision and the units that the checker's tolerances are made for."""
    for name, values in evidence.items():
        if _REALS.fullmatch(name):
            require(
                values.dtype.kind == "f" and values.dtype.itemsize == 8 and np.isfinite(values).all(),
                f"the certificate's {name} must hold finite numbers in double precision",
            )
    terminals = evidence["terminals"]
    require(evidence["kind"] in ("flat", "sphere", "mesh", "smooth"), "the kind of domain is unknown")
    require(
        evidence["origin"].shape in ((2,), (3,))
        and terminals.shape == evidence["supply"].shape + evidence["origin"].shape,
        "the certificate's terminals do not fit its coordinates",
    )
    require(
        evidence["scale"] > 0
        and ("domain_points" not in evidence or np.ptp(evidence["domain_points"], axis=0).max() > 1e-4),
        "the certificate's coordinates are not local",
    )


def site_of_row(evidence: Evidence) -> Ints:
    _, first, index = np.unique(evidence["terminals"], axis=0, return_index=True, return_inverse=True)
    return first[index.ravel()]


def net_supply(evidence: Evidence) -> Floats:
    """For each row that names a site, what its terminals send in all."""
    supply = evidence["supply"]
    total = np.abs(supply).sum()
    require(abs(supply.sum()) <= 10 * NEGLIGIBLE * total, "the masses do not balance")
    net = np.bincount(site_of_row(evidence), supply, minlength=len(supply))
    return np.where(np.abs(net) > NEGLIGIBLE * total, net, 0.0)


def coupling_of(evidence: Evidence, prefix: str) -> Coupling:
    """The paths in the arrays ``prefix`` + source, sink and mass, merged by site."""
    site = site_of_row(evidence)
    source, sink = (site[indices(evidence[prefix + end], len(site), "rows")] for end in ("source", "sink"))
    require((evidence[prefix + "mass"] > 0).all(), "a path has no mass")
    coupling: Coupling = {}
    for s, t, mass in zip(source.tolist(), sink.tolist(), evidence[prefix + "mass"].tolist(), strict=True):
        if s != t:
            coupling[s, t] = coupling.get((s, t), 0.0) + mass
    return coupling


def distances(evidence: Evidence, a: Floats, b: Floats) -> Floats:
    """A lower bound on the distance in the domain: the arc on the sphere, elsewhere the chord."""
    if evidence["kind"] == "sphere":
        return np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), (a * b).sum(axis=-1))
    return np.linalg.norm(a - b, axis=-1)
