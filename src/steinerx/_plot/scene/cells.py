"""The edges and faces of meshes of triangles, quadrilaterals, tetrahedra and hexahedra."""

import numpy as np

from ..._base.types import Floats, Ints
from ..._model.mesh import unique_rows

SOLID_FACES = {
    "tetra": [(0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2)],
    "hexahedron": [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}


def sides(polygons: Ints) -> Ints:
    """Each polygon's sides in turn, as pairs of vertices."""
    return np.stack([polygons, np.roll(polygons, -1, axis=1)], axis=2).reshape(-1, 2)


def edges(polygons: Ints) -> Ints:
    return unique_rows(np.sort(sides(polygons), axis=1))[0]


def unshared(faces: Ints) -> Ints:
    """The positions of the faces, or sides, that occur once."""
    label = unique_rows(np.sort(faces, axis=1))[1]
    return np.flatnonzero(np.bincount(label)[label] == 1)


def skin(shape: str, cells: Ints) -> tuple[Ints, Ints]:
    """The polygons that can be seen from outside, and the cell of each."""
    if shape not in SOLID_FACES:
        return cells, np.arange(len(cells))
    local = np.array(SOLID_FACES[shape])
    faces = cells[:, local].reshape(-1, local.shape[1])
    outer = unshared(faces)
    return faces[outer], outer // len(local)


def triangles(polygons: Ints) -> Ints:
    """Each polygon's fan of triangles in turn."""
    return polygons[:, [(0, k, k + 1) for k in range(1, polygons.shape[1] - 1)]].reshape(-1, 3)


def normals(points: Floats, triangles: Ints) -> Floats:
    """Each triangle's normal, as long as twice its area."""
    a, b, c = (points[corner] for corner in triangles.T)
    return np.cross(b - a, c - a)


def unit_normals(points: Floats, triangles: Ints) -> Floats:
    found = normals(points, triangles)
    return found / np.maximum(np.linalg.norm(found, axis=1, keepdims=True), np.finfo(float).tiny)


def outline(points: Floats, polygons: Ints) -> list[list[int]]:
    """The closed loops that bound a flat region, each with the region on its left."""
    u, v = (points[polygons[:, k]] - points[polygons[:, 0]] for k in (1, 2))
    clockwise = u[:, 0] * v[:, 1] < u[:, 1] * v[:, 0]
    directed = sides(np.where(clockwise[:, None], polygons[:, ::-1], polygons))
    onward: dict[int, list[int]] = {}
    for start, end in directed[unshared(directed)].tolist():
        onward.setdefault(start, []).append(end)
    loops = []
    for first in onward:
        while onward[first]:
            loop = [first]
            while onward.get(loop[-1]):
                loop.append(onward[loop[-1]].pop())
            loops.append(loop)
    return loops
