import numpy as np
from made_results import grid

from steinerx._plot.depth import Grid, is_behind, rasterise


def test_a_tilted_sheet_is_covered_without_holes_at_its_own_depth():
    points, cells = grid(7)
    turned = 3 * points @ np.array([(0.8, 0.6), (-0.6, 0.8)])
    pixels = Grid(np.array([(-1, -0.5), (1, 0.5)]), 40)
    _, depth = rasterise(np.column_stack([turned, turned @ (2, -1)]), cells, pixels)
    x, y = np.meshgrid(np.linspace(-0.975, 0.975, 40), np.linspace(-0.475, 0.475, 20))
    np.testing.assert_allclose(depth, 2 * x - y, atol=1e-12)


def test_the_nearer_triangle_wins_and_hides():
    corners = np.array([(-1, -1), (1, -1), (-1, 1)])
    points = np.vstack([np.column_stack([corners / 2, [1, 1, 1]]), np.column_stack([corners, [0, 0, 0]])])
    pixels = Grid(np.array([(-1, -1), (1, 1)]), 100)
    nearest, depth = rasterise(points, np.array([(0, 1, 2), (3, 4, 5), (3, 3, 4)]), pixels)
    assert [nearest[k, k] for k in (10, 40, 90)] == [1, 0, -1]
    probes = np.array([(-0.2, -0.2, 0), (-0.2, -0.2, 1), (-0.8, -0.8, 0), (0.5, 0.5, -9)])
    assert is_behind(probes, depth, pixels).tolist() == [True, False, False, False]
