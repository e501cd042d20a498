from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from grids import scattered
from mpi4py import MPI

from steinerx._certificate.kernel.theta import largest_ratio
from steinerx._certificate.price.concave import PowerLaw as CheckersLaw
from steinerx._elements import p1
from steinerx._model.price import PowerLaw
from steinerx._model.runs import Runs
from steinerx._solvers import conic, ipm
from steinerx._solvers.ipm import stiffness
from steinerx._solvers.ipm.algebra import STATE
from steinerx._solvers.ipm.forms import PotentialForm
from steinerx._solvers.ipm.path import CentralPath, Settings
from steinerx._solvers.relaxation import Controls, Relaxation
from steinerx._solvers.subsets import Subsets
from steinerx._solvers.unknowns import Unknowns


def relaxation(paths, alpha, dim=2, count=70):
    mesh = scattered(count, dim)
    sites = 2**dim + np.arange(paths + 1)
    space = p1.discretise(MPI.COMM_SELF, mesh, np.arange(len(mesh.cells)), sites)
    mass = np.arange(1.0, paths + 1)
    return Relaxation(space, np.c_[np.eye(paths), -np.ones(paths)], mass / mass.sum(), PowerLaw(alpha))


def proven(problem, potentials):
    potentials = np.asarray(potentials)
    gradients = np.einsum("cdn,cnj->cjd", problem.space.operator, potentials[problem.space.dofs])
    value = (problem.loads.T * potentials[problem.space.probes[:, 0]]).sum()
    return value / largest_ratio(gradients, problem.mass, CheckersLaw(problem.price.alpha))


@pytest.mark.parametrize(("alpha", "dim"), [(0.0, 2), (0.6, 2), (0.0, 3), (0.5, 3)])
def test_lazy_cones_reach_the_optimum_over_all_subsets(alpha, dim):
    problem = relaxation(6, alpha, dim, count=70 if dim == 2 else 25)
    lazy, whole = ipm.solve(problem, Controls()), ipm.solve(problem, Controls(all_subsets=True))
    assert lazy.energy == pytest.approx(whole.energy, rel=3e-7)
    assert lazy.cones.mean() < whole.cones.mean() == 63
    assert proven(problem, lazy.potentials) == pytest.approx(lazy.energy, rel=3e-7)
    assert lazy.density @ problem.space.measures == pytest.approx(lazy.energy, rel=1e-6)


@pytest.mark.parametrize("steps", [1, 3, 6])
def test_an_early_stop_leaves_potentials_that_prove_its_bound(steps):
    problem, polls = relaxation(6, 0.3), iter(range(100))
    early = ipm.solve(problem, Controls(stop=lambda: next(polls) >= steps))
    assert (early.finished, early.iterations) == (False, steps)
    assert 0 < early.bound < ipm.solve(problem, Controls()).energy
    assert proven(problem, early.potentials) >= early.bound * (1 - 1e-9)


@pytest.mark.parametrize("alpha", [0.0, 0.5])
def test_restricted_potentials_give_a_lower_but_proven_bound(alpha):
    problem = relaxation(4, alpha)
    classes = np.tile(np.arange(4), (problem.space.size, 1))
    classes[30:, 3] = 1  # shared with another path
    classes[50:, 2] = -1
    restricted = replace(problem, classes=Runs.of(classes))
    found = ipm.solve(restricted, Controls())
    assert found.energy < ipm.solve(problem, Controls()).energy * (1 - 1e-4)
    assert found.energy == pytest.approx(conic.solve(restricted, Controls()).energy, rel=1e-6)
    assert proven(problem, found.potentials) == pytest.approx(found.energy, rel=1e-6)
    potentials = np.asarray(found.potentials)
    assert potentials[30:, 3] == pytest.approx(2 * potentials[30:, 1])


def test_cones_given_by_fractions_are_solved_as_those_given_by_bits():
    """Half of each group at half of the price is the same cone."""
    problem, controls = relaxation(3, 0.5), Controls(all_subsets=True)
    with closing(Unknowns(problem)) as unknowns, closing(stiffness.Stiffness(unknowns, 1)) as matrix:
        sets = Subsets(problem, unknowns, controls, STATE)
        halves = (sets.cones.shares[:, None] >> np.arange(3) & 1) / 2
        cones = sets.cones._replace(shares=halves, price=sets.cones.price / 2)
        lazy = SimpleNamespace(cones=cones, rows=sets.rows, grow=sets.grow)
        path = CentralPath(PotentialForm(problem, unknowns, matrix), lazy, controls, Settings())
        path.follow()
    assert path.progress.bound == pytest.approx(conic.solve(problem, controls).energy, rel=1e-6)


def test_threads_change_nothing():
    problem = relaxation(5, 0.4, count=700)
    one, three = (ipm.solve(problem, Controls(threads=threads)) for threads in (1, 3))
    assert three.energy == pytest.approx(one.energy, rel=1e-7)


def test_the_flux_runs_from_each_source_to_the_sink():
    problem, mesh = relaxation(3, 0.5), scattered(70)
    carried = np.einsum("c,cjd->jd", problem.space.measures, np.asarray(ipm.solve(problem, Controls()).flux))
    assert carried == pytest.approx(mesh.points[7] - mesh.points[4:7], abs=1e-4)


@pytest.mark.parametrize(("dim", "count"), [(2, 150), (3, 40)])
@pytest.mark.parametrize("threads", [1, 2])
def test_one_process_factors_as_mumps_does(dim, count, threads, monkeypatch):
    problem, found = relaxation(6, 0.4, dim, count), []
    for least in (0, np.inf):
        monkeypatch.setattr(stiffness, "_MULTIFRONTAL", least)
        found.append(ipm.solve(problem, Controls(threads=threads)))
    assert found[0].bound == pytest.approx(found[1].bound, rel=1e-7)
    assert found[0].iterations == pytest.approx(found[1].iterations, abs=1)
