"""Meshes and random features for the tests of the overlay and of its check."""

import numpy as np
import shapely
from flat import check_overlay
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from steinerx._domains.overlay import overlay
from steinerx._model.mesh import Mesh


def square(n):
    """The unit square in 2 n^2 triangles."""
    x, y = np.meshgrid(*[np.linspace(0, 1, n + 1)] * 2)
    a = (np.arange(n)[:, None] * (n + 1) + np.arange(n)).ravel()
    cells = np.vstack([np.c_[a, a + 1, a + n + 1], np.c_[a + n + 2, a + n + 1, a + 1]])
    return Mesh(np.c_[x.ravel(), y.ravel()], cells)


def checked(base, features):
    """The overlay, once the checker has come to the same mesh and factors."""
    cut = overlay(base, features)
    found = check_overlay(base.points, base.cells, cut.evidence(), features.evidence())
    for theirs, ours in zip(found, (cut.mesh.points, cut.mesh.cells, cut.parent, cut.factor), strict=True):
        assert np.array_equal(theirs, ours)
    return cut


def part_areas(mesh):
    """The sorted areas of the parts that hang together, if only by a vertex."""
    links = (mesh.cells[:, :2].ravel(), mesh.cells[:, 1:].ravel())
    graph = coo_matrix((np.ones(len(links[0])), links), (len(mesh.points),) * 2)
    part = connected_components(graph, directed=False)[1][mesh.cells[:, 0]]
    return np.sort(np.bincount(np.unique(part, return_inverse=True)[1], mesh.measures))


def random_shapes(rng, grid):
    """Polygons with costs, and lines, that stick out of the unit square; on that grid, unless it is 0."""

    def corners(count):
        return rng.integers(-1, grid + 2, (count, 2)) / grid if grid else rng.uniform(-0.2, 1.2, (count, 2))

    hulls = [shapely.MultiPoint(corners(rng.integers(3, 6))).convex_hull for _ in range(rng.integers(1, 5))]
    polygons = [(hull, rng.choice([0.5, 2, 3, np.inf, np.inf])) for hull in hulls if hull.area > 1e-9]
    return polygons, [shapely.LineString(corners(rng.integers(2, 6))) for _ in range(rng.integers(0, 4))]
