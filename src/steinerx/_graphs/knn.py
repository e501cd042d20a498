"""The paper's augmented graph: scattered points, each joined to its nearest, and the relaxation on it."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.stats.qmc import Halton

from .._base.errors import InputError
from .._base.types import Floats, Ints, Stop
from .._model.demand import Demand
from .._model.price import PowerLaw
from . import relaxation
from .graph import Graph
from .incumbent import Incumbent
from .instance import Instance
from .routes import route_mask


@dataclass(frozen=True, eq=False)
class KnnSolution:
    """The relaxation on the augmented graph.

    Attributes:
        value: its optimum, or None if the solver was stopped. No bound for the plane or for space.
        points: the terminals, in their order, and then the scattered points.
        edges: all edges, as rows of `points`.
        use: the share of each edge, from 0 to 1, that the best relaxed solution so far buys.
    """

    value: float | None
    points: Floats
    edges: Ints
    use: Floats


def solve_knn(terminals: Floats, root: int, count: int | None, neighbours: int, stop: Stop) -> KnnSolution:
    """The Steiner tree relaxation for distinct `terminals` among `count` more points."""
    count = 1_681 if count is None else count  # as in the paper
    size, paths = len(terminals) + count, max(len(terminals) - 1, 1)
    # An edge is two arcs, and most are chosen from both of their ends.
    if size * min(neighbours, size) * paths > relaxation.MAX_VARIABLES:
        raise InputError(
            f"knn is limited to {relaxation.MAX_VARIABLES:,} for points x neighbours x terminals, not "
            f"{size:,} x {neighbours:,} x {len(terminals):,}; "
            "lower --cells or --neighbours, or use --element p1"
        )
    points = np.vstack([terminals, _scatter(terminals, count)])
    graph = _nearest_graph(points, len(terminals), neighbours)
    edges = graph.ends(graph.forward)
    if len(terminals) == 1:
        return KnnSolution(0.0, points, edges, np.zeros(len(edges)))

    supply = np.ones(len(terminals))
    supply[root] = 1 - len(terminals)
    demand = Demand(PowerLaw(0.0), supply)
    best = Incumbent(Instance.of(graph, np.arange(len(terminals)), demand), demand.price)
    bought = route_mask(best.design).any(axis=0).astype(np.float64)
    for shares in relaxation.relax(best, stop):
        bought = shares.max(axis=0)
    use = np.minimum(bought + bought[graph.reverse], 1)[graph.forward]
    return KnnSolution(best.proof.relaxed_energy, points, edges, use)


def _scatter(terminals: Floats, count: int) -> Floats:
    """Evenly but irregularly over the terminals' box along their principal axes, so that few trees tie."""
    centre = terminals.mean(axis=0)
    axes = np.linalg.eigh((terminals - centre).T @ (terminals - centre))[1]
    local = (terminals - centre) @ axes
    extent = np.ptp(local, axis=0)
    size = extent.max() or 1.0
    # A direction in which the terminals do not spread needs no points, since no best tree leaves their hull.
    margin = np.where(extent > 1e-9 * size, 0.03 * size, 0) if extent.any() else size
    spread = np.flatnonzero(extent + margin > 1e-9 * size)
    halton = np.zeros((count, terminals.shape[1]))
    halton[:, spread[::-1]] = Halton(len(spread), scramble=False).random(count + 1)[1:]
    return centre + (local.min(axis=0) - margin + halton * (extent + 2 * margin)) @ axes.T


def _nearest_graph(points: Floats, terminals: int, neighbours: int) -> Graph:
    """Each point joined to its nearest. Where that leaves terminals apart, their spanning tree joins them."""

    def graph_of(edges: Ints) -> Graph:
        return Graph.from_edges(
            len(points), edges, np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
        )

    nearest = KDTree(points).query(points, np.arange(1, min(neighbours + 1, len(points)) + 1))[1]
    edges = np.column_stack([np.repeat(np.arange(len(points)), nearest.shape[1]), nearest.ravel()])
    graph = graph_of(edges)
    links = np.column_stack(
        minimum_spanning_tree(1 + cdist(points[:terminals], points[:terminals])).nonzero()
    )
    links = links[graph.component[links[:, 0]] != graph.component[links[:, 1]]]
    return graph_of(np.vstack([edges, links])) if len(links) else graph
