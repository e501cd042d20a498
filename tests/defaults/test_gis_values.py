"""The values of rasters and layers mean what their files mean, and where that is unclear they are refused."""

import json
from math import hypot, sqrt
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from domain_helpers import refusal
from shapely import box

import steinerx as sx
from steinerx._domains.sources import open_sources
from steinerx._model.options import Landscape, Options
from steinerx._model.price import PowerLaw
from steinerx._read.problem import make_problem

pytestmark = pytest.mark.filterwarnings("ignore::steinerx.InputWarning")

ROUND_THE_WALL = 2 * hypot(130, 150) + 40
ENDS = [(0.5, 0.5), (2.5, 0.5)]
ACROSS = [(0, 0), (10, 0)]
PLOT = box(-2, -8, 12, 8)


@pytest.fixture(autouse=True)
def among_the_samples(monkeypatch):
    monkeypatch.chdir(Path(__file__).parent / "samples")


def solve(terminals, **keywords):
    return sx.solve(terminals, **{"gap": 1, "rounds": 0} | keywords)


def walled(value, dtype="float64"):
    """Three by three pixels, with a wall of two between the `ENDS`."""
    return np.array([[1, 1, 1], [1, value, 1], [1, value, 1]], dtype=dtype), (1, 0, 0, 0, -1, 3)


def saved(path, raster, nodata=None):
    values, transform = raster
    profile = {"width": 3, "height": 3, "count": 1, "dtype": values.dtype, "nodata": nodata}
    with rasterio.open(path, "w", transform=rasterio.Affine(*transform), **profile) as dataset:
        dataset.write(values, 1)
    return path


@pytest.mark.parametrize("raster", ["m9999_cost.tif", "plus38.tif"])
def test_untagged_no_data_is_forbidden(raster):
    result = sx.solve("values/ab.csv", cost=f"values/{raster}")
    assert (result.cost, result.status) == (pytest.approx(ROUND_THE_WALL), "certified")
    assert any("no-data" in note for note in result.notes)


@pytest.mark.parametrize(
    ("terminals", "terrain"), [("ab.csv", "m9999_split.tif"), ("ramp.csv", "void_cut.asc")]
)
def test_a_void_cuts_a_terrain(terminals, terrain):
    assert "cut off" in refusal(solve, f"values/{terminals}", on=f"values/{terrain}")


def test_a_grid_keeps_the_scale_beside_it():
    assert solve("values/ramp.csv", on="values/aux_nan.asc").cost == pytest.approx(900 * sqrt(2))


@pytest.mark.parametrize(
    ("raster", "nodata"),
    [
        (walled(-32768, "int16"), None),
        (walled(32767, "int16"), None),
        (walled(2**31 - 1, "int32"), None),
        (walled(-(2**31), "int32"), None),
        (walled(-3.4e38, "float32"), None),
        (walled(np.finfo(float).max), None),
        (walled(255, "uint8"), 255),
        (walled(0.1, "float32"), "0.1"),
        (walled(0), 0),
        (walled(-9999), 255),
    ],
)
def test_values_that_are_no_data(raster, nodata):
    assert solve(ENDS, cost=raster, nodata=nodata, crs="none").cost == pytest.approx(1 + 2 * hypot(0.5, 1.5))


def test_a_usual_no_data_value_can_be_meant():
    inside = [(0.5, 0.5), (1.5, 0.5)]
    assert solve(inside, cost=walled(32767), nodata="none", crs="none").cost == pytest.approx(16384)
    assert solve(inside, cost=walled(32767), classes={1: 1, 32767: 1}, crs="none").cost == pytest.approx(1)


def test_the_option_spares_a_raster_that_declares_its_own_value(tmp_path):
    sea = saved(tmp_path / "sea.tif", (np.zeros((3, 3)), walled(0)[1]), nodata=-9999)
    result = solve(ENDS, on=sea, cost=walled(0), nodata=0, crs="none")
    assert result.cost == pytest.approx(1 + 2 * hypot(0.5, 1.5))


@pytest.mark.parametrize(
    ("tag", "option", "declared"),
    [(None, None, False), (0, None, False), (255, None, True), (None, 255.0, True), (None, 0.0, False)],
)
def test_whether_no_data_is_declared_to_be_other_than_zero(tmp_path, tag, option, declared):
    landscape = Landscape(None, saved(tmp_path / "a.tif", walled(0, "uint8"), tag), None, None)
    problem = make_problem(ENDS, price=PowerLaw(0))
    assert open_sources(problem, landscape, Options(nodata=option)).costs.declares_nodata == declared


def test_a_palette_needs_classes():
    keywords = {"terminals": "doubts/ramp.csv", "cost": "doubts/nlcd.tif"}
    assert "--classes none" in refusal(solve, **keywords)
    assert solve(**keywords, classes={11: 2, 81: 2}).cost == pytest.approx(1800)
    assert solve(**keywords, classes="none").cost == solve(**keywords, classes={11: 11, 81: 81}).cost


@pytest.mark.parametrize(
    ("option", "name", "cause"),
    [
        ("cost", "road", "feature 2 (cost 1) overlaps feature 1 (cost 10)"),
        ("cost", "nocost", "feature 2 has no attribute 'cost'"),
        ("on", "lake", "feature 2 of doubts/lake.geojson lies inside another"),
        ("on", "fence", "feature 2 of doubts/fence.geojson runs through the region"),
    ],
)
def test_layers_with_two_readings(option, name, cause):
    assert cause in refusal(solve, "doubts/two.csv", **{option: f"doubts/{name}.geojson"})


def test_a_shapefile_that_has_lost_its_masses():
    assert "t.dbf" in refusal(solve, "doubts/nodbf/t.shp", alpha=0.5)


def test_the_remedies_for_a_missing_cost():
    document = json.loads(Path("doubts/nocost.geojson").read_text())
    for cost, expected in ((1, 8000), (None, 12000)):
        document["features"][1]["properties"]["cost"] = cost
        assert solve("doubts/two.csv", cost=document).cost == pytest.approx(expected)


FOREST = box(3, -50, 7, 50)


@pytest.mark.parametrize("road", [box(3, -0.1, 7, 0.1), box(-900, -0.1, 900, 0.1), FOREST])
def test_a_hidden_polygon_and_its_remedy(road):
    assert "cut the overlap out" in refusal(solve, ACROSS, cost=[(road, 1), (FOREST, 10)])
    assert solve(ACROSS, cost=[(road, 1), (FOREST - road, 10)]).cost == pytest.approx(10)


@pytest.mark.parametrize(
    ("zones", "cost"),
    [
        ([(FOREST, 3), (box(7, -50, 8, 50), 2)], 19),
        ([(FOREST, 3), (box(7 - 1e-6, -50, 8, 50), 2)], 19),
        ([(FOREST, 2), (box(4, -50, 5, 50), 3)], 15),
        ([(FOREST, 2), (box(4, -1, 5, 1), 2)], 14),
        ([(box(4, 5, 5, 6), 2), (box(3, 4, 6, 7), None)], 10),
    ],
    ids=["tiles", "rounding", "dear on top", "same cost", "forbidden on top"],
)
def test_overlaps_that_hide_nothing(zones, cost):
    assert solve(ACROSS, cost=zones).cost == pytest.approx(cost, rel=1e-5)


@pytest.mark.parametrize(
    "polygons", [[box(-2, -8, 5, 8), box(5, -8, 12, 8), box(4, -3, 6, 4)], [PLOT, box(4, -3, 6, 9)]]
)
def test_what_may_be_an_obstacle_across_a_border_is_refused(polygons):
    assert "mostly inside" in refusal(solve, ACROSS, on=polygons)


@pytest.mark.parametrize(
    "other", [box(11, 0, 20, 1), box(0, -8, 13, 8), PLOT, PLOT.boundary, box(5, -3, 5 + 1e-9, 4)]
)
def test_what_is_no_obstacle_is_not_refused(other):
    assert solve(ACROSS, on=[PLOT, other]).cost == pytest.approx(10)


@pytest.mark.parametrize("option", ["on", "avoid"])
def test_a_second_outline_among_the_holes(option):
    first, second = PLOT if option == "on" else box(4, 1, 6, 2), box(20, 0, 21, 1)
    assert "MultiPolygon" in refusal(
        solve, ACROSS, **{option: shapely.Polygon(first.exterior, [second.exterior])}
    )
    assert solve(ACROSS, **{option: shapely.MultiPolygon([first, second])}).cost == pytest.approx(10)
