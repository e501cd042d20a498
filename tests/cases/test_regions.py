"""The proof is about the user's region or mesh: thin walls stay shut, and thin gates stay open."""

import json

import numpy as np
import pytest
from domain_helpers import (
    CUBE_POINTS,
    boundary_measure,
    euler,
    landed,
    mesh_from_object,
    put,
    refusal,
    scrambled,
    sheet,
)
from scipy.spatial import Delaunay

import steinerx as sx
from steinerx._base.errors import doubts

pytestmark = pytest.mark.filterwarnings("ignore::steinerx.InputWarning")


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


@pytest.fixture
def region(tmp_path):
    def save(*polygons):
        path = tmp_path / "region.geojson"
        path.write_text(json.dumps({"type": "MultiPolygon", "coordinates": polygons}))
        return path

    return save


@pytest.fixture
def solved(tmp_path):
    """A verified result. Geographic terminals go through a table, and are measured on the sphere."""

    def solve(terminals, on, geographic=False, **keywords):
        if geographic:
            np.savetxt(tmp_path / "t.csv", terminals, delimiter=",", header="lon,lat", comments="")
            terminals = tmp_path / "t.csv"
        keywords |= {"lengths": "map"} if geographic else {"crs": "none"}
        result = sx.solve(terminals, on=on, gap=0.02, rounds=0, **keywords)
        result.verify()
        return result

    return solve


def assert_optimum(result, optimum, rel=1e-7):
    assert result.cost == pytest.approx(optimum, rel=rel)
    assert result.lower_bound <= optimum * (1 + rel)


FIELD = box(500_000, 6_100_000, 520_000, 6_120_000)
ACROSS = [(509_000, 6_110_000), (511_000, 6_110_000)]


@pytest.mark.parametrize("width", [1e-2, 2e-5])
def test_a_thin_fence_is_walked_round(region, solved, width):
    result = solved(ACROSS, region([FIELD, box(510_000, 6_105_000, 510_000 + width, 6_115_000)]))
    assert_optimum(result, np.hypot(1000, 5000) + width + np.hypot(1000 - width, 5000))
    assert result.lower_bound > 5000


@pytest.mark.parametrize("width", [1e-2, 2e-5])
def test_a_thin_gate_is_used(region, solved, width):
    posts = box(510_000, 6_105_000, 510_010, 6_110_000), box(510_000, 6_110_000 + width, 510_010, 6_115_000)
    assert_optimum(solved(ACROSS, region([FIELD, *posts])), 2000)


def test_a_thin_wall_leaves_the_bound_sharp(region):
    on = region([box(0, 0, 1, 1), box(0.5, 0.2, 0.5 + 1e-9, 0.8)])
    assert sx.solve([(0.3, 0.5), (0.7, 0.6), (0.8, 0.1)], on=on, gap=0.02, crs="none").status == "certified"


def test_terminals_on_both_faces_of_a_thin_wall_are_not_one(region, solved):
    on = region([box(0, 0, 1, 1), box(0.5, 0.2, 0.5 + 1e-9, 0.8)])
    assert_optimum(solved([(0.5, 0.5), (0.5 + 1e-9, 0.5), (0.5, 0.1)], on), 0.7)


def test_what_is_too_thin_is_refused_with_its_place(region):
    on = region([box(0, 0, 9, 9), box(5, 0.5, 5 + 1e-11, 8.5)])
    assert "1e-11 at (5, " in refusal(put, [[4.9, 5], [5.1, 5]], on)


@pytest.mark.parametrize(
    "defect",
    [
        [box(0, 0, 9, 9), box(5, 2, 5 + 1e-11, 7)],
        [[[0, 0], [9, 0], [9, 9], [5, 9], [5, 4], [5 - 1e-11, 9], [0, 9], [0, 0]]],
        [[[0, 0], [1e-11, 0], [9, 0], [9, 9], [0, 9], [0, 0]]],
    ],
    ids=["wall", "crack", "double corner"],
)
def test_what_is_too_thin_does_no_harm_off_the_route(region, solved, defect):
    assert_optimum(solved([(0.5, 0.5), (1.5, 0.5)], region(defect)), 1)


def test_outlines_that_meet_but_for_rounding_touch(region):
    below = [[0, 0], [1.5, -2], [3, 0.3], [1, np.nextafter(0.1, 0) - 1e-16], [0, 0]]
    placement = put([[1, 1], [1.5, -1]], region([[[0, 0], [3, 0.3], [1, 2], [0, 0]]], [below]))
    assert euler(placement.domain.mesh) == 1
    assert any("taken to touch" in note for note in placement.notes)


def test_the_way_through_a_point_where_obstacles_touch(region, solved):
    on = region([box(0, 0, 10, 10), box(1, 5, 5, 9), box(5, 1, 9, 5)])
    assert_optimum(solved([(3, 3), (7, 7)], on), 8 + 32**0.5)
    assert_optimum(solved([(3, 3), (7, 7)], on, corners="open"), 32**0.5)
    assert_optimum(solved([(4, 2), (8, 6)], on, corners="open"), 2 * 10**0.5)


def test_the_way_between_a_hole_and_the_shell_that_it_touches(region, solved):
    on = region([box(0, 0, 10, 10), [[5, 0], [6, 9], [4, 9], [5, 0]]])
    assert_optimum(solved([(2, 4), (8, 4)], on), 2 + 2 * 29**0.5)
    assert_optimum(solved([(2, 4), (8, 4)], on, corners="open"), 10)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_way_through_a_vertex_where_cells_meet(solved, dim):
    """Two blocks share a corner, and a chain of others joins them the long way."""
    blocks = [(0, 0, 0), (1, 1, dim - 2), (0, -1, 0), (1, -1, 0), (2, -1, 0), (3, -1, 0), (3, 0, 0)]
    blocks += [(3, 1, 0), (3, 1, dim - 2), (2, 1, dim - 2)]
    unit = np.unique(CUBE_POINTS[:, :dim], axis=0)
    steps = (
        [[0, 1, 3], [0, 2, 3]]
        if dim == 2
        else [[0, a, a + b, 7] for a in (1, 2, 4) for b in (1, 2, 4) if a != b]
    )
    points = np.vstack([unit + block[:dim] for block in blocks])
    cells = np.vstack([np.add(steps, k * len(unit)) for k in range(len(blocks))])
    ends = np.array([(0.8, 0.3, 0.6), (1.7, 1.2, 1.1)])[:, :dim]
    assert_optimum(solved(ends, (points, cells)), np.linalg.norm(ends - 1, axis=1).sum())


def test_a_region_cut_at_the_antimeridian_is_whole(region, solved):
    on = region([box(178, -18, 180, -15)], [box(-180, -17.7, -178, -15.4)])
    result = solved([(179, -17), (-179, -17), (179.5, -16)], on, geographic=True)
    assert_optimum(result, 300.37, rel=3e-5)


def test_a_polygon_that_is_not_cut_at_the_antimeridian(region):
    on = region([box(170, -25, -170, -10), box(178, -19, -178, -14)])
    assert "antimeridian" in refusal(put, [(175, -17), (-175, -17)], on, geographic=True)
    assert not doubts(put([(0, 0.5)], region([box(-100, 0, 100, 1)]), geographic=True).notes)


def test_a_hole_across_the_antimeridian(region, solved):
    east = [[170, -25], [180, -25], [180, -19], [178, -19], [178, -14], [180, -14], [180, -10], [170, -10]]
    on = region([east], [[[-lon, lat] for lon, lat in east]])
    assert_optimum(solved([(175, -17), (-175, -17)], on, geographic=True), 1195.36, rel=5e-5)


@pytest.mark.parametrize(("west", "north", "characteristic"), [(-180, 87, 0), (0, 87, 0), (-180, 90, 1)])
def test_a_region_round_the_earth_has_no_crack(region, west, north, characteristic):
    ring = [[west, 84], [west + 360, 84], [west + 360, north], [west, north], [west, 85.123]]
    mesh = put([(180, 85)], region([ring]), geographic=True).domain.mesh
    assert euler(mesh) == characteristic


def test_terminals_beside_a_thin_wall_on_the_earth_stay_on_their_sides(region, solved):
    wall = [[10, 60], [14, 60], [14, 60 + 1e-7], [10.3, 60 + 1e-7]]
    result = solved(
        [(12.1, 60 - 1e-6), (12.1, 60 + 1e-6)], region([box(8, 58, 16, 62), wall]), geographic=True
    )
    assert result.cost == pytest.approx(2 * 6371.0088 * np.radians(1.9) / 2, rel=1e-3)


def slit_sheet(width, staggered=False):
    """The unit square, cut along x = 1/2 from below up to y = 3/4."""
    points, quads = sheet(4)
    points = points[:, :2]
    lip = np.flatnonzero((points[:, 0] == 0.5) & (points[:, 1] < 0.75))
    twin = np.arange(len(points))
    twin[lip] = len(points) + np.arange(len(lip))
    right = points[quads].mean(axis=1)[:, 0] > 0.5
    quads[right] = twin[quads[right]]
    twins = points[lip] + (width, 0)
    twins[1:, 1] += 0.1 * staggered
    return np.vstack([points, twins]), quads


@pytest.mark.parametrize("staggered", [False, True])
@pytest.mark.parametrize("width", [1e-7, 1e-9])
def test_a_slit_in_a_mesh_stays_open_unless_it_may_be_a_seam(solved, width, staggered):
    ends = [(0.25, 0.25), (0.75, 0.25)]
    assert "seams or slits" in refusal(solved, ends, slit_sheet(width, staggered))
    assert_optimum(solved(ends, slit_sheet(2e-6, staggered)), 2 * np.hypot(0.25, 0.5))


def test_a_gate_in_a_mesh_stays_open():
    half = 2.0**-24  # the gate is no wider than the rounding of single precision
    points = [(0, -half), (0, half), (-1, -1), (-1, 1), (1, -1), (1, 1)]
    mesh, notes = mesh_from_object((points, [(0, 1, 2), (1, 3, 2), (0, 4, 1), (1, 4, 5)]))
    assert (len(mesh.points), len(mesh.cells), doubts(notes)) == (6, 4, [])


@pytest.mark.parametrize("single", [True, False])
def test_a_soup_is_welded_up_to_its_rounding(single):
    points, cells = scrambled(*sheet(3))
    points = points.astype(np.float32) if single else points.round(6)
    first = np.flatnonzero((np.abs(points[:, :2] - 1 / 3) < 0.01).all(axis=1))[0]
    points[first, 0] = np.nextafter(points[first, 0], np.float32(1)) if single else 0.333334
    mesh, notes = mesh_from_object((points, cells))
    assert boundary_measure(mesh) == pytest.approx(4)
    assert any("closed gaps" in note for note in notes)


def test_a_terminal_on_the_mesh_is_not_drawn_to_a_vertex():
    terminals = np.array([(1e-7, 2e-7), (1, 1)])
    corners = CUBE_POINTS[:4, :2]
    placement = put(terminals, (corners, Delaunay(corners).simplices))
    assert landed(placement) == pytest.approx(terminals, abs=1e-15)
