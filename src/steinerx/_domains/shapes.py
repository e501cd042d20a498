"""The sphere and the torus."""

from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats
from .._certificate.charts import TorusChart
from .._certificate.ellipsoid import Ellipsoid
from .._certificate.evidence import Evidence
from .._model.frame import Frame
from .._model.ground import EllipsoidStretch, Ground, SphereStretch
from .._model.layout import Geometry
from .._model.mesh import Mesh
from .._model.surface import Surface
from .._search.sphere import SphereGeometry
from .charted import ChartedDomain
from .extent import frame_around
from .lengths import mean_radius
from .sites import Sites
from .smooth import SmoothDomain


class Sphere(SmoothDomain):
    """A sphere about the origin."""

    kind = "sphere"
    has_formula = True
    ground: Ground = SphereStretch()
    area, diameter, coarsest = 4 * np.pi, 2.0, 0.7

    def __init__(self, radius: float) -> None:
        self.frame = Frame(np.zeros(3), radius)
        self.description = f"the sphere of radius {radius:.10g}"

    def geometry(self, sites: Sites) -> Geometry:
        return SphereGeometry()

    def first_cells(self, sites: int) -> int:
        return 700 + 30 * sites

    def project(self, points: Floats) -> Floats:
        return _unit(points)

    def _build(self, gmsh: Any) -> None:
        gmsh.model.occ.addSphere(0, 0, 0, 1)
        gmsh.model.occ.synchronize()


class Earth(Sphere):
    """An ellipsoid, as the sphere of its squashed normals. That is all but conformal to it."""

    is_searched_roughly = True

    def __init__(self, ellipsoid: Ellipsoid) -> None:
        super().__init__(mean_radius(ellipsoid))
        self.ground, self._squash = EllipsoidStretch(ellipsoid, self.frame), ellipsoid.squash
        self.description = f"the ellipsoid of radii {ellipsoid.major:.7g} and {ellipsoid.minor:.7g} km"

    def squashed(self, normals: Floats) -> Floats:
        return _unit(normals * self._squash)

    def lift(self, points: Floats) -> Floats:
        return _unit(points / self._squash)


class Torus(ChartedDomain):
    """A tube of radius ``minor`` around the circle of radius ``major`` about the z axis."""

    def __init__(self, major: float, minor: float) -> None:
        if not 0.001 * major <= minor <= 0.99 * major:
            raise InputError(
                f"torus:R,r needs r between 0.001 R and 0.99 R, not R = {major:g} and r = {minor:g}"
            )
        self.frame = frame_around(np.outer([-1, 1], [major + minor, major + minor, minor]))
        self.description = f"the torus of radii {major:.10g} and {minor:.10g}"
        self._radii, self.diameter = (major, minor), 2 * (major + minor) / self.frame.scale
        self.ground = Surface(TorusChart(major, minor), self.frame)

    def project(self, points: Floats) -> Floats:
        return self.ground.points(self.ground.places(points))

    def evidence(self) -> Evidence:
        return super().evidence() | {"surface_radii": np.array(self._radii, dtype=float)}

    def _roughness(self, mesh: Mesh) -> Floats:
        """The chart's grid follows the shape."""
        return np.zeros(len(mesh.cells))


def _unit(vectors: Floats, default: Any = (1.0, 0.0, 0.0)) -> Floats:
    length = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(length > 0, vectors / np.where(length > 0, length, 1), default)
