"""Everything that meshing through gmsh shares: a private model, size fields and reading the result."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from .._base.errors import SolverError
from .._base.signals import keeping_handlers
from .._base.types import Ints
from .._model.mesh import Mesh
from .topology import orient

MESH_ADAPT, DELAUNAY, FRONTAL = 1, 5, 6  # gmsh's algorithms for surfaces

_lock = threading.RLock()  # gmsh has one global state

# Every option that shapes our meshes, so that a caller's own settings do not reach them.
_OPTIONS: dict[str, float] = {
    "General.Terminal": 0,
    "General.Verbosity": 1,
    "General.AbortOnError": 2,
    "General.NumThreads": 1,
    "Geometry.AutoCoherence": 0,
    "Geometry.OCCBoundsUseStl": 0,
    "Geometry.OCCFixDegenerated": 0,
    "Geometry.OCCFixSmallEdges": 0,
    "Geometry.OCCFixSmallFaces": 0,
    "Geometry.OCCMakeSolids": 0,
    "Geometry.OCCParallel": 0,
    "Geometry.OCCScaling": 1,
    "Geometry.OCCSewFaces": 0,
    "Geometry.Tolerance": 1e-8,
    "Geometry.ToleranceBoolean": 0,
    "Mesh.Algorithm": FRONTAL,
    "Mesh.Algorithm3D": 1,
    "Mesh.AlgorithmSwitchOnFailure": 1,
    "Mesh.ElementOrder": 1,
    "Mesh.LcIntegrationPrecision": 1e-3,  # the default spends most of a run on the curves
    "Mesh.MaxNumThreads1D": 1,
    "Mesh.MaxNumThreads2D": 1,
    "Mesh.MaxNumThreads3D": 1,
    "Mesh.MeshOnlyEmpty": 0,
    "Mesh.MeshOnlyVisible": 0,
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MinimumCircleNodes": 7,
    "Mesh.MinimumCurveNodes": 3,
    "Mesh.MinimumLineNodes": 2,
    "Mesh.Optimize": 1,
    "Mesh.OptimizeNetgen": 0,
    "Mesh.OptimizeThreshold": 0.3,
    "Mesh.RandomFactor": 1e-9,
    "Mesh.RandomFactor3D": 1e-12,
    "Mesh.RandomSeed": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.Smoothing": 1,
    "Mesh.SubdivisionAlgorithm": 0,
}


class MeshingError(SolverError):
    """gmsh could not mesh a geometry."""


@contextmanager
def gmsh_model() -> Iterator[Any]:
    """The gmsh module with an empty model of our own. A caller's model and options are put back."""
    try:
        import gmsh
    except OSError as error:
        raise SolverError(f"gmsh cannot be loaded ({error}); install that system library") from None

    with _lock:
        borrowed = gmsh.isInitialized()
        if borrowed:
            options = {name: gmsh.option.getNumber(name) for name in _OPTIONS}
            model, views = gmsh.model.getCurrent(), set(gmsh.view.getTags())
            bounds = [
                [gmsh.option.getNumber(f"General.{end}{axis}") for axis in "XYZ"] for end in ("Min", "Max")
            ]
        else:
            with keeping_handlers():
                gmsh.initialize(interruptible=False, readConfigFiles=False)
        for name, value in _OPTIONS.items():
            gmsh.option.setNumber(name, value)
        gmsh.model.add("steinerx")
        try:
            yield gmsh
        except Exception as error:
            if type(error) is not Exception:  # gmsh raises the bare class, and nothing else does
                raise
            raise MeshingError("gmsh failed: " + " ".join(str(error).split())) from None
        finally:
            if borrowed:
                for view in set(gmsh.view.getTags()) - views:
                    gmsh.view.remove(view)
                gmsh.model.remove()
                _set_bounds(gmsh, bounds)
                gmsh.model.setCurrent(model)
                for name, value in options.items():
                    gmsh.option.setNumber(name, value)
            else:
                with keeping_handlers():
                    gmsh.finalize()


def _set_bounds(gmsh: Any, corners: list[list[float]]) -> None:
    """gmsh takes its default mesh size from the bounds of whichever model was synchronised last."""
    gmsh.model.add("steinerx")
    for corner in corners:
        gmsh.model.geo.addPoint(*corner)
    gmsh.model.geo.synchronize()
    gmsh.model.remove()


def sizes_from_curves(gmsh: Any, largest: float) -> int:
    """A field that grows quickly from the edges on curves. gmsh's own lets small holes fill a face."""
    fields = gmsh.model.mesh.field
    field = fields.add("Extend")
    fields.setNumbers(field, "CurvesList", [tag for _, tag in gmsh.model.getEntities(1)])
    fields.setNumber(field, "SizeMax", largest)
    fields.setNumber(field, "DistMax", 1.2 * largest)
    return field


def set_sizes(gmsh: Any, smallest: float, largest: float, fields: list[int]) -> None:
    """Ask for edges as long as the least of the fields, within two limits."""
    gmsh.option.setNumber("Mesh.MeshSizeMin", smallest)
    gmsh.option.setNumber("Mesh.MeshSizeMax", largest)
    if fields:
        least = gmsh.model.mesh.field.add("Min")
        gmsh.model.mesh.field.setNumbers(least, "FieldsList", fields)
        gmsh.model.mesh.field.setAsBackgroundMesh(least)


def generate(gmsh: Any, dim: int) -> tuple[Mesh, Ints]:
    """Mesh the model. Also gives the tag of the surface or volume that each cell belongs to."""
    gmsh.model.mesh.generate(dim)
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    entities = [tag for _, tag in gmsh.model.getEntities(dim)]
    blocks = [gmsh.model.mesh.getElementsByType({2: 2, 3: 4}[dim], tag)[1] for tag in entities]
    if not blocks or not all(map(len, blocks)):
        raise MeshingError("gmsh left a part of the domain without cells")
    used, cells = np.unique(np.concatenate(blocks), return_inverse=True)
    order = np.argsort(tags)
    points = coordinates.reshape(-1, 3)[order[np.searchsorted(tags[order], used)]]
    owner = np.repeat(entities, [len(block) // (dim + 1) for block in blocks])
    return Mesh(points, cells.reshape(-1, dim + 1)), owner


def edge_for(area: float, cells: float) -> float:
    """The side of equilateral triangles of which that many cover the area."""
    return float(np.sqrt(4 / np.sqrt(3) * area / cells))


def surface_mesh(attempt: Callable[[int], Mesh], is_sound: Callable[[Mesh], bool], description: str) -> Mesh:
    """The first sound mesh that an attempt with one of the algorithms gives, wound alike."""
    # Frontal-Delaunay makes the best triangles; the others succeed on some surfaces where it fails.
    for algorithm in (FRONTAL, DELAUNAY, MESH_ADAPT):
        try:
            mesh = attempt(algorithm)
            if mesh.measures.min() > 0 and is_sound(mesh):
                return orient(mesh)[0]
            reason = "gmsh made an invalid mesh"
        except MeshingError as error:
            reason = str(error)
    raise MeshingError(f"{description} could not be meshed ({reason}); try another number of cells")


def graded_triangles(polygons: Any, size: float, segments: Any = ()) -> Mesh:
    """Triangles of shapely polygons, with edges of this size, and shorter ones near short sides.

    ``segments`` are pairs of points within the first polygon, which become chains of edges.
    """
    with gmsh_model() as gmsh:
        geo = gmsh.model.geo
        tag = cache(lambda x, y: geo.addPoint(x, y, 0))  # rings and segments may share corners

        def lines(pairs: Any) -> list[int]:
            return [geo.addLine(tag(*start), tag(*end)) for start, end in pairs]

        surfaces = [
            geo.addPlaneSurface([geo.addCurveLoop(lines(pairwise(ring.coords))) for ring in rings])
            for rings in map(shapely.get_rings, shapely.get_parts(polygons))
        ]
        embedded = lines(segments)
        geo.synchronize()
        gmsh.model.mesh.embed(1, embedded, 2, surfaces[0])
        set_sizes(gmsh, 0, size, [sizes_from_curves(gmsh, size)])
        mesh = generate(gmsh, 2)[0]
    return Mesh(np.ascontiguousarray(mesh.points[:, :2]), mesh.cells)
