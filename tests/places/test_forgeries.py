"""A certificate does not pass with other places, with potentials that vary on one, or with a free ride."""

from copy import deepcopy
from functools import cache

import numpy as np
import pytest
from flat import PlaceShapes, proven_bound
from shapely import LineString, Point, box

import steinerx as sx
from steinerx._certificate import check

TERMINALS = [Point(0.5, 3.5), box(2.2, 1.5, 4.4, 5.5), LineString([(7.5, 1), (7.5, 4), (8.5, 6)])]
ARRAYS = ["points", "start", "parts", "rows", "filled", "network", "free_edges", "free_rows"]
both = pytest.mark.parametrize("ground", ["plane", "raster"])


@cache
def solved(ground):
    cost = (np.ones((8, 10)), (1, 0, 0, 0, -1, 8)) if ground == "raster" else None
    return sx.solve(TERMINALS, mass=[1, 0, -1], cost=cost, crs="none", gap=0.02)


def parts(ground):
    return solved(ground).to_dict(), deepcopy(solved(ground)._evidence)


def assert_rejected(claims, arrays, cause=None):
    with pytest.raises(sx.VerificationError, match=cause):
        check(claims, arrays)


@both
def test_each_array_is_needed_and_read(ground):
    claims, arrays = parts(ground)
    assert check(claims, arrays).cost == pytest.approx(1.7 + 3.1)
    assert {name for name in arrays if name.startswith("places_")} == {f"places_{name}" for name in ARRAYS}
    assert_rejected(claims, {name: array for name, array in arrays.items() if not name.startswith("places_")})
    for name in (f"places_{name}" for name in ARRAYS):
        array = arrays[name]
        assert_rejected(claims, {other: arrays[other] for other in arrays if other != name})
        changed = ~array if array.dtype == bool else array + (0.01 if array.dtype == float else 1)
        for forged in (changed, array[:-1], array[None], np.full(array.shape, np.nan)):
            assert_rejected(claims, arrays | {name: forged})


@both
def test_potentials_must_be_constant_within_a_place_and_on_its_border(ground):
    claims, arrays = parts(ground)
    cells = arrays["witness0_cells"]
    _, cell, weights = PlaceShapes(arrays).contacts(arrays["witness0_points"], cells)
    vertices = np.unique(cells[cell][weights > 0.5])
    assert len(vertices) > 20
    for vertex in vertices[:: len(vertices) // 8]:
        potentials = arrays["witness0_potentials"].copy()
        potentials[vertex] += 1e-9
        assert_rejected(claims, arrays | {"witness0_potentials": potentials}, "not constant on a place")


@both
def test_the_bound_is_not_for_a_further_place(ground):
    """Not even for a short line within one cell, which meets none of its vertices."""
    _, arrays = parts(ground)
    rises = np.ptp(arrays["witness0_potentials"][arrays["witness0_cells"], 0], axis=1)
    corners = arrays["witness0_points"][arrays["witness0_cells"][rises.argmax()]]
    more = {
        "places_points": np.vstack([arrays["places_points"], [[0.4, 0.3, 0.3], [0.3, 0.4, 0.3]] @ corners]),
        "places_start": np.append(arrays["places_start"], arrays["places_start"][-1] + 2),
        "places_parts": np.append(arrays["places_parts"], 2),
        "places_rows": np.append(arrays["places_rows"], 1),
        "places_filled": np.append(arrays["places_filled"], False),
    }
    with pytest.raises(sx.VerificationError, match="not constant on a place"):
        proven_bound(arrays | more)


@both
def test_an_edge_outside_the_places_is_not_free(ground):
    claims, arrays = parts(ground)
    paid = np.flatnonzero(claims["network"]["costs"])
    claims["cost"] -= claims["network"]["costs"][paid[0]]
    claims["network"]["costs"][paid[0]] = 0.0
    for row in range(3):
        more = {
            "places_free_edges": np.append(arrays["places_free_edges"], paid[0]),
            "places_free_rows": np.append(arrays["places_free_rows"], row),
            "edge_cells": arrays["edge_cells"][1:],
        }
        assert_rejected(claims, arrays | more, "does not reach a place")


@both
def test_without_a_witness_the_distances_lead_through_the_places(ground):
    _, arrays = parts(ground)
    assert 0 < proven_bound(arrays | {"witnesses": np.array(0)}) <= 1.7 + 3.1


def test_a_place_may_not_lie_beyond_the_ground_that_was_meshed():
    claims, arrays = parts("plane")
    arrays["places_points"][-1] = (5, 5)
    assert_rejected(claims, arrays, "outside the body")
    claims, arrays = parts("raster")
    arrays["places_points"][-1] = (5, 0.1)
    arrays["raster_open"][3] = True
    assert_rejected(claims, arrays, "beyond the raster's window")


@both
def test_ground_that_a_place_leads_to_may_not_be_left_out(ground):
    cost = (np.ones((8, 10)), (1, 0, 0, 0, -1, 8)) if ground == "raster" else None
    moat = box(5, 1, 9, 7) - box(6, 2, 8, 6)
    terminals = [Point(1, 4), LineString([(3, 1), (3, 7), (5.5, 4)])]
    arrays = deepcopy(result := sx.solve(terminals, cost=cost, avoid=moat, crs="none", gap=0.02))._evidence
    _, bend, end = arrays["places_points"]
    arrays["places_points"][-1] = end + 0.4 * (end - bend) * (1, 0)
    assert_rejected(result.to_dict(), arrays, "leaves out ground that a place leads to")


def test_other_kinds_of_domain_have_no_places():
    result = sx.solve([(0, 0), (1, 0)])
    places = {name: array for name, array in parts("plane")[1].items() if name.startswith("places_")}
    assert_rejected(result.to_dict(), result._evidence | places, "cannot have places")
