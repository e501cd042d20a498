import sys
from types import SimpleNamespace

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely
from domain_helpers import inputs_of, refusal

from steinerx._model.options import Landscape, Options
from steinerx._model.price import PowerLaw
from steinerx._read.layers import read_layer
from steinerx._read.problem import make_problem
from steinerx._read.regions import as_region

UTM = "EPSG:32632"
WELLS = shapely.points([(5e5, 6e6), (5.1e5, 6e6), (5e5, 6.1e6)])
NAMES = ["\u0141\xf3d\u017a", "b", "c"]
FIELD = shapely.box(4e5, 5.9e6, 6e5, 6.2e6) - shapely.box(4.1e5, 6e6, 4.2e5, 6.1e6)


def write(path, geometries=WELLS, **keywords):
    count = len(geometries)
    columns = [np.array(NAMES[:count], dtype=object), np.array([2, 3, np.nan][:count])]
    keywords = {"crs": UTM, "geometry_type": geometries[0].geom_type} | keywords
    pyogrio.raw.write(path, shapely.to_wkb(geometries), columns, ["name", "load"], **keywords)
    return path


class Frame(dict):
    """As much of a GeoDataFrame as the reader asks for."""

    crs = pyproj.CRS(UTM)
    columns = property(list)
    geometry = property(lambda self: self["geometry"])


def assert_wells(source, crs=UTM):
    problem = make_problem(source, price=PowerLaw(0), mass="Load")
    assert problem.points.tolist() == shapely.get_coordinates(WELLS).tolist()
    assert (list(problem.names), problem.demand.supply.tolist(), problem.crs) == (NAMES, [2, 3, -5], crs)


@pytest.mark.parametrize("name", ["wells.gpkg", "wells.shp", "wells.geojson"])
@pytest.mark.parametrize("folder", ["plain", "new! #2"])
def test_terminals_from_each_kind_of_file(tmp_path, name, folder):
    (tmp_path / "made").mkdir()
    write(tmp_path / "made" / name)
    assert_wells((tmp_path / "made").rename(tmp_path / folder) / name)


def test_terminals_from_objects_and_wkt(tmp_path):
    columns = {"name": NAMES, "load": [2, 3, None]}
    assert_wells(Frame(columns, geometry=list(WELLS)))
    assert_wells(columns | {"wkt": [well.wkt for well in WELLS]}, None)
    assert_wells(columns | dict(zip("xy", shapely.get_coordinates(WELLS).T, strict=True)), None)
    rows = [
        f"{name},SRID=32632;{at.wkt},{load}" for name, at, load in zip(NAMES, WELLS, (2, 3, ""), strict=True)
    ]
    (tmp_path / "wells.csv").write_text("\n".join(["name,geom,load", *rows]))
    assert_wells(tmp_path / "wells.csv")
    for source in (WELLS, list(WELLS), shapely.MultiPoint(WELLS)):
        assert (
            make_problem(source, price=PowerLaw(0)).points.tolist() == shapely.get_coordinates(WELLS).tolist()
        )


def test_regions_from_each_source(tmp_path):
    (tmp_path / "field.csv").write_text(f'id,WKT\n1,"{FIELD.wkt}"\n')
    (tmp_path / "field.wkt").write_text(FIELD.wkt)
    files = [write(tmp_path / name, [FIELD]) for name in ("field.shp", "field.gpkg")]
    for source in (*files, tmp_path / "field.csv", tmp_path / "field.wkt", FIELD, Frame(geometry=[FIELD])):
        assert as_region(read_layer(source))[0].equals(FIELD)


def test_the_column_of_masses_is_named(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("x,y,mass,Demand [kW],empty\n0,0,1,7,\n1,1,-1,,\n")
    assert make_problem(path, price=PowerLaw(0), mass="demand").demand.supply.tolist() == [7, -7]
    for title, cause in (("load", "'Demand [kW]'"), ("x", "coordinate"), ("empty", "no value")):
        assert cause in refusal(make_problem, path, price=PowerLaw(0), mass=title)
    assert "no column" in refusal(make_problem, [(0, 0)], price=PowerLaw(0), mass="load")


def test_one_of_several_layers_is_chosen_by_name(tmp_path):
    path = write(write(tmp_path / "site.gpkg", layer="wells"), [FIELD], layer="field")
    assert "'wells' and 'field'" in refusal(read_layer, path)
    assert "no layer 'roads'" in refusal(read_layer, f"{path}:roads")
    assert make_problem(f"{path}:field", price=PowerLaw(0)).shapes[0].equals(FIELD)
    assert_wells(f"{path}:wells")


def test_the_companions_of_a_shapefile(tmp_path):
    path = write(tmp_path / "wells.shp", encoding="cp1250")
    assert_wells(path)
    write(path).with_suffix(".cpg").unlink()
    assert_wells(path)
    path.with_suffix(".prj").unlink()
    assert (read_layer(path).crs, read_layer(path, UTM).crs) == (None, UTM)
    assert ".prj" in read_layer(path).notes[0]
    path.write_bytes(path.read_bytes()[:-10])
    assert "cut short" in refusal(read_layer, path)
    path.with_suffix(".shx").unlink()
    assert "wells.shx" in refusal(read_layer, path)


def test_files_that_are_not_what_they_seem(tmp_path):
    path = write(tmp_path / "wells.gpkg")
    path.write_bytes(path.read_bytes()[:5000])
    assert "cut short" in refusal(read_layer, path)
    path.write_text("<OGRVRTDataSource></OGRVRTDataSource>")
    assert "has no layer" in refusal(read_layer, path)
    for name in (path.as_uri(), "/vsimem/wells.gpkg"):
        assert "not a local file" in refusal(read_layer, name)


def test_without_the_gis_extra(tmp_path, monkeypatch):
    package, text = write(tmp_path / "wells.gpkg"), write(tmp_path / "wells.geojson")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert "steinerx[gis]" in refusal(read_layer, package)
    assert_wells(text)


def test_sides_stay_where_they_are_in_another_system():
    outline = read_layer(shapely.box(6, 50, 12, 56), 4326).to(UTM).geometries[0].boundary
    on_the_side = pyproj.Transformer.from_crs(4326, UTM, always_xy=True).transform(9.013, 50)
    assert outline.distance(shapely.Point(on_the_side)) < 1  # a straight side would be 4 km away


def test_a_layer_across_the_antimeridian_stays_in_one_piece():
    west, _, east, _ = (
        read_layer(shapely.box(7e5, 8e6, 9e5, 8.1e6), 32760).to("EPSG:4326").geometries[0].bounds
    )
    assert east - west < 2
    assert west % 360 < 180 < east % 360


def test_an_uncut_polygon_does_not_lose_its_holes():
    uncut = shapely.Polygon([(170, 0), (-170, 0), (-170, 9), (170, 9)], [[(172, 2), (175, 2), (175, 5)]])
    assert "antimeridian" in refusal(as_region, read_layer(uncut, 4326))


def test_an_outline_may_touch_or_cross_itself():
    touching = shapely.Polygon([(0, 0), (2, 0), (1, 1), (3, 1), (2, 0), (4, 0), (4, 4), (0, 4)])
    assert as_region(read_layer(touching))[0].area == 15
    assert as_region(read_layer(shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])))[0].area == 2
    assert "cannot be of type" in refusal(read_layer, SimpleNamespace())


def test_real_layers(data):
    ground = data / "ground"
    problem = make_problem(f"{ground}/iea740_regular.gpkg:terminals", price=PowerLaw(0))
    inputs = inputs_of(problem, Landscape(f"{ground}/iea740_regular.gpkg:border"), Options())
    problem, region = inputs.problem, inputs.shapes.region
    assert (len(problem.points), problem.crs) == (75, "EPSG:25831")
    assert shapely.dwithin(region.geometry, shapely.points(problem.points), 1).all()
    assert read_layer(f"{ground}/yi_2019.gpkg:no_go").crs is None
    cores = read_layer(ground / "lm_cores.shp").to("EPSG:4326")
    assert (len(cores.columns["core_id"]), bool(shapely.is_valid(cores.geometries).all())) == (6, True)
    assert (
        make_problem(ground / "district_sinks.gpkg", price=PowerLaw(0), mass="ts_0", sink=1).crs
        == "EPSG:25832"
    )
