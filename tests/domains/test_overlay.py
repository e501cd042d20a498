"""Cutting meshes by polygons and lines. Every overlay here also passes the checker."""

from itertools import pairwise

import numpy as np
import pytest
import shapely
from overlay_cases import checked, part_areas, random_shapes, square
from shapely import LineString, Polygon, box

from steinerx._base.errors import InputError
from steinerx._domains.meshes import plane
from steinerx._domains.overlay import overlay
from steinerx._model.features import features_from
from steinerx._model.mesh import Mesh

INF = np.inf
UNIT = box(0, 0, 1, 1)


def parts(polygons=(), lines=(), region=None, n=4):
    return part_areas(checked(square(n), features_from(polygons, lines, region)).mesh)


def least_angle(mesh):
    sides = np.linalg.norm(np.diff(mesh.points[mesh.cells[:, [0, 1, 2, 0]]], axis=1), axis=2)
    return np.degrees(np.arcsin(2 * mesh.measures / np.sort(sides)[:, 1:].prod(axis=1))).min()


@pytest.mark.parametrize("grid", [0, 4, 6])
def test_areas_by_cost_are_shapelys(grid):
    for seed in range(25):
        polygons, lines = random_shapes(np.random.default_rng(seed), grid)
        base = square([1, 4, 6, 12][seed % 4])
        cut = checked(base, features_from(polygons, lines))
        left = UNIT
        for cost in (INF, 3, 2, 0.5):
            shape = shapely.union_all([p for p, c in polygons if c == cost])
            if cost < INF:
                assert cut.mesh.measures[cut.factor == cost].sum() == pytest.approx(
                    (left & shape).area, abs=1e-10
                )
            left -= shape
        assert cut.mesh.measures[cut.factor == 1].sum() == pytest.approx(left.area, abs=1e-10)
        assert cut.mesh.is_oriented
        parents = shapely.polygons(base.points[base.cells[cut.parent]])
        assert shapely.contains_xy(parents, *cut.mesh.centres.T).all()


@pytest.mark.parametrize("grid", [0, 4, 6])
def test_parts_are_those_left_by_slightly_thick_lines(grid):
    for seed in range(25):
        polygons, lines = random_shapes(np.random.default_rng(100 + seed), grid)
        forbidden = shapely.union_all([p for p, c in polygons if c == INF], grid_size=1e-12)
        # Growing the allowed ground a little opens its point contacts, and thicker lines close theirs again.
        allowed = shapely.difference(UNIT, forbidden, grid_size=1e-12).buffer(-1e-10).buffer(1e-8)
        walls = [LineString(pair).buffer(1e-6) for line in lines for pair in pairwise(line.coords)]
        expected = np.sort(shapely.area(shapely.get_parts(allowed - shapely.union_all(walls))))
        found = parts(polygons, lines, n=[1, 4, 6, 12][seed % 4])
        assert found[found > 1e-7] == pytest.approx(expected[expected > 1e-7], abs=1e-4)


@pytest.mark.parametrize("noise", [1e-16, 1e-14, 1e-12, 1e-11, 1e-9])
def test_features_that_nearly_follow_the_mesh(noise):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        corners = np.array([(1, 1), (5, 1), (7, 3), (7, 6), (4, 6), (1, 6)]) / 8
        shape = Polygon(corners + noise * rng.uniform(-1, 1, corners.shape))
        line = LineString(np.array([(-1, 7), (3, 7), (9, 7)]) / 8 + noise * rng.uniform(-1, 1, (3, 2)))
        assert parts([(shape, INF)], [line], n=8) == pytest.approx([1 / 8, 7 / 8 - shape.area], abs=1e-8)


@pytest.mark.parametrize("x", [0.5, 0.37])
@pytest.mark.parametrize(
    ("make", "count"),
    [
        (lambda x: ([box(x, -1, x + 1e-7, 2)], []), 2),
        (lambda x: ([box(0, 0.4, x, 0.6), box(x + 1e-7, 0.4, 1, 0.6)], []), 1),
        (lambda x: ([box(0, 0.4, x, 0.6), box(x + 1e-16, 0.3, 1, 0.7)], []), 2),
        (lambda x: ([box(0, 0.4, x, 0.5), box(x, 0.5, 1, 0.6)], []), 1),
        (lambda x: ([box(0, 0.4, x, 0.5), box(x, 0.5, 1, 0.6)], [[(x - 0.1, 0.45), (x + 0.1, 0.55)]]), 2),
        (lambda x: ([], [[(x, 0), (x, 1 - 1e-16)]]), 2),
        (lambda x: ([], [[(x, 0), (x, 1 - 1e-7)]]), 1),
        (lambda x: ([box(0.2, 0.7, 0.8, 2)], [[(x, 0), (x, 0.7)]]), 2),
        (lambda x: ([], [[(0, 0.1), (1, 0.8)], [(x, 0), (x, 0.1 + 0.7 * x)]]), 3),
        (lambda x: ([], [[(x, 0.1), (0.9, 0.9), (0.9, 0.9), (0.9, 0.1), (x, 0.9), (x, 0.1)]]), 3),
    ],
    ids=["wall", "gate", "abut", "pinch", "barred", "to rim", "short", "to polygon", "tee", "bow tie"],
)
def test_what_is_connected(make, count, x):
    forbidden, lines = make(x)
    assert len(parts([(shape, INF) for shape in forbidden], list(map(LineString, lines)))) == count


def test_a_corner_in_line_with_a_needle_is_not_inside_it():
    rng = np.random.default_rng(50)
    polygons, lines = random_shapes(rng, 6)

    def shaken(shape):
        return shapely.transform(
            shape, lambda xy: xy + 2e-11 * np.sin(xy @ [[1234, 77], [519, 3001]] + rng.uniform(0, 6))
        )

    found = parts([(shaken(shape), cost) for shape, cost in polygons], list(map(shaken, lines)), n=1)
    assert found.sum() == pytest.approx(parts(polygons, lines, n=1).sum())


def test_a_short_line_inside_one_cell_is_open():
    mesh = checked(square(1), features_from(lines=[LineString([(0.1, 0.1), (0.2, 0.15)])])).mesh
    edges, of_cell = mesh.edges
    rim = mesh.points[edges[np.bincount(of_cell.ravel()) == 1]]
    assert np.linalg.norm(rim[:, 0] - rim[:, 1], axis=1).sum() == pytest.approx(4 + 2 * np.hypot(0.1, 0.05))


def test_a_region_with_holes_and_nested_costs():
    region = box(0.1, 0.1, 5, 0.9) - box(0.2, 0.2, 0.3, 0.3)
    ring = box(0.4, 0.2, 0.9, 0.7) - box(0.5, 0.3, 0.8, 0.6)
    features = features_from(
        [(ring, 4), (box(0.6, 0.4, 0.7, 0.5), 0.25), (box(0.4, 0.2, 0.45, 0.3), 2)], [], region
    )
    cut = checked(square(3), features)
    areas = {cost: cut.mesh.measures[cut.factor == cost].sum() for cost in np.unique(cut.factor)}
    assert areas == pytest.approx({0.25: 0.01, 1: 0.54, 4: 0.16})


def test_no_features_and_features_all_round():
    base = square(2)
    assert np.array_equal(checked(base, features_from()).mesh.cells, base.cells)
    assert (checked(base, features_from([(box(-9, -9, 9, 9), 3)])).factor == 3).all()
    assert not len(checked(base, features_from(region=box(2, 2, 3, 3))).mesh.cells)


def test_scattered_cells_of_either_winding():
    full = square(12)
    cells = full.cells[::5].copy()
    cells[::2] = cells[::2, ::-1]
    base, disc = Mesh(full.points, cells), shapely.Point(0.5, 0.5).buffer(0.4)
    cut = checked(base, features_from([(disc, 2)]))
    expected = shapely.area(shapely.intersection(shapely.polygons(base.points[cells]), disc))
    assert np.bincount(cut.parent, cut.mesh.measures * (cut.factor == 2)) == pytest.approx(expected)
    turns = [shapely.is_ccw(shapely.linearrings(mesh.points[mesh.cells])) for mesh in (base, cut.mesh)]
    assert np.array_equal(turns[0][cut.parent], turns[1])


def test_an_overhang_is_cut_in_each_layer():
    flat = square(4)
    u, y = flat.points.T
    base = Mesh(np.c_[np.interp(u, [0, 0.5, 1], [0, 1, 0.1]), y, u], flat.cells)
    cut = checked(base, features_from([(box(0.3, 0.3, 0.6, 0.7), INF)], [LineString([(0.8, -1), (0.8, 2)])]))
    lower, upper = np.hypot(1, 0.5), np.hypot(0.9, 0.5) / 0.9
    assert part_areas(cut.mesh) == pytest.approx(sorted([0.68 * lower, 0.2 * (lower + upper), 0.58 * upper]))
    assert np.array_equal(cut.mesh.points[: len(base.points)], base.points)
    assert cut.interpolate(base.points @ (1, 2, 3)) == pytest.approx(cut.mesh.points @ (1, 2, 3))


def test_a_vertical_face_is_refused_only_where_it_is_cut():
    flat = square(3)
    u, y = flat.points.T
    step = Mesh(np.c_[np.interp(u, [0, 1 / 3, 2 / 3, 1], [0, 0.5, 0.5, 1]), y, u > 0.5], flat.cells)
    cut = checked(step, features_from([(box(0.4, -1, 0.7, 2), 2)]))
    assert cut.mesh.measures[cut.factor == 2].sum() == pytest.approx(1.3)
    with pytest.raises(InputError, match=r"vertical face of the mesh near \(500, "):
        overlay(step, features_from([(box(0.4, 0.4, 0.7, 0.6), 2)]), to_input=lambda points: 1000 * points)


def test_bad_polygons_are_refused():
    with pytest.raises(InputError, match="below zero"):
        features_from([(UNIT, -1)])


def test_cells_are_delaunay_within_their_parent():
    cut = checked(square(1), features_from([(shapely.Point(0.3, 0.3).buffer(0.1, quad_segs=50), INF)]))
    mesh = Mesh(cut.mesh.points, cut.mesh.cells[cut.parent == 0])
    corners = mesh.points[mesh.cells]
    u, v = np.roll(corners, 1, axis=1) - corners, np.roll(corners, -1, axis=1) - corners
    angles = np.abs(np.angle((u @ (1, 1j)) / (v @ (1, 1j))))
    assert np.bincount(mesh.facets[1].ravel(), angles.ravel()).max() <= np.pi + 1e-9


@pytest.mark.parametrize("with_gmsh", [True, False])
def test_a_mesh_around_conforms_to_what_can_matter(with_gmsh, monkeypatch):
    if not with_gmsh:
        monkeypatch.setattr(plane, "_are_apart", lambda *_: False)
    points = np.array([(0.0, 0.0), (0.5, 0.1), (0.2, 0.5)])
    polygons = [(box(0.2, -0.3, 0.3, 0.2), INF), (box(0.7, 0, 0.8, 0.4), 0.5), (box(5, 5, 6, 6), 3)]
    features = features_from(polygons, [LineString([(0.1, 0.3), (0.4, 0.35)])])
    base = plane.mesh_around(points, features, 400)
    hull = shapely.MultiPoint(base.points).convex_hull
    assert base.measures.sum() == pytest.approx(hull.area)
    assert [hull.contains(shape) for shape, _ in polygons] == [True, True, False]
    assert shapely.contains_xy(hull, *points.T).all()
    cut = checked(base, features)
    assert len(cut.mesh.cells) + len(cut.dropped) == len(base.cells)
    assert 300 < len(base.cells) < 800
    assert least_angle(base) > 15


def test_a_mesh_around_reaches_the_cheaper_ground_outside_a_polygon():
    points, dear = np.array([(0.4, 0.5), (0.6, 0.5)]), (UNIT, 9)
    assert plane.mesh_around(points, features_from([dear]), 50).measures.sum() > 1
    assert plane.mesh_around(points, features_from([(UNIT, 0.5)]), 50).measures.sum() < 0.1
    assert plane.mesh_around(points, features_from(), 50).measures.sum() < 0.1


@pytest.mark.slow
def test_a_shore_of_many_corners():
    turn = np.linspace(0, 2 * np.pi, 200_000, endpoint=False)
    lake = Polygon(0.5 + (0.3 + 0.02 * np.sin(300 * turn))[:, None] * np.c_[np.cos(turn), np.sin(turn)])
    assert parts([(lake, INF)], n=20) == pytest.approx([1 - lake.area])
