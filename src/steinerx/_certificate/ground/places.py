"""Ground on which some terminals are *places*: lines and polygons within which moving is free.

A best network's path enters each place at most once. Potentials that are constant on each place do not
change along that stretch, so what they prove for the paid edges holds for the whole network.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._base.types import Bools, Floats, Ints
from ..kernel.cells import norm
from ..kernel.inequality import Fit, Loaded
from ..require import given, indices, require
from ..tolerances import EPS, MOST_LOOSE, STRAY
from ..values import Overlay, site_of_row
from .base import Drawn, Ground
from .lattice import Lattice
from .near import cross
from .place_shapes import PlaceShapes
from .sheets import parents_of


class WithPlaces(Ground):
    """Weighted ground or a raster, in which the places are free."""

    is_plane = False

    def __init__(self, ground: Ground) -> None:
        super().__init__(ground.domain, ground.terminals, ground.stand_ins)
        self._ground, kind = ground, self.domain.kind
        is_in_plan = kind == "weighted" and self.domain.origin.shape == (2,)
        require(is_in_plan or kind == "raster", "this kind of domain cannot have places")
        self._lattice = Lattice(self.domain) if kind == "raster" else None

    @cached_property
    def _site(self) -> Ints:
        return site_of_row(self.terminals)

    @cached_property
    def _shapes(self) -> PlaceShapes:
        return PlaceShapes(given(self.domain.places, "places"), self._site)

    @property
    def largest_cost(self) -> float:  # type: ignore[override]
        return self._ground.largest_cost

    def check(self) -> None:
        self._ground.check()
        domain, points = self.domain, self._shapes.ends.reshape(-1, 2)
        if self._lattice is not None:  # beyond an open side the potentials are zero, on a place or not
            require((self._lattice.depths(points) > 0).all(), "a place reaches beyond the raster's window")
            return
        if (rim := domain.body) is not None:  # the map onto the body must leave the places where they are
            depth = cross(np.roll(rim, -1, axis=0) - rim, points[:, None] - rim)
            require((depth > 0).all(), "a place is outside the body")
        self._require_untouched(
            given(domain.overlay, "overlay"), given(domain.origins, "cells of the overlay")
        )

    def _require_untouched(self, overlay: Overlay, kept: Ints) -> None:
        """Ground that no terminal stands on could still be a bridge between two places."""
        points, cells = overlay.points, np.delete(overlay.cells, kept, axis=0)
        require(
            not len(cells) or not len(self._shapes.contacts(points, cells).cell),
            "the certificate's mesh leaves out ground that a place leads to",
        )

    def fit(self, witness: Loaded) -> Fit:
        fit = self._ground.fit(witness)
        if self._lattice is not None and witness.stated.overlay:
            self._require_untouched(witness.stated.overlay, parents_of(witness.stated))

        wrong = "the potentials are not constant on a place"
        place, cell, weights = self._shapes.contacts(witness.points, witness.cells)
        corners, rows = witness.cells[cell], len(self.terminals)
        anchor = np.full(rows, -1)  # a vertex that has each place's constant
        anchor[place] = corners[np.arange(len(cell)), weights.argmax(axis=1)]
        anchor[self._site[witness.used]] = witness.vertex[witness.used]
        is_level = self._are_level(witness, corners, anchor[place, None])
        # |u(x) - the constant| <= |grad u| x the cell's diameter x the weights of x on the other corners.
        loose = (weights * ~is_level).sum(axis=1) * norm(np.ptp(witness.points[corners], axis=1))
        require(is_level.any(axis=1).all() and (loose <= MOST_LOOSE).all(), wrong)

        stretch = fit.stretch[cell]
        costs = 1 / stretch if stretch.ndim == 1 else np.abs(np.linalg.inv(stretch)).sum(axis=(1, 2))
        drift = np.zeros(rows)
        np.maximum.at(drift, place, loose * costs)
        paths = rows + len(witness.loads.mass)  # each may come and go by a way of its own
        return replace(
            fit, drift=np.append(fit.drift, paths * drift), rounding=np.append(fit.rounding, np.zeros(rows))
        )

    def _are_level(self, witness: Loaded, vertices: Ints, others: Ints) -> Bools:
        """Whether all potentials are exactly the same at each vertex and at its other."""
        potentials, count = witness.potentials, len(witness.points)
        keys, index = np.unique(vertices * count + others, return_inverse=True)
        (first, second), same = np.divmod(keys, count), np.ones(len(keys), dtype=bool)
        for path in range(len(witness.loads.mass)):
            paths = np.full(len(keys), path)
            same &= potentials.at(first, paths) == potentials.at(second, paths)
        return same[index].reshape(vertices.shape)

    def lengths(self, starts: Floats, ends: Floats) -> Floats:
        return self._ground.lengths(starts, ends)

    def factors(self, network: Drawn) -> Floats:
        """Zero on the free edges, which join points of one place. The others keep to the ground."""
        stated, count = given(network.certificate.free, "free edges"), len(network.points)
        free = indices(stated.edges, len(network.edges), "the free edges")
        owner = indices(stated.rows, len(network.ends), "the free edges' rows")
        require(free.shape == owner.shape == (len(np.unique(free)),), "the free edges do not fit their rows")
        is_paid = ~np.isin(np.arange(len(network.edges)), free)

        # A point at which a flow can come to a place, or leave it, must lie on it.
        places = np.unique(self._shapes.place)
        point = np.append(network.edges[free].ravel(), network.ends[places])
        place = np.append(self._site[owner].repeat(2), places)
        place, point = np.divmod(np.unique(place * count + point), count)
        is_port = np.isin(point, np.append(network.edges[is_paid], network.ends))
        is_port |= np.bincount(point)[point] > 1
        place, point = place[is_port], point[is_port]
        plan = self._plan_of(network, stated.plan, point)
        require(self._shapes.hold(place, plan, STRAY).all(), "the network does not reach a place")

        factors = np.zeros(len(network.edges))
        paid = replace(
            network,
            edges=network.edges[is_paid],
            prices=network.prices[is_paid],
            lengths=network.lengths[is_paid],
        )
        factors[is_paid] = self._ground.factors(paid)
        return factors

    def _plan_of(self, network: Drawn, plan: Floats, chosen: Ints) -> Floats:
        domain, points = self.domain, network.points[chosen]
        require(plan.shape == (len(network.points), 2), "the plan is malformed")
        lifted = plan[chosen] if self._lattice is None else self._lattice.lift(plan[chosen])
        off = norm(lifted - (points - domain.origin) / domain.scale)
        rounding = 64 * EPS * (1 + np.abs(points).max() / domain.scale)
        require((off <= rounding).all(), "the network is not where its plan is")
        return plan[chosen]

    def least_costs(self, a: Floats, b: Floats) -> Floats:
        """Between terminals: straight from disc to disc, or from each of the two to a third place."""
        if self._lattice is not None and (
            self._lattice.is_open.any() or given(self.domain.raster, "raster").radius
        ):
            return np.zeros(np.broadcast_shapes(a.shape, b.shape)[:-1])
        first, second = self._discs_of(a), self._discs_of(b)
        apart = norm(first[..., :2] - second[..., :2]) - first[..., 2] - second[..., 2]
        return self._least_cost * np.clip(apart, 0, first[..., 3] + second[..., 3])

    @cached_property
    def _least_cost(self) -> float:
        if self._lattice is None:
            return float(given(given(self.domain.mesh, "mesh").costs, "costs").min())
        return self._lattice.cost_range[0] * float(
            given(self.domain.features, "borders of places").sides.min(initial=1)
        )

    def _discs_of(self, points: Floats) -> Floats:
        discs = [self._discs[point.tobytes()] for point in points.reshape(-1, points.shape[-1])]
        return np.reshape(discs, (*points.shape[:-1], 4))

    @cached_property
    def _discs(self) -> dict[bytes, Floats]:
        """For each terminal, a disc that holds it as seen from above, and its way to another place."""
        domain, shapes = self.domain, self._shapes
        terminals, ends = self.terminals, shapes.ends
        if self._lattice is not None:
            transform = given(domain.raster, "raster").transform.reshape(2, 3)
            ends = ends / self._lattice.step @ transform[:, :2].T
            ends = (ends + (transform[:, 2] - domain.origin[:2])) / domain.scale
        centres, radii, places = terminals[:, :2].copy(), np.zeros(len(terminals)), np.unique(shapes.place)
        for place in places:
            corners = np.vstack([terminals[place, :2], *ends[shapes.place == place].transpose(1, 0, 2)])
            centres[place] = (corners.min(axis=0) + corners.max(axis=0)) / 2
            radii[place] = norm(corners - centres[place]).max() + STRAY
        gaps = np.maximum(norm(centres[:, None] - centres[places]) - radii[:, None] - radii[places], 0)
        gaps[places, np.arange(len(places))] = np.inf
        discs = np.column_stack([centres, radii, gaps.min(axis=1)])[self._site]
        return {terminal.tobytes(): disc for terminal, disc in zip(terminals, discs, strict=True)}
