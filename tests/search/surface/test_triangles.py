"""Shortest paths on surfaces, against closed forms."""

import numpy as np
import pytest
from made_meshes import assert_on_mesh, grid, shuffled, skin, tree, welded

from steinerx._base.types import never
from steinerx._model.mesh import Mesh
from steinerx._model.price import PowerLaw
from steinerx._search.surface import MeshGeometry, triangles


def length(mesh, a, b):
    mesh = shuffled(mesh, 0)
    layout = MeshGeometry(mesh).polish(tree([a, b]), PowerLaw(0.0), never)
    assert_on_mesh(layout, mesh)
    return layout.cost(PowerLaw(0.0))


def torus(u, v):
    radius = 0.5 + 0.2 * np.cos(2 * np.pi * v)
    return radius * np.cos(2 * np.pi * u), radius * np.sin(2 * np.pi * u), 0.2 * np.sin(2 * np.pi * v)


@pytest.mark.parametrize("counts", [(4, 4), (20, 20), (400, 4)])
def test_a_path_wraps_round_a_square_obstacle(counts):
    mesh = grid(*counts, keep=lambda x, y: np.maximum(abs(x - 0.5), abs(y - 0.5)) > 0.25)
    assert length(mesh, (0, 0.5), (1, 0.5)) == pytest.approx(0.5 + np.sqrt(0.5), abs=1e-12)
    assert length(mesh, (0, 0), (1, 0)) == pytest.approx(1, abs=1e-12)
    assert length(mesh, (0, 0.25), (1, 0.75)) == pytest.approx(0.75 + np.hypot(0.25, 0.5), abs=1e-12)


@pytest.mark.parametrize("count", [1, 2, 7])
def test_a_geodesic_crosses_the_faces_of_a_cube(count):
    assert length(skin(grid(count, count, count)), (0, 0, 0), (1, 1, 1)) == pytest.approx(5**0.5, abs=1e-12)


def test_the_spider_reaches_the_fly_over_five_faces():
    room = skin(grid(3, 12, 12, to=lambda x, y, z: (x, 0.4 * y, 0.4 * z)))
    assert length(room, (0, 0.2, 1 / 30), (1, 0.2, 11 / 30)) == pytest.approx(4 / 3, abs=1e-12)


def test_a_path_follows_the_twist_of_a_moebius_strip():
    """The strip of five triangles, in which the last meets the first with the opposite winding."""
    height = 3**0.5 / 2
    corners = np.array([(0, 0, 0), (1, 0, 0), (0.5, height, 0), (0.5, 0.3, 0.8), (0.2, 0.9, 0.6)])
    strip = Mesh(corners, (np.arange(5)[:, None] + np.arange(3)) % 5)
    # Split each triangle at its centre, and unfold the last triangle against the first.
    centres = 5 + np.arange(5)[:, None]
    cells = np.vstack([np.hstack([strip.cells[:, [k, k - 1]], centres]) for k in range(3)])
    mesh = Mesh(np.vstack([corners, strip.centres]), cells)
    a, b = strip.centres[0], strip.centres[4]
    unfolded = np.hypot(a[0] - b[0], np.hypot(*a[1:]) + np.hypot(*b[1:]))
    assert length(mesh, a, b) == pytest.approx(unfolded, abs=1e-12)


def test_paths_pass_between_any_two_of_three_sheets():
    ways = [(1, 0), (0, 1), (-0.6, -0.8)]
    mesh = welded(*(grid(5, 5, to=lambda u, v, c=c, s=s: (c * u, s * u, v)) for c, s in ways))
    for k in range(3):
        assert length(mesh, (*ways[k], 0), (*ways[k - 1], 0.6)) == pytest.approx(np.hypot(2, 0.6), abs=1e-12)


def test_a_path_goes_through_a_pinch_vertex():
    mesh = welded(skin(grid(2, 2, 2)), skin(grid(2, 2, 2, to=lambda x, y, z: (-x, -y, -z))))
    assert length(mesh, (1, 1, 1), (-1, -1, 0)) == pytest.approx(5**0.5 + 2**0.5, abs=1e-12)


def test_a_path_does_not_cross_a_slit():
    mesh = grid(4, 4)
    lip = np.flatnonzero((mesh.points[:, 0] == 0.5) & (mesh.points[:, 1] < 0.75))
    twin = np.arange(len(mesh.points))
    twin[lip] = len(twin) + np.arange(len(lip))
    cells = np.where(mesh.centres[:, :1] > 0.5, twin[mesh.cells], mesh.cells)
    slit = Mesh(np.vstack([mesh.points, mesh.points[lip]]), cells)
    assert length(slit, (0.25, 0), (0.75, 0)) == pytest.approx(2 * np.hypot(0.25, 0.75), abs=1e-12)


def test_opposite_points_on_a_torus():
    mesh = grid(48, 24, to=torus)
    # The inner equator is a polygon, and the shortest way round.
    assert length(mesh, (0.3, 0, 0), (-0.3, 0, 0)) == pytest.approx(48 * 0.3 * np.sin(np.pi / 48), abs=1e-12)
    outer = length(mesh, (0.7, 0, 0), (-0.7, 0, 0))
    assert outer == pytest.approx(length(shuffled(mesh, 1), (0, 0.7, 0), (0, -0.7, 0)), abs=1e-12)
    assert 1.4 < outer < 0.7 * np.pi * 0.9


def test_a_search_that_runs_out_of_windows_falls_back_on_a_band(monkeypatch):
    mesh = grid(48, 24, to=torus)
    ends = mesh.points[[0, 400]]
    exact = length(mesh, *ends)
    monkeypatch.setattr(triangles, "BATCH", 50)
    assert length(mesh, *ends) == pytest.approx(exact, abs=1e-12)
    monkeypatch.setattr(triangles, "EXACT_WINDOWS", 100)
    assert exact - 1e-12 <= length(mesh, *ends) < 1.01 * exact


@pytest.mark.parametrize("seed", range(8))
def test_the_unfolding_of_a_path_starts_at_its_last_bend(seed):
    """The path grazes the wall of the obstacle, so a window ends exactly at the corner where it turns."""
    space = triangles.TriangleSpace(
        shuffled(grid(8, 8, keep=lambda x, y: (x < 0.5) | (abs(y - 0.5) > 0.25)), seed)
    )
    a, b = (space.locate(np.array(point))[0] for point in [(0.9, 0.8, 0), (0.56, 0.22, 0)])
    curve = space.shortest(a, b, never, rough=False)
    assert np.linalg.norm(curve.offsets, axis=1) == pytest.approx([np.hypot(0.4, 0.05), np.hypot(0.06, 0.03)])
