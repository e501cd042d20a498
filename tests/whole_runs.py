"""Whole runs through the public interface, each one verified, and problems with known optima."""

import csv

import numpy as np
import pytest

import steinerx as sx
from steinerx._model.mesh import Mesh

OCTANT = [(1, 0, 0), (0, 1, 0), (0, 0, 1)]
OCTANT_LENGTH = 3 * np.arccos(3**-0.5)
IRRIGATION = [(0.4, 0.9), (0.3, 0.65), (0.2, 0.4), (0.1, 0.15), (0.9, 0.27)]
TWO_SINKS = [(0.1, 0.55), (0.1, 0.4), (0.1, 0.25), (0.1, 0.1), (0.9, 0.2), (0.9, 0.45)]
SIMPLICIAL = ["p1", "rt", "p2"]


def polygon(corners):
    angles = 2 * np.pi * np.arange(corners) / corners
    return np.column_stack([np.cos(angles), np.sin(angles)])


def fermat_length(a, b, c):
    """The shortest tree of a triangle whose angles are all below 120 degrees."""
    sides = np.array([np.subtract(a, b), np.subtract(b, c), np.subtract(c, a)], dtype=float)
    area = np.sqrt(np.linalg.det(sides[:2] @ sides[:2].T)) / 2
    return np.sqrt((sides**2).sum() / 2 + 2 * np.sqrt(3) * area)


def on_sphere(count, seed):
    points = np.random.default_rng(seed).normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def published_optimum(path):
    with (path.parent / "optima.csv").open() as file:
        return next(float(row["optimum"]) for row in csv.DictReader(file) if row["file"] == path.name)


def checked(result):
    """The result, once the checker has accepted it and every round of it."""
    found = result.verify()
    assert found.cost == pytest.approx(result.cost, rel=1e-10, abs=0)
    assert found.lower_bound == pytest.approx(result.lower_bound, rel=1e-10, abs=0)
    assert 0 <= result.lower_bound <= result.cost
    assert not [note for note in result.notes if "left out" in note and "bound" in note]
    return result


def solve(terminals, on=None, **keywords):
    if isinstance(on, Mesh):
        on = (on.points, on.cells)
    return checked(sx.solve(terminals, on, **keywords))


def assert_optimal(result, optimum, gap=None, digits=1e-5):
    """The cost is the optimum, the bound is not above it, and the gap is at most the one asked for."""
    assert result.cost == pytest.approx(optimum, rel=digits, abs=0)
    assert result.lower_bound <= optimum * (1 + 1e-6)  # the listed optima have seven digits
    assert result.gap <= (result.target_gap if gap is None else gap)
    assert gap is not None or result.status == "certified"
