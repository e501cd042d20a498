"""On a large raster the first round has only a draft of the network."""

import os
import signal

import pytest
from raster_cases import allowed_points, patchwork, raster
from whole_runs import solve

COSTS = patchwork(1)
PROBLEM = {"terminals": allowed_points(COSTS, 5, 1), "cost": raster(COSTS), "crs": "none", "cells": 400}


@pytest.fixture
def all_are_large(monkeypatch):
    return lambda: monkeypatch.setattr("steinerx._domains.rasters.domain._MANY_TRIANGLES", 0)


@pytest.mark.parametrize("more", [{}, {"element": "rt", "rounds": 1}, {"mass": [1, 2, -1, -1, -1]}])
def test_the_whole_search_follows_even_if_the_draft_meets_the_gap(more, all_are_large):
    plain = solve(**PROBLEM, gap=1, **more)
    all_are_large()
    drafted = solve(**PROBLEM, gap=1, **more)
    first, second = drafted.history[:2]
    assert first["cost"] > second["cost"] == pytest.approx(plain.cost, rel=1e-7)
    assert first["lower_bound"] == second["lower_bound"] > 0
    assert drafted.status == "certified"


def test_the_whole_search_takes_over_nothing_that_was_drawn_in_haste(all_are_large, monkeypatch):
    costs = patchwork(0, 105, 120)
    problem = {"terminals": allowed_points(costs, 2, 0), "cost": raster(costs), "crs": "none", "gap": 1}
    plain = solve(**problem)
    all_are_large()
    monkeypatch.setattr("steinerx._search.weighted.routing.LARGE", 0)
    drafted = solve(**problem)
    assert drafted.history[0]["cost"] > drafted.cost == plain.cost


def test_a_round_that_only_searches_took_no_time_to_solve(all_are_large):
    all_are_large()
    assert [entry["solver_seconds"] > 0 for entry in solve(**PROBLEM, gap=1).history] == [True, False]


def test_a_single_round_has_the_whole_search(all_are_large):
    plain = solve(**PROBLEM, rounds=0)
    all_are_large()
    assert solve(**PROBLEM, rounds=0).cost == plain.cost


def test_ctrl_c_after_the_first_round_keeps_the_draft_and_its_bound(all_are_large):
    all_are_large()
    result = solve(**PROBLEM, gap=0, progress=lambda _: os.kill(os.getpid(), signal.SIGINT))
    assert (result.status, len(result.history)) == ("interrupted", 1)
    assert result.cost == pytest.approx(result.history[0]["cost"])


def test_a_catalogue_is_drafted_too(all_are_large, tmp_path):
    (sizes := tmp_path / "sizes.csv").write_text("capacity,price\n1,1\n3,1.6\n7,2.5\n")
    plain = solve(**PROBLEM, gap=1, price=sizes)
    all_are_large()
    assert solve(**PROBLEM, gap=1, price=sizes).cost <= plain.cost * (1 + 1e-7)
