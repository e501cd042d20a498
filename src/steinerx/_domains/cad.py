"""The surface of a CAD model, through the OpenCASCADE kernel of gmsh."""

from pathlib import Path
from typing import Any

import numpy as np

from .._adapt.nearest import box_tree, evaluate, nearest
from .._base.errors import InputError
from .._base.types import Floats, Ints
from .._model.mesh import Mesh, unique_rows
from .._model.problem import Problem
from .._read.meshes.files import label
from .base import Placement
from .cad_feet import Feet, closest
from .cad_file import read_surface
from .extent import diameter, frame_around
from .given import MeshDomain, dropped, occupied_component
from .mesher import FRONTAL, MESH_ADAPT, MeshingError, edge_for, export_shapes, gmsh_model, import_shapes
from .smooth import SmoothDomain, place_smooth
from .topology import orient

_SKETCH_CELLS = 1500


class CadDomain(SmoothDomain):
    """Faces that share their edges. The model keeps the file's units, which its tolerances are in."""

    per_turn = 10
    has_features = True

    def __init__(self, shapes: bytes, description: str) -> None:
        self.description = description
        with gmsh_model() as gmsh:
            import_shapes(gmsh, shapes, "brep")
            faces = gmsh.model.getEntities(2)
            self.frame = frame_around(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)))
            self.unit = self.frame.scale
            self.area = sum(abs(gmsh.model.occ.getMass(*face)) for face in faces) / self.unit**2
            gmsh.model.occ.translate(faces, *-self.frame.origin)
            self._shapes = export_shapes(gmsh)
        size = edge_for(self.area, _SKETCH_CELLS)
        try:
            sketch, self._face = self._generate(FRONTAL, size, size / 3)
        except MeshingError:
            sketch, self._face = self._generate(MESH_ADAPT, size, size / 3)
        self.sketch = orient(sketch)[0]  # tells which faces are near a point
        self.diameter = diameter(sketch.points)
        self.coarsest = self.diameter / 4

        # The cells that touch no other face and no open edge.
        corners = np.unique(np.c_[sketch.cells.ravel(), np.repeat(self._face, 3)], axis=0)[:, 0]
        on_rim = np.bincount(corners) > 1
        on_rim[sketch.edges[0][np.bincount(sketch.edges[1].ravel()) == 1]] = True
        self._inland = ~on_rim[sketch.cells].any(axis=1)

    def only(self, cells: Ints) -> "CadDomain":
        """The faces that these cells of the sketch belong to."""
        with gmsh_model() as gmsh:
            self._build(gmsh)
            others = np.setdiff1d(self._face, self._face[cells])
            gmsh.model.occ.remove([(2, tag) for tag in others], recursive=True)
            gmsh.model.occ.translate(gmsh.model.occ.getEntities(2), *self.frame.origin)
            shapes = export_shapes(gmsh)
        return CadDomain(shapes, self.description)

    def project(self, points: Floats) -> Floats:
        if not len(points):
            return points
        sketch = self.sketch
        cell, weights = nearest(sketch, points)
        feet = Feet(points * self.unit, evaluate(sketch, cell, weights) * self.unit)
        # The sketch strays from the surface by a fraction of an edge, so other faces may be nearer.
        reach = np.linalg.norm(feet.found / self.unit - points, axis=1) + 0.4 * np.sqrt(sketch.measures[cell])
        pairs = [np.c_[self._face[near], point] for point, near in box_tree(sketch).within(points, reach)]
        faces, asked = unique_rows(np.vstack(pairs))[0].T
        inland = self._inland[cell[asked]] & (self._face[cell[asked]] == faces)
        with gmsh_model() as gmsh:
            self._build(gmsh)
            for face in np.unique(faces[inland]).tolist():
                which = asked[inland & (faces == face)]
                feet.offer(which, closest(gmsh, 2, face, feet.points[which])[0])
            unsure = {face: asked[~inland & (faces == face)] for face in np.unique(faces[~inland]).tolist()}
            beyond = {face: feet.try_face(gmsh, face, which) for face, which in unsure.items()}
            for face, (which, gap) in beyond.items():
                feet.try_rim(gmsh, face, which[gap < feet.distance[which]])
        return feet.found / self.unit

    def _build(self, gmsh: Any) -> None:
        import_shapes(gmsh, self._shapes, "brep")

    def _settle(self, vertices: Floats) -> Floats:
        return vertices

    def _is_sound(self, mesh: Mesh) -> bool:
        """Its Euler characteristic is the sketch's."""
        return len({len(m.points) - len(m.edges[0]) + len(m.cells) for m in (mesh, self.sketch)}) == 1


def place_on_cad(problem: Problem, path: Path, snap: bool) -> Placement:
    """Move the terminals to the surface of a STEP or BREP file, and keep the part that they lie on."""
    shapes, unit = read_surface(path, problem.points)
    description = f"the surface of {path.name}" + (f" (measured by the {unit})" if unit else "")
    notes: tuple[str, ...] = ()
    try:
        domain = CadDomain(shapes, description)
    except MeshingError as error:
        raise InputError(f"{label(path)} cannot be meshed ({error}); repair it, or export a mesh") from None

    def sketched() -> MeshDomain:
        return MeshDomain(
            Mesh(domain.frame.to_input(domain.sketch.points), domain.sketch.cells), domain.description
        )

    keep, ignored = occupied_component(problem, sketched(), snap)
    if ignored:
        domain = domain.only(np.flatnonzero(keep))
        notes += (f"ignored {ignored} component{'s' * (ignored > 1)} without terminals",)
    if problem.points.shape[1] == 3:
        return place_smooth(problem, domain, snap, notes)

    # A vertical line meets the surface where it meets the tangent plane at the foot, in the limit.
    sketch = sketched()
    above = domain.frame.to_local(sketch.frame.to_input(dropped(problem, sketch, snap)))
    for _ in range(20):
        foot = domain.project(above)
        normal = above - foot
        square = (normal**2).sum(axis=1)
        upright = normal[:, 2] ** 2 > np.maximum(1e-3 * square, 1e-24)
        if not upright.any():
            break
        above[upright, 2] -= square[upright] / normal[upright, 2]
    moves = np.linalg.norm(domain.frame.to_input(foot)[:, :2] - problem.points, axis=1)
    return Placement(domain, foot, float(moves.max()), notes)
