import struct

import meshio
import numpy as np
import pytest
from domain_helpers import CUBE_POINTS, CUBE_QUADS, CUBE_TRIANGLES, euler, read_mesh, refusal

from steinerx._domains.mesher import gmsh_model
from steinerx._read.meshes import soup
from steinerx._read.meshes.files import MESH_SUFFIXES

FORMS = {
    "obj": (".obj", meshio.obj.write, {}),
    "off": (".off", meshio.off.write, {}),
    "xdmf text": (".xdmf", meshio.xdmf.write, {"data_format": "XML"}),
    "xdmf binary": (".xdmf", meshio.xdmf.write, {}),
}
for style, binary in [("text", False), ("binary", True)]:
    for name in ("stl", "ply", "vtu"):
        FORMS[f"{name} {style}"] = (f".{name}", getattr(meshio, name).write, {"binary": binary})
    for version in ("2.2", "4.1"):
        FORMS[f"msh {version} {style}"] = (
            ".msh",
            meshio.gmsh.write,
            {"binary": binary, "fmt_version": version},
        )
    for version in ("4.2", "5.1"):
        FORMS[f"vtk {version} {style}"] = (
            ".vtk",
            meshio.vtk.write,
            {"binary": binary, "fmt_version": version},
        )


def cube_file(folder, form):
    suffix, write, keywords = FORMS[form]
    path = folder / f"cube{suffix}"
    write(
        str(path),
        meshio.Mesh(1.25 * CUBE_POINTS, [("triangle", CUBE_TRIANGLES.astype(np.int32))]),
        **keywords,
    )
    return path


def assert_is_cube(path):
    mesh, _ = read_mesh(path)
    assert mesh.points.dtype == np.float64
    assert np.array_equal(mesh.points, 1.25 * np.unique(CUBE_POINTS, axis=0))
    assert (len(mesh.cells), euler(mesh), mesh.measures.sum()) == (12, 2, 6 * 1.25**2)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_as_people_save_it(tmp_path, form, capfd):
    clean = cube_file(tmp_path, form)
    content = clean.read_bytes()
    variants = [content]
    if "binary" not in form:
        windows = content.replace(b"\n", b"\r\n")
        variants += [windows, b"\xef\xbb\xbf" + windows, windows.decode().encode("utf-16"), content.rstrip()]
        variants += [content.replace(b"\n", b"\r"), content.replace(b"\n", b" \n\n")]
    path = tmp_path / f"Würfel 立方体{clean.suffix.upper()}"
    capfd.readouterr()
    for variant in variants:
        path.write_bytes(variant)
        assert_is_cube(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("form", FORMS)
def test_a_file_cut_short_is_refused(tmp_path, form, capfd):
    path = cube_file(tmp_path, form)
    content = path.read_bytes()
    capfd.readouterr()
    for length in range(0, len(content.rstrip()) - 2, 13):
        # An OBJ file has no count and no end mark, so one cut between faces is a smaller mesh.
        if form == "obj" and len(content[:length].rstrip().split(b"\n")[-1].split()) == 4:
            continue
        path.write_bytes(content[:length])
        assert path.name in refusal(read_mesh, path)
    assert capfd.readouterr() == ("", "")


def test_a_file_of_another_format_is_refused(tmp_path, capfd):
    others = [(FORMS[form][0], cube_file(tmp_path, form).read_bytes()) for form in FORMS]
    others += [("", b"x,y\n1,2\n"), ("", np.random.default_rng(0).bytes(5000)), ("", bytes(500))]
    others += [("", f'Printf("ran") > "{tmp_path}/ran";\n'.encode())]
    capfd.readouterr()
    for true_suffix, content in others:
        for suffix in set(MESH_SUFFIXES) - {true_suffix}:
            path = tmp_path / f"wrong{suffix}"
            path.write_bytes(content)
            assert path.name in refusal(read_mesh, path)
    assert not (tmp_path / "ran").exists()
    assert capfd.readouterr() == ("", "")


def test_missing_files(tmp_path):
    assert "No such file" in refusal(read_mesh, tmp_path / "none.obj")
    (tmp_path / "folder.obj").mkdir()
    assert "not a file" in refusal(read_mesh, tmp_path / "folder.obj")
    path = cube_file(tmp_path, "xdmf binary")
    path.with_suffix(".h5").unlink()
    assert "cube.h5" in refusal(read_mesh, path)


def test_limits(tmp_path, monkeypatch):
    with (tmp_path / "huge.stl").open("wb") as file:
        file.truncate(2**31 + 1)
    assert "2 GB" in refusal(read_mesh, tmp_path / "huge.stl")
    monkeypatch.setattr(soup, "MAX_CELLS", 10)
    for form in FORMS:
        assert "limit of 10" in refusal(read_mesh, cube_file(tmp_path, form))


def test_obj_with_textures_normals_and_relative_numbers(tmp_path):
    lines = ["# W\xfcrfel", "mtllib a.mtl", "o cube", "vt 0 0", "vn 0 0 1"]
    for k, quad in enumerate(CUBE_QUADS):
        lines += ["v {} {}\t{} 0.5 0.5 0.5".format(*point) for point in 1.25 * CUBE_POINTS[quad]]
        lines += ["  f -4/1/1 -3//1 \\", f" {4 * k + 3}/1 -1 # a side", "l 1 2"]
    (tmp_path / "cube.obj").write_bytes("\n".join(lines).encode("latin-1"))
    assert_is_cube(tmp_path / "cube.obj")


MIXED = [*CUBE_QUADS[:2].tolist(), [0, 1, 5], [0, 5, 4], *CUBE_QUADS[3:].tolist()]


def test_off_with_polygons_and_colours(tmp_path):
    lines = ["COFF 8 7 0", *("{} {} {} 9 9 9 9".format(*point) for point in 1.25 * CUBE_POINTS)]
    lines += [" ".join(map(str, [len(face), *face, 0.5, 0.5, 0.5])) for face in MIXED]
    (tmp_path / "cube.off").write_text("\n".join(lines))
    assert_is_cube(tmp_path / "cube.off")


def test_big_endian_ply_with_polygons_and_other_properties(tmp_path):
    header = (
        "ply\nformat binary_big_endian 1.0\nelement vertex 8\nproperty uchar red\nproperty float x\n"
        "property float y\nproperty float z\nelement face 7\nproperty list uchar int vertex_index\n"
        "property list uchar float texcoord\nelement edge 0\nproperty int vertex1\nend_header\n"
    )
    body = [struct.pack(">B3f", 7, *point) for point in 1.25 * CUBE_POINTS]
    body += [struct.pack(f">B{len(face)}iB2f", len(face), *face, 2, 0, 1) for face in MIXED]
    (tmp_path / "cube.ply").write_bytes(header.encode() + b"".join(body))
    assert_is_cube(tmp_path / "cube.ply")


def test_binary_stl_that_begins_like_text(tmp_path):
    path = cube_file(tmp_path, "stl binary")
    path.write_bytes(b"solid cube".ljust(80) + path.read_bytes()[80:])
    assert_is_cube(path)


@pytest.mark.parametrize("binary", [False, True])
def test_files_that_vtk_writes(tmp_path, binary):
    import pyvista

    cube = pyvista.Cube(bounds=(0, 1.25) * 3, clean=False)
    grid = cube.cast_to_unstructured_grid()
    for name, dataset in {
        "a.vtk": cube,
        "b.vtk": cube.triangulate().strip(),
        "c.vtk": grid,
        "d.vtu": grid,
        "e.ply": cube,
    }.items():
        dataset.save(tmp_path / name, binary=binary)
        assert_is_cube(tmp_path / name)
    pyvista.ImageData(dimensions=(3, 4, 1)).cast_to_structured_grid().save(tmp_path / "f.vtk", binary=binary)
    assert read_mesh(tmp_path / "f.vtk")[0].measures.sum() == 6


def test_vtu_in_several_pieces(tmp_path):
    path = cube_file(tmp_path, "vtu text")
    pieces = []
    for half in (CUBE_TRIANGLES[:6], CUBE_TRIANGLES[6:]):
        meshio.vtu.write(path, meshio.Mesh(1.25 * CUBE_POINTS, [("triangle", half)]), binary=False)
        head, rest = path.read_text().split("<Piece")
        piece, tail = rest.split("</Piece>")
        pieces.append(f"<Piece{piece}</Piece>")
    path.write_text(head + "".join(pieces) + tail)
    assert_is_cube(path)


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_second_order_gmsh_file_with_a_partial_physical_group(tmp_path, binary, version):
    with gmsh_model() as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 1, 2, 3)
        gmsh.model.occ.synchronize()
        gmsh.model.addPhysicalGroup(2, [1], name="côté")
        gmsh.model.mesh.generate(3)
        gmsh.model.mesh.setOrder(2)
        for name, value in {"SaveAll": 1, "Binary": binary, "MshFileVersion": version}.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.write(str(tmp_path / "box.msh"))
    mesh, notes = read_mesh(tmp_path / "box.msh")
    assert (mesh.dim, mesh.measures.sum()) == (3, pytest.approx(6))
    assert notes == (f"took {len(mesh.cells)} higher-order cells as linear",)


def test_xdmf_from_dolfinx_with_tags(tmp_path):
    from mpi4py import MPI  # noqa: I001  (must be loaded before dolfinx)
    from dolfinx import io, mesh

    square = mesh.create_unit_square(MPI.COMM_SELF, 3, 2, mesh.CellType.quadrilateral)
    first = np.zeros(1, dtype=np.int32)
    with io.XDMFFile(MPI.COMM_SELF, tmp_path / "square.xdmf", "w") as file:
        file.write_mesh(square)
        file.write_meshtags(mesh.meshtags(square, 2, first, first), square.geometry)
    assert read_mesh(tmp_path / "square.xdmf")[0].measures == pytest.approx([1 / 12] * 12)


@pytest.mark.parametrize(
    ("name", "cells"),
    {
        **{
            "annulus.msh": (98, 3),
            "box.msh": (1105, 4),
            "mixedtriquad.msh": (88, 3),
            "multibody.stl": (32, 3),
        },
        **{"mountain.obj": (50562, 3), "plate_holes.STL": (1252, 3), "quadraticsphere.msh": (640, 4)},
        **{"spot.obj": (1654, 3), "spot_quads.obj": (372, 3), "torus.obj": (4608, 3)},
    }.items(),
)
def test_public_meshes(data, name, cells):
    assert read_mesh(data / "meshes" / name)[0].cells.shape == cells
