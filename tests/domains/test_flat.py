from fractions import Fraction

import numpy as np
import pytest
from domain_helpers import boundary_measure, edge_lengths, facet_counts, landed, put, refusal
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import ConvexHull

RNG = np.random.default_rng(1)
LAYOUTS = {
    "one": [[3, 4]],
    "repeated": [[3, 4], [3, 4]],
    "two": [[0, 0], [3, 1]],
    "collinear": [[0, 0], [1, 1], [5, 5]],
    "triangle": [[0, 0], [1, 0], [0.5, 0.866]],
    "tiny": RNG.random((10, 2)) * 1e-4,
    "map": RNG.random((200, 2)) * 50 + [500000, 4000000],
    "one in space": [[1, 2, 3]],
    "two in space": [[0, 0, 0], [1, 2, 3]],
    "coplanar": np.eye(3),
    "tetrahedron": [[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]],
    "cloud": RNG.random((12, 3)) * 1e6,
}


def assert_tiles_its_hull(mesh):
    hull = ConvexHull(mesh.points)
    assert facet_counts(mesh).max() == 2
    assert (np.linalg.det(mesh.points[mesh.cells[:, 1:]] - mesh.points[mesh.cells[:, :1]]) > 0).all()
    assert mesh.measures.sum() == pytest.approx(hull.volume, rel=1e-11)
    assert boundary_measure(mesh) == pytest.approx(hull.area, rel=1e-11)
    assert len(np.unique(mesh.cells)) == len(mesh.points)
    return hull


@pytest.mark.parametrize("cells", [50, 400, 3000])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_mesh_is_convex_and_holds_the_terminals(layout, cells):
    placement = put(LAYOUTS[layout])
    mesh = placement.domain.triangulate(cells)
    hull = assert_tiles_its_hull(mesh)
    assert (placement.points @ hull.equations[:, :-1].T + hull.equations[:, -1]).max() < -0.015
    assert len(mesh.cells) == pytest.approx(cells, rel=0.15)
    assert np.allclose(landed(placement), LAYOUTS[layout], rtol=1e-15, atol=1e-19)


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["tiny", "cloud"])
def test_half_a_million_cells(layout):
    mesh = put(LAYOUTS[layout]).domain.triangulate(500_000)
    assert_tiles_its_hull(mesh)
    assert len(mesh.cells) == pytest.approx(500_000, rel=0.15)


def test_polygon_is_convex_in_exact_arithmetic():
    mesh = put(LAYOUTS["tiny"]).domain.triangulate(700)
    rim = mesh.points[np.unique(mesh.facets[0][facet_counts(mesh) == 1])]
    rim = rim[np.argsort(np.arctan2(*(rim - rim.mean(axis=0)).T[::-1]))]
    exact = np.vectorize(Fraction)(rim)
    a, b = exact - np.roll(exact, 1, axis=0), np.roll(exact, -1, axis=0) - exact
    turns = a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
    assert (turns >= 0).all()
    assert (turns > 0).sum() <= 8


@pytest.mark.parametrize("box", [(0.1, 1.3, -0.7, 0.3), (0.1, 100, 0, 0.3), (0.1, 1.3, -0.7, 0.3, 0, 2)])
def test_box_is_meshed_with_terminals_on_its_side(box):
    low, high = np.reshape(box, (-1, 2)).T
    placement = put([low, high], box=box)
    mesh = placement.domain.triangulate(900)
    assert_tiles_its_hull(mesh)
    assert np.allclose(
        [mesh.points.min(axis=0), mesh.points.max(axis=0)], placement.points, rtol=0, atol=1e-15
    )
    assert len(mesh.cells) == pytest.approx(900, rel=0.15)


def test_box_refusals():
    assert "'t2'" in refusal(put, [[0, 0], [2, 0]], box=(0, 1, 0, 1))
    assert "6 numbers" in refusal(put, [[0, 0, 0]], box=(0, 1, 0, 1))


def vertices_at(mesh, nodes):
    same = (mesh.points == nodes[:, None]).all(axis=2)
    assert (same.sum(axis=1) == 1).all()
    return same.argmax(axis=1)


def test_segments_become_chains_of_edges():
    placement = put(LAYOUTS["tetrahedron"])
    nodes = np.vstack([placement.points, [[0.1, 0, 0], [-0.1, 0, 0]]])
    segments = np.array([[0, 4], [1, 4], [2, 5], [3, 5], [4, 5]])
    mesh = placement.domain.triangulate_around(nodes, segments, 2000)
    assert_tiles_its_hull(mesh)
    assert len(mesh.cells) == pytest.approx(2000, rel=0.2)
    a, b = vertices_at(mesh, nodes)[segments.T]
    graph = coo_array((edge_lengths(mesh), mesh.edges[0].T), shape=(len(mesh.points),) * 2)
    straight = np.linalg.norm(mesh.points[a] - mesh.points[b], axis=1)
    assert dijkstra(graph, directed=False, indices=a)[np.arange(5), b] == pytest.approx(straight, rel=1e-12)


@pytest.mark.parametrize("box", [None, (0, 1, 0, 1, 0, 1)])
@pytest.mark.parametrize("segments", [[[0, 2], [1, 3]], [[0, 1], [0, 4]], [[0, 5], [0, 1]], []])
def test_nodes_survive_segments_that_cross_overlap_or_vanish(segments, box):
    placement = put([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0.5, 0, 0], [0, 0, 0]], box=box)
    mesh = placement.domain.triangulate_around(placement.points, np.array(segments, dtype=int), 500)
    assert_tiles_its_hull(mesh)
    assert len(set(vertices_at(mesh, placement.points))) == 5
