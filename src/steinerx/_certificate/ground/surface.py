"""The smooth torus, the graph of a function, and the surface of a CAD model."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._base.types import Floats
from ..kernel.cells import norm
from ..kernel.inequality import Fit, Loaded
from ..require import given, indices, require
from ..tolerances import EPS, STRAY
from ..values import Surface
from .base import Drawn, Ground
from .chart_metric import check_tiling, least_metric
from .charts import Chart, chart_of
from .mesh import Meshed
from .near import farthest_from
from .sheets import parents_of


class OnSurface(Ground):
    """A point stands for the one of the surface that has its place in the chart."""

    is_plane = False

    @cached_property
    def _chart(self) -> Chart:
        return chart_of(self.domain.surface or Surface())

    @cached_property
    def _terminals(self) -> list[Floats]:
        """In the input's units, and their stand-ins."""
        return [self._in_input(self.terminals), self._in_input(self.stand_ins)]

    @cached_property
    def largest_cost(self) -> float:  # type: ignore[override]
        """The most that the way to a stand-in is longer than its chord."""
        chords = norm(np.subtract(*self._terminals))
        ways = self.lengths(*self._terminals)
        return float((ways[chords > 0] / chords[chords > 0]).max(initial=1.0))

    @cached_property
    def _terminals_off(self) -> float:
        return self._off(np.vstack(self._terminals))

    def check(self) -> None:
        self._refuse_mesh()
        require(self.domain.origin.size == 3, "the certificate's terminals do not fit its coordinates")
        require(self._terminals_off <= STRAY, "the certificate's terminals are not on its surface")

    def fit(self, witness: Loaded) -> Fit:
        require(not self._off_vertices(witness).any(), "a terminal is not a vertex")
        require(witness.cells.shape[1] == 3, "the certificate's mesh is not one of triangles")
        places = self._chart.places(self._in_input(witness.points))
        check_tiling(self._chart, places, witness.cells)
        metric = least_metric(self._chart, places, witness.points, witness.cells, float(self.domain.scale))
        return Fit(stretch=np.linalg.inv(metric), detours=np.full(len(witness.used), 16 * EPS))

    def lengths(self, starts: Floats, ends: Floats) -> Floats:
        """Of the curves between these points that are straight in the chart."""
        first, last = self._chart.places(starts), self._chart.places(ends)
        return np.maximum(self._chart.lengths(first, self._chart.steps(first, last)), norm(starts - ends))

    def factors(self, network: Drawn) -> Floats:
        require(self._off(network.points) <= STRAY, "the network leaves the domain")
        return np.ones(len(network.edges))

    def least_costs(self, a: Floats, b: Floats) -> Floats:
        return np.maximum(norm(a - b) - 2 * self._terminals_off, 0)

    def _in_input(self, points: Floats) -> Floats:
        return points * self.domain.scale + self.domain.origin

    def _off(self, points: Floats) -> float:
        """How far the farthest of these points is from the one that it stands for, in local units."""
        feet = self._chart.points(self._chart.places(points))
        return float(norm(feet - points).max() / self.domain.scale)


class Model(Meshed):
    """A triangulation of a CAD model. The network lies on the model, which the checker cannot read."""

    scope = "mesh"

    @property
    def _surface(self) -> Surface:
        return given(self.domain.surface, "surface")

    def fit(self, witness: Loaded) -> Fit:
        """The surface's stretch can only lower what a cell charges, for a model that is shorter there."""
        fit, stretch = super().fit(witness), given(self._surface.stretch, "stretch")
        require(((stretch > 0) & (stretch <= 1)).all(), "the model's stretch is out of range")
        return replace(fit, stretch=1 / stretch[parents_of(witness.stated)])

    def factors(self, network: Drawn) -> Floats:
        """The ends of each edge are within a side's length of its cell."""
        domain, corners = self.domain, self.mesh.points[self.mesh.cells]
        stated = network.certificate.edge_cells
        cells = indices(() if stated is None else stated, len(corners), "the edges' cells")
        require(cells.shape == network.prices.shape, "the edges' cells do not fit the network")
        ends = (network.points[network.edges] - domain.origin) / domain.scale
        longest = norm(corners - np.roll(corners, 1, axis=1)).max()
        reach = min(float(given(self._surface.reach, "reach")), longest)
        require((farthest_from(corners[cells], ends) <= reach).all(), "the network leaves the domain")
        return np.ones(len(network.edges))
