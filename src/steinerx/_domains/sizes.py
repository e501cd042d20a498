"""Size fields: edge lengths given at the vertices of a mesh."""

import numpy as np

from .._base.types import Floats
from .._model.mesh import Mesh

_GRADE = 0.6  # growth of the size per unit length, past which gmsh makes poor triangles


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
