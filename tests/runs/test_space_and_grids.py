"""Space, volumes, the staggered grid and the graph of scattered points."""

import numpy as np
import pytest
from brute_force import optimum
from made_meshes import grid
from whole_runs import assert_optimal, fermat_length, polygon, published_optimum, solve

from steinerx._model.mesh import Mesh

slow = pytest.mark.slow
TRIANGLE = np.array([(0.1, 0.1, 0.2), (0.9, 0.2, 0.4), (0.4, 0.9, 0.9)])


@pytest.mark.parametrize(
    ("name", "gap"),
    [
        ("tetrahedron", 0.02),
        *(pytest.param(name, 0.1, marks=slow) for name in ("octahedron", "cube", "inst10x3_01")),
    ],
)
def test_solids(data, name, gap):
    path = data / "solids" / f"{name}.stp"
    assert_optimal(solve(path, gap=gap), published_optimum(path))


@pytest.mark.parametrize("element", ["p1", "rt", "staggered"])
@pytest.mark.parametrize(
    ("terminals", "length"),
    [
        ([(0, 0, 0), (1, 2, 2)], 3),
        ([(0, 0, 0), (0, 0, 3), (0, 0, 1)], 3),
        (TRIANGLE, fermat_length(*TRIANGLE)),
    ],
    ids=["two", "collinear", "coplanar"],
)
def test_degenerate_terminals_in_space(terminals, length, element):
    assert_optimal(solve(terminals, element=element, rounds=0, cells=300), length, gap=0.1)


@slow
def test_seven_terminals_in_space():
    points = np.random.default_rng(7).random((7, 3))
    assert_optimal(solve(points, alpha=0.5, gap=0.03), optimum(points, [1] * 6 + [-6], 0.5))


def test_two_sinks_in_space():
    points, mass = np.random.default_rng(4).random((4, 3)), [1, 2, -1.5, -1.5]
    assert_optimal(solve(points, alpha=0.5, mass=mass, gap=0.05), optimum(points, mass, 0.5))


@pytest.mark.parametrize("element", ["p1", pytest.param("rt", marks=slow)])
@pytest.mark.parametrize(
    ("mesh", "terminals", "length"),
    [
        (grid(2, 2, 2), TRIANGLE, fermat_length(*TRIANGLE)),
        (Mesh(np.vstack([np.eye(3), np.zeros(3)]), np.array([[0, 1, 2, 3]])), np.eye(3), 6**0.5),
        (grid(2, 2, 2, keep=lambda x, y, z: (x < 0.5) | (y < 0.5)), [(1, 0.5, 0), (0.5, 1, 1)], 2**0.5),
    ],
    ids=["cube", "one tetrahedron", "round a corner"],
)
def test_volumes(mesh, terminals, length, element):
    assert_optimal(solve(terminals, mesh, element=element, gap=0.03, rounds=4), length)


@slow
def test_two_points_on_the_papers_grid():
    result = solve(
        [(1 / 4, 1 / 3), (3 / 4, 2 / 3)], element="staggered", cells=201**2, box=(0, 1, 0, 1), rounds=0
    )
    assert result.history[0]["cells"] == 201**2
    assert result.relaxed_energy == pytest.approx(0.600925, rel=0.005)


@pytest.mark.parametrize(
    ("corners", "length"),
    [(3, 3), *(pytest.param(*case, marks=slow) for case in [(4, 3.863703), (5, 4.574329), (6, 5)])],
)
def test_polygons_on_a_quadtree(corners, length):
    result = solve(polygon(corners), element="staggered", cells=32**2, rounds=5)
    assert result.relaxed_energy == pytest.approx(length, rel=0.01)
    assert result.history[-1]["cells"] < 0.05 * 1024**2


@pytest.mark.parametrize(
    ("corners", "length"),
    [(3, 3), pytest.param(4, 3.863703, marks=slow), pytest.param(13, 24 * np.sin(np.pi / 13), marks=slow)],
)
def test_knn_at_the_papers_size_keeps_the_p1_bound(corners, length):
    result = solve(polygon(corners), element="knn", cells=1681, neighbours=30, gap=0.03)
    assert result.relaxed_energy == pytest.approx(length, rel=0.02)
    assert_optimal(result, length)
