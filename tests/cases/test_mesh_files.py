"""Mesh files and objects as VTK, gmsh and their users make them."""

from pathlib import Path

import meshio
import numpy as np
import pytest
import pyvista
from domain_helpers import (
    CUBE_POINTS,
    CUBE_QUADS,
    CUBE_TRIANGLES,
    boundary_measure,
    mesh_from_object,
    read_mesh,
    refusal,
    sheet,
)

import steinerx as sx
from steinerx._base.errors import doubts
from steinerx._domains.mesher import gmsh_model
from steinerx._read.meshes.files import read_soup
from steinerx._read.meshes.objects import soup_from_object

FILES = Path(__file__).parent / "mesh_files"
slow = pytest.mark.slow


def measure(read):
    return read[0].measures.sum()


def assert_values_are_x_of_centres(reading, count):
    checked = 0
    for (_, cells), values in zip(reading.soup.blocks, reading.values, strict=True):
        assert values == pytest.approx(reading.soup.points[cells, 0].mean(axis=1))
        checked += len(values)
    assert checked == count


@pytest.mark.parametrize(
    ("name", "area"),
    [
        ("strcell.vtu", 1),
        ("lz4.vtu", 1),
        ("pixel.vtu", 4),
        ("v40.msh", 1),
        ("param41.msh", 210),
        ("hidden.vtk", 82),
        ("hidden.vtu", 82),
    ],
)
def test_ordinary_files_are_read(name, area):
    assert measure(read_mesh(FILES / name)) == pytest.approx(area)


@slow
@pytest.mark.parametrize(
    ("name", "y", "cost"), [("param41.msh", 0, 12), ("hidden.vtk", 8, 18.1245), ("hidden.vtu", 8, 18.1245)]
)
def test_the_network_goes_around_what_the_file_leaves_out(name, y, cost):
    result = sx.solve([(0, y), (10, y)], on=FILES / name, gap=0.02)
    assert result.cost == pytest.approx(cost, rel=1e-5)


def grid():
    """Four by three unit squares."""
    return pyvista.ImageData(dimensions=(5, 4, 1))


CASTS = {
    ".vti": lambda image: image,
    ".vtr": lambda image: image.cast_to_rectilinear_grid(),
    ".vts": lambda image: image.cast_to_structured_grid(),
    ".vtu": lambda image: image.cast_to_unstructured_grid(),
    ".vtp": lambda image: pyvista.PolyData.from_regular_faces(
        image.points, image.cast_to_unstructured_grid().cells.reshape(-1, 5)[:, [1, 2, 4, 3]]
    ),
}


def with_ghosts(suffix):
    """Two corner cells are marked, and so is a point that four others share."""
    dataset = CASTS[suffix](grid())
    dataset.cell_data["x"] = np.arange(12) % 4 + 0.5
    dataset.cell_data["vtkGhostType"] = np.array([0, 0, 0, 32, *[0] * 6, 16, 1], dtype=np.uint8)
    dataset.point_data["vtkGhostType"] = np.array([*[0] * 6, 2, 1, *[0] * 12], dtype=np.uint8)
    return dataset


@pytest.mark.parametrize("suffix", CASTS)
def test_hidden_cells_and_points_of_pyvista_meshes_are_left_out(suffix):
    mesh, notes = mesh_from_object(with_ghosts(suffix))
    assert (mesh.measures.sum(), notes[0][:22]) == (6, "left out 6 of 12 cells")
    assert_values_are_x_of_centres(soup_from_object(with_ghosts(suffix), "x"), 6)


@pytest.mark.parametrize("suffix", CASTS)
@pytest.mark.parametrize(
    "form", ["xml", pytest.param("text", marks=slow), pytest.param("binary", marks=slow)]
)
def test_every_kind_of_vtk_file_keeps_its_ghosts_and_fields(tmp_path, suffix, form):
    path = tmp_path / f"grid{suffix if form == 'xml' else '.vtk'}"
    with_ghosts(suffix).save(path, binary=form != "text")
    assert_values_are_x_of_centres(read_soup(path, "x"), 6)


def test_hidden_cells_of_a_meshio_mesh_are_left_out():
    ghosts = {"vtkGhostType": [np.array([32, 0, 0, 0, 0, 0], dtype=np.uint8)]}
    assert measure(mesh_from_object(meshio.Mesh(CUBE_POINTS, [("quad", CUBE_QUADS)], cell_data=ghosts))) == 5


def test_a_mesh_that_is_all_hidden_is_refused():
    image = grid()
    image.cell_data["vtkGhostType"] = np.full(12, 32, dtype=np.uint8)
    assert "hidden" in refusal(mesh_from_object, image)


@slow
@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZ4", "LZMA"])
@pytest.mark.parametrize("encoded", [False, True])
def test_appended_data_in_several_pieces(tmp_path, compressor, encoded):
    from vtkmodules.vtkFiltersSources import vtkSphereSource
    from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

    sphere, writer = vtkSphereSource(), vtkXMLPolyDataWriter()
    sphere.Update()
    area = pyvista.wrap(sphere.GetOutput()).area
    writer.SetInputConnection(sphere.GetOutputPort())
    writer.SetFileName(str(tmp_path / "sphere.vtp"))
    writer.SetNumberOfPieces(3)
    writer.SetEncodeAppendedData(encoded)
    getattr(writer, f"SetCompressorTypeTo{compressor}")()
    writer.Write()
    assert measure(read_mesh(tmp_path / "sphere.vtp")) == pytest.approx(area)


def test_cells_at_nan_heights_are_left_out(tmp_path):
    terrain = grid().cast_to_structured_grid()
    terrain.points[6, 2] = np.nan
    terrain.save(tmp_path / "terrain.vtk", binary=False)
    image = grid()
    image["height"] = terrain.points[:, 2]
    pair = (terrain.points, terrain.cast_to_unstructured_grid().cells.reshape(-1, 5)[:, 1:])
    objects = [mesh_from_object(on) for on in (terrain, image.warp_by_scalar(), pair)]
    for mesh, notes in [read_mesh(tmp_path / "terrain.vtk"), *objects]:
        assert mesh.measures.sum() == 8
        assert notes[0] == "left out 4 of 12 cells, those at points whose height is NaN"


def test_points_keep_their_digits(tmp_path):
    text = "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 3 float\n"
    (tmp_path / "a.vtk").write_text(text + "5000000.01 0 0 5000001 0 0 5000001 1 0\nPOLYGONS 1 4\n3 0 1 2")
    assert read_soup(tmp_path / "a.vtk").soup.points[0, 0] == 5000000.01
    sphere = pyvista.Sphere()
    assert np.array_equal(soup_from_object(sphere).soup.points, sphere.points)


@pytest.mark.parametrize("code", [10, 12, 13, 14, 15, 16, 24, 25, 26, 27, 29, 42, 71, 72, 73, 78, 79, 80])
def test_every_kind_of_solid_fills_its_box_without_cracks(code):
    from vtkmodules.vtkFiltersSources import vtkCellTypeSource

    source = vtkCellTypeSource()
    source.SetCellType(code)
    source.SetBlocksDimensions(2, 1, 1)
    source.Update()
    mesh, _ = mesh_from_object(pyvista.wrap(source.GetOutput()))
    assert mesh.measures.sum() == pytest.approx(2)
    assert boundary_measure(mesh) == pytest.approx(10)


def polyhedron(faces):
    stream = [len(faces), *(number for face in faces for number in (len(face), *face))]
    return [len(stream), *stream]


def test_a_polyhedron_joins_a_hexahedron(tmp_path):
    points = np.vstack([CUBE_POINTS, CUBE_POINTS + np.array([1, 0, 0])])
    cells = [8, *range(8), *polyhedron(CUBE_QUADS + 8)]
    pyvista.UnstructuredGrid(cells, [12, 42], points).save(tmp_path / "two.vtu")
    mesh, _ = read_mesh(tmp_path / "two.vtu")
    assert (mesh.measures.sum(), boundary_measure(mesh)) == pytest.approx((2, 10))


def test_a_polyhedron_is_not_given_room_that_it_lacks():
    outline = [(0, 0), (9, 0), (9, 1), (1, 1), (1, 9), (0, 9)]
    points = np.array([(x, y, z) for z in (0.0, 1.0) for x, y in outline])
    faces = [range(6), range(6, 12), *([k, (k + 1) % 6, (k + 1) % 6 + 6, k + 6] for k in range(6))]
    assert "convex" in refusal(mesh_from_object, pyvista.UnstructuredGrid(polyhedron(faces), [42], points))


def test_rows_that_begin_with_their_length_are_faces():
    sphere, cube = pyvista.Sphere(theta_resolution=8, phi_resolution=8), pyvista.Cube()
    for surface, width in [(sphere, 4), (cube, 5)]:
        mesh, notes = mesh_from_object((surface.points, surface.faces.reshape(-1, width)))
        assert (mesh.dim, mesh.measures.sum()) == (2, pytest.approx(surface.area))
        assert "count of corners" in notes[0]
    assert mesh_from_object((CUBE_POINTS[:3], [[3, 0, 1, 2]]))[0].dim == 2
    assert "cells[:, 1:]" in refusal(mesh_from_object, (CUBE_POINTS, [[3, 0, 1, 2], [3, 0, 1, 5]]))
    assert "cells[:, 1:]" in refusal(mesh_from_object, (CUBE_POINTS[[0, 1, 3, 4]], [[3, 0, 1, 2]]))
    assert mesh_from_object((CUBE_POINTS[[0, 1, 3, 4]], [[0, 1, 2, 3]]))[0].dim == 3


def write_box(path, version, binary=0, partitions=0):
    """A box of volume 6 whose tags have gaps."""
    with gmsh_model() as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 1, 2, 3)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(3)
        tags = gmsh.model.mesh.getNodes()[0]
        gmsh.model.mesh.renumberNodes(tags, 7 * tags[::-1] + 1000)
        if partitions:
            gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", 1)
            gmsh.model.mesh.partition(partitions)
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.option.setNumber("Mesh.Binary", binary)
        gmsh.write(str(path))


@pytest.mark.parametrize(("version", "binary", "partitions"), [(1, 0, 0), (2.2, 1, 3), (4.1, 1, 3)])
def test_msh_files_old_and_partitioned(tmp_path, version, binary, partitions):
    write_box(tmp_path / "box.msh", version, binary, partitions)
    mesh, notes = read_mesh(tmp_path / "box.msh")
    assert (mesh.measures.sum(), boundary_measure(mesh)) == pytest.approx((6, 22))
    assert not doubts(notes)


def test_one_file_of_a_partitioned_mesh_is_refused(tmp_path):
    with gmsh_model() as gmsh:
        gmsh.option.setNumber("Mesh.PartitionSplitMeshFiles", 1)
        gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.partition(2)
        gmsh.write(str(tmp_path / "square.msh"))
    assert "1 of its 2 partitions" in refusal(read_mesh, tmp_path / "square_1.msh")


def test_gmsh_runs_no_script_and_leaves_the_callers_model(tmp_path):
    script = f'Printf("ran") > "{tmp_path}/ran";\n'.encode()
    whole, path = (FILES / "v40.msh").read_bytes(), tmp_path / "a.msh"
    (tmp_path / "a.msh.opt").write_bytes(script)
    path.write_bytes(b"$Comments\n" + script + b"$EndComments\n" + whole)
    with gmsh_model() as gmsh:
        gmsh.model.geo.addPoint(1, 2, 3)
        gmsh.model.geo.synchronize()
        models = gmsh.model.list()
        assert measure(read_mesh(path)) == pytest.approx(1)
        assert (gmsh.model.list(), gmsh.model.getEntities()) == (models, [(0, 1)])
    path.write_bytes(script + whole)
    assert "does not begin" in refusal(read_mesh, path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("name", ["lz4.vtu", "hidden.vtk", "v40.msh"])
def test_only_a_file_that_is_cut_short_is_called_so(tmp_path, name, capfd):
    whole, path = (FILES / name).read_bytes(), tmp_path / name
    path.write_bytes(whole[:-40])
    assert "is cut short" in refusal(read_mesh, path)
    fault = {
        "lz4.vtu": (b'NumberOfPoints="36"', b'NumberOfPoints="3600"'),
        "hidden.vtk": (b"121 double", b"121 trouble"),
        "v40.msh": (b"$Nodes\n", b"$Nodes\nx"),
    }[name]
    path.write_bytes(whole.replace(*fault))
    message = refusal(read_mesh, path)
    assert name in message and "cut short" not in message and "copy." not in message
    assert capfd.readouterr() == ("", "")


def test_a_legacy_file_that_ends_in_a_heading_is_cut_short(tmp_path):
    whole = (FILES / "hidden.vtk").read_bytes()
    (tmp_path / "a.vtk").write_bytes(whole[: whole.index(b"_DATA")])
    assert "is cut short" in refusal(read_mesh, tmp_path / "a.vtk")


def mixed_mesh():
    """Quadrilaterals and triangles, with the x of their centres as a field."""
    points, quads = sheet(2)
    cells = [("quad", quads[:3]), ("triangle", quads[3][[[0, 1, 2], [0, 2, 3]]])]
    centres = [points[block, 0].mean(axis=1) for _, block in cells]
    return meshio.Mesh(points, cells, cell_data={"price": centres}, point_data={"height": points[:, 2]})


def test_cell_fields_of_an_msh_file_go_by_the_tags_of_cells(tmp_path):
    path = tmp_path / "a.msh"
    path.write_text(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
        "$Nodes\n5\n50 0 0 0\n4 3 0 0\n9 3 3 0\n2 0 3 0\n7 6 0 0\n$EndNodes\n"
        "$Elements\n3\n30 3 2 1 1 50 4 9 2\n8 2 2 1 1 4 7 9\n5 1 2 1 1 4 7\n$EndElements\n"
        '$ElementData\n1\n"price"\n1\n0\n3\n0\n1\n2\n8 4\n30 1.5\n$EndElementData\n'
        '$NodeData\n1\n"height"\n1\n0\n3\n0\n1\n1\n4 1\n$EndNodeData\n'
    )
    assert_values_are_x_of_centres(read_soup(path, "price"), 2)
    assert "point field" in refusal(read_soup, path, "height")


@pytest.mark.parametrize("suffix", [".xdmf", ".vtu"])
def test_cell_fields_of_files(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    mixed_mesh().write(path)
    assert_values_are_x_of_centres(read_soup(path, "price"), 5)
    assert "point field" in refusal(read_soup, path, "height")


def test_properties_of_ply_faces(tmp_path):
    path = tmp_path / "a.ply"
    path.write_text(
        "ply\nformat ascii 1.0\nelement vertex 5\nproperty float x\nproperty float y\nproperty float z\n"
        "element face 2\nproperty list uchar int vertex_indices\nproperty float Price\nend_header\n"
        "0 0 0\n3 0 0\n3 3 0\n0 3 0\n6 0 0\n4 0 1 2 3 1.5\n3 1 4 2 4\n"
    )
    assert_values_are_x_of_centres(read_soup(path, "Price"), 2)
    assert "'price'" in refusal(read_soup, path, "cost")


def test_cell_fields_and_arrays_of_objects():
    mesh = mixed_mesh()
    values = np.concatenate(mesh.cell_data["price"])
    dataset = pyvista.from_meshio(mesh)
    for on in (mesh, dataset):
        assert_values_are_x_of_centres(soup_from_object(on, "price"), 5)
        assert_values_are_x_of_centres(soup_from_object(on, values), 5)
        assert "its cell fields are 'price'" in refusal(soup_from_object, on, "cost")
        assert "point field" in refusal(soup_from_object, on, "height")
        assert "has 5 cells" in refusal(soup_from_object, on, values[1:])
    rows, order = [row for block in mesh.cells for row in block.data.tolist()], [0, 3, 1, 4, 2]
    assert_values_are_x_of_centres(
        soup_from_object((mesh.points, [rows[k] for k in order]), values[order]), 5
    )
    dataset.cell_data["name"] = list("abcde")
    assert "real numbers" in refusal(soup_from_object, dataset, "name")


def test_each_triangle_of_a_strip_has_its_value():
    strips = pyvista.PolyData.from_regular_faces(CUBE_POINTS, CUBE_TRIANGLES[:1])
    strips.strips = [4, 4, 5, 7, 6]
    reading = soup_from_object(strips, [1, 2])
    assert sorted(values.tolist() for values in reading.values) == [[1], [2, 2]]


def test_values_on_a_dolfinx_mesh_and_in_its_files(tmp_path):
    from mpi4py import MPI  # noqa: I001  (must be loaded before dolfinx)
    from dolfinx import io, mesh

    square = mesh.create_unit_square(MPI.COMM_SELF, 3, 2)
    cells = np.arange(12, dtype=np.int32)
    values = mesh.compute_midpoints(square, 2, cells)[:, 0].copy()
    assert_values_are_x_of_centres(soup_from_object(square, values), 12)
    tags = mesh.meshtags(square, 2, cells[3:5], np.array([7, 8], dtype=np.int32))
    tags.name = "zone"
    with io.XDMFFile(MPI.COMM_SELF, tmp_path / "square.xdmf", "w") as file:
        file.write_mesh(square)
        file.write_meshtags(tags, square.geometry)
    expected = [*[np.nan] * 3, 7, 8, *[np.nan] * 7]
    assert np.array_equal(read_soup(tmp_path / "square.xdmf", "zone").values[0], expected, equal_nan=True)


def test_faces_outside_a_volume_are_refused():
    warped = CUBE_POINTS + np.random.default_rng(0).uniform(-0.1, 0.1, (8, 3))
    points = np.vstack([warped, [(2, 0, 0), (2, 1, 0)]])
    assert mesh_from_object(meshio.Mesh(points, {"hexahedron": [range(8)], "quad": CUBE_QUADS}))[0].dim == 3
    with_plate = meshio.Mesh(points, {"hexahedron": [range(8)], "quad": [*CUBE_QUADS, (1, 8, 9, 2)]})
    assert "1 of its faces lie outside" in refusal(mesh_from_object, with_plate)
