"""Seeded problems in the plane, in space and on the sphere, against brute force."""

import numpy as np
import pytest
from brute_force import optimum, sphere_optimum
from whole_runs import on_sphere, solve

CHEAP = {"cells": 150, "rounds": 0, "gap": 0.02}


def seeds(quick, all_):
    return [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= quick)) for seed in range(all_)]


def assert_right(result, least):
    assert result.lower_bound <= least * (1 + 1e-7)
    assert least * (1 - 1e-6) <= result.cost <= least * (1 + 1e-4)
    assert result.status != "failed"


def masses(random, count, decades):
    """One or two sinks. Powers of two times small integers, so that they balance exactly."""
    mass = random.integers(1, 9, count) * 2.0 ** np.round(random.uniform(0, 3.3 * decades, count))
    if count > 3 and random.random() < 0.3:
        mass[0] *= -1
    mass[-1] = -mass[:-1].sum()
    return mass


@pytest.mark.parametrize("seed", seeds(8, 500))
def test_terminals_all_over_the_sphere(seed):
    random = np.random.default_rng(seed)
    points = on_sphere(random.integers(3, 5), seed)
    mass, alpha = masses(random, len(points), 0.5), random.choice([0, 0.1, 0.3, 0.6, 0.9])
    assert_right(
        solve(points, "sphere", mass=mass, alpha=alpha, **CHEAP), sphere_optimum(points, mass, alpha)
    )


def test_a_branch_point_across_the_sphere():
    points = [(0.87, 0.33, -0.37), (0.04, -0.3, 0.95), (-0.89, 0.12, -0.43)]
    result = solve(points, "sphere", mass=[4, 2, -6], alpha=0.1, gap=0.02)
    assert (result.cost, result.status) == (pytest.approx(4.735856, rel=1e-6), "certified")


@pytest.mark.parametrize("seed", seeds(10, 500))
def test_extreme_masses_and_scales(seed):
    random = np.random.default_rng(seed)
    count, dim = random.integers(2, 6), 2 + (seed % 10 == 9)
    points = random.normal(size=(count, dim))
    if seed % 3 == 0:  # some terminals crowd round others
        near = random.integers(count, size=count)
        points = points[near] + points * 10.0 ** random.uniform(-11, 0, (count, 1))
    if seed % 4 == 0:
        points += random.normal(size=dim) * 1e4
    points *= 2.0 ** random.integers(-250, 250)
    mass = masses(random, count, random.choice([0, 3, 8])) * 2.0 ** random.integers(-200, 200)
    alpha = random.choice([0, 0.05, 0.5, 0.95, 1])
    assert_right(solve(points, mass=mass, alpha=alpha, **CHEAP), optimum(points, mass, alpha))
