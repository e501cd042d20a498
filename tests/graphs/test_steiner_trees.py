import csv
import itertools
import subprocess
import sys

import numpy as np
import pytest
from graph_cases import (
    WHEEL,
    best_over_junctions,
    covering_graph,
    hypercube,
    is_tree,
    random_graph,
    random_grid,
    solve_checked,
    solve_without_table,
)

from steinerx._graphs import mip, relaxation, subsets


def test_published_optima_are_proven(data):
    with open(data / "graphs" / "optima.csv") as file:
        optima = {row["file"]: float(row["optimum"]) for row in csv.DictReader(file)}
    results = {name: solve_checked(data / "graphs" / name) for name in optima}
    for name, result in results.items():
        assert (result.status, result.cost, result.lower_bound) == ("certified", optima[name], optima[name])
        assert result.relaxed_energy <= optima[name] * (1 + 1e-9)
        assert is_tree(result.network)
    assert results["oddwheel3.stp"].relaxed_energy == pytest.approx(4.5)


def test_the_mip_closes_the_gap_that_the_relaxation_leaves():
    reports = []
    result = solve_without_table(WHEEL, reports=reports)
    # Two spokes and six edges of the rim make a tree. The relaxation buys half of every edge.
    assert (result.cost, result.lower_bound) == (2 * 4 + 6 * 3, 26)
    assert result.relaxed_energy == pytest.approx(25)
    assert (result.bound_rests_on, result.element, result.solver) == ("mip", "graph", "highs")
    assert "alone proves 25" in result.notes[1]
    assert [report.status for report in reports] == ["limit", "limit", "certified"]
    assert result.network.terminals.tolist() == [1, 2, 3, 4, 5, 11]
    assert result.network.points.shape == (11, 2)


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e12])
def test_loose_relaxations_end_at_the_optimum(scale):
    rested = []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        graph = covering_graph(rng, 6, 7, lambda count, rng=rng: scale * (1 + 0.1 * rng.random(count)))
        result = solve_without_table(list(range(6)), graph, gap=0)
        optimum = best_over_junctions(graph, list(range(6)))
        assert result.status == "certified"
        assert result.cost == pytest.approx(optimum, rel=1e-12, abs=0)
        assert optimum * (1 - 1e-9) <= result.lower_bound <= optimum
        rested.append(result.bound_rests_on)
    assert "mip" in rested


def test_the_mip_finds_the_optimum_from_a_poor_tree(monkeypatch):
    for name in "guess", "round", "round_at_random":
        monkeypatch.setattr(f"steinerx._graphs.incumbent.Incumbent.{name}", lambda *_: None)
    rng = np.random.default_rng(1)
    graph = covering_graph(rng, 6, 7, lambda count: rng.integers(10, 13, count))
    result = solve_without_table(list(range(6)), graph)
    assert result.history[-2]["cost"] > result.cost == result.lower_bound
    assert result.cost == best_over_junctions(graph, list(range(6)))


@pytest.mark.parametrize("alpha", [0, 0.5])
def test_first_order_steps_reach_the_value_of_the_whole_programme(monkeypatch, alpha):
    rng = np.random.default_rng(2)
    graph = covering_graph(rng, 10, 20, lambda count: 1 + 0.1 * rng.random(count))
    mass = [*rng.uniform(0.5, 3, 9), None]
    direct = solve_checked(list(range(10)), graph, alpha=alpha, mass=mass)
    monkeypatch.setattr(relaxation, "is_small", lambda _: False)
    monkeypatch.setattr(subsets, "is_affordable", lambda _: False)
    stepped = solve_checked(list(range(10)), graph, alpha=alpha, mass=mass)
    assert stepped.relaxed_energy == pytest.approx(direct.relaxed_energy, rel=1e-6)
    assert stepped.lower_bound >= direct.relaxed_energy * (1 - 1e-6)


def test_few_terminals_on_a_large_graph_get_a_table_as_their_certificate(monkeypatch):
    monkeypatch.setattr(relaxation, "is_affordable", lambda _: False)  # else it may prove as much
    graph = random_grid(np.random.default_rng(0), 60)
    result = solve_checked([(0, 0), (59, 3), (5, 59), (50, 50), (30, 20)], graph)
    assert result.gap < 1e-9
    assert result.bound_rests_on == "certificate"
    assert "subset_costs" in result._evidence


def test_a_graph_beyond_both_programmes_keeps_its_first_bound_and_says_why(monkeypatch):
    monkeypatch.setattr(relaxation, "MAX_VARIABLES", 0)
    monkeypatch.setattr(mip, "_MAX_FLOWS", 0)
    result = solve_without_table(WHEEL)
    assert (result.status, result.relaxed_energy) == ("stalled", None)
    assert 13 <= result.lower_bound <= 25
    assert ["too large" in note for note in result.notes[1:]] == [True, True]


@pytest.mark.parametrize("polls", [0, 1, 3, 10, 30, 100])
def test_a_run_stopped_at_any_point_has_a_tree_and_a_valid_bound(polls):
    rng = np.random.default_rng(3)
    graph = random_graph(rng, 60, 200, lambda count: rng.integers(10, 20, count))
    terminals, count = list(range(0, 60, 5)), itertools.count()
    result = solve_checked(terminals, graph, stop=lambda: next(count) >= polls)
    assert result.lower_bound <= solve_checked(terminals, graph).cost <= result.cost
    assert result.status == ("limit" if result.gap > 0.005 else "certified")
    assert is_tree(result.network)


def test_stopping_ends_the_search_and_its_process(monkeypatch):
    processes, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: processes.append(start(*a, **k)) or processes[-1]
    )
    monkeypatch.setattr(relaxation, "MAX_VARIABLES", 0)
    polls = itertools.count()
    result = solve_checked(
        *hypercube(6, np.random.default_rng(0)), stop=lambda: bool(processes) and next(polls) > 30
    )
    assert result.status == "limit"
    assert is_tree(result.network)
    assert processes[0].poll() is not None


def test_a_search_that_cannot_start_leaves_the_certified_bound(monkeypatch):
    monkeypatch.setattr(sys, "executable", "no-such-interpreter")
    result = solve_without_table(WHEEL)
    assert (result.status, result.lower_bound, result.bound_rests_on) == ("failed", 25, "certificate")
    assert "failed" in result.notes[1]
