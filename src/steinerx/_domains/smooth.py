"""What the smooth surfaces share: meshing by gmsh, evenly or to a size field."""

from abc import abstractmethod
from typing import Any

import numpy as np

from .._mesh import Mesh
from .._problem import Problem
from .._types import Floats
from .base import Domain, Kind, Placement
from .mesher import MeshingError, edge_for, generate, gmsh_model, set_size_field
from .terminals import refuse_far, spatial_points
from .topology import orient

_GRADE = 0.6  # growth of the size per unit length, past which gmsh makes poor triangles


class SmoothDomain(Domain):
    """A surface that gmsh meshes. Its ``area``, ``diameter`` and ``coarsest`` edge are in local units."""

    kind: Kind = "smooth"
    area: float
    diameter: float
    coarsest: float
    per_turn = 0  # edges per full turn of the normal, where the curvature varies

    @abstractmethod
    def _build(self, gmsh: Any) -> None:
        """Add the surface to the current model."""

    def _finish(self, mesh: Mesh) -> Mesh:
        """Put the vertices that gmsh made onto the true surface, in local coordinates."""
        return Mesh(self.project(mesh.points), mesh.cells)

    def _to_model(self, lengths: Any) -> Any:
        """Local lengths or points in the units of the gmsh model."""
        return lengths

    def triangulate(self, cells: int) -> Mesh:
        size = min(edge_for(self.area, cells) * 1.02, self.coarsest)
        mesh = self._mesh(size, size / 3)
        excess = len(mesh.cells) / cells
        if excess > 1.15 and size < self.coarsest:  # curvature or short curves took their share
            size = min(size * min(excess, 2) ** 0.6, self.coarsest)
            mesh = self._mesh(size, size / 3)
        return mesh

    def remesh(self, mesh: Mesh, size: Floats) -> Mesh:
        size = _graded(mesh, np.clip(size, 1e-6 * self.diameter, self.coarsest))
        return self._mesh(float(size.max()), min(float(size.min()), self.diameter / 60), (mesh, size))

    def _mesh(self, largest: float, smallest: float, field: tuple[Mesh, Floats] | None = None) -> Mesh:
        # Frontal-Delaunay makes the best triangles; the others succeed on some surfaces where it fails.
        for algorithm in (6, 5, 1):
            try:
                with gmsh_model() as gmsh:
                    self._build(gmsh)
                    gmsh.option.setNumber("Mesh.Algorithm", algorithm)
                    gmsh.option.setNumber("Mesh.MeshSizeMax", self._to_model(largest))
                    gmsh.option.setNumber("Mesh.MeshSizeMin", self._to_model(smallest))
                    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", self.per_turn)
                    if field is not None:
                        old, size = field
                        set_size_field(
                            gmsh, self._to_model(old.points)[old.cells], self._to_model(size)[old.cells]
                        )
                    mesh = self._finish(generate(gmsh, 2)[0])
                if mesh.measures.min() > 0 and self._is_sound(mesh):
                    return orient(mesh)[0]
                reason = "gmsh made an invalid mesh"
            except MeshingError as error:
                reason = str(error)
        raise MeshingError(f"{self.description} could not be meshed ({reason}); try another number of cells")

    def _is_sound(self, mesh: Mesh) -> bool:
        """Whether a mesh has the topology of the surface."""
        return bool((np.bincount(mesh.edges[1].ravel()) == 2).all())


def place_smooth(
    problem: Problem, domain: SmoothDomain, snap: bool, notes: tuple[str, ...] = ()
) -> Placement:
    """Move terminals with three coordinates to the surface."""
    given = domain.frame.to_local(spatial_points(problem, domain.description))
    points = domain.project(given)
    moves = np.linalg.norm(points - given, axis=1) * domain.frame.scale
    if not snap:
        refuse_far(problem.names, moves, domain.diameter * domain.frame.scale, domain.description)
    return Placement(domain, points, float(moves.max()), notes)


def _graded(mesh: Mesh, size: Floats) -> Floats:
    """The largest sizes below these that grow slowly along the edges."""
    a, b = mesh.edges[0].T
    step = _GRADE * np.linalg.norm(mesh.points[a] - mesh.points[b], axis=1)
    for _ in range(100):
        lower = size.copy()
        np.minimum.at(lower, a, size[b] + step)
        np.minimum.at(lower, b, size[a] + step)
        if (lower > 0.99 * size).all():
            break
        size = lower
    return size
