"""The surface of a CAD model, through the OpenCASCADE kernel of gmsh."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._io.meshes import label, read_domain_file
from .._mesh import Mesh
from .._problem import Problem
from .._types import Floats, Ints
from .base import Placement
from .extent import diameter, frame_around
from .given import MeshDomain, dropped, occupied_component
from .mesher import MeshingError, edge_for, export_shapes, generate, gmsh_model, import_shapes
from .nearest import box_tree, evaluate, nearest
from .smooth import SmoothDomain, place_smooth
from .topology import orient

_SKETCH_CELLS = 1500


class CadDomain(SmoothDomain):
    """Faces that share their edges. The model keeps the file's units, which its tolerances are in."""

    per_turn = 12

    def __init__(self, shapes: bytes, description: str) -> None:
        self.description = description
        with gmsh_model() as gmsh:
            import_shapes(gmsh, shapes, "brep")
            self.frame = frame_around(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)))
            gmsh.model.occ.translate(gmsh.model.getEntities(2), *-self.frame.origin)
            self._shapes = export_shapes(gmsh)
        with gmsh_model() as gmsh:
            self._build(gmsh)
            area = sum(gmsh.model.occ.getMass(*face) for face in gmsh.model.getEntities(2))
            gmsh.option.setNumber("Mesh.MeshSizeMax", edge_for(area, _SKETCH_CELLS))
            gmsh.option.setNumber("Mesh.MeshSizeMin", edge_for(area, _SKETCH_CELLS) / 4)
            gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", self.per_turn)
            sketch, self._face = generate(gmsh, 2)
        self.sketch = orient(self._finish(sketch))[0]  # tells which faces are near a point
        self.area = area / self.frame.scale**2
        self.diameter = diameter(self.sketch.points)
        self.coarsest = self.diameter / 4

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
        sketch, scale = self.sketch, self.frame.scale
        feet = evaluate(sketch, *nearest(sketch, points))
        # The sketch strays from the surface by a fraction of an edge, so other faces may be nearer.
        reach = np.linalg.norm(feet - points, axis=1) + 0.3 * edge_for(self.area, _SKETCH_CELLS)
        pairs = [np.c_[self._face[cell], point] for point, cell in box_tree(sketch).within(points, reach)]
        faces, asked = np.unique(np.vstack(pairs), axis=0).T
        best = np.full(len(points), np.inf)

        def offer(which: Ints, found: Floats) -> None:
            distance = np.linalg.norm(found - points[which], axis=1)
            nearer = distance < best[which]
            best[which[nearer]], feet[which[nearer]] = distance[nearer], found[nearer]

        with gmsh_model() as gmsh:
            self._build(gmsh)
            beyond = []
            for face in np.unique(faces).tolist():
                which = asked[faces == face]
                found, at = _closest(gmsh, 2, face, points[which] * scale)
                gap = np.linalg.norm(found / scale - points[which], axis=1)
                inside = gap < best[which]
                inside[inside] = _inside(gmsh, face, at[inside])
                offer(which[inside], found[inside] / scale)
                beyond.append((face, which[~inside], np.nan_to_num(gap[~inside])))
            # Where the foot on a face's whole surface is trimmed away, the nearest point is on its edges.
            for face, which, gap in beyond:
                which = which[gap < best[which]]
                if not len(which):
                    continue
                for _, curve in gmsh.model.getBoundary([(2, face)], combined=False, oriented=False):
                    offer(which, _closest(gmsh, 1, curve, points[which] * scale)[0] / scale)
                    for corner in gmsh.model.getAdjacencies(1, curve)[1]:
                        offer(which, np.tile(gmsh.model.getValue(0, corner, []) / scale, (len(which), 1)))
        return feet

    def _build(self, gmsh: Any) -> None:
        import_shapes(gmsh, self._shapes, "brep")
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 1)  # grades away from small features

    def _finish(self, mesh: Mesh) -> Mesh:
        return Mesh(mesh.points / self.frame.scale, mesh.cells)

    def _to_model(self, lengths: Any) -> Any:
        return lengths * self.frame.scale

    def _is_sound(self, mesh: Mesh) -> bool:
        """Its Euler characteristic is the sketch's."""
        return len({len(m.points) - len(m.edges[0]) + len(m.cells) for m in (mesh, self.sketch)}) == 1


def place_on_cad(problem: Problem, path: Path, snap: bool) -> Placement:
    """Move the terminals to the surface of a STEP or BREP file, and keep the part that they lie on."""
    shapes, notes = _read_surface(path)
    try:
        domain = CadDomain(shapes, f"the surface of {path.name}" + " in mm" * bool(notes))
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


def _read_surface(path: Path) -> tuple[bytes, tuple[str, ...]]:
    """The faces of a file, joined along their edges and without the walls between solids that touch."""
    content = read_domain_file(path).replace(b"\r\n", b"\n").strip()
    notes: tuple[str, ...] = ()
    # OpenCASCADE can crash or spin on a file that is cut short, so the ends are checked first.
    if path.suffix.lower() == ".brep":
        kind = "brep"
        ended = re.search(rb"\*\s+[-+ie]1 \d+(\s+0)?$", content[-200:])
        whole = b"CASCADE Topology" in content[:200] and ended is not None
    else:
        kind = "step"
        whole = b"ISO-10303-21" in content[:2000].upper() and b"END-ISO-10303-21" in content[-2000:].upper()
        if not re.search(rb"\.MILLI\.\s*,\s*\.METRE\.", content) or re.search(rb"(?i)'(inch|foot)'", content):
            notes += ("converted the lengths of the STEP file to millimetres",)
    unreadable = InputError(
        f"{label(path)} is not a readable {kind.upper()} file; it may be cut short or of another format, "
        "so export it again"
    )
    if not whole:
        raise unreadable
    try:
        with gmsh_model() as gmsh:
            occ = gmsh.model.occ
            import_shapes(gmsh, content + b"\n", kind)
            if not occ.getEntities(2):
                raise InputError(f"{label(path)} has no surfaces; export it with its faces or solids")
            solids = occ.getEntities(3)
            if len(solids) > 1:
                occ.fuse(solids[:1], solids[1:])
            if solids:
                occ.remove(occ.getEntities(3))
            elif len(faces := occ.getEntities(2)) > 1:
                occ.fragment(faces[:1], faces[1:])
            return export_shapes(gmsh), notes
    except MeshingError:
        raise unreadable from None


def _closest(gmsh: Any, dim: int, tag: int, points: Floats) -> tuple[Floats, Floats]:
    """Feet on an untrimmed surface or on a curve, and their parameters; NaN where gmsh finds none."""
    try:
        found, at = gmsh.model.getClosestPoint(dim, tag, points.ravel())
        return np.reshape(found, (len(points), 3)), np.reshape(at, (len(points), dim))
    except Exception:  # one point without a foot fails the whole call
        if len(points) == 1:
            return np.full((1, 3), np.nan), np.full((1, dim), np.nan)
        found, at = zip(*(_closest(gmsh, dim, tag, half) for half in np.array_split(points, 2)), strict=True)
        return np.vstack(found), np.vstack(at)


def _inside(gmsh: Any, face: int, at: Floats) -> list[bool]:
    return [bool(gmsh.model.isInside(2, face, pair, parametric=True)) for pair in at.tolist()]
