import json
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from steinerx._run.partition import partition

PROGRAMS = Path(__file__).with_name("programs.py")
MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


def launch(ranks, *arguments, **environment):
    command = [MPIEXEC, "-n", str(ranks), sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=400, env=os.environ | environment)


@cache
def reports(ranks, *names):
    done = launch(ranks, PROGRAMS, *names)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("ranks", [2, 3])
def test_every_rank_gets_the_result_of_one(ranks):
    (alone,), together = reports(1, "energies"), reports(ranks, "energies")
    assert together == [together[0]] * ranks
    assert alone["energies"]["adaptive"][::2] == [1, 5]
    for name, value in alone["energies"].items():
        assert together[0]["energies"][name] == pytest.approx(value, rel=1e-6), name


def test_the_cells_are_divided_and_limits_and_errors_reach_every_rank():
    first, second = reports(2, "own_share", "refused", "time_limit", "interrupted")
    total, held = first["own_share"]
    assert held + second["own_share"][1] == total and abs(held / total - 0.5) < 0.01
    for report in (first, second):
        assert "far" in report["refused"]
        assert report["time_limit"] == ["limit", True]
        assert report["interrupted"] == ["interrupted", True]


def test_all_ranks_give_up_a_solve_at_the_same_place_of_its_setting_up():
    for report in reports(2, "interrupted_in_setting_up"):
        assert report["interrupted_in_setting_up"] == [["interrupted", 1, True]] * 22


def test_a_communicator_without_rank_zero():
    idle, one, other = (report["without_rank_zero"] for report in reports(3, "without_rank_zero"))
    assert idle is None
    assert one == other == pytest.approx(reports(1, "energies")[0]["energies"]["adaptive"][1])


def test_a_failure_on_one_rank_ends_them_all_with_one_message():
    done = launch(2, PROGRAMS, "failure")
    assert done.returncode == 1
    assert done.stderr.splitlines() == ["steinerx: rank 1 failed: ZeroDivisionError: division by zero"]


def test_the_command_prints_once_and_passes_petsc_options_on(tmp_path):
    (tmp_path / "t.csv").write_text("x,y\n0,0\n1,0\n0,1\n")
    options = f"-steinerx_ksp_view :{tmp_path / 'view.txt'}:ascii_info_detail -steinerx_mat_mumps_icntl_14 77"
    done = launch(2, "-m", "steinerx", "solve", tmp_path / "t.csv", "--json", PETSC_OPTIONS=options)
    assert json.loads(done.stdout)["cost"] == pytest.approx(np.sqrt(2 + np.sqrt(3)))
    assert "2 MPI processes" in (view := (tmp_path / "view.txt").read_text())
    assert any("ICNTL(14)" in line and "77" in line for line in view.splitlines())


@pytest.mark.parametrize("ranks", [1, 2, 3, 7])
def test_the_partition_balances_the_work(ranks):
    centres = np.random.default_rng(0).random((2000, 3))
    work = 1 + 30 * (centres[:, 0] < 0.2)
    parts = [partition(centres, np.full(2000, 0.1), work, ranks, rank) for rank in range(ranks)]
    assert np.array_equal(np.sort(np.concatenate(parts)), np.arange(2000))
    assert [work[part].sum() for part in parts] == pytest.approx([work.sum() / ranks] * ranks, rel=0.03)
