"""The components and the winding of a mesh."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .._base.types import Bools, Ints
from .._model.mesh import Mesh


def labelled(count: int, first: Ints, second: Ints) -> Ints:
    """A label for each of ``count`` items, equal where a chain of the given pairs joins two."""
    links = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def components(mesh: Mesh) -> Ints:
    """A label for each cell. Cells that share a vertex belong together."""
    cells = mesh.cells
    return labelled(len(mesh.points), np.repeat(cells[:, 0], mesh.dim), cells[:, 1:].ravel())[cells[:, 0]]


def submesh(mesh: Mesh, keep: Bools | Ints | slice) -> Mesh:
    """Those cells with only the vertices that they use, both in their old order."""
    cells = mesh.cells[keep]
    used = np.zeros(len(mesh.points), dtype=bool)
    used[cells] = True
    return Mesh(mesh.points[used], (np.cumsum(used) - 1)[cells])


def orient(mesh: Mesh) -> tuple[Mesh, int, bool]:
    """Wind the cells consistently: outwards on a closed surface, else upwards; volumes positively.

    Also gives the number of triangles that disagreed with most of their patch, and whether the
    surface is orientable. The result does not depend on the winding that came in.
    """
    cells = np.sort(mesh.cells, axis=1)
    if mesh.dim == 3:
        flip = np.linalg.det(mesh.points[cells[:, 1:]] - mesh.points[cells[:, :1]]) < 0
        return Mesh(mesh.points, _flipped(cells, flip)), 0, True

    # Each triangle has two sides, which are joined across every edge that has exactly two triangles.
    count = len(cells)
    edge = Mesh(mesh.points, cells).edges[1].ravel()
    paired = np.bincount(edge)[edge] == 2
    slots = np.flatnonzero(paired)
    one, other = slots[np.argsort(edge[slots], kind="stable")].reshape(-1, 2).T
    clash = (one % 3 == 1) == (other % 3 == 1)  # only the edge (0, 2) runs against its triangle
    one, other = one // 3, other // 3
    side = labelled(
        2 * count, np.r_[one, one + count], np.r_[other + count * clash, other + count * ~clash]
    ).reshape(2, count)
    patch, flip = side.min(axis=0), side[0] > side[1]
    two_sided = side[0] != side[1]

    points = np.pad(mesh.points - mesh.points[0], ((0, 0), (0, 3 - mesh.points.shape[1])))
    a, b, c = points[_flipped(cells, flip).T]
    normal = np.cross(b - a, c - a)
    is_open = np.bincount(patch, ~paired.reshape(-1, 3).all(axis=1)) > 0
    facing = np.where(is_open[patch], normal[:, 2], (normal * a).sum(axis=1))
    flip ^= (np.bincount(patch, facing) < -1e-9 * np.bincount(patch, np.abs(facing)))[patch]

    was_flipped = (mesh.cells < np.roll(mesh.cells, -1, axis=1)).sum(axis=1) == 1
    changed = np.bincount(patch, (flip != was_flipped) & two_sided)
    disagreed = int(np.minimum(changed, np.bincount(patch) - changed).sum())
    return Mesh(mesh.points, _flipped(cells, flip)), disagreed, bool(two_sided.all())


def _flipped(cells: Ints, flip: Bools) -> Ints:
    cells = cells.copy()
    cells[flip, -2:] = cells[flip, :-3:-1]
    return cells
