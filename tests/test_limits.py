import os
import signal
import subprocess
import sys
from dataclasses import replace
from pkgutil import resolve_name

import numpy as np
import pytest

import steinerx as sx
from steinerx._adapt.nearest import locate
from steinerx._base import memory
from steinerx._model.price import PowerLaw
from steinerx._run import networks
from steinerx._run.tuning import TUNING
from steinerx._solvers import admm, grouping, ipm
from steinerx._solvers.unknowns import Unknowns

POINTS = np.random.default_rng(2).random((8, 2))
ON_TORUS = [(1.4, 0, 0), (0, 1.4, 0), (-1, 0, 0.4)]


@pytest.mark.parametrize(("points", "on"), [(POINTS, None), (ON_TORUS, "torus")])
@pytest.mark.parametrize("at_step", [3, 22])
def test_ctrl_c_in_the_middle_of_a_round_keeps_the_best_so_far(points, on, at_step, monkeypatch, tmp_path):
    steps, step = [], ipm.CentralPath._step

    def counted(self):
        steps.append(None)
        if len(steps) == at_step:
            os.kill(os.getpid(), signal.SIGINT)
        return step(self)

    monkeypatch.setattr(ipm.CentralPath, "_step", counted)
    handler = signal.getsignal(signal.SIGINT)
    result = sx.solve(points, on, gap=0, out=tmp_path)
    assert (result.status, len(steps)) == ("interrupted", at_step)
    assert 0.5 * result.cost < sx.load(tmp_path).verify().lower_bound == result.lower_bound
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize(
    "phase",
    [
        "steinerx._run.prover.restrict",
        "steinerx._run.prover.solver_that_fits",
        "steinerx._run.relax._own_cells",
        "steinerx._solvers.admm.in_bands",
        "steinerx._run.prover.witness_value",
    ],
)
def test_ctrl_c_waits_neither_for_a_large_rounds_setting_up_nor_for_its_check(phase, monkeypatch):
    monkeypatch.setattr(TUNING, "longest_last_check", 0)
    work, set_up, forms = resolve_name(phase), admm.Splitting, []

    def interrupted(*arguments, **keywords):
        os.kill(os.getpid(), signal.SIGINT)
        return work(*arguments, **keywords)

    def after_the_first_round(_):
        monkeypatch.setattr(phase, interrupted)
        monkeypatch.setattr(admm, "Splitting", lambda *given: forms.append(None) or set_up(*given))

    result = sx.solve(POINTS, gap=0, cells=100, solver="admm", progress=after_the_first_round)
    assert (result.status, len(result.history)) == ("interrupted", 1)
    assert len(forms) == phase.endswith("witness_value")
    assert result.verify().lower_bound == result.history[0]["lower_bound"]


@pytest.mark.parametrize(
    ("phase", "following"),
    [
        ("_run.relax._own_cells", "_elements.p1.upright"),
        ("_elements.p1.upright", "_elements.p1.assemble"),
        ("_elements.p1.assemble", "_elements.p1.cell_frames"),
        ("_elements.p1.cell_frames", "_run.relax.weighted"),
        ("_solvers.admm.in_bands", "_solvers.admm.Unknowns"),
        ("_solvers.admm.Unknowns", "_solvers.unknowns.Unknowns._group_paths"),
        ("_solvers.unknowns.Unknowns._group_paths", "_solvers.grouping.slots"),
        ("_solvers.grouping.slots", "_solvers.admm.Splitting"),
        ("_solvers.admm.splitting.Subsets", "_solvers.admm.splitting.gradient_of"),
        ("_solvers.admm.splitting.gradient_of", "_solvers.admm.splitting.Poisson"),
        ("_solvers.linalg.locality.dissection", "_solvers.admm.poisson.plan"),
        ("_solvers.linalg.elimination._forest", "_solvers.linalg.elimination._postorder"),
        ("_solvers.linalg.elimination._postorder", "_solvers.linalg.elimination._rows"),
        ("_solvers.admm.kernels.diagonal", "_solvers.unknowns.Unknowns.by_path"),
    ],
)
def test_after_ctrl_c_no_further_phase_of_a_solve_begins(phase, following, monkeypatch):
    work, begun = resolve_name(f"steinerx.{phase}"), []

    def interrupted(*arguments, **keywords):
        os.kill(os.getpid(), signal.SIGINT)
        return work(*arguments, **keywords)

    def after_the_first_round(_):
        monkeypatch.setattr(f"steinerx.{phase}", interrupted)
        monkeypatch.setattr(f"steinerx.{following}", lambda *_, **__: begun.append(following))

    result = sx.solve(POINTS, gap=0, cells=100, solver="admm", progress=after_the_first_round)
    assert (result.status, len(result.history), begun) == ("interrupted", 1, [])
    assert result.verify().lower_bound == result.history[0]["lower_bound"]


@pytest.mark.parametrize("piece", ["_adapt.nearest.affine_foot", "_model.runs.Runs.blended"])
def test_ctrl_c_does_not_wait_for_the_start_from_the_last_round(piece, monkeypatch):
    monkeypatch.setattr("steinerx._run.team._threads", lambda: 1)
    monkeypatch.setattr(TUNING, "large_mesh", 0)
    monkeypatch.setattr("steinerx._adapt.nearest._POINTS_AT_A_TIME", 20)
    monkeypatch.setattr("steinerx._run.prover._VERTICES_AT_A_TIME", 20)
    work, sizes = resolve_name(f"steinerx.{piece}"), []

    def interrupted(*arguments):
        os.kill(os.getpid(), signal.SIGINT)
        sizes.append(len(arguments[-1]))
        return work(*arguments)

    def locating(*arguments):
        monkeypatch.setattr(f"steinerx.{piece}", interrupted)
        return locate(*arguments)

    def after_a_round(entry):
        if entry["round"] == 1:  # the first with local supports
            monkeypatch.setattr("steinerx._run.prover.locate", locating)

    points = np.random.default_rng(0).random((30, 2))
    result = sx.solve(points, alpha=0.5, gap=1e-3, cells=400, solver="admm", progress=after_a_round)
    assert (result.status, len(result.history)) == ("interrupted", 2)
    assert len(sizes) == 1 and sizes[0] <= 20


def test_ctrl_c_waits_for_only_a_part_of_the_grouping_of_paths(monkeypatch):
    group_paths, grouped, cells = Unknowns._group_paths, grouping.grouped, []

    def interrupted(unknowns):
        cells.append(len(unknowns.space.dofs))
        monkeypatch.setattr(
            grouping, "grouped", lambda *given: cells.append(len(given[1])) or grouped(*given)
        )
        os.kill(os.getpid(), signal.SIGINT)
        group_paths(unknowns)

    monkeypatch.setattr(Unknowns, "_group_paths", interrupted)
    assert sx.solve(POINTS, gap=0, cells=100, solver="admm").status == "interrupted"
    assert 0 < sum(cells[1:]) < cells[0] / 3


@pytest.mark.parametrize("element", ["p1", "p2"])
def test_no_time_at_all_still_gives_a_network_and_a_classical_bound(element):
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial.distance import cdist

    result = sx.solve(POINTS, time_limit=1e-9, element=element)
    assert (result.status, result.history, result.relaxed_energy) == ("limit", (), None)
    spanning = minimum_spanning_tree(cdist(POINTS, POINTS)).sum()
    assert result.verify().lower_bound == pytest.approx(0.824 * spanning)


def test_a_run_that_cannot_fit_says_so_first():
    with pytest.raises(sx.InputError, match=r"GB.*pdhg.*ranks"):
        sx.solve(np.random.default_rng(0).random((40, 2)), element="p2", cells=5_000_000)
    with pytest.raises(sx.InputError, match="--subsets active"):
        sx.solve(np.random.default_rng(0).random((40, 2)), subsets="all")


def test_running_out_of_memory_later_ends_the_refinement(monkeypatch):
    free = iter([1e12])
    monkeypatch.setattr(memory, "available_memory", lambda: next(free, 0.0))
    result = sx.solve(POINTS, gap=0)
    assert (result.status, len(result.history)) == ("limit", 1)
    assert "pdhg" in result.notes[1] and result.verify()


def test_a_mass_lost_in_rounding_is_refused():
    with pytest.raises(sx.InputError, match="'2' is under"):
        sx.solve([(0, 0), (0, 5), (1, 0)], mass=[1, 1e-13, None])


def test_progress_follows_the_history():
    seen = []
    result = sx.solve(POINTS, gap=0, rounds=2, progress=seen.append)
    assert [entry["round"] for entry in seen] == [0, 1, 2]
    assert [entry["cells"] for entry in seen] == [entry["cells"] for entry in result.history]
    assert seen[-1]["gap"] == pytest.approx(result.gap)


def test_a_run_leaves_the_signal_handlers_alone():
    program = """
import os, signal, steinerx
signal.signal(signal.SIGTERM, lambda *_: print("mine"))
steinerx.solve([(1, 0, 0), (0, 1, 0)], "sphere", rounds=0)
os.kill(os.getpid(), signal.SIGPIPE)
os.kill(os.getpid(), signal.SIGTERM)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stdout) == (0, "mine\n")


def test_refining_keeps_to_the_memory_that_the_time_limit_plans_for(monkeypatch):
    monkeypatch.setattr("steinerx._model.budget._MEMORY", 6e6)
    square = [(0, 0), (1, 0.1), (1.1, 0.8), (0.1, 0.9)]
    short, long = (sx.solve(square, alpha=0.5, gap=1e-7, cells=100, time_limit=s) for s in (120, 480))
    assert short.status == "limit"
    assert "more memory than this time limit plans for" in short.notes[-1]
    assert 100 < short.history[-1]["cells"] < long.history[-1]["cells"] / 2


@pytest.mark.parametrize("rounds", [0, 1, None])
def test_the_history_ends_with_the_network_of_the_last_search(rounds, monkeypatch):
    """The first search is made to return a star, so that the one after the first bound gains."""
    find_network = networks.find_network

    def star_at_first(geometry, points, demand, **options):
        if options["hints"] is None:
            return find_network(geometry, points, replace(demand, price=PowerLaw(1.0)), **options)
        return find_network(geometry, points, demand, **options)

    monkeypatch.setattr(networks, "find_network", star_at_first)
    seen = []
    result = sx.solve(POINTS, gap=0.05, rounds=rounds, progress=seen.append)
    assert result.status == "certified" and len(result.history) == (1 if rounds == 0 else 2)
    assert seen[-1]["cost"] == result.history[-1]["cost"] == pytest.approx(result.cost)
