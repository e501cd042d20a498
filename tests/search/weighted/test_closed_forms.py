"""Networks whose cost is known. The small rasters are searched as meshes, and the large ones by a stencil."""

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar
from weighted_checks import raster, solve_on_lattice, solve_on_mesh, to_last

from steinerx._model.lattice import Lattice
from steinerx._model.mesh import Mesh
from steinerx._search.flat import FlatGeometry
from steinerx._search.search import find_network

both_sizes = pytest.mark.parametrize("size", [10, 160])
FIVE = np.array([(0.113, 0.152), (0.871, 0.093), (0.934, 0.777), (0.457, 0.936), (0.061, 0.713)])


def flat_optimum(points, demand):
    return find_network(FlatGeometry(), points, demand).cost(demand.price)


@both_sizes
@pytest.mark.parametrize("dear", [1.2, 7.0])
def test_a_link_obeys_snells_law(size, dear):
    costs = np.ones((size, size))
    costs[size // 2 :] = dear
    a, b = size * np.array([(0.083, 0.121), (0.917, 0.853)])
    exact = minimize_scalar(
        lambda x: np.hypot(*(a - (x, size / 2))) + dear * np.hypot(*(b - (x, size / 2))), (0, size), tol=1e-12
    )
    assert solve_on_lattice(raster(costs), [a, b])[1] == pytest.approx(exact.fun, rel=1e-7)


@both_sizes
def test_a_link_runs_along_a_cheap_strip(size):
    costs = np.full((size, size), 3.0)
    costs[size // 2] = 1.0
    layout, cost = solve_on_lattice(raster(costs), size * np.array([(0.052, 0.313), (0.941, 0.377)]))
    assert cost == pytest.approx(size * (0.889 + (0.187 + 0.123) * np.sqrt(3**2 - 1)), rel=1e-7)
    assert layout.curves[0][:, 1].max() == size // 2 * raster(costs).step


@both_sizes
@pytest.mark.parametrize("axes", [((1, 0), (0, 1)), ((2.4, 1.8), (-0.6, 0.8))])
def test_a_uniform_raster_has_the_fermat_point(size, axes):
    pixels = size * np.array([(0.213, 0.052), (0.771, 0.293), (0.434, 0.977)])
    points = pixels @ np.array(axes)
    exact = minimize(
        lambda x: np.linalg.norm(points - x, axis=1).sum(),
        points.mean(axis=0),
        method="Nelder-Mead",
        tol=1e-11,
    )
    cost = solve_on_lattice(raster(np.full((size, size), 2.5), axes), pixels)[1]
    assert cost == pytest.approx(2.5 * exact.fun, rel=1e-7)


@both_sizes
@pytest.mark.parametrize("alpha", [0.0, 0.5])
def test_a_tilted_plane_is_flat(size, alpha):
    axes, demand = np.array([(1, 0, 0.7), (0, 1, -0.4)]), to_last(5, alpha)
    cost = solve_on_lattice(raster(np.ones((size, size)), axes), size * FIVE, demand)[1]
    assert cost == pytest.approx(flat_optimum(size * FIVE @ axes, demand), rel=1e-7)


def test_a_link_on_the_curved_earth_is_a_great_circle():
    latitude, longitude = np.meshgrid(np.linspace(1.2, 0.8, 121), np.linspace(0, 1, 201), indexing="ij")
    positions = np.dstack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )
    cost = solve_on_lattice(Lattice(positions, np.ones((120, 200, 2))), [(5, 100), (195, 80)])[1]
    # The facets are chords of about 0.004 radians, which are 1e-6 shorter than their arcs.
    assert cost == pytest.approx(np.arccos(positions[100, 5] @ positions[80, 195]), rel=3e-6)


@both_sizes
def test_a_link_passes_where_two_pixels_meet_at_a_point(size):
    costs = np.ones((size, size))
    costs[: size // 2, size // 2 :] = costs[size // 2 :, : size // 2] = np.inf
    pixels = size * np.array([(0.41, 0.03), (0.57, 0.92)])
    cost = solve_on_lattice(raster(costs), pixels)[1]
    assert cost == pytest.approx(np.linalg.norm(pixels - size / 2, axis=1).sum(), rel=1e-9)


def test_a_link_goes_round_a_slit():
    # The slit runs from (0, 0) to its tip at (2, 0). Vertices 0 and 1 are the two sides of its mouth.
    points = np.array([(0, 0), (0, 0), (2, 0), (0, 1), (0, -1), (3, 1), (3, -1)], float)
    mesh = Mesh(points, np.array([(0, 2, 3), (1, 2, 4), (2, 3, 5), (2, 4, 6), (2, 5, 6)]))
    assert solve_on_mesh(mesh, np.full(5, 2.0), [3, 4])[1] == pytest.approx(4 * np.sqrt(5), rel=1e-9)


def test_three_sheets_on_one_edge_branch_on_it():
    points = np.array([(0, 0, -1), (0, 0, 2), (1, 0, 0), (-0.6, 0.8, 0), (-0.6, -0.8, 0)], float)
    mesh = Mesh(points, np.array([(0, 1, 2), (0, 1, 3), (0, 1, 4)]))
    assert solve_on_mesh(mesh, np.array([1.0, 1.2, 1.5]), [2, 3, 4])[1] == pytest.approx(3.7, rel=1e-7)


def test_lengths_are_measured_between_the_positions():
    mesh = raster(np.ones((4, 4))).mesh_of(np.arange(32))[0]
    positions, vertices = mesh.points @ np.array([(3.0, 1.0, 0.5), (0.0, 2.0, 1.0)]), [1, 9, 20, 23]
    cost = solve_on_mesh(mesh, np.ones(32), vertices, positions=positions)[1]
    assert cost == pytest.approx(flat_optimum(positions[vertices], to_last(4)), rel=1e-7)


def test_a_link_refracts_between_tetrahedra():
    points = np.array([(-3, -3, 0), (4, -2, 0), (0, 5, 0), (-1, -0.5, 1), (1, 1, -2)], float)
    mesh = Mesh(points, np.array([(0, 1, 2, 3), (0, 1, 2, 4)]))
    exact = minimize_scalar(lambda x: np.hypot(x, 1) + 2 * np.hypot(2.5 - x, 2), (0, 2.5), tol=1e-12)
    assert solve_on_mesh(mesh, np.array([1.0, 2.0]), [3, 4])[1] == pytest.approx(exact.fun, rel=1e-7)
