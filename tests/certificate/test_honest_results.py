"""Results at the edge of what floating point allows, which the checker must still accept."""

import numpy as np
import pytest
from made_meshes import grid
from whole_runs import assert_optimal, polygon, solve


def test_a_tiny_network_at_map_coordinates():
    assert_optimal(solve(1e-5 * polygon(3) + (500_000, 4_000_000)), 3e-5, digits=1e-4)


def test_pairs_whose_masses_cancel_at_every_terminal():
    pairs = [(0, 1), (0, 2), (0, 3), (3, 0), (2, 0), (1, 0)]
    result = solve(polygon(4), alpha=1, pairs=pairs, mass=[0.1, 0.2, 0.3, 0.3, 0.2, 0.1])
    assert_optimal(result, 2 * (0.4 * 2**0.5 + 0.2 * 2))


@pytest.mark.parametrize("unit", [1e-99, 1e99])
def test_masses_in_extreme_units(unit):
    assert_optimal(solve(polygon(4), alpha=0.999999, mass=[unit] * 3 + [None]), unit**0.999999 * (2 + 8**0.5))


def test_close_terminals_on_the_side_of_the_box():
    terminals = [(0.1, 0.3), (0.5, 0.3), (0.5 + 1e-7, 0.3), (0.9, 0.3)]
    assert_optimal(solve(terminals, box=(0.1, 0.9, 0.3, 0.7)), 0.8)


def test_no_network_on_a_smooth_surface():
    assert solve([(1.4, 0, 0), (1.4, 0, 0)], "torus").cost == 0


@pytest.mark.filterwarnings("ignore::steinerx.InputWarning")
def test_sheets_that_overlap_where_the_network_runs():
    """A strip that is folded flat in the middle, and whose second half goes on beyond the first."""
    strip = grid(3, 1)
    x, y = strip.points.T
    folded, along = (np.interp(3 * x, range(4), stops) for stops in ([0, 2, 1.1, 3], [0, 2, 2.9, 4.8]))
    points = np.column_stack([folded, y + along / 10, 1e-10 * 3 * x])
    assert_optimal(solve(points[[0, -2]], (points, strip.cells), rounds=0), np.hypot(4.8, 0.48), gap=1)


def test_tetrahedra_that_meet_along_an_edge():
    hinge = grid(2, 2, 1, keep=lambda x, y, z: (x < 0.5) == (y < 0.5))
    result = solve([(0, 0.5, 0.1), (0.5, 1, 0.8)], hinge, gap=0.02)
    assert_optimal(result, np.hypot(1, 0.7))
