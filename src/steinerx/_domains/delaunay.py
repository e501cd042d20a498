"""Constrained Delaunay triangles, by exact predicates."""

import numpy as np
import pythoncdt

from .._base.types import Floats, Ints


def triangulate(points: Floats, edges: Ints) -> Ints:
    """The triangles within the outermost edges. They turn left, and have all the edges as sides.

    Raises:
        RuntimeError: two points coincide, two edges cross, or an edge runs through a point.
    """
    found = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    found.insert_vertices(np.ascontiguousarray(points))
    found.insert_edges(np.ascontiguousarray(edges, dtype=np.uint32))
    if found.piece_to_originals_count():
        raise RuntimeError("an edge runs through a point")
    found.erase_outer_triangles()
    return found.triangles_array()["vertices"].astype(np.int64)


def ring(count: int) -> Ints:
    """The edges of the polygon of the first so many points."""
    return np.c_[np.arange(count), np.roll(np.arange(count), -1)]
