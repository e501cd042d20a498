import gc
import os
import signal
import threading
import time

import numpy as np
import pytest
from raster_cases import allowed_points, patchwork, raster
from whole_runs import solve

import steinerx as sx
from steinerx._base.stopping import unless_stopped
from steinerx._base.threads import each, using_threads
from steinerx._run import prover, team


def test_pieces_run_side_by_side_and_come_back_in_order():
    together = threading.Barrier(3, timeout=30)

    def work(k):
        together.wait()
        threads = each(lambda _: threading.get_ident(), range(4))
        together.wait()
        return k, threads

    with using_threads(3):
        found = each(work, range(6))
    assert [k for k, _ in found] == list(range(6))
    assert [len(set(threads)) for _, threads in found] == [1] * 6


@pytest.mark.parametrize("late", [0, 1])
def test_a_thread_that_is_done_helps_within_the_other_piece(late):
    begun, seen = threading.Barrier(2, timeout=30), set()

    def note_thread(_):
        seen.add(threading.get_ident())
        time.sleep(0.01 * (len(seen) < 2))

    def work(k):
        begun.wait()
        each(note_thread, range(2000 * (k == late)))

    with using_threads(2):
        each(work, range(2))
    assert len(seen) >= 2


def test_calls_within_calls_never_work_on_more_threads_than_there_are():
    cores = threading.Semaphore(3)

    def work(depth):
        if depth:
            return sum(each(work, [depth - 1] * (1 + depth)))
        assert cores.acquire(blocking=False)
        time.sleep(0.001)
        cores.release()
        return 1

    with using_threads(3):
        assert work(4) == 120


@pytest.mark.parametrize("threads", [1, 3])
def test_the_first_error_in_order_is_raised(threads):
    def work(k):
        if k >= 4:
            raise ValueError(f"piece {k}")

    with using_threads(threads), pytest.raises(ValueError, match="piece 4"):
        each(work, range(9))


@pytest.mark.parametrize("threads", [1, 3])
def test_a_stop_abandons_the_pieces_that_are_left_and_the_rest_of_the_block(threads):
    done = []

    def work():
        each(done.append, range(100))
        done.append("the rest")
        return done

    with using_threads(threads):
        assert unless_stopped(lambda: len(done) >= 5, work) is None
        assert 5 <= len(done) < 5 + threads and "the rest" not in done
        assert each(abs, [-1, -2]) == [1, 2]


def test_threads_keep_the_callers_treatment_of_floating_point_errors():
    with using_threads(3), np.errstate(divide="ignore"):
        assert set(each(lambda _: np.geterr()["divide"], range(50))) == {"ignore"}


def test_a_run_leaves_the_garbage_collector_as_it_was():
    before, during = gc.get_threshold(), []
    solve([(0, 0), (1, 0), (0, 1)], rounds=0, progress=lambda _: during.append(gc.get_threshold()))
    assert during[-1][2] > before[2] and gc.get_threshold() == before


@pytest.mark.parametrize("ground", ["cost", "on"])
def test_threads_change_no_network_on_a_raster(ground, monkeypatch):
    values = patchwork(0, 105, 120)
    terminals, found = allowed_points(values[:-1, :-1] + values[1:, 1:], 5, 0), []
    values = values if ground == "cost" else np.nan_to_num(values) / 4
    for threads in (1, 3):
        monkeypatch.setattr(team, "_threads", lambda threads=threads: threads)
        found.append(solve(terminals, crs="none", gap=1, snap=True, **{ground: raster(values)}))
    assert np.array_equal(found[0].network.points, found[1].network.points)
    assert found[0].lower_bound == pytest.approx(found[1].lower_bound, rel=1e-6)


@pytest.mark.parametrize("alpha", [0.0, 0.5])
def test_a_mesh_and_its_supports_are_the_same_in_pieces(alpha, monkeypatch):
    points = np.random.default_rng(0).random((30, 2))
    whole = sx.solve(points, alpha=alpha, cells=1500, rounds=1, gap=0.5)
    monkeypatch.setattr("steinerx._adapt.embed._EDGES_AT_A_TIME", 300)
    monkeypatch.setattr("steinerx._adapt.supports._VERTICES_FOR_A_SHARE", 50)
    monkeypatch.setattr("steinerx._run.restriction._CELLS_AT_A_TIME", 100)
    in_pieces = sx.solve(points, alpha=alpha, cells=1500, rounds=1, gap=0.5)
    assert in_pieces.history[0]["cells"] == whole.history[0]["cells"]
    assert in_pieces.lower_bound == whole.lower_bound


def test_the_start_from_the_last_round_is_the_same_in_pieces(monkeypatch):
    points, starts, relax = np.random.default_rng(0).random((30, 2)), [], prover.relax

    def noting(team, task, tell):
        starts.append(task.start)
        if len(starts) % 3 == 0:
            os.kill(os.getpid(), signal.SIGINT)
        return relax(team, task, tell)

    monkeypatch.setattr(prover, "relax", noting)
    sx.solve(points, alpha=0.5, cells=400, gap=1e-3, solver="admm")
    monkeypatch.setattr("steinerx._adapt.nearest._POINTS_AT_A_TIME", 20)
    monkeypatch.setattr("steinerx._run.prover._VERTICES_AT_A_TIME", 30)
    sx.solve(points, alpha=0.5, cells=400, gap=1e-3, solver="admm")
    assert [start is None for start in starts] == [True, False, False] * 2
    for whole, in_pieces in zip(starts[1:3], starts[4:], strict=True):
        np.testing.assert_allclose(np.asarray(in_pieces), np.asarray(whole), atol=1e-9)


def test_the_fields_on_a_terrain_are_the_same_in_pieces(monkeypatch):
    terrain = raster(np.nan_to_num(patchwork(0, 20, 24)) / 4)
    terminals = allowed_points(np.ones((19, 23)), 4, 0)
    whole = solve(terminals, on=terrain, crs="none", rounds=0)._fields
    monkeypatch.setattr("steinerx._domains.rasters.domain._CELLS_AT_A_TIME", 50)
    in_pieces = solve(terminals, on=terrain, crs="none", rounds=0)._fields
    assert len(whole.cells) > 100
    np.testing.assert_allclose(in_pieces.density, whole.density)
    np.testing.assert_allclose(np.asarray(in_pieces.flux), np.asarray(whole.flux))
