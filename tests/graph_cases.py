"""Graphs, a brute force, and a way to solve and check in one call."""

import itertools
import json
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from steinerx._base.types import never
from steinerx._certificate import check
from steinerx._graphs import stages, subsets
from steinerx._model.budget import Budget
from steinerx._model.options import Options
from steinerx._model.price import PowerLaw
from steinerx._read.graph import make_graph_problem, read_graph
from steinerx._result import Result

WHEEL = Path(__file__).parents[1] / "meshes" / "wheel.stp"


def claims_of(result):
    return json.loads(json.dumps(result.to_dict()))


class Scripted(Budget):
    """A budget that is spent when `stop` says so."""

    def __init__(self, stop):
        super().__init__(Options.time_limit)
        self.stop = stop

    def __call__(self):
        return self.stop()


def solve_checked(terminals, on=None, *, alpha=0.0, stop=never, reports=None, gap=0.005, **demand):
    """Solve, and check the result and every report on the way."""
    reports = [] if reports is None else reports
    demand = {"mass": None, "pairs": None, "names": None, "sink": None, "capacity": None} | demand
    graph = read_graph(terminals, on, None)
    problem = make_graph_problem(graph, price=PowerLaw(alpha), is_sweep=False, **demand)
    record = stages.solve(
        problem, Options(gap=gap), Scripted(stop), lambda each: reports.append(Result.of(each))
    )
    result = Result.of(record)
    for each in [*reports, result]:
        check(claims_of(each), each._evidence)
        assert 0 <= each.lower_bound <= each.cost
    return result


def solve_without_table(*arguments, **keywords):
    """Solve as if there were too many terminals for the table of subsets."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(subsets, "is_affordable", lambda _: False)
        return solve_checked(*arguments, **keywords)


def weighted(edges, kind=nx.Graph):
    graph = kind()
    graph.add_weighted_edges_from(edges)
    return graph


def random_graph(rng, size, extra, weights):
    """A random tree with `extra` more edges. ``weights(count)`` draws their weights."""
    edges = [(v, int(rng.integers(v))) for v in range(1, size)]
    edges += [tuple(rng.choice(size, 2, replace=False).tolist()) for _ in range(extra)]
    return weighted((*edge, float(weight)) for edge, weight in zip(edges, weights(len(edges)), strict=True))


def random_grid(rng, side):
    return weighted((*edge, 0.5 + rng.random()) for edge in nx.grid_2d_graph(side, side).edges)


def best_over_trees(graph, supply, alpha):
    """The least cost over all spanning trees, each with the one flow that it can carry."""
    best = np.inf
    for edges in itertools.combinations(graph.edges(data="weight"), len(graph) - 1):
        tree = weighted(edges)
        if len(tree) < len(graph) or not nx.is_tree(tree):
            continue
        net, cost = dict.fromkeys(graph, 0.0) | supply, 0.0
        for parent, child in reversed(list(nx.bfs_edges(tree, 0))):
            if abs(net[child]) > 1e-9:
                cost += tree[parent][child]["weight"] * abs(net[child]) ** alpha
            net[parent] += net[child]
        best = min(best, cost)
    return best


def exact_optimum(graph, terminals, masses, alpha):
    """The least cost over all spanning trees, with the masses summed as fractions. They must sum to 0."""
    supply = dict.fromkeys(graph, Fraction(0))
    for vertex, mass in zip(terminals, masses, strict=True):
        supply[vertex] += Fraction(mass)
    best = np.inf
    for edges in itertools.combinations(graph.edges(data="weight"), len(graph) - 1):
        net, cost, left = dict(supply), 0.0, list(edges)
        while left:  # take off a leaf at a time, until only a cycle can be left
            ends = [vertex for edge in left for vertex in edge[:2]]
            leaf = next((end for end, vertex in enumerate(ends) if ends.count(vertex) == 1), None)
            if leaf is None:
                break
            weight, mass = left.pop(leaf // 2)[2], net[ends[leaf]]
            cost += weight * float(abs(mass)) ** alpha if mass else 0.0
            net[ends[leaf ^ 1]] += mass
        else:
            best = min(best, cost)
    return best


def best_over_routes(graph, pairs, mass, alpha):
    """The least cost over all choices of one simple path for each pair."""
    best = np.inf
    for paths in itertools.product(*(list(nx.all_simple_paths(graph, *pair)) for pair in pairs)):
        flow = {}
        for path, amount in zip(paths, mass, strict=True):
            for arc in itertools.pairwise(path):
                flow[arc] = flow.get(arc, 0) + amount
        best = min(best, sum(graph.edges[arc]["weight"] * amount**alpha for arc, amount in flow.items()))
    return best


def covering_graph(rng, terminals, junctions, weights):
    """Terminals 0, 1, ... joined only through junctions of three each: the relaxation is rarely tight."""
    edges = [
        (terminals + j, t) for j in range(junctions) for t in rng.choice(terminals, 3, replace=False).tolist()
    ]
    graph = weighted((*edge, float(weight)) for edge, weight in zip(edges, weights(len(edges)), strict=True))
    nx.add_path(graph, range(terminals), weight=3 * max(weight for *_, weight in graph.edges(data="weight")))
    return graph


def best_over_junctions(graph, terminals):
    """The Steiner tree's length, as the lightest spanning tree over all sets of other vertices."""
    others = [vertex for vertex in graph if vertex not in terminals]
    choices = (
        chosen for size in range(len(terminals) - 1) for chosen in itertools.combinations(others, size)
    )
    parts = (graph.subgraph([*terminals, *chosen]) for chosen in choices)
    return min(nx.minimum_spanning_tree(part).size("weight") for part in parts if nx.is_connected(part))


def hypercube(dimension, rng):
    """Every other corner is a terminal: the relaxation is loose, and the search is long."""
    graph = weighted((*edge, int(rng.integers(100, 111))) for edge in nx.hypercube_graph(dimension).edges)
    return [corner for corner in graph if sum(corner) % 2 == 0], graph


def is_tree(network):
    return nx.is_tree(nx.MultiGraph([tuple(edge) for edge in network.edges.tolist()]))
