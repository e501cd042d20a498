import numpy as np
import pytest
from domain_helpers import EXAMPLES, euler, facet_counts, landed, put, refusal
from whole_runs import solve

from steinerx._domains.mesher import gmsh_model
from steinerx._read.step_units import length_units

BRACKET = (EXAMPLES / "bracket.step").read_bytes()


def written(path, build):
    with gmsh_model() as gmsh:
        build(gmsh.model.occ)
        gmsh.model.occ.synchronize()
        gmsh.write(str(path))
    return path


def area(domain, cells=600):
    return domain.model.triangulate(cells).measures.sum() * domain.frame.scale**2


@pytest.mark.parametrize("suffix", [".step", ".brep"])
def test_touching_solids_are_joined_and_others_ignored(tmp_path, suffix):
    path = written(tmp_path / f"boxes{suffix}", lambda occ: [occ.addBox(x, 0, 0, 1, 1, 1) for x in (0, 1, 5)])
    placement = put([[0, 0.5, 0.5], [2.01, 0.5, 0.5]], path)
    assert placement.notes == ("ignored 1 component without terminals",)
    assert placement.largest_move == pytest.approx(0.01)
    assert area(placement.domain) == pytest.approx(10)
    assert set(facet_counts(placement.domain.model.triangulate(300))) == {2}
    assert "different components" in refusal(put, [[0, 0, 0], [5, 0, 0]], path)


@pytest.mark.parametrize(("scale", "offset"), [(1e-4, 0), (1e6, 0), (1, 4e6)])
def test_any_scale_and_offset(tmp_path, scale, offset):
    path = written(tmp_path / "can.brep", lambda occ: occ.addCylinder(offset, 0, 0, 0, 0, 2 * scale, scale))
    placement = put([[offset, 1.01 * scale, scale]], path)
    assert placement.largest_move == pytest.approx(0.01 * scale, rel=1e-6)
    assert area(placement.domain, 1500) == pytest.approx(6 * np.pi * scale**2, rel=0.01)


def test_loose_faces_are_sewn_and_take_two_columns(tmp_path):
    path = written(tmp_path / "sheets.brep", lambda occ: [occ.addRectangle(x, 0, 3, 1, 1) for x in (0, 1)])
    placement = put([[0.2, 0.3], [1.7, 0.5]], path)
    assert landed(placement) == pytest.approx(np.array([[0.2, 0.3, 3], [1.7, 0.5, 3]]))
    assert euler(placement.domain.model.triangulate(100)) == 1


def test_terminals_drop_onto_a_curved_face(tmp_path):
    def dome(occ):
        occ.remove([(3, occ.addSphere(0, 0, 0, 1, angle1=0.3))])
        occ.remove([(2, 2)])

    points = landed(put([[0.3, 0.4]], written(tmp_path / "dome.brep", dome)))
    assert points[0] == pytest.approx([0.3, 0.4, 0.75**0.5], abs=1e-8)


@pytest.mark.parametrize(("angle", "rise"), [(2, 1), (0.01, 3)])
def test_the_cost_is_measured_on_the_model(tmp_path, angle, rise):
    path = written(tmp_path / "can.brep", lambda occ: occ.addCylinder(0, 0, -2, 0, 0, 7, 1))
    result = solve([(0, 1, 0), (-np.sin(angle), np.cos(angle), rise)], path)
    assert (result.status, result.bound_holds_for) == ("certified", "mesh")
    assert np.hypot(*result.network.points[:, :2].T) == pytest.approx(1, abs=1e-9)
    assert result.cost == pytest.approx(np.hypot(angle, rise), rel=5e-5)


def test_a_point_over_a_hole_goes_to_its_rim():
    assert landed(put([[36, 28.5, 8.5]], EXAMPLES / "bracket.step"))[0] == pytest.approx([36, 29, 8])


def test_files_as_windows_saves_them(tmp_path, capfd):
    path = tmp_path / "Träger 部品.STP"
    path.write_bytes(b"\xef\xbb\xbf" + BRACKET.replace(b"\n", b"\r\n"))
    assert euler(put([[54, 8, 8]], str(path)).domain.model.triangulate(100)) == -2
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", [".step", ".brep"])
def test_damaged_files_are_refused_in_silence(tmp_path, suffix, capfd):
    whole = written(tmp_path / f"box{suffix}", lambda occ: occ.addBox(0, 0, 0, 1, 1, 1)).read_bytes()
    script = f'Printf("ran") > "{tmp_path}/ran";\n'.encode()
    damaged = [
        b"",
        script,
        (EXAMPLES / "sphere.msh").read_bytes(),
        *(whole[:n] for n in range(50, len(whole) - 9, 997)),
    ]
    if suffix == ".step":
        damaged.append(b"ISO-10303-21;\nHEADER;\nno such thing\nEND-ISO-10303-21;\n")
    path = tmp_path / f"bad{suffix}"
    capfd.readouterr()
    for content in damaged:
        path.write_bytes(content)
        assert path.name in refusal(put, [[0, 0, 0]], path)
    assert not (tmp_path / "ran").exists()
    assert capfd.readouterr() == ("", "")


def in_unit(name, millimetres):
    """The bracket, with its numbers in a unit that is defined by the millimetre."""
    unit = f"( CONVERSION_BASED_UNIT( '{name}' ,\n#900001) LENGTH_UNIT() NAMED_UNIT(#900003) );\n"
    unit += f"#900001 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE({millimetres}),#900002);\n"
    unit += "#900003 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);\n#900002 = "
    return BRACKET.replace(b"( LENGTH_UNIT()", unit.encode() + b"( LENGTH_UNIT()")


def test_the_unit_of_a_step_file_is_the_one_that_its_shapes_use():
    assert length_units(BRACKET) == {"millimetre": 1}
    assert length_units(BRACKET.replace(b"FILE_NAME('", b"/* $,.METRE. */ FILE_NAME('inch")) == {
        "millimetre": 1
    }
    assert length_units(BRACKET.replace(b".MILLI.,", b"$ ,\n")) == {"metre": 1000}
    assert length_units(BRACKET.replace(b".MILLI.", b".CENTI.")) == {"centimetre": 10}
    assert length_units(in_unit("FOOT", 304.8)) == {"foot": 304.8}
    assert length_units(in_unit("MILLIMETER", 1.0)) == {"millimeter": 1}


def test_a_step_file_in_inches_names_its_unit(tmp_path):
    path = tmp_path / "part.step"
    path.write_bytes(in_unit("INCH", 25.4))
    assert put([[54, 8, 8]], path).largest_move < 1e-6
    assert "the inch" in refusal(put, [[-540, 8, 8]], path)


def test_a_file_that_crashes_the_reader_is_refused(tmp_path):
    path = written(tmp_path / "box.brep", lambda occ: occ.addBox(0, 0, 0, 1, 1, 1))
    path.write_bytes(path.read_bytes().replace(b"+1 0", b"+1 77"))
    path.write_bytes(path.read_bytes().replace(b"Surfaces 6", b"Surfaces 0"))
    assert "box.brep" in refusal(put, [[0, 0, 0]], path)
