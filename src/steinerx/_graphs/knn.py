"""The paper's augmented graph: scattered points, each joined to its nearest, and the relaxation on it."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._base.errors import InputError
from .._base.types import Floats, Ints, Stop
from .._model.demand import Demand
from .._model.price import PowerLaw
from . import relaxation
from .graph import Graph
from .incumbent import Incumbent
from .instance import Instance
from .routes import route_mask

_COUNT = 1_681
_MARGIN = 0.03  # round the sites, as a share of their largest extent


@dataclass(frozen=True, eq=False)
class KnnSolution:
    """The relaxation on the augmented graph.

    Attributes:
        value: its optimum, or None if the solver was stopped. No bound for the plane or for space.
        points: the sites, in their order, and then the scattered points.
        edges: all edges, as rows of `points`.
        use: the share of each edge, from 0 to 1, that the best relaxed solution so far buys.
    """

    value: float | None
    points: Floats
    edges: Ints
    use: Floats


def solve_knn(sites: Floats, root: int, count: int | None, neighbours: int, stop: Stop) -> KnnSolution:
    """The Steiner tree relaxation for distinct `sites` among `count` more points."""
    count = _COUNT if count is None else count
    size, paths = len(sites) + count, max(len(sites) - 1, 1)
    # An edge is two arcs, and most are chosen from both of their ends.
    if size * min(neighbours, size) * paths > relaxation.MAX_VARIABLES:
        raise InputError(
            f"knn is limited to {relaxation.MAX_VARIABLES:,} for points x neighbours x terminals, not "
            f"{size:,} x {neighbours:,} x {len(sites):,}; lower --cells or --neighbours, or use --element p1"
        )
    points = np.vstack([sites, _scatter(sites, count)])
    graph = _nearest_graph(points, len(sites), neighbours)
    edges = np.column_stack([graph.tail, graph.head])[graph.forward]
    if len(sites) == 1:
        return KnnSolution(0.0, points, edges, np.zeros(len(edges)))

    supply = np.ones(len(sites))
    supply[root] = 1 - len(sites)
    best = Incumbent(Instance.of(graph, np.arange(len(sites)), Demand(PowerLaw(0.0), supply)))
    value, bought = None, route_mask(best.instance, best.design).any(axis=0).astype(np.float64)
    for relaxed in relaxation.relax(best, stop):
        value, bought = relaxed.value, relaxed.shares.max(axis=0)
    return KnnSolution(value, points, edges, np.minimum(bought + bought[graph.reverse], 1)[graph.forward])


def _scatter(sites: Floats, count: int) -> Floats:
    """Evenly but irregularly over the sites' box along their principal axes, so that few trees tie."""
    centre = sites.mean(axis=0)
    axes = np.linalg.eigh((sites - centre).T @ (sites - centre))[1]
    local = (sites - centre) @ axes
    extent = np.ptp(local, axis=0)
    size = extent.max() or 1.0
    # A direction in which the sites do not spread needs no points, since no best tree leaves their hull.
    margin = np.where(extent > 1e-9 * size, _MARGIN * size, 0) if extent.any() else size
    spread = np.flatnonzero(extent + margin > 1e-9 * size)
    halton = np.zeros((count, sites.shape[1]))
    for axis, base in zip(spread[::-1], (2, 3, 5), strict=False):
        digits, scale = np.arange(1, count + 1), 1.0
        while digits.any():
            digits, last = np.divmod(digits, base)
            scale /= base
            halton[:, axis] += last * scale
    return centre + (local.min(axis=0) - margin + halton * (extent + 2 * margin)) @ axes.T


def _nearest_graph(points: Floats, sites: int, neighbours: int) -> Graph:
    """Each point joined to its nearest. Where that leaves sites apart, their spanning tree joins them."""

    def graph_of(edges: Ints) -> Graph:
        return Graph.from_edges(
            len(points), edges, np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
        )

    nearest = KDTree(points).query(points, np.arange(1, min(neighbours + 1, len(points)) + 1))[1]
    edges = np.column_stack([np.repeat(np.arange(len(points)), nearest.shape[1]), nearest.ravel()])
    graph = graph_of(edges)
    links = np.column_stack(minimum_spanning_tree(1 + cdist(points[:sites], points[:sites])).nonzero())
    links = links[graph.component[links[:, 0]] != graph.component[links[:, 1]]]
    return graph_of(np.vstack([edges, links])) if len(links) else graph
