"""Terminals and masses at the edge of precision: the result is about the problem as it was given."""

import numpy as np
import pytest
from brute_force import optimum
from made_meshes import grid, skin, welded
from whole_runs import assert_optimal, polygon, solve

import steinerx as sx
from steinerx._model.price import PowerLaw
from steinerx._read.problem import make_demand

TRIANGLE, SQUARE = polygon(3), polygon(4)
SQUARE_TREE = 2**0.5 * (1 + 3**0.5)


def on_line(*places):
    return np.column_stack([places, np.zeros(len(places))])


def assert_true(result, terminals, best):
    """The network is a best one, it ends at the very terminals, and the bound is true and of some use."""
    np.testing.assert_array_equal(result.network.points[result.network.terminals], terminals)
    assert best * (1 - 1e-7) <= result.cost <= best * (1 + 1e-4)
    assert 0.3 * best <= result.lower_bound <= best * (1 + 1e-7)


@pytest.mark.parametrize("far", [1e8, -1e17, 1e100])
def test_a_far_terminal_without_mass_changes_nothing(far):
    terminals = on_line(0, 0.9, 2, far)
    result = solve(terminals, mass=[0, 1, -1, 0])
    assert_true(result, terminals, 1.1)
    assert result.status == "certified"


def test_far_masses_that_cancel_change_nothing():
    assert_optimal(solve([*SQUARE, (1e12, 0), (1e12, 0)], mass=[1, 1, 1, -3, 5, -5]), SQUARE_TREE)


def test_a_heavy_terminal_beside_the_sink():
    terminals = on_line(2.4e-8, 1.5e-8, 1, 0)
    result = solve(terminals, mass=[1, 1e9, 1, None], alpha=1)
    assert_true(result, terminals, 16 + 2.4e-8)
    assert (result.status, result.largest_move) == ("certified", 0)


def test_a_span_whose_square_underflows_is_refused():
    with pytest.raises(sx.InputError, match="span only 1e-170"):
        sx.solve([(0, 0), (1e-170, 0)])


@pytest.mark.parametrize("size", [1e-149, 1e99])
@pytest.mark.parametrize("unit", [1e-99, 1e99])
def test_extreme_units(size, unit):
    result = solve(size * TRIANGLE, mass=[unit, unit, None], alpha=1)
    assert_optimal(result, 2 * 3**0.5 * size * unit)


@pytest.mark.parametrize("offset", [1e9, 1e13])
def test_a_far_offset_costs_the_bound_nothing(offset):
    terminals = np.array([(0, 0), (1, 0), (0, 1)]) + offset
    result = solve(terminals, gap=1e-3)
    assert_true(result, terminals, (2 + 3**0.5) ** 0.5)
    assert result.status == "certified"


@pytest.mark.parametrize("apart", [1e7, 1e9, 1e12])
@pytest.mark.parametrize(("dim", "alpha"), [(2, 0), (2, 0.6), (3, 0.3), (2, 1)])
def test_villages_far_apart_get_their_own_trees(apart, dim, alpha):
    random = np.random.default_rng(dim)
    villages = random.random((2, 3, dim)) + np.array([0, apart])[:, None, None]
    mass = np.array([(1, 2, -3), (-0.5, 2, -1.5)])
    result = solve(np.vstack(villages), mass=mass.ravel(), alpha=alpha, rounds=0, cells=200)
    best = sum(optimum(points - points[0], m, alpha) for points, m in zip(villages, mass, strict=True))
    assert_true(result, np.vstack(villages), best)


def test_pairs_inside_a_cluster_and_out_of_it():
    terminals = np.vstack([1e-9 * TRIANGLE, (1, 0), (1, 1e-170)])
    pairs, mass = [(0, 2), (1, 2), (2, 0), (0, 3), (4, 3)], [1e9, 2e9, 1e9, 1, 1]
    result = solve(terminals, pairs=pairs, mass=mass, alpha=1, rounds=0)
    assert_true(result, terminals, 4 * 3**0.5 + 1 - 1e-9)


def test_each_alpha_of_a_sweep_reaches_the_terminals():
    terminals = on_line(0, 1e-9, 1)
    sweep = sx.sweep(terminals, [0, 1], mass=[None, 1e9, 1])
    sweep.verify()
    assert [result.cost for result in sweep] == pytest.approx([1, 2], rel=1e-8)


@pytest.mark.parametrize("size", [1e-9, 1e-11])
def test_villages_on_opposite_sides_of_the_sphere(size):
    village = np.column_stack([size * SQUARE, np.ones(4)])
    result = solve([*village, *-village], "sphere", mass=[1, 1, 1, -3] * 2, rounds=0)
    assert_optimal(result, 2 * size * SQUARE_TREE, gap=0.3)


def test_one_place_of_the_sphere_given_in_two_ways():
    assert solve([(1, 2, 3), (0.3, 0.6, 0.9)], "sphere", snap=True).cost == 0


@pytest.mark.parametrize("size", [1e-9, 1e-10])
def test_villages_on_a_mesh(size):
    terminals = np.vstack([centre + size * TRIANGLE for centre in [(0.1, 0.23), (0.8, 0.57)]])
    result = solve(terminals, grid(2, 2), mass=[1, 1, -2] * 2, rounds=0)
    assert_optimal(result, 6 * size, gap=0.3, digits=1e-4)


def test_close_terminals_on_a_mesh_are_all_reached():
    terminals = np.array([(0.1, 0.2), (0.1 + 3e-9, 0.2), (0.5 + 2e-9, 0.2), (0.9, 0.2)])
    assert_true(solve(terminals, grid(2, 2)), terminals, 0.8)


def test_terminals_on_both_faces_of_a_thin_plate():
    plate = skin(grid(1, 1, 1))
    thin = (plate.points * (1, 1, 5e-9), plate.cells)
    result = solve([(0.25, 0.4, 0), (0.25, 0.4, 5e-9), (0.9, 0.4, 0)], thin, rounds=0)
    assert_optimal(result, 0.65 + 0.25 + 0.25, gap=1)


@pytest.mark.filterwarnings("ignore:left gaps")
def test_terminals_on_both_sides_of_a_thin_wall():
    """Two floors that are joined at one end."""
    lower, upper = grid(2, 1, to=lambda x, y: (x, y, 0)), grid(2, 1, to=lambda x, y: (x, y, 1))
    mesh = welded(lower, upper, grid(1, 1, to=lambda z, y: (0, y, z)))
    terminals = [(0.7, 0.5, 0), (0.7, 0.5, 5e-9), (0.1, 0.5, 0)]
    assert_optimal(solve(terminals, (mesh.points * (1, 1, 5e-9), mesh.cells), rounds=0), 1.4, gap=1)


@pytest.mark.parametrize(("offset", "apart"), [(0, 1e-13), (2.0**46, 0.25)], ids=["tiny network", "far mesh"])
def test_a_network_that_its_mesh_cannot_resolve_is_refused(offset, apart):
    mesh, terminals = grid(2, 2), np.array([(0.125, 0.25), (0.125 + apart, 0.25)])
    with pytest.raises(sx.InputError, match="too close together"):
        sx.solve(terminals + offset, (mesh.points + offset, mesh.cells), rounds=0)


def test_close_terminals_on_a_smooth_surface_are_not_merged_where_that_matters():
    terminals = [(1.4, 0, 0), (1.4, 0, 4e-9), (-1.4, 0, 0), (-1.4, 0, 2e-9)]
    result = solve(terminals, "torus", mass=[1, -1, 1, -1], rounds=0, cells=300)
    assert_optimal(result, 6e-9, gap=1)


@pytest.mark.parametrize("alpha", [0, 0.5])
def test_what_is_left_of_masses_that_nearly_cancel_is_carried(alpha):
    result = solve(on_line(0, 1e-9, 5, 5), mass=[1e9 + 1, -1e9, 1e9, -1e9 - 1], alpha=alpha)
    assert_optimal(result, 5 + 1e-9 * 1e9**alpha)


@pytest.mark.parametrize("places", [(0, 1, 5, 6), (0, 0, 5, 5)])
def test_a_remainder_that_may_be_rounding_is_refused_where_it_matters(places):
    with pytest.raises(sx.InputError, match=r"cancel but for 1, which may be rounding .* at least 400 over"):
        solve(on_line(*places), mass=[1e13 + 1, -1e13, 1e13, -1e13 - 1], rounds=0)
    carried = solve(on_line(*places), mass=[1e13 + 400, -1e13, 1e13, -1e13 - 400], rounds=0)
    assert carried.cost == pytest.approx(places[-1])


def test_a_remainder_that_costs_next_to_nothing_is_dropped():
    result = solve(on_line(0, 1, 5, 6), mass=[1e13 + 1, -1e13, 1e13, -1e13 - 1], alpha=0.9)
    assert result.cost == pytest.approx(2 * 1e13**0.9)


def test_pairs_that_cancel_at_a_terminal_but_for_rounding():
    result = solve(on_line(0, 1, 2, -1), pairs=[(0, 1), (0, 2), (3, 0)], mass=[0.1, 0.2, 0.3], alpha=1)
    assert_optimal(result, 0.8)


def test_rescaled_masses_are_reported():
    result = solve(on_line(0, 1, 10), mass=[0.318312, 0.681689, -1], rounds=0)
    assert "sum to 1e-06, so the sinks were rescaled by 1.000001" in result.summary()


@pytest.mark.parametrize(
    ("keywords", "notes"),
    [
        ({"mass": [0.333333, 0.333333, 0.333333, -1], "sink": "d"}, 1),
        ({"mass": [0.3333333, -0.333333, 1, -1], "pairs": list("ppqq")}, 1),
        ({"mass": [0.3333333, -0.333333, 1, -1], "pairs": [(0, 1), (2, 3)]}, 1),
        ({"mass": [0.1, 0.2, 0.3, -0.6]}, 0),
        ({"mass": [0.333333, 0.333333, 0.333333, None]}, 0),
    ],
)
def test_each_way_of_giving_masses_reports_a_rescaling(keywords, notes):
    assert len(make_demand("abcd", price=PowerLaw(0), **keywords).notes) == notes
