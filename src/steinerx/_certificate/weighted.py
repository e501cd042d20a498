"""Ground that is a mesh with a cost in each cell.

Where it comes from polygons and lines, the mesh and its costs are held against them: it must be whole parts
of a *base* mesh that they have cut. For the whole plane, that base is a *body* which no network gains by
leaving.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._base.types import Floats
from .evidence import Evidence, indices, require
from .ground import Drawn, Fit, Meshed, Witnessed, stated_costs
from .overlay import check_overlay, dearest_near, factors_at
from .overlay_edges import cross, distance_to_segment, length
from .region import check_outline, ring_sides

DEAREST = 1e50  # and its inverse the cheapest, so that the squares of gradients stay in range
_CLEAR = 1e-11  # in local units: above any tolerance of the overlay
_CUT = ("base_", "body_", "feature_", "overlay_", "domain_origins")


class Weighted(Meshed):
    """The union of a mesh's cells, in which a unit of length costs ``domain_costs``."""

    @cached_property
    def _least_cost(self) -> float:
        return float(self.evidence["domain_costs"].min())

    @cached_property
    def largest_cost(self) -> float:  # type: ignore[override]
        return float(self.evidence["domain_costs"].max())

    def check_form(self) -> None:
        super().check_form()
        evidence = self.evidence
        _check_costs(evidence["domain_costs"], len(evidence["domain_cells"]))
        if any(name.startswith(_CUT) for name in evidence):
            _check_cut(evidence)
            _check_clear_of_lines(evidence)
        if "body_points" in evidence:
            _check_body(evidence)

    def least_costs(self, a: Floats, b: Floats) -> Floats:
        return self._least_cost * super().least_costs(a, b)

    def fit(self, witness: Witnessed) -> Fit:
        fit, largest = super().fit(witness), self.largest_cost
        costs = self.evidence["domain_costs"][self.evidence[witness.name + "parents"]]
        return replace(
            fit,
            stretch=1 / np.where(costs > 0, costs, 1),
            is_free=costs == 0,
            detours=largest * fit.detours + self._at_borders(witness),
            drift=largest * fit.drift,
            rounding=largest * fit.rounding,
        )

    def _at_borders(self, witness: Witnessed) -> Floats:
        """What each terminal could gain from a border that is off by the overlay's tolerance."""
        evidence, places = self.evidence, witness.points[witness.vertex[witness.used]]
        if "overlay_tolerance" not in evidence:
            return np.zeros(len(places))
        doubt = np.full(len(places), evidence["overlay_tolerance"])
        corners = evidence["domain_points"][evidence["domain_cells"]]
        return doubt * dearest_near(corners, evidence["domain_costs"], places, doubt)

    def factors(self, network: Drawn) -> Floats:
        if self._least_cost == self.largest_cost or not len(network.edges):  # then any cell will do
            return self.largest_cost * super().factors(network)
        return stated_costs(self.evidence, network, self.evidence["domain_costs"])


def _check_costs(costs: Floats, cells: int) -> None:
    require(
        costs.dtype == np.float64
        and costs.shape == (cells,)
        and ((costs == 0) | ((costs >= 1 / DEAREST) & (costs <= DEAREST))).all(),
        "the certificate needs a cost for each cell",
    )


def _check_cut(evidence: Evidence) -> None:
    """The domain is whole parts of the base, cut by the features, at the base's costs times their factors."""
    base_points, base_costs = evidence["base_points"], evidence["base_costs"]
    base_cells = indices(evidence["base_cells"], len(base_points), "the base's cells")
    require(
        base_points.dtype == np.float64
        and base_points.shape[1:] == evidence["origin"].shape
        and (np.abs(base_points) <= 4).all()
        and base_cells.shape[1:] == (3,),
        "the certificate's base must be triangles in local coordinates",
    )
    _check_costs(base_costs, len(base_cells))
    points, cells, parent, factor = check_overlay(base_points, base_cells, evidence, evidence)

    kept = indices(evidence["domain_origins"], len(cells), "the domain's cells in the overlay")
    used, renumbered = np.unique(cells[kept], return_inverse=True)
    require(
        np.array_equal(evidence["domain_points"], points[used])
        and np.array_equal(evidence["domain_cells"], renumbered.reshape(-1, 3))
        and (np.diff(kept) > 0).all(),
        "the domain's mesh is not that of the overlay",
    )
    require(
        not np.isin(np.delete(cells, kept, axis=0), used).any(),
        "the certificate's mesh leaves out ground that is allowed",
    )
    require(
        np.array_equal(evidence["domain_costs"], (base_costs[parent] * factor)[kept]),
        "the costs of the domain's cells are not those of its polygons",
    )


def _check_clear_of_lines(evidence: Evidence) -> None:
    """A terminal on a line has no side of its own."""
    lines = evidence["feature_points"][evidence["feature_segments"][evidence["feature_is_line"]]]
    for terminal in evidence["terminals"][:, :2] if len(lines) else ():
        apart = distance_to_segment(terminal, lines[:, 0], lines[:, 1])
        require((apart > _CLEAR).all(), "a terminal lies on a line")


def _check_body(evidence: Evidence) -> None:
    """The nearest point of a convex body is a map that stretches nothing, and takes the outside to the rim.

    So where the rim is one ground, no dearer than any beyond it, a network's image costs no more than itself.
    A rim that is forbidden lets no network out at all.
    """
    corners, points = evidence["body_points"], evidence["base_points"]
    require(
        corners.dtype == np.float64
        and corners.shape[1:] == points.shape[1:] == (2,)
        and (evidence["base_costs"] == 1).all()
        and evidence["feature_outside"] == 1,
        "the certificate's body is not a part of the plane",
    )
    sides = ring_sides(np.array([0, len(corners)]), len(corners))
    check_outline(points, evidence["base_cells"].astype(np.int64), corners, sides)
    rim = corners[sides]

    is_end = (np.arange(len(corners))[:, None, None] == sides).any(axis=2)
    require((_leftwards(corners, rim) > 0)[~is_end].all(), "the certificate's body is not convex")
    require((_leftwards(evidence["terminals"], rim) > 0).all(), "a terminal is outside the body")

    # A segment and a convex polygon that do not meet are parted by the line of one of their sides.
    ends = evidence["feature_points"][evidence["feature_segments"]]
    clear = _CLEAR * np.abs(ends).max(axis=(1, 2), initial=1)
    depth, aside = _leftwards(ends, rim) / clear[:, None, None], _leftwards(corners, ends) / clear
    inside = (depth > 1).all(axis=(1, 2))
    outside = (depth < -1).all(axis=1).any(axis=1) | (aside > 1).all(axis=0) | (aside < -1).all(axis=0)
    require((inside | outside).all(), "a polygon's border or a line meets the rim of the certificate's body")

    factors = evidence["feature_sides"]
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
