"""What the package assumes of its libraries, and what it says when they fail."""

import json
import os
import pickle
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

import steinerx as sx
from steinerx._base import compiling as _compiling
from steinerx._base.errors import SolverError
from steinerx._base.memory import cgroup_limits
from steinerx._cli import main
from steinerx._solvers import ipm

POINTS = np.random.default_rng(2).random((6, 2))


@pytest.fixture
def table(tmp_path):
    np.savetxt(tmp_path / "points.csv", POINTS, delimiter=",", header="x,y", comments="")
    return str(tmp_path / "points.csv")


@pytest.fixture
def petsc_option():
    from petsc4py import PETSc

    options, names = PETSc.Options(), []

    def give(name, value):
        names.append(f"steinerx_{name}")
        options[names[-1]] = value

    yield give
    for name in names:
        options.delValue(name)


@pytest.mark.parametrize(
    ("name", "value"), [("pc_type", "nonsense"), ("pc_factor_mat_solver_type", "none"), ("ksp_type", "x")]
)
def test_a_bad_petsc_option_is_bad_input(petsc_option, name, value):
    petsc_option(name, value)
    with pytest.raises(sx.InputError, match=f"-steinerx_{name}.*PETSC_OPTIONS"):
        sx.solve(POINTS)


def test_a_linear_solver_that_does_not_solve_is_a_failure(petsc_option):
    petsc_option("pc_type", "none")
    result = sx.solve(POINTS)
    assert result.status == "failed" and "PETSC_OPTIONS" in result.notes[1]


def test_mumps_out_of_memory_is_not_taken_for_a_bad_pivot(petsc_option):
    petsc_option("mat_mumps_icntl_23", 1)  # megabytes
    with pytest.raises(sx.InputError, match=r"ran out of memory.*pdhg"):
        sx.solve(POINTS, cells=4000, rounds=0)


def test_a_failed_solver_exits_with_1_and_keeps_the_best_so_far(monkeypatch, table, tmp_path, capsys):
    solve, rounds = ipm.solve, iter([True, False])

    def once(problem, controls):
        if next(rounds):
            return solve(problem, controls)
        raise SolverError("a pivot was lost")

    monkeypatch.setattr(ipm, "SOLVER", replace(ipm.SOLVER, solve=once))
    assert main(["solve", table, "--gap", "0", "--json", "--out", str(tmp_path / "out")]) == 1
    result = json.loads(capsys.readouterr().out)
    assert (result["status"], len(result["history"])) == ("failed", 1)
    assert "a pivot was lost" in result["notes"][1]
    assert sx.load(tmp_path / "out").verify().lower_bound == pytest.approx(result["lower_bound"])


@pytest.mark.parametrize(
    ("module", "name", "value", "said"),
    [
        ("dolfinx", "__version__", "0.10.0", "dolfinx 0.11, and this is 0.10.0"),
        ("petsc4py.PETSc", "ScalarType", np.complex128, "real numbers.*complex128"),
    ],
)
def test_another_build_of_fenicsx_gets_a_message(monkeypatch, module, name, value, said):
    monkeypatch.setattr(pytest.importorskip(module), name, value)
    with pytest.raises(RuntimeError, match=said):
        sx.solve(POINTS)


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/slurm/job/step",
            {"memory.max": "max", "slurm/job/memory.max": "700", "slurm/memory.max": "900"},
        ),
        (
            "5:cpu:/x\n4:memory:/slurm/job",
            {"memory/slurm/job/memory.limit_in_bytes": "700", "x/memory.max": "1"},
        ),
        ("0::/../outside", {"memory.max": "700"}),
    ],
)
def test_the_limit_of_a_nested_cgroup_counts(tmp_path, membership, files):
    for name, text in files.items():
        (tmp_path / "mount" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "mount" / name).write_text(f"{text}\n")
    (tmp_path / "cgroup").write_text(f"{membership}\n")
    assert min(cgroup_limits(tmp_path / "cgroup", tmp_path / "mount")) == 700


def test_a_result_is_pickled_after_its_flux_was_used():
    result = sx.solve(POINTS[:3], rounds=0)
    values = result.flux[0].x.array
    copy = pickle.loads(pickle.dumps(result))
    assert copy.cost == result.cost and np.array_equal(copy.flux[0].x.array, values)


def test_the_clock_stands_still_while_numba_compiles(monkeypatch):
    from numba import njit

    def twice(x):
        return 2 * x

    twice.__module__ = "steinerx._model"
    _compiling.watch_numba()
    seconds = iter(range(0, 10**6, 100))  # each look at the real clock takes 100 s
    monkeypatch.setattr(_compiling, "_pauses", _compiling._Pauses())
    monkeypatch.setattr(_compiling, "time", type("Time", (), {"monotonic": lambda: next(seconds)}))
    assert njit(twice)(4) == 8
    assert _compiling.clock() == 100  # of the 200 that have passed


@pytest.mark.slow
def test_a_first_run_says_that_it_compiles_and_gets_its_whole_time(table, tmp_path):
    empty = {"NUMBA_CACHE_DIR": str(tmp_path / "numba"), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    command = [sys.executable, "-m", "steinerx", "solve", table, "--time-limit", "8", "--json"]
    began = time.monotonic()
    done = subprocess.run(command, env=os.environ | empty, capture_output=True, text=True, check=True)
    result = json.loads(done.stdout)
    assert done.stderr.count("compiling") == 1
    assert result["status"] == "certified"
    assert result["history"][-1]["seconds"] < (time.monotonic() - began) / 2


@pytest.mark.parametrize("element", ["rt", "p2"])
def test_the_summary_has_what_the_element_gives(element):
    result = sx.solve(POINTS[:3], element=element, cells=100, rounds=0)
    assert f"relaxed energy  {result.relaxed_energy:.7g}" in result.summary()
