"""The union of the cells of a mesh as the domain."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..._adapt.nearest import evaluate, nearest
from ..._adapt.sequence import MeshSequence, Subdivided
from ..._adapt.tied import Tied
from ..._base.types import Bools, Floats, Ints, Stop
from ..._certificate.evidence import Evidence
from ..._certificate.ground.ellipsoid import Ellipsoid
from ..._model.frame import Frame
from ..._model.ground import CellCosts, EllipsoidStretch, for_search
from ..._model.layout import Geometry, Layout, Skeleton
from ..._model.mesh import Mesh
from ..._model.places import Places
from ..._model.price import Price
from ..._model.stage import Stage
from ..._search.surface import MeshGeometry
from .. import statement
from ..base import Division, Domain
from ..extent import frame_around
from ..places.joining import bridged, places_among
from ..sites import Sites
from ..topology import submesh


@dataclass(eq=False, kw_only=True)
class MeshDomain(Domain):
    """A local mesh. Each feature of its ground is a field, from which the rest follows.

    Attributes:
        costs: of each cell, if the ground has any. A cost of 0 is free ground.
        ellipsoid: to measure lengths on. The mesh's points are then its squashed normals.
        arrays: show the checker what the mesh stands for.
    """

    mesh: Mesh
    frame: Frame
    description: str
    costs: Floats | None = None
    places: Places | None = None
    ellipsoid: Ellipsoid | None = None
    arrays: Evidence = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.kind, self.dim = "mesh" if self.costs is None else "weighted", self.mesh.dim
        self._has_free_ground = self.costs is not None and not self.costs.all()
        self.is_searched_roughly = self._has_free_ground or self.ellipsoid is not None
        self._geometry: tuple[Mesh, Geometry] | None = None  # kept for the next search, and for a sweep
        if self.costs is not None:
            self.ground = CellCosts(self.costs)
        elif self.ellipsoid is not None:
            self.ground = EllipsoidStretch(self.ellipsoid, self.frame)

    @staticmethod
    def of(mesh: Mesh, description: str) -> "MeshDomain":
        """From a mesh in the input's units."""
        frame = frame_around(mesh.points)
        return MeshDomain(
            mesh=Mesh(frame.to_local(mesh.points), mesh.cells), frame=frame, description=description
        )

    def geometry(self, sites: Sites) -> Geometry:
        assert sites.stage is not None
        if self._geometry is None or self._geometry[0] is not sites.stage.mesh:
            self._geometry = sites.stage.mesh, self._geometry_on(sites.stage, sites.terminals)
        return self._geometry[1]

    def _geometry_on(self, stage: Stage, terminals: Floats) -> Geometry:
        mesh = stage.mesh
        if self.costs is None:
            return MeshGeometry(mesh)
        if self.places is not None:
            from ..._search.weighted.coned import PlacesGeometry

            costs = for_search(self.costs[stage.origins])
            return PlacesGeometry(mesh, costs, mesh.points, self.places, terminals)
        if not np.ptp(self.costs) and not self._has_free_ground:
            return _Uniform(MeshGeometry(mesh), float(self.costs[0]))
        from ..._search.weighted import WeightedGeometry

        return WeightedGeometry(mesh, for_search(self.costs)[stage.origins])

    def meshes(self, sites: Sites, layout: Layout | None, cells: int) -> MeshSequence:
        assert sites.stage is not None
        meshes = Subdivided(sites.stage).evenly_split(cells)
        if self.places or self._has_free_ground:
            return Tied.of(meshes, self.places, sites.rows, layout)
        return meshes

    def project(self, points: Floats) -> Floats:
        return evaluate(self.mesh, *nearest(self.mesh, points))

    def lift(self, points: Floats) -> Floats:
        return points if self.ellipsoid is None else points / self.ellipsoid.squash

    def division(self, points: Floats) -> Division | None:
        labels = bridged(self.mesh, self.places)
        return Division(cells=labels, rows=labels[nearest(self.mesh, points)[0]]) if np.ptp(labels) else None

    def part(self, cells: Bools, rows: Bools) -> "MeshDomain":
        costs = None if self.costs is None else self.costs[cells]
        return replace(
            self, mesh=submesh(self.mesh, cells), costs=costs, places=places_among(self.places, rows)
        )

    def evidence(self) -> Evidence:
        own = statement.mesh(self.lift(self.mesh.points), self.mesh.cells, self.costs)
        return super().evidence() | own | statement.true_lengths(self.ellipsoid) | self.arrays

    def locate(self, *, sites: Sites, ends: Floats, cells: Ints) -> tuple[Ints | None, Evidence]:
        origins = nearest(self.mesh, ends.mean(axis=1))[0]
        if sites.stage is not None and sites.stage.origins is not None:
            origins = np.where(cells >= 0, sites.stage.origins[cells], origins)
        return origins, statement.edge_cells(origins)

    def _costs_in(self, sites: Sites, cells: Ints) -> Floats:
        assert sites.stage is not None and sites.stage.origins is not None
        return np.ones(len(cells)) if self.costs is None else self.costs[sites.stage.origins[cells]]


@dataclass(frozen=True, eq=False)
class _Uniform:
    """Exact geodesics, at one cost everywhere."""

    geometry: Geometry
    cost: float

    def candidates(self, sites: Floats, hints: Floats, count: int, stop: Stop) -> tuple[Floats, Floats]:
        places, distances = self.geometry.candidates(sites, hints, count, stop)
        return places, self.cost * distances

    def polish(self, skeleton: Skeleton, price: Price, stop: Stop, rough: bool = False) -> Layout:
        layout = self.geometry.polish(skeleton, price, stop, rough)
        return replace(layout, lengths=self.cost * layout.lengths)
