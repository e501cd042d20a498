"""Whenever a run is stopped, it gives a result that verifies."""

import numpy as np
import pytest
from raster_cases import allowed_points, patchwork, raster
from shapely import LineString, Point, box
from whole_runs import checked

import steinerx as sx
from steinerx._model.budget import Budget
from steinerx._run import branching
from steinerx._run.tuning import TUNING

POINTS = np.random.default_rng(3).random((6, 2))
COSTS = patchwork(1)
PLACES = [
    box(100, 200, 300, 400),
    Point(600, 1700),
    LineString([(1400, 900), (1600, 1300)]),
    LineString([(2800, 1500), (2850, 1900)]),
    Point(2800, 200).buffer(90),
]
CAPPED = {"mass": [2, 6, 3, None, None], "capacity": [None, None, None, 7, None], "alpha": 0.5, "crs": "none"}
PROBLEMS = {
    "admm": {"terminals": POINTS, "alpha": 0.5, "solver": "admm"},
    "rt": {"terminals": POINTS[:4], "element": "rt"},
    "sinks": {"terminals": POINTS, "mass": [1, 2, 1.5, -1.4, -1.6, -1.5], "alpha": 0.3},
    "catalogue": {"terminals": POINTS, "price": [(1, 1), (3, 1.6), (7, 2.5)]},
    "raster": {"terminals": allowed_points(COSTS, 5, 1), "cost": raster(COSTS), "crs": "none"},
    "torus": {"terminals": [(1.4, 0, 0), (0, 1.4, 0), (-1, 0, 0.4)], "on": "torus"},
    "places": {"terminals": PLACES, **CAPPED},
}


def stopped(problem, at, by_ctrl_c, monkeypatch):
    """The result of a run that is stopped at that look at its budget, and how many looks it took."""
    looks = []

    def is_over(budget):
        looks.append(None)
        budget.interrupted |= by_ctrl_c and len(looks) > at
        return len(looks) > at

    monkeypatch.setattr(Budget, "__call__", is_over)
    return checked(sx.solve(**problem, gap=1e-4, cells=100, rounds=1)), len(looks)


@pytest.mark.parametrize("stops", [3, pytest.param(24, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", PROBLEMS)
def test_any_moment_will_do(name, stops, monkeypatch):
    monkeypatch.setattr("steinerx._domains.rasters.domain._MANY_TRIANGLES", 0)
    monkeypatch.setattr(TUNING, "first_branching", 100)
    whole, looks = stopped(PROBLEMS[name], np.inf, False, monkeypatch)
    for k, share in enumerate(np.linspace(0, 0.9, stops)):
        result, _ = stopped(PROBLEMS[name], share * looks, k % 2 == 1, monkeypatch)
        assert result.status in ("limit", "interrupted", "certified")
        assert result.bound_holds_for == "mesh" or result.lower_bound <= whole.cost


def test_a_solve_with_more_cuts_may_be_cut_short(monkeypatch):
    solved = branching.solved

    def interrupted(setting, case, best):
        setting.budget.interrupted |= case.ansatz.cuts is not None
        return solved(setting, case, best)

    monkeypatch.setattr(branching, "solved", interrupted)
    result = checked(sx.solve(PLACES, **CAPPED, gap=0.05))
    assert (result.status, len(result.history)) == ("interrupted", 1)
