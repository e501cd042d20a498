"""Opening a mesh along lines, and where its cells meet at a mere point."""

import numpy as np

from ..._base.types import Floats, Ints
from ..._model.mesh import Mesh
from ..._model.noding import groups, undirected

_NO_EDGES = np.zeros((0, 2), dtype=np.int64)


def parted(cells: Ints, count: int, vertices: Ints, cuts: Ints = _NO_EDGES) -> tuple[Ints, Ints]:
    """Give each fan of triangles round these ``vertices`` a vertex of its own. Also each vertex's original.

    The mesh has ``count`` vertices. No fan reaches across one of the edges ``cuts``.
    """
    is_chosen = np.zeros(count, dtype=bool)
    is_chosen[vertices] = True
    cell, corner = np.nonzero(is_chosen[cells])
    if not len(cell):
        return cells, np.arange(count)
    hub = cells[cell, corner]

    # Two cells are in one fan if they share a spoke that is no cut.
    spokes = np.vstack([np.stack([hub, cells[cell, corner - k]], axis=1) for k in (1, 2)])
    edge = undirected(np.vstack([spokes, cuts]), count)[1]
    free = np.flatnonzero(~np.isin(edge[: len(spokes)], edge[len(spokes) :]))
    _, first, spoke = np.unique(spokes[free] @ (count, 1), return_index=True, return_inverse=True)
    leaders, fan = np.unique(
        groups(len(hub), free % len(hub), free[first][spoke] % len(hub)), return_inverse=True
    )

    vertex = hub[leaders]
    is_copy = np.ones(len(leaders), dtype=bool)
    is_copy[np.unique(vertex, return_index=True)[1]] = False
    origin = np.concatenate([np.arange(count), vertex[is_copy]])
    vertex[is_copy] = np.arange(count, len(origin))
    cells = cells.copy()
    cells[cell, corner] = vertex[fan]
    return cells, origin


def pinches_of(mesh: Mesh) -> Floats:
    """The points at which a mesh has several vertices."""
    points, counts = np.unique(mesh.points[np.unique(mesh.cells)], axis=0, return_counts=True)
    return points[counts > 1]
