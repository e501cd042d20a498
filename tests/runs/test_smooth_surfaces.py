"""The sphere, the torus, height functions and CAD surfaces."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from whole_runs import OCTANT, OCTANT_LENGTH, SIMPLICIAL, assert_optimal, fermat_length, on_sphere, solve

slow = pytest.mark.slow
MESHES = Path(__file__).parents[2] / "meshes"
SPHERE_PROBLEMS = [
    (OCTANT, OCTANT_LENGTH),
    pytest.param([*OCTANT, (0, -1, 0)], 4.436746, marks=slow),
    pytest.param([*OCTANT, (0, -1, 0), (-1, 0, 0)], 5.731900, marks=slow),
]
ELEMENTS = ["p1", *(pytest.param(name, marks=slow) for name in ("rt", "p2"))]


@pytest.mark.parametrize(("terminals", "length"), SPHERE_PROBLEMS)
def test_the_smooth_sphere_is_certified(terminals, length):
    result = solve(terminals, "sphere", gap=0.002)
    assert_optimal(result, length)
    assert result.bound_holds_for == "domain"
    chords = np.linalg.norm(np.subtract(*result.network.points[result.network.edges.T]), axis=1)
    assert chords.sum() == pytest.approx(length, rel=1e-5)


def test_an_energy_that_cannot_settle_gets_no_leap_in_cells():
    neighbours = [(1, 0, 0), (np.cos(1e-5), np.sin(1e-5), 0)]
    cells = [entry["cells"] for entry in solve(neighbours, "sphere", element="rt", rounds=2).history]
    assert len(cells) == 3
    assert (np.diff(np.log(cells)) < np.log(2.5)).all()


@pytest.mark.parametrize("element", ["rt", "p2"])
def test_a_first_mesh_along_the_network_has_the_elements_accuracy(element):
    result = solve(OCTANT, "sphere", element=element, gap=0.02)
    assert len(result.history) == 1
    assert result.relaxed_energy == pytest.approx(OCTANT_LENGTH, rel=0.01)
    corners = result.flux[0].function_space.mesh.geometry.x
    assert np.allclose(np.linalg.norm(corners, axis=1), 1, rtol=0, atol=1e-9)


def test_an_energy_within_its_accuracy_is_refined_only_once_the_bound_is_nearer():
    result = solve(OCTANT, "sphere", element="rt", gap=1e-3)
    for entry, following in pairwise(result.history):
        error, gap = entry["relaxed_energy"] / result.cost - 1, 1 - entry["lower_bound"] / result.cost
        assert (following["cells"] > entry["cells"]) == (error > min(gap, 0.01))
    assert result.history[-1]["cells"] > result.history[0]["cells"]


def test_a_round_that_was_asked_for_refines_the_energy_whatever_the_bound():
    result = solve(OCTANT, "sphere", element="rt", gap=1e-3, rounds=1)
    first, second = result.history
    assert first["relaxed_energy"] - result.cost < min(result.cost - first["lower_bound"], 0.01 * result.cost)
    assert second["cells"] > first["cells"]


def outflows(flux, element):
    """What leaves each cell. A P2 field is measured along the mean of an edge's two conormals."""
    import dolfinx
    import ufl

    mesh = flux.function_space.mesh
    cell = ufl.TestFunction(dolfinx.fem.functionspace(mesh, ("DG", 0)))
    if element == "rt":
        form = ufl.div(flux) * cell * ufl.dx
    else:
        across = ufl.jump(ufl.FacetNormal(mesh))
        form = ufl.dot(ufl.avg(flux), across) / ufl.sqrt(ufl.dot(across, across)) * ufl.jump(cell) * ufl.dS
    return dolfinx.fem.assemble_vector(dolfinx.fem.form(form)).array


@pytest.mark.parametrize(("element", "accuracy"), [("rt", 0.06), ("p2", 0.02)])
@pytest.mark.parametrize(("terminals", "length"), SPHERE_PROBLEMS)
def test_the_fluxes_have_the_right_energy_and_conserve_mass(terminals, length, element, accuracy):
    result = solve(terminals, "sphere", element=element)
    assert_optimal(result, length)
    assert result.relaxed_energy == pytest.approx(length, rel=accuracy)
    assert len(result.flux) == len(terminals) - 1
    for flux in result.flux:
        net = np.sort(outflows(flux, element))
        np.testing.assert_allclose(net, np.r_[-1, np.zeros(len(net) - 2), 1], rtol=0, atol=1e-8)


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("angle", [np.pi, np.pi - 1e-6, 1e-2, 1e-5])
def test_two_points_on_a_sphere_from_antipodes_to_neighbours(angle, element):
    turn = np.linalg.qr(on_sphere(3, 0))[0]
    terminals = 6371 * np.array([(1, 0, 0), (np.cos(angle), np.sin(angle), 0)]) @ turn
    assert_optimal(solve(terminals, "sphere:6371", element=element), 6371 * angle)


@pytest.mark.parametrize("size", [1e-3, 1e-5])
def test_a_small_triangle_on_the_sphere_is_nearly_flat(size):
    flat = size * np.array([(0, 0), (1, 0), (0.4, 0.8)])
    result = solve(np.column_stack([flat, np.sqrt(1 - (flat**2).sum(axis=1))]), "sphere")
    assert_optimal(result, fermat_length(*flat))


def test_three_points_round_the_equator():
    angles = 2 * np.pi * np.arange(3) / 3
    terminals = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(3)])
    assert_optimal(solve(terminals, "sphere", gap=0.02), 4 * np.pi / 3)


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize(
    ("terminals", "length"),
    [
        ([(0.6, 0, 0), (-0.6, 0, 0)], 0.6 * np.pi),
        pytest.param([(0.6, 0, 0), (1.4, 0, 0)], 0.4 * np.pi, marks=slow),
    ],
)
def test_one_of_several_equal_geodesics_on_the_torus(terminals, length, element):
    result = solve(terminals, "torus", element=element)
    assert (result.status, result.bound_holds_for) == ("certified", "domain")
    assert_optimal(result, length)
    assert max(degree for _, degree in result.network.to_networkx().degree) == 2


@pytest.mark.parametrize("element", ELEMENTS)
def test_a_tilted_plane_as_a_height_function(element):
    flat = np.array([(0, 0), (1, 0), (0.4, 0.9)])
    lifted = np.column_stack([flat, flat @ (0.5, -0.25)])
    assert_optimal(solve(flat, "z=x/2-y/4", element=element), fermat_length(*lifted))


@slow
@pytest.mark.parametrize("element", SIMPLICIAL)
def test_a_parabolic_cylinder_unrolls(element):
    x, y = np.array([(-1, 0), (1, 0.3), (0.2, 2)]).T
    unrolled = np.column_stack([(x * np.hypot(1, x) + np.arcsinh(x)) / 2, y])
    result = solve(np.column_stack([x, y]), "z=x^2/2", element=element, box=(-1, 1, 0, 2))
    assert result.status == "certified"
    assert result.cost == pytest.approx(fermat_length(*unrolled), rel=1e-5)


@slow
@pytest.mark.parametrize(
    "height",
    [
        "abs(x)",
        "abs(x+0.3*y)+max(x^2+y^2,0.3)",
        "sin(5*x)/x/5",
        "sin(3*x)*cos(3*y)/2",
        "2*exp(-8*(x^2+y^2))",
        "0",
    ],
)
def test_height_functions_are_certified(height):
    result = solve([(-1, -0.2), (1, 0.1), (0.1, 1), (0, -0.9)], f"z={height}", alpha=0.3, gap=0.01)
    assert result.status == "certified"


@slow
@pytest.mark.parametrize("element", SIMPLICIAL)
def test_a_cad_surface_is_certified(element):
    assert solve(MESHES / "bracket.csv", MESHES / "bracket.step", element=element).status == "certified"


@slow
@pytest.mark.parametrize("angle", [0.3, 1.0, 2.2, 4.0, 5.1])
def test_a_short_way_over_the_rim_of_a_hole_is_no_cheaper_than_its_bound(angle):
    """The mesh's chord lies inside the hole, so the way is longer on the mesh than on the model."""
    outward = np.array([np.cos(angle), np.sin(angle), 0])
    ends = [(36, 20, 8) + 10.5 * outward, (36, 20, 6.5) + 9 * outward]
    result = solve(ends, MESHES / "bracket.step", gap=1e-3, rounds=2)
    assert result.cost == pytest.approx(3, rel=1e-3)
    assert 2.9 < result.lower_bound <= 3
