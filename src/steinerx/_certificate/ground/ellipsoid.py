"""Lengths on an ellipsoid of revolution.

A place is named by the direction of its normal, so a point of a sphere about the origin stands for the place
with that longitude and latitude. Below, c = (minor / major)^2, and W^2 = 1 - (1 - c) sin^2(latitude).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base.types import Floats
from ..kernel.cells import norm
from ..kernel.inequality import Fit, Loaded
from ..require import given, require
from ..values import Domain
from .base import Drawn, Ground

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True)
class Ellipsoid:
    """Its semi-axes, in the unit of lengths."""

    major: float
    minor: float

    @classmethod
    def of(cls, domain: Domain) -> "Ellipsoid":
        axes = given(domain.earth_axes, "ellipsoid")
        require(
            axes.shape == (2,) and 0 < axes[0] / 2 < axes[1] <= axes[0],
            "the certificate's ellipsoid is malformed",
        )
        return cls(*axes.tolist())

    @property
    def squash(self) -> Floats:
        """The diagonal map that takes a normal to the direction of its place from the centre."""
        return np.array([1, 1, (self.minor / self.major) ** 2])

    def radii(self, sine: Floats) -> tuple[Floats, Floats]:
        """The radii of curvature to the east and to the north, at the latitude with this sine."""
        c = self.squash[2]
        w = np.sqrt(1 - (1 - c) * sine**2)
        return self.major / w, self.major * c / w**3

    def positions(self, normals: Floats) -> Floats:
        """Where the places with these unit normals lie in space."""
        return self.radii(normals[..., 2:])[0] * normals * self.squash

    def lengths(self, first: Floats, second: Floats) -> Floats:
        """Of the curves whose normals turn straight from the first directions to the second."""
        first, second = unit(first), unit(second)
        middle, half = unit(first + second), (second - first) / 2
        angle = np.arctan2(norm(half), norm(first + second) / 2)
        heading = half[:, 2] / np.where(angle > 0, norm(half), 1)
        turn = angle[:, None] * _NODES
        sine = np.cos(turn) * middle[:, 2:] + np.sin(turn) * heading[:, None]
        rise = np.cos(turn) * heading[:, None] - np.sin(turn) * middle[:, 2:]
        east, north = self.radii(sine)
        # north^2 - east^2 has the factor cos^2(latitude), which turns the rise into a step to the north.
        excess = (east + north) * east**3 * (self.squash[2] - 1) / self.major**2
        return angle * (np.sqrt(east**2 + excess * rise**2) * _WEIGHTS).sum(axis=1)

    def least_stretch(self, corners: Floats) -> Floats:
        """For each flat triangle among squashed normals, the least length of a unit step in it.

        Seen from the centre, a step s turns by at least |s| depth / radius^2. A turn of the squashed normal
        is a way of at least major x W for each radian, and W is least where the latitude is highest.
        """
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        depth = np.abs((unit(normals) * corners[:, 0]).sum(axis=1))
        high, c = np.minimum(np.abs(corners[..., 2]).max(axis=1) / depth, 1) ** 2, self.squash[2]
        w = np.sqrt(1 - (1 - c) * high / (high + c**2 * (1 - high)))
        return self.major * w * depth / norm(corners).max(axis=1) ** 2


class OnEllipsoid(Ground):
    """The sphere, or a mesh that is inscribed in it, with the ellipsoid's lengths.

    Its witnesses lie among the squashed normals, where the ellipsoid is all but isotropic.
    """

    def __init__(self, ground: Ground) -> None:
        super().__init__(ground.domain, ground.terminals, ground.stand_ins)
        self._ground, self._ellipsoid = ground, Ellipsoid.of(ground.domain)
        self._origin = self.domain.origin / self.domain.scale

    @property
    def largest_cost(self) -> float:  # type: ignore[override]
        radius = norm(self.terminals + self._origin).min() * self.domain.scale
        return float(self._ellipsoid.major / self._ellipsoid.squash[2] ** 2 / radius)

    def check(self) -> None:
        is_region = self.domain.kind == "mesh" and self.domain.region and self.domain.region.chart
        require(is_region or self.domain.kind == "sphere", "this kind of domain is on no ellipsoid")
        self._ground.check()

    @cached_property
    def _squashed(self) -> Ground:
        domain, squash = self.domain, self._ellipsoid.squash
        terminals = unit(self.terminals * squash) if domain.kind == "sphere" else self.terminals * squash
        if domain.mesh:
            domain = replace(domain, mesh=replace(domain.mesh, points=domain.mesh.points * squash))
        return type(self._ground)(domain, terminals, self.stand_ins)

    def fit(self, witness: Loaded) -> Fit:
        fit, largest, scale = self._squashed.fit(witness), self.largest_cost, self.domain.scale
        corners = (witness.points + self._origin * self._ellipsoid.squash)[witness.cells] * scale
        return replace(
            fit,
            stretch=1 / self._ellipsoid.least_stretch(corners),
            detours=largest * fit.detours,
            drift=largest * fit.drift,
            rounding=largest * fit.rounding,
        )

    def lengths(self, starts: Floats, ends: Floats) -> Floats:
        return self._ellipsoid.lengths(starts, ends)

    def factors(self, network: Drawn) -> Floats:
        return self._ground.factors(network)

    def least_costs(self, a: Floats, b: Floats) -> Floats:
        """The chord through the ellipsoid, or the turn of the squashed normal at its least rate."""
        ellipsoid = self._ellipsoid
        a, b = ellipsoid.positions(unit(a + self._origin)), ellipsoid.positions(unit(b + self._origin))
        turn = np.arctan2(norm(np.cross(a, b - a)), (a * b).sum(axis=-1))
        least = np.maximum(norm(a - b), ellipsoid.minor * turn) - 1e-14 * ellipsoid.major  # for rounding
        return np.maximum(least, 0) / self.domain.scale


def unit(vectors: Floats) -> Floats:
    return vectors / norm(vectors)[..., None]
