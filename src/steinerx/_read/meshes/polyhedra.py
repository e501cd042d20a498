"""Cells with any number of faces, as the pyramids and tetrahedra that join those faces to their centres."""

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats, Ints
from .reading import Reading, damaged

# Rounding in a sum of solid angles is near 1e-15; a cell that folds by less than this loses nothing visible.
_ANGLE_TOLERANCE = 1e-9


def add_polyhedra(
    reading: Reading, owner: Ints, starts: Ints, sizes: Ints, nodes: Ints, values: Floats
) -> None:
    """Face ``k`` is a run of ``nodes``, and bounds the cell ``owner[k]``, which has ``values[owner[k]]``.

    Quadrilaterals stay whole, so that they are later cut as those of a hexahedron next to them are.
    """
    points, count = reading.soup.points, len(values)
    if not len(sizes) or sizes.min() < 3 or nodes.min() < 0 or nodes.max() >= len(points):
        raise damaged(reading.source, "a polyhedron lacks faces, or a face lacks vertices")
    groups = [
        (owner[sizes == size], nodes[starts[sizes == size, None] + np.arange(size)])
        for size in np.unique(sizes)
    ]
    centres = np.zeros((count, 3))
    for cells, faces in groups:
        np.add.at(centres, cells, points[faces].sum(axis=1))
    centres /= np.bincount(owner, weights=sizes, minlength=count)[:, None]
    apex = _append_points(reading, centres)

    angles = np.zeros(count)
    for cells, faces in groups:
        # Sorted, so that the two cells of a face find the same middle to the last bit.
        middles = np.sort(points[faces], axis=1).mean(axis=1)
        spokes = points[faces] - centres[cells, None]
        fan = _solid_angles(spokes, np.roll(spokes, -1, axis=1), (middles - centres[cells])[:, None])
        size = faces.shape[1]
        if size <= 4:
            reading.add("tetra" if size == 3 else "pyramid", np.c_[faces, apex[cells]], values[cells])
        else:
            hubs = np.c_[_append_points(reading, middles), apex[cells]]
            rim = np.c_[faces.ravel(), np.roll(faces, -1, axis=1).ravel()]
            reading.add("tetra", np.c_[rim, hubs.repeat(size, axis=0)], values[cells].repeat(size))
        np.add.at(angles, cells, fan.sum(axis=1))
    # The pieces fill a cell, and no more, if its faces cover each direction from the centre once.
    if folded := int((np.abs(angles / (4 * np.pi) - 1) > _ANGLE_TOLERANCE).sum()):
        raise InputError(
            f"{folded} of the polyhedra of {reading.source} are open, or too far from convex to be split; "
            "export tetrahedra"
        )


def prism_faces(corners: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """The faces of prisms whose rows hold one end and then the other, as `add_polyhedra` takes them."""
    count, sides = len(corners), corners.shape[1] // 2
    here, after = np.arange(sides), np.roll(np.arange(sides), -1)
    walls = np.c_[here, after, after + sides, here + sides]
    nodes = np.c_[corners, corners[:, walls.ravel()]].ravel()
    sizes = np.tile([sides, sides] + [4] * sides, count)
    return np.repeat(np.arange(count), sides + 2), np.cumsum(sizes) - sizes, sizes, nodes


def _append_points(reading: Reading, points: Floats) -> Ints:
    first = len(reading.soup.points)
    reading.soup.points = np.vstack([reading.soup.points, points])
    return first + np.arange(len(points))


def _solid_angles(a: Floats, b: Floats, c: Floats) -> Floats:
    """Seen from the origin: tan(angle / 2) = |a . b x c| / (1 + a.b + b.c + c.a), for unit vectors."""
    a, b, c = (corner / np.linalg.norm(corner, axis=-1, keepdims=True) for corner in (a, b, c))
    volume = np.abs((a * np.cross(b, c)).sum(axis=-1))
    return 2 * np.arctan2(volume, 1 + (a * b + b * c + c * a).sum(axis=-1))
