"""A way of no width is closed, a thin river costs something to cross, and a thin corridor stays open."""

from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest
import shapely
from raster_cases import raster
from skimage.draw import line
from whole_runs import assert_optimal, solve

import steinerx as sx
from steinerx._certificate import check

SAMPLES = Path(__file__).parent / "samples" / "barriers"
BLOCKS = [shapely.box(-2, 0, 0, 2), shapely.box(0, -2, 2, 0)]  # they touch at the origin
ACROSS = [(-1, -1), (1, 1)]
ROUND_THEM = 4 + 2 * np.sqrt(2)


def mirrored(costs, places, turn):
    """One of the eight images of a square raster, and of places on it."""
    places = np.array(places, dtype=float)
    if turn & 1:
        costs, places = costs[:, ::-1], places * (-1, 1) + (len(costs), 0)
    if turn & 2:
        costs, places = costs[::-1], places * (1, -1) + (0, len(costs))
    if turn & 4:
        costs, places = costs[::-1, ::-1].T, places[:, ::-1]
    return {"terminals": places, "cost": raster(costs), "crs": "none"}


def test_the_samples_have_their_right_answers():
    assert_optimal(solve(SAMPLES / "river.csv", cost=SAMPLES / "river.tif"), 406.00518)
    assert_optimal(
        solve(SAMPLES / "river.csv", cost=SAMPLES / "river.tif", corners="open"), 198.49, digits=1e-4
    )
    assert solve(SAMPLES / "river.csv", cost=SAMPLES / "river_dear.tif").lower_bound > 198.49 + 5 * 1000
    assert_optimal(solve(SAMPLES / "two.csv", avoid=SAMPLES / "checker.geojson"), 12128.99)


@pytest.mark.parametrize("turn", range(8))
def test_a_river_is_rounded_at_its_head_whichever_way_it_runs(turn):
    costs = np.ones((12, 12))
    costs[line(11, 0, 4, 7)] = np.nan  # its head is the pixel from (7, 7) to (8, 8)
    way = np.array([(2, 4), (7, 8), (8, 8), (8, 7), (4, 2)])
    assert_optimal(
        solve(**mirrored(costs, way[[0, -1]], turn)), np.linalg.norm(np.diff(way, axis=0), axis=1).sum()
    )


@pytest.mark.parametrize("end", [(0, 11), (3, 11), (0, 5)])
@pytest.mark.parametrize("turn", [0, 1])
def test_a_river_from_rim_to_rim_is_paid_for_or_parts_the_ground(end, turn):
    costs, ends = np.ones((12, 12)), [(0.5, 8), (8, 0.5)]
    costs[line(11, 0, *end)] = 10
    apart = 7.5 * np.sqrt(2)
    assert apart + 0.5 * 9 < solve(**mirrored(costs, ends, turn)).lower_bound < apart + 1.5 * 9
    with pytest.raises(sx.InputError, match="cut off from"):
        sx.solve(**mirrored(np.where(costs > 1, np.nan, 1), ends, turn))


@pytest.mark.parametrize("turn", [0, 1])
def test_a_river_on_a_raster_too_large_to_split_is_closed_too(turn, monkeypatch):
    monkeypatch.setattr("steinerx._domains.rasters.on_rasters._HALVED", 0)
    costs = np.ones((12, 12))
    costs[line(11, 0, 0, 11)] = np.nan
    with pytest.raises(sx.InputError, match="cut off from"):
        sx.solve(**mirrored(costs, [(4.5, 5.5), (8, 0.5)], turn))


@pytest.mark.parametrize("beside", [np.nan, 50])
@pytest.mark.parametrize("turn", [0, 1])
def test_a_thin_corridor_stays_open_and_so_do_its_mouths(beside, turn):
    row, column = np.indices((12, 12))
    costs = np.where((abs(row - column) > 4) | (row + column == 11), 1, beside)
    problem = mirrored(costs, [(0.5, 0.5), (11.5, 11.5)], turn)
    assert_optimal(solve(**problem), 11 * np.sqrt(2))
    if np.isnan(beside):
        with pytest.raises(sx.InputError, match="cut off from"):
            sx.solve(**problem, corners="closed")


def test_a_terminal_beside_a_closed_corner_keeps_its_place_and_its_side():
    costs = np.ones((12, 12))
    costs[line(11, 0, 4, 7)] = np.nan
    result = solve([(3.9, 4.1), (5, 2)], cost=raster(costs), crs="none")
    assert result.largest_move < 1e-12
    assert result.cost == pytest.approx(np.hypot(0.1, 0.9) + 3 * np.sqrt(2) + 2 + np.hypot(3, 5))


def test_closing_a_corner_hides_no_way_from_a_terminal():
    costs = np.ones((12, 12))
    costs[line(11, 0, 4, 7)] = np.nan
    result = solve([(3.95, 4.55), (1, 2)], cost=raster(costs), crs="none")
    assert_optimal(result, np.hypot(0.95, 0.55) + 2 * np.sqrt(2))
    with pytest.raises(sx.InputError, match="two forbidden pixels touch"):
        solve([(3.95, 4.55), (4.55, 3.95)], cost=raster(costs), crs="none")


def touching(kind):
    """The two blocks on each kind of ground."""
    costs = np.ones((8, 8))
    costs[2:4, 2:4] = np.nan
    x, y = np.mgrid[-4:5, -4:5].reshape(2, -1)
    squares = (9 * np.arange(8)[:, None] + np.arange(8)).reshape(-1, 1) + np.array([0, 9, 10, 1])
    is_blocked = shapely.contains_xy(shapely.union_all(BLOCKS), x[squares].mean(1), y[squares].mean(1))
    return {
        "polygons": {"avoid": BLOCKS},
        "costs": {"cost": [(block, np.inf) for block in BLOCKS]},
        "holes": {"on": shapely.box(-4, -4, 4, 4) - shapely.union_all(BLOCKS)},
        "hole and polygon": {"on": shapely.box(-4, -4, 4, 4) - BLOCKS[0], "avoid": BLOCKS[1]},
        "on a raster": {"cost": raster(np.ones((8, 8)), corner=(-4, -4)), "avoid": BLOCKS},
        "pixels and polygon": {"cost": raster(costs, corner=(-4, -4)), "avoid": BLOCKS[1]},
        "pixels": {"cost": raster(costs * costs[::-1, ::-1], corner=(-4, -4))},
        "cells": {"on": (np.c_[x, y], squares), "cost": np.where(is_blocked, np.nan, 1)},
    }[kind] | {"crs": "none"}


KINDS = [
    "polygons",
    "costs",
    "holes",
    "hole and polygon",
    "on a raster",
    "pixels and polygon",
    "pixels",
    "cells",
]


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_passes_between_obstacles_that_touch(kind):
    assert_optimal(solve(ACROSS, gap=0.02, **touching(kind)), ROUND_THEM)
    assert_optimal(solve(ACROSS, corners="open", **touching(kind)), 2 * np.sqrt(2))
    with pytest.raises(sx.InputError, match=r"touch.*--corners open"):
        sx.solve([(0, 0), (1, 1)], **touching(kind))


@pytest.mark.parametrize(
    ("kind", "key"), [(KINDS[0], "corners"), (KINDS[2], "origin"), (KINDS[4], "corners")]
)
def test_a_bound_for_closed_corners_is_no_bound_for_open_ones(kind, key):
    result = solve(ACROSS, gap=0.02, **touching(kind))
    evidence = deepcopy(result._evidence)
    del evidence["closed_" + key]
    with pytest.raises(sx.VerificationError, match=r"crack|coincide"):
        check(result.to_dict(), evidence)


def test_a_network_through_a_corner_is_none_for_closed_ones():
    result = solve(ACROSS, corners="open", **touching("polygons"))
    with pytest.raises(sx.VerificationError, match="across a line"):
        check(result.to_dict(), result._evidence | {"closed_corners": np.array(True)})


def test_a_region_cannot_be_slit_in_the_name_of_closing_its_corners():
    result = solve(ACROSS, gap=0.02, **touching("holes"))
    evidence = deepcopy(result._evidence)
    cells, points, origin = (evidence[name] for name in ("domain_cells", "domain_points", "closed_origin"))
    vertex = np.bincount(cells.ravel()).argmax()
    cells[*np.argwhere(cells == vertex)[0]] = len(points)
    evidence |= {
        "domain_points": np.vstack([points, points[vertex]]),
        "closed_origin": np.append(origin, vertex),
    }
    with pytest.raises(sx.VerificationError, match="crack"):
        check(result.to_dict(), evidence)


def test_a_fence_that_ends_on_forbidden_pixels_is_closed_there_for_the_bound_too():
    ground = touching("pixels and polygon") | {"avoid": shapely.LineString([(0, 0), (2, -2)])}
    result = solve(ACROSS, gap=0.02, **ground)
    assert_optimal(result, 2 * np.sqrt(10))
    evidence = deepcopy(result._evidence)
    evidence["raster_costs"][2, 2] = 1
    with pytest.raises(sx.VerificationError, match="leaves out ground"):
        check(result.to_dict(), evidence)
