import networkx as nx
import numpy as np
import pytest
from graph_cases import best_over_routes, best_over_trees, random_graph, random_grid, solve_checked, weighted

from steinerx._graphs import relaxation, subsets

WEIGHTS = {
    "whole, some zero": lambda rng, count: rng.integers(0, 4, count),
    "real": lambda rng, count: rng.random(count),
    "twelve decades": lambda rng, count: 10 ** rng.uniform(-6, 6, count),
}


def random_case(seed, weights):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 7, 4, lambda count: WEIGHTS[weights](rng, count))
    mass = 10 ** rng.uniform(-3, 3, 5) if seed % 2 else 0.1 * rng.integers(1, 4, 5)
    return rng, graph, rng.choice(7, 6, replace=seed == 0).tolist(), mass


def assert_optimal(result, optimum):
    assert result.cost == pytest.approx(optimum, rel=1e-9, abs=0)
    assert optimum * (1 - 1e-8) <= result.lower_bound <= optimum


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("alpha", [0, 0.4, 1])
@pytest.mark.parametrize("signs", [(1, 1, 1, 1, 1), (-1, -1, -1, -1, -1), (1, -1, 1, -1, 1)])
def test_masses_match_a_brute_force(weights, alpha, signs):
    for seed in range(3):
        _, graph, terminals, mass = random_case(seed, weights)
        result = solve_checked(terminals, graph, alpha=alpha, mass=[*(mass * signs), None])
        supply = np.bincount(terminals, result._evidence["supply"])
        assert_optimal(result, best_over_trees(graph, dict(enumerate(supply)), alpha))
        assert not result.network.edges.size or nx.is_forest(nx.MultiGraph(result.network.edges.tolist()))


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("alpha", [0, 0.4, 1])
def test_pairs_match_a_brute_force(weights, alpha):
    for seed in range(3):
        _, graph, terminals, mass = random_case(seed, weights)
        result = solve_checked(terminals, graph, alpha=alpha, pairs=[(0, 1), (2, 3), (4, 5)], mass=mass[:3])
        ends = list(zip(terminals[::2], terminals[1::2], strict=True))
        assert_optimal(result, best_over_routes(graph, ends, mass[:3], alpha))


def test_pairs_share_a_trunk_only_in_the_same_direction():
    spurs = [("a", "west", 1), ("b", "west", 1), ("A", "east", 1), ("B", "east", 1)]
    graph = weighted([*spurs, ("west", "east", 10), ("a", "A", 11), ("b", "B", 11)])
    assert solve_checked(list("aAbB"), graph, pairs=[1, 1, 2, 2]).cost == 14
    assert solve_checked(list("aABb"), graph, pairs=[1, 1, 2, 2]).cost == 22


def test_balanced_groups_need_no_link():
    graph = weighted([(0, 1, 1), (1, 2, 1), (3, 4, 5)])
    result = solve_checked([0, 1, 2, 3, 4], graph, mass=[0.1, 0.2, -0.3, 1, -1])
    assert (result.cost, result.lower_bound) == (7, 7)
    assert [(source, sink) for source, sink, _ in result.coupling] == [(0, 2), (1, 2), (3, 4)]


@pytest.mark.parametrize("small", [True, False])
def test_alpha_one_is_the_cheapest_flow(monkeypatch, small):
    monkeypatch.setattr(relaxation, "is_small", lambda _: small)
    rng = np.random.default_rng(0)
    graph = random_graph(rng, 60, 60, lambda count: rng.integers(1, 30, count))
    supply = [*rng.integers(-5, 6, 19).tolist()]
    supply.append(-sum(supply))
    nx.set_node_attributes(graph, {vertex: -mass for vertex, mass in enumerate(supply)}, "demand")
    result = solve_checked(list(range(20)), graph, alpha=1, mass=supply)
    assert_optimal(result, nx.min_cost_flow_cost(graph.to_directed()))


def test_many_sinks_without_a_table_get_a_weaker_bound_and_a_note(monkeypatch):
    rng = np.random.default_rng(1)
    graph = random_grid(rng, 8)
    terminals = [divmod(vertex, 8) for vertex in rng.choice(64, 10, replace=False).tolist()]
    exact = solve_checked(terminals, graph, alpha=0.3, mass=[2, -1, 1, -3, 1] * 2)
    monkeypatch.setattr(subsets, "is_affordable", lambda _: False)
    rough = solve_checked(terminals, graph, alpha=0.3, mass=[2, -1, 1, -3, 1] * 2)
    assert exact.gap < 1e-9
    assert 0.6 * exact.cost < rough.lower_bound < exact.lower_bound
    assert exact.lower_bound <= rough.cost <= 1.1 * exact.cost
    assert rough.status == "stalled"
    assert "every coupling" in rough.notes[-1]
