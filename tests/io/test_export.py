import csv
import json

import meshio
import numpy as np
import pytest
from made_results import AWKWARD_NAMES, fork, grid, make_fields, make_result, on_globe, on_graph
from shapely.geometry import shape

from steinerx._write.folder import write_folder


@pytest.fixture
def saved(tmp_path, caplog):
    def save(result):
        write_folder(result, tmp_path, final=True, picture=False)
        assert not caplog.records
        return tmp_path

    return save


def table(path):
    with (path / "edges.csv").open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def features(path, *kinds):
    found = json.loads((path / "network.geojson").read_text())["features"]
    return [feature for feature in found if feature["geometry"]["type"] in kinds]


def test_the_table_adds_up_to_the_cost(saved):
    rows = table(saved(fork()))
    assert sum(float(row["cost"]) for row in rows) == pytest.approx(fork().cost)
    assert [rows[2][key] for key in ("from", "from_name", "to_name", "flow", "to_y")] == [
        "3",
        "",
        "C",
        "2.0",
        "-0.9",
    ]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("\t@SUM(1)", "' @SUM(1)"),
        ("-2+3", "'-2+3"),
        ('a,"b";=c', 'a,"b";=c'),
        ("<b>", "<b>"),
        ("Z\u00fcrich", "Z\u00fcrich"),
    ],
)
def test_a_name_is_no_formula_in_the_table(name, cell, saved):
    assert table(saved(fork(names=(name, "b", "c"))))[0]["from_name"] == cell
    assert table(saved(on_graph([name, "b", "c", -1])))[0]["from"] == cell


def test_the_table_of_a_graph_has_its_vertices_and_their_places(saved):
    row = table(saved(on_graph([1, 2, 3, 4], [(0, 0), (1, 0), (2, 0), (3, 1)])))[0]
    assert [row[key] for key in ("from", "to", "length", "from_x", "to_x")] == ["1", "4", "2.0", "0.0", "3.0"]
    row = table(saved(on_graph([(0, 1), "b", "c", -1])))[0]
    assert (row["from"], row["to"], "from_x" in row) == ("(0, 1)", "-1", False)


def test_the_table_on_a_globe_is_in_degrees(saved):
    row = table(saved(on_globe((12, 34), (50, 60))))[0]
    assert [float(row["from_lon"]), float(row["from_lat"])] == pytest.approx([12, 34])


def test_geojson_has_the_branches_and_the_terminals(saved):
    path = saved(fork(names=AWKWARD_NAMES))
    assert [shape(line["geometry"]).length for line in features(path, "LineString")] == pytest.approx(
        [1, 1, 0.9]
    )
    assert [point["properties"] for point in features(path, "Point")] == [
        {"name": name, "mass": mass} for name, mass in zip(AWKWARD_NAMES, (1, 1, -2), strict=True)
    ]


def test_geojson_is_for_flat_problems(saved):
    points, cells = grid(2)
    for slope in (0, 1):
        lifted = np.column_stack([points, 5 + slope * points[:, 0]])
        result = make_result(
            lifted[:2], [(0, 1)], [1], [0, 1], kind="mesh", _fields=make_fields(lifted, cells)
        )
        assert (saved(result) / "network.geojson").exists() == (slope == 0)


@pytest.mark.parametrize(
    ("stops", "parts"),
    [
        ([(170, 10), (-160, 30)], 2),
        ([(-170, -10), (160, 0), (-175, 20)], 3),
        ([(180, 0), (-150, 10)], 1),
        ([(-180, -20), (180, 30)], 1),
        ([(0, 90), (120, 40)], 1),
    ],
)
def test_no_line_runs_round_the_world(stops, parts, saved):
    result = on_globe(*stops)
    (line,) = features(saved(result), "LineString", "MultiLineString")
    geometry = shape(line["geometry"])
    pieces = [np.array(piece.coords) for piece in getattr(geometry, "geoms", [geometry])]
    assert len(pieces) == parts
    assert all(np.abs(np.diff(piece, axis=0)).max() < 2 and np.abs(piece).max() <= 180 for piece in pieces)
    assert [pieces[0][0, 1], pieces[-1][-1, 1]] == pytest.approx([stops[0][1], stops[-1][1]])
    assert line["properties"]["cost"] == pytest.approx(result.cost)


def test_vtk_and_meshio_read_the_network(saved):
    import pyvista

    path = saved(fork(names=(*AWKWARD_NAMES[:2], '"\u00e9&\x01'))) / "network.vtu"
    network = pyvista.read(path)
    assert network.compute_cell_sizes()["Length"] @ network["flow"] ** 0.5 == pytest.approx(fork().cost)
    names = network.GetFieldData().GetArray("terminals")
    assert [names.GetComponentName(k) for k in range(3)] == ["=1+1", "<b>", '"\u00e9&\ufffd']
    mesh = meshio.read(path)
    assert mesh.cells_dict["line"].tolist() == [[0, 3], [1, 3], [3, 2]]
    assert mesh.point_data["terminal"].tolist() == [0, 1, 2, -1]
    assert mesh.point_data["mass"].tolist() == [1, 1, -2, 0]


def test_a_lone_terminal_is_a_cell(saved):
    mesh = meshio.read(saved(make_result([(1, 2)], [], [], [0])) / "network.vtu")
    assert mesh.points[mesh.cells_dict["vertex"]].tolist() == [[[1, 2, 0]]]


@pytest.mark.parametrize(
    ("kind", "corners", "coordinates"),
    [("triangle", 3, 3), ("quad", 4, 2), ("tetra", 4, 3), ("hexahedron", 8, 3)],
)
def test_the_fields_keep_their_values(kind, corners, coordinates, saved):
    points = np.random.default_rng(0).random((2 * corners, coordinates))
    fields = make_fields(points, np.arange(2 * corners, dtype=np.int32).reshape(2, -1), kind)
    mesh = meshio.read(saved(fork(_fields=fields)) / "fields.vtu")
    np.testing.assert_array_equal(mesh.points[mesh.cells_dict[kind], :coordinates], points[fields.cells])
    np.testing.assert_array_equal(mesh.cell_data["density"][0], fields.density)
    np.testing.assert_allclose(
        mesh.cell_data["flux"][0][:, :coordinates], fields.flux_of(0) + 2 * fields.flux_of(1)
    )
    np.testing.assert_allclose(mesh.cell_data["flux_1"][0][:, :coordinates], fields.flux_of(1), rtol=1e-6)
