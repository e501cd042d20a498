"""Making a network's curves chains of mesh edges, where the potentials can then have their kinks.

This only sharpens the bound, which holds on any mesh. So a curve that passes very near a vertex is
taken through it, and no sliver is cut off.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numba import njit

from .._base.threads import in_pieces
from .._base.types import Floats, Ints
from .._model.layout import Layout
from .._model.mesh import Mesh
from .insert import insert_exactly, insert_freely
from .part import FAN, Part, boxed, misses
from .quality import rim, shape_after
from .split import split_edges

_NEAR_END = 0.004  # of an edge: a crossing nearer to its end is taken through that vertex
_PULL = 0.36  # of an edge: a free vertex that is nearer to a crossing moves onto it
_WORST_SHAPE = 0.2
_EDGES_AT_A_TIME = 10_000  # for a thread


def embed_exactly(mesh: Mesh, layout: Layout) -> tuple[Mesh, Ints]:
    """Split the cells along a network that lies on the mesh. Returns the mesh and each cell's parent."""
    nodes = layout.skeleton.nodes[layout.skeleton.sites :]
    if mesh.dim == 3:  # a curve turns or ends in each cell that it visits
        return insert_exactly(mesh, np.vstack([nodes, *(c[1:-1] for c in layout.curves)]), 1e-9, 0.02)[:2]
    segments = segments_of(layout)
    part = Part.near(mesh, np.vstack([segments, np.stack([nodes, nodes], axis=1)]), 1e-9)
    split, parent, _ = insert_exactly(part.mesh, nodes, 1e-9, _NEAR_END)
    return part.put_back(*cut(split, parent, segments, 1e-6, _NEAR_END, _between))


def embed_freely(
    mesh: Mesh, layouts: Sequence[Layout], sites: Ints, project: Callable[[Floats], Floats]
) -> tuple[Mesh, Ints]:
    """The same for triangles whose vertices may slide on the surface that ``project`` maps to.

    The vertices ``sites`` stay. The networks may lie a little off the mesh.
    """
    nodes = np.vstack([layout.skeleton.nodes[layout.skeleton.sites :] for layout in layouts])
    mesh, parent, branches = insert_freely(mesh, project(nodes) if len(nodes) else nodes, sites, 1e-9, 0.02)
    segments = np.concatenate([segments_of(layout) for layout in layouts])
    # Projecting a sliver's new vertex would tilt it, so a curved mesh gives its vertices more room.
    leeway, near_end = (0.15, 0.1) if mesh.points.shape[1] == 3 else (1e-6, _NEAR_END)
    mesh = pulled(mesh, segments, leeway, np.concatenate([sites, branches, rim(mesh).ravel()]), project)
    return cut(mesh, parent, segments, leeway, near_end, lambda *edges: project(_between(*edges)))


def segments_of(layout: Layout) -> Floats:
    return np.concatenate([np.stack([curve[:-1], curve[1:]], axis=1) for curve in layout.curves])


def _between(start: Floats, end: Floats, along: Floats) -> Floats:
    return start + along[:, None] * (end - start)


def _crossings(mesh: Mesh, segments: Floats, leeway: float, near_end: float) -> tuple[Ints, Floats]:
    """The crossed edges, and how far along each the crossing lies."""
    ends = np.pad(mesh.points[mesh.edges[0]], ((0, 0), (0, 0), (0, 3 - mesh.points.shape[1])))
    boxes = boxed(segments)
    pieces = in_pieces(lambda piece: _cross(piece, *boxes, leeway, near_end), ends, _EDGES_AT_A_TIME)
    along = np.concatenate(pieces)
    return np.flatnonzero(along >= 0), along[along >= 0]


def cut(
    mesh: Mesh,
    parent: Ints,
    segments: Floats,
    leeway: float,
    near_end: float,
    between: Callable[[Floats, Floats, Floats], Floats],
) -> tuple[Mesh, Ints]:
    """Split the edges that the segments cross. ``between`` gives the point at a share of an edge."""
    for _ in range(4):  # a cut makes new edges, which other curves can cross
        crossed, along = _crossings(mesh, segments, leeway, near_end)
        if not len(crossed):
            break
        start, end = mesh.points[mesh.edges[0][crossed].T]
        order = np.argsort(-np.linalg.norm(end - start, axis=1), kind="stable")
        mesh, step = split_edges(mesh, crossed[order], between(start, end, along)[order])
        parent = parent[step]
    return mesh, parent


def pulled(
    mesh: Mesh, segments: Floats, leeway: float, locked: Ints, project: Callable[[Floats], Floats]
) -> Mesh:
    """Move free vertices onto the nearest crossing of their edges, where that spoils no cell."""
    crossed, along = _crossings(mesh, segments, leeway, 1e-9)
    start, end = mesh.points[mesh.edges[0][crossed].T]
    targets = _between(start, end, along)
    vertex = mesh.edges[0][crossed, (along > 0.5).astype(int)]
    share = np.minimum(along, 1 - along)
    free = np.flatnonzero((share < _PULL) & ~np.isin(vertex, locked))
    if not len(free):
        return mesh
    free = free[np.argsort(np.linalg.norm(targets[free] - mesh.points[vertex[free]], axis=1), kind="stable")]
    free = free[np.unique(vertex[free], return_index=True)[1]]
    points, effort = mesh.points.copy(), np.zeros(len(mesh.points))
    points[vertex[free]], effort[vertex[free]] = project(targets[free]), share[free]
    cells = mesh.cells[effort[mesh.cells].any(axis=1)]
    before = mesh.points[cells]
    floor = np.minimum(_WORST_SHAPE, shape_after(before, before) / 2)
    while len(spoilt := cells[shape_after(before, points[cells]) < floor]):
        back = spoilt[np.arange(len(spoilt)), effort[spoilt].argmax(axis=1)]
        points[back], effort[back] = mesh.points[back], 0.0
    return Mesh(points, mesh.cells)


@njit(cache=True, nogil=True)
def _cross(
    edges: Floats, segments: Floats, boxes: Floats, larger: Floats, leeway: float, near_end: float
) -> Floats:
    """Where along each edge a segment passes within ``leeway`` times its length, or -1."""
    along = np.full(len(edges), -1.0)
    for e in range(len(edges)):
        uu = 0.0
        for x in range(3):
            uu += (edges[e, 1, x] - edges[e, 0, x]) ** 2
        margin = leeway * np.sqrt(uu)
        box = -1
        while (box := box + 1) < len(boxes):
            if box % FAN == 0 and misses(edges, e, larger, box // FAN, margin):
                box += FAN - 1
                continue
            if misses(edges, e, boxes, box, margin):
                continue
            for k in range(box * FAN, min((box + 1) * FAN, len(segments))):
                uv = vv = uw = vw = 0.0
                for x in range(3):
                    u, v = edges[e, 1, x] - edges[e, 0, x], segments[k, 1, x] - segments[k, 0, x]
                    w = segments[k, 0, x] - edges[e, 0, x]
                    uv, vv, uw, vw = uv + u * v, vv + v * v, uw + u * w, vw + v * w
                det = uu * vv - uv * uv
                if det <= 1e-8 * uu * vv:
                    continue
                t, s = (uw * vv - vw * uv) / det, (uw * uv - vw * uu) / det
                if not (near_end < t < 1 - near_end and -leeway < s < 1 + leeway):
                    continue
                s, gap = min(max(s, 0.0), 1.0), 0.0
                for x in range(3):
                    on_edge = edges[e, 0, x] + t * (edges[e, 1, x] - edges[e, 0, x])
                    gap += (on_edge - segments[k, 0, x] - s * (segments[k, 1, x] - segments[k, 0, x])) ** 2
                if gap <= margin * margin and abs(t - 0.5) < abs(along[e] - 0.5):
                    along[e] = t
    return along
