import numpy as np
import pytest

from steinerx import InputError
from steinerx._base.types import never
from steinerx._graphs.knn import solve_knn


def polygon(corners):
    angles = 2 * np.pi * np.arange(corners) / corners
    return np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize(
    ("sites", "optimum"),
    [
        (polygon(3), 3),
        (polygon(4), 3.863703),
        # From six corners on, the best tree is the polygon less one side.
        (polygon(13), 24 * np.sin(np.pi / 13)),
    ],
)
def test_the_papers_sizes_come_within_two_percent(sites, optimum):
    found = solve_knn(sites, 0, None, 30, never)
    assert found.value == pytest.approx(optimum, rel=0.02)
    assert np.array_equal(found.points[: len(sites)], sites)
    assert len(found.points) == 1681 + len(sites)
    assert np.bincount(found.edges.ravel()).min() >= 30
    lengths = np.linalg.norm(np.subtract(*found.points[found.edges.T]), axis=1)
    assert lengths @ found.use == pytest.approx(found.value)


def test_space():
    corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(8)
    assert solve_knn(corners, 0, 600, 30, never).value == pytest.approx(3**0.5 + 0.5**0.5, rel=0.06)


@pytest.mark.parametrize("neighbours", [1, 30, 1000])
def test_collinear_sites_are_joined_however_many_neighbours(neighbours):
    sites = np.array([[0, 0], [0.3, 0.4], [0.6, 0.8]])
    assert solve_knn(sites, 1, 40, neighbours, never).value == pytest.approx(
        1, rel=0.3 if neighbours == 1 else 1e-9
    )


def test_one_site():
    assert solve_knn(np.zeros((1, 2)), 0, 10, 3, never).value == 0


def test_a_stopped_run_has_no_value_but_a_tree():
    found = solve_knn(polygon(3), 0, 300, 30, lambda: True)
    assert found.value is None
    assert {0, 1, 2} <= set(found.edges[found.use == 1].ravel())


def test_too_large_a_graph_is_refused():
    with pytest.raises(InputError, match="neighbours"):
        solve_knn(polygon(5), 0, 10**9, 30, never)
