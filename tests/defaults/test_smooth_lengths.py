"""Costs and bounds on the smooth torus and on graphs of functions, against independent references."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from whole_runs import fermat_length, solve

RIPPLE = Path(__file__).parent / "samples" / "lengths" / "ripple.csv"
slow = pytest.mark.slow


def assert_true(result, optimum, digits=3e-5):
    assert result.bound_holds_for == "domain"
    assert result.lower_bound <= optimum * (1 + 1e-8)
    assert optimum * (1 - 1e-8) <= result.cost <= optimum * (1 + digits)


def unrolled(profile, places):
    """The length of a profile from 0 to each place."""
    grid = np.union1d(np.linspace(-3, 3, 2_000_001), places)
    lengths = np.append(0, np.hypot(np.diff(grid), np.diff(profile(grid))).cumsum())
    return np.interp(places, grid, lengths)


def shortest_tree(a, b, c):
    """Of three points in the plane: two sides, or the star to the Fermat point."""
    short, middle, long = np.sort(np.linalg.norm([a - b, b - c, c - a], axis=1))
    return short + middle if long**2 >= short**2 + middle**2 + short * middle else fermat_length(a, b, c)


def torus_geodesic(major, minor, clairaut, angles):
    """The ends and the length of the geodesic between two angles round the tube, by Clairaut's relation."""

    def radius(v):
        return major + minor * np.cos(v)

    turn = quad(lambda v: minor * clairaut / radius(v) / np.sqrt(radius(v) ** 2 - clairaut**2), *angles)[0]
    length = quad(lambda v: minor * radius(v) / np.sqrt(radius(v) ** 2 - clairaut**2), *angles)[0]
    u, v = np.array([2.9, 2.9 + turn]), np.array(angles)
    return np.c_[radius(v) * np.cos(u), radius(v) * np.sin(u), minor * np.sin(v)], length


@pytest.mark.parametrize(
    ("text", "profile", "length"),
    [
        ("0.02*sin(40*x)", lambda x: 0.02 * np.sin(40 * x), 2.28578),
        ("0.5*exp(-((x-0.107)/0.002)^2)", lambda x: 0.5 * np.exp(-(((x - 0.107) / 0.002) ** 2)), 2.9891),
    ],
    ids=["ripple", "ridge"],
)
def test_fine_features_are_paid_for(text, profile, length):
    result = solve(RIPPLE, f"z={text}")
    assert (result.status, result.cost) == ("certified", pytest.approx(length, rel=3e-5))
    assert_true(result, np.ptp(unrolled(profile, [-1, 1])))
    x, _, z = result.network.points.T
    assert z == pytest.approx(profile(x), abs=1e-12)


def test_a_geodesic_on_the_torus():
    ends, length = torus_geodesic(1, 0.4, 0.45, (0.3, 2.4))
    result = solve(ends, "torus")
    assert result.status == "certified"
    assert_true(result, length)
    chords = np.linalg.norm(np.subtract(*result.network.points[result.network.edges.T]), axis=1)
    assert chords.sum() == pytest.approx(length, rel=2e-5)


def test_a_cone_unrolls():
    result = solve([(1, 0), (0, 1)], "z=hypot(x,y)")
    assert result.status == "certified"
    assert_true(result, 2 * 2**0.5 * np.sin(np.pi / 4 / 2**0.5))


def test_a_box_far_from_the_origin():
    flat = np.array([(0, 0), (1, 0.2), (0.4, 0.9)])
    result = solve(flat + np.array([5e5, 4e6]), "z=(x-5e5)^2/2")
    assert result.status == "certified"
    optimum = fermat_length(*np.c_[unrolled(lambda x: x**2 / 2, flat[:, 0]), flat[:, 1]])
    assert result.cost == pytest.approx(optimum, rel=1e-4)


def test_terminals_on_the_rim_of_the_box():
    result = solve([(0, 0), (1, 0), (0.3, 1 - 1e-15)], "z=x^2", box=(0, 1, 0, 1))
    assert result.status == "certified"
    assert_true(result, fermat_length(*np.c_[unrolled(np.square, [0, 1, 0.3]), [0, 0, 1]]))


@slow
def test_a_tree_across_a_narrow_ridge_is_certified():
    terminals = [(-1, -0.2), (1, 0.1), (0.1, 1), (0, -0.9)]
    result = solve(terminals, "z=0.5*exp(-((x-0.307)/0.002)^2)", solver="admm", rounds=4, time_limit=900)
    assert result.status == "certified"


@slow
@pytest.mark.parametrize("seed", range(30))
def test_random_cylinders_unroll(seed):
    rng = np.random.default_rng(seed)
    a, k, c, angle = rng.uniform([0.1, 1, -0.5, 0], [0.6, 8, 0.5, np.pi]).round(3)
    text, profile = [
        (f"{a}*sin({k}*T)", lambda t: a * np.sin(k * t)),
        (f"{a}*exp(-(10*{k}*(T-{c}))^2)", lambda t: a * np.exp(-((10 * k * (t - c)) ** 2))),
        (f"{a}*tanh(5*{k}*(T-{c}))", lambda t: a * np.tanh(5 * k * (t - c))),
        (f"3*{a}*abs(T-{c})", lambda t: 3 * a * np.abs(t - c)),
        (f"max({a}*T,T^2-{c})", lambda t: np.maximum(a * t, t**2 - c)),
    ][seed % 5]
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    points = rng.uniform(-0.8, 0.8, (3, 2))
    on = "z=" + text.replace("T", f"({turn[0, 0]}*x+{turn[1, 0]}*y)")
    result = solve(points, on, box=(-1.5, 1.5, -1.5, 1.5), rounds=1)
    across, along = (points @ turn).T
    assert_true(result, shortest_tree(*np.c_[unrolled(profile, across), along]), digits=3e-4)


@slow
@pytest.mark.parametrize("seed", range(20))
def test_random_geodesics_on_tori(seed):
    rng = np.random.default_rng(seed)
    minor, start = rng.uniform(0.1, 0.8), rng.uniform(-np.pi, np.pi)
    angles = (start, start + rng.uniform(0.3, 2))
    ends, length = torus_geodesic(1, minor, rng.uniform(0, 0.8) * (1 - minor), angles)
    result = solve(ends, f"torus:1,{minor!r}")
    assert result.status == "certified"
    assert_true(result, length)
