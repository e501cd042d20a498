"""Potentials with local support: the `classes` of a relaxation, which keep its blocks small.

Any potentials give a valid bound, so they may be restricted at will. A cluster of paths is told apart from
the others only within ``reach`` times the radii of its balls. At a vertex, a path's class is the smallest
cluster that holds it and is told apart there.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from heapq import heappop, heappush

import numpy as np
from numba import njit
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra

from .._base.stopping import check_stop
from .._base.threads import each
from .._base.types import Floats, Ints
from .._model.demand import Paths
from .._model.ground import mean_factors
from .._model.layout import Layout
from .._model.price import Price
from .._model.runs import Runs
from .._model.stage import Stage
from .clusters import Clusters, bundles, moats, pieces
from .split import edge_lengths

_FEW_PATHS = 24  # up to which wide supports cost little, and keep the last tenths of a per cent
_VERTICES_FOR_A_SHARE = 20_000  # of the clusters: for a thread, and between two looks at the stop
_NEAREST = 3  # terminals, whose mean distance is the spacing
_SHIFT = 0.25  # of the way from a terminal to its junction: potentials part sooner upstream than downstream


class Hierarchy:
    """The clusters on one mesh, up to the reach ``widest``.

    ``uses`` says which links of the ``layout`` each path follows. Distances are ``straight``, or along
    the edges at the ground's cost.
    """

    def __init__(
        self,
        *,
        stage: Stage,
        paths: Paths,
        price: Price,
        uses: csr_array,
        layout: Layout,
        straight: bool,
        widest: float,
    ) -> None:
        graph, points = edge_graph(stage), stage.mesh.points if straight else np.zeros((0, 0))
        check_stop()
        clusters = _clusters(
            paths, price, uses, layout, lambda sites: _neighbours(graph, stage.sites[sites], points)
        )
        self._clusters, self._vertices = clusters, len(stage.mesh.points)
        self._rank = _ranks(clusters, paths, price)

        counts, seeds = (
            [*map(len, clusters.sites)],
            stage.sites[np.concatenate(clusters.sites)].astype(np.int64),
        )
        centres = points[seeds] if straight else points
        if straight and clusters.junctions is not None:
            centres += _SHIFT * (np.repeat(clusters.junctions, counts, axis=0) - centres)
        flood = partial(
            _flood,
            (graph.indptr, graph.indices, graph.data),
            np.ascontiguousarray(points),
            np.cumsum([0, *counts]),
            (seeds, centres, np.concatenate(clusters.radii)),
            widest,
        )
        shares = min(1 + self._vertices // _VERTICES_FOR_A_SHARE, len(counts))
        found = each(flood, np.array_split(np.lexsort((-clusters.high, clusters.low)), shares))
        cluster, vertex, needed = map(np.concatenate, zip(*found, strict=True))
        check_stop()
        by_vertex = np.argsort(vertex, kind="stable")
        self._cluster, self._vertex, self._needed = cluster[by_vertex], vertex[by_vertex], needed[by_vertex]

    def classes(self, reach: float, share: float = 1.0) -> Runs:
        """(vertices, paths), as `Relaxation` takes them, from that share of the clusters: the dearest."""
        clusters = self._clusters
        kept = (self._needed <= reach) & (self._rank[self._cluster] <= share * len(self._rank))
        start = np.searchsorted(self._vertex[kept], np.arange(self._vertices + 1))
        rest = len(self._rank) if clusters.shares_rest else -1
        runs = _runs(start, self._cluster[kept], clusters.low, clusters.high, len(clusters.order), rest)
        return Runs(clusters.order, *runs)


def _clusters(
    paths: Paths,
    price: Price,
    uses: csr_array,
    layout: Layout,
    neighbours: Callable[[Ints], tuple[Ints, Floats]],
) -> Clusters:
    """``neighbours`` gives the neighbouring pairs among some sites, and their distances."""
    one_sink = np.ptp(paths.sink) == 0
    if price.is_mostly_fixed(uses.T @ paths.mass, layout.lengths) and (one_sink or np.ptp(paths.source) == 0):
        ends = np.append(paths.source, paths.sink[0]) if one_sink else np.append(paths.sink, paths.source[0])
        clusters = moats(ends, *neighbours(ends))
        return replace(clusters, shares_rest=not price.is_constant)  # one potential earns the rate
    if len(paths) > _FEW_PATHS:
        spacing = _spacing(*neighbours(np.arange(layout.skeleton.sites)))
        if clusters_of_tree := pieces(paths, layout, spacing):
            return clusters_of_tree
    return bundles(paths, uses, layout.lengths)


def _spacing(joins: Ints, apart: Floats) -> Floats:
    """For each site, the mean distance to its nearest neighbours."""
    is_pair = joins[:, 0] != joins[:, 1]
    site, apart = joins[is_pair].ravel(), np.repeat(apart[is_pair], 2)
    order = np.lexsort((apart, site))
    site, apart = site[order], apart[order]
    near = np.arange(len(site)) - np.searchsorted(site, site) < _NEAREST
    return np.bincount(site[near], apart[near]) / np.bincount(site[near]).clip(1)


def _ranks(clusters: Clusters, paths: Paths, price: Price) -> Ints:
    """From 0 for the cluster that costs most to carry across its largest ball."""
    before = np.append(0, np.cumsum(paths.mass[clusters.order]))
    worth = price(before[clusters.high] - before[clusters.low]) * [radii.max() for radii in clusters.radii]
    return np.argsort(np.argsort(-worth, kind="stable"))


def edge_graph(stage: Stage) -> csr_array:
    """The edges in both directions, each with its length at the ground's cost."""
    mesh = stage.mesh
    lengths, (edges, of_cell) = edge_lengths(mesh), mesh.edges
    if (metric := stage.metric) is not None:
        cheapest = np.full(len(edges), np.inf)
        np.minimum.at(cheapest, of_cell.ravel(), np.repeat(mean_factors(metric), of_cell.shape[1]))
        lengths = lengths * cheapest
    if stage.ties is not None:  # a place is crossed for next to nothing
        loose = stage.ties[edges[:, 0]] != stage.ties[edges[:, 1]]
        tied = np.flatnonzero(stage.ties != np.arange(len(stage.ties)))
        edges = np.vstack([edges[loose], np.c_[tied, stage.ties[tied]]])
        lengths = np.append(lengths[loose], np.full(len(tied), 1e-9 * lengths.min()))
    ends = np.vstack([edges, edges[:, ::-1]]).astype(np.int32)
    return coo_array((np.tile(lengths, 2), tuple(ends.T)), shape=(len(mesh.points),) * 2).tocsr()


def _neighbours(graph: csr_array, vertices: Ints, points: Floats) -> tuple[Ints, Floats]:
    """Pairs of these vertices whose Voronoi cells touch, and their distances. They hold a spanning tree."""
    away, _, nearest = dijkstra(graph, indices=vertices, min_only=True, return_predecessors=True)
    edges = graph.tocoo()
    across = np.flatnonzero(nearest[edges.row] < nearest[edges.col])
    tail, head = edges.row[across], edges.col[across]
    pairs, apart = np.c_[nearest[tail], nearest[head]], away[tail] + edges.data[across] + away[head]
    if len(points):
        apart = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    by_length = np.argsort(apart, kind="stable")
    keys = pairs[by_length] @ np.array([graph.shape[0], 1])
    shortest = by_length[np.unique(keys, return_index=True)[1]]
    number = np.zeros(graph.shape[0], dtype=np.int64)
    number[vertices] = np.arange(len(vertices))
    # Terminals that share a vertex meet at once.
    twins = np.c_[np.arange(len(vertices)), number[vertices]]
    return np.vstack([number[pairs[shortest]], twins]), np.append(apart[shortest], np.zeros(len(twins)))


@njit(cache=True, nogil=True)
def _flood(
    graph: tuple[Ints, Ints, Floats],
    points: Floats,
    start: Ints,
    balls: tuple[Ints, Floats, Floats],
    widest: float,
    clusters: Ints,
) -> tuple[Ints, Ints, Floats]:
    """For these clusters in turn: each vertex within reach, and its least distance / radius over the balls.

    Each ball has a vertex to start from, a centre and a radius. They grow together from vertex to vertex, so
    the work is that of listing the result. Without ``points``, distances are along the edges.
    """
    (first, neighbours, lengths), (seeds, centres, radii) = graph, balls
    least, seen = np.empty(len(first) - 1), np.full(len(first) - 1, -1)
    of_cluster, vertices, needed = [], [], []
    for cluster in clusters:
        heap = [(0.0, seeds[ball], ball) for ball in range(start[cluster], start[cluster + 1])]
        heap.sort()
        while heap:
            ratio, vertex, ball = heappop(heap)
            if seen[vertex] == cluster and least[vertex] < ratio:
                continue
            of_cluster.append(np.int32(cluster))
            vertices.append(np.int32(vertex))
            needed.append(ratio)
            seen[vertex], least[vertex] = cluster, -1.0
            for edge in range(first[vertex], first[vertex + 1]):
                other, square = np.int64(neighbours[edge]), 0.0
                for axis in range(points.shape[1]):
                    square += (points[other, axis] - centres[ball, axis]) ** 2
                offer = np.sqrt(square) / radii[ball] if len(points) else ratio + lengths[edge] / radii[ball]
                if offer <= widest and (seen[other] != cluster or offer < least[other]):
                    seen[other], least[other] = cluster, offer
                    heappush(heap, (offer, other, ball))
    return np.array(of_cluster), np.array(vertices), np.array(needed)


@njit(cache=True, nogil=True)
def _runs(
    start: Ints, clusters: Ints, low: Ints, high: Ints, paths: int, rest: int
) -> tuple[Ints, Ints, Ints]:
    """The runs at each vertex, from its clusters: listed by their low ends, and each before those in it."""
    room = 2 * len(clusters) + len(start)
    run_start, first, name = (
        np.zeros(len(start), np.int64),
        np.empty(room, np.int32),
        np.empty(room, np.int32),
    )
    around, ends = np.empty(len(low) + 1, np.int64), np.empty(len(low) + 1, np.int64)  # a stack
    around[0], ends[0], filled = rest, paths, 0
    for vertex in range(len(start) - 1):
        at, depth, following = 0, 0, start[vertex]
        while at < paths:
            while ends[depth] <= at:
                depth -= 1
            while following < start[vertex + 1] and low[clusters[following]] == at:
                depth += 1
                around[depth], ends[depth] = clusters[following], high[clusters[following]]
                following += 1
            first[filled], name[filled], at = at, around[depth], ends[depth]
            filled += 1
            if following < start[vertex + 1]:
                at = min(at, low[clusters[following]])
        run_start[vertex + 1] = filled
    return run_start, first[:filled].copy(), name[:filled].copy()
