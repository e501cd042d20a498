"""Real masses, fixed pairs, free couplings and sweeps."""

import numpy as np
import pytest
from brute_force import optimum
from made_meshes import grid
from scipy.optimize import linprog
from whole_runs import IRRIGATION, SIMPLICIAL, TWO_SINKS, assert_optimal, checked, on_sphere, solve

import steinerx as sx

slow = pytest.mark.slow
SIDE_BY_SIDE = [(0, 0), (4, 0), (0, 0.5), (4, 0.5)]


def wasserstein(distances, mass):
    sent, received = mass[mass > 0], -mass[mass < 0]
    sums = np.vstack(
        [
            np.kron(np.eye(len(sent)), np.ones(len(received))),
            np.kron(np.ones(len(sent)), np.eye(len(received))),
        ]
    )
    return linprog(distances[mass > 0][:, mass < 0].ravel(), A_eq=sums, b_eq=np.r_[sent, received]).fun


def random_masses(random, sources, sinks):
    sent, received = random.uniform(0.2, 3, sources), random.uniform(0.2, 3, sinks)
    return np.r_[sent, -received * sent.sum() / received.sum()]


def test_weighted_irrigation():
    assert_optimal(solve(IRRIGATION, alpha=0.5, mass=[0.5, 2, 1.25, 3, None]), 2.794364)


@pytest.mark.parametrize(
    ("alpha", "cost"),
    [pytest.param(0.65, 2.650875, marks=slow), pytest.param(0.7, 2.774521, marks=slow), (0.75, 2.854466)],
)
def test_two_sinks(alpha, cost):
    result = solve(TWO_SINKS, alpha=alpha, mass=[1, 1, 1, 1, -2, -2], gap=0.01)
    assert_optimal(result, cost)
    assert sorted(source for source, _, _ in result.coupling) == [0, 1, 2, 3]


@pytest.mark.parametrize("on", [None, "sphere"])
@pytest.mark.parametrize(("sources", "sinks"), [(3, 1), (3, 3), (9, 6)])
def test_alpha_one_is_optimal_transport(sources, sinks, on):
    random = np.random.default_rng(sources + sinks)
    mass, points = random_masses(random, sources, sinks), on_sphere(sources + sinks, sources)
    if on is None:
        points = points[:, :2]
    chords = np.linalg.norm(points[:, None] - points, axis=2)
    cost = wasserstein(2 * np.arcsin(chords / 2) if on else chords, mass)
    assert_optimal(solve(points, on, alpha=1, mass=mass), cost)


@pytest.mark.parametrize("seed", [*range(6), *(pytest.param(seed, marks=slow) for seed in range(6, 24))])
def test_random_problems_match_a_brute_force(seed):
    random = np.random.default_rng(seed)
    count, alpha = int(random.integers(3, 7)), random.random()
    sinks = int(random.integers(1, count))
    points, mass = random.random((count, 2)), random_masses(random, count - sinks, sinks)
    result = solve(points, alpha=alpha, mass=mass, rounds=2)
    assert_optimal(result, optimum(points, mass, alpha), gap=0.1)


@pytest.mark.parametrize("alpha", [0, 0.1, 0.5, 1])
@pytest.mark.parametrize("mass", [[1e-3, 1e3, 1, 0.03], [1, 0, 2, 0], [1e3, 1e-3, -1e-3, 1]], ids=str)
def test_masses_far_apart_and_of_zero(mass, alpha):
    result = solve(IRRIGATION, alpha=alpha, mass=[*mass, None], gap=0.01)
    assert_optimal(result, optimum(IRRIGATION, [*mass, -sum(mass)], alpha))


def test_no_mass_at_all_needs_no_network():
    assert solve(IRRIGATION, mass=[0] * 5).cost == 0


@pytest.mark.parametrize("element", SIMPLICIAL)
def test_pairs_in_one_direction_share_a_trunk(element):
    result = solve(SIDE_BY_SIDE, alpha=0.5, pairs=[(0, 1), (2, 3)], element=element, rounds=3)
    assert_optimal(result, 4 * 2**0.5 + 2 * 0.25 * 2**0.5, gap=0.01)  # the branches meet at right angles
    assert result.network.flow.max() == 2


@pytest.mark.parametrize("alpha", [0, 0.5])
def test_opposite_pairs_pay_separately(alpha):
    result = solve(SIDE_BY_SIDE, alpha=alpha, pairs=[(0, 1), (3, 2)])
    assert_optimal(result, 8)
    assert result.network.flow.max() == 1


def test_a_pair_and_its_reverse_are_two_edges():
    result = solve([(0, 0), (3, 4)], pairs=[(0, 1), (1, 0)], mass=[1, 2])
    assert_optimal(result, 10)
    assert sorted(result.network.flow) == [1, 2]


def test_crossing_pairs_keep_their_own_sinks():
    result = solve([(0, 0), (1, 1), (0, 1), (1, 0)], alpha=1, pairs=["a", "a", "b", "b"])
    assert_optimal(result, 2 * 2**0.5)
    assert result.coupling == ((0, 1, 1), (2, 3, 1))


def test_a_steiner_forest_is_not_bounded_as_a_tree():
    assert_optimal(solve([(0, 0), (1, 0), (50, 0), (50, 1)], mass=[1, -1, 1, -1]), 2)


def test_a_source_on_a_sink_serves_it():
    result = solve([(0, 0), (0, 0), (1, 0), (3, 0), (3, 0)], alpha=0.5, mass=[2, -2, 4, -1, -3])
    assert_optimal(result, 4)
    assert sorted(result.coupling) == [(0, 1, 2), (2, 3, 1), (2, 4, 3)]


@pytest.mark.parametrize("alpha", [0, 0.7])
def test_many_couplings_are_bounded_in_one_relaxation(alpha):
    starts = 5 * np.array([(i, j) for i in range(4) for j in range(2)])
    result = solve(
        [*starts, *(starts + np.array([0.6, 0.8]))], alpha=alpha, mass=[1] * 8 + [-1] * 8, rounds=1
    )
    assert_optimal(result, 8, gap=0.05)
    assert not result.notes


@pytest.mark.parametrize("element", ["p1", *(pytest.param(name, marks=slow) for name in ("rt", "p2"))])
def test_several_sinks_on_a_folded_sheet_cost_what_they_do_in_the_plane(element):
    def fold(x, y):
        return np.minimum(x, 0.5), y, np.maximum(x - 0.5, 0)

    flat, mass = np.array([(0.1, 0.2), (0.15, 0.6), (0.9, 0.3), (0.8, 0.7)]), [2, 1, -1.5, -1.5]
    result = solve(np.column_stack(fold(*flat.T)), grid(4, 4, to=fold), alpha=0.4, mass=mass, element=element)
    assert_optimal(result, optimum(flat, mass, 0.4))


@pytest.mark.parametrize(
    "on", ["sphere", pytest.param("torus", marks=slow), pytest.param("z=x*y", marks=slow)]
)
@pytest.mark.parametrize("demand", [{"mass": [1, 2, -1.5, -1.5]}, {"pairs": [(0, 3), (1, 2)]}], ids=str)
def test_several_sinks_on_smooth_surfaces(on, demand):
    points = [(1, 0, 0.2), (0.9, 0.4, 0.3), (0, 1, 0.1), (-0.3, 0.9, -0.2)]
    assert solve(points, on, alpha=0.5, snap=True, gap=0.01, **demand).status == "certified"


def test_a_sweep_gives_each_optimum():
    sweep = sx.sweep(IRRIGATION, [0.95, 0.6, 1, 0.8])
    for result, cost in zip(sweep, [3.021858, 2.402894, 3.035431, 2.808694], strict=True):
        assert_optimal(checked(result), cost)


def test_a_sweep_changes_the_coupling_when_that_pays():
    mass = [1, 1, 1, 1, -2, -2]
    for result in sx.sweep(TWO_SINKS, [1, 0.5, 0], mass=mass, rounds=0):
        assert_optimal(checked(result), optimum(TWO_SINKS, mass, result.alpha), gap=0.1)
