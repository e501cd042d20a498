from pathlib import Path

import numpy as np
import pytest

from steinerx import InputError
from steinerx._base.errors import doubts
from steinerx._read.graph import read_graph
from steinerx._read.stp import read_stp

WHEEL = Path(__file__).parents[2] / "meshes" / "wheel.stp"
PACE = (
    "SECTION Graph\nNodes 3\nEdges 2\nE 1 2 1.5\nE 2 3 0\nEND\n\n"
    "SECTION Terminals\nTerminals 2\nT 3\nT 1\nEND\n\nEOF\n"
)
POINTS = "SECTION Graph\nNodes 2\nEND\nSECTION Coordinates\nDDD 2 4 5 6\nDDD 1 1 2 3e0\nEND\nEOF\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="graph.stp"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PACE, "utf-8"),
        (PACE.replace("\n", "\r\n"), "utf-8-sig"),
        (PACE.replace("\n", "\r"), "utf-16"),
        (PACE.lower().replace(" ", " \t"), "utf-8"),
        ('SECTION Comment\nName "Zürich"\nEND\n' + PACE, "cp1252"),
        ("# by hand\n" + PACE.replace("1.5", "1.5 # km").replace("EOF\n", ""), "utf-8"),
        (PACE.replace("Edges 2", "Edges 2\nOptimal 1.5"), "utf-8"),
        (PACE.replace("EOF", "SECTION Tree Decomposition\ns td 1 3 3\nb 1 1 2 3\nEND\nEOF"), "utf-8"),
    ],
)
def test_a_graph_reads_the_same_however_it_was_saved(saved, text, encoding):
    path = saved(text, encoding, "réseau.GR")
    file = read_stp(path)
    assert (file.size, file.edges.tolist(), file.weights.tolist()) == (3, [[0, 1], [1, 2]], [1.5, 0])
    assert file.terminals.tolist() == [2, 0]
    assert file.coordinates is None
    assert file.notes == ()
    assert read_graph(path, None, None).size == 3


def test_coordinates_without_edges_are_a_set_of_points(saved):
    file = read_stp(saved(POINTS))
    assert file.coordinates.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert file.edges.shape == (0, 2)
    assert file.terminals.tolist() == [0, 1]
    assert read_graph(saved(POINTS), None, None) is None


def test_a_graph_keeps_its_coordinates():
    file = read_stp(WHEEL)
    assert np.array_equal(file.coordinates[[0, 10]], [[0, 500], [0, 0]])
    assert read_graph(str(WHEEL), None, None).size == 11


def test_a_root_is_the_last_terminal_and_so_the_sink(saved):
    assert read_stp(saved(PACE.replace("T 3", "Root 3\nT 3"))).terminals.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("x,y\n0,0\n", "line 1: expected SECTION"),
        ("ISO-10303-21;\nHEADER;\n", "CAD file"),
        ("33D32945 STP File\nEOF\n", "no vertices"),
        (PACE + PACE, "second problem"),
        (PACE.replace("Edges 2", "Edges 3"), "announces 3 edges but lists 2"),
        (PACE.replace("Terminals 2", "Terminals 1"), "announces 1 terminals but lists 2"),
        (PACE.replace("Nodes 3", "Nodes 999999999999"), "too many"),
        (PACE.replace("Nodes 3\n", ""), "Nodes N"),
        (PACE.replace("E 2 3", "E 2 4"), "line 5: there is no vertex 4"),
        (PACE.replace("T 1", "T 0"), "no vertex 0"),
        (PACE.replace("1.5", "-1.5"), "line 4: edge 1-2 has the negative weight"),
        (PACE.replace("1.5", "nan"), "finite number"),
        (PACE.replace("1.5", "1,5"), "'1,5'"),
        (PACE.replace(" 1.5", ""), "E from to weight"),
        (PACE.replace("END\n\nSECTION", "SECTION"), "still open"),
        (PACE.replace("E 1 2", "A 1 2"), "directed arcs"),
        (PACE.replace("T 1", "TP 1 5"), "prizes"),
        (PACE.replace("EOF", "SECTION MaximumDegrees\nMD 2\nEND"), "degree limits"),
        (PACE.replace("T 3", "Root 1\nRoot 3\nT 3"), "second Root"),
        ("SECTION Presolve\nFixed many\nEND\n" + PACE, "finite number"),
        ("SECTION Comment\nE 1 3 1\nEND\n" + PACE, "in section Comment"),
        (POINTS.replace("Nodes 2", "Nodes 3"), "2 of 3 points"),
        (POINTS.replace("DDD 2 4 5 6", "DD 2 4 5"), "every point"),
        (POINTS.replace("DDD 2", "DDD 1"), "coordinates already"),
    ],
)
def test_bad_files_are_refused_in_one_line(saved, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read_stp(saved(text))
    assert "graph.stp" in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("text", [PACE, POINTS])
def test_a_file_cut_anywhere_in_its_data_is_refused(saved, text):
    for length in range(text.rindex("END") + 3):
        with pytest.raises(InputError):
            read_stp(saved(text[:length]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("SECTION Presolve\nFIXED -1\nLower 3\nEND\n" + PACE, "Fixed -1"),
        ('SECTION Comment\nProblem "Steiner Forest"\nEND\n' + PACE, "Steiner Forest"),
        ('SECTION Comment\nProblem "Rectilinear Steiner Tree"\nEND\n' + POINTS, "straight-line"),
    ],
)
def test_another_problem_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_stp(saved(text))


def test_what_changes_nothing_gets_no_warning(saved):
    header = 'SECTION Comment\nProblem "Undirected Steiner tree"\nEND\nSECTION Presolve\nFixed 0\nEND\n'
    notes = read_stp(saved(header + PACE.replace("EOF", "SECTION Coordinates\nDD 1 0 0\nEND"))).notes
    assert not doubts(notes)
    assert "coordinates in graph.stp are left out" in notes[0]
