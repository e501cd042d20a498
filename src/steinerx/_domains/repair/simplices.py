"""Polygons into triangles and solids into tetrahedra, whichever corner a cell is listed from."""

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._base.types import Floats, Ints

# The faces of each solid, all wound the same way. A triangle repeats its last corner.
_FACES = {
    "pyramid": [(0, 3, 2, 1), (0, 1, 4, 4), (1, 2, 4, 4), (2, 3, 4, 4), (3, 0, 4, 4)],
    "wedge": [(0, 2, 1, 1), (3, 4, 5, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    "hexahedron": [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}


def split_polygons(points: Floats, polygons: Ints, source: str) -> tuple[Ints, Ints]:
    """Triangles that cover polygons of one size, convex or not, in their winding; and each one's polygon."""
    size = polygons.shape[1]
    if size == 3:
        return polygons, np.arange(len(polygons))
    rings = _from_lowest(polygons)
    backwards = rings[:, 1] > rings[:, -1]
    rings[backwards, 1:] = rings[backwards, :0:-1]
    spokes = np.pad(points[rings] - points[rings[:, :1]], ((0, 0), (0, 0), (0, 3 - points.shape[1])))
    corners, owner = _split_quads(spokes) if size == 4 else _split_rings(spokes, source)
    triangles = rings[owner[:, None], corners]
    return np.where(backwards[owner, None], triangles[:, ::-1], triangles), owner


def _from_lowest(rings: Ints) -> Ints:
    turn = rings.argmin(axis=-1)[..., None] + np.arange(rings.shape[-1])
    return np.take_along_axis(rings, turn % rings.shape[-1], axis=-1)


def _split_quads(spokes: Floats) -> tuple[Ints, Ints]:
    """The diagonal that stays inside the quad, or the shorter if both do."""
    ways = np.array([[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]])
    a, b, c = (spokes[:, ways[..., k]] for k in range(3))
    normals = np.cross(b - a, c - a)
    agreement = (normals[:, :, 0] * normals[:, :, 1]).sum(axis=2)
    slack = np.abs(agreement).max(axis=1)  # both comparisons leave room, so that rounding breaks no tie
    alike = (agreement.min(axis=1) > 0.03 * slack) | (np.ptp(agreement, axis=1) <= 1e-5 * slack)
    diagonals = np.linalg.norm(spokes[:, 2:] - spokes[:, :2], axis=2)
    shorter = diagonals[:, 1] < (1 - 1e-5) * diagonals[:, 0]
    second = np.where(alike, shorter, agreement[:, 1] > agreement[:, 0])
    return ways[second.astype(int)].reshape(-1, 3), np.repeat(np.arange(len(spokes)), 2)


def _split_rings(spokes: Floats, source: str) -> tuple[Ints, Ints]:
    """Constrained Delaunay triangles of each ring, seen along its normal."""
    count, size, _ = spokes.shape
    normal = np.cross(spokes, np.roll(spokes, -1, axis=1)).sum(axis=1, keepdims=True)
    axes = np.linalg.svd(normal)[2][:, 1:]
    plan = spokes @ axes.transpose(0, 2, 1)
    # Rounded, so that the choice between equally good diagonals does not hang on the last digits.
    reach = np.maximum(np.abs(plan).max(axis=(1, 2), keepdims=True), 1e-300)
    plan = np.round(plan / reach * 2**40) / 2**40
    outlines = shapely.make_valid(shapely.polygons(plan), method="structure", keep_collapsed=False)
    try:
        triangles, owner = shapely.get_parts(
            shapely.constrained_delaunay_triangles(outlines), return_index=True
        )
    except shapely.errors.GEOSException:
        raise InputError(f"{source} has a face that cannot be split; export it with triangles") from None
    found = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]

    # GEOS returns coordinates, which are matched to the corners again.
    known = np.c_[np.repeat(np.arange(count), size), plan.reshape(-1, 2)]
    asked = np.c_[np.repeat(owner, 3), found.reshape(-1, 2)]
    _, first, index = np.unique(
        np.vstack([known, asked]) + 0.0, axis=0, return_index=True, return_inverse=True
    )
    corners = first[index[len(known) :]]
    if (corners >= len(known)).any():
        raise InputError(f"{source} has a face whose sides cross each other; export it with triangles")
    return np.sort(corners.reshape(-1, 3) % size, axis=1), owner


def split_solids(points: Floats, shape: str, solids: Ints) -> tuple[Floats, Ints, Ints]:
    """Tetrahedra that match across faces, since each quad is cut from its lowest vertex.

    The faces are joined to the lowest corner, or to a new point at the centre if that would fold one.
    Returns the points, the tetrahedra, and each one's solid.
    """
    if shape == "tetra":
        return points, solids, np.arange(len(solids))
    quads = _from_lowest(solids[:, _FACES[shape]])
    faces = np.concatenate([quads[..., [0, 1, 2]], quads[..., [0, 2, 3]]], axis=1)
    proper = (faces != np.roll(faces, 1, axis=2)).all(axis=2)
    apex = solids.min(axis=1)
    away = (faces != apex[:, None, None]).all(axis=2)
    volume = np.linalg.det(points[faces] - points[apex][:, None, None])
    total = volume.sum(axis=1, keepdims=True)
    folded = (proper & away & (volume * total < 1e-6 * total**2)).any(axis=1)
    apex[folded] = len(points) + np.arange(folded.sum())
    points = np.vstack([points, points[np.sort(solids[folded], axis=1)].mean(axis=1)])
    owner, face = np.nonzero(proper & (away | folded[:, None]))
    return points, np.c_[apex[owner], faces[owner, face]], owner
