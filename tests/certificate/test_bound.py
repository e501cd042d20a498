"""The bound is true for any potentials whatever, and sharp for the right ones."""

import ast
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from brute_force import optimum
from flat import proven_bound
from made_meshes import grid, skin

from steinerx import _certificate
from steinerx._model.mesh import Mesh


def problem(terminals, supply, alpha, kind="flat"):
    terminals = np.array(terminals, dtype=float)
    values = {"kind": kind, "origin": np.zeros(terminals.shape[1]), "scale": 1.0, "alpha": float(alpha)}
    values |= {"terminals": terminals, "supply": np.array(supply, dtype=float), "witnesses": 0}
    return {name: np.array(value) for name, value in values.items()}


def with_witness(evidence, mesh, potentials, paths=None):
    vertices = np.linalg.norm(evidence["terminals"][:, None] - mesh.points, axis=2).argmin(axis=1)
    arrays = {"points": mesh.points, "cells": mesh.cells, "vertices": vertices, "potentials": potentials}
    if paths is not None:
        arrays |= dict(zip(("source", "sink", "mass"), map(np.array, zip(*paths, strict=True)), strict=True))
    count = evidence["witnesses"]
    return evidence | {f"witness{count}_{name}": a for name, a in arrays.items()} | {"witnesses": count + 1}


def triangle(factor=1.0):
    """Linear potentials that prove the Steiner tree of an equilateral triangle, of length 3."""
    corners = np.array([(-0.5, 0.75**0.5), (-0.5, -(0.75**0.5)), (1, 0)])
    mesh = Mesh(corners, np.array([[0, 1, 2]]))
    paths = [(0, 2, 1.0), (1, 2, 1.0)]
    return with_witness(problem(corners, [1, 1, -2], 0), mesh, factor * corners @ corners[:2].T, paths)


@pytest.mark.parametrize("factor", [1, 1e-100, 1e100])
def test_a_calibration_proves_the_optimum(factor):
    assert 3 * (1 - 1e-9) < proven_bound(triangle(factor)) <= 3


def test_potentials_whose_squares_underflow_prove_nothing_false():
    assert max(proven_bound(triangle(factor)) for factor in np.geomspace(1e-164, 1e-158, 60)) <= 3


@pytest.mark.parametrize("seed", range(40))
def test_the_bounds_from_distances_alone_are_true(seed):
    random = np.random.default_rng(seed)
    count, alpha = int(random.integers(2, 6)), random.choice([0, 0.3, 0.9, 1])
    points = random.integers(0, 3, (count, random.integers(2, 4))) + 0.1 * (seed % 2) * random.random(
        (count, 1)
    )
    supply = random.choice([-2, -1, 0, 1, 1, 1e-3, 1e3], count - 1)
    supply = np.append(supply, -supply.sum())
    best = optimum(points, supply, alpha)
    assert 0.4 * best - 1e-6 <= proven_bound(problem(points, supply, alpha)) <= best * (1 + 1e-7) + 1e-9


@pytest.mark.parametrize("fixed", [False, True])
def test_two_far_villages_are_bounded_by_their_own_spanning_trees(fixed):
    street = np.column_stack([np.arange(8), np.zeros(8)])
    evidence = problem([*street, *(street + 100)], ([1] * 7 + [-7]) * 2, 0)
    if fixed:
        sources = np.flatnonzero(evidence["supply"] > 0)
        evidence |= {"pair_source": sources, "pair_sink": np.repeat([7, 15], 7), "pair_mass": np.ones(14)}
    assert proven_bound(evidence) == pytest.approx(0.824 * 14)


def test_a_witness_for_one_coupling_does_not_bound_the_others():
    mesh, evidence = grid(1, 1), problem([(0, 0), (1, 0.1), (1, 0), (0, 0.1)], [1, 1, -1, -1], 1)
    mesh = Mesh(mesh.points * (1, 0.1), mesh.cells)
    across = with_witness(evidence, mesh, mesh.points[:, :1] * (-1, 1), [(0, 2, 1.0), (1, 3, 1.0)])
    assert proven_bound(across) == pytest.approx(0.2)
    fixed = {"pair_source": np.array([0, 1]), "pair_sink": np.array([2, 3]), "pair_mass": np.ones(2)}
    assert proven_bound(across | fixed) == pytest.approx(2)


@pytest.mark.parametrize("mass", [0.25, 1.0, 100.0])
def test_a_witness_for_other_masses_is_scaled_to_the_real_ones(mass):
    mesh, evidence = grid(1, 1), problem([(0, 0), (1, 0)], [4, -4], 0.5)
    assert 2 - 1e-9 < proven_bound(with_witness(evidence, mesh, -mesh.points[:, :1], [(0, 1, mass)])) <= 2


def test_the_way_from_a_terminal_to_its_vertex_is_taken_off():
    mesh, evidence = grid(1, 1), problem([(0.2, 0), (0.7, 0)], [1, -1], 0)
    assert proven_bound(with_witness(evidence, mesh, -mesh.points[:, :1], [(0, 1, 1.0)])) <= 0.5


@pytest.mark.parametrize("radius", [0.5, 1, 3])
def test_a_coarse_mesh_of_the_sphere_proves_no_more_than_the_arc(radius):
    cube = skin(grid(2, 2, 2))
    unit = (cube.points - 0.5) / np.linalg.norm(cube.points - 0.5, axis=1, keepdims=True)
    evidence = problem([(0, 0, -1), (0, 0, 1)], [1, -1], 0, "sphere")
    evidence = with_witness(evidence, Mesh(radius * unit, cube.cells), np.arccos(unit[:, 2:]), [(0, 1, 1.0)])
    assert np.pi * (1 - 1e-9) < proven_bound(evidence) <= np.pi


def test_the_checker_loads_numpy_and_nothing_of_the_solver():
    script = "import sys, numpy, steinerx; before = set(sys.modules); import steinerx._certificate; "
    script += "print(*sys.modules.keys() - before)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    modules = [name.split(".") for name in loaded.split()]
    assert {name[0] for name in modules} - sys.stdlib_module_names <= {"numpy", "steinerx"}
    assert {name[1] for name in modules if name[0] == "steinerx"} == {"_certificate", "_base"}


def test_the_checker_imports_nothing_else_later_either():
    root = Path(_certificate.__file__).parent
    imports = set()
    for file in root.rglob("*.py"):
        depth = len(file.relative_to(root).parts)
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                imports |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not 0 < node.level <= depth:
                imports.add(node.module)
    outside = {name for name in imports if name.split(".")[0] not in {*sys.stdlib_module_names, "numpy"}}
    assert outside == {"_base.errors", "_base.types"}
