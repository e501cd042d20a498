"""Whole runs on small rasters as planners give them: each kind of file, demand, element and solver."""

import json
import shutil
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
import shapely
from geodesy import geodesics
from pyproj import Transformer
from raster_cases import centres, raster, refracted
from whole_runs import assert_optimal, checked, fermat_length, solve

import steinerx as sx

UTM, CORNER = "EPSG:32632", np.array([500_000, 5_000_000])
SITES = [(1.3, 1), (1, 7.2), (7, 2), (6.6, 6)]
X, Y = centres(8, 8)
GROUNDS = {
    "costs": {"cost": raster(np.where((X == 3.5) & (Y == 1.5), np.nan, np.where(X < 4, 1, 2)))},
    "terrain": {"on": raster(np.where((X == 3.5) & (Y == 1.5), np.nan, np.abs(X - 4.5)))},
    "all": {
        "cost": raster(np.where(X < 4, 1, 2)),
        "on": raster(np.abs(X - 4.5)),
        "avoid": [shapely.box(3.1, 0.9, 4.2, 2.2), shapely.LineString([(5.3, 5.1), (5.4, 9)])],
    },
}
VARIANTS = [
    *({"alpha": alpha} for alpha in (0, 0.25, 1)),
    *({"element": element} for element in ("rt", "p2")),
    *({"solver": solver} for solver in ("ipm", "admm", "pdhg", "conic")),
    {"mass": [1, 2, 0.5, -3.5]},
    {"mass": [1, 2, -1.5, -1.5]},
    {"pairs": ["a", "b", "a", "b"]},
    {"alpha": None, "price": "1+0.2*q"},
]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def to_degrees(points):
    return np.transpose(Transformer.from_crs(UTM, "EPSG:4326", always_xy=True).transform(*points.T))


def write(path, values, transform, crs=UTM, nodata=None, **tags):
    rasterio = pytest.importorskip("rasterio")
    profile = {"height": len(values), "width": values.shape[1], "dtype": values.dtype, "nodata": nodata}
    with rasterio.open(path, "w", count=1, transform=rasterio.Affine(*transform), crs=crs, **profile) as file:
        file.write(values, 1)
        for tag, value in tags.items():
            setattr(file, tag, [value])
    return path


def command(*arguments, ranks=1):
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    start = [*([mpiexec, "-n", ranks] if ranks > 1 else []), sys.executable, "-m", "steinerx"]
    done = subprocess.run(list(map(str, [*start, *arguments])), capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
@pytest.mark.parametrize("ground", [slow("costs"), slow("terrain"), "all"])
def test_each_demand_element_and_solver(ground, variant):
    result = solve(SITES, crs="none", cells=400, rounds=0, **GROUNDS[ground], **{"alpha": 0.5} | variant)
    assert result.gap < 0.2
    assert result.relaxed_energy == pytest.approx(result.cost, rel=0.2)


def test_a_sweep_is_saved_and_loaded(tmp_path):
    sweep = sx.sweep(SITES, [0, 1], crs="none", cells=300, rounds=0, **GROUNDS["all"])
    sweep.save(tmp_path)
    tree, star = map(checked, sx.load(tmp_path))
    assert [tree.cost, star.cost] == [result.cost for result in sweep]
    assert tree.cost < star.lower_bound


@pytest.mark.parametrize(
    ("shape", "points", "length"),
    [
        ((1, 1), [(0.1, 0.2), (0.9, 0.8)], 1),
        ((1, 1), [(0, 0), (1, 0), (0, 1)], fermat_length((0, 0), (1, 0), (0, 1))),
        ((1, 50), [(0.5, 0), (49.5, 1)], np.hypot(49, 1)),
        ((37, 1), [(0, 0), (0, 37)], 37),
        ((30, 30), [(7.1, 7.2), (7.4, 7.6)], 0.5),
        ((30, 30), [(7.1, 7.2), (7.1, 7.2), (10.1, 11.2)], 5),
        ((30, 30), [(7, 7.2), (7 + 1e-10, 7.2), (10, 11.2)], 5),
        ((30, 30), [(7.1, 7.2), (7.1, 7.2)], 0),
    ],
)
@pytest.mark.parametrize("avoid", [None, slow(shapely.box(0.9, 0.9, 1.1, 1.1))], ids=["bare", "polygon"])
def test_narrow_rasters_and_close_terminals(shape, points, length, avoid):
    result = solve(points, cost=raster(np.full(shape, 3)), avoid=avoid, crs="none", cells=300, gap=0.03)
    assert_optimal(result, 3 * length, digits=1e-7)


@pytest.mark.parametrize("barrier", [1e6, slow(1e9), 1e30])
@pytest.mark.parametrize("start", [(1, 1), slow((3, 1))], ids=str)
def test_a_huge_cost_as_a_barrier(barrier, start):
    ground = raster(np.where((X == 3.5) & (Y < 5), barrier, 1))
    with pytest.warns(sx.InputWarning, match="so large.*no-data") if barrier > 1e7 else nullcontext():
        result = solve([start, (7, 1)], cost=ground, crs="none", cells=300, rounds=1, gap=0.03)
    assert_optimal(result, np.hypot(3 - start[0], 4) + 1 + 5, gap=0.03 if barrier <= 1e9 else 1, digits=1e-6)


@pytest.mark.parametrize("pixel", [1e-3, 1e-5, slow(1e-6)])
@pytest.mark.parametrize("corner", [(11.3, 47.2), slow((179.99999, -64.1))], ids=str)
def test_a_small_raster_in_degrees(pixel, corner):
    points = np.array([(1, 1.5), (4, 6.3), (7, 1)]) * pixel + corner
    ground = raster(np.full((8, 8), 2), (pixel, pixel), corner)
    result = solve(points, cost=ground, crs="EPSG:4326", cells=300, gap=0.03)
    middle = np.tile(points.mean(axis=0), (2, 1))
    flat = (points - corner) * geodesics("EPSG:4326", middle, middle + 1e-3 * np.eye(2))
    assert result.cost == pytest.approx(2 * fermat_length(*flat), rel=1e-4)
    assert result.status == "certified"


@pytest.mark.parametrize("solver", ["ipm", "admm"])
@pytest.mark.parametrize("source", [(6.5, 1.5), (6.5, 1.8), (6.3, 1.3), (6.15, 1.35)], ids=str)
def test_a_source_that_rounding_keeps_from_the_side_of_a_cell(source, solver):
    points = np.array([np.add(source, (3e-11, 1e-11)), (4.2, 6.3), (1.3, 1.6)])
    options = {"crs": "none", "cells": 600, "gap": 0.003, "rounds": 0, "solver": solver}
    result = solve(points, cost=raster(np.full((8, 8), 2)), **options)
    assert result.lower_bound == pytest.approx(2 * fermat_length(*points), rel=1e-3)


def test_a_packed_terrain_with_oblong_pixels_and_a_hole(tmp_path):
    x, y = centres(20, 12, (30, 10))
    stored = np.where((x == 315) & (y == 25), -32768, 2 * x - 4 * y).astype(np.int16)
    transform = raster(stored, (30, 10), CORNER)[1]
    path = write(tmp_path / "dem.tif", stored, transform, nodata=-32768, scales=0.25, offsets=700.0)
    plan = np.array([(20, 20), (60, 180), (330, 150)])
    result = solve(plan + CORNER, path, cells=300, gap=0.03)
    lifted = np.c_[plan, plan @ (0.5, -1) + 700]
    assert_optimal(result, fermat_length(*lifted), digits=1e-7)
    assert result.network.points[result.network.terminals, 2] == pytest.approx(lifted[:, 2])


def test_inputs_in_three_systems_are_exported_in_place(tmp_path):
    """A terrain in degrees that is a tilted plane in UTM, costs in UTM, and a wall in Web Mercator."""
    pyogrio, geopandas = pytest.importorskip("pyogrio"), pytest.importorskip("geopandas")
    south_west = to_degrees(CORNER[None] - 100.0)[0]
    longitude, latitude = np.add(centres(40, 40, (4e-4, 3e-4)), south_west[:, None, None])
    east = Transformer.from_crs("EPSG:4326", UTM, always_xy=True).transform(longitude, latitude)[0]
    heights = raster(0.75 * (east - CORNER[0]), (4e-4, 3e-4), south_west)
    wall = shapely.LineString(np.add([(300, -50), (300, 400)], CORNER))
    ends = np.add([(100, 100), (500, 100)], CORNER)
    result = solve(
        geopandas.GeoDataFrame(geometry=shapely.points(to_degrees(ends)), crs="EPSG:4326"),
        write(tmp_path / "dem.tif", *heights, crs="EPSG:4326"),
        cost=write(tmp_path / "cost.tif", *raster(np.full((20, 20), 2), (30, 30), CORNER)),
        avoid=geopandas.GeoDataFrame(geometry=[wall], crs=UTM).to_crs("EPSG:3857"),
        cells=400,
        gap=0.05,
    )
    assert_optimal(result, 2 * 2 * np.hypot(1.25 * 200, 300))
    result.save(tmp_path / "out")
    for name, layer in (("network.gpkg", "network"), ("network.geojson", None)):
        found = pyogrio.read_dataframe(tmp_path / "out" / name, layer=layer).to_crs(UTM)
        lines = found[found.geom_type != "Point"]
        assert lines.total_bounds - np.tile(CORNER, 2) == pytest.approx([100, 100, 500, 400], abs=0.01)
        assert lines["cost"].sum() == pytest.approx(result.cost)


def test_a_data_frame_of_costs_on_a_terrain(tmp_path):
    geopandas = pytest.importorskip("geopandas")
    forest = shapely.box(*np.add(CORNER, (250, -100)), *(CORNER + 700))
    frame = geopandas.GeoDataFrame({"cost": [3]}, geometry=[forest], crs=UTM).to_crs("EPSG:4326")
    terrain = write(tmp_path / "dem.tif", *raster(np.zeros((20, 20)), (30, 30), CORNER))
    ends = np.array([(40, 50), (550, 500)])
    result = solve(ends + CORNER, terrain, cost=frame, cells=400, gap=0.03)
    assert_optimal(result, refracted(*ends, 250, 1, 3), digits=1e-4)


def test_a_window_of_a_sparse_file_of_a_hundred_million_pixels(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    transform = rasterio.Affine(1, 0, CORNER[0], 0, -1, CORNER[1])
    profile = {"width": 12_000, "height": 10_000, "count": 1, "dtype": "uint8", "nodata": 0, "crs": UTM}
    path = tmp_path / "vast.tif"
    with rasterio.open(path, "w", transform=transform, tiled=True, sparse_ok=True, **profile) as file:
        file.write(
            np.tile(np.repeat(np.uint8([1, 2]), 200), (400, 1)), 1, window=((5000, 5400), (7000, 7400))
        )
    ends = np.array([(7180.5, -5210), (7215, -5185.5)])
    result = solve(ends + CORNER, cost=path, classes={1: 1, 2: 3}, gap=0.03)
    assert_optimal(result, refracted(*ends, 7200, 1, 3), digits=1e-7)
    assert result._evidence["raster_open"].all() and result._evidence["raster_costs"].size < 10**5


@pytest.mark.parametrize("on", [None, shapely.box(-9, -9, 9, 9)], ids=["plane", "region"])
def test_snap_leads_out_of_forbidden_polygons(on):
    lake = [shapely.box(-3, -8, 0.5, 8), shapely.box(0.5, -8, 2, 8)]
    with pytest.raises(sx.InputError, match=r"forbidden ground.*--snap"):
        sx.solve([(0, 0), (5, 4)], on, avoid=lake, crs="none")
    for points, cost, move in ([(0, 0), (5, 4)], 5, 2), ([(0, 0), (0.1, 0.1)], 0.1, 2):
        result = solve(points, on, avoid=lake, crs="none", snap=True, cells=100, rounds=0)
        assert (result.cost, result.largest_move) == pytest.approx((cost, move))


@pytest.mark.slow
@pytest.mark.parametrize("element", ["p1", "rt"])
def test_the_command_on_two_ranks(tmp_path, element):
    np.savetxt(tmp_path / "sites.csv", np.multiply(SITES, 30) + CORNER, header="x y", comments="")
    cost = write(tmp_path / "cost.tif", *raster(GROUNDS["costs"]["cost"][0], (30, 30), CORNER))
    terrain = write(tmp_path / "dem.tif", *raster(30 * np.abs(X - 4.5), (30, 30), CORNER))
    (tmp_path / "wall.csv").write_text('WKT\n"LINESTRING (500160 5000150, 500162 5000300)"\n')
    run = ["solve", tmp_path / "sites.csv", "--on", terrain, "--cost", cost, "--avoid", tmp_path / "wall.csv"]
    run += ["--element", element, "--cells", 400, "--rounds", 1, "--json"]
    alone, together = (json.loads(command(*run, "--out", tmp_path / f"{n}", ranks=n)) for n in (1, 2))
    assert together["cost"] == pytest.approx(alone["cost"], rel=1e-6)
    assert together["lower_bound"] == pytest.approx(alone["lower_bound"], rel=0.01)
    command("verify", tmp_path / "2")
