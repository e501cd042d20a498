"""How good a cell's shape is, and which parts of a mesh carry the shape of its domain."""

from itertools import combinations

import numpy as np

from .._base.types import Floats, Ints
from .._model.mesh import Mesh

_CREASE = np.cos(np.radians(35))


def oriented_measures(corners: Floats) -> Floats:
    """A vector for each cell that is as long as its measure, up to a factor, and flips with it."""
    sides = corners[:, 1:] - corners[:, :1]
    if sides.shape[1] == sides.shape[2]:
        return np.linalg.det(sides)[:, None]
    return np.cross(sides[:, 0], sides[:, 1])


def shape_after(before: Floats, after: Floats) -> Floats:
    """The shape of each changed cell: 1 if regular, 0 if flat, and below 0 if it has turned over."""
    dim = after.shape[1] - 1
    facing, measure = oriented_measures(before), oriented_measures(after)
    one, other = np.array(list(combinations(range(dim + 1), 2))).T
    size = ((after[:, one] - after[:, other]) ** 2).sum(axis=2).mean(axis=1) ** (dim / 2)
    regular = np.sqrt((dim + 1) / 2**dim)
    return (measure * facing).sum(axis=1) / (np.linalg.norm(facing, axis=1) * size * regular + 1e-300)


def rim(mesh: Mesh) -> Ints:
    """The vertices of the facets on the boundary or on a crease, which must stay where they are."""
    facets, cell_facets = mesh.facets
    count = np.bincount(cell_facets.ravel())
    fixed = count != 2
    if mesh.dim < mesh.points.shape[1]:
        normals = oriented_measures(mesh.points[mesh.cells]) / (2 * mesh.measures[:, None])
        total = np.stack([np.bincount(cell_facets.ravel(), np.repeat(n, 3)) for n in normals.T], axis=1)
        fixed |= (total**2).sum(axis=1) < 2 + 2 * _CREASE
    return facets[fixed]
