"""Coordinate systems are read, never guessed in silence, and kept in the exports."""

import json
import sqlite3
import warnings
from contextlib import closing

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely
from domain_helpers import inputs_of, refusal

import steinerx as sx
from steinerx._base.errors import doubts
from steinerx._model.options import Landscape, Options
from steinerx._model.price import PowerLaw
from steinerx._read.problem import make_problem
from steinerx._read.systems import parse_system, system_name
from steinerx._write.folder import check_writable, write_folder

TOWNS = np.array([(10.0, 60.0), (12.0, 60.0), (11.0, 61.0)])
COUNTY = shapely.box(9, 59.5, 13, 61.5)
TREE_KM = 207.643  # the best star of pyproj's geodesics
UTM = "EPSG:32632"
HOME_MADE = "+proj=aea +lat_1=55 +lat_2=65 +lon_0=11 +datum=WGS84 +units=us-ft"
PLOT = shapely.box(-2, -8, 12, 8)


def projected(points, crs):
    transformer = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    return np.column_stack(transformer.transform(*points.T))


@pytest.fixture
def saved(tmp_path):
    def save(name, content, crs=None):
        if not isinstance(content, str):
            geometries = shapely.points(content) if isinstance(content, np.ndarray) else content
            features = [{"type": "Feature", "geometry": one.__geo_interface__} for one in geometries]
            member = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
            content = json.dumps({"type": "FeatureCollection", "features": features} | member)
        (tmp_path / name).write_text(content)
        return tmp_path / name

    return save


def aligned(terminals, on=None, crs=None):
    problem = make_problem(terminals, price=PowerLaw(0), on=on, crs=crs)
    return inputs_of(problem, Landscape(on), Options(crs=crs)).problem


def solved(terminals, on=None, **keywords):
    with warnings.catch_warnings(action="error", category=sx.InputWarning):
        return sx.solve(terminals, on, gap=1, **keywords)


@pytest.mark.parametrize("form", ["NAD83", "X and Y", "WKT", "undeclared"])
def test_towns_in_a_county_are_joined_in_kilometres(saved, form):
    terminals = {
        "NAD83": saved("nad.geojson", TOWNS, "urn:ogc:def:crs:EPSG::4269"),
        "X and Y": saved("xy.csv", "X,Y,name\n10,60,a\n12,60,b\n11,61,c\n"),
        "WKT": saved("wkt.csv", "name,geometry\na,POINT (10 60)\nb,POINT (12 60)\nc,POINT (11 61)\n"),
        "undeclared": saved("plain.geojson", TOWNS),
    }[form]
    declared, given = (None, "EPSG:4326") if form == "undeclared" else ("urn:ogc:def:crs:OGC:1.3:CRS84", None)
    result = solved(terminals, saved("county.geojson", [COUNTY], declared), crs=given)
    assert result.cost == pytest.approx(TREE_KM, abs=2e-3)
    assert (result.crs, result.to_dict()["crs"], result.geographic) == ("EPSG:4326", "EPSG:4326", True)


@pytest.mark.parametrize(
    "crs",
    [
        *("EPSG:4258", "EPSG:4979", "CRS84", "urn:ogc:def:crs:EPSG:6.6:4326", "EPSG:4326+5773"),
        "http://www.opengis.net/def/crs/OGC/1.3/CRS84",
        "EPSG:4807",  # grads from Paris
        "EPSG:4817",  # degrees from Oslo
    ],
)
def test_any_geographic_system_gives_degrees_from_greenwich(saved, crs):
    points = projected(TOWNS, crs) if crs in ("EPSG:4807", "EPSG:4817") else TOWNS
    problem = aligned(saved("towns.geojson", points, crs))
    assert problem.geographic
    assert problem.points == pytest.approx(TOWNS, abs=1e-6)
    assert not doubts(problem.notes)


def test_a_region_in_grads_is_brought_into_degrees(saved):
    corners = projected(shapely.get_coordinates(COUNTY), "EPSG:4807")
    county = saved("county.geojson", [shapely.Polygon(corners)], "EPSG:4807")
    problem = make_problem({"lon": [10], "lat": [60]}, price=PowerLaw(0))
    region = inputs_of(problem, Landscape(county), Options()).shapes.region
    assert region.geometry.bounds == pytest.approx(COUNTY.bounds, abs=1e-3)


def test_terminals_are_brought_into_the_system_of_the_region(saved):
    outline = shapely.Polygon(projected(shapely.get_coordinates(COUNTY), UTM))
    county = saved("county.geojson", [outline], UTM)
    for terminals, crs in [
        (saved("mercator.geojson", projected(TOWNS, 3857), "EPSG:3857"), None),
        ({"lon": TOWNS[:, 0], "lat": TOWNS[:, 1]}, None),
        (TOWNS, 4326),
        (projected(TOWNS, UTM), None),
        (saved("standard.geojson", TOWNS), None),
    ]:
        problem = aligned(terminals, county, crs)
        assert (problem.crs, problem.geographic, doubts(problem.notes)) == (UTM, False, [])
        assert problem.points == pytest.approx(projected(TOWNS, UTM), abs=1e-3)
    assert "--crs EPSG:4326" in refusal(aligned, TOWNS, county)


def test_the_option_names_the_system_of_a_mesh(saved):
    problem = aligned(saved("towns.geojson", TOWNS, "EPSG:4326"), "terrain.obj", UTM)
    assert problem.points == pytest.approx(projected(TOWNS, UTM))


@pytest.mark.parametrize(
    ("on", "crs"), [(None, "EPSG:4326"), ("sphere:6371", "EPSG:4326"), ("sphere:3390", None)]
)
def test_only_the_earth_has_a_system(on, crs):
    assert aligned({"lon": [10], "lat": [60]}, on).crs == crs


@pytest.mark.parametrize("crs", ["foo", "EPSG:0", "", "EPSG:5773", 1.5])
def test_an_unknown_system_is_refused(crs):
    assert "EPSG:4326" in refusal(aligned, TOWNS, crs=crs)


def test_coordinates_must_fit_their_system(saved):
    assert "no longitude and latitude" in refusal(aligned, projected(TOWNS, UTM), crs=4326)
    assert "unknown system" in refusal(aligned, saved("towns.geojson", TOWNS * 1e4, "EPSG:0"))


def test_proj_is_offline_while_it_works_and_left_as_it_was(monkeypatch):
    state, seen = [True], []
    monkeypatch.setattr(pyproj.network, "is_network_enabled", lambda: state[-1])
    monkeypatch.setattr(pyproj.network, "set_network_enabled", state.append)
    make = pyproj.Transformer.from_crs
    monkeypatch.setattr(
        pyproj.Transformer, "from_crs", lambda *a, **k: seen.append(state[-1]) or make(*a, **k)
    )
    aligned({"lon": [10], "lat": [60]}, "terrain.obj", UTM)
    assert (set(seen), state[-1]) == ({False}, True)


def test_an_island_in_a_hole_is_no_cause_for_a_warning():
    assert not aligned([(0, 0)], [PLOT - shapely.box(3, -3, 7, 3), shapely.box(4, -1, 5, 1)]).notes


@pytest.mark.parametrize("crs", [UTM, HOME_MADE, "EPSG:4326", "EPSG:4230"])
def test_the_exports_open_in_the_right_place(tmp_path, crs):
    result = solved(projected(TOWNS, crs), crs=crs, names=["=a", "\xe5s", "c"])
    write_folder(result, tmp_path, final=True, picture=False)
    assert sx.load(tmp_path).crs == result.crs
    for name, layer in (("network.geojson", None), ("network.gpkg", "terminals")):
        about, _, binaries, fields = pyogrio.raw.read(tmp_path / name, layer=layer)
        to_degrees = pyproj.Transformer.from_crs(about["crs"], "EPSG:4326", always_xy=True)
        points = shapely.get_coordinates(shapely.from_wkb(binaries[-3:]))
        assert np.column_stack(to_degrees.transform(*points.T)) == pytest.approx(TOWNS, abs=1e-6)
        assert fields[list(about["fields"]).index("name")][-3:].tolist() == ["=a", "\xe5s", "c"]
    costs = pyogrio.raw.read(tmp_path / "network.gpkg", layer="network", columns=["cost"])[3][0]
    assert costs.sum() == pytest.approx(result.cost)


def test_only_our_own_geopackage_is_replaced(tmp_path):
    package, result = tmp_path / "network.gpkg", solved([(5e5, 6e6)], crs=UTM)
    write_folder(result, tmp_path, final=True, picture=False)
    assert package.exists()
    write_folder(solved([(0, 0)]), tmp_path, final=True, picture=False)
    assert not package.exists()

    write_folder(result, tmp_path, final=True, picture=False)
    with closing(sqlite3.connect(package)) as database, database:
        database.execute("INSERT INTO gpkg_contents (table_name, data_type) VALUES ('mine', 'attributes')")
    edited = package.read_bytes()
    assert "network.gpkg" in refusal(check_writable, tmp_path)
    write_folder(result, tmp_path, final=True, picture=False)
    assert package.read_bytes() == edited


def test_degrees_on_another_planet_keep_their_system(saved):
    bases = saved("bases.geojson", np.array([(0.0, 0.0), (90.0, 0.0)]), "IAU_2015:49900")
    assert aligned(bases).crs == "IAU_2015:49900"
    assert solved(bases, "sphere:3396.19").cost == pytest.approx(3396.19 * np.pi / 2)


UNCUT = shapely.box(-179.9, -18, 179.9, -10)  # meant to be 0.2 degrees wide


@pytest.mark.parametrize(
    "ground",
    [{"avoid": UNCUT}, {"avoid": shapely.LineString([(179, -17), (-179, -17)])}, {"cost": (UNCUT, 5)}],
)
def test_ground_that_is_not_cut_at_the_antimeridian_is_refused(ground):
    assert "long way round" in refusal(sx.solve, [(178, -19), (178.5, -19)], crs=4326, **ground)


def test_a_refusal_names_a_side_that_goes_the_long_way_round():
    assert "antimeridian" in refusal(sx.solve, [(179, -17), (-179, -17)], crs=4326, avoid=UNCUT)
    main = shapely.LineString([(179, -17), (-179, -17)])
    assert "antimeridian" in refusal(sx.solve, [main, shapely.Point(180, -16)], crs=4326)


@pytest.mark.parametrize("centre", [(0, 0), (0, 1e5)])
def test_a_projected_polygon_round_a_pole_is_not_torn_open(saved, centre):
    cap = saved("cap.geojson", [shapely.Point(centre).buffer(3e5)], "EPSG:3031")
    assert "round a pole" in refusal(sx.solve, {"lon": [0, 180], "lat": [-85, -85]}, avoid=cap)


@pytest.mark.parametrize("option", ["on", "avoid"])
def test_a_polygon_whose_hole_comes_first_is_refused(option):
    swapped = shapely.Polygon(shapely.box(4, -1, 6, 1).exterior, [shapely.box(3, -2, 7, 2).exterior])
    assert "outer ring first" in refusal(sx.solve, [(0, 0), (10, 0)], crs="none", **{option: swapped})


@pytest.mark.parametrize(
    ("system", "name"),
    [
        (UTM, UTM),
        (HOME_MADE, "an unnamed 'Albers Equal Area' system"),
        ("+proj=tmerc +lon_0=11 +ellps=intl +towgs84=1,2,3", "an unnamed 'Transverse Mercator' system"),
        ("+proj=longlat +R=3396190", "an unnamed system"),
        (pyproj.CRS(HOME_MADE).to_wkt().replace('PROJCRS["unknown"', 'PROJCRS["Our grid"'), "'Our grid'"),
    ],
    ids=["code", "projection", "with a shift", "degrees", "named"],
)
def test_messages_name_a_system_or_else_its_projection(system, name):
    assert system_name(parse_system(system)) == name
