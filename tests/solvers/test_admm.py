import itertools
import json
import shutil
import subprocess
import sys
import threading
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI
from scipy.spatial import Delaunay

import steinerx as sx
from steinerx._base.errors import SolverError
from steinerx._elements import p1, p2, rt
from steinerx._model.mesh import Mesh
from steinerx._model.price import PowerLaw
from steinerx._model.price_line import ConcaveLine
from steinerx._model.runs import Runs
from steinerx._solvers import admm, ipm, metis, pdhg, progress, threads
from steinerx._solvers.admm import poisson
from steinerx._solvers.admm.settings import SETTINGS
from steinerx._solvers.admm.splitting import Splitting
from steinerx._solvers.relaxation import Controls, Relaxation
from steinerx._solvers.repair import Repair
from steinerx._solvers.subsets import Subsets
from steinerx._solvers.unknowns import Unknowns

MASS = np.array([0.4, 0.05, 0.2, 0.25, 0.1])


def relaxation(kind="plain", alpha=0.5, element=p1, dim=2, comm=MPI.COMM_SELF, working=1):
    """Five paths into one sink. Only the last ``working`` ranks have cells."""
    rng, side = np.random.default_rng(0), 14 if dim == 2 else 5
    points = np.array(list(itertools.product(np.linspace(0, 1, side), repeat=dim)))
    points += rng.uniform(-0.3, 0.3, points.shape) / side * ((points % 1 > 0) | (dim == 3))
    sites = (len(points) * np.array([0.1, 0.28, 0.66, 0.9, 0.2, 0.47])).astype(np.int64)
    if kind == "needles":
        points = np.vstack([points, points[sites] + 1e-6])
    mesh = Mesh(points, Delaunay(points).simplices.astype(np.int64))
    if kind == "slivers":
        mesh, sites = with_slivers(mesh, sites)
    parts = np.array_split(np.argsort(mesh.centres[:, 0]), working)
    cells = np.sort(([parts[0][:0]] * (comm.size - working) + parts)[comm.rank])
    space, classes = element.discretise(comm, mesh, cells, sites), None
    if kind == "costs":
        cost = rng.choice([1.0, 3.0, 50.0, 2e6], len(mesh.cells), p=[0.5, 0.3, 0.15, 0.05])
        space = replace(space, operator=space.operator / cost[cells, None, None])
    if kind == "classes":
        classes = np.tile(np.arange(5), (space.size, 1))
        classes[70:, 4] = 0
        classes[:100, 3] = -1
        classes = Runs.of(classes)
    return Relaxation(space, np.c_[np.eye(5), -np.ones(5)], MASS, PowerLaw(alpha), classes)


def with_slivers(mesh, sites):
    """Each site moves into one of its cells, 1e-11 from its vertex, as on a raster it can by rounding."""
    points, cells = mesh.points, mesh.cells
    for site in sites:
        cell = np.flatnonzero((cells == site).any(axis=1))[0]
        parts = np.where(np.eye(3, dtype=bool), len(points), cells[cell])
        inwards = points[cells[cell]].mean(axis=0) - points[site]
        points = np.vstack([points, points[site] + 1e-11 * inwards / np.linalg.norm(inwards)])
        cells = np.vstack([np.delete(cells, cell, axis=0), parts])
    return Mesh(points, cells), len(mesh.points) + np.arange(len(sites))


@cache
def optimum(*case):
    return ipm.solve(relaxation(*case), Controls(tolerance=1e-5)).energy


def steepest(problem, potentials):
    """Theta, by trying every set in every cell."""
    space, sets = problem.space, np.array(list(itertools.product([0, 1], repeat=5))[1:])
    sums = np.einsum("cdn,cnj,sj->csd", space.operator, np.asarray(potentials)[space.dofs], sets)
    return (np.linalg.norm(sums, axis=2) / problem.price(sets @ MASS)).max()


def proved(problem, potentials):
    """The bound of these potentials."""
    value = (problem.loads.T * np.asarray(potentials)[problem.space.probes].mean(axis=1)).sum()
    return value / steepest(problem, potentials)


@pytest.mark.parametrize(
    "case",
    [
        *itertools.product(["plain", "costs", "classes", "needles"], [0.0, 0.5]),
        ("plain", 1.0),
        ("plain", 0.5, rt),
        ("plain", 0.3, p1, 3),
    ],
)
def test_it_proves_the_interior_point_optimum_to_its_tolerance(case):
    problem, best = relaxation(*case), optimum(*case)
    found = admm.solve(problem, Controls(tolerance=0.003))
    assert found.finished and found.iterations < 400
    assert best * (1 - 0.003) < found.bound < best * (1 + 1e-5)
    assert proved(problem, found.potentials) >= found.bound * (1 - 1e-9)
    assert found.energy == pytest.approx(best, rel=0.003)
    assert found.density @ problem.space.measures == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize("alpha", [0.0, 0.5])
def test_slivers_at_the_terminals_cost_neither_steps_nor_bound(alpha):
    problem = relaxation("slivers", alpha)
    found = admm.solve(problem, Controls(tolerance=0.003))
    assert found.iterations < 200
    assert found.bound == pytest.approx(optimum("plain", alpha), rel=0.003)
    assert proved(problem, found.potentials) == pytest.approx(found.bound, rel=1e-3)


@pytest.mark.parametrize("cost", [1e-9, 1e6])
def test_the_limit_for_slivers_spares_ground_of_any_cost(cost):
    problem = relaxation()
    scaled = replace(problem, space=replace(problem.space, operator=problem.space.operator / cost))
    plain, found = (admm.solve(each, Controls(tolerance=0.003)) for each in (problem, scaled))
    assert found.iterations == pytest.approx(plain.iterations, abs=10)
    assert found.bound / cost == pytest.approx(plain.bound, rel=0.003)


@pytest.mark.parametrize(
    ("kind", "fault"), [("slivers", {"most_stiffness": 1e30}), ("plain", {"relaxation": 4.0})]
)
def test_a_solve_that_sticks_or_diverges_begins_again(kind, fault, monkeypatch):
    attempts, attempt = [], admm._attempt
    monkeypatch.setattr(admm, "SETTINGS", replace(SETTINGS, **fault))
    monkeypatch.setattr(admm, "_attempt", lambda *given: attempts.append(None) or attempt(*given))
    found = admm.solve(relaxation(kind), Controls(tolerance=0.003))
    assert found.finished and len(attempts) == 2
    assert (found.bound, found.energy) == pytest.approx([optimum("plain", 0.5)] * 2, rel=0.003)


def test_a_solve_that_diverges_twice_says_so(monkeypatch):
    for name in ("SETTINGS", "CAUTIOUS"):
        monkeypatch.setattr(admm, name, replace(SETTINGS, relaxation=4.0))
    with pytest.raises(SolverError, match="diverged; try --solver ipm"):
        admm.solve(relaxation(), Controls())


@pytest.mark.parametrize("charge", [0.0, 0.3])
def test_many_groups_at_any_concave_price(charge):
    plain, price = relaxation(), ConcaveLine(np.array([0, 0.2, 1.0]), np.array([charge, 0.6, 1.0]))
    space = replace(plain.space, probes=np.arange(7, 196, 15)[:, None])
    problem = Relaxation(space, np.c_[np.eye(12), -np.ones(12)], np.arange(1, 13) / 78, price)
    best, found = ipm.solve(problem, Controls(tolerance=1e-4)), admm.solve(problem, Controls(tolerance=0.003))
    assert best.energy * (1 - 0.003) < found.bound < best.energy * (1 + 1e-4)
    assert found.iterations < 150


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [0, 0.5])
def test_a_run_closes_its_gap_and_verifies(alpha):
    result = sx.solve(np.random.default_rng(0).random((30, 2)), alpha=alpha, solver="admm", gap=0.02)
    assert result.gap <= 0.02 and result.verify()


def stopped_after(polls, problem, threads=1):
    """A solve that is stopped after that many polls, counted from its first step."""
    count, steps, step = itertools.count(), [], Splitting.step
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Splitting, "step", lambda form, is_first: steps.append(step(form, is_first)))
        controls = Controls(threads=threads, stop=lambda: bool(steps) and next(count) >= polls)
        return admm.solve(problem, controls)


@pytest.mark.parametrize("polls", [5, 11, 22, 45])
def test_an_early_stop_leaves_potentials_that_prove_its_bound(polls):
    problem = relaxation("costs")
    early = stopped_after(polls, problem)
    assert not early.finished and early.iterations < polls
    assert 0 < early.bound < optimum("costs", 0.5)
    assert proved(problem, early.potentials) >= early.bound * (1 - 1e-9)


def test_a_stop_before_the_first_step_proves_nothing():
    stopped = admm.solve(relaxation(), Controls(stop=lambda: True))
    assert (stopped.finished, stopped.bound, stopped.potentials) == (False, 0.0, None)


def test_a_stop_does_not_wait_for_metis(monkeypatch):
    begun, released = threading.Event(), threading.Event()
    monkeypatch.setattr(metis, "_order", lambda *_: begun.set() or released.wait(60))
    stopped = admm.solve(relaxation(), Controls(stop=begun.is_set))
    released.set()
    assert (stopped.finished, stopped.iterations) == (False, 0)


def test_a_start_or_a_modest_aim_saves_steps():
    problem, controls = relaxation(), Controls(tolerance=0.005)
    cold = admm.solve(problem, controls)
    assert (
        admm.solve(replace(problem, start=Runs.of(np.asarray(cold.potentials) + 3)), controls).iterations
        < cold.iterations
    )
    modest = admm.solve(problem, Controls(enough=0.98 * cold.bound))
    assert modest.finished and modest.bound >= 0.98 * cold.bound and modest.iterations <= cold.iterations


def test_the_flux_of_rt_meets_the_loads():
    problem = relaxation(element=rt)
    space, flux = problem.space, np.asarray(admm.solve(problem, Controls(tolerance=0.02)).flux)
    inflow = np.zeros((space.size, 5))
    np.add.at(inflow, space.dofs, np.einsum("c,cdn,cjd->cnj", space.measures, space.operator, flux))
    np.add.at(inflow, space.probes, problem.loads.T[:, None] / 3)
    assert np.abs(inflow).max() < 1e-10


@pytest.mark.parametrize("kind", ["costs", "classes"])
def test_threads_solve_the_same_poisson_problem(kind, monkeypatch):
    monkeypatch.setattr(poisson, "_WORTH_THREADS", 0)
    problem = relaxation(kind)

    def stepped(several):
        controls = Controls(threads=several)
        with (
            closing(Unknowns(problem)) as unknowns,
            closing(Splitting(problem, controls, unknowns, SETTINGS)) as form,
        ):
            form.analyse()
            form.weigh(is_first=True)
            for step in range(4):
                form.step(is_first=not step)
            return form.flux.astype(float), form.value(form.v)

    (flux, value), (threaded_flux, threaded_value) = stepped(1), stepped(3)
    assert threaded_flux == pytest.approx(flux, abs=1e-3 * np.abs(flux).max())
    assert threaded_value == pytest.approx(value, rel=1e-3) and value > 0
    one, three = (stopped_after(10, problem, several) for several in (1, 3))
    assert three.bound == pytest.approx(one.bound, rel=1e-3) and one.bound > 0


@pytest.mark.parametrize("kind", ["costs", "classes"])
def test_threads_that_share_every_kernel_prove_the_same_optimum(kind, monkeypatch):
    monkeypatch.setattr(threads, "_WORTH_A_THREAD", 1)
    problem, best = relaxation(kind), optimum(kind, 0.5)
    found = admm.solve(problem, Controls(tolerance=0.003, threads=3))
    assert best * (1 - 0.003) < found.bound <= proved(problem, found.potentials) * (1 + 1e-9)


def test_new_sets_follow_their_cells_old_ones_whichever_way_they_are_added():
    problem, random = relaxation(), np.random.default_rng(0)
    unknowns = Unknowns(problem)
    sets = Subsets(problem, unknowns, Controls())
    for turn, share in enumerate((0.02, 0.5, 0.0, 0.02, 1.0, 1.0, 1.0)):
        cells = np.flatnonzero(random.random(len(sets.counts)) < share)
        found = np.zeros((len(sets.counts), 3), dtype=np.int64)
        found[cells] = random.integers(1, 32, (len(cells), 3)) * (random.random((len(cells), 3)) < 0.6)
        owners = np.r_[np.repeat(np.arange(len(found)), sets.counts), np.nonzero(found)[0]]
        order = np.argsort(owners, kind="stable")
        sets.rows[:] = random.random(sets.rows.shape)
        members = np.r_[sets.cones.shares, found[found > 0]][order]
        rows = np.pad(sets.rows, ((0, np.count_nonzero(found)), (0, 0)))[order]
        sets.add(*((found,) if turn % 2 else (found[cells], cells)))
        assert np.array_equal(sets.cones.shares, members) and np.array_equal(sets.rows, rows)
        assert np.array_equal(sets.counts, np.bincount(owners))
        is_held = members[:, None] >> np.arange(5) & 1
        assert np.allclose(sets.cones.price, problem.price(is_held @ MASS))


def test_the_flux_form_is_refused():
    with pytest.raises(SolverError, match="only the elements p1 and rt"):
        admm.solve(relaxation(element=p2), Controls())


@pytest.mark.parametrize("solver", [ipm, admm, pdhg])
def test_progress_rises_with_the_bound(solver, monkeypatch):
    monkeypatch.setattr(progress, "_INTERVAL", 0.0)
    told = []
    found = solver.solve(relaxation(), Controls(tolerance=0.003, progress=lambda *news: told.append(news)))
    shares, bounds = np.array(told).T
    assert (np.diff(told, axis=0) >= 0).all()
    assert shares[0] < 0.3 < 0.6 < shares[-1] <= 1
    assert 0.95 * found.bound < bounds[-1] <= found.bound


def mended_seam(comm):
    """Theta before and after the repair of a ridge along the ranks' seam, and as the whole mesh shows it."""
    problem = relaxation(comm=comm, working=comm.size)
    with (
        closing(Unknowns(problem)) as unknowns,
        closing(Splitting(problem, Controls(), unknowns, SETTINGS)) as form,
    ):
        form.analyse()
        form.weigh(is_first=True)
        form.v[unknowns.shared] = 0.5
        reading, repair = form.read(), Repair(unknowns, form.gradient, form.sets, 5, 1)
        v, theta = repair.flatten(form.v, form.ease, reading.ratio, 1.01, lambda: False)
        return reading.theta, theta, steepest(relaxation(), form.potentials(v))


def on_ranks():
    """For the last rank to print: each kind's bound, with and without an idle rank, a stop and a repair."""
    comm, found = MPI.COMM_WORLD, []
    for kind, working in itertools.product(("costs", "classes"), (comm.size, comm.size - 1)):
        problem = relaxation(kind, comm=comm, working=working)
        solution = admm.solve(problem, Controls(tolerance=0.003))
        found.append((kind, comm.allgather(solution.bound), proved(relaxation(kind), solution.potentials)))
    stopped = admm.solve(problem, Controls(stop=lambda: True))
    thetas = mended_seam(comm)
    if comm.rank == comm.size - 1:
        print(json.dumps([found, stopped.finished, thetas]))


@pytest.mark.parametrize("ranks", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_ranks_agree(ranks):
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if mpiexec is None:
        pytest.skip("no mpiexec")
    command = [mpiexec, "-n", str(ranks), sys.executable, __file__]
    output = subprocess.run(command, capture_output=True, text=True, timeout=600, check=True).stdout
    found, finished, (before, after, checked_after) = json.loads(output)
    assert before > 3 and after < 1.012 and checked_after <= after * (1 + 1e-9)
    assert not finished and len(found) == 4
    for kind, bounds, checked in found:
        assert bounds == [bounds[0]] * ranks
        assert optimum(kind, 0.5) * (1 - 0.003) < bounds[0] <= checked * (1 + 1e-9)


if __name__ == "__main__":
    on_ranks()
