"""Small meshes and relaxations made by hand."""

import numpy as np
from scipy.spatial import Delaunay

from steinerx._model.mesh import Mesh


def scattered(count, dim=2, seed=0):
    """Delaunay cells of the unit box's corners and random points inside, all wound alike."""
    corners = np.indices((2,) * dim).reshape(dim, -1).T
    points = np.vstack([corners, 0.05 + 0.9 * np.random.default_rng(seed).random((count, dim))])
    cells = Delaunay(points).simplices.astype(np.int64)
    volumes = signed_volumes(Mesh(points, cells))
    cells[volumes < 0, :2] = cells[volumes < 0, 1::-1]
    return Mesh(points, cells[np.abs(volumes) > 1e-12])


def signed_volumes(mesh):
    return np.linalg.det(mesh.points[mesh.cells[:, 1:]] - mesh.points[mesh.cells[:, :1]])


def rim_length(mesh):
    """The total length of the edges with one triangle, which any crack would add to."""
    facets, around = mesh.facets
    ends = mesh.points[facets[np.bincount(around.ravel()) == 1]]
    return np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum()
