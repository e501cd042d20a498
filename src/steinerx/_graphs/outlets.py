"""Several outlets that share the balance.

With edges of no weight from the outlets to one more vertex, the *hub*, it is a problem like any other. That
is exact if they take any amount and are the only sinks. Otherwise it is a relaxation: annealing then finds a
network that keeps to the capacities, and a small linear programme that knows them may prove more.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._base.errors import SolverError
from .._base.types import Floats, Ints, Stop, never
from .._model.given_graph import GraphProblem
from .._search.space import padded, table_space
from .._search.trees import propose_forests
from . import relaxation
from .forests import design_on, improve_forest, without_cycles
from .graph import Graph
from .instance import RESOLUTION, Design, Instance, cheapest
from .potentials import repair
from .programme import Programme
from .proof import Proof
from .refusals import check_reachable


class Outlets:
    """The instance ``with_hub``, and the best network and bound that know the capacities.

    Such a network has an instance of its own, in which each outlet has the amount that it is brought.
    """

    def __init__(self, problem: GraphProblem, stop: Stop) -> None:
        given, demand = problem.graph, problem.demand
        self._graph = Graph.from_edges(given.size, given.edges, given.weights)
        self._terminals, self._demand, self._names = given.terminals, demand, problem.names
        self.with_hub = Instance.on(
            given.with_new_terminal(np.unique(given.terminals[demand.room > 0]), 0.0),
            replace(demand, supply=np.append(demand.supply, -demand.balance), capacity=None),
        )
        check_reachable(self.with_hub, (*problem.names, "with a blank mass"))
        are_only_sinks = (demand.supply * demand.balance >= 0).all()
        self.is_exact = are_only_sinks and (demand.room % abs(demand.balance) == 0).all()
        self._design = None if self.is_exact else self._annealed(stop)
        self._proof = self._design and self._proof_with_capacities(self._design.cost, stop)

    def answer(self, design: Design, proof: Proof) -> tuple[Design | None, Proof]:
        """The best network and bound for the problem as it was given, with those of ``with_hub``."""
        self._design = cheapest(self._design, self._without_hub(design))
        return self._design, self._proof if self._proof and self._proof.bound > proof.bound else proof

    def _without_hub(self, design: Design) -> Design | None:
        """None if the outlets could not take what they pass on to the hub."""
        graph, terminals, demand = self._graph, self._terminals, self._demand
        edges, sign, room = design.instance.graph.ends(design.arcs), np.sign(demand.balance), demand.room
        is_own = edges.max(axis=1) < graph.size
        inward = np.where(edges[:, 1] == graph.size, sign, -sign) * design.flow
        left = np.bincount(edges[~is_own].min(axis=1), inward[~is_own], graph.size)
        sent = demand.supply.copy()
        for row in np.flatnonzero(room):
            taken = np.clip(left[terminals[row]], 0, room[row])
            left[terminals[row]] -= taken
            sent[row] -= sign * taken
        if np.abs(left).max() * RESOLUTION > 10 * np.abs(demand.supply).sum():
            return None
        trees = Graph.from_edges(graph.size, edges[is_own], np.ones(is_own.sum())).component
        return design_on(self._settled(sent, trees[terminals]), graph.arc(*edges[is_own].T))

    def _annealed(self, stop: Stop) -> Design | None:
        """The search of the other domains, on a table of distances, and then the graph's own local search.

        Raises:
            InputError: a part of the graph has too little capacity.
        """
        graph, terminals, demand = self._graph, self._terminals, self._demand
        rows = np.flatnonzero((demand.supply != 0) | (demand.room > 0))
        places = np.r_[terminals[rows], _junctions(graph, terminals[rows])]
        table = np.array([graph.distances(graph.weight, place)[places] for place in places.tolist()])
        table[np.isinf(table)] = 1e6 * (table[np.isfinite(table)].max() or 1.0)  # the search needs numbers
        among = replace(demand, supply=demand.supply[rows], capacity=demand.room[rows])
        points = padded(np.arange(len(rows), dtype=float)[:, None])
        forest = next(propose_forests(table_space(table), points, among, None, 1, stop))

        sent, tree_of_row = np.zeros(len(terminals)), np.full(len(terminals), -1)
        trees = Graph.from_edges(len(forest.points), forest.links, np.ones(len(forest.links))).component
        sent[rows], tree_of_row[rows] = forest.sent, trees[: len(rows)]
        instance = self._settled(sent, tree_of_row)
        check_reachable(instance, self._names)

        # A link carries what is sent below it, along a shortest path. These paths may overlap.
        parent, below = dict(forest.links.tolist()), np.zeros(len(forest.points))
        for node, mass in enumerate(instance.demand.supply[rows]):
            while node in parent:
                below[node] += mass
                node = parent[node]
        flow, vertex = np.zeros(graph.arcs), places[forest.points[:, 0].astype(int)]
        for tail, head in parent.items():
            if (route := graph.route(graph.weight, vertex[tail], vertex[head])) is None:
                return None
            flow[route] += below[tail]
        design = without_cycles(instance, flow - flow[graph.reverse], never)
        return design and improve_forest(design, stop)

    def _settled(self, sent: Floats, tree: Ints) -> Instance:
        """On a graph the least remainder is carried, so one outlet in each `tree` takes the rounding."""
        settled, (low, high) = self._demand.settled(sent), self._demand.limits
        sent = settled.supply.copy()
        for rows in (np.flatnonzero(tree == label) for label in np.unique(tree)):
            leeway = np.minimum(sent - low, high - sent)[rows]
            if leeway.max() > 0:
                row = rows[leeway.argmax()]
                sent[row] = np.clip(-math.fsum(sent[rows[rows != row]]), low[row], high[row])
        return Instance.of(self._graph, self._terminals, replace(settled, supply=sent))

    def _proof_with_capacities(self, ceiling: float, stop: Stop) -> Proof | None:
        """From the linear programme of a free coupling, in which the outlets need not be filled."""
        demand = self._demand
        full = np.sign(demand.balance) * demand.supply - demand.room
        filled = replace(demand, price=demand.price.minorant, supply=full)  # its capacities keep it free
        instance = replace(
            Instance.of(self._graph, self._terminals, filled), is_outlet=demand.room[full < 0] > 0
        )
        if not ceiling or not relaxation.is_small(instance):
            return None
        with suppress(SolverError):  # the hub's bound remains
            optimum = Programme.of_all_flows(instance, ceiling).solve(stop)
            if optimum and (potentials := repair(instance, optimum.charges, optimum.tolls, stop)):
                return Proof(instance, potentials, optimum.value)
        return None


def _junctions(graph: Graph, terminals: Ints) -> Ints:
    """Other vertices to branch at, the likelier the nearer. Each costs a search, which limits them."""
    away = graph.nearest(graph.weight, terminals)[0]
    others = np.setdiff1d(np.flatnonzero(np.isfinite(away)), terminals)
    luck = np.random.default_rng(0).random(len(others))
    return others[np.argsort(away[others] * luck)[: min(500, 30_000_000 // (graph.arcs + 1))]]
