"""The lower bounds that a graph's certificate proves, whatever numbers it holds."""

import math

import numpy as np

from ..._base.types import Floats, Ints
from ..price.concave import Minorant
from ..require import given, indices, require
from ..tolerances import BOUND_MARGIN, PRODUCT_ERROR, RESOLUTION, WEIGHT_STRETCH
from ..values import GraphCertificate
from .problem import GraphProblem, tolls_of


def potential_bound(problem: GraphProblem, stated: GraphCertificate) -> float:
    """The fall of the potentials along the paths, less whatever they overcharge on any arc."""
    layers = indices(stated.layers, max(len(problem.mass), 1), "the layers")
    require(layers.shape == problem.mass.shape, "the certificate's layers have the wrong shape")
    places = indices(stated.potential_places, max(problem.size, len(layers)), "the potentials' places")
    values = stated.potential_values
    tolls = tolls_of(stated, problem.sinks) if problem.free else np.zeros(0)
    require(np.all(np.diff(places[:, 0]) >= 0), "the certificate's potentials are out of order")
    starts, ends = problem.terminals[problem.sources], problem.terminals[problem.sinks]
    arcs = _Arcs(problem)

    terms = [problem.supply[problem.sinks] * tolls] if problem.free else [np.zeros(0)]
    load, drops = np.zeros(len(arcs.tail)), []
    potential = np.zeros(problem.size)
    bounds = np.searchsorted(places[:, 0], np.arange(len(layers) + 1))
    for layer in np.unique(layers):
        entries = slice(bounds[layer], bounds[layer + 1])
        support = np.unique(places[entries, 1])
        potential[places[entries, 1]] = values[entries]
        paths = np.flatnonzero(layers == layer)
        total = problem.mass[paths].sum()
        share, last = problem.mass[paths] / total, ends[paths] if not problem.free else ends
        arrival = np.max(potential[last] - total * tolls) if problem.free else potential[last]
        terms += [share * potential[starts[paths]], -share * arrival]
        if problem.free:
            terms.append(np.abs(total * tolls).max() * np.array([-PRODUCT_ERROR]))
        arc, drop = arcs.falling(potential, support)
        if problem.minorant.is_constant:
            load[arc] += drop
        else:
            drops.append((arc, drop, np.full(len(arc), total)))
        potential[support] = 0

    if drops:
        arc, drop, mass = map(np.concatenate, zip(*drops, strict=True))
        excess = _worst_excess(arc, drop, mass, arcs.weight, problem.minorant)
    else:
        excess = np.maximum(load - arcs.weight * problem.minorant.charge, 0)
    falls = np.concatenate(terms)
    fall = math.fsum(falls) - PRODUCT_ERROR * float(np.abs(falls).sum())
    # The margin covers a sum of 4,000 terms of one sign, and an arc's load has a term for each layer.
    error = BOUND_MARGIN * max(1, len(np.unique(layers)) / 4000)
    return (fall - error * abs(fall) - (1 + error) * float(excess.sum())) / WEIGHT_STRETCH


class _Arcs:
    """Arc e runs along edge e, and arc e + (number of edges) against it."""

    def __init__(self, problem: GraphProblem) -> None:
        self.tail, self.head = problem.edges.T.ravel(), problem.edges.T[::-1].ravel()
        self.weight = np.tile(problem.weights * WEIGHT_STRETCH, 2)
        self._order = np.argsort(self.tail, kind="stable")
        self._starts = np.searchsorted(self.tail[self._order], np.arange(problem.size + 1))

    def falling(self, potential: Floats, support: Ints) -> tuple[Ints, Floats]:
        """The arcs on which `potential` falls, each once, and by how much. It is zero off `support`."""
        support = support[potential[support] != 0]
        counts = self._starts[support + 1] - self._starts[support]
        arc = self._order[
            np.repeat(self._starts[support + 1] - counts.cumsum(), counts) + np.arange(counts.sum())
        ]
        entering = (arc[potential[self.head[arc]] == 0] + len(self.tail) // 2) % max(len(self.tail), 1)
        arc = np.concatenate([arc, entering])
        drop = potential[self.tail[arc]] - potential[self.head[arc]]
        return arc[drop > 0], drop[drop > 0]


def _worst_excess(arc: Ints, drop: Floats, mass: Floats, weight: Floats, price: Minorant) -> Floats:
    """For each arc, the most by which the drops of a set of layers exceed weight x the price of their mass.

    The price is concave in the mass, so the worst set takes the layers in order of drop per mass.
    """
    order = np.lexsort((np.log(mass) - np.log(drop), arc))  # the ratio itself can underflow
    arc, drop, mass = np.append(arc[order], -1), drop[order], mass[order]
    charged, carried, excess = np.zeros((3, len(weight)))
    entries = np.flatnonzero(np.diff(arc[:-1], prepend=-1))
    while len(entries):
        now = arc[entries]
        charged[now] += drop[entries]
        carried[now] += mass[entries]
        excess[now] = np.maximum(excess[now], charged[now] - weight[now] * price(carried[now]))
        entries = entries[arc[entries + 1] == now] + 1
    return excess


def table_bound(problem: GraphProblem, stated: GraphCertificate) -> float:
    """The last entry of a table over subsets of terminals, less what its recurrences are violated by."""
    require(not problem.paired, "a table of subsets proves nothing for pairs")
    supply, root = problem.supply, int(np.argmax(np.abs(problem.supply)))
    rows = np.flatnonzero((supply != 0) & (np.arange(len(supply)) != root))
    table = given(stated.subset_costs, "table of subsets")
    require(table.shape == (2 ** len(rows), problem.size), "the table of subsets has the wrong shape")
    if not len(rows):
        return 0.0
    (one, other), weights = problem.edges.T, problem.weights * WEIGHT_STRETCH
    violation = 0.0
    for subset in range(1, len(table)):
        members = rows[(subset >> np.arange(len(rows))) & 1 == 1]
        masses, costs = supply[members], table[subset]
        net = abs(math.fsum(masses))
        if net <= math.fsum(np.abs(masses)) / RESOLUTION:
            along = np.ptp(costs)
        else:
            net = max(net, abs(masses.sum()))  # a table may have been made with the rounded sum
            along = np.maximum(np.abs(costs[one] - costs[other]) - weights * problem.minorant(net), 0).sum()
        if len(members) == 1:
            joining = costs[problem.terminals[members[0]]]
        else:
            parts = splits(subset)
            joining = np.max(costs - (table[parts] + table[subset - parts]).min(axis=0))
        violation = max(violation, float(along + max(joining, 0)))
    # A tree passes through fewer than twice as many subsets as it has terminals.
    slack = 2 * len(rows) * (violation + 1e-15 * float(np.abs(table).max()))
    return (float(table[-1, problem.terminals[root]]) - slack) / WEIGHT_STRETCH


def splits(subset: int) -> Ints:
    """One side of each split of the bits of `subset` into two."""
    lower = np.arange(1, 1 << (subset.bit_length() - 1))
    return lower[lower & subset == lower]


def small_optimum(problem: GraphProblem) -> float | None:
    """The least cost at a constant price with one sink or one source; None for pairs or a larger problem."""
    terminals = np.unique(problem.terminals[problem.supply != 0])
    if problem.paired or problem.size > 200 or len(terminals) > 11:  # beyond a fraction of a second
        return None
    if len(terminals) < 2:
        return 0.0
    distance = np.full((problem.size, problem.size), np.inf)
    one, other = problem.edges.T
    distance[one, other] = distance[other, one] = problem.weights
    np.fill_diagonal(distance, 0)
    for via in range(problem.size):
        distance = np.minimum(distance, distance[:, [via]] + distance[via])

    # table[S, v] is the shortest tree that joins the terminals S to v.
    table = np.zeros((2 ** (len(terminals) - 1), problem.size))
    for subset in range(1, len(table)):
        parts = splits(subset)
        if len(parts):
            joined = (table[parts] + table[subset - parts]).min(axis=0)
            table[subset] = (joined + distance).min(axis=1)
        else:
            table[subset] = distance[terminals[subset.bit_length() - 1]]
    return float(table[-1, terminals[-1]]) * problem.minorant.charge
