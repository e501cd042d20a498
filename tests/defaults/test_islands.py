"""Terminals on different connected parts of a domain are solved, unless something has to cross."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import shapely
from shapely import LineString, Point, box

import steinerx as sx
from steinerx._domains.rasters import on_rasters

SAMPLES = Path(__file__).parent / "samples" / "islands"
LEFT, RIGHT, STRAIT = box(0, 0, 10, 10), box(14, 0, 24, 10), box(10, -5, 14, 15)
LAND = LEFT | RIGHT


def raster(values):
    """Pixels of size 1 that span x from 0 to 24 and y from 0 to 10."""
    return values, (1, 0, 0, 0, -1, 10)


def pixels(strait=np.nan):
    costs = np.ones((10, 24))
    costs[:, 10:14], costs[3:6, 3:7], costs[4:8, 17:20] = strait, 2, 3
    return costs


def mesh(dim=2):
    square = np.array([(0, 0), (10, 0), (10, 10), (0, 10)], dtype=float)
    points = np.pad(np.vstack([square, square + np.array([14, 0])]), ((0, 0), (0, dim - 2)))
    return points, np.array([(0, 1, 2), (0, 2, 3), (4, 5, 6), (4, 6, 7)])


DOMAINS = {
    "cost raster": {"cost": raster(pixels())},
    "terrain": {"on": raster(np.where(np.isnan(pixels()), np.nan, 0.1 * np.arange(24)))},
    "raster and line": {"cost": raster(pixels(1)), "avoid": LineString([(12, -1), (12.3, 11)])},
    "raster and polygon": {"cost": raster(pixels(1)), "avoid": STRAIT},
    "fence": {"avoid": RIGHT.exterior},
    "moat": {"avoid": box(-3, -3, 27, 13) - LAND},
    "region": {"on": LAND},
    "region and line": {"on": box(0, 0, 24, 10), "avoid": LineString([(12, -1), (12, 11)])},
    "mesh": {"on": mesh()},
    "mesh with costs": {"on": mesh(), "cost": np.array([1, 2, 3, 1.5])},
}


def solve(terminals, domain, **options):
    result = sx.solve(terminals, crs="none", **DOMAINS[domain], **options)
    assert result.status == "certified"
    assert result.verify().lower_bound == pytest.approx(result.lower_bound, rel=1e-9)
    return result


@pytest.mark.parametrize(("name", "cost"), [("outlet", 3), ("zero", 3), ("two", 7)])
def test_the_samples(name, cost, tmp_path):
    sx.solve(SAMPLES / f"{name}.csv", cost=SAMPLES / "cost.tif").save(tmp_path)
    result = sx.load(tmp_path)
    assert (result.status, result.cost) == ("certified", pytest.approx(cost))
    assert result.verify().lower_bound == pytest.approx(cost, rel=1e-2)


def island(random, kind, west):
    """Terminals on one island, and their columns."""
    points = random.uniform(1, 9, (4, 2)) + np.array([west, 0])
    a, b = random.uniform(0.5, 2, 2)
    mass = {
        "balanced": [a, b, -a - b, 0],
        "two sinks": [a, b, -b / 2, -a - b / 2],
        "outlets": [a, b, None, None],
        "plants": [-a, -b, None, None],
        "pairs": [a, -a, b, -b],
    }[kind]
    columns = {"mass": mass}
    if kind == "plants":
        columns["capacity"] = [None, None, 0.7 * (a + b), 0.6 * (a + b)]
    if kind == "pairs":
        columns["pairs"] = [f"{west} {pair}" for pair in "aabb"]
    return points, columns


KINDS = ("balanced", "two sinks", "outlets", "plants", "pairs")


@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(10, 100))]
)
def test_the_cost_is_that_of_each_part_by_itself(seed):
    random, domain = np.random.default_rng(seed), list(DOMAINS)[seed % len(DOMAINS)]
    kind, alpha = KINDS[(seed + seed // len(DOMAINS)) % len(KINDS)], random.choice([0, 0.5, 0.8, 1])
    (west, first), (east, second) = (island(random, kind, side) for side in (0, 14))
    options = {"alpha": alpha} | ({"gap": 0.05} if seed < 10 else {})
    order = random.permutation(8) if kind != "pairs" else np.arange(8)
    columns = {name: [(first[name] + second[name])[row] for row in order] for name in first}
    whole = solve(np.vstack([west, east])[order], domain, **columns, **options)
    apart = [solve(west, domain, **first, **options), solve(east, domain, **second, **options)]
    assert whole.cost == pytest.approx(sum(part.cost for part in apart), rel=1e-4)
    assert whole.history[-1]["cost"] == pytest.approx(whole.cost)


POINTS = [(1, 1), (4, 1), (15, 1), (19, 1)]


@pytest.mark.parametrize("domain", DOMAINS)
def test_what_has_to_cross_is_refused(domain):
    message = "terminals '1', '2' are cut off from terminals '3', '4' on .*, but a mass of 0.5 has to cross"
    with pytest.raises(sx.InputError, match=message):
        solve(POINTS, domain, mass=[1, -1.5, 1.5, -1])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"mass": [3, None, 1, None], "capacity": [None, 1, None, None]}, "a mass of 2 has to cross"),
        ({"mass": [-1, None, 3, None]}, "a mass of 1 has to cross"),
        ({"pairs": [(0, 1), (2, 3), (1, 3)]}, "terminal '2' is cut off from terminal '4'"),
        ({"pairs": [(0, 2), (2, 0)]}, "a mass of 2 has to cross"),
    ],
)
def test_capacities_and_pairs_that_have_to_cross(columns, message):
    with pytest.raises(sx.InputError, match=message):
        solve(POINTS, "region", **columns)


def test_parts_with_nothing_to_carry():
    assert solve(POINTS, "region", mass=[1, -1, 0, 0]).cost == pytest.approx(3)
    assert solve([(1, 1), (1, 1), (15, 1), (15, 1)], "region", mass=[1, -1, 2, -2]).cost == 0
    assert solve([*POINTS[:2], (15, 1), (15, 1)], "cost raster", mass=[1, -1, 2, -2]).cost == pytest.approx(3)


def test_the_rounding_of_one_part_does_not_cross_to_a_blank_on_another():
    result = solve([*POINTS, (2, 1)], "mesh", mass=[1e6 + 0.1, -1e6, 1, None, -0.1], alpha=0)
    assert result.cost == pytest.approx(7)


def test_very_close_terminals_on_one_part():
    points = [(1, 1), (1, 1 + 1e-10), (4, 1), (15, 1), (19, 1)]
    assert solve(points, "region", mass=[1, 1, -2, 1, -1]).cost == pytest.approx(7)


@pytest.mark.parametrize("domain", ["cost raster", "raster and polygon", "fence", "moat", "region"])
def test_places(domain):
    west = [Point(1, 1), LineString([(4, 0.5), (4, 2)])]
    for east in ([box(15, 0.5, 16, 2), Point(20, 1)], [Point(16, 1), Point(20, 1)]):
        assert solve([*west, *east], domain, mass=[1, -1, 1, -1]).cost == pytest.approx(7, rel=1e-6)
    with pytest.raises(sx.InputError, match="has to cross"):
        solve([*west, *east], domain, mass=[1, -2, 2, -1])


def test_a_place_joins_two_parts_of_three():
    land = shapely.union_all([LEFT, RIGHT, box(30, 0, 40, 10)])
    terminals = [Point(1, 1), LineString([(9, 1), (15, 1)]), Point(17, 1), Point(31, 1), Point(35, 1)]
    result = sx.solve(terminals, land, mass=[1, 0, -1, 1, -1], crs="none")
    assert (result.status, result.verify().cost) == ("certified", pytest.approx(14))


def test_a_sweep_and_a_catalogue():
    points, mass = [(1, 1), (4, 1), (15, 1), (19, 1)], [4, -4, 1, -1]
    results = sx.sweep(points, [0, 0.5, 1], on=LAND, mass=mass, crs="none")
    assert [result.verify().cost for result in results] == pytest.approx([7, 10, 16])
    result = sx.solve(points, LAND, mass=mass, price=[(1, 1), (5, 2)], crs="none")
    assert (result.status, result.verify().cost) == ("certified", pytest.approx(10))


def test_the_fields_hold_the_paths_of_all_parts(tmp_path):
    solve([*POINTS, (1, 5)], "mesh", mass=[1, -3, 4, -4, 2], alpha=0.5).save(tmp_path)
    with np.load(tmp_path / "fields.npz") as fields:
        is_east = fields["points"][fields["cells"][:, 0], 0] > 12
        moves = np.abs(fields["flux"]).sum(axis=2) > 1e-3
        sides = {mass: set(is_east[moves[:, path]]) for path, mass in enumerate(fields["mass"])}
    assert sides == {1: {False}, 2: {False}, 4: {True}}


def test_a_run_without_time_has_a_network_on_each_part():
    result = sx.solve(POINTS, LAND, mass=[1, -1, 1, -1], time_limit=1e-6, crs="none")
    assert result.verify().cost == pytest.approx(7)


def test_a_window_grows_until_it_shows_whether_the_parts_meet(monkeypatch):
    monkeypatch.setattr(on_rasters, "_WHOLE", 0)
    costs = np.ones((300, 24))
    costs[:280, 10:14] = np.nan
    given = {"cost": (costs, (1, 0, 0, 0, -1, 10)), "mass": [1, -1, 1, -1], "crs": "none"}
    assert sx.solve(POINTS, **given).verify().cost == pytest.approx(7)
    with pytest.raises(sx.InputError, match="in the window that was read"):
        sx.solve(POINTS, **given, box=[0, 24, -20, 10])


@pytest.mark.parametrize(
    ("columns", "cost"),
    [
        ({"mass": [1, -1, 0, 0]}, 3),
        ({"mass": [1, -1, 1, -1]}, 7),
        ({"mass": [1, None, 0, None]}, 3),
        ({"mass": [-1, None, -2, None], "capacity": [None, 1, None, 2]}, 7),
        ({"pairs": [(0, 1), (3, 2)]}, 7),
        ({"mass": [1, -2, 2, -1]}, None),
        ({"mass": [2, None, 1, None], "capacity": [None, 1, None, 2]}, None),
        ({"mass": [-1, None, 3, None]}, None),
    ],
)
def test_graphs(columns, cost):
    graph = nx.Graph([("a", "b", {"weight": 3}), ("c", "d", {"weight": 4})])
    if cost is None:
        with pytest.raises(sx.InputError, match="terminal"):
            sx.solve(list("abcd"), graph, **columns)
    else:
        result = sx.solve(list("abcd"), graph, **columns)
        assert (result.status, result.verify().cost) == ("certified", cost)
