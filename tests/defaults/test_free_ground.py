"""A cost of 0 is free ground, such as a road that is there already."""

from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest
import shapely
from flat import proven_bound
from raster_cases import allowed_points, integrated, patchwork, raster
from whole_runs import assert_optimal, solve

import steinerx as sx
from steinerx._certificate import check

SAMPLES = Path(__file__).parent / "samples" / "values"
ROAD = shapely.box(5, 14, 35, 15)


def road(kind):
    costs = np.ones((30, 40))
    costs[15, 5:35] = 0
    x, y = np.meshgrid([0.0, 5, 35, 40], [0.0, 14, 15, 30])
    squares = (4 * np.arange(3)[:, None] + np.arange(3)).reshape(-1, 1) + np.array([0, 1, 5, 4])
    return {
        "raster": {"cost": raster(costs), "nodata": "none"},
        "classes": {"cost": raster(costs + 1), "classes": {1: 0, 2: 1}},
        "polygon": {"cost": [(ROAD, 0)]},
        "terrain": {"cost": [(ROAD, 0)], "on": raster(np.zeros((30, 40)))},
        "cells": {"on": (np.c_[x.ravel(), y.ravel()], squares), "cost": 1.0 * (np.arange(9) != 4)},
    }[kind] | {"crs": "none"}


KINDS = ["raster", "classes", "polygon", "terrain", "cells"]


def test_the_sample_has_its_right_answer():
    ground = {"cost": SAMPLES / "roads.tif", "classes": SAMPLES / "roads_classes.csv"}
    assert_optimal(solve(SAMPLES / "ab.csv", **ground), 100)


@pytest.mark.parametrize("kind", KINDS)
def test_only_the_ways_to_the_road_are_paid_for(kind):
    result = solve([(7, 4), (20, 22), (38, 19)], mass=[1, 3, -4], alpha=0.5, **road(kind))
    assert_optimal(result, 10 + np.sqrt(3) * 7 + 2 * 5)
    assert result.to_dict()["format"] == 3


@pytest.mark.parametrize("kind", ["raster", "polygon"])
def test_terminals_on_the_road_are_joined_for_nothing(kind, tmp_path):
    result = solve([(6, 14.5), (30, 14.2)], out=tmp_path, **road(kind))
    assert (result.cost, result.lower_bound, result.status) == (0, 0, "certified")
    assert result.network.lengths.sum() == pytest.approx(24, rel=0.01)


def test_the_road_serves_several_sinks_and_a_polygon():
    ends = [shapely.Point(6, 14.5), shapely.box(28, 18, 30, 20), shapely.Point(10, 3), shapely.Point(25, 28)]
    result = solve(ends, mass=[1, -2, 3, -2], alpha=0.5, **road("polygon"))
    assert result.status == "certified"
    assert 11 * np.sqrt(3) < result.cost <= 11 * np.sqrt(3) + 16 * np.sqrt(2)


def test_a_zero_in_a_raster_without_no_data_is_refused_with_both_readings():
    ground = road("raster") | {"nodata": None}
    with pytest.raises(sx.InputError, match=r"--nodata none.*--nodata 0"):
        sx.solve([(20, 4), (20, 22)], **ground)
    forbidden = solve([(20, 4), (20, 22)], **ground | {"nodata": 0})
    assert_optimal(forbidden, np.hypot(15, 10) + 1 + np.hypot(15, 7))


@pytest.mark.parametrize("seed", range(3))
def test_a_bound_among_free_specks_is_below_the_cost_at_nearly_free_ones(seed):
    costs = patchwork(seed)
    costs[costs == 1] = 0
    ends, keywords = allowed_points(costs, 4, seed), {"crs": "none", "corners": "open", "gap": 0.03}
    free = solve(ends, cost=raster(costs), nodata="none", alpha=0.5, **keywords)
    cheap = solve(ends, cost=raster(costs + 1e-4), alpha=0.5, rounds=0, **keywords)
    assert free.cost == pytest.approx(integrated(free.network, costs, 0.5))
    assert 0.97 * free.cost <= free.lower_bound <= integrated(cheap.network, costs, 0.5)


@pytest.mark.parametrize("kind", ["raster", "polygon", "cells"])
def test_potentials_must_be_level_on_free_ground(kind):
    result = solve([(2, 14.5), (38, 14.5)], **road(kind))
    evidence = deepcopy(result._evidence)
    evidence["witness0_potentials"] = -evidence["witness0_points"][:, :1]
    with pytest.raises(sx.VerificationError, match="not level"):
        proven_bound(evidence)


def test_a_cell_cannot_charge_for_a_free_pixel():
    result = solve([(2, 14.5), (38, 14.5)], **road("raster"))
    evidence = deepcopy(result._evidence)
    roots = evidence["witness0_cover_roots"]
    roots[roots[:, 0, 0] == 0] = roots[roots[:, 0, 0].argmax()]
    with pytest.raises(sx.VerificationError, match="does not fit its pixels"):
        check(result.to_dict(), evidence)
