import numpy as np
import pytest
from brute_force import least_length, optimum
from layout_checks import checked_cost, paired

from steinerx._search.flat import FlatGeometry
from steinerx._search.search import find_network

LANES = np.array([(0, 0), (0, 0.1), (1, 0), (1, 0.1)])


def solve(sites, demand):
    layout = find_network(FlatGeometry(), sites, demand)
    return layout, checked_cost(layout, sites, demand)


@pytest.mark.parametrize("alpha", [0, 0.5, 0.8])
def test_pairs_side_by_side_share_a_trunk(alpha):
    layout, cost = solve(LANES, paired(alpha, [0, 1], [2, 3], [1, 1]))
    assert layout.skeleton.flow().max() == 2
    assert cost == pytest.approx(2**alpha + 0.1 * np.sqrt(4 - 4**alpha), rel=1e-9)


@pytest.mark.parametrize("alpha", [0, 0.5, 0.8])
def test_opposite_pairs_do_not(alpha):
    layout, cost = solve(LANES, paired(alpha, [0, 3], [2, 1], [1, 1]))
    assert layout.skeleton.flow().tolist() == [1, 1]
    assert cost == pytest.approx(2)


def test_opposite_flows_between_two_sites_pay_separately():
    assert solve(LANES[[0, 2]], paired(0.5, [0, 1], [1, 0], [4, 9]))[1] == pytest.approx(5)


def test_repeated_pairs_travel_together():
    assert solve(LANES[[0, 2]], paired(0.5, [0, 0], [1, 1], [4, 5]))[1] == pytest.approx(3)


def test_everyone_to_everyone_takes_a_one_way_ring():
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1.0)])
    source, sink = np.nonzero(1 - np.eye(4))
    assert solve(square, paired(0.0, source, sink, np.ones(12)))[1] == pytest.approx(4)


def test_pairs_with_one_sink_are_a_tree_problem():
    sites = np.random.default_rng(0).random((5, 2))
    demand = paired(0.4, [0, 1, 2, 3, 3], [4] * 5, [1, 2, 3, 4, 5])
    assert solve(sites, demand)[1] == pytest.approx(optimum(sites, demand.supply, 0.4), rel=1e-8)


@pytest.mark.parametrize("seed", range(40))
def test_two_pairs_travel_apart_or_share_one_stretch(seed):
    random = np.random.default_rng(seed)
    sites, alpha = random.random((4, 2 + seed % 2)), random.random() * (seed % 4 > 0)
    sites[2:, 0] += seed % 3
    a, b = 10 ** random.uniform(-1, 1, 2) if seed % 5 else (1e-3, 1e3)
    apart = np.array([a, b]) ** alpha @ np.linalg.norm(sites[:2] - sites[2:], axis=1)
    edges = np.array([(0, 4), (1, 4), (4, 5), (5, 2), (5, 3)])
    shared = least_length(sites, edges, np.array([a, b, a + b, a, b]) ** alpha)
    assert solve(sites, paired(alpha, [0, 1], [2, 3], [a, b]))[1] == pytest.approx(
        min(apart, shared), rel=1e-8
    )


def test_a_trunk_that_only_pays_for_three():
    """No two of these gain by sharing, so adding paths one at a time never builds the trunk."""
    angles = 2 * np.pi * np.arange(3) / 3
    ring = np.c_[np.cos(angles), np.sin(angles)]
    sites = np.vstack([np.c_[ring, np.zeros(3)], np.c_[ring, np.full(3, 2.9)]])
    demand = paired(0.0, [0, 1, 2], [3, 4, 5], [1, 1, 1])
    assert solve(sites, demand)[1] <= optimum(sites, [1, 2, 4, -0.5, -0.25, -6.25], 0) * (1 + 1e-8)


def test_many_pairs_on_a_circle_pay_for_it_at_most_once():
    angles = 2 * np.pi * np.random.default_rng(0).permutation(40) / 40
    demand = paired(0.0, range(20), range(20, 40), np.ones(20))
    assert solve(np.c_[np.cos(angles), np.sin(angles)], demand)[1] <= 80 * np.sin(np.pi / 40) * (1 + 1e-9)
