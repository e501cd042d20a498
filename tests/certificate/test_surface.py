"""The enclosures on smooth surfaces, and forged evidence for them."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from flat import edge_lengths
from whole_runs import solve

import steinerx as sx
from steinerx._certificate import check
from steinerx._certificate.ground.affine import Affine, Jet
from steinerx._certificate.ground.chart_metric import check_tiling
from steinerx._certificate.ground.charts import HeightChart
from steinerx._model.expression import Grammar, evaluate

MESHES = Path(__file__).parents[2] / "meshes"
BOX = np.array([[-1.0, -1], [1, 1]])
EXPRESSIONS = [
    "sin(7*x)*cos(3*y-x)+tan(x*y)",
    "exp(-((x+y/2)/0.1)^2)",
    "sinh(x)/cosh(2*y)+tanh(9*x*y)",
    "log(2+x)*log2(3+y)-log10(2-x*y)",
    "asin(x/2)+acos(y/2)*atan(5*x)",
    "asinh(4*x)+acosh(3+y)+atanh(x*y/2)",
    "abs(x-y)+min(x,y^2,0.3)*max(x*y,0)",
    "sqrt(max(0,0.5-x^2-y^2))",
    "cbrt(x)+hypot(x,y)+hypot(x,1)",
    "atan2(y,x+2)+atan2(1,x)",
    "2^x+(x+2)^y+(y+2)^-1.5+x^3+y^0+x^1",
    "sin(x)/x-1/(2+y)",
    "3",
]


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_enclosures_hold_the_values_and_the_slopes(text):
    rng, count = np.random.default_rng(0), 600
    term = Grammar(subject="", variables=("x", "y"), example="", instead="").parse(text)
    sizes = 10 ** rng.uniform(-4, -0.4, count)
    corners = rng.uniform(-0.6, 0.6, (2, 1, count)) + sizes * rng.uniform(-1, 1, (2, 3, count))
    direction = rng.normal(size=(2, count))
    jets = [
        Jet(Affine.of(at[:, None]), Affine.of(by[None, None]))
        for at, by in zip(corners, direction, strict=True)
    ]
    with np.errstate(all="ignore"):
        jet = HeightChart(text, BOX).height(*jets)
    assert np.isfinite(jet.slope.radius).mean() > 0.8

    def height(places):
        return evaluate(term, x=places[0], y=places[1])

    for weights in rng.dirichlet([0.3] * 3, 40):
        places = weights @ corners
        slope = (height(places + 1e-8 * direction) - height(places - 1e-8 * direction)) / 2e-8
        for form, true, error in ((jet.value, height(places), 1e-15), (jet.slope, slope, 1e-5)):
            linear = weights @ np.broadcast_to(form.corners, (3, 1, count))[:, 0]
            error = error * (1 + np.abs(true))
            assert not (np.abs(true - linear) > form.radius + error).any()
            assert not ((true < form.range.low - error) | (true > form.range.high + error)).any()


@pytest.mark.parametrize(
    ("text", "length"),
    [
        ("x^2/2", 2**0.5 + np.arcsinh(1)),
        ("abs(x-0.3)", 8**0.5),
        ("sqrt(max(0,0.25-x^2))", 1 + np.pi / 2),
        ("max(0,1-abs(x-0.3)/1e-8)", 4),
    ],
)
def test_lengths_are_just_above_the_true_ones(text, length):
    (found,) = HeightChart(text, BOX).lengths(np.array([[-1.0, 0]]), np.array([[2.0, 0]]))
    assert length * (1 - 1e-7) <= found <= length * (1 + 3e-4)


@pytest.mark.parametrize(
    "cells",
    [
        [(0, 1, 4), (1, 2, 4), (2, 3, 4)],
        [(0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 5)],
        [(0, 1, 4), (1, 2, 4), (2, 3, 4), (0, 3, 4)],
        [(0, 1, 2), (0, 2, 3)] * 2,
    ],
    ids=["hole", "slit", "turned", "twice"],
)
def test_only_a_tiling_covers_the_box(cells):
    chart, places = HeightChart("x", BOX), np.array([(-1.0, -1), (1, -1), (1, 1), (-1, 1), (0, 0), (0, 0)])
    check_tiling(chart, places, np.array([(0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)]))
    with pytest.raises(sx.VerificationError, match="does not cover"):
        check_tiling(chart, places, np.array(cells))


PROBLEMS = {
    "height": ([(-1, 0), (1, 0.3)], "z=0.5*sin(2*x)"),
    "torus": ([(1.4, 0, 0), (0, 1, 0.4)], "torus"),
    "model": (MESHES / "bracket.csv", MESHES / "bracket.step"),
}


@cache
def solved(name):
    return solve(*PROBLEMS[name], cells=400, rounds=0, gap=0.02)


@pytest.fixture
def saved(tmp_path):
    """The claims and the arrays of a problem's folder."""

    def read(name):
        solved(name).save(tmp_path / name)
        claims = json.loads((tmp_path / name / "result.json").read_text())
        assert claims["format"] == 3
        with np.load(tmp_path / name / "certificate.npz") as archive:
            return claims, dict(archive)

    return read


def assert_rejected(claims, arrays, reason):
    with pytest.raises(sx.VerificationError, match=reason):
        check(claims, arrays)


def reprice(claims, arrays):
    network = claims["network"]
    lengths = edge_lengths(arrays, np.array(network["points"]), np.array(network["edges"]))
    network["lengths"] = network["costs"] = lengths.tolist()
    claims |= {"cost": lengths.sum(), "history": [], "gap": 1 - claims["lower_bound"] / lengths.sum()}


def test_a_spike_between_the_networks_points_is_paid_for(saved):
    claims, arrays = saved("height")
    x = np.sort(np.array(claims["network"]["points"])[:, 0])
    middle = x[np.diff(x).argmax()] + 0.37 * np.diff(x).max()
    arrays["surface_height"] = np.array(f"0.5*sin(2*x)+exp(-((x-{middle})/1e-6)^2)")
    assert_rejected(claims, arrays, "lengths are wrong")
    reprice(claims, arrays)
    claims |= {"lower_bound": 0.0, "gap": 1.0, "status": "limit"}
    assert check(claims, arrays).cost == pytest.approx(solved("height").cost + 2, rel=1e-3)


def test_a_pass_between_the_meshs_vertices_lowers_the_bound(saved):
    """The surface is level in a strip that holds no vertex, so a network could cross the slope there."""
    claims, arrays = saved("height")
    y = np.unique(arrays["witness0_points"][:, 1] * arrays["scale"] + arrays["origin"][1])
    y = y[y > 0.4]
    arrays["surface_height"] = np.array(f"0.5*sin(2*x)*(1-exp(-((y-{0.63 * y[0] + 0.37 * y[1]})/1e-9)^2))")
    reprice(claims, arrays)
    assert_rejected(claims, arrays, "proves only")


@pytest.mark.parametrize("name", ["height", "torus"])
def test_chords_are_not_the_lengths(saved, name):
    claims, arrays = saved(name)
    network = claims["network"]
    ends = np.array(network["points"])[np.array(network["edges"])]
    network["lengths"] = network["costs"] = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).tolist()
    assert_rejected(claims, arrays, "lengths are wrong")


@pytest.mark.parametrize("name", ["height", "torus"])
def test_a_mesh_with_a_hole_or_a_slit(saved, name):
    claims, arrays = saved(name)
    cells, points = arrays["witness0_cells"], arrays["witness0_points"]
    inner = np.linalg.norm(points[cells].mean(axis=1), axis=1).argmin()
    assert_rejected(claims, arrays | {"witness0_cells": np.delete(cells, inner, axis=0)}, "does not cover")
    for key in ("witness0_points", "witness0_potentials"):
        arrays[key] = np.vstack([arrays[key], arrays[key][cells[inner, 0]]])
    cells[inner, 0] = len(points)
    assert_rejected(claims, arrays, "does not cover")


def test_a_mesh_that_is_stretched_off_the_surface_proves_no_more(saved):
    claims, arrays = saved("height")
    is_free = ~np.isin(np.arange(len(arrays["witness0_points"])), arrays["witness0_vertices"])
    arrays["witness0_points"][is_free, 2] *= 3
    claims |= {"lower_bound": 0.0, "gap": 1.0, "status": "limit", "history": []}
    assert check(claims, arrays).lower_bound <= solved("height").cost


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("height", {"surface_box": [[-3.0, -3], [3, 3]]}, "does not cover"),
        ("height", {"surface_box": [[1.0, 1], [-1, -1]]}, "box is empty"),
        ("height", {"surface_height": "0.4*sin(2*x)"}, "not on its surface"),
        ("height", {"surface_height": "open(x)"}, "not arithmetic"),
        ("height", {"surface_radii": [1, 0.4]}, "one surface"),
        ("torus", {"surface_radii": [1.1, 0.3]}, "not on its surface"),
        ("torus", {"surface_radii": [0.4, 1]}, "no torus"),
        ("torus", {"kind": "flat"}, "not flat"),
        ("model", {"kind": "mesh"}, "holds for the domain"),
        ("model", {"surface_reach": 0.0}, "leaves the domain"),
    ],
)
def test_another_surface(saved, name, changes, reason):
    claims, arrays = saved(name)
    assert_rejected(claims, arrays | {key: np.array(value) for key, value in changes.items()}, reason)


def test_a_network_far_from_the_model(saved):
    claims, arrays = saved("model")
    assert_rejected(claims | {"bound_holds_for": "domain"}, arrays, "holds for the mesh")
    points = claims["network"]["points"]
    points[-1] = [x + 50 for x in points[-1]]
    reprice(claims, arrays)
    assert_rejected(claims, arrays | {"surface_reach": np.array(1e9)}, "leaves the domain")
