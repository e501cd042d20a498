"""Whole searches on meshes: reference ceilings, invariance, tables of distances and early stops."""

from itertools import count

import numpy as np
import pytest
from domain_helpers import read_mesh
from made_meshes import assert_on_mesh, fork, grid, shuffled, skin, tree
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from steinerx._base.types import never
from steinerx._model.demand import Demand
from steinerx._model.mesh import Mesh
from steinerx._model.price import PowerLaw
from steinerx._search.search import find_network
from steinerx._search.surface import MeshGeometry


def steiner_tree(mesh, sites, stop=never):
    demand = Demand(PowerLaw(0.0), np.r_[np.ones(len(sites) - 1), 1 - len(sites)])
    layout = find_network(MeshGeometry(mesh), sites, demand, stop=stop)
    assert_on_mesh(layout, mesh)
    return layout.cost(PowerLaw(0.0))


def hills(count):
    return grid(count, count, to=lambda x, y: (x, y, 0.1 * np.sin(9 * x) * np.cos(7 * y)))


@pytest.mark.parametrize(
    ("name", "terminals", "ceiling"),
    [
        ("spot.obj", "spot-5.csv", 3.053194),
        ("plate_holes.STL", "plate-4.csv", 427.506534),
        ("mountain.obj", "mountain-6.csv", 70.071190),
    ],
)
def test_real_meshes_beat_their_ceilings_however_they_are_numbered_and_placed(data, name, terminals, ceiling):
    mesh = read_mesh(data / "meshes" / name)[0]
    sites = np.loadtxt(data / "meshes" / terminals, delimiter=",", skiprows=1)
    vertices = KDTree(mesh.points).query(sites)[1]
    costs = []
    for seed, size in enumerate(np.ptp(mesh.points, axis=0).max() * np.array([1, 0.7])):
        turn = Rotation.from_rotvec(seed * np.array([1, 2, 3])).as_matrix()
        points = (mesh.points - mesh.points.mean(axis=0)) @ turn / size + seed / 3
        costs.append(size * steiner_tree(shuffled(Mesh(points, mesh.cells), seed), points[vertices]))
    assert 0.99 * ceiling < costs[0] <= ceiling
    assert costs[1] == pytest.approx(costs[0], rel=1e-7)


@pytest.mark.parametrize("cells", [2, 20, 150])
def test_distances_on_a_folded_sheet_are_near_the_flat_ones(cells):
    mesh = grid(cells, cells, to=lambda x, y: (np.minimum(x, 0.5), y, np.maximum(x - 0.5, 0)))
    sites = np.array([(0, 0, 0), (0, 1, 0), (0.5, 0.5, 0.5)])
    places, matrix = MeshGeometry(mesh).candidates(sites, np.array([(0.2, 0.3, 1e-3)]), 200, never)
    assert places[:4] == pytest.approx(np.vstack([sites, (0.2, 0.3, 0)]), abs=1e-9)
    assert len(places) == 204
    flat = np.column_stack([places[:, 0] + places[:, 2], places[:, 1]])
    apart = ~np.eye(len(flat), dtype=bool)
    excess = matrix[apart] / cdist(flat, flat)[apart] - 1
    assert excess.min() > -1e-9
    assert excess.mean() < 0.01
    assert np.array_equal(matrix, matrix.T)


def test_distances_do_not_pass_through_a_thin_plate():
    plate = skin(grid(8, 8, 1, to=lambda x, y, z: (x, y, z / 1000)))
    sites = np.array([(0.5, 0.5, 0), (0.5, 0.5, 0.001)])
    assert MeshGeometry(plate).candidates(sites, sites[:0], 200, never)[1][0, 1] == pytest.approx(1, rel=0.02)


def test_a_repeated_hint_is_at_no_distance_from_itself():
    sites = np.array([(0, 0), (1, 0.5)])
    matrix = MeshGeometry(grid(4, 4)).candidates(sites, sites[[1, 1]], 0, never)[1]
    assert matrix[1:, 1:] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("polls", [0, 3, 10, 30, 100])
@pytest.mark.parametrize("volume", [False, True])
def test_a_stopped_polish_is_valid(polls, volume):
    mesh = grid(4, 4, 4, keep=lambda x, y, z: np.minimum(x, y) < 0.5) if volume else hills(12)
    skeleton = fork(mesh.points[[20, -3, 70]], mesh.centres[0])
    clock = count()
    layout = MeshGeometry(mesh).polish(skeleton, PowerLaw(0.0), lambda: next(clock) >= polls)
    assert_on_mesh(layout, mesh)
    assert np.array_equal(layout.skeleton.nodes[:3], skeleton.nodes[:3])


def test_a_search_that_is_stopped_at_once_still_connects_the_terminals():
    mesh = hills(20)
    sites = mesh.points[::40]
    assert steiner_tree(mesh, sites) <= steiner_tree(mesh, sites, lambda: True) < 5


def test_a_single_triangle():
    mesh = Mesh(np.array([(0, 0), (1, 0), (0.5, 0.75**0.5)]), np.array([[0, 1, 2]]))
    assert steiner_tree(mesh, mesh.points) == pytest.approx(3**0.5, abs=1e-8)
    assert MeshGeometry(mesh).polish(tree(mesh.points[:2]), PowerLaw(1.0), never).curves[0].tolist() == [
        [0, 0],
        [1, 0],
    ]


@pytest.mark.slow
def test_two_hundred_terminals_on_a_folded_sheet_cost_about_as_much_as_in_the_plane():
    flat = grid(60, 60)
    x, y = flat.points.T
    folded = Mesh(np.column_stack([np.minimum(x, 0.5), y, np.maximum(x - 0.5, 0)]), flat.cells)
    chosen = np.random.default_rng(0).choice(len(x), 200, replace=False)
    costs = [steiner_tree(mesh, mesh.points[chosen]) for mesh in (flat, folded)]
    assert costs[1] == pytest.approx(costs[0], rel=0.005)
