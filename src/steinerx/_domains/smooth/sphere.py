"""The sphere, and the ellipsoid as the sphere of its squashed normals, which is all but conformal to it."""

from typing import Any

import numpy as np

from ..._adapt.sequence import MeshSequence, Remeshed, with_sites
from ..._adapt.split import edge_lengths
from ..._base.types import Floats
from ..._certificate.evidence import Evidence
from ..._certificate.ground.ellipsoid import Ellipsoid
from ..._model.frame import Frame
from ..._model.ground import EllipsoidStretch, SphereStretch
from ..._model.layout import Geometry, Layout
from ..._model.mesh import Mesh
from ..._search.sphere import SphereGeometry
from .. import statement
from ..base import Base, Placement, SmoothDomain
from ..inputs import Inputs
from ..mesher import edge_for, generate, gmsh_model, set_sizes, surface_mesh
from ..sites import Sites
from ..systems.lengths import ellipsoid_of, mean_radius
from ..terminals import on_unit_sphere

_COARSEST = 0.7  # edge on the unit sphere


class Sphere(SmoothDomain):
    """A sphere about the origin. With an ``ellipsoid``, lengths are measured on that."""

    kind = "sphere"
    dim = 2
    diameter = 2.0
    has_formula = True

    def __init__(self, radius: float, ellipsoid: Ellipsoid | None = None) -> None:
        self.frame, self.ellipsoid = Frame(np.zeros(3), radius), ellipsoid
        if ellipsoid is None:
            self.ground, self.description = SphereStretch(), f"the sphere of radius {radius:.10g}"
        else:
            self.ground, self.is_searched_roughly = EllipsoidStretch(ellipsoid, self.frame), True
            self.description = f"the ellipsoid of radii {ellipsoid.major:.7g} and {ellipsoid.minor:.7g} km"

    def place(self, inputs: Inputs) -> Placement:
        if not inputs.problem.geographic:
            return super().place(inputs)
        normals = on_unit_sphere(inputs.problem.points)
        return Placement(self, _unit(normals * self.ellipsoid.squash) if self.ellipsoid else normals, 0.0, ())

    def lift(self, points: Floats) -> Floats:
        return _unit(points / self.ellipsoid.squash) if self.ellipsoid else points

    def evidence(self) -> Evidence:
        return super().evidence() | statement.true_lengths(self.ellipsoid)

    def geometry(self, sites: Sites) -> Geometry:
        return SphereGeometry()

    def first_cells(self, sites: int) -> int:
        return 700 + 30 * sites

    def project(self, points: Floats) -> Floats:
        return _unit(points)

    def meshes(self, sites: Sites, layout: Layout | None, cells: int) -> MeshSequence:
        base = with_sites(self.triangulate(cells), sites.points, self.ground)
        return Remeshed.of(base, self.project, self.remesh)

    def triangulate(self, cells: int) -> Mesh:
        """A near-uniform mesh of about that many cells, wound alike. Terminals need not be vertices."""
        size = min(edge_for(4 * np.pi, cells) * 1.02, _COARSEST)
        return self._mesh(size, size / 3)

    def remesh(self, mesh: Mesh, size: Floats) -> Mesh:
        """A new mesh with edges of about ``size``, given at the vertices of ``mesh``."""
        size = _graded(mesh, np.clip(size, 1e-6 * self.diameter, _COARSEST))
        field = (mesh.corners(), size[mesh.cells]) if np.ptp(size) else None
        return self._mesh(float(size.max()), min(float(size.min()), self.diameter / 60), field)

    def _mesh(self, largest: float, smallest: float, field: tuple[Floats, Floats] | None = None) -> Mesh:
        def attempt(algorithm: int) -> Mesh:
            with gmsh_model() as gmsh:
                gmsh.model.occ.addSphere(0, 0, 0, 1)
                gmsh.model.occ.synchronize()
                set_sizes(gmsh, smallest, largest, [_sampled_sizes(gmsh, *field)] if field else [])
                gmsh.option.setNumber("Mesh.Algorithm", algorithm)
                mesh = generate(gmsh, 2)[0]
            return Mesh(_unit(mesh.points), mesh.cells)

        return surface_mesh(attempt, _is_closed, self.description)


def sphere_base(inputs: Inputs) -> Base:
    """The sphere that was named, or else the Earth."""
    problem, sources = inputs.problem, inputs.sources
    if sources.kind == "sphere":
        usual = mean_radius(ellipsoid_of(problem.crs)) if problem.geographic else 1
        return Sphere(sources.on[0] if sources.on else usual)
    ellipsoid = ellipsoid_of(problem.crs, inputs.options.lengths)
    if ellipsoid.minor == ellipsoid.major:
        return Sphere(ellipsoid.major)
    return Sphere(mean_radius(ellipsoid), ellipsoid)


def _is_closed(mesh: Mesh) -> bool:
    return bool((np.bincount(mesh.edges[1].ravel()) == 2).all())


def _sampled_sizes(gmsh: Any, corners: Floats, size: Floats) -> int:
    """A field with ``size`` at the corners of these triangles, and the nearest corner's size off them."""
    view = gmsh.view.add("size")
    table = np.hstack([corners.transpose(0, 2, 1).reshape(-1, 9), size])
    gmsh.view.addListData(view, "ST", len(table), table.ravel())
    field = gmsh.model.mesh.field.add("PostView")
    gmsh.model.mesh.field.setNumber(field, "ViewTag", view)
    return field


def _graded(mesh: Mesh, size: Floats) -> Floats:
    """The largest sizes below these that grow slowly along the edges."""
    a, b = mesh.edges[0].T
    step = 0.6 * edge_lengths(mesh)  # with any faster growth, gmsh makes poor triangles
    for _ in range(100):
        lower = size.copy()
        np.minimum.at(lower, a, size[b] + step)
        np.minimum.at(lower, b, size[a] + step)
        if (lower > 0.99 * size).all():
            break
        size = lower
    return size


def _unit(vectors: Floats) -> Floats:
    length = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(length > 0, vectors / np.where(length > 0, length, 1), (1.0, 0.0, 0.0))
