"""Ground that is a given mesh."""

from dataclasses import replace

import numpy as np

from ..._base.types import Floats
from ..kernel.inequality import Fit, Loaded
from ..require import given, indices, require
from ..tolerances import ON_MESH
from ..values import Mesh
from .base import Drawn, Ground
from .sheets import check_on_mesh, parents_of
from .subdivision import check_split


class Meshed(Ground):
    """The union of a mesh's cells."""

    @property
    def mesh(self) -> Mesh:
        return given(self.domain.mesh, "mesh of the domain")

    def check(self) -> None:
        points, cells = self.mesh.points, self.mesh.cells
        indices(cells, len(points), "the domain's cells")
        require(3 <= cells.shape[1] <= points.shape[1] + 1, "the domain's cells have the wrong shape")
        require(np.ptp(points, axis=0).max() > 1e-4, "the certificate's coordinates are not local")

    def fit(self, witness: Loaded) -> Fit:
        drift, rounding = check_split(
            witness.points, witness.cells, parents_of(witness.stated), self.mesh.points, self.mesh.cells
        )
        # A terminal off its vertex is joined to it straight, which a mesh allows only over a rounding error.
        detours = self._off_vertices(witness)
        require((detours <= ON_MESH).all(), "a terminal is not a vertex")
        return Fit(stretch=np.ones(len(witness.cells)), detours=detours, drift=drift, rounding=rounding)

    def factors(self, network: Drawn) -> Floats:
        if len(network.edges):
            check_on_mesh(network)
        return np.ones(len(network.edges))


def costs_along(network: Drawn, costs: Floats, blur: float = 0.0) -> Floats:
    """The cost along each edge, once it is known to lie in its cell of a mesh with these costs."""
    factors = costs[indices(network.certificate.edge_cells, len(costs), "the edges' cells")]
    require(factors.shape == network.prices.shape, "the edges' cells do not fit the network")
    # The tolerances are shares of the cost, in which free ground counts as the cheapest other.
    least = costs.min(where=costs > 0, initial=np.inf)
    prices = network.prices * np.maximum(factors, least if least < np.inf else 1.0)
    check_on_mesh(replace(network, prices=prices), stated=True, blur=blur)
    return factors
