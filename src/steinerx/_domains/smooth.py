"""Surfaces that gmsh meshes, evenly or to a size field: the sphere and CAD models."""

from abc import abstractmethod
from copy import copy
from typing import Any

import numpy as np

from .._adapt.sequence import MeshSequence, Remeshed, with_sites
from .._base.types import Floats, Ints
from .._model.layout import Geometry, Layout
from .._model.mesh import Mesh
from .._model.problem import Problem
from .base import Domain, Placement
from .charted import ChartedDomain
from .mesher import (
    DELAUNAY,
    FRONTAL,
    MESH_ADAPT,
    MeshingError,
    edge_for,
    generate,
    gmsh_model,
    sampled_sizes,
    set_sizes,
    sizes_from_curves,
)
from .sites import Sites
from .sizes import graded
from .terminals import refuse_far, spatial_points
from .topology import orient


class SmoothDomain(Domain):
    """A surface that gmsh meshes. Its ``area``, ``diameter`` and ``coarsest`` edge are in local units."""

    dim = 2
    area: float
    diameter: float
    coarsest: float
    per_turn = 0  # edges per full turn of the normal, where the curvature varies
    has_features = False  # whether short curves of the model set sizes of their own
    unit = 1.0  # the local unit of length in the gmsh model

    @abstractmethod
    def _build(self, gmsh: Any) -> None:
        """Add the surface to the current model."""

    def _settle(self, vertices: Floats) -> Floats:
        """Put the vertices that gmsh made onto the true surface."""
        return self.project(vertices)

    def geometry(self, sites: Sites) -> Geometry:
        """A CAD model has none of its own: its triangulation becomes the domain."""
        raise NotImplementedError

    def meshes(self, sites: Sites, layout: Layout | None, cells: int) -> MeshSequence:
        base = with_sites(self.triangulate(cells), sites.points, self.ground)
        return Remeshed.of(base, self.project, self.remesh)

    def triangulate(self, cells: int) -> Mesh:
        """A near-uniform mesh of about that many cells, wound alike. Terminals need not be vertices."""
        size = min(edge_for(self.area, cells) * 1.02, self.coarsest)
        mesh = self._mesh(size, size / 3)
        excess = len(mesh.cells) / cells
        if excess > 1.15 and size < self.coarsest:  # curvature or short curves took their share
            size = min(size * min(excess, 2) ** 0.6, self.coarsest)
            mesh = self._mesh(size, size / 3)
        return mesh

    def following_curves(self, cells: int, per_turn: int) -> Mesh:
        """With smaller cells where the normal turns, so that a full turn takes that many."""
        size, finer = min(edge_for(self.area, cells), self.coarsest), copy(self)
        finer.per_turn = per_turn
        return finer._mesh(size, size / 5)

    def remesh(self, mesh: Mesh, size: Floats) -> Mesh:
        """A new mesh of the true surface with edges of about ``size``, given at the vertices of ``mesh``."""
        size = graded(mesh, np.clip(size, 1e-6 * self.diameter, self.coarsest))
        return self._mesh(float(size.max()), min(float(size.min()), self.diameter / 60), (mesh, size))

    def _mesh(self, largest: float, smallest: float, field: tuple[Mesh, Floats] | None = None) -> Mesh:
        # Frontal-Delaunay makes the best triangles; the others succeed on some surfaces where it fails.
        for algorithm in (FRONTAL, DELAUNAY, MESH_ADAPT):
            try:
                mesh = self._generate(algorithm, largest, smallest, field)[0]
                if mesh.measures.min() > 0 and self._is_sound(mesh):
                    return orient(mesh)[0]
                reason = "gmsh made an invalid mesh"
            except MeshingError as error:
                reason = str(error)
        raise MeshingError(f"{self.description} could not be meshed ({reason}); try another number of cells")

    def _generate(
        self, algorithm: int, largest: float, smallest: float, field: tuple[Mesh, Floats] | None = None
    ) -> tuple[Mesh, Ints]:
        """One run of gmsh: the mesh, and the face of the model that each triangle lies on."""
        unit = self.unit
        with gmsh_model() as gmsh:
            self._build(gmsh)
            fields = [sizes_from_curves(gmsh, largest * unit)] if self.has_features else []
            if field is not None and field[1].min() < largest:
                old, size = field
                fields.append(sampled_sizes(gmsh, old.points[old.cells] * unit, size[old.cells] * unit))
            set_sizes(gmsh, smallest * unit, largest * unit, fields)
            gmsh.option.setNumber("Mesh.Algorithm", algorithm)
            gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", self.per_turn)
            mesh, face = generate(gmsh, 2)
        return Mesh(self._settle(mesh.points / unit), mesh.cells), face

    def _is_sound(self, mesh: Mesh) -> bool:
        """Whether a mesh has the topology of the surface."""
        return bool((np.bincount(mesh.edges[1].ravel()) == 2).all())


def place_smooth(
    problem: Problem, domain: SmoothDomain | ChartedDomain, snap: bool, notes: tuple[str, ...] = ()
) -> Placement:
    """Move terminals with three coordinates to the surface."""
    given = domain.frame.to_local(spatial_points(problem, domain.description))
    points = domain.project(given)
    moves = np.linalg.norm(points - given, axis=1) * domain.frame.scale
    if not snap:
        refuse_far(problem.names, moves, domain.diameter * domain.frame.scale, domain.description)
    return Placement(domain, points, float(moves.max()), notes)
