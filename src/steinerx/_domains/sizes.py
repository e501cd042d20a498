"""Size fields: edge lengths given at the vertices of a mesh."""

import numpy as np

from .._base.types import Floats
from .._model.mesh import Mesh

_GRADE = 0.6  # growth of the size per unit length, past which gmsh makes poor triangles
_TURN = np.pi / 4  # of the normal along one edge
_BUDGET = 6000  # cells that the shape alone may ask for


def graded(mesh: Mesh, size: Floats) -> Floats:
    """The largest sizes below these that grow slowly along the edges."""
    a, b = mesh.edges[0].T
    step = _GRADE * np.linalg.norm(mesh.points[a] - mesh.points[b], axis=1)
    for _ in range(100):
        lower = size.copy()
        np.minimum.at(lower, a, size[b] + step)
        np.minimum.at(lower, b, size[a] + step)
        if (lower > 0.99 * size).all():
            break
        size = lower
    return size


def shape_sizes(samples: Floats, coarsest: float) -> tuple[Mesh, Floats]:
    """Sizes that resolve the bends of a surface, which is sampled on a square grid of 4k + 1 points a side.

    gmsh looks at curvature only where it has put a vertex, so it steps over a narrow hill. Graded sizes
    slow it down on the way there.
    """
    from scipy.ndimage import minimum_filter

    normal = np.cross(*np.gradient(samples, axis=(0, 1)))
    normal /= np.linalg.norm(normal, axis=2, keepdims=True)
    bend = np.zeros(samples.shape[:2])
    for axis in (0, 1):
        turn, step = (np.linalg.norm(np.gradient(each, axis=axis), axis=2) for each in (normal, samples))
        bend = np.maximum(bend, turn / step)
    spacing = float(np.abs(samples[1, 1, :2] - samples[0, 0, :2]).min())
    size = np.clip(_TURN / np.maximum(bend, 1e-12), 2 * spacing, coarsest)

    stride = 4 if size.min() > 6 * spacing else 2
    size, points = minimum_filter(size, 3)[::stride, ::stride].ravel(), samples[::stride, ::stride]
    side = len(points)
    first = np.arange(side**2).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    cells = (first + np.array([0, side, side + 1, 0, side + 1, 1])).reshape(-1, 3)
    mesh = Mesh(points.reshape(-1, 3), cells)
    size = graded(mesh, size)
    while size.min() < coarsest and (mesh.measures / size[cells].mean(axis=1) ** 2).sum() > 0.43 * _BUDGET:
        size = np.maximum(size, 1.2 * size.min())
    return mesh, size
