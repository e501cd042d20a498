"""Networks on a graph that keep to the outlets' capacities."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from .._base.types import Floats, Ints, Stop
from .._model.demand import Demand
from .._search.space import padded, table_space
from .._search.trees import propose_forests
from .forests import design_on, improve_forest, without_cycles
from .graph import Graph
from .instance import Design, Instance
from .masses import RESOLUTION
from .reachability import check_reachable

_MOST_PLACES = 500  # to branch at, beside the terminals
_MOST_SCANS = 3e7  # of an arc, for the table of their distances
_UNREACHABLE = 1e6  # times the longest distance


@dataclass(frozen=True, eq=False)
class Served:
    """A network, and the instance in which each outlet has the amount that this network brings it."""

    instance: Instance
    design: Design


def without_hub(graph: Graph, terminals: Ints, demand: Demand, edges: Ints, flow: Floats) -> Served | None:
    """From a network in which the outlets pass their mass to one more vertex. None if they could not."""
    is_own, sign, room = edges.max(axis=1) < graph.size, np.sign(demand.balance), demand.room
    inward = np.where(edges[~is_own, 1] == graph.size, 1, -1) * sign * flow[~is_own]
    left = dict(zip(edges[~is_own].min(axis=1).tolist(), inward.tolist(), strict=True))
    sent = demand.supply.copy()
    for row in np.flatnonzero(room):
        taken = float(np.clip(left.get(terminals[row], 0.0), 0, room[row]))
        left[terminals[row]] = left.get(terminals[row], 0.0) - taken
        sent[row] -= sign * taken
    if max(map(abs, left.values())) * RESOLUTION > 10 * np.abs(demand.supply).sum():
        return None
    trees = Graph.from_edges(graph.size, edges[is_own], np.ones(is_own.sum())).component
    instance = Instance.of(graph, terminals, _exactly_settled(demand, sent, trees[terminals]))
    design = design_on(instance, graph.arc(*edges[is_own].T))
    return None if design is None else Served(instance, design)


def annealed(
    graph: Graph, terminals: Ints, demand: Demand, names: tuple[str, ...], stop: Stop
) -> Served | None:
    """The search of the other domains, on a table of distances, and then the graph's own local search.

    Raises:
        InputError: a part of the graph has too little capacity.
    """
    rows = np.flatnonzero((demand.supply != 0) | (demand.room > 0))
    places = np.r_[terminals[rows], _places_between(graph, terminals[rows])]
    table = np.array([graph.distances(graph.weight, place)[places] for place in places.tolist()])
    table[np.isinf(table)] = _UNREACHABLE * (table[np.isfinite(table)].max() or 1.0)
    among = replace(demand, supply=demand.supply[rows], capacity=demand.room[rows])
    points = padded(np.arange(len(rows), dtype=float)[:, None])
    forest = next(propose_forests(table_space(table), points, among, None, 1, stop))

    sent, tree_of_row = np.zeros(len(terminals)), np.full(len(terminals), -1)
    tree = Graph.from_edges(len(forest.points), forest.links, np.ones(len(forest.links)))
    sent[rows], tree_of_row[rows] = forest.sent, tree.component[: len(rows)]
    instance = Instance.of(graph, terminals, _exactly_settled(demand, sent, tree_of_row))
    check_reachable(instance, names)

    # The links' shortest paths may overlap. Each link carries what is sent below it, where its tail is.
    flow, below = np.zeros(graph.arcs), np.zeros(len(forest.points))
    below[: len(rows)] = instance.demand.supply[rows]
    parent = dict(forest.links.tolist())
    vertex = places[forest.points[:, 0].astype(int)]
    for tail in sorted(parent, key=lambda node: -_depth(parent, node)):
        below[parent[tail]] += below[tail]
        if vertex[tail] != vertex[parent[tail]]:
            if (route := graph.route(graph.weight, vertex[tail], vertex[parent[tail]])) is None:
                return None
            flow[route] += below[tail]
    design = without_cycles(instance, flow - flow[graph.reverse], lambda: False)
    return None if design is None else Served(instance, improve_forest(instance, design, stop))


def _depth(parent: dict[int, int], node: int) -> int:
    depth = 0
    while node in parent:
        node, depth = parent[node], depth + 1
    return depth


def _places_between(graph: Graph, terminals: Ints) -> Ints:
    """All other vertices that can be reached, or as many as are affordable, the likelier the nearer."""
    away = dijkstra(graph.matrix(graph.weight), indices=np.unique(terminals), min_only=True)
    others = np.setdiff1d(np.flatnonzero(np.isfinite(away)), terminals)
    luck = np.random.default_rng(0).random(len(others))
    return others[np.argsort(away[others] * luck)[: int(min(_MOST_PLACES, _MOST_SCANS / (graph.arcs + 1)))]]


def _exactly_settled(demand: Demand, sent: Floats, tree: Ints) -> Demand:
    """On a graph the least remainder is carried, so one outlet in each tree takes the rounding."""
    settled, (low, high) = demand.settled(sent), demand.limits
    sent = settled.supply.copy()
    for rows in (np.flatnonzero(tree == label) for label in np.unique(tree)):
        leeway = np.minimum(sent - low, high - sent)[rows]
        if leeway.max() > 0:
            row = rows[leeway.argmax()]
            sent[row] = np.clip(-math.fsum(sent[rows[rows != row]]), low[row], high[row])
    return replace(settled, supply=sent)
