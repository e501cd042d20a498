"""Ground that is a mesh with a cost in each cell.

Where it comes from polygons and lines, the mesh and its costs are held against them: it must be whole parts
of a *base* mesh that they have cut. For the whole plane, that base is a *body* which no network gains by
leaving.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._base.types import Floats
from ..kernel.inequality import Fit, Loaded
from ..require import given, indices, require
from ..tolerances import CLEAR_OF_LINES, DEAREST
from ..values import Features, Mesh
from .base import Drawn
from .mesh import Meshed, costs_along
from .near import cross, length
from .overlay import check_clear_of_lines, check_overlay, check_whole_parts, dearest_near, factors_at
from .region import check_outline, ring_sides
from .sheets import parents_of


class Weighted(Meshed):
    """The union of a mesh's cells, each with its own cost for a unit of length."""

    @property
    def _costs(self) -> Floats:
        return given(self.mesh.costs, "costs of the domain's cells")

    @cached_property
    def _least_cost(self) -> float:
        return float(self._costs.min())

    @cached_property
    def largest_cost(self) -> float:  # type: ignore[override]
        return float(self._costs.max())

    def check(self) -> None:
        super().check()
        _checked_costs(self.mesh)
        domain = self.domain
        if all(
            each is None
            for each in (domain.base, domain.body, domain.features, domain.overlay, domain.origins)
        ):
            return
        base, features = given(domain.base, "base"), given(domain.features, "polygons and lines")
        self._check_cut(base, features)
        check_clear_of_lines(features, self.terminals[:, :2], np.zeros(len(self.terminals)))
        if domain.body is not None:
            _check_body(domain.body, base, features, self.terminals)

    def _check_cut(self, base: Mesh, features: Features) -> None:
        """The domain is whole parts of the cut base, at the base's costs times the features' factors."""
        base_cells = indices(base.cells, len(base.points), "the base's cells")
        require(
            base.points.shape[1:] == self.domain.origin.shape
            and (np.abs(base.points) <= 4).all()
            and base_cells.shape[1] == 3,
            "the certificate's base must be triangles in local coordinates",
        )
        base_costs = _checked_costs(base)
        points, cells, parent, factor = check_overlay(base.points, base_cells, self.domain.overlay, features)

        kept = indices(self.domain.origins, len(cells), "the domain's cells in the overlay")
        used, renumbered = np.unique(cells[kept], return_inverse=True)
        require(
            np.array_equal(self.mesh.points, points[used])
            and np.array_equal(self.mesh.cells, renumbered.reshape(-1, 3))
            and (np.diff(kept) > 0).all(),
            "the domain's mesh is not that of the overlay",
        )
        check_whole_parts(cells, kept)
        require(
            np.array_equal(self._costs, (base_costs[parent] * factor)[kept]),
            "the costs of the domain's cells are not those of its polygons",
        )

    def least_costs(self, a: Floats, b: Floats) -> Floats:
        return self._least_cost * super().least_costs(a, b)

    def fit(self, witness: Loaded) -> Fit:
        fit, largest = super().fit(witness), self.largest_cost
        costs = self._costs[parents_of(witness.stated)]
        return replace(
            fit,
            stretch=1 / np.where(costs > 0, costs, 1),
            is_free=costs == 0,
            detours=largest * fit.detours + self._at_borders(witness),
            drift=largest * fit.drift,
            rounding=largest * fit.rounding,
        )

    def _at_borders(self, witness: Loaded) -> Floats:
        """What each terminal could gain from a border that is off by the overlay's tolerance."""
        places = witness.points[witness.vertex[witness.used]]
        if self.domain.overlay is None:
            return np.zeros(len(places))
        doubt = np.full(len(places), self.domain.overlay.tolerance)
        return doubt * dearest_near(self.mesh.points[self.mesh.cells], self._costs, places, doubt)

    def factors(self, network: Drawn) -> Floats:
        if self._least_cost == self.largest_cost or not len(network.edges):  # then any cell will do
            return self.largest_cost * super().factors(network)
        return costs_along(network, self._costs)


def _checked_costs(mesh: Mesh) -> Floats:
    costs = given(mesh.costs, "costs of a mesh's cells")
    require(
        len(costs) == len(mesh.cells)
        and ((costs == 0) | ((costs >= 1 / DEAREST) & (costs <= DEAREST))).all(),
        "the certificate needs a cost for each cell",
    )
    return costs


def _check_body(corners: Floats, base: Mesh, features: Features, terminals: Floats) -> None:
    """The nearest point of a convex body is a map that stretches nothing, and takes the outside to the rim.

    So where the rim is one ground, no dearer than any beyond it, a network's image costs no more than itself.
    A rim that is forbidden lets no network out at all.
    """
    require(
        corners.shape[1] == base.points.shape[1] == 2 and np.all(base.costs == 1) and features.outside == 1,
        "the certificate's body is not a part of the plane",
    )
    sides = ring_sides(np.array([0, len(corners)]), len(corners))
    check_outline(base.points, base.cells.astype(np.int64), corners, sides)
    rim = corners[sides]

    is_end = (np.arange(len(corners))[:, None, None] == sides).any(axis=2)
    require((_leftwards(corners, rim) > 0)[~is_end].all(), "the certificate's body is not convex")
    require((_leftwards(terminals, rim) > 0).all(), "a terminal is outside the body")

    # A segment and a convex polygon that do not meet are parted by the line of one of their sides.
    ends = features.ends
    clear = CLEAR_OF_LINES * np.abs(ends).max(axis=(1, 2), initial=1)
    depth, aside = _leftwards(ends, rim) / clear[:, None, None], _leftwards(corners, ends) / clear
    inside = (depth > 1).all(axis=(1, 2))
    outside = (depth < -1).all(axis=1).any(axis=1) | (aside > 1).all(axis=0) | (aside < -1).all(axis=0)
    require((inside | outside).all(), "a polygon's border or a line meets the rim of the certificate's body")

    factors = features.sides
    on_rim = factors_at(corners[:1], ends, factors, 1.0)[0]
    beyond = factors[outside & (factors[:, 0] != factors[:, 1])]
    require(
        on_rim == np.inf or (beyond >= on_rim).all(),
        "the certificate's body leaves out ground that is cheaper than its rim",
    )


def _leftwards(points: Floats, segments: Floats) -> Floats:
    """(..., segments): how far each point is to the left of each segment's line."""
    way = segments[:, 1] - segments[:, 0]
    return cross(way, points[..., None, :] - segments[:, 0]) / length(way)
