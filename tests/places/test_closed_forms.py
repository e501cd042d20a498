"""Terminals that are lines and polygons, against optima that are known."""

import numpy as np
import pytest
import shapely
from geodesy import geodesics
from shapely import LineString, MultiPolygon, Point, Polygon, box

import steinerx as sx

GROUNDS = {
    "plane": ({}, 1.0),
    "region": ({"on": box(-6, -6, 12, 6)}, 1.0),
    "raster": ({"cost": (np.full((12, 18), 2.0), (1, 0, -6, 0, -1, 6))}, 2.0),
}


def solved(terminals, optimum, **keywords):
    result = sx.solve(terminals, gap=0.01, **{"crs": "none"} | keywords)
    assert result.verify().cost == pytest.approx(optimum, rel=1e-6)
    assert 0.99 * result.cost <= result.lower_bound <= optimum * (1 + 1e-9)
    assert result.network.costs.sum() == pytest.approx(result.cost)
    return result


@pytest.mark.parametrize("ground", GROUNDS)
def test_a_point_goes_to_its_foot_on_a_segment(ground):
    keywords, cost = GROUNDS[ground]
    solved([Point(0.3, 3.1), LineString([(-4, -2.9), (8, 2.1)])], cost * (6 * 12 - 4.3 * 5) / 13, **keywords)


@pytest.mark.parametrize("ground", GROUNDS)
def test_two_polygons_are_joined_across_their_gap(ground):
    keywords, cost = GROUNDS[ground]
    solved([box(0.1, 0, 1.2, 1), Polygon([(3.3, 0.4), (4, -1), (4, 2)])], cost * 2.1, **keywords)


@pytest.mark.parametrize("ground", ["plane", "raster"])
def test_a_main_without_a_mass_shortens_the_way_of_others(ground):
    keywords, cost = GROUNDS[ground]
    main = LineString([(-1, 0), (3, 0), (5, -4), (7, 0), (11, 0)])
    result = solved([Point(0, 1), main, Point(10, 2)], cost * 3 * 2, mass=[4, 0, -4], alpha=0.5, **keywords)
    network = result.network
    free = shapely.linestrings(network.points[network.edges[network.costs == 0]])
    assert main.buffer(1e-8).covers(free).all()
    assert network.lengths[network.costs > 0].sum() == pytest.approx(3)


@pytest.mark.parametrize("ground", ["plane", pytest.param("raster", marks=pytest.mark.slow)])
def test_three_squares_are_joined_by_a_fermat_tree(ground):
    keywords, cost = GROUNDS[ground]
    squares = [shapely.affinity.rotate(box(2, -0.1, 2.3, 0.2), angle, (0, 0)) for angle in (11, 131, 251)]
    solved(squares, cost * 6, **keywords)


@pytest.mark.parametrize("ground", GROUNDS)
def test_two_links_to_the_end_of_a_main_meet_before_it(ground):
    keywords, cost = GROUNDS[ground]
    terminals = [Point(1.3, 1.7), Point(1.3, -1.7), LineString([(0.1, 0), (-4, 0)])]
    solved(terminals, cost * (1.2 + 1.7 * 3**0.5), **keywords)


def test_a_link_is_refracted_at_a_border_of_costs():
    """With sines of 4/5 and 3/5, from one corner to another."""
    solved(
        [box(-4, -5, -3, -4), box(4, 3, 5, 4)],
        3 * 5 + 4 * 5,
        cost=[(box(-50, -50, 0, 50), 3), (box(0, -50, 50, 50), 4)],
    )


def test_a_terrain_counts_its_slope():
    terrain = np.tile(0.75 * np.arange(12.0), (12, 1)), (1, 0, 0, 0, -1, 12)
    solved([Point(1.3, 6), box(8, 2, 15, 9)], 6.7 * 1.25, on=terrain)


@pytest.mark.slow
def test_a_large_raster_is_cut_only_about_the_terminals():
    raster = np.full((150, 150), 2.0), (1, 0, 0, 0, -1, 150)
    solved([Point(3.3, 10), LineString([(-5, 2.5), (15, 2.5)])], 15, cost=raster)


def test_a_parallel_is_reached_along_a_meridian():
    terminals = [Point(10, 50), LineString([(9, 51), (12, 51)])]
    result = sx.solve(terminals, crs="EPSG:4326", gap=0.01)
    assert result.verify().cost == pytest.approx(
        geodesics("EPSG:4326", (10, 50), (10, 51))[0] / 1000, rel=1e-5
    )
    assert result.status == "certified"


def test_all_parts_are_one_place():
    parts = MultiPolygon([box(1, -1, 2, 1), box(8, -1, 9, 1)])
    solved([Point(0, 0), parts, Point(10, 0)], 2, mass=[1, 0, -1])


def test_a_hole_is_no_part_of_its_place():
    solved([Point(0.25, 0), box(-2, -2, 2, 2) - box(-1, -1, 1, 1)], 0.75)


def test_what_touches_is_joined_for_free():
    touching = [box(0, 0, 1, 1), box(1, 0, 2, 1), Point(0.5, 0.5)]
    result = solved([*touching, Point(3, 0.5)], 3**0.5, alpha=0.5)
    assert any("joined terminals '1', '2', '3'" in note for note in result.notes)
    assert sx.solve(touching).verify().cost == 0


@pytest.mark.parametrize("ground", GROUNDS)
def test_forbidden_ground_and_barriers_do_not_split_a_place(ground):
    keywords, cost = GROUNDS[ground]
    avoid = [box(4, -50, 6, 50), LineString([(3, -1), (3, 1)])]
    terminals = [Point(0, 0.2), LineString([(1, 0.2), (9, 0.2)]), Point(10, 0.2)]
    solved(terminals, 2 * cost, mass=[1, 0, -1], avoid=avoid, **keywords)


def test_a_place_leads_over_no_data_and_from_island_to_island():
    terminals = [Point(0.5, 0.5), LineString([(-1, 2), (20, 2)]), Point(7, 3)]
    solved(terminals, 2.5, on=MultiPolygon([box(0, 0, 4, 4), box(6, 0, 9, 4)]))
    costs = np.ones((4, 9))
    costs[:, 4:6] = np.nan
    solved(terminals, 2.5, cost=(costs, (1, 0, 0, 0, -1, 4)))


def test_a_reserve_may_be_reached_and_avoided():
    reserve = box(2, -1, 4, 1)
    solved([Point(0, 0), reserve], 2, avoid=reserve)


@pytest.mark.slow
def test_a_pair_passes_through_the_place_of_another():
    terminals = [Point(0, 1), Point(10, 1), LineString([(0, 0), (10, 0)]), Point(5, 2)]
    solved(terminals, 4, pairs=["a", "a", "b", "b"])


@pytest.mark.slow
@pytest.mark.parametrize("taken", [-1, None])
def test_each_source_finds_its_sink(taken):
    terminals = [Point(0, 1), Point(10, 1), box(-1, -1, 1, 0), box(9, -1, 11, -0.5)]
    solved(terminals, 2.5, mass=[1, 1, taken, taken], alpha=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["ipm", "admm", "pdhg", "conic"])
def test_each_solver_takes_places(solver):
    solved([box(0, 0, 1, 1), box(3, 0, 4, 1), Point(6, 0.5)], 2 * 5 + 2 * 7, solver=solver, price="3 + 2*q")
