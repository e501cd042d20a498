import json

import pytest

from steinerx import InputError
from steinerx._read.table import read_table

WGS84 = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}


def point(*position, **properties):
    geometry = {"type": "Point", "coordinates": position}
    return {"type": "Feature", "geometry": geometry, "properties": properties or None}


def collection(*features, **members):
    return {"type": "FeatureCollection", "features": features, **members}


def read(tmp_path, document, on=None):
    path = tmp_path / "points.GeoJSON"
    path.write_text(document if isinstance(document, str) else json.dumps(document))
    return read_table(path, on)


def test_properties_are_columns(tmp_path):
    table = read(tmp_path, collection(point(1, 2, Name="<b>", MASS="1.5", pair=7, other=[]), point(3, 4)))
    assert table.points.tolist() == [[1, 2], [3, 4]]
    assert (table.names, table.mass, table.pairs) == (["<b>", None], [1.5, None], ["7", None])


def test_a_bare_geometry(tmp_path):
    table = read(tmp_path, {"type": "MultiPoint", "coordinates": [[1, 2, 3], [4, 5, 6]]})
    assert table.points.tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("members", "on", "geographic"),
    [
        ({}, None, False),
        ({}, "sphere:6371", True),
        ({"crs": WGS84}, None, True),
        ({"crs": WGS84}, "region.geojson", True),
        ({}, "region.geojson", False),
        ({"crs": WGS84}, "terrain.obj", True),
    ],
)
def test_when_positions_are_degrees(tmp_path, members, on, geographic):
    table = read(tmp_path, collection(point(100, 20), **members), on)
    assert (table.points.tolist(), table.geographic) == ([[100, 20]], geographic)


def test_three_coordinates_on_a_sphere_are_lengths(tmp_path):
    assert not read(tmp_path, collection(point(0, 0, 1)), "sphere").geographic


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (json.dumps(collection(point(1, 2)))[:-9], "line 1: not valid JSON"),
        ("x,y\n0,0\n", "not valid JSON"),
        ("[" * 100_000, "nests too deeply"),
        ([1, 2], "no GeoJSON point"),
        (collection(), "no terminals"),
        (collection(point(0, 0), point(1, 1, mass=2) | {"geometry": None}), "feature 2 has a mass"),
        ({"type": "Polygon", "coordinates": []}, "no terminals"),
        (collection(point(0)), "feature 1: give 2 or 3 numbers"),
        (collection(point(0, float("nan"), name="A")), r"feature 1 \('A'\): y is NaN"),
        (collection(point(0, 0, 1), point(1, 1)), "feature 2: z is missing"),
        (collection(*[point(0, 0)] * 5001), "limit of 5,000"),
    ],
    ids=range(11),
)
def test_refusals(tmp_path, document, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, document)
