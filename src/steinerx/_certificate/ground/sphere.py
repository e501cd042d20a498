"""The smooth sphere."""

import numpy as np

from ..._base.types import Floats, Ints
from ..kernel.cells import norm, orientations
from ..kernel.cover import unmatched_facets
from ..kernel.inequality import Fit, Loaded
from ..require import require
from ..tolerances import STRAY
from .base import Drawn, Ground, distances


class Sphere(Ground):
    """The smooth sphere."""

    def check(self) -> None:
        self._refuse_mesh()
        places = np.vstack([self.terminals, self.stand_ins])
        require(
            places.shape[1] == 3 and not self.domain.origin.any() and (abs(norm(places) - 1) <= STRAY).all(),
            "the certificate's terminals are not on a sphere about the origin",
        )

    def fit(self, witness: Loaded) -> Fit:
        return Fit(stretch=check_sphere(witness.points, witness.cells), detours=self._off_vertices(witness))

    def lengths(self, starts: Floats, ends: Floats) -> Floats:
        scale = self.domain.scale
        return distances(self.domain, starts / scale, ends / scale) * scale

    def factors(self, network: Drawn) -> Floats:
        radii = norm(network.points) / self.domain.scale
        require((np.abs(radii - 1) <= STRAY).all(), "the network leaves the domain")
        return np.ones(len(network.edges))


def check_sphere(points: Floats, cells: Ints) -> Floats:
    """The mesh covers the unit sphere, seen from its centre. Returns each cell's stretch.

    The radial map from the sphere to a cell stretches by at most |x|^2 / (the distance to its plane).
    """
    a, b, c = points[cells].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    volumes = (normals * a).sum(axis=1)
    orientation = orientations(np.stack([a, b, c, np.zeros_like(a)], axis=1))
    open_facets = unmatched_facets(cells, orientation)[0]
    radii = norm(points)[cells]
    spread = radii.prod(axis=1) + sum(
        (u * v).sum(axis=1) * radii[:, k] for k, (u, v) in enumerate([(b, c), (c, a), (a, b)])
    )
    turns = np.arctan2(np.abs(volumes), spread).sum() / (2 * np.pi)
    require(
        not open_facets.any() and abs(turns - 1) < 0.01 and ((radii > 0.1) & (radii < 10)).all(),
        "the certificate's mesh does not cover the sphere",
    )
    return radii.max(axis=1) ** 2 * norm(normals) / np.abs(volumes)
