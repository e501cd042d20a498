"""Tetrahedra in a convex polyhedron, by gmsh."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from ..._adapt.insert import insert_exactly
from ..._adapt.split import edge_lengths, split_edges
from ..._base.types import Floats, Ints
from ..._model.mesh import Mesh
from ..mesher import MeshingError, generate, gmsh_model
from ..topology import orient


def tetrahedra(corners: Floats, cells: int) -> Mesh:
    """A near-uniform mesh of the hull of the corners, with about that many cells."""
    hull = ConvexHull(corners)

    def build(size: float) -> Mesh:
        with gmsh_model() as gmsh:
            _add_polyhedron(gmsh, hull)
            gmsh.model.geo.synchronize()
            gmsh.option.setNumber("Mesh.MeshSizeMax", size)
            if hull.volume > 1e4 * size**3:
                gmsh.option.setNumber("Mesh.Algorithm3D", 10)  # several times faster on large meshes
            return generate(gmsh, 3)[0]

    mesh = _calibrated(build, hull, cells, _guess(hull, cells))
    while len(mesh.cells) < 0.92 * cells:
        mesh = _split_longest(mesh, cells - len(mesh.cells))
    return orient(mesh)[0]


def tetrahedra_around(corners: Floats, nodes: Floats, segments: Ints, cells: int) -> Mesh:
    """Like `tetrahedra`, with the nodes as vertices and, if they can be, the segments as edges."""
    hull = ConvexHull(corners)
    nodes, index = np.unique(nodes, axis=0, return_inverse=True)
    pairs = np.unique(np.sort(index[np.asarray(segments, dtype=np.int64).reshape(-1, 2)], axis=1), axis=0)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    size = 1.1 * _guess(hull, cells)
    if len(pairs) and not _touching(nodes, pairs):
        try:
            return orient(_calibrated(lambda h: _embedded(hull, nodes, pairs, h), hull, cells, size))[0]
        except MeshingError:
            pass
    try:
        return orient(_calibrated(lambda h: _embedded(hull, nodes, pairs[:0], h), hull, cells, size))[0]
    except MeshingError:
        mesh, _, vertex = insert_exactly(tetrahedra(corners, cells), nodes, 1e-12)
        points = mesh.points.copy()
        points[vertex] = nodes
        return orient(Mesh(points, mesh.cells))[0]


def _guess(hull: ConvexHull, cells: int) -> float:
    """The size at which gmsh makes that many cells, by a fit to its meshes."""
    sizes = np.geomspace(1e-4, 4, 2000) * hull.area**0.5
    return float(sizes[np.abs(4.4 * hull.volume / sizes**3 + 1.7 * hull.area / sizes**2 - cells).argmin()])


def _calibrated(build: Callable[[float], Mesh], hull: ConvexHull, cells: int, size: float) -> Mesh:
    """The closest of a few tries, preferring too few cells to too many."""
    tries: list[Mesh] = []
    for _ in range(6 if cells < 20_000 else 3):
        tries.append(build(size))
        ratio = len(tries[-1].cells) / cells
        if 0.85 < ratio < 1.12:
            break
        size *= (ratio / 0.97) ** 0.45
    return min(tries, key=lambda mesh: max(1 - len(mesh.cells) / cells, 5 * (len(mesh.cells) / cells - 1.1)))


def _add_polyhedron(gmsh: Any, hull: ConvexHull) -> int:
    geo = gmsh.model.geo
    tags = {int(k): geo.addPoint(*hull.points[k]) for k in hull.vertices}
    same = np.abs(hull.equations[:, None] - hull.equations).max(axis=2) < 1e-9
    face = same.argmax(axis=1)
    lines: dict[tuple[int, int], int] = {}
    surfaces = []
    for k in np.unique(face):
        ring = np.unique(hull.simplices[face == k])
        spokes = hull.points[ring] - hull.points[ring].mean(axis=0)
        across = np.cross(hull.equations[k, :3], spokes[0])
        ring = ring[np.argsort(np.arctan2(spokes @ across, spokes @ spokes[0]))]
        ends = list(zip(ring.tolist(), np.roll(ring, -1).tolist(), strict=True))
        for a, b in ends:
            lines[a, b] = -lines[b, a] if (b, a) in lines else geo.addLine(tags[a], tags[b])
        surfaces.append(geo.addPlaneSurface([geo.addCurveLoop([lines[pair] for pair in ends])]))
    return geo.addVolume([geo.addSurfaceLoop(surfaces)])


def _embedded(hull: ConvexHull, nodes: Floats, pairs: Ints, size: float) -> Mesh:
    if (nodes @ hull.equations[:, :3].T + hull.equations[:, 3]).max() > -1e-6:
        raise MeshingError("a node lies on the boundary")
    with gmsh_model() as gmsh:
        volume = _add_polyhedron(gmsh, hull)
        tags = [gmsh.model.geo.addPoint(*node) for node in nodes]
        lines = [gmsh.model.geo.addLine(tags[a], tags[b]) for a, b in pairs]
        gmsh.model.geo.synchronize()
        gmsh.model.mesh.embed(0, [tags[k] for k in np.setdiff1d(np.arange(len(nodes)), pairs)], 3, volume)
        gmsh.model.mesh.embed(1, lines, 3, volume)
        field = gmsh.model.mesh.field
        distance, ramp = field.add("Distance"), field.add("Threshold")
        field.setNumbers(distance, "PointsList", tags)
        field.setNumbers(distance, "CurvesList", lines)
        field.setNumber(distance, "Sampling", int(8 / size) + 3)
        field.setNumber(ramp, "InField", distance)
        for name, factor in {"SizeMin": 0.4, "SizeMax": 1.5, "DistMin": 0.2, "DistMax": 2.5}.items():
            field.setNumber(ramp, name, factor * size)
        field.setAsBackgroundMesh(ramp)
        mesh = generate(gmsh, 3)[0]

    # gmsh can give up on a constraint without a word.
    gap, vertex = KDTree(mesh.points).query(nodes)
    filled = abs(mesh.measures.sum() / hull.volume - 1) < 1e-9 and mesh.measures.min() > 0
    if gap.max() > 0 or not filled or not all(_is_chain(mesh, a, b) for a, b in vertex[pairs]):
        raise MeshingError("gmsh did not keep the nodes and segments")
    return mesh


def _is_chain(mesh: Mesh, start: int, end: int) -> bool:
    """Whether mesh edges cover the straight segment between two vertices."""
    offset = mesh.points - mesh.points[start]
    t = offset @ offset[end] / (offset[end] @ offset[end])
    on = np.linalg.norm(offset - np.clip(t, 0, 1)[:, None] * offset[end], axis=1) < 1e-10
    edges = mesh.edges[0]
    return bool(on[edges].all(axis=1).sum() == on.sum() - 1)


def _touching(nodes: Floats, pairs: Ints) -> bool:
    """Whether a segment meets a node or another segment away from its ends, which gmsh cannot mesh."""
    start, along = nodes[pairs[:, 0]], nodes[pairs[:, 1]] - nodes[pairs[:, 0]]
    offset = nodes - start[:, None]
    t = np.clip(np.einsum("snd,sd->sn", offset, along) / (along**2).sum(axis=1)[:, None], 0, 1)
    if (np.linalg.norm(offset - t[..., None] * along[:, None], axis=2) < 1e-7).sum() > 2 * len(pairs):
        return True
    i, j = np.triu_indices(len(pairs), 1)
    apart, normal = start[j] - start[i], np.cross(along[i], along[j])
    square = (normal**2).sum(axis=1)
    crossing = np.abs((apart * normal).sum(axis=1)) < 1e-7 * np.sqrt(square)
    for other in (along[i], along[j]):
        share = (np.cross(apart, other) * normal).sum(axis=1)
        crossing &= (share > 0) & (share < square)
    return bool((crossing & (pairs[i, :, None] != pairs[j, None]).all(axis=(1, 2))).any())


def _split_longest(mesh: Mesh, wanted: int) -> Mesh:
    """Halve long edges, no two in one cell, to gain up to about ``wanted`` cells."""
    edges, of_cell = mesh.edges
    rank = np.argsort(np.argsort(edge_lengths(mesh), kind="stable"))
    longest = of_cell[np.arange(len(of_cell)), rank[of_cell].argmax(axis=1)]
    around = np.bincount(of_cell.ravel())
    free = np.flatnonzero(np.bincount(longest, minlength=len(edges)) == around)
    free = free[np.argsort(-rank[free])]
    chosen = np.sort(free[: np.searchsorted(np.cumsum(around[free]), wanted) + 1])
    return split_edges(mesh, chosen, mesh.points[edges[chosen]].mean(axis=1))[0]
