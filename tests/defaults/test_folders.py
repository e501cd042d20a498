"""A result folder loses nobody's work, names no folder of an input, and opens in the right place."""

import json
import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
import shapely
from made_results import fork, on_graph

import steinerx as sx
from steinerx._cli import main

ROOT = Path(__file__).parents[2]
UTM = "EPSG:25832"
POINTS = np.array([(500_010, 5_500_010), (500_090, 5_500_020), (500_050, 5_500_090)], float)
QUICK = {"rounds": 0, "gap": 0.5}


@pytest.fixture(autouse=True)
def quick_pictures(monkeypatch):
    monkeypatch.setattr("steinerx._plot.write_png", lambda result, file, hurry: file.write(b"a picture"))


@pytest.fixture
def out(tmp_path):
    sx.solve(POINTS, crs=UTM, out=tmp_path / "out", **QUICK)
    return tmp_path / "out"


def contents(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


def change(path):
    with path.open("ab") as file:
        file.write(b"\n")
    return path.read_bytes()


def unstarted(_):
    pytest.fail("it was not refused before solving")


def write_raster(path, driver="GTiff", values=None):
    values = np.ones((10, 10), "uint8") if values is None else values
    place = {"crs": UTM, "transform": rasterio.Affine(10, 0, 500_000, 0, -10, 5_500_100)}
    with rasterio.open(path, "w", driver, 10, 10, 1, dtype=values.dtype, **place) as raster:
        raster.write(values, 1)
    return path


def write_layer(path, shapes, **keywords):
    pyogrio.raw.write(
        path, shapely.to_wkb(shapes), [], [], geometry_type=shapes[0].geom_type, crs=UTM, **keywords
    )
    return path


def test_each_changed_file_is_kept_unless_overwrite_is_given(out):
    result = sx.load(out)
    names = sorted(set(os.listdir(out)) - {"steinerx.sha256"})
    assert len(names) == 9
    for name in names:
        edited = change(out / name)
        before = contents(out)
        with pytest.raises(sx.InputError, match=f"{name} has changed.*--overwrite"):
            sx.solve(POINTS, out=out, progress=unstarted)
        with pytest.raises(sx.InputError, match=f"{name} has changed"):
            sx.sweep(POINTS, [0, 1], out=out, progress=unstarted)
        assert contents(out) == before
        result.save(out, overwrite=True)
        assert (out / name).read_bytes() != edited
    subprocess.run(["sha256sum", "--check", "--strict", "--quiet", "steinerx.sha256"], cwd=out, check=True)


def test_a_copy_of_a_folder_is_replaced_and_so_is_its_picture_after_plot(out, tmp_path):
    copy = shutil.copytree(out, tmp_path / "copy", copy_function=shutil.copyfile)
    assert main(["plot", str(copy), "--out", str(copy / "network.png")]) == 0
    fork().save(copy)
    assert sx.load(copy).cost == fork().cost


def test_the_edits_that_a_gis_holds_in_a_journal_count(out):
    with closing(sqlite3.connect(out / "network.gpkg")) as database:
        database.execute("PRAGMA journal_mode=WAL")
    sx.load(out).save(out, overwrite=True)
    (out / "network.gpkg-wal").write_bytes(b"edits")
    with pytest.raises(sx.InputError, match=r"network\.gpkg has changed"):
        sx.load(out).save(out)
    sx.load(out).save(out, overwrite=True)
    assert not (out / "network.gpkg-wal").exists()


def test_the_folder_of_an_older_release_is_replaced_only_on_request(tmp_path):
    old = shutil.copytree(ROOT / "tests" / "formats" / "1" / "sweep", tmp_path / "old")
    with pytest.raises(sx.InputError, match=r"no digests.*--overwrite"):
        fork().save(old)
    fork().save(old, overwrite=True)
    fork(alpha=1).save(old)
    assert not list(old.glob("alpha-*"))


@pytest.mark.parametrize(
    ("name", "place"), [("alpha-1/edges.csv", "."), ("result.json", "alpha-0"), ("network.png", "alpha-0")]
)
def test_a_changed_file_of_a_sweep_is_kept(name, place, tmp_path):
    sx.Sweep([fork(alpha=0), fork(alpha=1)]).save(tmp_path)
    change(tmp_path / name)
    before = contents(tmp_path)
    for subject in (fork(), sx.Sweep([fork(alpha=0.5)]), sx.Sweep([fork(alpha=1)])):
        with pytest.raises(sx.InputError, match=f"{name} has changed"):
            subject.save(tmp_path / place)
    assert contents(tmp_path) == before
    sx.Sweep([fork(alpha=0.5)]).save(tmp_path / place, overwrite=True)
    assert [result.alpha for result in sx.load(tmp_path / place)] == [0.5]


@pytest.mark.parametrize("way", ["itself", "link", "hard link", "link to the folder", "home"])
def test_an_input_is_never_overwritten(way, out, tmp_path, monkeypatch):
    given = tmp_path / "given.gpkg"
    if way == "link":
        given.symlink_to(out / "network.gpkg")
    elif way == "hard link":
        given.hardlink_to(out / "network.gpkg")
    elif way == "link to the folder":
        (tmp_path / "other").symlink_to(out)
        given = tmp_path / "other" / "network.gpkg"
    else:
        monkeypatch.setenv("HOME", str(out))
        given = "~/network.gpkg" if way == "home" else out / "network.gpkg"
    before = contents(out)
    with pytest.raises(sx.InputError, match=r"network\.gpkg is an input"):
        sx.solve(f"{given}:terminals", out=out, overwrite=True, progress=unstarted)
    result = sx.solve(f"{given}:terminals", out=tmp_path / "second", **QUICK)
    for each in (result, sx.load(tmp_path / "second"), sx.Sweep([result])):
        with pytest.raises(sx.InputError, match="is an input"):
            each.save(out, overwrite=True)
    assert contents(out) == before


def test_a_copy_of_an_export_is_an_input_like_any_other(out, tmp_path):
    copy = shutil.copy2(out / "network.gpkg", tmp_path)
    (out / "network.csv").write_text("x,y\n0,0\n3,4\n")
    assert main(["solve", f"{copy}:terminals", "--out", str(out), "--rounds", "0", "--quiet"]) == 0
    assert sx.solve(out / "network.csv", out=out, **QUICK).cost == pytest.approx(5)


def test_a_domain_is_no_file_though_the_folder_has_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fork().save("sphere")
    sx.solve([(1, 0, 0), (0, 1, 0)], "sphere", out="sphere", **QUICK)
    assert sx.load("sphere").cost == pytest.approx(np.pi / 2)


def test_an_input_in_the_subfolder_of_a_sweep_is_never_deleted(tmp_path):
    sx.sweep(POINTS, [0, 1], crs=UTM, out=tmp_path, **QUICK)
    given, before = f"{tmp_path}/alpha-1/network.gpkg:terminals", contents(tmp_path)
    for alphas in ([0, 1], [0, 0.5]):
        with pytest.raises(sx.InputError, match="is an input"):
            sx.sweep(given, alphas, out=tmp_path, overwrite=True, progress=unstarted)
    with pytest.raises(sx.InputError, match="is an input"):
        sx.solve(given, out=tmp_path, overwrite=True, progress=unstarted)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("kind", ["avoid", "price", "classes", "side file", "vrt", "dataset"])
def test_every_kind_of_input_is_spared(kind, out, tmp_path):
    table, raster = out / "edges.csv", write_raster(tmp_path / "cost.tif")
    table.write_text("capacity,price\n5,1\n")
    keywords = {kind: [tmp_path / "other.gpkg", table] if kind == "avoid" else table}
    if kind == "side file":
        (tmp_path / "cost.tif.aux.xml").symlink_to(table)
        keywords = {"cost": raster}
    elif kind == "vrt":
        (tmp_path / "a.vrt").write_text('<SourceFilename relativeToVRT="1">b.vrt</SourceFilename>')
        (tmp_path / "b.vrt").write_text('<SourceFilename relativeToVRT="1">out/edges.csv</SourceFilename>')
        keywords = {"cost": tmp_path / "a.vrt"}
    with rasterio.open(raster.replace(table) if kind == "dataset" else raster) as dataset:
        keywords = {"cost": dataset} if kind == "dataset" else keywords
        with pytest.raises(sx.InputError, match=r"edges\.csv is an input"):
            sx.solve(POINTS, crs=UTM, out=out, overwrite=True, progress=unstarted, **keywords)


def test_a_picture_never_replaces_an_input(tmp_path, capsys):
    cost = write_raster(tmp_path / "cost.tif")
    os.link(cost, tmp_path / "cost.png")
    (tmp_path / "link.svg").symlink_to(cost)
    before = cost.read_bytes()
    result = sx.solve(POINTS, cost=cost, out=tmp_path / "out", **QUICK)
    for name in ("cost.png", "link.svg"):
        with pytest.raises(sx.InputError, match="is an input"):
            sx.Sweep([result]).plot(tmp_path / name)
        assert main(["plot", str(tmp_path / "out"), "--out", str(tmp_path / name)]) == 2
        assert "is an input" in capsys.readouterr().err
    assert cost.read_bytes() == before


@pytest.mark.parametrize("overwrite", [False, True])
def test_an_export_that_is_saved_during_the_run_is_kept(overwrite, out, caplog):
    def save_mine(_):
        (out / "edges.csv").write_text("mine")

    result = sx.solve(POINTS[:2], out=out, overwrite=overwrite, progress=save_mine, **QUICK)
    assert (out / "edges.csv").read_text() == "mine"
    assert sx.load(out).cost == result.cost
    assert "without its edges.csv" in caplog.text


def test_a_result_that_is_edited_during_the_run_is_kept_and_so_is_the_new_one(out):
    edits = []
    with pytest.raises(sx.InputError, match=r"went to .*new-1, because .*result\.json has changed"):
        sx.solve(
            POINTS, out=out, rounds=1, gap=0, progress=lambda _: edits.append(change(out / "result.json"))
        )
    assert (out / "result.json").read_bytes() == edits[-1]
    assert len(sx.load(out / "new-1").history) == len(edits)
    sx.load(out / "new-1").verify()


def inputs_of_every_kind(folder):
    """Many have something that earns a note, as notes name their files."""
    for file in (ROOT / "meshes").iterdir():
        (folder / file.name).symlink_to(file)
    rows = "".join(f"{name},{x},{y},no\n" for name, (x, y) in zip("\xe9\xe8c", POINTS, strict=True))
    (folder / "t.csv").write_bytes(f"name,x,y,remark\n{rows}".encode("cp1252"))
    (folder / "sizes.csv").write_text("capacity,price\nm3/h,EUR\n5,1\n4,2\n")
    (folder / "classes.csv").write_text("class,cost\n1,2\n7,3\n")
    (folder / "flat.obj").write_text("v 0 0 0\nv 1 0 0\nv 1 1 0\nv 5 5 5\nf 1 2 3\nf 1 2 3\n")
    write_raster(folder / "cost.tif")
    write_raster(folder / "dem.asc", "AAIGrid", np.arange(100, dtype="float32").reshape(10, 10))
    write_layer(folder / "t.gpkg", shapely.points(POINTS), layer="wells")
    write_layer(folder / "t.shp", shapely.points(POINTS))
    write_layer(folder / "lake.shp", [shapely.Point(500_050, 5_500_040).buffer(5, 1)])
    write_layer(folder / "land.geojson", [shapely.box(500_000, 5_500_000, 500_100, 5_500_100)])


@pytest.mark.filterwarnings("ignore::steinerx.InputWarning")
@pytest.mark.parametrize(
    "arguments",
    [
        {"terminals": "t.csv", "price": "sizes.csv"},
        {"terminals": "t.gpkg:wells", "cost": "cost.tif:1", "classes": "classes.csv", "avoid": "lake.shp"},
        {"terminals": "t.shp", "on": "dem.asc"},
        {"terminals": "t.shp", "on": "land.geojson", "avoid": "lake.shp"},
        {"terminals": [(0, 0, 0), (1, 1, 0)], "on": "flat.obj"},
        {"terminals": "wheel.stp"},
        pytest.param({"terminals": "bracket.csv", "on": "bracket.step"}, marks=pytest.mark.slow),
    ],
    ids=lambda arguments: " ".join(arguments),
)
def test_no_folder_of_an_input_is_saved(arguments, tmp_path):
    folder = tmp_path / "alice o'hara (private)"
    folder.mkdir()
    inputs_of_every_kind(folder)
    paths = {key: f"{folder}/./{name}" for key, name in arguments.items() if isinstance(name, str)}
    result = sx.solve(**arguments | paths, out=tmp_path / "out", gap=0.5)
    for name in ("page.html", "picture.svg"):
        result.plot(tmp_path / "out" / name)
    saved = sx.load(tmp_path / "out")
    saved.verify()
    assert saved.price in (None, "sizes.csv")
    for file, content in contents(tmp_path / "out").items():
        for word in ("o'hara", "(private)", tmp_path.name, str(tmp_path)[:15]):
            assert word.encode() not in content and word.encode("utf-32-le") not in content, file


def test_paths_are_cut_however_a_note_spells_them(tmp_path, monkeypatch):
    from steinerx._base.values import quote
    from steinerx._read.inputs import Inputs

    monkeypatch.chdir(tmp_path)
    Path("m").mkdir()
    for name in ("a.shp", "a.prj"):
        Path("m", name).touch()
    cut = Inputs.among(["m/a.shp"]).without_folders
    assert (
        cut(f"m/a.shp, {tmp_path}/m/a.prj and {quote(f'{tmp_path}/m/a.shp')}")
        == "a.shp, a.prj and an input file"
    )
    assert cut("5 m/s, or km/a.shp") == "5 m/s, or km/a.shp"


def test_outlines_turn_left_and_holes_right(tmp_path):
    ring = shapely.box(0, 0, 4, 4) - shapely.box(1, 1, 2, 2)
    parts = shapely.MultiPolygon([shapely.box(9, 0, 10, 1, ccw=False), shapely.box(9, 3, 10, 4)])
    sx.solve([ring, parts], crs="none", out=tmp_path, **QUICK)
    features = json.loads((tmp_path / "network.geojson").read_text())["features"]
    places = [shapely.geometry.shape(each["geometry"]) for each in features if "place" in each["properties"]]
    polygons = shapely.get_parts(places)
    assert [polygon.exterior.is_ccw for polygon in polygons] == [True] * 3
    assert [hole.is_ccw for polygon in polygons for hole in polygon.interiors] == [False]


@pytest.mark.parametrize("result", [fork(), on_graph([1, 2, 3, 4], [(0, 0), (1, 0), (2, 0), (3, 1)])])
def test_plain_lengths_do_not_read_back_as_degrees(result, tmp_path):
    result.save(tmp_path)
    assert pyproj.CRS(pyogrio.read_info(tmp_path / "network.geojson")["crs"]).is_engineering
    collection = json.loads((tmp_path / "network.geojson").read_text())
    collection["features"] = [each for each in collection["features"] if "mass" in each["properties"]][:2]
    (tmp_path / "two.geojson").write_text(json.dumps(collection).replace('"mass"', '"was"'))
    ends = np.array([each["geometry"]["coordinates"] for each in collection["features"]])
    again = sx.solve(tmp_path / "two.geojson", **QUICK)
    assert (again.crs, again.cost) == (None, pytest.approx(np.linalg.norm(ends[0] - ends[1])))
