"""Places spread over a mesh, and the distances between them.

Each place is joined to its nearest few by true shortest paths. A chain of such hops is nearly straight,
so the distances in that graph are a little too long, and never too short.
"""

from functools import cache
from itertools import product

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from ..._base.types import Floats, Ints, Stop
from .nearest import farthest
from .space import MeshSpace, Place, vector

# The hops from each place.
HOPS = 24
# A branch point is rarely a greater detour than this from some pair of terminals.
DETOUR = 1.15


def spread(space: MeshSpace, given: list[Place], sites: int, count: int, stop: Stop) -> list[Place]:
    """About ``count`` places between the terminals, which are the first of the given places."""
    start = np.array([place.point for place in given])
    outer = np.r_[0, farthest(start[:sites], start[:1], min(sites - 1, 9))]
    vertices = [given[k].vertex for k in outer]
    apart = np.zeros((len(outer), len(outer)))
    for k, vertex in enumerate(vertices[:-1]):
        if stop():
            return []
        apart[k] = dijkstra(space.edge_graph, indices=vertex)[vertices]

    def useful(points: Floats, slack: Floats | float) -> Ints:
        away = cdist(start[outer], points) - slack
        inside = np.zeros(len(points), dtype=np.bool_)
        for k in range(len(outer) - 1):
            inside |= (away[k] + away[k + 1 :] <= DETOUR * apart[k, k + 1 :, None]).any(axis=0)
        return np.flatnonzero(inside)

    cells = useful(space.centres, space.radii)
    if not len(cells) or count <= 0:
        return []
    points, homes = _pool(space, cells, 12 * count)
    keep = useful(points, 0.0)
    # Hints stay out of the spacing: they may be many, and the places should not depend on them.
    chosen = keep[farthest(points[keep], start[:sites], min(count, len(keep)))]
    return [Place(vector(points[k]), int(homes[k])) for k in chosen]


def distances(space: MeshSpace, places: list[Place], stop: Stop) -> Floats:
    """The matrix of distances between the places."""
    if space.convex:
        points = np.array([place.point for place in places])
        return cdist(points, points)
    count, places = len(places), places + space.relays()
    along_edges = _neighbours(space, places)
    graph = _graph(len(places), *along_edges)
    if not stop():
        hops = space.hops(places, graph, HOPS, stop)
        a, b, length = (np.r_[old, new] for old, new in zip(along_edges, hops, strict=True))
        graph = _graph(len(places), a, b, length)
    matrix = dijkstra(graph, indices=np.arange(count))[:, :count]
    return np.minimum(matrix, matrix.T)


def _graph(size: int, a: Ints, b: Ints, length: Floats) -> csr_array:
    """The symmetric graph with the least length of each pair; a sparse matrix would add them up."""
    order = np.argsort(length)
    pair = np.minimum(a, b).astype(np.int64) * size + np.maximum(a, b)
    keep = order[np.unique(pair[order], return_index=True)[1]]
    keep = keep[a[keep] != b[keep]]
    a, b = a[keep].astype(np.int32), b[keep].astype(np.int32)
    return csr_array((np.tile(length[keep], 2), (np.r_[a, b], np.r_[b, a])), shape=(size, size))


def _neighbours(space: MeshSpace, places: list[Place]) -> tuple[Ints, Ints, Floats]:
    """Pairs of places and lengths of paths along edges, which connect all places even without hops."""
    vertex, gap = map(np.array, zip(*map(space.nearest_corner, places), strict=True))
    owner = np.zeros(len(space.points), dtype=np.int64)
    order = np.argsort(-gap)
    owner[vertex[order]] = order
    reach, _, root = dijkstra(
        space.edge_graph, indices=np.unique(vertex), min_only=True, return_predecessors=True
    )
    edges = space.edge_graph.tocoo()
    border = root[edges.row] < root[edges.col]
    u, v = edges.row[border], edges.col[border]
    a = np.r_[owner[root[u]], np.arange(len(places))]
    b = np.r_[owner[root[v]], owner[vertex]]
    return a, b, np.r_[reach[u] + edges.data[border] + reach[v], np.zeros(len(places))] + gap[a] + gap[b]


def _pool(space: MeshSpace, cells: Ints, size: int) -> tuple[Floats, Ints]:
    """At least about ``size`` points, on a lattice in each cell that is finer the larger the cell."""
    dim, radii = space.mesh.dim, space.radii[cells]
    spacing = ((radii**dim).sum() / size) ** (1 / dim)
    orders = np.maximum(np.ceil(radii / spacing - 0.01), 1).astype(np.int64)
    points, homes = [], []
    for order in np.unique(orders):
        group = cells[orders == order]
        weights = _lattice(dim, int(order))
        points.append((weights @ space.points[space.cells[group]]).reshape(-1, 3))
        homes.append(np.repeat(group, len(weights)))
    return np.concatenate(points), np.concatenate(homes)


@cache
def _lattice(dim: int, order: int) -> Floats:
    """Barycentric coordinates inside a cell, the same under any numbering of its corners."""
    steps = np.array([(*c, order - 1 - sum(c)) for c in product(range(order), repeat=dim) if sum(c) < order])
    return (steps + 1 / (dim + 1)) / order
