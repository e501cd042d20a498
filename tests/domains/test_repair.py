import numpy as np
import pytest
from domain_helpers import (
    CUBE_POINTS,
    CUBE_QUADS,
    CUBE_TRIANGLES,
    boundary_measure,
    euler,
    facet_counts,
    is_wound_consistently,
    mesh_from_object,
    read_mesh,
    refusal,
    scrambled,
    sheet,
)

from steinerx._domains.repair import repair
from steinerx._read.meshes.soup import Soup


def repaired(points, cells):
    return mesh_from_object((points, cells))


def test_a_clean_mesh_needs_no_note():
    mesh, notes = repaired(CUBE_POINTS, CUBE_TRIANGLES)
    assert notes == ()
    assert np.linalg.det(mesh.points[mesh.cells]).sum() / 6 == pytest.approx(1)  # wound outwards


def test_each_step_has_one_note():
    points = np.vstack([CUBE_POINTS, CUBE_POINTS[0], [np.nan, 9, 9]])
    faces = [[8, 1, 2, 3], *CUBE_QUADS[1:5].tolist(), [3, 0, 4], [3, 4, 7], [7, 4, 3], [1, 1, 2]]
    mesh, notes = repaired(points, faces)
    assert (euler(mesh), len(mesh.cells), is_wound_consistently(mesh)) == (2, 12, True)
    assert notes == (
        "dropped 1 unused vertex",
        "welded 1 unshared vertex",
        "split 5 quads or polygons into triangles",
        "dropped 1 duplicate face",
        "dropped 1 zero-area face",
        "flipped 2 faces to orient the surface",
    )


HEXAGON = np.c_[np.cos(np.arange(6) * np.pi / 3), np.sin(np.arange(6) * np.pi / 3), [0, 0.1, 0, 0.2, 0, 0]]


@pytest.mark.parametrize(
    "shape", [(CUBE_POINTS, CUBE_TRIANGLES), sheet(7, lambda x, y: np.sin(9 * x * y)), (HEXAGON, [range(6)])]
)
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-4, 0), (1e6, 0), (1, (500000, 4000000, 0))])
def test_outcome_ignores_order_winding_sharing_and_units(shape, scale, offset):
    plain = repaired(*shape)[0]
    moved = repaired(shape[0] * scale + offset, shape[1])[0]
    mixed = repaired(*scrambled(shape[0] * scale + offset, shape[1]))[0]
    assert np.array_equal(mixed.points, moved.points)
    assert np.array_equal(mixed.cells, moved.cells)
    assert np.sort(mixed.measures) / scale**2 == pytest.approx(np.sort(plain.measures), rel=1e-7)


def test_seams_close_in_single_precision_and_slits_stay_open():
    points, quads = sheet(8)
    turn = 2 * np.pi * points[:, 0].astype(np.float32)
    tube = repaired(np.c_[np.cos(turn), np.sin(turn), points[:, 1]].astype(np.float32), quads)[0]
    assert (euler(tube), tube.points.dtype) == (0, np.float64)
    slit = repaired(np.c_[np.cos(turn * 0.99999), np.sin(turn * 0.99999), points[:, 1]], quads)[0]
    assert euler(slit) == 1


def test_fine_detail_is_not_welded():
    points, quads = sheet(8)
    assert len(repaired(points**9, quads)[0].points) == len(points)


@pytest.mark.parametrize(
    ("ring", "area"),
    [
        ([(0, 0), (2, 1), (4, 0), (2, 1.5)], 1),
        ([(0, 0), (1, 0), (2, 0), (1, 5)], 5),
        ([(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)], 7),
        ([(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2)], 4),
        ([(0, 0), (3, 0), (3, 3), (0, 3), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)], 8),
    ],
)
def test_polygons_are_covered_exactly(ring, area):
    tilt = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0][:2]
    for points in (np.array(ring), ring @ tilt):
        for start in range(len(ring)):
            mesh = repair(Soup(1.0 * points, [("polygon", np.roll([range(len(ring))], start))]), "it")[0]
            assert mesh.measures.sum() == pytest.approx(area)
            assert len(mesh.points) == len(set(ring))
            assert mesh.measures.min() > 0.1


@pytest.mark.parametrize("caps", [[[0, 1, 5], [0, 5, 4]], [[0, 1, 4], [4, 1, 5]], []])
@pytest.mark.parametrize("offset", [0, 4e6])
def test_caps_and_t_junctions_leave_no_crack(caps, offset):
    points = np.array([[0, 0], [3, 0.3], [1, 2], [1, -2], [1, 0.1], [2, 0.2]]) + offset
    mesh, notes = repaired(points, [[0, 1, 2], [0, 3, 4], [4, 3, 5], [5, 3, 1], *caps])
    outline = np.linalg.norm(points[[0, 3, 1, 2]] - points[[3, 1, 2, 0]], axis=1).sum()
    assert boundary_measure(mesh) == pytest.approx(outline)
    assert (len(mesh.cells), mesh.measures.sum()) == (6, pytest.approx(6))
    assert ("dropped 2 zero-area faces" in notes) == bool(caps)


def test_non_orientable_and_non_manifold_surfaces_are_kept():
    points, quads = sheet(12)
    turn, across = 2 * np.pi * points[:, 0], points[:, 1] - 0.5
    radius = 2 + across * np.cos(turn / 2)
    band, notes = repaired(
        np.c_[radius * np.cos(turn), radius * np.sin(turn), across * np.sin(turn / 2)], quads
    )
    assert (euler(band), notes[-1]) == (0, "the surface is not orientable")
    book, notes = repaired(CUBE_POINTS, [[0, 1, 2], [0, 1, 4], [0, 1, 6]])
    assert facet_counts(book).max() == 3
    assert "not a manifold" in notes[-1]


def test_hexahedra_wedges_and_pyramids_match_across_faces():
    points = np.vstack([CUBE_POINTS, CUBE_POINTS + np.eye(3)[0], [[0.5, 0.5, 2]]])
    solids = [
        ("hexahedron", np.array([range(8)])),
        ("wedge", 8 + np.array([[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]])),
        ("pyramid", np.array([[4, 5, 6, 7, 16]])),
        ("polygon", CUBE_QUADS),
    ]
    for seed in range(10):
        turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
        mesh = repair(Soup(points @ turn, solids), "the mesh")[0]
        assert mesh.measures.sum() == pytest.approx(2 + 1 / 3)
        assert boundary_measure(mesh) == pytest.approx(9 + 5**0.5)


@pytest.mark.parametrize(
    ("points", "cells", "cause"),
    [
        (CUBE_POINTS, [], "no faces"),
        (CUBE_POINTS, [[0, 1, 8]], "not among"),
        (CUBE_POINTS, [[0, 1, -1]], "not among"),
        (CUBE_POINTS, [[0, 1, 2.5]], "whole"),
        (CUBE_POINTS, [[0, 1]], "3 or more"),
        (CUBE_POINTS, [0, 1, 2], "3 or more"),
        ("ab", "cd", "rows"),
        (np.ones((3, 4)), [[0, 1, 2]], "2 or 3"),
        ([[0, 0], [1, 0], [np.inf, 1]], [[0, 1, 2]], "point 3"),
        ([[0, 0], [1, 0], [2, 0]], [[0, 1, 2]], "zero area"),
        (np.zeros((5, 3)), [range(5)], "zero area"),
    ],
)
def test_refusals(points, cells, cause):
    assert cause in refusal(repaired, points, cells)


@pytest.mark.parametrize(
    "name", ["plate_holes.STL", "spot_quads.obj", "multibody.stl", "torus.obj", "box.msh"]
)
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-4, 0), (1e6, 0), (1, (500000, 4000000, 0))])
def test_public_meshes_survive_scrambling_and_other_units(data, name, scale, offset):
    plain = read_mesh(data / "meshes" / name)[0]
    mixed = repaired(*scrambled(plain.points * scale + offset, plain.cells))[0]
    assert (mixed.points.shape, mixed.cells.shape) == (plain.points.shape, plain.cells.shape)
    assert np.sort(mixed.measures) / scale**plain.dim == pytest.approx(np.sort(plain.measures), rel=1e-5)
    assert scale != 1 or offset != 0 or np.array_equal(mixed.cells, plain.cells)
