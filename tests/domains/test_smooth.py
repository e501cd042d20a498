from concurrent.futures import ThreadPoolExecutor

import gmsh
import numpy as np
import pytest
from domain_helpers import EXAMPLES, edge_lengths, euler, is_wound_consistently, landed, put, refusal


def off_bracket(p):
    """Distance to the nearest of the planes and cylinders that bound the example bracket."""
    x, y, z = p.T
    walls = [
        x,
        x - 8,
        x - 60,
        y,
        y - 40,
        z,
        z - 8,
        z - 45,
        np.hypot(x - 36, y - 20) - 9,
        np.hypot(y - 20, z - 28) - 7,
    ]
    return np.abs(walls).min(axis=0) / 60


# The domain, terminals, the Euler characteristic, and a function that vanishes on the surface.
SURFACES = {
    "sphere": ("sphere:2", [[0, 0, 2]], 2, lambda p: np.linalg.norm(p, axis=1) - 2),
    "torus": ("torus:3,1", [[4, 0, 0]], 0, lambda p: np.hypot(np.hypot(p[:, 0], p[:, 1]) - 3, p[:, 2]) - 1),
    "height": (
        "z=2*sin(2*x)+y^2",
        [[-1, -1], [1, 1]],
        1,
        lambda p: 2 * np.sin(2 * p[:, 0]) + p[:, 1] ** 2 - p[:, 2],
    ),
    "cad": (EXAMPLES / "bracket.step", [[54, 8, 8]], -2, off_bracket),
}


def surface_of(terminals, on):
    domain = put(terminals, on).domain
    return getattr(domain, "model", domain)


@pytest.mark.parametrize("name", ["torus", "height", "cad"])
def test_meshes_lie_on_the_surface(name):
    on, terminals, characteristic, residual = SURFACES[name]
    domain = surface_of(terminals, on)
    mesh = domain.triangulate(2000)
    assert 1800 < len(mesh.cells) < 4000
    assert np.abs(residual(domain.frame.to_input(mesh.points))).max() < 1e-12
    assert euler(mesh) == characteristic
    assert is_wound_consistently(mesh)


def test_meshes_lie_on_the_sphere_and_follow_the_size_field():
    on, terminals, characteristic, residual = SURFACES["sphere"]
    domain = surface_of(terminals, on)
    mesh = domain.triangulate(2000)
    assert len(mesh.cells) == pytest.approx(2000, rel=0.15)
    size = np.median(edge_lengths(mesh))
    graded = domain.remesh(mesh, np.where(np.abs(mesh.points[:, 1]) < 2 * size, size / 2, 3 * size))
    coarse = domain.remesh(mesh, np.full(len(mesh.points), 100.0))
    for each in (mesh, graded, coarse):
        assert np.abs(residual(domain.frame.to_input(each.points))).max() < 1e-12
        assert euler(each) == characteristic
        assert is_wound_consistently(each)
        assert each.measures.sum() == pytest.approx(mesh.measures.sum(), rel=0.1)
    assert len(coarse.cells) < 700
    across = np.abs(graded.points[graded.edges[0], 1]).max(axis=1)
    assert np.median(edge_lengths(graded)[across < size]) == pytest.approx(size / 2, rel=0.2)
    assert np.median(edge_lengths(graded)[across > 4 * size]) > 1.2 * size


@pytest.mark.parametrize("name", SURFACES)
def test_projection_is_onto_the_surface_and_nearest(name):
    on, terminals, _, residual = SURFACES[name]
    domain = surface_of(terminals, on)
    vertices = domain.triangulate(1000).points
    points = vertices + 0.004 * np.random.default_rng(0).normal(size=vertices.shape)
    feet = domain.project(points)
    assert np.abs(residual(domain.frame.to_input(feet))).max() < 1e-12
    assert (np.linalg.norm(feet - points, axis=1) <= np.linalg.norm(vertices - points, axis=1) + 1e-12).all()
    assert domain.project(vertices) == pytest.approx(vertices, abs=1e-10)


def test_sphere_moves_terminals_and_refuses_far_ones():
    placement = put([[0, 0, 2.05], [2, 0, 0]], "Sphere:2")
    assert placement.domain.kind == "sphere"
    assert placement.points.tolist() == [[0, 0, 1], [1, 0, 0]]
    assert placement.largest_move == pytest.approx(0.05)
    assert "'t2'" in refusal(put, [[1, 0, 0], [0, 1.05, 0]], "sphere")
    assert np.linalg.norm(put([[0, 0, 0]], "sphere", snap=True).points) == 1
    assert landed(put([[0, 0, 0]], "torus", snap=True)) == pytest.approx(np.array([[0.6, 0, 0]]))


def test_longitude_and_latitude_go_on_the_earth():
    points = landed(put([[0, 0], [90, 0], [17, 90], [180, 0], [-180, 0]], geographic=True))
    assert (points / 6371.0088).tolist() == [[1, 0, 0], [0, 1, 0], [0, 0, 1], [-1, 0, 0], [-1, 0, 0]]
    assert landed(put([[0, -90]], "sphere:3", geographic=True)).tolist() == [[0, 0, -3]]
    for on in ("torus", "z=x", EXAMPLES / "sphere.msh"):
        assert "longitude" in refusal(put, [[0, 0]], on, geographic=True)


@pytest.mark.parametrize(
    "on",
    [
        "sphere:",
        "sphere:0",
        "sphere:nan",
        "sphere:1,2",
        "torus:1",
        "torus:1,1",
        "torus:a,b",
        "cube",
        "",
        "a\nb",
        3,
    ],
)
def test_bad_names_are_refused(on):
    assert any(word in refusal(put, [[1, 0, 0]], on) for word in ("sphere", "torus"))


def test_closed_surfaces_need_three_columns():
    for on in ("sphere", "torus", EXAMPLES / "bracket.step"):
        assert "z column" in refusal(put, [[1, 0.5]], on)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -4),
        ("2^3^2", 512),
        ("x**y/2", 4),
        ("1e-1*Y", 0.3),
        ("max(x, y) + cos(PI)", 2),
        ("ln(e)", 1),
        ("x^-1", 0.5),
    ],
)
def test_arithmetic(text, value):
    assert landed(put([[2, 3]], "z=" + text, box=(1.9, 2.1, 2.9, 3.1)))[0] == pytest.approx([2, 3, value])


@pytest.mark.parametrize(
    "text",
    [
        *[
            "",
            "2x",
            "x +",
            "t",
            "x.real",
            "open('f')",
            "[x]",
            "x if y else 1",
            "'a'",
            "1j",
            "True",
            "sin",
            "x#y",
            "x\0",
        ],
        *["sin(x, y)", "0,5*x", "(" * 500 + "x" + ")" * 500, "-" * 1500 + "x", "9" * 400, "x+" * 5000],
    ],
    ids=lambda text: repr(text[:12]),
)
def test_anything_else_is_refused(text):
    assert "height function" in refusal(put, [[0, 0]], "z=" + text)


@pytest.mark.parametrize(
    "text",
    [
        "9**9**9",
        "sqrt(x)",
        "1/0",
        "1/(x-0.123)",
        "tan(3*x)",
        "log((x-.123)^2+(y-.321)^2)",
        "atan2(y-.1, x-.1)",
        "1e6*x",
    ],
)
def test_functions_that_are_no_surface_are_refused(text):
    assert "box" in refusal(put, [[-1, -1], [1, 1]], "z=" + text)


def test_terminals_on_a_height_function():
    placement = put([[0.3, 0.4], [-0.5, 0]], "z = sqrt(1 - x^2 - y^2)")
    assert landed(placement) == pytest.approx(np.array([[0.3, 0.4, 0.75**0.5], [-0.5, 0, 0.75**0.5]]))
    assert placement.largest_move < 1e-15
    placement = put([[0, 0, 0.02], [1, 1, 1]], "z=x")
    assert landed(placement)[0] == pytest.approx([0.01, 0, 0.01])
    assert placement.largest_move == pytest.approx(0.02 / 2**0.5)
    assert "'t1'" in refusal(put, [[0, 0, 1], [1, 1, 1]], "z=x")
    assert "'t1'" in refusal(put, [[3, 0]], "z=x", box=(0, 1, 0, 1))


@pytest.mark.parametrize(
    ("text", "area"), [("0", 2), ("abs(x-500000.5)", 2 * 2**0.5), ("30*(y-4e6)", 2 * 901**0.5)]
)
def test_height_function_fills_its_box(text, area):
    domain = put([[500000, 4e6]], "z=" + text, box=(500000, 500001, 4e6, 4e6 + 2)).domain
    assert domain.triangulate(1500).measures.sum() * domain.frame.scale**2 == pytest.approx(area, rel=0.01)


def test_a_callers_gmsh_is_left_alone_and_has_no_effect(capfd):
    domain = put([[1, 0, 0]], "sphere").domain

    def meshes():
        mesh = domain.triangulate(500)
        return domain.remesh(mesh, 0.1 + np.abs(mesh.points[:, 0])).points

    with ThreadPoolExecutor(2) as pool:
        alone, again = pool.map(lambda _: meshes(), range(2))
    assert not gmsh.isInitialized()
    assert capfd.readouterr() == ("", "")
    assert np.array_equal(alone, again)

    gmsh.initialize(interruptible=False, readConfigFiles=False)
    try:
        settings = {
            "General.Terminal": 0,
            "Mesh.ElementOrder": 2,
            "Mesh.RecombineAll": 1,
            "Mesh.MeshSizeFactor": 3,
        }
        for name, value in settings.items():
            gmsh.option.setNumber(name, value)
        gmsh.model.add("mine")
        gmsh.model.occ.addBox(0, 0, 0, 50, 50, 50)
        gmsh.model.occ.synchronize()
        gmsh.model.add("other")
        gmsh.model.setCurrent("mine")
        before = gmsh.model.list(), gmsh.option.getNumber("General.BoundingBoxSize")
        assert np.array_equal(meshes(), alone)
        assert (gmsh.model.list(), gmsh.option.getNumber("General.BoundingBoxSize")) == before
        assert (gmsh.model.getCurrent(), gmsh.model.getEntities(3), len(gmsh.view.getTags())) == (
            "mine",
            [(3, 1)],
            0,
        )
        assert {name: gmsh.option.getNumber(name) for name in settings} == settings
    finally:
        gmsh.finalize()


def test_a_narrow_peak_is_not_missed():
    domain = put([[-1, -1], [1, 1]], "z=exp(-300*((x-0.3)^2+y^2))").domain
    assert domain.frame.to_input(domain.triangulate(100).points)[:, 2].max() > 0.85


def test_zero_over_zero_takes_its_limit():
    assert landed(put([[0, 0]], "z=sin(hypot(x,y))/hypot(x,y)"))[0] == pytest.approx([0, 0, 1])
