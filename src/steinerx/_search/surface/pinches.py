"""The vertices at which parts of a volume meet in a point."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..._base.types import Ints
from ..._model.mesh import Mesh


def pinches(mesh: Mesh) -> Ints:
    """The vertices whose cells fall into several groups that share no edge through the vertex."""
    edges, of_cell = mesh.edges
    # The node 2 e + k is end k of edge e. A corner of a cell joins the ends of the three edges there.
    first, second = np.triu_indices(4, 1)
    ends = []
    for corner in range(4):
        edge = of_cell[:, (first == corner) | (second == corner)]
        ends.append(2 * edge + (edges[edge, 1] == mesh.cells[:, [corner]]))
    joined = np.vstack(ends)
    pairs = np.repeat(joined[:, 0], 2), joined[:, 1:].ravel()
    graph = csr_array((np.ones(len(pairs[0])), pairs), shape=(edges.size,) * 2)
    group = connected_components(graph, directed=False)[1]
    vertex = edges.ravel()[np.unique(group, return_index=True)[1]]
    return np.flatnonzero(np.bincount(vertex) > 1)
