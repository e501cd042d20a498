"""The arrays of a certificate, and the problem that they state."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.errors import VerificationError
from .._base.types import Floats, Ints

Evidence = dict[str, NDArray[Any]]

# Works as `map` does. A caller may pass one that has threads.
Each = Callable[..., Iterable[Any]]

# The mass that goes from one site to another. A site is named by the first input row that lies on it.
Coupling = dict[tuple[int, int], float]

EPS = float(np.finfo(float).eps)
NEGLIGIBLE = 1e-12  # of the total mass: what is left over by rounding
# Of the cost: the most that rounding one point may be worth, where doubles can hardly tell points apart.
MOST_ROUNDING = 1e-4
_MANY = 500  # numbers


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


def as_solved(evidence: Evidence) -> Evidence:
    """The problem that the witnesses are about, in which each terminal lies at its stand-in."""
    return evidence | {"terminals": evidence.get("stand_ins", evidence["terminals"])}


def site_of_row(evidence: Evidence) -> Ints:
    _, first, index = np.unique(evidence["terminals"], axis=0, return_index=True, return_inverse=True)
    return first[index.ravel()]


def net_supply(evidence: Evidence) -> Floats:
    """For each row that names a site, what its terminals send in all."""
    supply = evidence["supply"]
    total = np.abs(supply).sum()
    is_balanced = "capacities" in evidence or abs(supply.sum()) <= 10 * NEGLIGIBLE * total
    require(is_balanced, "the masses do not balance")
    net = np.bincount(site_of_row(evidence), supply, minlength=len(supply))
    return np.where(np.abs(net) > NEGLIGIBLE * total, net, 0.0)


def site_room(evidence: Evidence) -> Floats:
    """For each row that names a site, the most of the balance that its outlets can take."""
    supply = evidence["supply"]
    if "capacities" not in evidence:
        return np.zeros(len(supply))
    room = np.bincount(site_of_row(evidence), evidence["capacities"], len(supply))
    return np.minimum(room, abs(math.fsum(supply)))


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


def witness_names(evidence: Evidence) -> list[str]:
    """What the names of each witness's arrays start with."""
    require(0 <= evidence["witnesses"] <= len(evidence), "the certificate lacks some of its witnesses")
    return [f"witness{k}_" for k in range(int(evidence["witnesses"]))]


class Loads(NamedTuple):
    """``row[k]`` sends the ``share[k]`` of ``path[k]``. Each path has a ``sink`` and a ``mass``."""

    path: Ints
    row: Ints
    share: Floats
    sink: Ints
    mass: Floats


def witness_loads(evidence: Evidence, name: str) -> Loads:
    if name + "fills" in evidence:  # any site may be loaded, by shares that the plan decides
        row = np.flatnonzero(np.abs(net_supply(evidence)) + site_room(evidence))
        return Loads(np.zeros_like(row), row, np.zeros(len(row)), row[:1], evidence[name + "amounts"])
    if name + "mass" not in evidence:
        supply = net_supply(evidence)
        mass, row = np.abs(supply).sum(keepdims=True) / 2, np.flatnonzero(supply)
        return Loads(np.zeros_like(row), row, supply[row] / mass, supply.argmin(keepdims=True), mass)
    mass, rows = evidence[name + "mass"], len(evidence["terminals"])
    source, sink = (indices(evidence[name + end], rows, "rows") for end in ("source", "sink"))
    require(source.shape == sink.shape == mass.shape, "the potentials do not fit the paths")
    path = np.flatnonzero(source != sink)
    share = np.repeat([1.0, -1.0], len(path))
    return Loads(np.tile(path, 2), np.append(source[path], sink[path]), share, sink, mass)


def input_terminals(evidence: Evidence) -> tuple[Floats, Floats]:
    """The terminals in the input's units, and how far rounding them to doubles has moved each."""
    scaled = evidence["terminals"] * evidence["scale"]
    points = scaled + evidence["origin"]
    return points, np.abs(points - evidence["origin"] - scaled).max(axis=1)


def norm(vectors: Floats) -> Floats:
    """Lengths along the last axis, without the squares that would underflow to no length at all."""
    if vectors.size < _MANY or vectors.ndim == 1:
        return np.hypot.reduce(vectors, axis=-1)
    with np.errstate(over="ignore", under="ignore"):  # squares are several times quicker, within their range
        lengths = np.sqrt(sum(np.square(part, dtype=float) for part in np.moveaxis(vectors, -1, 0)))
    beyond = ~((lengths > 1e-150) & (lengths < 1e150))
    lengths[beyond] = np.hypot.reduce(vectors[beyond], axis=-1)
    return lengths


def distances(evidence: Evidence, a: Floats, b: Floats) -> Floats:
    """A lower bound on the distance in the domain: the arc on the sphere, elsewhere the chord."""
    if evidence["kind"] == "sphere":
        return np.arctan2(norm(np.cross(a, b)), (a * b).sum(axis=-1))
    return norm(a - b)
