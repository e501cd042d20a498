"""What a place costs for each unit of length."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Floats, Ints
from .mesh import Mesh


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
class CellCosts(Ground):
    """A cost for each of the ground's cells: a number, or in a chart a matrix R as in `metric`."""

    costs: Floats

    def metric(self, mesh: Mesh, origins: Ints | None) -> Floats:
        return self.costs[origins]

    def weighted(self, lengths: Floats, origins: Ints | None) -> Floats:
        return lengths * self.costs[origins]


def mean_factors(metric: Floats) -> Floats:
    """One factor for each cell of a metric: the geometric mean over its principal directions."""
    if metric.shape[1:] == (2, 2):  # the formula is ten times quicker than LAPACK
        return np.sqrt(np.abs(metric[:, 0, 0] * metric[:, 1, 1] - metric[:, 0, 1] * metric[:, 1, 0]))
    return metric if metric.ndim == 1 else np.abs(np.linalg.det(metric)) ** (1 / metric.shape[1])
