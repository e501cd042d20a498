"""Seeded ground against a fine graph, and what the search promises on any ground."""

import numpy as np
import pytest
from scipy.spatial import Delaunay
from weighted_checks import check, fine_distances, raster, solve_on_lattice, solve_on_mesh, to_last

from steinerx._base.errors import InputError
from steinerx._model.demand import Demand, Paths
from steinerx._model.mesh import Mesh
from steinerx._model.price import PowerLaw
from steinerx._search.search import find_network
from steinerx._search.skeletons import from_walks
from steinerx._search.surface import MeshGeometry
from steinerx._search.weighted import LatticeGeometry, table
from steinerx._search.weighted.stencil import StencilGraph


def random_mesh(seed, count=30, dim=2):
    random = np.random.default_rng(seed)
    points = random.random((count, dim))
    mesh = Mesh(points, Delaunay(points).simplices.astype(np.int64))
    return mesh, random.choice([1.0, 1.5, 4.0], len(mesh.cells))


def patchy(seed, size=110, patch=10):
    random = np.random.default_rng(seed)
    patches = random.choice([1.0, 2.0, 5.0, np.inf], (size // patch,) * 2, p=[0.35, 0.3, 0.25, 0.1])
    patches[::5, :] = np.minimum(patches[::5, :], 5.0)
    patches[:, 0] = 2.0
    return patches, np.kron(patches, np.ones((patch, patch)))


PIXELS = [(10, 0), (100, 10), (30, 100), (90, 110), (60, 50)]


@pytest.mark.parametrize("seed", range(5))
def test_three_terminals_cost_no_more_than_in_a_fine_graph(seed):
    mesh, costs = random_mesh(seed)
    distances = fine_distances(mesh, costs, 16)
    assert solve_on_mesh(mesh, costs, [0, 1])[1] <= distances(0)[1] * (1 + 1e-9)
    star = sum(map(distances, range(3))).min()
    assert 0.95 * star < solve_on_mesh(mesh, costs, [0, 1, 2])[1] <= star * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(2))
def test_tetrahedra_are_about_as_cheap_as_a_fine_graph(seed):
    mesh, costs = random_mesh(seed, 25, 3)
    star = sum(map(fine_distances(mesh, costs, 4), range(3))).min()
    assert 0.8 * star < solve_on_mesh(mesh, costs, [0, 1, 2])[1] <= star * 1.001


@pytest.mark.parametrize("seed", range(3))
def test_fine_pixels_and_large_triangles_give_the_same_network(seed):
    patches, pixels = patchy(seed)
    demand = to_last(5, 0.3 * seed)
    coarse = solve_on_lattice(raster(patches, 10 * np.eye(2)), np.array(PIXELS) / 10, demand)[1]
    assert solve_on_lattice(raster(pixels), PIXELS, demand)[1] == pytest.approx(coarse, rel=1e-3)


@pytest.mark.parametrize("seed", range(2))
def test_a_sample_of_the_nodes_has_places_enough(seed, monkeypatch):
    lattice = raster(patchy(seed)[1])
    from_all = solve_on_lattice(lattice, PIXELS)[1]
    monkeypatch.setattr(table, "_MOST_ELIGIBLE", 2000)
    assert solve_on_lattice(lattice, PIXELS)[1] == pytest.approx(from_all, rel=1e-3)


def test_a_large_mesh_gives_the_same_network_as_its_lattice():
    lattice = raster(patchy(1, 220, 20)[1])
    allowed = np.flatnonzero(np.isfinite(lattice.costs))
    mesh, positions = lattice.mesh_of(allowed)
    vertices = [(positions == pixel).all(axis=1).argmax() for pixel in 2 * np.array(PIXELS)]
    cost = solve_on_mesh(mesh, lattice.costs.ravel()[allowed], vertices, positions=positions)[1]
    assert cost == pytest.approx(solve_on_lattice(lattice, positions[vertices])[1], rel=1e-3)


def test_rotation_and_scale_only_scale_the_cost():
    mesh, costs = random_mesh(7)
    turned = Mesh(mesh.points @ np.array([(0.6, 0.8), (-0.8, 0.6)]) * 300, mesh.cells)
    cost = solve_on_mesh(mesh, costs, [0, 1, 2, 3])[1]
    assert solve_on_mesh(turned, 1e-3 * costs, [0, 1, 2, 3])[1] == pytest.approx(0.3 * cost, rel=1e-6)


@pytest.mark.parametrize("alpha", [0.4, 1.0])
@pytest.mark.parametrize("paired", [False, True])
def test_pairs_and_several_sinks_cost_no_more_than_separate_links(alpha, paired):
    mesh, costs = random_mesh(3)
    pairs = Paths(np.arange(3), np.arange(3, 6), np.array([1.0, 2.0, 0.5]))
    demand = Demand(PowerLaw(alpha), np.r_[pairs.mass, -pairs.mass], pairs if paired else None)
    distances = fine_distances(mesh, costs, 16)
    separate = sum(mass**alpha * distances(k)[k + 3] for k, mass in enumerate(pairs.mass))
    assert solve_on_mesh(mesh, costs, np.arange(6), demand)[1] <= separate * (1 + 1e-9)


@pytest.mark.parametrize("polls", [0, 3, 30, 500, 700])
def test_the_layout_is_valid_however_early_the_search_stops(polls):
    for solve in (
        lambda stop: solve_on_lattice(raster(patchy(0)[1]), PIXELS, stop=stop),
        lambda stop: solve_on_mesh(*random_mesh(0), np.arange(5), stop=stop),
    ):
        answers = iter([False] * polls)
        assert solve(lambda answers=answers: next(answers, True))[1] > 0


def test_the_search_repeats_itself_and_a_second_one_is_no_worse():
    lattice, demand = raster(patchy(2)[1]), to_last(5)
    geometry, sites = LatticeGeometry(lattice), np.array(PIXELS) * lattice.step
    first = find_network(geometry, sites, demand)
    assert solve_on_lattice(lattice, PIXELS)[1] == first.cost(demand.price)
    hints = np.random.default_rng(0).uniform(-0.2, 1.2, (40, 2))
    second = find_network(geometry, sites, demand, start=first, hints=hints, effort=1)
    mesh, positions = lattice.mesh_of(np.arange(lattice.costs.size))
    check(second, sites, mesh, lattice.costs.ravel(), positions)
    assert second.cost(demand.price) <= first.cost(demand.price) * (1 + 1e-12)


def test_terminals_in_one_pixel_of_a_large_raster_branch_there():
    pixels = np.array([(50.1, 50.1), (50.9, 50.1), (50.5, 50.1 + 0.4 * np.sqrt(3))])
    assert solve_on_lattice(raster(np.ones((110, 110))), pixels)[1] == pytest.approx(
        0.8 * np.sqrt(3), rel=1e-7
    )


@pytest.mark.parametrize("size", [10, 110])
@pytest.mark.parametrize("count", [2, 3])
def test_a_terminal_that_is_cut_off_or_on_forbidden_ground_is_refused(size, count):
    costs = np.ones((size, size))
    costs[5] = np.inf
    with pytest.raises(InputError, match="cuts a terminal off"):
        solve_on_lattice(raster(costs), [(1, 1), (8, 8), (8, 1)][:count])
    with pytest.raises(InputError, match="terminal 2 is on forbidden ground"):
        solve_on_lattice(raster(costs), [(1, 1), (8, 5.5), (8, 1)][:count])


def test_a_stopped_search_on_a_large_raster_goes_by_waypoints_and_past_islands(monkeypatch):
    monkeypatch.setattr("steinerx._search.weighted.routing.LARGE", 0)
    costs = np.ones((110, 110))
    costs[40:70, 40:70] = np.inf
    costs[45:65, 45:65] = 1.0
    assert solve_on_lattice(raster(costs), [(5.5, 55), (104.2, 55)], stop=lambda: True)[1] < 1.5 * 98.7
    assert solve_on_lattice(raster(costs), [(5.5, 55), (104.2, 55), (55, 3)], stop=lambda: True)[1] < 300


@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize("tiles", [1, 2, 3])
def test_a_stop_within_a_sweep_on_a_large_raster_ends_it_and_leaves_a_network(monkeypatch, count, tiles):
    monkeypatch.setattr("steinerx._search.weighted.routing.LARGE", 0)
    lattice, weighed, weigh = raster(np.ones((640, 640))), [], StencilGraph.weigh
    monkeypatch.setattr(StencilGraph, "weigh", lambda *node: (weighed.append(node), weigh(*node)))
    ends = np.array([(200, 200), (440, 440), (200, 440), (440, 200)][:count])
    paths = Paths(np.arange(count - 1), np.full(count - 1, count - 1), np.ones(count - 1))
    walks = [[0, 1]] if count == 2 else [[end, 4, 3] for end in range(3)]
    nodes = ends if count == 2 else np.vstack([ends, (320, 320)])
    skeleton = from_walks(nodes * lattice.step, count, paths, walks)

    layout = LatticeGeometry(lattice).polish(skeleton, PowerLaw(0), lambda: len(weighed) >= tiles)
    assert layout.lengths.sum() == pytest.approx(count / 2 * 240 * 2**0.5, rel=0.02)
    assert len(weighed) < 121 / 4, "only the tiles along the links; whole sweeps weigh most of the 121"


def test_a_link_on_a_bumpy_terrain_is_an_exact_geodesic():
    lattice = raster(np.ones((110, 110)), [(1, 0, 0), (0, 1, 0)])
    lattice.positions[..., 2] = np.random.default_rng(0).normal(0, 0.05, (111, 111))
    mesh, positions = lattice.mesh_of(np.arange(lattice.costs.size))
    terrain, ends = (
        MeshGeometry(Mesh(positions / 110, mesh.cells)),
        lattice.positions[[7, 50], [4, 103]] / 110,
    )
    exact = 110 * find_network(terrain, ends, to_last(2)).lengths.sum()
    assert solve_on_lattice(lattice, [(4, 7), (103, 50)])[1] == pytest.approx(exact, rel=1e-9)
