"""A mesh for the whole plane with features: a convex body that no best network leaves."""

import numpy as np
import shapely

from ..._base.errors import SolverError
from ..._base.types import Bools, Floats, Ints
from ..._model.features import Features
from ..._model.mesh import Mesh
from ..._model.noding import cross, groups
from ..mesher import MeshingError, edge_for, generate, gmsh_model, set_sizes, sizes_from_curves
from .contacts import INSIDE
from .delaunay import triangulate
from .search import factors_at

_MARGIN = 0.03  # of the extent of what the body holds
_NORMALS = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)])
_GMSH_SEGMENTS = 2000  # beyond this, its grading makes many times the cells that were asked for
_GMSH_GAP = 1e-5  # of the body's size: far above the 1e-9 by which gmsh shakes its points


def mesh_around(points: Floats, features: Features, cells: int) -> Mesh:
    """About so many triangles of a convex body round the points, with the features in it as edges.

    No segment meets its rim, and the rim is forbidden or no dearer than any ground beyond it. So the parts
    of a network that lie outside cost no less than their projection onto the rim.
    """
    corners, held = _body(points, features)
    used, segments = np.unique(features.segments[held], return_inverse=True)
    nodes = np.vstack([corners, features.points[used]])
    rim = np.stack([np.arange(len(corners)), np.roll(np.arange(len(corners)), -1)], axis=1)
    links = np.vstack([rim, len(corners) + segments.reshape(-1, 2)])
    body = shapely.Polygon(corners)
    size = edge_for(body.area, cells)
    if len(links) <= _GMSH_SEGMENTS and _are_apart(nodes, links, _GMSH_GAP * np.sqrt(body.area)):
        try:
            return _graded(body, nodes, links, size)
        except MeshingError:
            pass
    return _plain(body, nodes, links, size)


def body_around(points: Floats, features: Features) -> Floats:
    """The corners of that body, anticlockwise."""
    return _body(points, features)[0]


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
    margin = _MARGIN * (float(np.ptp(points, axis=0).max()) or 1.0)
    unit = 2.0 ** np.floor(np.log2(margin / 16))
    reach = (points @ _NORMALS.T).max(axis=0) + margin * np.linalg.norm(_NORMALS, axis=1)
    reach = np.ceil(reach / unit) * unit
    meeting = np.stack([_NORMALS, np.roll(_NORMALS, -1, axis=0)], axis=1)
    return np.linalg.solve(meeting, np.c_[reach, np.roll(reach, -1)][..., None])[..., 0], margin


def _are_apart(nodes: Floats, links: Ints, gap: float) -> bool:
    near = shapely.STRtree(shapely.linestrings(nodes[links])).query(shapely.points(nodes), "dwithin", gap)
    return near.shape[1] == links.size


def _graded(body: shapely.Polygon, nodes: Floats, links: Ints, size: float) -> Mesh:
    with gmsh_model() as gmsh:
        geo = gmsh.model.geo
        tags = [geo.addPoint(x, y, 0) for x, y in nodes.tolist()]
        curves = [geo.addLine(tags[a], tags[b]) for a, b in links.tolist()]
        surface = geo.addPlaneSurface([geo.addCurveLoop(curves[: len(_NORMALS)])])
        geo.synchronize()
        gmsh.model.mesh.embed(1, curves[len(_NORMALS) :], 2, surface)
        set_sizes(gmsh, 0, size, [sizes_from_curves(gmsh, size)])
        solid = generate(gmsh, 2)[0]
    mesh = Mesh(np.ascontiguousarray(solid.points[:, :2]), solid.cells)
    a, b, c = mesh.points[mesh.cells.T]
    if cross(b - a, c - a).min() <= 0 or abs(mesh.measures.sum() / body.area - 1) > 1e-9:
        raise MeshingError("the triangles do not fill the body")
    return mesh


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

    frame = (west, south) + max(east - west, north - south) * np.array([(-1, -1), (5, -1), (-1, 5)])
    points = np.vstack([frame, nodes, stops, lattice[clear]])
    triangles, failed = triangulate(
        points=points,
        side=np.full(len(points), INSIDE),
        starts=np.array([0, len(points)]),
        links=pieces + len(frame),
        link_starts=np.array([0, len(pieces)]),
    )
    if failed >= 0:
        raise SolverError("the plane round the polygons and lines could not be triangulated; give a box")
    return Mesh(points[len(frame) :], triangles[triangles.min(axis=1) >= len(frame)] - len(frame))
