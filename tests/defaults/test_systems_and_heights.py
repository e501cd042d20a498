"""Each input's coordinate system and unit of heights is settled by the input, or the input is refused."""

import json
import warnings
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from domain_helpers import refusal

import steinerx as sx

LENGTHS, DOUBTS = (Path(__file__).parent / "samples" / kind for kind in ("lengths", "doubts"))
UTM, FOOT = "EPSG:25832", 0.3048
ACROSS = [(500050, 5500550), (500950, 5500550)]
ON_MAP = 1e-3  # how far map lengths may be from true ones
ON_SPHERE = 5e-3


def solved(terminals, **keywords):
    with warnings.catch_warnings(action="error", category=sx.InputWarning):
        return sx.solve(terminals, gap=1, **keywords)


def geojson(geometries, crs=None):
    features = [{"type": "Feature", "geometry": one.__geo_interface__} for one in geometries]
    member = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return {"type": "FeatureCollection", "features": features} | member


@pytest.fixture
def ramp(tmp_path):
    """A terrain under `ACROSS` that rises by one unit of heights in each unit of x."""

    def write(crs=UTM, unit=None, tags=None, description=None):
        profile = {"driver": "GTiff", "width": 10, "height": 10, "count": 1, "dtype": "float64", "crs": crs}
        transform = rasterio.Affine(100, 0, 500000, 0, -100, 5501000)
        with rasterio.open(tmp_path / "ramp.tif", "w", transform=transform, **profile) as file:
            file.write(np.tile(100.0 * np.arange(10), (10, 1)), 1)
            file.update_tags(1, **tags or {})
            file.set_band_description(1, description or "")
            if unit:
                file.units = [unit]
        return tmp_path / "ramp.tif"

    return write


def test_geojson_without_a_system_is_in_wgs84():
    result = solved(LENGTHS / "rfc.geojson")
    assert (result.crs, result.cost) == ("EPSG:4326", pytest.approx(334.31, rel=ON_SPHERE))
    assert solved(LENGTHS / "rfc.geojson", crs=UTM).cost == pytest.approx(result.cost)
    assert solved(LENGTHS / "rfc.geojson", crs="none").cost == pytest.approx(2 + 1.3 * 3**0.5)


def test_a_wall_in_standard_geojson_stands_beside_a_projection():
    wall = LENGTHS / "wall_rfc.geojson"
    assert solved(LENGTHS / "utm2.csv", avoid=wall, crs=UTM).cost == pytest.approx(1163.0, rel=ON_MAP)
    message = refusal(solved, LENGTHS / "utm2.csv", avoid=wall)
    assert "the system of the terminals with --crs" in message and "--crs none" in message


def test_standard_geojson_beside_a_table_needs_the_option():
    table, county = [(10, 60), (10, 61)], geojson([shapely.box(9, 59.5, 13, 61.5)])
    assert "--crs EPSG:4326 for degrees, or --crs none" in refusal(solved, table, on=county)
    assert solved(table, on=county, crs="none").cost == pytest.approx(1)
    assert solved(table, on=county, crs=4326).cost == pytest.approx(111.4, rel=ON_SPHERE)
    assert solved(geojson(shapely.points(table)), on=county).cost == pytest.approx(111.4, rel=ON_SPHERE)


def test_what_cannot_be_degrees_is_lengths():
    square = ([(0, 0), (4, 0), (0, 3), (4, 3)], [(0, 1, 2), (1, 3, 2)])
    for terminals, keywords in [
        (geojson(shapely.points([(0, 0), (4, 3)])), {"on": square}),
        (geojson(shapely.points([(0, 100), (4, 103)])), {}),
        ([(0, 0), (4, 3)], {"on": shapely.box(0, 0, 4, 3)}),
        ([(0, 0), (4, 3)], {"cost": (np.ones((3, 4)), (1, 0, 0, 0, -1, 3))}),
    ]:
        result = solved(terminals, **keywords)
        assert (result.crs, result.cost) == (None, pytest.approx(5))


def test_an_unknown_system_is_refused_until_it_is_named():
    wall = json.loads((DOUBTS / "wall_unknown.geojson").read_text())
    assert "ETRS89_UTM33" in refusal(
        solved, DOUBTS / "utm2.csv", avoid=DOUBTS / "wall_unknown.geojson", crs=UTM
    )
    wall["crs"]["properties"]["name"] = "EPSG:25833"
    assert solved(DOUBTS / "utm2.csv", avoid=wall, crs=UTM).cost == pytest.approx(1163.0, rel=ON_MAP)


def test_a_datum_that_is_not_named_is_not_assumed(ramp):
    assert "datums" in refusal(solved, DOUBTS / "ballpark.csv", cost=DOUBTS / "ballpark.tif")
    assert solved(ACROSS, cost=DOUBTS / "ballpark.tif").crs is not None
    for crs in ("EPSG:23032", "+proj=utm +zone=32 +ellps=GRS80"):
        assert solved(DOUBTS / "ballpark.csv", on=ramp(crs)).cost == pytest.approx(400 * 2**0.5, rel=ON_MAP)


def test_degrees_that_were_assigned_a_projection_are_refused():
    assert "EPSG:4326" in refusal(solved, DOUBTS / "degrees_as_utm.geojson")
    assert "as degrees" in refusal(solved, [(9, 50), (10, 50)], crs=UTM)
    wall = geojson([shapely.box(9.006, 49.65, 9.007, 49.66)], UTM)
    assert "as degrees" in refusal(solved, ACROSS, avoid=wall, crs=UTM)


def test_a_raster_that_may_be_in_degrees_needs_the_option():
    terminals, terrain = DOUBTS / "srtm.csv", DOUBTS / "srtm.asc"
    assert "--crs EPSG:4326 for degrees, or --crs none" in refusal(solved, terminals, on=terrain)
    assert solved(terminals, on=terrain, crs=4326).cost == pytest.approx(np.hypot(0.502, 0.09), rel=ON_SPHERE)
    assert solved(terminals, on=terrain, crs="none").cost == pytest.approx(90)


@pytest.mark.parametrize(("crs", "x", "y"), [(UTM, 5e7, 5e6), (UTM, 5e5, 5.5e7), ("ESRI:54009", 1.7e7, 8e6)])
def test_terminals_outside_their_map_are_refused(crs, x, y):
    assert "outside the map" in refusal(solved, [(x, y), (x + 10, y)], crs=crs)


def test_a_table_shares_a_system_only_with_inputs_that_it_lies_among(ramp):
    wall = shapely.box(500400, 5500400, 500500, 5500600)
    assert "far from" in refusal(
        solved, ACROSS, avoid=geojson([shapely.box(0, 5e6, 100, 5e6 + 99)], "EPSG:25833")
    )
    assert "EPSG:23032" in refusal(solved, ACROSS, on=ramp(), avoid=geojson([wall], "EPSG:23032"))
    assert solved(ACROSS, on=ramp(), avoid=geojson([wall], "EPSG:32632")).crs == UTM


def test_a_side_over_half_a_turn_needs_corners_unless_the_terminals_settle_it():
    terminals, band = [(0, -1), (0, 1)], shapely.box(-100, 5, 100, 6)
    assert "add corners" in refusal(solved, terminals, avoid=band, crs=4326)
    for keywords in ({"avoid": band.segmentize(100)}, {"on": shapely.box(-100, -2, 100, 2)}):
        assert solved(terminals, crs=4326, **keywords).cost == pytest.approx(221.8, rel=ON_SPHERE)


def test_heights_of_terminals_are_converted():
    assert solved(LENGTHS / "compound.gpkg").cost == pytest.approx(141.42, rel=ON_MAP)
    mast = [(500000, 4400000, 0), (500100, 4400000, 100 / FOOT)]
    assert solved(mast, crs="EPSG:26915+6360").cost == pytest.approx(141.42, rel=ON_MAP)
    assert solved(mast, crs="EPSG:26915", height_unit="ft").cost == pytest.approx(141.42, rel=ON_MAP)
    assert "--crs" in refusal(solved, mast, height_unit="ft")
    mast = [(1000000, 200000, 0), (1000100, 200000, 100)]
    assert "--height-unit" in refusal(solved, mast, crs="EPSG:2263")
    assert solved(mast, crs="EPSG:2263", height_unit="us-ft").cost == pytest.approx(141.42, rel=ON_MAP)


@pytest.mark.parametrize(
    ("name", "cost"),
    [("ramp_ft_navd.tif", 940.88), ("ramp_zunits.asc", 940.88), ("ramp_local_ft.tif", 3086.87)],
)
def test_heights_of_a_terrain_are_converted(name, cost):
    assert solved(LENGTHS / "ramp.csv", on=LENGTHS / name).cost == pytest.approx(cost, rel=ON_MAP)


@pytest.mark.parametrize(
    ("file", "options", "metres"),
    [
        ({}, {}, 1),
        ({"unit": "Foot_US"}, {}, FOOT),
        ({"unit": "metres above sea level"}, {}, 1),
        ({"tags": {"units": "cm"}}, {}, 0.01),
        ({"description": "Elevation (feet)"}, {}, FOOT),
        ({"crs": "EPSG:25832+6360"}, {}, FOOT),
        ({"crs": None}, {"crs": "EPSG:25832+6360"}, FOOT),
        ({}, {"height_unit": "ft"}, FOOT),
        ({"unit": "ft"}, {"height_unit": "m"}, 1),
        ({"crs": None, "unit": "ft"}, {"crs": "none"}, 1),
    ],
)
def test_a_unit_counts_wherever_it_is_named(ramp, file, options, metres):
    assert solved(ACROSS, on=ramp(**file), **options).cost == pytest.approx(
        900 * np.hypot(1, metres), rel=ON_MAP
    )


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        (".prj", pyproj.CRS("EPSG:26915+6360").to_wkt("WKT1_ESRI")),
        (
            ".asc.aux.xml",
            '<PAMDataset><PAMRasterBand band="1"><UnitType>ft</UnitType></PAMRasterBand></PAMDataset>',
        ),
    ],
    ids=["prj", "aux"],
)
def test_a_side_file_names_the_unit(tmp_path, suffix, text):
    (tmp_path / "a.asc").write_bytes((LENGTHS / "ramp_zunits.asc").read_bytes())
    (tmp_path / f"a{suffix}").write_text(text)
    assert solved(ACROSS, on=tmp_path / "a.asc", crs=26915).cost == pytest.approx(940.88, rel=ON_MAP)


@pytest.mark.parametrize(
    "file",
    [{"unit": "degC"}, {"unit": "m/s"}, {"unit": "m", "tags": {"units": "ft"}}, {"crs": None, "unit": "ft"}],
)
def test_heights_of_no_clear_unit_are_refused(ramp, file):
    assert "--height-unit" in refusal(solved, ACROSS, on=ramp(**file))


def test_a_map_in_feet_needs_the_unit_of_its_heights():
    terminals, terrain = DOUBTS / "ramp_sp.csv", DOUBTS / "ramp_stateplane.tif"
    assert "--height-unit" in refusal(solved, terminals, on=terrain)
    assert solved(terminals, on=terrain, height_unit="us-ft").cost == pytest.approx(1272.79, rel=ON_MAP)
    assert solved(terminals, on=terrain, height_unit="m").cost == pytest.approx(3086.87, rel=ON_MAP)


def test_a_mesh_has_one_unit():
    triangle = (np.c_[[*ACROSS, (500500, 5501000)], [0, 900, 0]], [(0, 1, 2)])
    assert "scale its z" in refusal(solved, ACROSS, on=triangle, crs="EPSG:25832+6360")
    assert "scale its z" in refusal(solved, ACROSS, on=triangle, height_unit="ft")
