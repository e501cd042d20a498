import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
from domain_helpers import (
    CUBE_POINTS,
    CUBE_QUADS,
    CUBE_TRIANGLES,
    EXAMPLES,
    boundary_measure,
    euler,
    landed,
    put,
    refusal,
    sheet,
)
from scipy.spatial import Delaunay

from steinerx._domains import gather
from steinerx._model.options import Landscape

CUBE = (CUBE_POINTS, CUBE_TRIANGLES)
TWO_CUBES = (np.vstack([CUBE_POINTS, CUBE_POINTS + 3]), np.vstack([CUBE_TRIANGLES, CUBE_TRIANGLES + 8]))


def measure(placement):
    mesh = placement.domain.mesh
    return mesh.measures.sum() * placement.domain.frame.scale**mesh.dim


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-4, 0), (1e6, 0), (1, (500000, 4000000, 0))])
def test_terminals_move_to_the_nearest_point(scale, offset):
    on = (CUBE_POINTS * scale + offset, CUBE_TRIANGLES)
    placement = put(np.array([[0.3, 0.4, 1.01], [1 - 3e-7, 1, 1]]) * scale + offset, on)
    assert (landed(placement)[0] - offset) / scale == pytest.approx([0.3, 0.4, 1])
    assert (placement.domain.mesh.points == placement.points[1]).all(axis=1).any()
    assert placement.largest_move == pytest.approx(0.01 * scale)
    assert 0.5 < np.ptp(placement.domain.mesh.points) < 2
    assert "'t1'" in refusal(put, np.array([[0.3, 0.4, 1.04]]) * scale + offset, on)
    assert put(np.array([[0.3, 0.4, 3]]) * scale + offset, on, snap=True).largest_move == pytest.approx(
        2 * scale
    )


def test_close_terminals_are_not_drawn_to_a_vertex():
    points = [[1e-7, 0, 0], [0, 2e-7, 0]]
    assert landed(put(points, CUBE)) == pytest.approx(np.array(points), abs=1e-15)


def test_components():
    placement = put([[3, 3, 3], [4, 4, 4]], TWO_CUBES)
    assert (measure(placement), placement.notes) == (6, ("ignored 1 component without terminals",))
    assert measure(put([[0, 0, 0], [4, 4, 4], [1, 1, 1]], TWO_CUBES)) == 12
    at_a_corner = (np.vstack([CUBE_POINTS, CUBE_POINTS + 1]), TWO_CUBES[1])
    assert measure(put([[0, 0, 0], [2, 2, 2]], at_a_corner)) == 12


def test_flat_meshes_take_the_columns_of_the_terminals():
    points, quads = sheet(2, lambda x, y: 5 + 0 * x)
    assert put([[0.3, 0.3]], (points, quads)).domain.mesh.points.shape == (9, 2)
    assert landed(put([[0.3, 0.3, 0]], (points[:, :2], quads)))[0] == pytest.approx([0.3, 0.3, 0])


def test_terminals_drop_onto_a_terrain():
    placement = put([[0.3, 0.4], [1.01, 0.5]], sheet(3, lambda x, y: 7 + 2 * x + y), snap=True)
    assert landed(placement) == pytest.approx(np.array([[0.3, 0.4, 8], [1, 0.5, 9.5]]))
    assert placement.largest_move == pytest.approx(0.01)


def test_a_drop_that_is_ambiguous_is_refused():
    assert "closed" in refusal(put, [[0.5, 0.5]], CUBE)
    points, quads = sheet(9, lambda x, y: 0.2 * np.sin(7 * x) * np.sin(5 * y))
    assert "seems to be y" in refusal(put, [[0.5, 0]], (points[:, [0, 2, 1]], quads))
    assert "several heights" in refusal(put, [[0.5, 0.5]], (CUBE_POINTS, CUBE_QUADS[:2]))
    assert "z column" in refusal(put, [[0.1, 0.1]], (CUBE_POINTS, [[0, 1, 3, 4]]))


def test_rows_of_four_are_quads_or_tetrahedra():
    assert measure(put([[0, 0, 0]], (CUBE_POINTS, CUBE_QUADS))) == 6
    points = np.vstack([CUBE_POINTS, np.random.default_rng(0).random((30, 3))])
    placement = put([[0.3, 0.4, 0.5]], (points, Delaunay(points).simplices))
    assert (measure(placement), placement.largest_move) == (pytest.approx(1), 0)


def test_meshio_and_pyvista_meshes():
    import pyvista

    cube = meshio.Mesh(CUBE_POINTS, [("line", [[0, 1]]), ("quad", CUBE_QUADS)])
    for on, expected in [
        (cube, 6),
        (pyvista.Cube(center=(0.5, 0.5, 0.5), clean=False), 6),
        (pyvista.Cube(center=(0.5, 0.5, 0.5)).triangulate().strip(), 6),
        (pyvista.ImageData(dimensions=(3, 4, 1)), 6),
        (pyvista.ImageData(dimensions=(3, 4, 2)), 6),
    ]:
        assert gather(Landscape(on)).on is on
        assert measure(put([[0, 0, 0]], on)) == pytest.approx(expected)
    assert "no faces" in refusal(put, [[0, 0, 0]], pyvista.PolyData(CUBE_POINTS))


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral", "tetrahedron", "hexahedron", "prism"])
def test_dolfinx_meshes(cell):
    from mpi4py import MPI  # noqa: I001  (must be loaded before dolfinx)
    from dolfinx import mesh

    kind = mesh.CellType[cell]
    flat = cell in ("triangle", "quadrilateral")
    on = (
        mesh.create_unit_square(MPI.COMM_SELF, 3, 2, kind)
        if flat
        else mesh.create_unit_cube(MPI.COMM_SELF, 3, 2, 2, kind)
    )
    for given in (on, gather(Landscape(on)).on):
        placement = put([[0.5] * (2 if flat else 3)], given)
        assert measure(placement) == pytest.approx(1)
        assert boundary_measure(placement.domain.mesh) == pytest.approx(4 if flat else 6)


GATHER = """
from mpi4py import MPI
from dolfinx import mesh
from steinerx._domains import gather
from steinerx._domains.repair import repair
from steinerx._model.options import Landscape

reading = gather(Landscape(mesh.create_unit_square(MPI.COMM_WORLD, 5, 4))).on
whole, _, notes = repair(reading.soup, reading.source)
assert (len(whole.points), len(whole.cells), round(whole.measures.sum(), 12)) == (30, 40, 1)
assert not any("weld" in note or "drop" in note for note in notes)
"""


def test_a_distributed_mesh_reaches_every_rank():
    command = [Path(sys.executable).with_name("mpiexec"), "-n", "2", sys.executable, "-c", GATHER]
    assert subprocess.run(command, timeout=120).returncode == 0


@pytest.mark.parametrize(
    ("name", "characteristic"),
    [
        *[("sphere.msh", 2), ("torus.msh", 0), ("pretzel.msh", -4), ("hills.msh", 1)],
        *[("punctured.msh", -2), ("punctured.geojson", -2), ("bracket.step", -2)],
    ],
)
def test_examples(name, characteristic):
    path = EXAMPLES / name
    terminals = np.genfromtxt(path.with_suffix(".csv"), delimiter=",", skip_header=1)[:, 1:]
    placement = put(terminals, path)
    assert euler(placement.domain.mesh or placement.domain.triangulate(300)) == characteristic
    assert placement.largest_move < 1e-9
    assert path.stat().st_size < 200_000


def test_the_script_makes_the_examples(tmp_path):
    subprocess.run([sys.executable, EXAMPLES / "make.py", tmp_path], check=True, capture_output=True)
    made = sorted(path.name for path in tmp_path.iterdir())
    assert len(made) == 18
    assert all((EXAMPLES / name).exists() for name in made)


@pytest.mark.parametrize(
    ("table", "name"),
    [("spot-5", "spot.obj"), ("plate-4", "plate_holes.STL"), ("mountain-6", "mountain.obj")],
)
def test_public_terminals_land_on_vertices(data, table, name):
    terminals = np.loadtxt(data / "meshes" / f"{table}.csv", delimiter=",", skiprows=1)
    placement = put(terminals, data / "meshes" / name)
    assert (placement.domain.mesh.points == placement.points[:, None]).all(axis=2).any(axis=1).all()
    assert "z column" in refusal(put, terminals[:, :2], data / "meshes" / name)
