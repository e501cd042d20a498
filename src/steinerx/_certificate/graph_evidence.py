"""The arrays in a graph's certificate, read without trusting them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import VerificationError
from .._base.types import Floats, Ints
from .price import Minorant, Price, minorant_of, price_of

# The share by which a claimed number may differ from the one that is recomputed.
TOLERANCE = 1e-10
# A double holds 15 digits. Masses that cancel to one part in this many of their absolute sum are balanced.
RESOLUTION = 10**15


def require(condition: Any, failure: str) -> None:
    if not condition:
        raise VerificationError(failure)


class Evidence:
    """Named arrays, each checked for its kind and its shape, in which -1 is any length."""

    def __init__(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self.arrays = dict(arrays)

    def __contains__(self, name: str) -> bool:
        return name in self.arrays

    def reals(self, name: str, shape: tuple[int, ...]) -> Floats:
        array = self._get(name, shape, "fiu").astype(np.float64, copy=False)
        require(np.isfinite(array).all(), f"the certificate's `{name}` is not finite")
        return array

    def indices(self, name: str, shape: tuple[int, ...], limit: int) -> Ints:
        array = self._get(name, shape, "iu").astype(np.int64, copy=False)
        require(np.all((array >= 0) & (array < limit)), f"the certificate's `{name}` is out of range")
        return array

    def text(self, name: str) -> str:
        return str(self._get(name, (), "U"))

    def _get(self, name: str, shape: tuple[int, ...], kinds: str) -> NDArray[Any]:
        require(name in self.arrays, f"the certificate has no `{name}`")
        array = np.asarray(self.arrays[name])
        fits = array.ndim == len(shape) and all(n in (-1, m) for n, m in zip(shape, array.shape, strict=True))
        require(fits and array.dtype.kind in kinds, f"the certificate's `{name}` has the wrong shape or type")
        return array


@dataclass(frozen=True)
class GraphProblem:
    """Path j carries ``mass[j]`` from row ``sources[j]`` to row ``sinks[j]``, or, if `free`, to any sinks."""

    size: int
    edges: Ints
    weights: Floats
    price: Price
    minorant: Minorant
    terminals: Ints
    supply: Floats
    sources: Ints
    sinks: Ints
    mass: Floats
    paired: bool
    free: bool

    @classmethod
    def read(cls, evidence: Evidence) -> "GraphProblem":
        size = int(evidence.indices("vertices", (), 2**31))
        edges = evidence.indices("edges", (-1, 2), size)
        weights = evidence.reals("weights", (len(edges),))
        terminals = evidence.indices("network_terminals", (-1,), size)
        supply = evidence.reals("supply", terminals.shape)
        paired, free = "pairs" in evidence, False
        if paired:
            sources, sinks = evidence.indices("pairs", (-1, 2), len(terminals)).T
            mass = evidence.reals("pair_masses", sources.shape)
        else:
            require(
                abs(math.fsum(supply)) <= math.fsum(np.abs(supply)) / RESOLUTION,
                "the certificate's masses do not balance",
            )
            sources, sinks = np.flatnonzero(supply > 0), np.flatnonzero(supply < 0)
            if len(sinks) <= 1:
                sinks, mass = np.repeat(sinks, len(sources)), supply[sources]
            elif len(sources) == 1:
                sources, mass = np.repeat(sources, len(sinks)), -supply[sinks]
            else:
                free, mass = True, supply[sources]
        require(
            np.all(weights >= 0) and np.all(mass > 0),
            "the certificate has a negative weight or mass",
        )
        if "alpha" in evidence:
            evidence.reals("alpha", ())
        prices = price_of(evidence.arrays), minorant_of(evidence.arrays)
        return cls(size, edges, weights, *prices, terminals, supply, sources, sinks, mass, paired, free)
