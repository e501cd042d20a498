"""The surface of a CAD model, through the OpenCASCADE kernel of gmsh: its meshes and nearest points."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..._adapt.nearest import box_tree, evaluate, nearest
from ..._base.types import Floats, Ints
from ..._model.mesh import Mesh, unique_rows
from ..extent import diameter, frame_around
from ..mesher import (
    FRONTAL,
    MESH_ADAPT,
    MeshingError,
    edge_for,
    generate,
    gmsh_model,
    set_sizes,
    sizes_from_curves,
    surface_mesh,
)
from ..topology import orient
from .cad_file import export_shapes, import_shapes


class CadModel:
    """Faces that share their edges. The model keeps the file's units, which its tolerances are in.

    Its ``area``, its ``diameter`` and the points of its meshes are local.
    """

    def __init__(self, shapes: bytes, description: str) -> None:
        self.description = description
        with gmsh_model() as gmsh:
            import_shapes(gmsh, shapes, "brep")
            faces = gmsh.model.getEntities(2)
            self.frame = frame_around(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)))
            self.area = sum(abs(gmsh.model.occ.getMass(*face)) for face in faces) / self.frame.scale**2
            gmsh.model.occ.translate(faces, *-self.frame.origin)
            self._shapes = export_shapes(gmsh)
        size = edge_for(self.area, 1500)
        try:
            sketch, self._face = self._generate(FRONTAL, size, size / 3, 10)
        except MeshingError:
            sketch, self._face = self._generate(MESH_ADAPT, size, size / 3, 10)
        self.sketch = orient(sketch)[0]  # tells which faces are near a point
        self.diameter = diameter(sketch.points)

        # The cells that touch no other face and no open edge.
        corners = np.unique(np.c_[sketch.cells.ravel(), np.repeat(self._face, 3)], axis=0)[:, 0]
        on_rim = np.bincount(corners) > 1
        on_rim[sketch.edges[0][np.bincount(sketch.edges[1].ravel()) == 1]] = True
        self._inland = ~on_rim[sketch.cells].any(axis=1)

    def only(self, cells: Ints) -> "CadModel":
        """The faces that these cells of the sketch belong to."""
        with self._opened() as gmsh:
            others = np.setdiff1d(self._face, self._face[cells])
            gmsh.model.occ.remove([(2, tag) for tag in others], recursive=True)
            gmsh.model.occ.translate(gmsh.model.occ.getEntities(2), *self.frame.origin)
            shapes = export_shapes(gmsh)
        return CadModel(shapes, self.description)

    def project(self, points: Floats) -> Floats:
        if not len(points):
            return points
        sketch, unit = self.sketch, self.frame.scale
        cell, weights = nearest(sketch, points)
        feet = _Feet(points * unit, evaluate(sketch, cell, weights) * unit)
        # The sketch strays from the surface by a fraction of an edge, so other faces may be nearer.
        reach = np.linalg.norm(feet.found / unit - points, axis=1) + 0.4 * np.sqrt(sketch.measures[cell])
        pairs = [np.c_[self._face[near], point] for point, near in box_tree(sketch).within(points, reach)]
        faces, asked = unique_rows(np.vstack(pairs))[0].T
        inland = self._inland[cell[asked]] & (self._face[cell[asked]] == faces)
        with self._opened() as gmsh:
            for face in np.unique(faces[inland]).tolist():
                which = asked[inland & (faces == face)]
                feet.offer(which, _closest(gmsh, 2, face, feet.points[which])[0])
            unsure = {face: asked[~inland & (faces == face)] for face in np.unique(faces[~inland]).tolist()}
            beyond = {face: feet.try_face(gmsh, face, which) for face, which in unsure.items()}
            for face, (which, gap) in beyond.items():
                feet.try_rim(gmsh, face, which[gap < feet.distance[which]])
        return feet.found / unit

    def triangulate(self, cells: int, per_turn: int = 10) -> Mesh:
        """About that many cells, and smaller ones where a full turn of the normal is to take ``per_turn``."""
        size = min(edge_for(self.area, cells), self.diameter / 4)
        return surface_mesh(
            lambda algorithm: self._generate(algorithm, size, size / 5, per_turn)[0],
            lambda mesh: _euler(mesh) == _euler(self.sketch),
            self.description,
        )

    def _generate(self, algorithm: int, largest: float, smallest: float, per_turn: int) -> tuple[Mesh, Ints]:
        """One run of gmsh: the mesh, and the face of the model that each triangle lies on."""
        unit = self.frame.scale
        with self._opened() as gmsh:
            set_sizes(gmsh, smallest * unit, largest * unit, [sizes_from_curves(gmsh, largest * unit)])
            gmsh.option.setNumber("Mesh.Algorithm", algorithm)
            gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", per_turn)
            mesh, face = generate(gmsh, 2)
        return Mesh(mesh.points / unit, mesh.cells), face

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        with gmsh_model() as gmsh:
            import_shapes(gmsh, self._shapes, "brep")
            yield gmsh


def _euler(mesh: Mesh) -> int:
    return len(mesh.points) - len(mesh.edges[0]) + len(mesh.cells)


class _Feet:
    """The nearest point found so far to each point, in the coordinates of the gmsh model."""

    def __init__(self, points: Floats, guess: Floats) -> None:
        self.points, self.found = points, guess
        self.distance = np.full(len(points), np.inf)

    def offer(self, which: Ints, found: Floats) -> None:
        distance = np.linalg.norm(found - self.points[which], axis=1)
        nearer = distance < self.distance[which]
        self.distance[which[nearer]], self.found[which[nearer]] = distance[nearer], found[nearer]

    def try_face(self, gmsh: Any, face: int, which: Ints) -> tuple[Ints, Floats]:
        """Gives the points whose foot is trimmed away from the face, and their least distance from it."""
        found, at = _closest(gmsh, 2, face, self.points[which])
        gap = np.linalg.norm(found - self.points[which], axis=1)
        inside = gap < self.distance[which]
        inside[inside] = [gmsh.model.isInside(2, face, pair, parametric=True) for pair in at[inside].tolist()]
        self.offer(which[inside], found[inside])
        return which[~inside], np.nan_to_num(gap[~inside])

    def try_rim(self, gmsh: Any, face: int, which: Ints) -> None:
        if not len(which):
            return
        points = self.points[which]
        curves = [tag for _, tag in gmsh.model.getBoundary([(2, face)], combined=False, oriented=False)]
        for curve in curves:
            for corner in gmsh.model.getAdjacencies(1, curve)[1]:
                self.offer(which, np.broadcast_to(gmsh.model.getValue(0, corner, []), points.shape))
        for curve in curves:
            low, high = np.reshape(gmsh.model.getBoundingBox(1, curve), (2, 3))
            near = np.linalg.norm(points - np.clip(points, low, high), axis=1) < self.distance[which]
            if near.any():
                self.offer(which[near], _closest(gmsh, 1, curve, points[near])[0])


def _closest(gmsh: Any, dim: int, tag: int, points: Floats) -> tuple[Floats, Floats]:
    """_Feet on an untrimmed surface or on a curve, and their parameters; NaN where gmsh finds none."""
    try:
        found, at = gmsh.model.getClosestPoint(dim, tag, points.ravel())
        return np.reshape(found, (len(points), 3)), np.reshape(at, (len(points), dim))
    except Exception:  # one point without a foot fails the whole call
        if len(points) == 1:
            return np.full((1, 3), np.nan), np.full((1, dim), np.nan)
        found, at = zip(*(_closest(gmsh, dim, tag, half) for half in np.array_split(points, 2)), strict=True)
        return np.vstack(found), np.vstack(at)
