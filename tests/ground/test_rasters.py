"""Whole runs on cost rasters and terrains, against closed forms and by their symmetries."""

import numpy as np
import pytest
import shapely
from raster_cases import allowed_points, centres, integrated, patchwork, raster, refracted
from whole_runs import assert_optimal, fermat_length, solve

from steinerx._domains.rasters.domain import _piola

TRIANGLE = np.array([(3.2, 2.1), (27.4, 5.7), (12.9, 21.3)])


def on_costs(points, ground, **keywords):
    return solve(points, cost=ground, **{"crs": "none", "gap": 0.01} | keywords)


def test_a_uniform_cost_is_a_factor():
    result = on_costs(TRIANGLE, raster(np.full((24, 30), 2.5)))
    assert_optimal(result, 2.5 * fermat_length(*TRIANGLE), digits=1e-7)
    assert result.network.lengths.sum() == pytest.approx(fermat_length(*TRIANGLE))


@pytest.mark.parametrize("pixel", [(1.0, 1.0), (0.25, 0.25), (2.0, 0.5)])
def test_a_link_refracts_by_snells_law(pixel):
    x, _ = centres(round(24 / pixel[1]), round(30 / pixel[0]), pixel)
    ends = [(1.3, 2.2), (28.1, 21.7)]
    result = on_costs(ends, raster(np.where(x < 12, 1, 3), pixel))
    assert_optimal(result, refracted(*ends, 12, 1, 3), digits=1e-7)


def test_a_link_runs_along_a_cheap_strip():
    _, y = centres(24, 60)
    result = on_costs([(2.5, 9), (57.5, 7.5)], raster(np.where(y < 4, 1, 2)))
    assert_optimal(result, 55 + (5 + 3.5) * np.sqrt(2**2 - 1), digits=1e-7)


def test_a_network_passes_where_two_pixels_meet_at_an_open_corner():
    x, y = centres(8, 8)
    result = on_costs([(1, 3), (7.5, 5)], raster(np.where((x < 4) == (y < 4), 1, np.nan)), corners="open")
    assert_optimal(result, np.hypot(3, 1) + np.hypot(3.5, 1), digits=1e-7)


@pytest.mark.parametrize("avoid", [None, shapely.box(20, 2, 22, 4)])
@pytest.mark.parametrize("mass", [2, -2])
def test_an_outlet_far_from_the_network_stays_unused(mass, avoid):
    points, ground = [(2.5, 3), (5.5, 7), (27, 21)], raster(np.full((24, 30), 2.5))
    result = on_costs(points, ground, mass=[mass, None, None], avoid=avoid, gap=0.1)
    assert result.cost == pytest.approx(12.5)
    assert result.verify().cost == pytest.approx(12.5)


@pytest.mark.parametrize("cost", [None, 3.0])
def test_a_tilted_plane(cost):
    x, y = centres(24, 30)
    ground = None if cost is None else raster(np.full((48, 60), cost), (0.5, 0.5))
    result = solve(TRIANGLE, raster(0.7 * x - 0.4 * y), cost=ground, crs="none", gap=0.01)
    lifted = np.c_[TRIANGLE, TRIANGLE @ (0.7, -0.4)]
    assert_optimal(result, (cost or 1) * fermat_length(*lifted), digits=1e-7)
    assert result.network.points[result.network.terminals] == pytest.approx(lifted)


def test_one_problem_in_two_coordinate_systems():
    """A block of ground ten times dearer, in degrees and in an equidistant projection of the same sphere."""
    costs = np.ones((20, 20))
    costs[4:16, 8:12] = 10
    degrees, km = np.array([(0.01, 0.11), (0.19, 0.08)]), 6371.0088 * np.pi / 180
    geographic = on_costs(
        np.add(degrees, (179.9, 0)), raster(costs, (0.01, 0.01), (179.9, 0)), crs="EPSG:4326", lengths="map"
    )
    projected = on_costs(degrees * km, raster(costs, (0.01 * km, 0.01 * km)))
    corners = np.array([degrees[0], (0.08, 0.04), (0.12, 0.04), degrees[1]]) * km
    assert_optimal(projected, np.linalg.norm(np.diff(corners, axis=0), axis=1).sum(), digits=1e-7)
    assert_optimal(geographic, projected.cost)


@pytest.mark.parametrize(
    ("avoid", "turns"),
    [
        (shapely.LineString([(15.3, -1), (15.3, 20.4)]), [(15.3, 20.4)]),
        (shapely.box(15.3, -1, 15.31, 20.4), [(15.3, 20.4), (15.31, 20.4)]),
    ],
)
def test_a_wall_thinner_than_a_pixel_is_gone_round(avoid, turns):
    way = np.array([(3.2, 2.1), *turns, (27.4, 5.7)])
    result = on_costs(way[[0, -1]], raster(np.full((24, 30), 2.0)), avoid=avoid)
    assert_optimal(result, 2 * np.linalg.norm(np.diff(way, axis=0), axis=1).sum(), digits=1e-7)


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(k, marks=pytest.mark.slow) for k in range(2, 12))])
def test_turning_scaling_and_reordering_change_nothing(seed):
    costs, alpha = patchwork(seed), (0, 0.5)[seed % 2]
    points = allowed_points(costs, 4, seed)
    result = on_costs(points, raster(costs), alpha=alpha, gap=0.03)
    assert result.cost == pytest.approx(integrated(result.network, costs, alpha), rel=1e-9)
    turned = np.c_[len(costs) - points[:, 1], points[:, 0]][[2, 0, 1, 3]]
    other = on_costs(
        30 * turned + 5e5, raster(np.rot90(7 * costs), (30, 30), (5e5, 5e5)), alpha=alpha, gap=0.03
    )
    assert other.cost == pytest.approx(210 * result.cost, rel=1e-3)
    assert other.lower_bound <= 210 * result.cost and 210 * result.lower_bound <= other.cost
    assert result.status == other.status == "certified"


@pytest.mark.parametrize(
    "keywords",
    [
        {"element": "rt"},
        {"element": "p2"},
        {"solver": "pdhg"},
        {"solver": "conic"},
        {"mass": [1, 2, -1.5, -1.5]},
        {"pairs": ["a", "b", "a", "b"]},
        {"alpha": 1},
    ],
    ids=str,
)
def test_each_element_solver_and_demand(keywords):
    x, _ = centres(8, 8)
    points, ground = [(1, 1), (1, 7), (7, 2), (7, 6)], raster(np.where(x < 4, 1, 2))
    result = on_costs(points, ground, **{"alpha": 0.5, "cells": 300, "rounds": 0} | keywords)
    assert result.gap < 0.06
    assert result.relaxed_energy == pytest.approx(result.cost, rel=0.08)
    assert len(result.flux) >= 1


def test_the_flux_on_a_terrain_carries_a_unit_of_mass():
    import dolfinx
    import ufl

    x, y = centres(9, 9)
    result = solve([(1, 1), (8, 6)], raster(0.7 * x - 0.4 * y), crs="none", element="rt", cells=300, rounds=0)
    moved = dolfinx.fem.assemble_scalar(dolfinx.fem.form(abs(ufl.div(result.flux[0])) * ufl.dx))
    assert moved == pytest.approx(2, rel=1e-6)


def test_a_window_never_hides_a_cheaper_way_round():
    """Beyond the window lies a free road, so the bound may not be that of the window alone."""
    costs = np.full((64, 256), 5.0)
    costs[:8] = 0.01
    ends = [(20, 30), (230, 30)]
    whole, window = (
        on_costs(ends, raster(costs)),
        on_costs(ends, raster(costs), box=(0, 256, 16, 48), rounds=3),
    )
    assert window.cost == pytest.approx(5 * 210)
    assert 0 < window.lower_bound <= whole.cost < 0.3 * window.cost


@pytest.mark.parametrize("coordinates", [2, 3])
def test_piolas_map_is_that_of_each_cells_jacobian(coordinates):
    random = np.random.default_rng(0)
    chart, points = random.random((30, 2)), random.random((30, coordinates))
    cells = random.permutation(30).reshape(-1, 3)
    jacobian = np.linalg.solve(*(each[cells[:, 1:]] - each[cells[:, :1]] for each in (chart, points)))
    piola, area = _piola(chart, points, cells)
    assert area == pytest.approx(np.linalg.svd(jacobian)[1].prod(axis=1))
    assert piola * area[:, None, None] == pytest.approx(jacobian)
