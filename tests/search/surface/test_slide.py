"""Branch points on surfaces reach their known best places."""

import numpy as np
import pytest
from made_meshes import assert_on_mesh, fork, grid, shuffled, skin, tree, welded
from scipy.optimize import minimize_scalar

from steinerx._base.types import never
from steinerx._model.demand import Paths
from steinerx._model.layout import Skeleton
from steinerx._model.mesh import Mesh
from steinerx._model.price import PowerLaw
from steinerx._search.surface import MeshGeometry

SQUARE = np.array([(0, 0), (0, 1), (1, 0), (1, 1)], dtype=float)
FULL = [(0, 4), (1, 4), (4, 5), (2, 5), (5, 3)]


def polished(mesh, skeleton, alpha=0.0, rough=False):
    mesh = shuffled(mesh, 0)
    layout = MeshGeometry(mesh).polish(skeleton, PowerLaw(alpha), never, rough)
    assert_on_mesh(layout, mesh)
    return layout


def folded(x, y):
    """The unit square as a zigzag with sharp creases."""
    return 0.2 * x, y, np.sqrt(0.96) * abs((x + 0.25) % 0.5 - 0.25)


@pytest.mark.parametrize("counts", [(4, 1), (12, 12), (4, 300)])
@pytest.mark.parametrize(
    "starts", [[(0.3, 0.4), (0.8, 0.6)], [(0.5, 0.5)] * 2, [(0, 0), (0, 0)], [(1, 1), (0, 1)]]
)
def test_a_tree_on_a_folded_sheet_equals_the_flat_one(counts, starts):
    skeleton = tree([folded(*p) for p in SQUARE], [folded(*p) for p in starts], FULL)
    mesh = grid(*counts, to=folded)
    assert polished(mesh, skeleton).cost(PowerLaw(0)) == pytest.approx(1 + 3**0.5, abs=1e-8)
    assert polished(mesh, skeleton, rough=True).cost(PowerLaw(0)) == pytest.approx(1 + 3**0.5, rel=1e-4)


def test_the_angle_of_a_branch_follows_alpha():
    """At alpha = 1/2 equal flows meet at a right angle."""
    layout = polished(grid(10, 10), fork([(0.3, 1), (0.7, 1), (0.5, 0)], (0.1, 0.1)), 0.5)
    assert layout.cost(PowerLaw(0.5)) == pytest.approx(1.2 * 2**0.5, abs=1e-8)
    assert layout.skeleton.nodes[3] == pytest.approx([0.5, 0.8], abs=1e-4)


def test_nodes_merge_exactly_with_a_terminal_and_with_each_other():
    layout = polished(grid(10, 10), fork([(0, 0.4), (0.5, 0.5), (1, 0.4)], (0.2, 0.9)))
    assert layout.lengths[1] == 0
    skeleton = tree(SQUARE[[0, 3, 1, 2]], [(0.2, 0.3), (0.6, 0.9)], FULL)
    layout = polished(grid(7, 7), skeleton)
    assert layout.cost(PowerLaw(0)) == pytest.approx(8**0.5, abs=1e-8)
    assert layout.lengths[2] == 0


@pytest.mark.parametrize("start", [(0.1, 0.1), (0.9, 0.2), (0.3, 0.8), (0.5, 0.5)])
def test_a_branch_point_rests_on_a_boundary_corner(start):
    mesh = grid(10, 10, keep=lambda x, y: np.minimum(x, y) < 0.5)
    layout = polished(mesh, fork([(1, 0.5), (0.5, 1), (0, 0.1)], start))
    assert layout.cost(PowerLaw(0)) == pytest.approx(1 + np.hypot(0.5, 0.4), abs=1e-9)
    assert layout.skeleton.nodes[3].tolist() == [0.5, 0.5]


def test_a_branch_point_leaves_the_tip_of_a_cube():
    """Each terminal is the far end of an edge at the tip, and the best tree lies over two faces."""
    layout = polished(skin(grid(3, 3, 3)), fork(np.eye(3), (0, 0, 0)))
    assert layout.cost(PowerLaw(0)) == pytest.approx(1 + 3**0.5, abs=1e-8)


@pytest.mark.parametrize("start", [(0.5, 0, 0.1), (0, 0.9, 0.9), (0, 0, 0)])
@pytest.mark.parametrize("masses", [(1, 1), (9, 0.01)])
def test_a_branch_point_slides_along_the_seam_of_three_sheets(start, masses):
    ways = [(1, 0), (0, 1), (-0.6, -0.8)]
    mesh = welded(*(grid(5, 10, to=lambda u, v, c=c, s=s: (c * u, s * u, v)) for c, s in ways))
    heights, weights = np.array([0, 0.3, 1]), np.sqrt([*masses, sum(masses)])
    best = minimize_scalar(lambda z: weights @ np.hypot(1, z - heights), bracket=(0, 1)).fun
    layout = polished(mesh, fork(np.column_stack([ways, heights]), start, masses), 0.5)
    assert layout.cost(PowerLaw(0.5)) == pytest.approx(best, abs=1e-7)


def test_cycles_and_nodes_of_degree_two_and_four():
    nodes = np.vstack([SQUARE, [(0.4, 0.2), (0.4, 0.2), (0.4, 0.2)]])
    links = np.array([(0, 4), (4, 3), (1, 4), (4, 2), (0, 5), (5, 6), (6, 2)])
    paths = Paths(np.array([0, 1, 0]), np.array([3, 2, 2]), np.ones(3))
    routes = (np.array([0, 1]), np.array([2, 3]), np.array([4, 5, 6]))
    layout = polished(grid(6, 6), Skeleton(nodes, 4, links, paths, routes), 0.7)
    assert layout.cost(PowerLaw(0.7)) == pytest.approx(1 + 8**0.5, abs=1e-8)


def test_a_node_off_a_thin_plate_lands_on_the_side_of_its_links():
    plate = skin(grid(8, 8, 1, to=lambda x, y, z: (x, y, z / 1000)))
    layout = polished(plate, fork([(0.25, 0.25, 0), (0.25, 0.75, 0), (0.75, 0.5, 0)], (0.4, 0.5, 7e-4)))
    assert layout.cost(PowerLaw(0)) == pytest.approx(0.5 + 3**0.5 / 4, abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_a_node_on_sheets_that_touch_lands_on_that_of_its_links(seed):
    """The sheet is folded flat along x = 0, and its upper half is narrower and clear of the terminals."""
    sheet = grid(16, 8, keep=lambda u, v: (u > 0.5) | ((u > 0.125) & (abs(v - 0.5) < 0.25)))
    u, v = sheet.points.T
    mesh = shuffled(Mesh(np.column_stack([abs(2 * u - 1), v]), sheet.cells), seed)
    layout = polished(mesh, fork([(0.25, 0), (0.25, 1), (1, 0.5)], (0.6, 0.45)))
    assert layout.cost(PowerLaw(0)) == pytest.approx(0.75 + 3**0.5 / 2, abs=1e-8)
