"""Lengths are those on the ellipsoid, in any system, and on a terrain at its own resolution."""

from copy import deepcopy
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import shapely
from flat import metric_of, proven_bound
from geodesy import degrees_of, geodesics, true_cost
from whole_runs import assert_optimal, solve

import steinerx as sx
from steinerx._certificate import check
from steinerx._certificate.ground.ellipsoid import Ellipsoid

SAMPLES = Path(__file__).parent / "samples" / "lengths"
MERIDIAN = [(10, 0), (10, 1)]
NORTHERN = [(1_000_000, 8_400_000), (1_030_000, 8_440_000)]  # in Web Mercator, at 60 degrees north


@pytest.mark.parametrize(
    ("name", "length"),
    [
        ("equator.csv", 110.57439),
        ("mercator.geojson", 7881.713),
        ("albers.geojson", 22197.41),
        ("mars.geojson", 59.27470),
    ],
)
def test_two_terminals_are_as_far_apart_as_on_their_ellipsoid(name, length):
    assert_optimal(solve(SAMPLES / name), length)


@pytest.mark.parametrize(
    ("keywords", "length"),
    [({"lengths": "map"}, 111.19508), ({"on": "sphere"}, 111.19508), ({"on": "sphere:1000"}, 17.453293)],
)
def test_a_sphere_can_still_be_had(keywords, length):
    assert_optimal(solve(SAMPLES / "equator.csv", **keywords), length)


def test_map_lengths_serve_where_they_are_close_or_asked_for():
    close = solve([(500_000, 5_500_000), (503_000, 5_504_000)], crs="EPSG:25832")
    assert_optimal(close, 5000)
    assert "lengths are those on the map, which are within 0.04% of the true ones" in close.summary()
    assert_optimal(solve(NORTHERN, crs="EPSG:3857", lengths="map"), 50_000)


@pytest.mark.parametrize(
    "ground",
    [
        {},
        {"on": shapely.box(9, -1, 11, 2)},
        {"avoid": shapely.box(10.5, 0, 11, 1)},
        {"cost": (np.ones((3, 3)), (0.7, 0, 9, 0, -0.7, 1.6))},
        {"on": (np.full((4, 4), 3000.0), (0.7, 0, 8.9, 0, -0.7, 1.7))},
    ],
    ids=["open", "region", "polygon", "raster", "terrain"],
)
def test_in_degrees_each_ground_has_the_same_lengths_and_its_points_name_their_places(ground):
    result = solve(MERIDIAN, crs="EPSG:4326", **ground)
    assert_optimal(result, 110.57439)
    places = degrees_of(result.network.points[result.network.terminals])[:, :2]
    assert places == pytest.approx(np.array(MERIDIAN), abs=1e-6)


def test_a_geodesic_across_an_ocean_is_found():
    ends = [(139.7, 35.7), (-122.4, 37.8)]
    assert_optimal(solve(ends, crs="EPSG:4326"), geodesics("EPSG:4326", *ends)[0] / 1000)


def test_of_two_trees_that_tie_on_a_sphere_the_shorter_on_the_ellipsoid_is_taken():
    square = np.array([(0, -0.5), (1, -0.5), (1, 0.5), (0, 0.5)])
    width, height = geodesics("EPSG:4326", square[[0, 1]], square[[1, 2]]) / 1000
    assert solve(square, crs="EPSG:4326").cost == pytest.approx(width + np.sqrt(3) * height, rel=3e-5)


def test_a_line_as_a_terminal_is_reached_at_its_true_distance():
    main = shapely.LineString([(1_030_000, 8_300_000), (1_030_000, 8_500_000)])
    result = solve([shapely.Point(NORTHERN[0]), main], crs="EPSG:3857")
    assert_optimal(result, geodesics("EPSG:3857", NORTHERN[0], (1_030_000, 8_400_000))[0])


def test_the_corners_of_a_raster_may_lie_off_its_map():
    world = np.ones((80, 160)), (225_500, 0, -18_040_000, 0, -225_500, 9_020_000)
    ends = [(1e6, 3e6), (4e6, 5e6)]
    result = solve(ends, cost=world, crs="ESRI:54009", gap=0.03)
    assert result.cost == pytest.approx(true_cost(result), rel=1e-4)
    assert result.lower_bound <= geodesics("ESRI:54009", *ends)[0] <= result.cost <= 1.03 * result.lower_bound


def test_terminals_whose_short_way_leaves_the_map_are_refused():
    with pytest.raises(sx.InputError, match=r"leave the map.*--lengths map"):
        sx.solve([(15.5e6, 4e6), (-13.6e6, 4.5e6)], crs="EPSG:3857")


def test_a_coarser_cost_raster_does_not_flatten_the_terrain():
    alone = solve(SAMPLES / "ramp.csv", SAMPLES / "dunes.tif")
    assert 978 < alone.lower_bound < alone.cost < 981
    assert_optimal(solve(SAMPLES / "ramp.csv", SAMPLES / "dunes.tif", cost=SAMPLES / "ones.tif"), alone.cost)


@pytest.mark.parametrize(("pixel", "shift", "within"), [(1, 0, 1e-6), (3, 0, 1e-6), (1.7, -0.23, 0.01)])
def test_nor_does_one_of_the_same_pixels_or_of_any_others(pixel, shift, within):
    ridges = np.tile([0.0, 1.0], (6, 6)), (1, 0, 0, 0, -1, 6)
    ones = np.ones((int(6.5 // pixel) + 1, int(12.5 // pixel) + 1)), (pixel, 0, shift, 0, -pixel, 6)
    result = solve([(0.5, 3), (11.5, 3)], ridges, cost=ones, crs="none", gap=0.05)
    assert result.cost == pytest.approx(11 * np.sqrt(2), rel=within)


def test_an_arc_of_the_ellipsoid_is_a_little_longer_than_the_geodesic():
    random = np.random.default_rng(0)
    starts = random.uniform((-180, -89), (180, 89), (200, 2))
    ends = starts + random.uniform(-1, 1, (200, 2)) * 10 ** random.uniform(-4, 0, (200, 1))
    lon, lat = np.radians([starts, ends]).transpose(2, 0, 1)
    normals = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=2)
    arcs = Ellipsoid(6378137.0, 6356752.314245179).lengths(*normals)
    assert arcs == pytest.approx(geodesics("EPSG:4326", starts, ends), rel=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_no_step_in_a_box_is_shorter_than_the_checker_takes_it_to_be(seed):
    random, size = np.random.default_rng(seed), np.array([30, 20])
    roots = np.eye(2) + random.uniform(-0.3, 0.3, (4, 5, 2, 2))
    evidence = {"raster_transform": np.array([2.0, 0.3, 5, 0.1, -1, 7]), "raster_radius": np.array(0.0)}
    evidence["metric_table"] = (roots.transpose(0, 1, 3, 2) @ roots)[..., (0, 0, 1), (0, 1, 1)]
    metric, transform = metric_of(evidence, size), evidence["raster_transform"].reshape(2, 3)
    low, high = np.sort(random.uniform(0, size, (2, 40, 2)), axis=0)
    for least, first, last in zip(metric.least_steps(low, high), low, high, strict=True):
        starts = first + (last - first) * random.uniform(-0.2, 1.2, (3000, 2)).clip(1e-6, 1 - 1e-6)
        steps = 1e-7 * random.normal(size=starts.shape)
        ends = [at @ transform[:, :2].T + transform[:, 2] for at in (starts, starts + steps)]
        ratios = metric.lengths(*ends) / np.linalg.norm(steps @ least.T, axis=1)
        assert 1 - 1e-5 < ratios.min() < 1.15


@cache
def _solved(name):
    terminals, keywords = {
        "open": ([*MERIDIAN, (11, 0.5)], {"crs": "EPSG:4326"}),
        "region": ([*MERIDIAN, (11, 0.5)], {"crs": "EPSG:4326", "on": shapely.box(9, -1, 12, 2)}),
        "degrees": (MERIDIAN, {"crs": "EPSG:4326", "avoid": shapely.box(9.9, 0.4, 10.2, 0.6)}),
        "projected": (NORTHERN, {"crs": "EPSG:3857"}),
    }[name]
    return solve(terminals, **keywords)


def folder(name):
    return deepcopy(_solved(name).to_dict()), deepcopy(_solved(name)._evidence)


@pytest.mark.parametrize("name", ["open", "region", "degrees", "projected"])
def test_a_folder_states_its_true_lengths_and_no_others_pass(name, tmp_path):
    _solved(name).save(tmp_path)
    assert sx.load(tmp_path).verify().cost == pytest.approx(_solved(name).cost)
    assert _solved(name).to_dict()["format"] == 3
    claims, evidence = folder(name)
    key = "metric_table" if name == "projected" else "earth_axes"
    without = {other: array for other, array in evidence.items() if other != key}
    for edited in (without, *(without | {key: evidence[key] * k} for k in (1.001, 0.999, -1, np.nan))):
        with pytest.raises(sx.VerificationError):
            check(claims, edited)
    smaller = without | {key: evidence[key] * (0.81 if name == "projected" else 0.9)}
    assert proven_bound(smaller) == pytest.approx(0.9 * proven_bound(evidence), rel=1e-6)


def test_one_short_entry_of_the_table_lowers_the_bound():
    _, evidence = folder("projected")
    honest, table = proven_bound(evidence), evidence["metric_table"]
    table[len(table) // 2, table.shape[1] // 2] /= 4
    assert proven_bound(evidence) < 0.6 * honest


def test_no_other_ground_can_borrow_an_ellipsoid():
    result = solve([(0, 0, 1), (0, 1, 0)])
    with pytest.raises(sx.VerificationError, match="on no ellipsoid"):
        check(result.to_dict(), result._evidence | {"earth_axes": np.array([1.0, 1.0])})


@pytest.mark.parametrize("kind", ["space", "mesh", "mesh with costs"])
def test_terminals_in_space_or_on_a_mesh_have_their_true_lengths(kind):
    ends = np.c_[NORTHERN, (0, 4000)]
    corners = [(x, y, (y - 8_400_000) / 10) for x in (990_000, 1_040_000) for y in (8_390_000, 8_450_000)]
    ground = {} if kind == "space" else {"on": (corners, [(0, 2, 3), (0, 3, 1)])}
    ground |= {"cost": [(shapely.box(9e5, 8e6, 11e5, 9e6), 2)]} if kind == "mesh with costs" else {}
    result = solve(ends if kind == "space" else NORTHERN, crs="EPSG:3857", **ground)
    length = np.hypot(geodesics("EPSG:3857", *NORTHERN)[0], 4000)
    assert_optimal(result, length * (2 if "cost" in ground else 1), digits=1e-4)
    assert "orthographic" in result.crs


def test_terminals_at_one_height_lie_on_the_ellipsoid():
    assert_optimal(solve(np.c_[NORTHERN, (5, 5)], crs="EPSG:3857"), geodesics("EPSG:3857", *NORTHERN)[0])


def test_parts_of_a_region_on_the_ellipsoid_are_solved_each_by_itself():
    islands = shapely.box(9, -1, 11, 2) | shapely.box(12, -1, 14, 2)
    result = solve([*MERIDIAN, (13, 0), (13, 1)], islands, crs="EPSG:4326", mass=[1, -1, 2, -2])
    assert_optimal(result, 2 * 110.57439)


@pytest.mark.parametrize(("count", "keywords"), [(60, {}), (2, {"element": "staggered", "rounds": 0})])
def test_a_crowd_and_a_grid_are_solved_on_a_local_map(count, keywords):
    result = solve(np.linspace(*NORTHERN, count), crs="EPSG:3857", gap=0.2, **keywords)
    assert result.cost == pytest.approx(geodesics("EPSG:3857", *NORTHERN)[0], rel=1e-5)
    assert "orthographic" in result.crs
