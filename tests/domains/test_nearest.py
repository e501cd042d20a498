from itertools import combinations

import numpy as np
import pytest
from scipy.spatial import Delaunay

from steinerx._adapt import nearest as module
from steinerx._adapt.nearest import evaluate, nearest
from steinerx._model.mesh import Mesh


def brute_distance(mesh, points):
    """Least squares on every face of every cell."""
    best = np.full(len(points), np.inf)
    for corners in mesh.points[mesh.cells]:
        for size in range(1, len(corners) + 1):
            for first, *others in combinations(corners, size):
                sides = (np.reshape(others, (-1, len(first))) - first).T
                weights = np.linalg.lstsq(sides, (points - first).T)[0]
                distance = np.linalg.norm((sides @ weights).T + first - points, axis=1)
                best = np.where(
                    (weights >= 0).all(axis=0) & (weights.sum(axis=0) <= 1), np.minimum(best, distance), best
                )
    return best


@pytest.mark.parametrize(("columns", "corners"), [(2, 3), (3, 3), (3, 4)])
@pytest.mark.parametrize("thinness", [1, 1e-7])
def test_agrees_with_brute_force(columns, corners, thinness, monkeypatch):
    monkeypatch.setattr(module, "_BATCH", 500)
    rng = np.random.default_rng(2)
    cells = rng.normal(size=(60, corners, columns))
    cells[:, 2] = (1 - thinness) * (0.3 * cells[:, 0] + 0.7 * cells[:, 1]) + thinness * cells[:, 2]
    mesh = Mesh(cells.reshape(-1, columns), np.arange(60 * corners).reshape(60, corners))
    points = np.vstack([2 * rng.normal(size=(200, columns)), mesh.centres, mesh.points])
    cell, weights = nearest(mesh, points)
    assert weights.min() >= 0
    assert weights.sum(axis=1) == pytest.approx(1, abs=1e-14)
    found = np.linalg.norm(evaluate(mesh, cell, weights) - points, axis=1)
    assert found == pytest.approx(brute_distance(mesh, points), abs=1e-13)


def test_finds_the_cell_that_holds_a_point():
    rng = np.random.default_rng(3)
    delaunay = Delaunay(rng.random((500, 3)))
    points = 0.3 + 0.4 * rng.random((500, 3))
    assert (
        nearest(Mesh(delaunay.points, delaunay.simplices), points)[0] == delaunay.find_simplex(points)
    ).all()


def test_no_points_and_a_cell_without_area():
    mesh = Mesh(np.array([[0, 0], [1, 0], [2, 0.0]]), np.array([[0, 1, 2]]))
    assert nearest(mesh, np.zeros((0, 2)))[1].shape == (0, 3)
    assert evaluate(mesh, *nearest(mesh, np.array([[1.5, 1]]))).tolist() == [[1.5, 0]]
