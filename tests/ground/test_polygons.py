"""Costs from polygons, and polygons and lines to avoid: in the plane, in a region and on a mesh."""

import csv
from math import hypot, inf, sqrt

import numpy as np
import pytest
import shapely
import whole_runs
from domain_helpers import refusal, sheet
from scipy.optimize import minimize_scalar
from shapely import LineString, box
from whole_runs import assert_optimal, fermat_length

WALL = LineString([(0, -1), (0, 1)])
ACROSS = [(-1, 0), (1, 1)]
DEAR_EAST = [(box(0, -2, 3, 3), 2.0)]
SNELL = minimize_scalar(lambda y: hypot(1, y) + 2 * hypot(1, 1 - y), bounds=(0, 1), method="bounded").fun
PINCH = [box(0, 0, 3, 3), box(-3, -3, 0, 0)]
OBSTACLES = [f"soft-{k}" for k in (1, 3, 5, 9, 12, 15, 17, 21, 23, 27, 33)]
OBSTACLES += [f"solid-{k}" for k in (6, 12, 22, 61, 101)]


def solve(terminals, on=None, gap=0.01, **keywords):
    return whole_runs.solve(terminals, on, crs="none", gap=gap, **keywords)


def square(low, high):
    points, quads = sheet(4)
    return low + (high - low) * points[:, :2], quads


@pytest.mark.parametrize("on", [None, box(-2, -1, 2, 2), square(-2, 2)], ids=["plane", "region", "mesh"])
def test_snells_law(on):
    result = solve(ACROSS, on, cost=DEAR_EAST)
    assert_optimal(result, SNELL, digits=1e-7)
    points = result.network.points
    (y,) = np.unique(points[abs(points[:, 0]) < 1e-12, 1])
    assert y / hypot(1, y) == pytest.approx(2 * (1 - y) / hypot(1, 1 - y), rel=1e-3)
    assert result.network.lengths.sum() == pytest.approx(hypot(1, y) + hypot(1, 1 - y))


def test_the_run_along_a_cheap_strip_far_from_the_terminals():
    result = solve([(0, 1), (10, 1)], cost=[(box(-1, -0.2, 11, 0), 0.5)])
    assert_optimal(result, 0.5 * 10 + 2 * sqrt(1 - 0.5**2), digits=1e-7)


@pytest.mark.parametrize(("on", "factor"), [(None, 0.25), (box(-1, -1, 2, 2), 1000.0)])
def test_a_uniform_factor(on, factor):
    corners = [(0, 0), (1, 0), (0.3, 0.8)]
    result = solve(corners, on, cost=[(box(-9, -9, 9, 9), factor)])
    assert_optimal(result, factor * fermat_length(*corners), digits=1e-7)


def test_a_dear_polygon_round_the_terminals_is_left_where_that_pays():
    result = solve([(0, 0), (10, 0)], cost=[(box(-5, -1, 15, 4), 3.0)])
    assert_optimal(result, 10 + 2 * sqrt(3**2 - 1), digits=1e-7)


def test_the_dearest_of_overlapping_polygons_counts():
    cost = [(box(1, -9, 3, 9), 2.0), (box(2, -9, 4, 9), 0.5)]
    assert_optimal(solve([(0, 0), (5, 0)], box(-1, -1, 6, 1), cost=cost), 1 + 2 * 2 + 0.5 + 1)


@pytest.mark.parametrize("cost", [None, [(box(1.5, -1, 2, 1), 2.0)]], ids=["uniform", "weighted"])
def test_a_wall(cost):
    result = solve([(-1, 0.1), (1, 0.1), (1.5, 0.1)], avoid=WALL, cost=cost)
    assert_optimal(result, 2 * hypot(1, 0.9) + 0.5, digits=1e-7)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_wall_is_followed_on_either_side(side):
    hook = LineString([(0, 1), (0, 0), (3, 0), (3, 1)])
    ends = np.array([(-1, 2), (4, 2)]) * (1, side)
    roof = [box(-9, 1, 9, 9).difference(box(-1.5, 0, -0.5, 3)).difference(box(3.5, 0, 4.5, 3))]
    mirrored = [shapely.transform(shape, lambda points: points * (1, side)) for shape in (hook, *roof)]
    assert_optimal(solve(ends, avoid=mirrored), 3 + 2 * (hypot(0.5, 1) + hypot(0.5, 1)), digits=1e-7)


def test_a_line_keeps_the_cheap_side_from_those_on_the_other():
    road, fence = [(box(-1, -1, 11, 0), 0.1)], LineString([(-30, 0), (30, 0)])
    assert_optimal(solve([(0, 0.1), (10, 0.1)], cost=road, avoid=fence), 10)


def test_an_open_pinch_is_a_passage_unless_a_line_closes_it():
    ends = [(-1, 2), (1, -0.5)]
    assert_optimal(solve(ends, avoid=PINCH, corners="open"), hypot(1, 2) + hypot(1, 0.5), digits=1e-7)
    closed = solve(ends, avoid=[*PINCH, LineString([(-1, -1), (1, 1)])], corners="open")
    assert_optimal(closed, hypot(1, 1) + 3 + 3 + hypot(2, 0.5), digits=1e-7)
    assert "cannot cross" in refusal(
        solve, ends, box(-3, -3, 3, 3), avoid=PINCH, corners="open", element="rt"
    )


def test_polygons_stand_upright_on_a_surface():
    points, quads = sheet(4, height=lambda x, y: x)
    result = solve([(0.1, 0.5), (0.9, 0.5)], (points, quads), avoid=box(0.4, 0.3, 0.6, 2))
    assert_optimal(result, 2 * hypot(0.3 * sqrt(2), 0.2) + 0.2 * sqrt(2), digits=1e-7)


def test_a_terminal_may_be_on_the_border_of_forbidden_ground():
    triangle = shapely.Polygon([(0, 0), (3, 0), (0, 1)])
    result = solve([(1, 0.6666666), (0, 0)], avoid=triangle)
    assert_optimal(result, hypot(1, 1 / 3) + 1, digits=1e-6)
    assert 0 < result.largest_move < 1e-7


def test_ground_out_of_reach_is_left_out():
    ring = box(-1, -1, 2, 2).difference(box(-0.5, -0.5, 1.5, 1.5))
    assert_optimal(solve([(0, 0), (1, 1)], cost=[(ring, inf), (box(3, 0, 4, 1), 0.1)]), sqrt(2))
    assert_optimal(solve([(-1, 0), (1, 0)], avoid=[WALL, box(9e3, 0, 1e4, 1)]), 2 * sqrt(2), digits=1e-7)


def test_terminals_at_one_place_need_no_network():
    assert solve([(1, 0), (1, 0)], cost=DEAR_EAST).cost == 0


@pytest.mark.parametrize(
    ("avoid", "cause"),
    [
        (box(3, -1, 5, 1), "terminal 'c' is on forbidden ground"),
        (box(-9, -9, 9, 9), "terminals 'a', 'b', 'c' are on forbidden ground"),
        (box(3, -1, 5, 1).difference(box(3.5, -0.5, 4.5, 0.5)), "terminal 'c' is cut off from terminals 'a'"),
        (box(-1, -1, 1, 1).exterior, "terminal 'a' is cut off from terminals 'b'"),
        (LineString([(1, -1), (3, 1)]), "terminal 'b' lies on a line"),
    ],
)
def test_refusals_name_the_terminal(avoid, cause):
    assert cause in refusal(solve, [(0, 0), (2, 0), (4, 0)], avoid=avoid, names=["a", "b", "c"])


def test_costs_too_far_apart_are_refused():
    assert "infinity" in refusal(solve, ACROSS, cost=[(box(0, -2, 3, 3), 1e30)])
    assert_optimal(solve([(-1, 0), (2, 0)], cost=[(box(0, -1, 1, 1), 1e6)]), 1 + 2 * sqrt(2), digits=1e-7)


@pytest.mark.parametrize(
    ("element", "solver"), [("rt", "ipm"), ("p2", "ipm"), ("p1", "pdhg"), ("p1", "conic")]
)
def test_each_element_and_solver(element, solver):
    result = solve(ACROSS, box(-2, -1, 2, 2), cost=DEAR_EAST, element=element, solver=solver, rounds=1)
    assert_optimal(result, SNELL, gap=0.02)
    assert result.relaxed_energy == pytest.approx(SNELL, rel=0.06)


@pytest.mark.parametrize("alpha", [0.5, *(pytest.param(k, marks=pytest.mark.slow) for k in (0, 1))])
def test_masses_pairs_and_several_sinks(alpha):
    terminals, cost = [(-1, 0), (1, 1), (-1, 10), (1, 9)], [(box(0, -5, 5, 15), 2.0)]
    optimum = (4**alpha + 1) * SNELL
    assert_optimal(solve(terminals, cost=cost, mass=[4, -4, 1, -1], alpha=alpha), optimum)
    assert_optimal(solve(terminals, cost=cost, pairs=[1, 1, 2, 2], mass=[4, -4, -1, 1], alpha=alpha), optimum)


def random_problem(seed):
    random = np.random.default_rng(seed)
    corners = random.random((4, 1, 2)) + random.uniform(-0.25, 0.25, (4, 4, 2))
    polygons = shapely.convex_hull(shapely.multipoints(corners))
    line = LineString(random.random(2) + 0.3 * random.random((3, 2)))
    points = random.random((30, 2))
    return points[~shapely.contains_xy(polygons[0], *points.T)][:5], polygons, line


# Seed 9 draws a cheap polygon that a dearer one hides, which is refused.
@pytest.mark.parametrize("seed", [2, *(pytest.param(k, marks=pytest.mark.slow) for k in (*range(3, 9), 10))])
def test_rotation_scale_and_row_order_change_nothing(seed):
    points, polygons, line = random_problem(seed)
    mass, results = np.array([1, 2, 1, 3, -7]), []
    for angle, scale, offset, order in ((0, 1, 0, range(5)), (1 + seed, 3e3, 5e5, (3, 4, 0, 2, 1))):
        turn = scale * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        *shapes, wall = shapely.transform([*polygons, line], lambda xy, m=turn, o=offset: xy @ m + o)
        result = solve(
            (points @ turn + offset)[list(order)],
            cost=list(zip(shapes, (inf, 0.5, 1.5, 4), strict=True)),
            avoid=wall,
            mass=mass[list(order)],
            alpha=seed % 3 / 2,
            gap=0.005,
            rounds=3,
        )
        results.append((result.lower_bound / scale, result.cost / scale))
    bounds, costs = zip(*results, strict=True)
    assert costs[0] == pytest.approx(costs[1], rel=1e-4)
    assert 0.97 * min(costs) < max(bounds) <= min(costs)


@pytest.mark.slow
@pytest.mark.parametrize("name", OBSTACLES)
def test_published_obstacles(data, name):
    folder = data / "obstacles"
    with (folder / "best.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["name"] == name)
    is_small = int(row["terminals"]) <= 25
    result = solve(folder / f"{name}.csv", cost=folder / f"{name}.geojson", rounds=None if is_small else 1)
    assert result.cost <= 1.0005 * float(row["best_known"])
    assert result.status == "certified" or not is_small
