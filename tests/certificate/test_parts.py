"""Forged parts: the bounds of two problems add up only where no network can pass between them."""

from copy import deepcopy
from functools import cache

import numpy as np
import pytest
from flat import check_separation
from shapely import LineString, Point, box

import steinerx as sx
from steinerx._certificate import check
from steinerx._certificate.ground.separation import before_gaps, shore
from steinerx._domains.topology import labelled

POINTS, LAND = [(1, 1), (4, 1), (15, 1), (19, 1)], box(0, 0, 10, 10) | box(14, 0, 24, 10)
TRANSFORM, STRAIT = (1, 0, 0, 0, -1, 10), np.ones((10, 24))
STRAIT[:, 10:14] = np.nan
PROBLEMS = {
    "region": (POINTS, {"on": LAND}),
    "fence": (POINTS, {"avoid": box(14, 0, 24, 10).exterior}),
    "raster": (POINTS, {"cost": (STRAIT, TRANSFORM)}),
    "line": (POINTS, {"cost": (np.ones((10, 24)), TRANSFORM), "avoid": LineString([(12.5, -1), (12.5, 11)])}),
    "place": ([Point(1, 1), LineString([(4, 0.5), (4, 2)]), *map(Point, POINTS[2:])], {"on": LAND}),
}


@cache
def solved(name):
    terminals, ground = PROBLEMS[name]
    return sx.solve(terminals, mass=[1, -1, 1, -1], crs="none", rounds=0, cells=200, **ground)


def honest(name):
    result = solved(name)
    claims, arrays = result.to_dict(), deepcopy(result._evidence)
    assert check(claims, arrays).lower_bound > 6.9
    return claims, arrays


def fails(claims, arrays, why):
    with pytest.raises(sx.VerificationError, match=why):
        check(claims, arrays)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_label_that_changes_within_a_part(name):
    claims, arrays = honest(name)
    arrays["parts_cells"][0] ^= 1
    fails(claims, arrays, "joined")


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("rows", [(1, 1, 0, 0), (0, 0, 2, 2), (0, 1, 1, 0), (0, 0, -1, -1)])
def test_terminals_on_another_part(name, rows):
    claims, arrays = honest(name)
    fails(claims, arrays | {"parts_rows": np.array(rows)}, "not on its part|do not fit its terminals|joined")


@pytest.mark.parametrize("name", ["supply", "terminals", "domain_costs", "scale", "alpha"])
def test_a_part_with_a_problem_of_its_own(name):
    claims, arrays = honest("fence")
    fails(claims, arrays | {f"parts_0_{name}": arrays[name] * 2}, "problem of its own")


def test_a_proof_counts_only_for_its_part():
    claims, arrays = honest("region")
    fails(claims, {name: array for name, array in arrays.items() if "parts_0_" not in name}, "proves only")
    copied = {name.replace("_1_", "_0_"): array for name, array in arrays.items() if "parts_1_" in name}
    fails(claims, arrays | copied, None)
    fails(
        claims,
        arrays | {"parts_0_witness0_potentials": arrays["parts_0_witness0_potentials"] * np.nan},
        "finite",
    )


def test_a_bridge_of_pixels():
    claims, arrays = honest("raster")
    arrays["raster_costs"][5, 10:14] = 1
    fails(claims, arrays, "leave out ground")


def test_a_wall_that_lies_inland_of_the_patch():
    """Without the strait the shore is the rim, and each row's inland stretch joins its two ends."""
    _, arrays = honest("raster")
    arrays["raster_costs"][[1, 2, 3, 4, 5, 6, 7, 8], 10:14] = 1
    is_allowed = np.isfinite(arrays["raster_costs"])[..., None].repeat(2, axis=2)
    triangles = np.flatnonzero(shore(is_allowed))
    arrays |= {"parts_triangles": triangles, "parts_cells": (triangles // 2 % 24 > 11).astype(int)}
    with pytest.raises(sx.VerificationError, match="joined"):
        check_separation(arrays)


def test_a_way_round_beyond_the_window():
    claims, arrays = honest("raster")
    fails(
        claims, arrays | {"raster_open": np.array([True, False, False, False])}, "beyond the raster's window"
    )


def test_a_terminal_that_is_stated_elsewhere():
    claims, arrays = honest("raster")
    arrays |= {"parts_points": arrays["parts_points"][[2, 3, 0, 1]], "parts_rows": 1 - arrays["parts_rows"]}
    fails(claims, arrays, "not a vertex")


def test_a_line_that_is_none():
    claims, arrays = honest("line")
    arrays["feature_is_line"][:] = False
    fails(claims, arrays, None)


def test_a_place_that_reaches_the_other_part():
    _, arrays = honest("place")
    arrays["places_points"][-1] = arrays["terminals"][2]
    with pytest.raises(sx.VerificationError, match="joined"):
        check_separation(arrays)


def test_the_plane_has_no_parts():
    result = sx.solve(POINTS, mass=[1, -1, 1, -1], rounds=0)
    labels = {"parts_rows": np.array([0, 0, 1, 1]), "parts_cells": np.array([0, 1])}
    fails(result.to_dict(), result._evidence | labels, "cannot have parts")


@pytest.mark.parametrize("seed", range(40))
def test_the_shore_and_its_gaps_join_what_all_triangles_join(seed):
    random = np.random.default_rng(seed)
    is_allowed = random.random((20, 25, 2)) > random.choice([0.005, 0.03, 0.1])
    for _ in range(6):
        row, column, length = random.integers(0, 20, 3)
        is_allowed[row : row + 1 + 30 * (length % 2), column : column + 1 + 30 * (1 - length % 2)] = False

    def labels(triangles, before):
        row, column = np.divmod(triangles // 2, 25)
        north_west = 26 * row + column
        corner, beside, below = north_west + 27 * (triangles % 2), north_west + 1, north_west + 26
        pairs = np.hstack([[corner, beside], [corner, below], [corner[before], corner[before + 1]]])
        return labelled(21 * 26, *pairs)[corner]

    every, shown = np.flatnonzero(is_allowed), np.flatnonzero(shore(is_allowed))
    true, found = (
        labels(every, every[:0])[np.isin(every, shown)],
        labels(shown, before_gaps(shown, is_allowed)),
    )
    assert np.array_equal(true[:, None] == true, found[:, None] == found)
