import itertools
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI
from scipy.spatial import ConvexHull, Delaunay

import steinerx as sx
from steinerx._elements import p1, p2, rt
from steinerx._model.mesh import Mesh
from steinerx._model.price import PowerLaw
from steinerx._model.runs import Runs
from steinerx._solvers import ipm, pdhg
from steinerx._solvers.relaxation import Controls, Relaxation

ELEMENTS = {"p1": p1, "rt": rt, "p2": p2}
MASS = np.array([0.45, 0.05, 0.2, 0.3])


def made_mesh(shape):
    rng = np.random.default_rng(0)
    if shape == "sphere":
        z, turn = np.linspace(-0.99, 0.99, 160), 2.39996 * np.arange(160)
        points = np.c_[np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z]
        cells = ConvexHull(points).simplices
        inward = np.linalg.det(points[cells]) < 0
        cells[inward] = cells[inward, ::-1]
        return Mesh(points, cells.astype(np.int64))
    dim, side = (3, 5) if shape == "space" else (2, 13)
    points = np.array(list(itertools.product(np.linspace(0, 1, side), repeat=dim)))
    points += rng.uniform(-0.3, 0.3, points.shape) / side * ((points % 1 > 0) | (dim == 3))
    cells = Delaunay(points).simplices
    backward = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) < 0
    cells[backward, :2] = cells[backward, 1::-1]
    return Mesh(points, cells.astype(np.int64))


def relaxation(element="p1", shape="plane", alpha=0.6, comm=MPI.COMM_SELF, working=1):
    """Four paths into one sink. Only the last ``working`` ranks have cells."""
    mesh = made_mesh(shape)
    sites = (len(mesh.points) * np.array([0.1, 0.28, 0.66, 0.9, 0.47])).astype(np.int64)
    parts = np.array_split(np.argsort(mesh.centres[:, 0]), working)
    cells = np.sort(([parts[0][:0]] * (comm.size - working) + parts)[comm.rank])
    space = ELEMENTS[element].discretise(comm, mesh, cells, sites)
    return Relaxation(space, np.c_[np.eye(4), -np.ones(4)], MASS, PowerLaw(alpha))


@cache
def optimum(*case):
    return ipm.solve(relaxation(*case), Controls(tolerance=1e-5)).energy


def proved(problem, potentials):
    """The bound of these potentials, by trying every set in every cell."""
    potentials = np.asarray(potentials)
    space = problem.space
    inside = np.array(list(itertools.product((0, 1), repeat=len(problem.mass)))[1:])
    sums = space.operator @ potentials[space.dofs] @ inside.T
    theta = (np.linalg.norm(sums, axis=1) / problem.price(inside @ problem.mass)).max()
    return np.vdot(problem.loads.T, potentials[space.probes].mean(axis=1)) / max(theta, 1)


@pytest.mark.parametrize("alpha", [pytest.param(0, marks=pytest.mark.slow), 0.6])
@pytest.mark.parametrize("shape", ["plane", "sphere"])
@pytest.mark.parametrize("element", ELEMENTS)
def test_the_energy_is_the_interior_point_methods(element, shape, alpha):
    problem = relaxation(element, shape, alpha)
    solution = pdhg.solve(problem, Controls())
    assert solution.finished
    assert solution.energy == pytest.approx(optimum(element, shape, alpha), rel=3e-4)
    assert solution.density @ problem.space.measures == pytest.approx(solution.energy, rel=2e-3)
    if element != "p2":
        assert solution.bound == pytest.approx(proved(problem, solution.potentials), rel=1e-9)
        assert solution.bound == pytest.approx(solution.energy, rel=3e-4)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_inexact_projections_do_not_carry_a_long_solve_away(seed):
    """With p2 and alpha 0 a solve takes thousands of steps, and many sets are tight in each cell."""
    mesh, paths = made_mesh("sphere"), 6
    sites = np.random.default_rng(seed).choice(len(mesh.points), paths + 1, replace=False)
    space = p2.discretise(MPI.COMM_SELF, mesh, np.arange(len(mesh.cells)), sites)
    problem = Relaxation(space, np.c_[np.eye(paths), -np.ones(paths)], np.ones(paths) / paths, PowerLaw(0))
    solution = pdhg.solve(problem, Controls())
    assert solution.energy == pytest.approx(ipm.solve(problem, Controls(tolerance=1e-5)).energy, rel=1e-3)
    assert solution.density @ space.measures == pytest.approx(solution.energy, rel=2e-3)


@pytest.mark.parametrize("element", ["p1", "rt"])
def test_tetrahedra(element):
    solution = pdhg.solve(relaxation(element, "space"), Controls(tolerance=5e-4))
    assert solution.energy == pytest.approx(optimum(element, "space"), rel=1e-3)


@pytest.mark.parametrize("element", ["p1", "p2"])
@pytest.mark.parametrize("options", [{"gamma": 0.0}, {"gamma": 2.0}, {"all_subsets": True}], ids=str)
def test_every_setting_converges(element, options):
    solution = pdhg.solve(relaxation(element), Controls(tolerance=5e-4, **options))
    assert solution.energy == pytest.approx(optimum(element), rel=1e-3)
    assert (solution.cones == 15).all() == ("all_subsets" in options)


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr("steinerx._solvers.threads._WORTH_A_THREAD", 10)
    solution = pdhg.solve(relaxation("p2"), Controls(tolerance=5e-4, threads=2))
    assert solution.energy == pytest.approx(optimum("p2"), rel=1e-3)


@pytest.mark.parametrize("polls", [0, 1, 6, 20])
def test_the_bound_holds_however_early_it_stops(polls):
    problem, count = relaxation(), itertools.count()
    solution = pdhg.solve(problem, Controls(stop=lambda: next(count) >= polls))
    assert not solution.finished
    assert solution.iterations <= 16 * polls
    assert solution.bound == pytest.approx(proved(problem, solution.potentials), rel=1e-9)
    assert solution.bound <= optimum() * (1 + 1e-5)


def test_a_good_start_or_a_modest_goal_saves_steps():
    problem, controls = relaxation(), Controls(tolerance=1e-3)
    cold = pdhg.solve(problem, controls)
    warm = pdhg.solve(replace(problem, start=cold.potentials), controls)
    assert warm.bound >= cold.bound * (1 - 1e-12)
    assert warm.iterations < cold.iterations
    modest = pdhg.solve(problem, Controls(enough=0.97 * cold.energy))
    assert modest.bound >= 0.97 * cold.energy
    assert modest.iterations < cold.iterations


def test_a_bad_start_does_no_harm():
    problem = relaxation()
    start = np.random.default_rng(0).normal(size=(problem.space.size, 4))
    solution = pdhg.solve(replace(problem, start=Runs.of(start)), Controls(tolerance=5e-4))
    assert solution.energy == pytest.approx(optimum(), rel=1e-3)


def test_a_start_that_lacks_a_path_is_not_taken_for_the_optimum():
    problem, controls = relaxation(), Controls(tolerance=4e-3)
    start = np.asarray(pdhg.solve(problem, controls).potentials) * [0, 1, 1, 1]
    assert pdhg.solve(replace(problem, start=Runs.of(start)), controls).bound == pytest.approx(
        optimum(), rel=5e-3
    )


def test_classes_with_shared_and_zero_potentials():
    x = made_mesh("plane").points[:, :1]
    classes = np.where(x < 0.4, [0, 1, 2, 2], np.where(x < 0.75, [0, 0, 2, 3], [-1, -1, -1, 3]))
    classes[x[:, 0] > 0.95] = -1
    problem = replace(relaxation(), classes=Runs.of(classes))
    solution = pdhg.solve(problem, Controls())
    assert solution.energy == pytest.approx(ipm.solve(problem, Controls()).energy, rel=3e-4)
    assert solution.bound == pytest.approx(proved(problem, solution.potentials), rel=1e-9)


def test_fixed_dofs_and_dependent_rows():
    problem = relaxation("p2")
    space = problem.space
    rows = np.concatenate([space.divergence, 3 * space.divergence[:, 1:2]], axis=1)
    space = replace(space, dofs=np.where(space.dofs % 97 == 0, -1, space.dofs), divergence=rows)
    problem = replace(problem, space=space)
    energy = ipm.solve(problem, Controls(tolerance=1e-5)).energy
    assert pdhg.solve(problem, Controls(tolerance=5e-4)).energy == pytest.approx(energy, rel=1e-3)


def test_the_rt_flux_conserves_mass():
    problem = relaxation("rt")
    space, flux = problem.space, np.asarray(pdhg.solve(problem, Controls(tolerance=1e-3)).flux)
    defect = np.zeros((space.size, 4))
    np.add.at(defect, space.dofs, np.einsum("c,cjx,cxa->caj", space.measures, flux, space.operator))
    np.add.at(defect, space.probes, problem.loads.T[:, None] / 3)
    assert np.abs(defect).max() < 1e-8


def test_the_p2_flux_conserves_mass():
    problem = relaxation("p2", "sphere")
    space, values = problem.space, pdhg.solve(problem, Controls(tolerance=1e-3)).values
    defect = np.einsum("crn,cjn->crj", space.divergence, values)
    defect[space.probes[:, 0], 0] -= problem.loads.T
    assert np.abs(defect).max() < 1e-8


@pytest.mark.parametrize(
    ("terminals", "options", "cost"),
    [
        ([(0, 0), (1, 0), (0.5, 0.75**0.5)], {}, 3**0.5),
        (np.eye(3), {"on": "sphere"}, 3 * np.arccos(3**-0.5)),
    ],
)
def test_a_whole_run_is_certified(terminals, options, cost):
    result = sx.solve(terminals, solver="pdhg", **options)
    result.verify()
    assert result.status == "certified"
    assert result.cost == pytest.approx(cost, rel=1e-6)


def on_ranks():
    """For the last rank to print: each element's energy, with and without an idle rank, and a stop."""
    comm, found = MPI.COMM_WORLD, []
    for element, working in itertools.product(ELEMENTS, (comm.size, comm.size - 1)):
        problem = relaxation(element, comm=comm, working=working)
        solution = pdhg.solve(problem, Controls(tolerance=5e-4))
        bound = 0.0 if element == "p2" else proved(relaxation(element), solution.potentials)
        found.append((element, solution.energy, solution.bound, bound))
    stopped = pdhg.solve(problem, Controls(stop=lambda: True))
    if comm.rank == comm.size - 1:
        print(json.dumps([found, stopped.finished]))


@pytest.mark.parametrize("ranks", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_ranks_agree(ranks):
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if mpiexec is None:
        pytest.skip("no mpiexec")
    command = [mpiexec, "-n", str(ranks), sys.executable, __file__]
    output = subprocess.run(command, capture_output=True, text=True, timeout=600, check=True).stdout
    found, finished = json.loads(output)
    assert not finished
    for element, energy, bound, checked in found:
        assert energy == pytest.approx(optimum(element), rel=5e-4)
        assert element == "p2" or bound == pytest.approx(checked, rel=1e-9)


if __name__ == "__main__":
    on_ranks()
