"""What the checker asks of a kind of domain, and the kinds on which every length costs 1."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._base.types import Bools, Floats, Ints
from .cover import check_flat, check_sphere, check_split
from .evidence import Each, Evidence, distances, indices, norm, require
from .sheets import check_on_mesh

_ON_VERTEX = 1e-11  # in local units: on a mesh, the farthest that a terminal may be from its vertex


@dataclass(frozen=True, eq=False, kw_only=True)
class Witnessed:
    """What a witness has to offer: its mesh, the vertex of each row, and the rows that carry a load.

    ``each`` maps a function over independent pieces of the check.
    """

    name: str
    points: Floats
    cells: Ints
    vertex: Ints
    used: Ints
    each: Each = map

    def both[A, B](self, first: Callable[[], A], second: Callable[[], B]) -> tuple[A, B]:
        """The results of two such pieces."""
        one, other = self.each(lambda piece: piece(), (first, second))
        return one, other


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """How a witness's mesh lies on the ground. Lengths are local, and weighted by the ground's cost.

    Attributes:
        stretch: for each cell, the factor from a gradient in it to the rise for each unit of cost. Or a
            matrix, by which the gradient in the mesh's coordinates is multiplied, as a row. On a
            surface in space, it is the gradient in the cell's own axes.
        detours: the way between each terminal that is used and its vertex.
        drift, rounding: as `check_split` gives them.
        is_free: the cells that charge nothing, if any do. The potentials must be level in them.
    """

    stretch: Floats
    detours: Floats
    drift: Floats = field(default_factory=lambda: np.zeros(0))
    rounding: Floats = field(default_factory=lambda: np.zeros(0))
    is_free: Bools | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Drawn:
    """A network in the input's units: the point of each row, and each edge's price and length."""

    points: Floats
    edges: Ints
    ends: Ints
    prices: Floats
    lengths: Floats


class Ground(ABC):
    """The domain that the evidence states, and what a place on it costs.

    Attributes:
        scope: what a bound on it holds for.
        largest_cost: of a unit of length, for what is charged to a bound.
        is_plane: whether the plane's Steiner ratio holds for `least_costs`, given two coordinates.
    """

    scope = "domain"
    largest_cost = 1.0
    is_plane = True

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence

    @abstractmethod
    def check_form(self) -> None:
        """Its own arrays are sound."""

    @abstractmethod
    def fit(self, witness: Witnessed) -> Fit:
        """Confirm that P1 functions on the witness's mesh are continuous wherever a network may go."""

    @abstractmethod
    def factors(self, network: Drawn) -> Floats:
        """Confirm that the network keeps to the domain. Returns the ground's cost along each edge."""

    def lengths(self, starts: Floats, ends: Floats) -> Floats:
        """Of a network's edges, in the input's units."""
        return norm(starts - ends)

    def least_costs(self, a: Floats, b: Floats) -> Floats:
        """A metric that no way between two points undercuts, at a price of 1."""
        return distances(self.evidence, a, b)

    def _refuse_mesh(self) -> None:
        require(
            not self.evidence.keys() & {"domain_points", "domain_cells"},
            "the certificate holds a mesh of the domain, but its kind ignores it",
        )

    def _off_vertices(self, witness: Witnessed) -> Floats:
        require(
            witness.points.shape[1:] == self.evidence["origin"].shape,
            "the certificate's points do not fit its coordinates",
        )
        terminals = self.evidence["terminals"][witness.used]
        return distances(self.evidence, witness.points[witness.vertex[witness.used]], terminals)


class Flat(Ground):
    """The whole plane or space."""

    def check_form(self) -> None:
        self._refuse_mesh()

    def fit(self, witness: Witnessed) -> Fit:
        detours = self._off_vertices(witness)
        detours += 2 * check_flat(witness.points, witness.cells, witness.points[witness.vertex])[witness.used]
        return Fit(stretch=np.ones(len(witness.cells)), detours=detours)

    def factors(self, network: Drawn) -> Floats:
        return np.ones(len(network.edges))


class Sphere(Ground):
    """The smooth sphere."""

    def check_form(self) -> None:
        self._refuse_mesh()
        terminals = self.evidence["terminals"]
        places = np.vstack([terminals, self.evidence.get("stand_ins", terminals)])
        require(
            places.shape[1] == 3
            and not self.evidence["origin"].any()
            and (abs(norm(places) - 1) <= 1e-9).all(),
            "the certificate's terminals are not on a sphere about the origin",
        )

    def fit(self, witness: Witnessed) -> Fit:
        return Fit(stretch=check_sphere(witness.points, witness.cells), detours=self._off_vertices(witness))

    def lengths(self, starts: Floats, ends: Floats) -> Floats:
        scale = self.evidence["scale"]
        return distances(self.evidence, starts / scale, ends / scale) * scale

    def factors(self, network: Drawn) -> Floats:
        radii = norm(network.points) / self.evidence["scale"]
        require((np.abs(radii - 1) <= 1e-9).all(), "the network leaves the domain")
        return np.ones(len(network.edges))


class Meshed(Ground):
    """The union of a mesh's cells."""

    def check_form(self) -> None:
        points, cells = self.evidence["domain_points"], self.evidence["domain_cells"]
        indices(cells, len(points), "the domain's cells")
        require(3 <= cells.shape[1] <= points.shape[1] + 1, "the domain's cells have the wrong shape")
        require(np.ptp(points, axis=0).max() > 1e-4, "the certificate's coordinates are not local")

    def fit(self, witness: Witnessed) -> Fit:
        evidence = self.evidence
        drift, rounding = check_split(
            witness.points,
            witness.cells,
            evidence[witness.name + "parents"],
            evidence["domain_points"],
            evidence["domain_cells"],
        )
        # A terminal off its vertex is joined to it straight, which a mesh allows only over a rounding error.
        detours = self._off_vertices(witness)
        require((detours <= _ON_VERTEX).all(), "a terminal is not a vertex")
        return Fit(stretch=np.ones(len(witness.cells)), detours=detours, drift=drift, rounding=rounding)

    def factors(self, network: Drawn) -> Floats:
        if len(network.edges):
            cost = float(network.prices @ network.lengths)
            check_on_mesh(self.evidence, network.points, network.edges, network.ends, network.prices, cost)
        return np.ones(len(network.edges))


class Smooth(Meshed):
    """A triangulation that stands for a smooth surface."""

    scope = "mesh"

    def check_form(self) -> None:
        if self.evidence.keys() & {
            "domain_points",
            "domain_cells",
        }:  # without a network there is none
            super().check_form()


def stated_costs(evidence: Evidence, network: Drawn, costs: Floats, blur: float = 0.0) -> Floats:
    """The cost along each edge, once it is known to lie in its cell of a mesh with these costs."""
    factors = costs[indices(evidence["edge_cells"], len(costs), "the edges' cells")]
    require(factors.shape == network.prices.shape, "the edges' cells do not fit the network")
    # The tolerances are shares of the cost, in which free ground counts as the cheapest other.
    least = costs.min(where=costs > 0, initial=np.inf)
    prices = network.prices * np.maximum(factors, least if least < np.inf else 1.0)
    cost = float(prices @ network.lengths)
    check_on_mesh(evidence, network.points, network.edges, network.ends, prices, cost, stated=True, blur=blur)
    return factors
