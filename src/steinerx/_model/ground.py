"""What a place costs for each unit of length."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.types import Bools, Floats, Ints
from .._certificate.ground.ellipsoid import Ellipsoid
from .frame import Frame
from .mesh import Mesh

_ALL_BUT_FREE = 1e-6  # of the least other cost


class Ground:
    """Uniform ground, where a length costs 1, and the base of all others.

    ``origins`` gives, for each cell of a mesh or each edge of a network, the ground's own cell that holds it.
    """

    def metric(self, mesh: Mesh, origins: Ints | None) -> Floats | None:
        """For each cell, a factor or a matrix R such that a step s in it costs at least |R s|. None is 1."""
        return None

    def mesh_metric(self, mesh: Mesh, origins: Ints | None) -> Floats | None:
        """The same where the mesh is taken for the domain, as an estimate may."""
        return self.metric(mesh, origins)

    def is_free(self, origins: Ints | None) -> Bools | None:
        """The cells that may cost nothing, where a potential must be level. None if there are none at all."""
        return None

    def weighted(self, lengths: Floats, origins: Ints | None) -> Floats:
        """The integral of the cost along straight edges of these lengths."""
        return lengths


UNIFORM = Ground()


class SphereStretch(Ground):
    """The unit sphere, seen from its centre on a mesh that is inscribed in it."""

    def metric(self, mesh: Mesh, origins: Ints | None) -> Floats:
        """The distance of each cell's plane from the centre: the radial map shrinks no step by more."""
        a, b, c = mesh.points[mesh.cells].transpose(1, 0, 2)
        return np.abs((np.cross(b - a, c - a) * a).sum(axis=1)) / (2 * mesh.measures)

    def mesh_metric(self, mesh: Mesh, origins: Ints | None) -> None:
        return None


@dataclass(frozen=True, eq=False)
class EllipsoidStretch(Ground):
    """An ellipsoid, seen on a mesh of its squashed normals in the coordinates of ``frame``."""

    ellipsoid: Ellipsoid
    frame: Frame

    def metric(self, mesh: Mesh, origins: Ints | None) -> Floats:
        points = mesh.points * self.frame.scale + self.frame.origin * self.ellipsoid.squash
        return self.ellipsoid.least_stretch(points[mesh.cells])


@dataclass(frozen=True, eq=False)
class CellCosts(Ground):
    """A cost for each of the ground's cells: a number, or in a chart a matrix R as in `metric`."""

    costs: Floats

    @cached_property
    def _is_free(self) -> Bools:
        return self.costs.reshape(len(self.costs), -1)[:, 0] == 0

    def is_free(self, origins: Ints | None) -> Bools | None:
        return self._is_free[origins] if self._is_free.any() else None

    def metric(self, mesh: Mesh, origins: Ints | None) -> Floats:
        """A free cell gets that of the cheapest other one, which suits the solvers."""
        costs = self.costs[origins]
        if self._is_free.any():
            paid = self.costs[~self._is_free]
            costs[self._is_free[origins]] = paid[mean_factors(paid).argmin()]
        return costs

    def weighted(self, lengths: Floats, origins: Ints | None) -> Floats:
        return lengths * self.costs[origins]


def mean_factors(metric: Floats) -> Floats:
    """One factor for each cell of a metric: the geometric mean over its principal directions."""
    if metric.shape[1:] == (2, 2):  # the formula is ten times quicker than LAPACK
        return np.sqrt(np.abs(metric[:, 0, 0] * metric[:, 1, 1] - metric[:, 0, 1] * metric[:, 1, 0]))
    return metric if metric.ndim == 1 else np.abs(np.linalg.det(metric)) ** (1 / metric.shape[1])


def for_search(costs: Floats) -> Floats:
    """With free ground all but free, so that the ways across it are still short."""
    if costs.all():
        return costs
    least = costs.min(where=costs > 0, initial=np.inf)
    return np.maximum(costs, _ALL_BUT_FREE * least if least < np.inf else 1.0)
