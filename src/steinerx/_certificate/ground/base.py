"""What the checker asks of a kind of ground, and the simplest kind: the whole plane or space."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..._base.types import Floats, Ints
from ..kernel.cells import norm
from ..kernel.cover import check_flat
from ..kernel.inequality import Fit, Loaded
from ..require import require
from ..values import Certificate, Domain


@dataclass(frozen=True, eq=False, kw_only=True)
class Drawn:
    """A network in the input's units: the point of each row, and each edge's price and length."""

    certificate: Certificate
    points: Floats
    edges: Ints
    ends: Ints
    prices: Floats
    lengths: Floats


class Ground(ABC):
    """A domain with the terminals on it, and what a place there costs.

    Attributes:
        scope: what a bound on it holds for.
        largest_cost: of a unit of length, for what is charged to a bound.
        is_plane: whether the plane's Steiner ratio holds for `least_costs`, given two coordinates.
    """

    scope = "domain"
    largest_cost = 1.0
    is_plane = True

    def __init__(self, domain: Domain, terminals: Floats, stand_ins: Floats) -> None:
        self.domain, self.terminals, self.stand_ins = domain, terminals, stand_ins

    @abstractmethod
    def check(self) -> None:
        """Confirm that the domain is sound, and that the terminals are on it."""

    @abstractmethod
    def fit(self, witness: Loaded) -> Fit:
        """Confirm that P1 functions on the witness's mesh are continuous wherever a network may go."""

    @abstractmethod
    def factors(self, network: Drawn) -> Floats:
        """Confirm that the network keeps to the domain. Returns the ground's cost along each edge."""

    def lengths(self, starts: Floats, ends: Floats) -> Floats:
        """Of a network's edges, in the input's units."""
        return norm(starts - ends)

    def least_costs(self, a: Floats, b: Floats) -> Floats:
        """A metric that no way between two points undercuts, at a price of 1."""
        return distances(self.domain, a, b)

    def _refuse_mesh(self) -> None:
        require(not self.domain.mesh, "the certificate holds a mesh of the domain, but its kind ignores it")

    def _off_vertices(self, witness: Loaded) -> Floats:
        require(
            witness.points.shape[1:] == self.domain.origin.shape,
            "the certificate's points do not fit its coordinates",
        )
        return distances(
            self.domain, witness.points[witness.vertex[witness.used]], self.terminals[witness.used]
        )


class Flat(Ground):
    """The whole plane or space."""

    def check(self) -> None:
        self._refuse_mesh()

    def fit(self, witness: Loaded) -> Fit:
        detours = self._off_vertices(witness)
        detours += 2 * check_flat(witness.points, witness.cells, witness.points[witness.vertex])[witness.used]
        return Fit(stretch=np.ones(len(witness.cells)), detours=detours)

    def factors(self, network: Drawn) -> Floats:
        return np.ones(len(network.edges))


def distances(domain: Domain, a: Floats, b: Floats) -> Floats:
    """A lower bound on the distance in the domain: the arc on the sphere, elsewhere the chord."""
    if domain.kind == "sphere":
        return np.arctan2(norm(np.cross(a, b)), (a * b).sum(axis=-1))
    return norm(a - b)
