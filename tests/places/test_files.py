"""Lines and polygons as terminals, from each kind of layer to the exports."""

import json

import numpy as np
import pytest
import shapely
from made_meshes import grid
from shapely import LineString, Point, box

import steinerx as sx
from steinerx._model.price import PowerLaw
from steinerx._read.problem import bring_terminals, make_problem

SHAPES = [
    Point(500_000, 4000),
    LineString([(500_100, 3900), (500_100, 4300)]),
    box(500_300, 4000, 500_400, 4100),
]
NAMES, MASS = ["well", "main", "town"], [4.0, 0.0, -4.0]


def written(path):
    if path.suffix == ".csv":
        rows = [
            f'{name},{mass},"SRID=32633;{shape.wkt}"'
            for name, mass, shape in zip(NAMES, MASS, SHAPES, strict=True)
        ]
        path.write_text("\n".join(["name,mass,wkt", *rows]))
        return path
    shapes = shapely.buffer(SHAPES, 1) if path.suffix == ".shp" else SHAPES  # which has one kind of geometry
    pytest.importorskip("pyogrio.raw").write(
        path,
        geometry=shapely.to_wkb(shapes),
        field_data=[np.array(NAMES, dtype=object), np.array(MASS)],
        fields=["name", "mass"],
        geometry_type="Polygon" if path.suffix == ".shp" else "Unknown",
        crs="EPSG:32633",
    )
    return path


@pytest.mark.parametrize("suffix", [".csv", ".geojson", ".gpkg", ".shp"])
def test_each_layer_gives_its_shapes_and_attributes(tmp_path, suffix):
    problem = make_problem(written(tmp_path / f"terminals{suffix}"), price=PowerLaw(0))
    assert list(problem.names) == NAMES and problem.demand.supply.tolist() == MASS
    assert problem.crs == "EPSG:32633"
    assert shapely.hausdorff_distance(problem.shapes[1:], SHAPES[1:]).max() <= 1.001 * (suffix == ".shp")


def test_a_point_on_a_line_stays_on_it_in_another_system():
    line = LineString([(400_000, 5e6), (600_000, 5.2e6)])
    problem = make_problem([Point(450_000, 5.05e6), line], price=PowerLaw(0), crs="EPSG:32633")
    problem = bring_terminals(problem, "EPSG:4326")
    assert problem.shapes[1].distance(Point(problem.points[0])) < 1e-13


def test_the_folder_shows_the_places_and_the_branches_stop_at_them(tmp_path):
    folder = tmp_path / "out"
    result = sx.solve(written(tmp_path / "terminals.csv"), alpha=0.5, gap=0.02, out=folder)
    assert sx.load(folder).verify().cost == pytest.approx(600)
    assert json.loads((folder / "result.json").read_text())["format"] == 2
    features = json.loads((folder / "network.geojson").read_text())["features"]
    places = [shapely.geometry.shape(each["geometry"]) for each in features if "place" in each["properties"]]
    assert shapely.equals_exact(places, SHAPES[1:], 1e-6).all()
    branches = [each["properties"] for each in features if "flow" in each["properties"]]
    found = sorted((each["from_name"], each["to_name"], round(each["length"], 3)) for each in branches)
    assert found == [("main", "town", 200), ("well", "main", 100)]
    assert len(pytest.importorskip("pyogrio.raw").read(folder / "network.gpkg", layer="places")[2]) == 2
    figure = result.plot(tmp_path / "network.svg")
    assert len(figure.findobj(lambda artist: artist.get_gid() == "place")) == 2


@pytest.mark.parametrize("west", [None, 179.5, -180.5])
def test_places_are_exported_on_their_side_of_the_antimeridian(tmp_path, west):
    line, east = LineString([(179.7, -0.1), (179.7, 0.1)]), box(-179.7, -0.1, -179.6, 0.1)
    halves = shapely.MultiPolygon([box(179.9, 0, 180, 0.1), box(-180, 0, -179.8, 0.1)])
    cost = west and (np.ones((4, 10)), (0.1, 0, west, 0, -0.1, 0.2))
    sx.solve([line, box(179.9, 0, 180.2, 0.1), east], cost=cost, crs="EPSG:4326", rounds=0, out=tmp_path)
    features = json.loads((tmp_path / "network.geojson").read_text())["features"]
    places = [shapely.geometry.shape(each["geometry"]) for each in features if "place" in each["properties"]]
    assert [place.geom_type for place in places] == ["LineString", "MultiPolygon", "Polygon"]
    assert shapely.hausdorff_distance(places, [line, halves, east]).max() < 1e-9


PAIR, MESH = [Point(0.1, 0.1), box(0.5, 0.5, 0.8, 0.8)], grid(2, 2)


@pytest.mark.parametrize(
    ("terminals", "keywords", "cause"),
    [
        ([Point(0, 0, 0), LineString([(1, 0, 0), (1, 1, 1)])], {}, "in space"),
        (PAIR, {"on": "torus"}, "smooth surface"),
        (PAIR, {"on": "z=x*y"}, "smooth surface"),
        (PAIR, {"on": (MESH.points, MESH.cells)}, "on a mesh"),
        (PAIR, {"element": "rt"}, "only the element p1"),
        (PAIR, {"on": box(0, 0, 0.3, 0.3)}, "does not touch terminal '2'"),
        (PAIR, {"avoid": box(0.4, 0.4, 1, 1)}, "no allowed ground touches terminal '2'"),
        (PAIR, {"avoid": box(0.4, 0.4, 1, 1).exterior}, "cut off from"),
        (PAIR, {"cost": (np.ones((3, 3)), (0.1, 0, 0, 0, -0.1, 0.3))}, "does not overlap terminal '2'"),
        ([PAIR[0], shapely.GeometryCollection(PAIR)], {}, "mixes points"),
        ([PAIR[0], LineString([(1, 1), (1, 1)])], {}, "without length"),
    ],
)
def test_what_cannot_be_a_place_is_refused(terminals, keywords, cause):
    with pytest.raises(sx.InputError, match=cause):
        sx.solve(terminals, crs="none", **keywords)


@pytest.mark.parametrize("point", [(0, 0), [0.0, 0.0], np.zeros(2)])
def test_coordinates_may_stand_among_shapes(point):
    assert sx.solve([point, box(1, -1, 2, 1)], crs="none", rounds=0).cost == pytest.approx(1)


@pytest.mark.parametrize("other", [(0,), (0, "north"), [(0, 0), (1, 1)], np.zeros((2, 2)), 5])
def test_what_is_neither_a_shape_nor_a_point_is_refused_by_its_row(other):
    with pytest.raises(sx.InputError, match=r"row 1: .* is not a whole geometry"):
        sx.solve([other, box(1, -1, 2, 1)], crs="none")
