"""One sink in the plane: known optima, degenerate terminals, and what must not matter."""

import numpy as np
import pytest
from brute_force import optimum
from whole_runs import IRRIGATION, SIMPLICIAL, assert_optimal, polygon, published_optimum, solve

import steinerx as sx

slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("terminals", "length"),
    [
        (polygon(3), 3),
        (polygon(4), 3.863703),
        pytest.param(polygon(6), 5, marks=slow),
        pytest.param([*polygon(6), (0, 0)], 5.196152, marks=slow),
    ],
)
def test_regular_polygons_are_certified(terminals, length):
    assert_optimal(solve(terminals, gap=0.002), length)


@slow
def test_the_pentagon_stalls_with_the_optimal_tree():
    result = solve(polygon(5), gap=0.0005)
    assert result.status == "stalled"
    assert_optimal(result, 4.574329, gap=0.004)
    assert result.lower_bound <= 4.5678  # a solution of the relaxation costs this


@slow
def test_the_pentagon_with_its_centre():
    assert_optimal(solve([*polygon(5), (0, 0)], gap=0.002), 4.640024, gap=0.02)


@pytest.mark.parametrize(
    ("alpha", "cost"), [(0.6, 2.402894), (0.8, 2.808694), (0.95, 3.021858), (1, 3.035431)]
)
def test_irrigation(alpha, cost):
    assert_optimal(solve(IRRIGATION, alpha=alpha, gap=0.002), cost)


@pytest.mark.parametrize("number", [2, *(pytest.param(k, marks=slow) for k in (1, *range(3, 11)))])
def test_ten_terminals_of_the_or_library(data, number):
    path = data / "or-library" / f"estein10-{number:02}.csv"
    assert_optimal(solve(path), published_optimum(path))


@pytest.mark.parametrize("element", [*SIMPLICIAL, "staggered", "knn"])
@pytest.mark.parametrize("terminals", [[(3, 4)], [(3, 4)] * 3])
def test_terminals_in_one_place_need_no_network(terminals, element):
    result = solve(terminals, element=element)
    assert (result.status, result.cost, result.gap, len(result.network.edges)) == ("certified", 0, 0, 0)


@pytest.mark.parametrize("element", [*SIMPLICIAL, "staggered"])
@pytest.mark.parametrize(
    ("terminals", "alpha", "cost"),
    [
        ([(0, 0), (3, 4)], 0, 5),
        ([(0, 0), (0, 0), (3, 4), (3, 4)], 0.5, 5 * 2**0.5),
        ([(0, 0), (2, 0), (5, 0), (3, 0)], 0.5, 4 + 2**0.5),
        ([*polygon(3), *polygon(3)], 0, 3),
    ],
    ids=["two", "two twice", "collinear", "three twice"],
)
def test_degenerate_terminals(terminals, alpha, cost, element):
    assert_optimal(solve(terminals, alpha=alpha, element=element, rounds=1, gap=0.02), cost)


@pytest.mark.parametrize("alpha", [0, 0.5])
@pytest.mark.parametrize("apart", [1e-3, 1e-6, 3e-8, 1e-13])
def test_clustered_terminals(apart, alpha):
    terminals = np.vstack([polygon(3)[0] + apart * polygon(3), polygon(3)[1:]])
    assert_optimal(solve(terminals, alpha=alpha), optimum(terminals, [1, 1, 1, 1, -4], alpha))


@pytest.mark.parametrize("height", [1e-3, 1e-7, 1e-12])
def test_nearly_collinear_terminals(height):
    terminals = np.array([(0, 0), (0.3, height), (0.7, -height), (1, 0)]) @ [(0.6, 0.8), (-0.8, 0.6)]
    assert_optimal(solve(terminals, alpha=0.3), optimum(terminals, [1, 1, 1, -3], 0.3))


@pytest.mark.parametrize("element", [*SIMPLICIAL, "staggered"])
def test_the_coarsest_mesh(element):
    assert_optimal(solve(polygon(3), element=element, cells=1, rounds=0), 3, gap=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_rotation_scale_place_and_row_order_do_not_matter(seed):
    random = np.random.default_rng(seed)
    points, alpha, mass = random.random((5, 2)), random.random(), np.array([1, 2, 0.5, 1.5, -5])
    turn, order = np.linalg.qr(random.normal(size=(2, 2)))[0], random.permutation(5)
    scale, weight = 10 ** random.uniform(-6, 6, 2)
    moved = (points[order] @ turn + 1000 * random.normal(size=2)) * scale
    result = solve(moved, alpha=alpha, mass=weight * mass[order], gap=0.01)
    assert_optimal(result, optimum(points, mass, alpha) * scale * weight**alpha)


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"terminals": [(0, 0), (1, np.nan)]}, "(?i)nan"),
        ({"terminals": polygon(3), "alpha": 1.01}, "alpha"),
        ({"terminals": polygon(3), "alpha": -0.01}, "alpha"),
        ({"terminals": [(1, 0, 0), (0, 3, 0)], "on": "sphere", "names": ["near", "astray"]}, "astray"),
        ({"terminals": polygon(3), "mass": [1, 1, -1.75]}, "0.25"),
        ({"terminals": polygon(3), "pairs": ["a", "a", "lonely"]}, "lonely"),
    ],
)
def test_refusals_name_their_cause(keywords, named):
    with pytest.raises(sx.InputError, match=named):
        sx.solve(**keywords)
