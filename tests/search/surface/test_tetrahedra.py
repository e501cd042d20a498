"""Networks in volumes, against closed forms."""

import numpy as np
import pytest
from made_meshes import assert_on_mesh, fork, grid, shuffled, skin, tree, welded
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from steinerx._base.types import never
from steinerx._model.demand import Demand
from steinerx._model.mesh import Mesh
from steinerx._model.price import PowerLaw
from steinerx._search.search import find_network
from steinerx._search.surface import MeshGeometry

TURN = Rotation.from_rotvec([0.3, -0.5, 0.9]).as_matrix()


def cost(mesh, skeleton):
    """The polished length, after a turn that leaves no face exactly flat."""
    mesh = shuffled(Mesh(mesh.points @ TURN, mesh.cells), 0)
    skeleton.nodes[:] = skeleton.nodes @ TURN
    layout = MeshGeometry(mesh).polish(skeleton, PowerLaw(0.0), never)
    assert_on_mesh(layout, mesh)
    return layout.cost(PowerLaw(0.0))


def ell(count):
    return grid(count, count, count, keep=lambda x, y, z: np.minimum(x, y) < 0.5)


@pytest.mark.parametrize("count", [1, 5])
def test_a_box_gives_the_euclidean_optimum(count):
    mesh = grid(count, count, count)
    sites = np.array([(0, 0, 0), (1, 1, 0), (1, 0, 1), (0, 1, 1)], dtype=float)
    layout = find_network(MeshGeometry(mesh), sites, Demand(PowerLaw(0.0), np.array([1.0, 1, 1, -3])))
    assert_on_mesh(layout, mesh)
    assert layout.cost(PowerLaw(0)) == pytest.approx(1 + 6**0.5, abs=1e-8)


def test_a_tree_lies_in_a_face_of_a_box():
    skeleton = fork([(0, 0, 0), (0, 1, 0), (1, 0.5, 0)], (0.7, 0.2, 0.9))
    assert cost(grid(4, 4, 4), skeleton) == pytest.approx(1 + 3**0.5 / 2, abs=1e-8)


@pytest.mark.parametrize("count", [4, 8])
def test_a_path_bends_on_the_inner_edge(count):
    around = np.hypot(0.5, 0.25) + 0.5
    assert cost(ell(count), tree([(1, 0.25, 0), (0.5, 1, 1)])) == pytest.approx(np.hypot(around, 1), abs=1e-9)


@pytest.mark.parametrize("start", [(0.1, 0.1, 0.1), (0.9, 0.2, 0.9), (0.5, 0.5, 0)])
def test_a_branch_point_slides_along_the_inner_edge(start):
    sites = np.array([(1, 0.5, 0), (0.5, 1, 0.25), (0, 0, 0.75)])
    across = np.linalg.norm(sites[:, :2] - 0.5, axis=1)
    best = minimize_scalar(lambda z: np.hypot(across, z - sites[:, 2]).sum(), bracket=(0, 1)).fun
    assert cost(ell(4), fork(sites, start)) == pytest.approx(best, abs=1e-7)


def test_a_path_passes_a_pinch_vertex():
    mesh = welded(grid(2, 2, 2), grid(2, 2, 2, to=lambda x, y, z: (-x, -y, -z)))
    assert cost(mesh, tree([(1, 1, 1), (-1, -1, 0)])) == pytest.approx(3**0.5 + 2**0.5, abs=1e-9)


def test_round_a_convex_cavity_a_path_is_the_geodesic_of_its_wall():
    def ball(*coordinates):
        points = np.array(coordinates) - 0.5
        return points * abs(points).max(axis=0) / np.linalg.norm(points, axis=0)

    shell = grid(8, 8, 8, keep=lambda *p: abs(np.array(p) - 0.5).max(axis=0) > 0.25, to=ball)
    walls = skin(shell)
    wall = welded(Mesh(walls.points, walls.cells[np.linalg.norm(walls.centres, axis=1) < 0.3]))
    ends = wall.points[[3, 70]]
    geodesic = MeshGeometry(wall).polish(tree(ends), PowerLaw(0.0), never).cost(PowerLaw(0))
    assert 0.99 * geodesic < cost(shell, tree(ends)) < geodesic + 1e-8


def test_distances_in_a_volume_go_round_the_corner():
    sites = np.array([(1, 0.5, 0), (0.5, 1, 1), (0, 0, 0.5)])
    places, matrix = MeshGeometry(ell(4)).candidates(sites, sites[:0], 300, never)
    assert matrix[0, 1] == pytest.approx(2**0.5, rel=0.01)
    straight = cdist(places, places)
    assert (matrix >= straight - 1e-12).all()
    assert np.mean(matrix[2, 3:] / straight[2, 3:]) < 1.01
