"""Tables by runs of paths give what the dense tables do."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI
from scipy.sparse import csr_array
from scipy.spatial import Delaunay

from steinerx._elements.p1 import discretise
from steinerx._model.mesh import Mesh
from steinerx._model.price import PowerLaw
from steinerx._model.runs import Runs
from steinerx._solvers import solver_named
from steinerx._solvers.relaxation import Controls, Relaxation
from steinerx._solvers.unknowns import Unknowns

ORDER = np.array([3, 0, 5, 1, 4, 2])


def relaxation(least_class):
    """With classes at random, so that they neither nest nor keep together."""
    random = np.random.default_rng(0)
    points = random.random((30, 2))
    mesh, mass = Mesh(points, Delaunay(points).simplices.astype(np.int64)), random.random(6)
    space = discretise(MPI.COMM_SELF, mesh, np.arange(len(mesh.cells)), np.arange(7))
    classes = Runs.of(random.integers(least_class, 4, (30, 6)))
    return Relaxation(space, np.c_[np.eye(6), -np.ones(6)], mass / mass.sum(), PowerLaw(0.5), classes)


def test_runs_stand_for_their_table():
    random = np.random.default_rng(0)
    table, weights = random.integers(3, size=(8, 6)).astype(float), random.random(6)
    runs, rows, shares = Runs.of(table, ORDER), random.integers(8, size=(5, 3)), random.random((5, 3))
    assert runs.is_sound() and len(runs.values) < table.size
    np.testing.assert_array_equal(np.asarray(runs.reordered(ORDER[::-1])), table)
    np.testing.assert_array_equal(np.asarray(runs[rows[0]]), table[rows[0]])
    np.testing.assert_array_equal(runs.values[runs.find(np.arange(8), 4)], table[:, 4])
    np.testing.assert_allclose(np.bincount(runs.row, runs.values * runs.totals(weights)), table @ weights)
    blended = replace(runs, weights=weights).blended(rows, shares)
    np.testing.assert_allclose(np.asarray(blended), np.einsum("ra,raj->rj", shares, table[rows]) * weights)
    table[[1, 6]] = random.integers(3, size=(2, 6))
    np.testing.assert_array_equal(np.asarray(runs.with_rows(np.array([1, 6]), table[[1, 6]])), table)


def test_a_light_run_keeps_its_mass_after_heavy_ones():
    totals = Runs.of(np.array([[0, 1, 1]])).totals(np.array([1.0, 1e-12, 2e-12]))
    np.testing.assert_allclose(totals, [1, 3e-12], rtol=1e-12)


def test_groups_are_the_paths_that_agree_at_all_corners():
    problem = relaxation(-1)
    start, dofs = np.random.default_rng(1).random((30, 6)), problem.space.dofs
    with closing(Unknowns(replace(problem, classes=problem.classes.reordered(ORDER)))) as unknowns:
        group_of, corners = np.asarray(unknowns.group_of), np.asarray(problem.classes)[dofs]
        agree = (corners[:, :, :, None] == corners[:, :, None]).all(axis=1)
        np.testing.assert_array_equal(group_of[:, :, None] == group_of[:, None], agree)
        np.testing.assert_array_equal(group_of < 0, (corners < 0).all(axis=1))
        sums = np.einsum("cdn,cnj,cjk->ckd", problem.space.operator, start[dofs], agree)
        found = np.asarray(unknowns.by_path(unknowns.gradients(Runs.of(start))))
        np.testing.assert_allclose(found, sums * (group_of >= 0)[:, :, None], atol=1e-10)
        local = np.random.default_rng(2).random(unknowns.size)
        np.testing.assert_allclose(unknowns.restrict(unknowns.potentials(local)), local)


@pytest.mark.parametrize("least_class", [-1, 0])
def test_a_solver_finds_the_same_in_any_order_and_with_sparse_loads(least_class):
    problem, solve = relaxation(least_class), solver_named("ipm").solve
    sparse = replace(problem, classes=problem.classes.reordered(ORDER), loads=csr_array(problem.loads))
    dense, found = solve(problem, Controls()), solve(sparse, Controls())
    assert found.bound == pytest.approx(dense.bound, rel=1e-6)
    assert np.vdot(problem.loads.T, np.asarray(found.potentials)[:7]) == pytest.approx(found.bound)
    assert found.flux.shape == dense.flux.shape
