"""What the torus and the graph of a function share: a chart, in which both cost and bound are exact."""

from abc import abstractmethod

from .._adapt.charted import Charted, first_mesh
from .._adapt.sequence import MeshSequence
from .._base.types import Floats, Stop
from .._model.layout import Geometry, Layout
from .._model.mesh import Mesh
from .._model.price import Price
from .._model.surface import Surface
from .._search.smooth import on_surface
from .._search.surface import MeshGeometry
from .base import Domain
from .sites import Sites

_SEARCH_CELLS = 2400
_MOST_FOR_SHAPE = 4  # times the cells that were asked for


class ChartedDomain(Domain):
    """Networks are found on one mesh, and then drawn tight on the surface. ``diameter`` is local."""

    kind = "surface"
    dim = 2
    ground: Surface
    diameter: float
    _geometry: tuple[bytes, Geometry] | None = None  # that of the last sites

    @abstractmethod
    def _roughness(self, mesh: Mesh) -> Floats:
        """For each cell, a number that is above 1 if it is too coarse for the surface's shape."""

    def triangulate(self, cells: int) -> Mesh:
        """About that many cells, or more where the shape needs them. Terminals need not be vertices."""
        return first_mesh(self.ground, cells, _MOST_FOR_SHAPE * cells, self._roughness)

    def geometry(self, sites: Sites) -> Geometry:
        if self._geometry is None or self._geometry[0] != sites.points.tobytes():
            meshes = self.meshes(sites, None, _SEARCH_CELLS + 10 * len(sites.rows))
            self._geometry = sites.points.tobytes(), MeshGeometry(meshes.plain().mesh)
        return self._geometry[1]

    def drawn(self, sites: Sites, layout: Layout, price: Price, stop: Stop) -> Layout:
        return on_surface(self.ground, layout, price, stop)

    def meshes(self, sites: Sites, layout: Layout | None, cells: int) -> MeshSequence:
        return Charted.of(self.ground, self.triangulate(cells), sites.points)

    def first_cells(self, sites: int) -> int:
        return 2400 + 30 * sites
