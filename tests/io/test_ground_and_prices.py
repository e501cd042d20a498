"""Folders and exports of results whose costs are not flow^alpha x length, or that lie on a terrain."""

import csv
import json
from dataclasses import replace

import meshio
import numpy as np
import pyogrio.raw
import pytest
import shapely
from made_results import fork, make_result

import steinerx as sx
from steinerx._write.folder import write_folder

RADIUS = 6371.0088
TERRAIN = {
    "raster_heights": np.zeros((2, 2)),
    "raster_radius": np.array(0.0),
    "raster_transform": np.array([1.0, 0, 0, 0, -1, 0]),
    "raster_open": np.zeros(4, dtype=bool),
}
A_MAIN = {
    "origin": np.zeros(2),
    "scale": np.array(1.0),
    "places_points": np.array([(-1, -0.9), (1, -0.9)]),
    "places_start": np.array([0, 2]),
    "places_parts": np.array([0]),
    "places_rows": np.array([2]),
    "places_filled": np.array([False]),
}


@pytest.fixture
def saved(tmp_path, caplog):
    def save(result):
        write_folder(result, tmp_path, final=True, picture=False)
        assert not caplog.records
        return tmp_path

    return save


def line(points, **changes):
    """One unit along the points, on a raster."""
    edges = np.arange(len(points) - 1)[:, None] + [0, 1]
    return make_result(points, edges, np.ones(len(edges)), [0, len(edges)], kind="raster", **changes)


def above_the_earth(*places):
    """Each place is a longitude, a latitude and a height in metres."""
    lon, lat = np.radians(places).T[:2]
    directions = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    points = directions * (RADIUS + np.array(places)[:, 2:] / 1000)
    evidence = TERRAIN | {"raster_radius": np.array(RADIUS)}
    return line(points, evidence=evidence, geographic=True, crs="EPSG:4326")


def branch_in(path):
    """The system, the only branch and its cost, as GDAL reads them."""
    meta, _, geometries, columns = pyogrio.raw.read(path, layer=0)
    return (
        meta["crs"],
        shapely.from_wkb(geometries[0]),
        dict(zip(meta["fields"], columns, strict=True))["cost"][0],
    )


def table(folder):
    with (folder / "edges.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("changes", "format"),
    [
        ({}, 1),
        ({"kind": "mesh", "crs": "EPSG:32632", "evidence": {"potential_places": np.zeros(1)}}, 1),
        ({"kind": "weighted"}, 2),
        ({"kind": "raster"}, 2),
        ({"evidence": {"capacities": np.ones(3)}}, 2),
        ({"evidence": A_MAIN}, 2),
    ],
)
def test_the_format_rises_only_for_what_the_first_release_would_misread(saved, changes, format):
    folder = saved(fork(**changes))
    assert json.loads((folder / "result.json").read_text())["format"] == format
    assert sx.load(folder).to_dict() == fork(**changes).to_dict()


@pytest.mark.parametrize("format", [1, 2])
def test_costs_on_weighted_ground_are_never_made_up_on_loading(saved, format):
    path = saved(fork(kind="weighted")) / "result.json"
    claims = json.loads(path.read_text()) | {"format": format}
    del claims["network"]["costs"]
    path.write_text(json.dumps(claims))
    with pytest.raises(sx.VerificationError, match="damaged"):
        sx.load(path)


def test_every_export_has_the_networks_own_costs_and_needs_no_alpha(saved):
    plain = line([(0, 0), (1, 0), (1, 1)], crs="EPSG:32632")
    network = replace(plain.network, costs=np.array([3.0, 40.0]))
    folder = saved(
        replace(plain, alpha=None, price="5 + q", network=network, _evidence={"kind": np.array("flat")})
    )
    result = sx.load(folder)
    assert (result.alpha, result.price, result.to_dict()["format"]) == (None, "5 + q", 2)
    assert all("5 + q" in text for text in (result.summary(), repr(result), result._repr_html_()))
    assert [cost for *_, cost in result.network.to_networkx().edges.data("cost")] == [3, 40]
    assert [float(row["cost"]) for row in table(folder)] == [3, 40]
    assert meshio.read(folder / "network.vtu").cell_data["cost"][0].tolist() == [3, 40]
    assert branch_in(folder / "network.geojson")[2] == branch_in(folder / "network.gpkg")[2] == 43


@pytest.mark.parametrize("name", ["network.geojson", "network.gpkg"])
def test_a_projected_terrain_keeps_its_heights_and_its_system(saved, name):
    points = [[5e5, 6e6, 120], [5e5 + 30, 6e6, 125.5], [5e5 + 30, 6e6 + 30, 119]]
    crs, branch, _ = branch_in(saved(line(points, evidence=TERRAIN, crs="EPSG:32632")) / name)
    assert crs == "EPSG:32632"
    assert shapely.get_coordinates(branch, include_z=True).tolist() == points


@pytest.mark.parametrize("name", ["network.geojson", "network.gpkg"])
def test_a_geographic_terrain_has_its_heights_in_metres(saved, name):
    places = [(7.5, 46, 2100), (7.51, 46, 2250.5), (7.51, 46.01, -12)]
    folder = saved(above_the_earth(*places))
    crs, branch, _ = branch_in(folder / name)
    assert crs in ("EPSG:4326", "EPSG:4979")  # GDAL's name for the same with heights
    assert shapely.get_coordinates(branch, include_z=True) == pytest.approx(np.array(places), abs=1e-7)
    assert [float(row["to_height"]) for row in table(folder)] == pytest.approx([2250.5, -12])
    saved(fork())
    assert "to_height" not in table(folder)[0]


def test_a_cut_at_the_antimeridian_has_the_height_between(saved):
    branch = branch_in(saved(above_the_earth((179, 10, 100), (-177, 14, 500))) / "network.geojson")[1]
    expected = [(179, 10, 100), (180, 11, 200), (-180, 11, 200), (-177, 14, 500)]
    assert len(branch.geoms) == 2
    assert shapely.get_coordinates(branch, include_z=True) == pytest.approx(np.array(expected))
