"""Seeded prices and catalogues against brute force, in the plane and on graphs."""

from functools import cache
from itertools import combinations, pairwise, product

import networkx as nx
import numpy as np
import pytest
from brute_force import _mass_behind, least_length, shapes
from graph_cases import random_graph
from scipy.optimize import Bounds, LinearConstraint, milp
from whole_runs import solve


def random_expression(rng):
    """A concave price, as text and as a function."""
    a, b, c, d = rng.uniform(0.1, 3, 4).round(3).tolist()
    p = round(rng.uniform(0.05, 0.95), 2)
    choices = [
        (f"{a} + {b}*q", lambda q: a + b * q),
        (f"{100 * a} + {b}*q", lambda q: 100 * a + b * q),
        (f"min({a}*q, {b} + {c}*q/4, {3 * d})", lambda q: min(a * q, b + c * q / 4, 3 * d)),
        (f"{a} + {b}*q^{p}", lambda q: a + b * q**p),
        (f"log(1 + {a}*q) + {b}*q/10", lambda q: np.log(1 + a * q) + b * q / 10),
        (f"{a}*q/({b} + q)", lambda q: a * q / (b + q)),
        (f"{a}", lambda q: a),
        (f"{a}*q", lambda q: a * q),
    ]
    return choices[rng.integers(len(choices))]


def random_catalogue(rng):
    """Rows of whole capacities and their prices, and the price of a whole flow."""
    capacities = rng.choice(np.arange(1, 10), rng.integers(1, 5), replace=False)
    prices = capacities ** rng.uniform(0.2, 1.1) * rng.uniform(0.8, 1.2, len(capacities))
    rows = list(zip(capacities.tolist(), prices.tolist(), strict=True))

    @cache
    def price(flow):
        return min(cost + price(flow - capacity) for capacity, cost in rows) if flow > 0 else 0.0

    return rows, price


def random_masses(rng, count):
    """Whole numbers: for one sink, one source, or several of each."""
    signs = [[1] * 4, [-1] * 4, [1, -1, 1, -1]][rng.integers(3)]
    while not (mass := rng.integers(1, 6, count - 1) * signs[: count - 1]).sum():
        pass
    return np.append(mass, -mass.sum())


def best_tree_in_the_plane(points, mass, price):
    costs = []
    for edges in shapes(len(points)):
        flow = np.array([abs(_mass_behind(edges, mass, a, b)) for a, b in edges])
        weights = np.array([price(amount) for amount in flow[flow > 0].tolist()], dtype=float)
        costs.append(least_length(points, np.array(edges)[flow > 0], weights))
    return min(costs)


def best_tree_in_a_graph(graph, supply, price):
    costs = []
    for tree in nx.SpanningTreeIterator(graph):
        net, cost = list(supply), 0.0
        for parent, child in reversed(list(nx.bfs_edges(tree, 0))):
            cost += graph[parent][child]["weight"] * price(abs(net[child])) if net[child] else 0.0
            net[parent] += net[child]
        costs.append(cost)
    return min(costs)


def best_routes(graph, pairs, mass, price):
    costs = []
    for paths in product(*(list(nx.all_simple_paths(graph, *pair)) for pair in pairs)):
        flow = {}
        for path, amount in zip(paths, mass, strict=True):
            for arc in pairwise(path):
                flow[arc] = flow.get(arc, 0) + amount
        costs.append(sum(graph.edges[arc]["weight"] * price(amount) for arc, amount in flow.items()))
    return min(costs)


def best_with_split_flows(edges, lengths, supply, rows):
    """A mixed-integer programme: a signed flow on each edge, and a number of lines of each size."""
    (capacities, prices), count = np.array(rows).T, len(edges)
    incidence = np.zeros((len(supply), count))
    incidence[np.array(edges).T, np.arange(count)] = [[1], [-1]]
    room = np.kron(np.eye(count), capacities)
    is_count = np.arange(count + room.shape[1]) >= count
    found = milp(
        np.append(np.zeros(count), np.outer(lengths, prices)),
        integrality=is_count,
        bounds=Bounds(np.where(is_count, 0, -np.inf), np.inf),
        constraints=[
            LinearConstraint(np.hstack([incidence, np.zeros((len(supply), room.shape[1]))]), supply, supply),
            *(LinearConstraint(np.hstack([sign * np.eye(count), room]), 0) for sign in (1, -1)),
        ],
        options={"mip_rel_gap": 1e-9},
    )
    return np.outer(lengths, prices).ravel() @ found.x[count:].round()


def check_in_the_plane(rng, has_steps):
    count = int(rng.integers(3, 6))
    points, mass = rng.random((count, 2)), random_masses(rng, count)
    given, price = random_catalogue(rng) if has_steps else random_expression(rng)
    result = solve(points, mass=mass, price=given, rounds=1)
    best = best_tree_in_the_plane(points, mass, price)
    assert result.cost <= best * (1 + 1e-5)
    if has_steps:
        edges = list(combinations(range(count), 2))
        lengths = [np.linalg.norm(points[a] - points[b]) for a, b in edges]
        best = min(best, best_with_split_flows(edges, lengths, mass, given))
    assert result.cost >= best * (1 - 1e-7)
    assert result.lower_bound <= best * (1 + 1e-9)
    assert result.status != "failed"


def check_on_a_graph(rng, has_steps):
    size = int(rng.integers(5, 8))
    is_whole, has_pairs = rng.random(2) < (0.5, 0.25)
    graph = random_graph(rng, size, 4, lambda n: rng.integers(1, 5, n) if is_whole else 0.1 + rng.random(n))
    terminals = rng.choice(size, rng.integers(3, 6), replace=False).tolist()
    given, price = random_catalogue(rng) if has_steps else random_expression(rng)
    if has_pairs:
        mass = rng.integers(1, 6, 3).tolist()
        pairs = [tuple(rng.choice(len(terminals), 2, replace=False).tolist()) for _ in mass]
        result = solve(terminals, graph, mass=mass, pairs=pairs, price=given, gap=1e-5)
        best = best_routes(graph, [(terminals[a], terminals[b]) for a, b in pairs], mass, price)
    else:
        mass, supply = random_masses(rng, len(terminals)), np.zeros(size, dtype=int)
        supply[terminals] = mass
        result = solve(terminals, graph, mass=mass, price=given, gap=1e-5)
        best = best_tree_in_a_graph(graph, supply.tolist(), price)
        assert result.cost <= best * (1 + 1e-5)
        assert has_steps or result.status == "certified"
        if has_steps:
            lengths = [weight for *_, weight in graph.edges(data="weight")]
            best = best_with_split_flows(list(graph.edges), lengths, supply, given)
    assert result.cost >= best * (1 - 1e-12)
    assert result.lower_bound <= best * (1 + 1e-12)


def check_against_brute_force(seed):
    check = check_in_the_plane if seed % 2 else check_on_a_graph
    check(np.random.default_rng(seed), has_steps=seed % 4 >= 2)


@pytest.mark.parametrize("seed", range(16))
def test_a_few_prices(seed):
    check_against_brute_force(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16, 516))
def test_many_prices(seed):
    check_against_brute_force(seed)
