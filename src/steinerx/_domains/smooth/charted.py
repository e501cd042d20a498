"""Surfaces with a chart, in which both cost and bound are exact; and the torus, which is one."""

import numpy as np

from ..._adapt.charted import Charted, first_mesh
from ..._adapt.sequence import MeshSequence
from ..._base.errors import InputError
from ..._base.types import Floats, Stop
from ..._certificate.evidence import Evidence
from ..._certificate.ground.charts import TorusChart
from ..._model.layout import Geometry, Layout
from ..._model.mesh import Mesh
from ..._model.price import Price
from ..._model.surface import Surface
from ..._search.smooth import on_surface
from ..._search.surface import MeshGeometry
from .. import statement
from ..base import Base, SmoothDomain
from ..extent import frame_around
from ..inputs import Inputs
from ..sites import Sites


class ChartedDomain(SmoothDomain):
    """Networks are found on one mesh, and then drawn tight on the surface."""

    kind = "surface"
    dim = 2
    ground: Surface
    _geometry: tuple[bytes, Geometry] | None = None  # that of the last sites

    def _roughness(self, mesh: Mesh) -> Floats:
        """For each cell, a number that is above 1 if it is too coarse for the surface's shape."""
        return np.zeros(len(mesh.cells))

    def triangulate(self, cells: int) -> Mesh:
        """About that many cells, or up to four times as many where the shape needs them."""
        return first_mesh(self.ground, cells, 4 * cells, self._roughness)

    def geometry(self, sites: Sites) -> Geometry:
        if self._geometry is None or self._geometry[0] != sites.points.tobytes():
            meshes = self.meshes(sites, None, 2400 + 10 * len(sites.rows))
            self._geometry = sites.points.tobytes(), MeshGeometry(meshes.plain().mesh)
        return self._geometry[1]

    def drawn(self, sites: Sites, layout: Layout, price: Price, stop: Stop) -> Layout:
        return on_surface(self.ground, layout, price, stop)

    def meshes(self, sites: Sites, layout: Layout | None, cells: int) -> MeshSequence:
        return Charted.of(self.ground, self.triangulate(cells), sites.points)

    def first_cells(self, sites: int) -> int:
        return 2400 + 30 * sites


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
        return super().evidence() | statement.torus(*self._radii)


def torus_base(inputs: Inputs) -> Base:
    return Torus(*inputs.sources.on)
