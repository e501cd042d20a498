"""Users' own meshes and regions: closed forms, odd topology, and the public files."""

import json
from dataclasses import astuple
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from domain_helpers import read_mesh
from made_meshes import grid, skin, welded
from whole_runs import SIMPLICIAL, assert_optimal, fermat_length, solve

import steinerx as sx
from steinerx._model.mesh import Mesh

slow = pytest.mark.slow
MESHES = Path(__file__).parents[2] / "meshes"
CEILINGS = [
    ("spot-5.csv", "spot.obj", 3.053194),
    ("plate-4.csv", "plate_holes.STL", 427.506534),
    ("mountain-6.csv", "mountain.obj", 70.071190),
]


def fold(x, y):
    return np.minimum(x, 0.5) + np.maximum(x - 0.5, 0) * np.cos(2), y, np.maximum(x - 0.5, 0) * np.sin(2)


def holed_square():
    return grid(3, 3, keep=lambda x, y: np.maximum(abs(x - 0.5), abs(y - 0.5)) > 1 / 6)


def moebius_strip():
    def twist(along, across):
        angle, width = 2 * np.pi * along, 0.6 * (across - 0.5)
        radius = 1 + width * np.cos(angle / 2)
        return radius * np.cos(angle), radius * np.sin(angle), width * np.sin(angle / 2)

    return grid(16, 2, to=twist)


def book():
    """Three unit squares on the z axis."""
    return welded(*(grid(2, 2, to=lambda r, z, a=a: (r * np.cos(a), r * np.sin(a), z)) for a in (0, 2, 4)))


def scrambled(points, cells):
    """The faces shuffled, half of them flipped, and no vertex shared."""
    corners = points[np.random.default_rng(0).permutation(cells)]
    corners[::2] = corners[::2, ::-1].copy()
    return corners.reshape(-1, points.shape[1]), np.arange(cells.size).reshape(cells.shape)


def solve_quickly(terminals, mesh, element, **keywords):
    """The other elements go on refining for their own sake, which these tests are not about."""
    return solve(terminals, mesh, element=element, **({} if element == "p1" else {"rounds": 2}), **keywords)


@pytest.mark.parametrize("element", SIMPLICIAL)
@pytest.mark.parametrize(
    ("mesh", "terminals", "length"),
    [
        (holed_square(), [(0, 0.5), (1, 0.5)], 1 / 3 + 2 * np.hypot(1 / 3, 1 / 6)),
        (holed_square(), [(1 / 3, 1 / 3), (2 / 3, 2 / 3)], 2 / 3),
        (skin(grid(1, 1, 1)), [(0, 0, 0), (1, 1, 1)], 5**0.5),
        (skin(grid(1, 1, 1)), [(0.5, 0.5, 0), (0.5, 0.5, 1)], 2),
        (
            grid(2, 3, to=fold),
            [fold(0.1, 0.1), fold(0.9, 0.2), fold(0.4, 1)],
            fermat_length((0.1, 0.1), (0.9, 0.2), (0.4, 1)),
        ),
        (Mesh(np.eye(3), np.array([[0, 1, 2]])), np.eye(3), 6**0.5),
        (Mesh(np.eye(3), np.array([[0, 1, 2]])), [(0.5, 0.5, 0), (0.25, 0.25, 0.5)], 0.375**0.5),
        (grid(1, 1), [(0, 0), (1, 0), (1, 1), (0, 1)], 1 + 3**0.5),
        (grid(1, 1), [(0, 0), (0.3, 0), (1, 0)], 1),
        (grid(40, 1, to=lambda x, y: (x, y * 100)), [(0, 0), (1, 100)], 10001**0.5),
    ],
    ids=[
        *("round a hole", "corners of a hole", "corners of a cube", "faces of a cube", "folded sheet"),
        *("one triangle", "inside one triangle", "corners of a square", "along the boundary", "needles"),
    ],
)
def test_closed_forms(mesh, terminals, length, element):
    assert_optimal(solve_quickly(terminals, mesh, element), length, gap=0.005 if element == "p1" else 0.05)


@pytest.mark.parametrize("offset", [1e-4, 1e-7, 2e-8, 1e-10])
def test_terminals_next_to_an_edge_a_vertex_and_the_boundary(offset):
    flat = np.array([(0.25 + offset, 0.25 + offset / 3), (1 - offset, 0.3), (0.5 + offset, 0.9)])
    assert_optimal(solve(np.column_stack(fold(*flat.T)), grid(4, 4, to=fold)), fermat_length(*flat))


@pytest.mark.parametrize("size", [1e-2, 1e-5])
def test_terminals_in_a_small_part_of_one_triangle(size):
    flat = (0.2, 0.1) + size * np.array([(0, 0), (1, 0), (0.4, 0.8)])
    assert_optimal(solve(np.column_stack(fold(*flat.T)), grid(2, 2, to=fold)), fermat_length(*flat))


@pytest.mark.parametrize("element", ["rt", "p2"])
def test_the_relaxed_energy_is_not_lost_at_creases(element):
    plate = skin(grid(6, 6, 1, to=lambda x, y, z: (x, y, z / 50)))
    result = solve([(0, 0.1, 0), (1, 0.9, 0.02)], plate, element=element, rounds=0)
    assert result.relaxed_energy == pytest.approx(result.cost, rel=0.06)


def test_a_tight_cluster_on_a_thin_box():
    plate = skin(grid(3, 2, 2, to=lambda x, y, z: (x, 0.7 * y, z / 50)))
    cluster = np.array([(955, 0, 638), (978, 0, 632), (450, 0, 635), (-236, 0, 627)]) * 1e-9
    terminals = [*(cluster + np.array([0.95344, 0.7, 0.01727])), (0.86, 0.7, 0.0106), (0.871, 0, 0.0117)]
    assert solve(terminals, plate, alpha=0.999, gap=0.01).status == "certified"


def test_a_region_is_not_left_through_its_obstacle(tmp_path):
    rings = [[[a, a], [b, a], [b, b], [a, b], [a, a]] for a, b in ((0, 3), (1, 2))]
    (tmp_path / "yard.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": rings}))
    result = solve([(0.5, 1.5), (2.5, 1.5)], tmp_path / "yard.geojson", crs="none")
    assert_optimal(result, 1 + 2**0.5)
    middles = result.network.points[result.network.edges].mean(axis=1)
    assert np.abs(middles - 1.5).max(axis=1).min() >= 0.5 - 1e-12


@pytest.mark.parametrize("element", ["p1", "rt"])
def test_a_network_crosses_the_spine_of_a_book(element):
    tips = [(np.cos(a), np.sin(a), 0.5) for a in (0, 2, 4)]
    result = solve_quickly(tips, book(), element, alpha=1)
    assert_optimal(result, 4, gap=0.005 if element == "p1" else 0.05)


@pytest.mark.parametrize("element", ["p1", "rt"])
def test_a_moebius_strip(element):
    strip = moebius_strip()
    terminals = strip.points[[0, len(strip.points) // 2, -1]]
    result = solve(terminals, strip, element=element, gap=0.01)
    assert result.status == "certified"
    assert result.relaxed_energy == pytest.approx(result.cost, rel=0.06)


@pytest.mark.parametrize("mesh", [book(), moebius_strip()], ids=["book", "moebius"])
def test_p2_says_what_it_cannot_handle(mesh):
    with pytest.raises(sx.InputError, match="p2 needs an orientable manifold"):
        solve(mesh.points[[0, -1]], mesh, element="p2")


def test_parts_that_touch_at_a_corner():
    mesh, terminals = grid(2, 2, keep=lambda x, y: (x < 0.5) == (y < 0.5)), [(0, 0.5), (0.5, 1)]
    assert_optimal(solve(terminals, mesh), 1)
    for element in ("rt", "p2"):
        with pytest.raises(sx.InputError, match="use p1"):
            solve(terminals, mesh, element=element)


def test_only_the_terminals_component_counts():
    mesh = grid(3, 1, keep=lambda x, y: abs(x - 0.5) > 1 / 6)
    assert_optimal(solve([(0, 0), (0, 1)], mesh), 1)
    with pytest.raises(sx.InputError, match="island"):
        solve([(0, 0), (1, 1)], mesh, names=["shore", "island"])


@pytest.mark.parametrize("element", SIMPLICIAL)
@pytest.mark.parametrize(("scale", "shift"), [(1e-4, 0), (1e6, 0), (1, (500_000, 4_000_000, 0))])
def test_a_scrambled_mesh_in_other_units(scale, shift, element):
    flat, sheet = np.array([(0.1, 0.1), (0.9, 0.2), (0.4, 1)]), grid(4, 3, to=fold)
    terminals = np.column_stack(fold(*flat.T)) * scale + shift
    result = solve_quickly(terminals, scrambled(sheet.points * scale + shift, sheet.cells), element, gap=0.02)
    assert_optimal(result, scale * fermat_length(*flat))


@slow
@pytest.mark.parametrize(("terminals", "surface", "ceiling"), CEILINGS)
def test_public_meshes_are_certified_below_their_ceilings(data, terminals, surface, ceiling):
    result = solve(data / "meshes" / terminals, data / "meshes" / surface)
    assert result.status == "certified"
    assert result.cost <= ceiling


@cache
def public_problem(path):
    """Three far vertices on one component of the file's mesh, that component, and their result."""
    first = read_mesh(path)[0].points[:1]
    evidence = sx.solve(first, path, snap=True)._evidence
    points, cells = (
        evidence["domain_points"] * evidence["scale"] + evidence["origin"],
        evidence["domain_cells"],
    )
    chosen = [points[:, 0].argmin()]
    for _ in range(2):
        chosen.append(np.linalg.norm(points[:, None] - points[chosen], axis=2).min(axis=1).argmax())
    return points[chosen], points, cells, solve(points[chosen], path, gap=0.01)


PUBLIC = [
    *("annulus.msh", "box.msh", "mixedtriquad.msh", "multibody.stl", "plate_holes.STL"),
    *("quadraticsphere.msh", "spot.obj", "spot_quads.obj", "torus.obj"),
]


@slow
@pytest.mark.parametrize("name", PUBLIC)
@pytest.mark.parametrize("element", SIMPLICIAL)
def test_a_scrambled_public_mesh_gives_the_same_cost(data, name, element):
    terminals, points, cells, original = public_problem(data / "meshes" / name)
    if element == "p2" and cells.shape[1] == 4:
        points, cells = astuple(skin(Mesh(points, cells)))  # p2 needs a surface
        original = solve(terminals, (points, cells), gap=0.01)
    assert original.status == "certified"
    result = solve(terminals, scrambled(points, cells), element=element, rounds=0)
    assert_optimal(result, original.cost, gap=0.2)
    assert result.relaxed_energy == pytest.approx(original.cost, rel=0.2)


@slow
@pytest.mark.parametrize("name", ["plate_holes.STL", "spot.obj"])
@pytest.mark.parametrize(("scale", "shift"), [(1e-4, 0), (1e6, 0), (1, (500_000, 4_000_000, 0))])
def test_a_public_mesh_in_other_units_is_still_certified(data, name, scale, shift):
    terminals, points, cells, original = public_problem(data / "meshes" / name)
    result = solve(terminals * scale + shift, (points * scale + shift, cells), gap=0.01)
    assert_optimal(result, original.cost * scale)


@slow
@pytest.mark.parametrize(
    "name", ["hills.msh", "pretzel.msh", "punctured.msh", "punctured.geojson", "sphere.msh", "torus.msh"]
)
def test_the_examples_are_certified(name):
    assert solve((MESHES / name).with_suffix(".csv"), MESHES / name, crs="none").status == "certified"
