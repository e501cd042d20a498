"""Ordinary rasters and layers are read, if they are local and whole."""

import gzip
import json
import shutil
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from math import acos, hypot, pi, sqrt
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import rasterio.shutil
import shapely
from domain_helpers import refusal

import steinerx as sx
from steinerx._domains.meshes import outline
from steinerx._domains.systems import layers
from steinerx._model import features
from steinerx._read.layers import read_layer
from steinerx._read.rasters import open_raster
from steinerx._read.table import read_table

pytestmark = pytest.mark.filterwarnings("ignore::steinerx.InputWarning")

ROUND_THE_WALL = 2 * hypot(130, 150) + 40
WALL = shapely.box(500_180, 4_999_500, 500_220, 5_000_200)


@pytest.fixture(autouse=True)
def in_a_copy_of_the_samples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "samples" / "files", tmp_path / "files"))


def cost_of(terminals="ab.csv", **keywords):
    return sx.solve(terminals, gap=1, rounds=0, **keywords).cost


def write_layer(path, geometries, driver=None, **keywords):
    keywords = {"crs": "EPSG:32632", "geometry_type": geometries[0].geom_type} | keywords
    pyogrio.raw.write(path, shapely.to_wkb(geometries), [], [], driver=driver, **keywords)
    return path


def write_like_flat(path, values):
    with rasterio.open("flat.tif") as flat, rasterio.open(path, "w", **flat.profile) as dataset:
        dataset.write(values, 1)
    return path


def cut(path, size):
    Path(path).write_bytes(Path(path).read_bytes()[:size])


@pytest.mark.parametrize("raster", ["wall.img", "wall.nc", "wall.cog", "grid.txt", "tiles.vrt"])
def test_rasters(raster):
    assert cost_of(cost=raster) == pytest.approx(ROUND_THE_WALL)


@pytest.mark.parametrize("layer", ["pts.zip", "pts.kml", "pts.gdb", "nullgeom.shp", "z_mixed.geojson"])
def test_terminals(layer):
    assert cost_of(layer, cost="wall.tif") == pytest.approx(ROUND_THE_WALL)


@pytest.mark.parametrize(
    ("terminals", "keywords", "cost"),
    [
        ("ab.csv", {"cost": "flat.tif", "avoid": "wall.dxf"}, ROUND_THE_WALL),
        ("ab.csv", {"avoid": "sliver.geojson"}, ROUND_THE_WALL),
        ("pts.kml", {"avoid": "sliver.geojson", "cost": "flat.tif"}, ROUND_THE_WALL),
        ("ab.csv", {"avoid": "curve.csv"}, 2 * sqrt(150**2 - 50**2) + 50 * (pi - 2 * acos(1 / 3))),
        ("bow.csv", {"avoid": "bowtie.geojson"}, 2 * hypot(130, 50) + 40),
        ("ab.csv", {"cost": "43345.tif"}, 300),
    ],
)
def test_ground(terminals, keywords, cost):
    assert cost_of(terminals, **keywords) == pytest.approx(cost, rel=1e-5)


def test_too_wide_a_window_says_how_to_coarsen():
    assert "gdalwarp -tr" in refusal(cost_of, "far.csv", cost="18000.tif")


@pytest.mark.parametrize(
    ("driver", "name"),
    [
        ("GSBG", "a.grd"),
        ("netCDF", "a.grd"),
        ("AAIGrid", "a.grd"),
        ("ENVI", "a.dat"),
        ("EHdr", "a.bil"),
        ("GPKG", "a.gpkg"),
        ("PCRaster", "a.map"),
        ("GTiff", "no_suffix"),
    ],
)
def test_a_raster_is_known_by_its_content_and_must_be_whole(driver, name):
    rasterio.shutil.copy("wall.tif", name, driver=driver)
    np.testing.assert_array_equal(open_raster(name).read(), open_raster("wall.tif").read())
    cut(name, -40)
    assert "cut short" in refusal(lambda: open_raster(name).read())


def test_a_tile_of_srtm():
    np.full((1201, 1201), 300, dtype=">i2").tofile("N45E009.hgt")
    with zipfile.ZipFile("N45E009.hgt.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write("N45E009.hgt")
    for name in ("N45E009.hgt", "N45E009.hgt.zip"):
        raster = open_raster(name)
        assert (raster.crs, raster.read(((5, 6), (5, 6))).item()) == ("EPSG:4326", 300)


def test_a_variable_is_chosen_by_name():
    with (
        rasterio.open("flat.tif") as flat,
        rasterio.open("two.tif", "w", **flat.profile | {"count": 2}) as two,
    ):
        two.write(np.stack([flat.read(1), 2 * flat.read(1)]))
    rasterio.shutil.copy("two.tif", "two.nc", driver="netCDF")
    assert "choose one, as in two.nc:Band1" in refusal(cost_of, cost="two.nc")
    assert cost_of(cost="two.nc:Band2") == pytest.approx(600)


@pytest.mark.parametrize("name", ["a.fgb", "a.gml", "a.kml", "a.geojsonl", "a.sqlite", "a.tab"])
def test_a_layer_must_be_whole_and_nothing_is_written_beside_it(name):
    points = shapely.points([(9, 45), (9.5, 46), (10, 45)])
    write_layer(name, points, {"a.sqlite": "SQLite", "a.kml": "KML"}.get(name), crs="EPSG:4326")
    Path("a.xsd").unlink(missing_ok=True)
    before = set(Path().iterdir())
    assert sorted(read_table(name).points.round(5).tolist()) == [[9, 45], [9.5, 46], [10, 45]]
    assert set(Path().iterdir()) == before
    cut(name, Path(name).stat().st_size // 2 if name == "a.tab" else -30)
    assert name in refusal(read_table, name)


def test_archives():
    with zipfile.ZipFile("site.zip", "w") as archive:
        for part in (*Path().glob("nullgeom.*"), "sliver.geojson", "wall.tif"):
            archive.write(part, f"site/{part}")
        archive.writestr("readme.txt", "Surveyed in May")
    assert "choose one, as in site.zip:nullgeom" in refusal(cost_of, "site.zip")
    assert cost_of("site.zip:nullgeom", avoid="site.zip:sliver") == pytest.approx(ROUND_THE_WALL)
    Path("grid.asc.gz").write_bytes(gzip.compress(Path("grid.txt").read_bytes()))
    for name in ("site.zip:wall", "grid.asc.gz"):
        np.testing.assert_array_equal(open_raster(name).read()[1:], open_raster("wall.tif").read()[1:])
    cut("site.zip", -100)
    assert "cut short" in refusal(cost_of, "site.zip:nullgeom")


@pytest.mark.parametrize("name", ["corners.xyz", "corners.asc", "corners.txt"])
def test_a_table_stays_a_table_whatever_gdal_would_make_of_it(name):
    Path(name).write_text("0 0 1\n1 0 1\n0 1 1\n1 1 1\n")
    assert read_table(name).points.shape == (4, 3)
    assert open_raster(name).shape == (2, 2)


def test_json_that_is_not_geojson():
    wells = [{"attributes": {}, "geometry": {"x": x, "y": 5e6}} for x in (5e5, 6e5)]
    about = {"geometryType": "esriGeometryPoint", "spatialReference": {"wkid": 32632}, "fields": []}
    Path("wells.json").write_text(json.dumps(about | {"features": wells}))
    table = read_table("wells.json")
    assert (table.crs, table.points.tolist()) == ("EPSG:32632", [[5e5, 5e6], [6e5, 5e6]])


def test_a_closed_line_of_a_drawing_is_a_region():
    field = shapely.box(500_000, 5_000_000, 500_400, 5_000_300) - WALL
    assert cost_of(on=write_layer("field.dxf", [field.boundary])) == (pytest.approx(ROUND_THE_WALL))


def test_each_patch_of_a_mask_is_a_terminal():
    assert cost_of("targets.tif", cost="flat.tif") == pytest.approx(190 * (1 + sqrt(3)), rel=1e-6)


def test_each_value_is_one_terminal():
    values = np.zeros((30, 40), dtype="uint8")
    values[4, [2, 20]], values[3:6, 30:33] = 7, 9
    assert cost_of(write_like_flat("cores.tif", values), cost="flat.tif") == pytest.approx(90)
    assert read_table("cores.tif").names == ["7", "9"]
    assert "no raster of terminals" in refusal(cost_of, "flat.tif")


def test_a_row_without_geometry_keeps_its_number():
    points = [None, shapely.Point(0, 0), shapely.Point(3, 4), shapely.Point(3, 0)]
    assert read_table(points).names == ["2", "3", "4"]


def test_heights_of_only_some_terminals_are_refused_where_they_would_count():
    assert "z is missing" in refusal(cost_of, "z_mixed.geojson")


@pytest.mark.parametrize("width", [0, 1e-13])
def test_a_spike_without_width_is_a_wall(width):
    spiked = shapely.Polygon([(4, -9), (6, -9), (6, -5), (5 + width, -5), (5, 3), (5, -5), (4, -5)])
    ends = [(1, 0), (9, 0)]
    assert cost_of(ends, avoid=spiked) == pytest.approx(10)
    assert cost_of(ends, cost=[(spiked, 50)]) == pytest.approx(8)


def test_rings_of_too_few_corners_refuse_nothing():
    parts = [
        [WALL.exterior.coords[:]],
        [[(500_000, 4_999_000)]],
        [[(500_000, 4_999_100), (500_001, 4_999_100)]],
    ]
    assert cost_of(avoid={"type": "MultiPolygon", "coordinates": parts}) == pytest.approx(ROUND_THE_WALL)


@pytest.mark.parametrize("cost", [None, "flat.tif"])
def test_the_limit_on_corners_counts_only_what_is_in_reach(monkeypatch, cost):
    monkeypatch.setattr(layers, "_MANY_CORNERS", 100)
    monkeypatch.setattr(features, "_MOST_CORNERS", 100)
    far, near = (shapely.Point(x, 5_000_100).buffer(20, quad_segs=50) for x in (509_000, 500_100))
    assert cost_of(avoid=[WALL, far], cost=cost) == pytest.approx(ROUND_THE_WALL)
    assert "clip or simplify" in refusal(cost_of, avoid=[WALL, near], cost=cost)


def test_cheap_ground_is_always_in_reach(monkeypatch):
    monkeypatch.setattr(layers, "_MANY_CORNERS", 0)
    zones = [(shapely.box(-1, 1, 11, 2), 0.1), (shapely.box(90, 90, 91, 91), 5)]
    assert cost_of([(0, 0), (10, 0)], cost=zones) == pytest.approx(1 + 2 * sqrt(0.99), rel=1e-5)


def test_the_limit_on_a_region_counts_only_the_parts_with_terminals(monkeypatch):
    monkeypatch.setattr(layers, "_MANY_CORNERS", 100)
    monkeypatch.setattr(outline, "_MOST_CORNERS", 100)
    islands = [shapely.box(0, 0, 9, 9), shapely.Point(30, 0).buffer(5, quad_segs=50)]
    assert cost_of([(1, 1), (4, 5)], on=islands) == pytest.approx(5)
    assert "clip or simplify" in refusal(cost_of, [(30, 0), (31, 1)], on=islands)


def raster_vrt(source):
    return (
        '<VRTDataset rasterXSize="40" rasterYSize="30"><GeoTransform>500000,10,0,5000300,0,-10</GeoTransform>'
        '<VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
        f'<SourceFilename relativeToVRT="1">{source}</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )


def layer_vrt(source, more=""):
    return (
        f'<OGRVRTDataSource><OGRVRTLayer name="ab"><SrcDataSource relativeToVRT="1">{source}</SrcDataSource>'
        f'{more}<GeometryField encoding="PointFromColumns" x="x" y="y"/></OGRVRTLayer></OGRVRTDataSource>'
    )


def test_a_vrt_may_name_local_files(monkeypatch):
    Path("outer.vrt").write_text(raster_vrt("tiles.vrt"))
    Path("variable.vrt").write_text(raster_vrt('NETCDF:"wall.nc":Band1'))
    Path("points.vrt").write_text(layer_vrt("ab.csv"))
    monkeypatch.chdir("..")
    for raster in ("files/outer.vrt", "files/variable.vrt"):
        assert cost_of("files/points.vrt", cost=raster) == pytest.approx(ROUND_THE_WALL)
    Path("files/east.tif").unlink()
    assert "east.tif, which files/outer.vrt names, does not exist" in refusal(open_raster, "files/outer.vrt")


@pytest.fixture
def address():
    """That of a server on this machine, which must get no request."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def parse_request(self):
            requests.append(self.raw_requestline)
            return False

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
    assert not requests


def test_a_vrt_may_name_no_address(address):
    Path("service.xml").write_text(f"<WCS_GDAL><ServiceURL>{address}</ServiceURL></WCS_GDAL>")
    Path("wfs.xml").write_text(f"<OGRWFSDataSource><URL>{address}</URL></OGRWFSDataSource>")
    for vrt, option in ((raster_vrt, "cost"), (layer_vrt, "avoid")):
        Path("outer.vrt").write_text(vrt("inner.vrt"))
        for source in (
            f"{address}/a.tif",
            f"/vsicurl/{address}/a.tif",
            f"WFS:{address}",
            "service.xml",
            "wfs.xml",
        ):
            Path("inner.vrt").write_text(vrt(source))
            for name in ("inner.vrt", "outer.vrt", source):
                message = refusal(cost_of, **{option: name})
                assert "local file" in message or name.startswith("WFS:")


def test_no_other_way_leads_to_an_address(address):
    Path("flat.tif.msk").write_text(raster_vrt(f"/vsicurl/{address}/mask.tif"))
    assert "not a local file" in refusal(cost_of, cost="flat.tif")
    Path("join.vrt").write_text(layer_vrt("ab.csv", f"<SrcSQL>SELECT * FROM '{address}/a.csv'.a</SrcSQL>"))
    assert "not a local file" in refusal(cost_of, "join.vrt")
    linked = {
        "type": "Point",
        "coordinates": [1, 2],
        "crs": {"type": "link", "properties": {"href": address}},
    }
    Path("ab.geojson").write_text(json.dumps(linked))
    Path("linked.vrt").write_text(
        layer_vrt("ab.geojson").replace('encoding="PointFromColumns" x="x" y="y"', "")
    )
    assert read_layer("linked.vrt").coordinates().tolist() == [[1, 2]]
