"""Seeded problems with random capacities and couplings, against brute force."""

from contextlib import nullcontext

import networkx as nx
import numpy as np
import pytest
from brute_force import optimum
from sink_cases import random_demand, settlements, without_cuts
from whole_runs import solve

import steinerx as sx


def seeds(quick, all_):
    return [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= quick)) for seed in range(all_)]


@pytest.mark.parametrize("seed", seeds(8, 500))
def test_capacities_and_couplings(seed):
    random = np.random.default_rng(seed)
    count = 6 if seed % 10 == 9 else int(random.integers(4, 6))
    points, alpha = random.random((count, 2 + (seed % 25 == 24))), random.choice([0, 0.1, 0.3, 0.6, 0.9, 1])
    if seed % 6 == 5:
        points[0] = points[-1]
    mass, capacity = random_demand(random, count)
    least = min(optimum(points, settled, alpha) for settled in settlements(mass, capacity))
    with without_cuts() if seed % 3 == 1 else nullcontext():
        result = solve(points, mass=mass, capacity=capacity, alpha=alpha, cells=120, rounds=1, gap=0.002)
    assert result.lower_bound <= least * (1 + 1e-7) + 1e-9
    assert result.cost == pytest.approx(least, rel=1e-5, abs=1e-8)
    assert result.gap < 0.05
    assert result.status != "failed"


def best_forest(graph, terminals, masses, alpha):
    """Over all spanning trees, in which an edge without flow is free."""
    least = np.inf
    for tree in nx.SpanningTreeIterator(graph):
        below = np.zeros((len(graph), len(masses)))
        np.add.at(below, terminals, np.transpose(masses))
        cost = np.zeros(len(masses))
        for parent, child in reversed(list(nx.bfs_edges(tree, 0))):
            flow = abs(below[child])
            cost += graph[parent][child]["weight"] * np.where(flow > 1e-9, flow**alpha, 0)
            below[parent] += below[child]
        least = min(least, cost.min())
    return least


@pytest.mark.parametrize("seed", seeds(12, 200))
def test_capacities_on_graphs(seed):
    random = np.random.default_rng(seed)
    graph = nx.connected_watts_strogatz_graph(8, 2, 0.3, seed=seed)
    graph.add_edges_from(random.choice(8, 2, replace=False).tolist() for _ in range(3))
    for edge in graph.edges:
        graph.edges[edge]["weight"] = int(random.integers(1, 9)) if seed % 2 else random.uniform(0.1, 2)
    terminals, alpha = random.choice(8, 5, replace=seed % 4 == 3).tolist(), random.choice([0, 0.3, 0.7, 1])
    mass, capacity = random_demand(random, 5)
    least = best_forest(graph, terminals, settlements(mass, capacity), alpha)
    result = sx.solve(terminals, graph, mass=mass, capacity=capacity, alpha=alpha)
    assert result.verify().lower_bound <= least * (1 + 1e-9)
    assert result.cost == pytest.approx(least, rel=1e-9)
