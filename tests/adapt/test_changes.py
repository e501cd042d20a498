import numpy as np
import pytest
from grids import rim_length, scattered, signed_volumes

from steinerx._adapt import part
from steinerx._adapt.embed import embed_exactly, embed_freely
from steinerx._adapt.insert import insert_exactly, insert_freely
from steinerx._adapt.quality import shape_after
from steinerx._adapt.split import bisect
from steinerx._certificate.ground.subdivision import check_split
from steinerx._model.demand import Demand
from steinerx._model.grid import Grid
from steinerx._model.price import PowerLaw
from steinerx._search.flat import FlatGeometry
from steinerx._search.search import find_network


def assert_subdivides(fine, parent, coarse):
    check_split(fine.points, fine.cells, parent, coarse.points, coarse.cells)
    assert np.bincount(parent, signed_volumes(fine)) == pytest.approx(signed_volumes(coarse))


def worst_shape(mesh):
    return shape_after(mesh.points[mesh.cells], mesh.points[mesh.cells]).min()


@pytest.mark.parametrize("dim", [2, 3])
def test_repeated_bisection_stays_conforming_and_well_shaped(dim):
    mesh = first = scattered(15, dim)
    parent, random = np.arange(len(mesh.cells)), np.random.default_rng(0)
    for _ in range(5):
        marked = random.random(len(mesh.cells)) < 0.1
        mesh, step = bisect(mesh, marked)
        assert (np.bincount(step)[marked] > 1).all()
        parent = parent[step]
    assert_subdivides(mesh, parent, first)
    assert worst_shape(mesh) > worst_shape(first) / 10


@pytest.mark.parametrize("dim", [2, 3])
def test_points_in_cells_on_edges_and_at_vertices_become_vertices(dim):
    mesh = scattered(10, dim)
    crowd = mesh.centres[0] + 1e-3 * np.random.default_rng(0).standard_normal((20, dim))
    points = np.vstack([crowd, mesh.points[mesh.edges[0][:9]].mean(axis=1), mesh.points[:3]])
    fine, parent, vertex = insert_exactly(mesh, points, 1e-12)
    assert fine.points[vertex] == pytest.approx(points, abs=1e-12)
    assert vertex[-3:].tolist() == [0, 1, 2]
    assert_subdivides(fine, parent, mesh)


@pytest.mark.parametrize("seed", range(4))
def test_working_on_the_part_near_the_network_gives_the_same_cells(seed, monkeypatch):
    mesh, random = scattered(1500), np.random.default_rng(seed)
    points = np.vstack([random.random((3, 2)), mesh.points[mesh.edges[0][700 + seed]].mean(axis=0)])
    layout = find_network(FlatGeometry(), points, Demand(PowerLaw(0.3), np.array([1.0, 1, 1, -3])))
    found = []
    for large in (0, np.inf):
        monkeypatch.setattr(part, "_LARGE", large)
        with_sites, first, _ = insert_exactly(mesh, points, 1e-12)
        cut, second = embed_exactly(with_sites, layout)
        assert_subdivides(cut, first[second], mesh)
        found.append(np.sort(cut.measures))
    assert found[0] == pytest.approx(found[1], abs=1e-14)
    monkeypatch.setattr(part, "_LARGE", 0)
    assert part.Part.near(mesh, points[None, :2], 0).inside.mean() < 0.6


def test_free_insertion_keeps_the_outline_and_makes_no_sliver():
    mesh = scattered(40)
    points = np.vstack([mesh.points[10:14] + 1e-7, [(0.5, 0.0), (1.0, 1.0)]])
    moved, _, vertex = insert_freely(mesh, points, np.zeros(0, dtype=int), 1e-12)
    assert np.array_equal(moved.points[vertex], points)
    assert signed_volumes(moved).min() > 1e-5
    assert (moved.measures.sum(), rim_length(moved)) == pytest.approx((1, 4))


@pytest.mark.parametrize("free", [False, True])
def test_an_embedded_network_is_as_short_along_edges_as_it_is(free):
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import dijkstra

    mesh, sites = scattered(300), np.arange(4, 9)
    layout = find_network(
        FlatGeometry(), mesh.points[sites], Demand(PowerLaw(0.0), np.array([1.0, 1, 1, 1, -4]))
    )
    cut, parent = embed_freely(mesh, [layout], sites, lambda p: p) if free else embed_exactly(mesh, layout)
    assert signed_volumes(cut).min() > 0
    assert (cut.measures.sum(), rim_length(cut)) == pytest.approx((1, 4))
    if not free:
        assert_subdivides(cut, parent, mesh)
    edges = cut.edges[0]
    graph = coo_matrix(
        (np.linalg.norm(np.subtract(*cut.points[edges.T]), axis=1), edges.T), (len(cut.points),) * 2
    )
    node = np.linalg.norm(layout.skeleton.nodes[:, None] - cut.points, axis=2).argmin(axis=1)
    apart = dijkstra(graph, directed=False, indices=node)[:, node]
    assert apart[*layout.skeleton.links.T].sum() == pytest.approx(layout.lengths.sum(), rel=1e-4)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_grid_splits_used_cells_and_merges_unused_ones(dim):
    grid, point = Grid.uniform(np.zeros(dim), np.ones(dim), 8), np.full((1, dim), 0.07)
    for _ in range(3):
        used = np.arange(len(grid.cells)) == grid.locate(point)
        grid = grid.adapted(used, ~used)
        assert grid.measures.sum() == pytest.approx(1)
        assert np.array_equal(grid.locate(grid.centres), np.arange(len(grid.cells)))
    assert grid.sides[grid.locate(point)] == pytest.approx(1 / 64)
    assert grid.sides.max() == 0.5
