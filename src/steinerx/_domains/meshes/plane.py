"""The plane with features as a base: a mesh of a convex body that no best network leaves."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import shapely

from ..._base.errors import InputError, SolverError
from ..._base.types import Bools, Floats, Ints
from ..._model.features import Features
from ..._model.frame import Frame
from ..._model.mesh import Mesh
from ..._model.noding import cross, groups
from .. import statement
from ..delaunay import ring, triangulate
from ..extent import frame_around
from ..inputs import Inputs
from ..mesher import MeshingError, edge_for, graded_triangles
from ..overlay.search import factors_at
from .base import MeshBase
from .domain import MeshDomain

_NORMALS = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)])


def plane_base(inputs: Inputs) -> MeshBase:
    """The mesh is made round the terminals, so with --snap they have to leave forbidden polygons first."""
    shapes, given = inputs.shapes, inputs.problem.points
    if inputs.options.box is not None:
        raise InputError("a box has no meaning among polygons and lines; drop it, or give a region with --on")
    points = given.copy()
    if inputs.places is not None:
        shapes = replace(shapes, creases=tuple(inputs.places.borders))
    elif inputs.options.snap and (inside := shapely.contains_xy(shapes.forbidden, given)).any():
        ways = shapely.shortest_line(shapes.forbidden.boundary, shapely.points(given[inside]))
        points[inside] = shapely.get_coordinates(ways)[::2]

    held = np.vstack([points, shapely.get_coordinates(shapes.creases)])
    frame = frame_around(np.vstack([held, shapely.get_coordinates(shapes.geometries)]))
    features = shapes.features(frame.to_local, frame.to_input)
    corners = _body(frame.to_local(held), features)[0]
    if np.ptp(corners, axis=0).max() < 1 / 4:  # most of the features are out of reach
        close = frame_around(frame.to_input(corners))
        # Far features may exceed the frame only so much that their rounding stays below their gaps.
        frame = Frame(close.origin, max(close.scale, frame.scale / 1024))
        features = shapes.features(frame.to_local, frame.to_input)
        corners = _body(frame.to_local(held), features)[0]

    cells = 150 + 20 * len(points)
    among = " with polygons" if len(shapes.polygons) else " with lines" if len(shapes.lines) else ""
    domain = MeshDomain(
        mesh=mesh_around(frame.to_local(held), features, min(cells, inputs.options.cells or cells)),
        frame=frame,
        description="the plane" + among,
        arrays=statement.body(corners),
    )
    move = float(np.linalg.norm(points - given, axis=1).max())
    return MeshBase(domain, frame.to_local(points), move, features=features)


def mesh_around(points: Floats, features: Features, cells: int) -> Mesh:
    """About so many triangles of a convex body round the points, with the features in it as edges.

    No segment meets its rim, and the rim is forbidden or no dearer than any ground beyond it. So the parts
    of a network that lie outside cost no less than their projection onto the rim.
    """
    corners, held = _body(points, features)
    used, segments = np.unique(features.segments[held], return_inverse=True)
    nodes = np.vstack([corners, features.points[used]])
    links = np.vstack([ring(len(corners)), len(corners) + segments.reshape(-1, 2)])
    body = shapely.Polygon(corners)
    size = edge_for(body.area, cells)
    # gmsh shakes its points by 1e-9, and grades round many segments with far too many cells.
    if len(links) <= 2000 and _are_apart(nodes, links, 1e-5 * np.sqrt(body.area)):
        with suppress(MeshingError):
            mesh = graded_triangles(body, size, nodes[links[len(corners) :]].tolist())
            a, b, c = mesh.points[mesh.cells.T]
            if cross(b - a, c - a).min() > 0 and abs(mesh.measures.sum() / body.area - 1) <= 1e-9:
                return mesh
    return _plain(body, nodes, links, size)


def _body(points: Floats, features: Features) -> tuple[Floats, Bools]:
    """The corners of the body, and the segments in it."""
    drawing = groups(len(features.points), *features.segments.T)[features.segments[:, 0]]
    tree = shapely.STRtree(shapely.linestrings(features.points[features.segments]))
    is_border = features.sides[:, 0] != features.sides[:, 1]
    held = np.zeros(len(drawing), dtype=bool)
    while True:
        corners, margin = _octagon(np.vstack([points, features.points[features.segments[held].ravel()]]))
        wanted = held.copy()
        wanted[tree.query(shapely.Polygon(corners), "dwithin", distance=margin / 2)] = True
        if (wanted == held).all() and np.isfinite(on_rim := factors_at(features, corners[:1])[0]):
            wanted |= is_border & (features.sides.min(axis=1) < on_rim)
        if (wanted == held).all():
            return corners, held
        held = np.isin(drawing, drawing[wanted])


def _octagon(points: Floats) -> tuple[Floats, float]:
    """Its corners have few binary digits, so that points on its sides lie exactly on them."""
    margin = 0.03 * (float(np.ptp(points, axis=0).max()) or 1.0)
    unit = 2.0 ** np.floor(np.log2(margin / 16))
    reach = (points @ _NORMALS.T).max(axis=0) + margin * np.linalg.norm(_NORMALS, axis=1)
    reach = np.ceil(reach / unit) * unit
    meeting = np.stack([_NORMALS, np.roll(_NORMALS, -1, axis=0)], axis=1)
    return np.linalg.solve(meeting, np.c_[reach, np.roll(reach, -1)][..., None])[..., 0], margin


def _are_apart(nodes: Floats, links: Ints, gap: float) -> bool:
    near = shapely.STRtree(shapely.linestrings(nodes[links])).query(shapely.points(nodes), "dwithin", gap)
    return near.shape[1] == links.size


def _plain(body: shapely.Polygon, nodes: Floats, links: Ints, size: float) -> Mesh:
    """Constrained Delaunay triangles of points along the links, and of a hexagonal lattice clear of them."""
    start, end = nodes[links.T]
    count = np.maximum(np.round(np.linalg.norm(end - start, axis=1) / size), 1).astype(np.int64)
    link = np.repeat(np.arange(len(links)), count - 1)
    step = np.arange(len(link)) - np.searchsorted(link, link) + 1
    stops = start[link] + (np.round(step / count[link] * 2**26) / 2**26)[:, None] * (end - start)[link]
    pieces = links.repeat(count, axis=0)
    ending = np.arange(len(link)) + link
    pieces[ending, 1] = pieces[ending + 1, 0] = len(nodes) + np.arange(len(link))

    west, south, east, north = body.bounds
    x, y = np.meshgrid(np.arange(west, east, size), np.arange(south, north, size * np.sqrt(3) / 2))
    x[1::2] += size / 2
    lattice = np.c_[x.ravel(), y.ravel()]
    clear = shapely.contains_xy(body, *lattice.T)
    tree = shapely.STRtree(shapely.linestrings(nodes[links]))
    clear[tree.query(shapely.points(lattice), "dwithin", size / 2)[0]] = False

    points = np.vstack([nodes, stops, lattice[clear]])
    try:
        return Mesh(points, triangulate(points, pieces))
    except RuntimeError:
        raise SolverError(
            "the plane round the polygons and lines could not be triangulated; give a region"
        ) from None
