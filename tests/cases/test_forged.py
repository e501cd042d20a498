"""Folders that were made to claim something false, each through a tolerance or a skipped cell."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from forgery import Forgery
from whole_runs import solve

import steinerx as sx

FORGED = Path(__file__).parent / "forged"


@cache
def honest(name="line"):
    if name == "sphere":
        return solve([(1, 0, 0), (0, 1, 0)], "sphere", rounds=0, cells=100)
    terminals, mass = {
        "line": ([(0, 0), (1, 0)], None),
        "two lines": ([(0, 0), (1, 0), (5, 0), (6, 0)], [1e10, -1e10, 1e10, -1e10]),
    }[name]
    return solve(terminals, mass=mass, rounds=0, cells=30)


def on_mesh(points, cells, walk):
    return Forgery.on_mesh(honest(), points, cells, walk)


def assert_refused(forgery, reason):
    with pytest.raises(sx.VerificationError, match=reason):
        forgery.verify()


@pytest.mark.parametrize(
    ("name", "reason"),
    [("flat_cell", "flat cell"), ("self_delivery", "serves itself"), ("far_origin", "terminals are not")],
)
def test_a_forged_folder_is_refused(name, reason):
    assert_refused(sx.load(FORGED / name), reason)


def test_masses_that_cancel_hide_no_terminal():
    forgery = Forgery(honest())
    for place, mass in [((9, 9), 1.0), ((9, 8), -1.0), ((7, 7), 1e13), ((7, 7), -1e13)]:
        forgery.add_row(place, mass)
    assert_refused(forgery, "under 1e-10")


def test_many_rows_hide_no_imbalance_between_two_parts():
    forgery = Forgery(honest("two lines"))
    for k in range(100):
        forgery.add_row((k, 1), 0.0)
    forgery.verify()
    forgery.arrays["supply"][[0, 3]] += 0.25, -0.25
    assert_refused(forgery, "do not fit their case")
    forgery.arrays["witnesses"] = np.array(0)
    assert_refused(forgery, "does not deliver")


def test_masses_that_are_not_those_of_the_pairs():
    forgery = Forgery(honest())
    forgery.arrays |= {"pair_source": np.array([0]), "pair_sink": np.array([1]), "pair_mass": np.ones(1)}
    forgery.verify()
    forgery.add_row((9, 9), 1e-13)
    assert_refused(forgery, "not those of the pairs")


def test_lengths_do_not_underflow_to_nothing():
    forgery = Forgery(honest())
    forgery.arrays["scale"] = np.array(2.0**-600)
    forgery.points *= 2.0**-600
    assert forgery.verify().cost == 2.0**-600


def test_terminals_that_round_to_one_point():
    forgery = Forgery(honest())
    forgery.arrays["origin"] = np.array([2.0**60, 0])
    forgery.points[:] = forgery.arrays["origin"]
    assert_refused(forgery, "too close together")


def test_a_far_terminal_excuses_no_history():
    result = solve([(0, 0), (1, 0), (1e17, 0)], mass=[1, -1, 0], rounds=0, cells=30)
    assert_refused(replace(result, history=(result.history[0] | {"cost": 0.5},)), "history")


@pytest.mark.parametrize("name", ["line", "sphere"])
@pytest.mark.parametrize("cells", [[(0, 1, 2)], [(0, 1, 2), (1, 0, 2)], [(0, 1, 2), (1, 2, 0)]], ids=str)
def test_a_terminal_on_detached_cells_without_area(name, cells):
    forgery = Forgery(honest(name))
    arrays = forgery.arrays
    count, vertex = len(arrays["witness0_points"]), arrays["witness0_vertices"][0]
    along = np.zeros(arrays["origin"].shape)
    along[:2] = 0.125, 0.375
    island = arrays["witness0_points"][vertex] + np.outer([0, 1, 3], along)
    arrays["witness0_points"] = np.vstack([arrays["witness0_points"], island])
    arrays["witness0_cells"] = np.vstack([arrays["witness0_cells"], count + np.array(cells)])
    arrays["witness0_potentials"] = np.vstack([arrays["witness0_potentials"], np.full((3, 1), 9.0)])
    arrays["witness0_vertices"][0] = count
    assert_refused(forgery, "the certificate's mesh")


def test_a_giant_cell_hides_no_notch():
    """The potentials go round the notch between the terminals, and would prove the detour of the network."""
    forgery = Forgery(honest())
    forgery.points, forgery.edges = np.array([(0, 0), (1, 0), (0.5, -2)]), np.array([(0, 2), (2, 1)])
    forgery.routes = [(0, 1, 1.0, [0, 1])]
    points = [(0, 0), (1, 0), (0.5, -0.5), (-1e12, -1e12), (1e12, -1e12)]
    forgery.witness(points, [(0, 2, 3), (2, 4, 3), (1, 4, 2)], [0, 1], [0.7, -0.7, 0, 0, 0])
    assert forgery.verify().lower_bound <= 1


@pytest.mark.parametrize("stand_in", [(0, 0, 0), (1e-200, 0, 0)])
def test_a_stand_in_at_the_centre_of_the_sphere(stand_in):
    forgery = Forgery(honest("sphere"))
    forgery.arrays["stand_ins"] = np.array([stand_in, (0, 1, 0)], dtype=float)
    assert_refused(forgery, "not on a sphere")


def test_the_way_to_a_stand_in_is_charged():
    forgery = Forgery(honest())
    forgery.arrays["stand_ins"] = forgery.arrays["terminals"].copy()
    forgery.points[0] = forgery.arrays["terminals"][0] = 0.25, 0
    assert forgery.verify().lower_bound == pytest.approx(0.75)


def test_a_mesh_that_the_kind_ignores():
    forgery = on_mesh(*slit(0.1), [(0.5, 0.5), (0.5, -0.5)])
    forgery.arrays["kind"] = np.array("flat")
    assert_refused(forgery, "ignores it")


def slit(width):
    """Two triangles that meet at the origin alone, on both sides of the positive x axis."""
    return [(0, 0), (1, width / 2), (1, 2), (1, -width / 2), (1, -2)], [(0, 1, 2), (0, 4, 3)]


@pytest.mark.parametrize("width", [0, 1e-15, 1e-10])
def test_a_network_passes_a_shared_vertex_but_no_slit(width):
    assert on_mesh(*slit(width), [(0.5, 0.5), (0, 0), (0.5, -0.5)]).verify().cost == pytest.approx(2**0.5)
    assert_refused(on_mesh(*slit(width), [(0.5, 0.5), (0.5, 0), (0.5, -0.5)]), "share no vertex")


def test_an_edge_along_a_slit_is_on_one_bank():
    assert_refused(on_mesh(*slit(0), [(0.5, 0.5), (0.5, 0), (0.6, 0), (0.5, -0.5)]), "share no vertex")


def test_a_hop_between_sheets_that_cross():
    points = [(-1, -1, 0), (1, -1, 0), (0, 2, 0), (0, -1, -1), (0, -1, 1), (0, 1, 0)]
    walk = [(0.3, 0, 0), (0, 0, 0), (0, 0, 0.3)]
    assert_refused(on_mesh(points, [(0, 1, 2), (3, 4, 5)], walk), "share no vertex")


def test_a_needle_reaches_no_further_than_its_tip():
    points = [(0, 0), (0, 1e-12), (1, 0)]
    assert_refused(on_mesh(points, [(0, 1, 2)], [(0, 0), (2, 0)]), "leaves the domain")


@pytest.mark.parametrize("size", [1e-10, 1e-14, 1e-200])
def test_a_far_point_of_the_domain_excuses_no_short_cut(size):
    points, cells = slit(1)
    points, walk = [*(size * np.array(points)), (1, 1)], size * np.array([(0.5, 0.5), (0.5, -0.5)])
    assert_refused(on_mesh(points, cells, walk), "leaves the domain")


def test_a_far_origin_excuses_no_short_cut():
    forgery = on_mesh(*slit(1), [(0.5, 0.5), (0.5, -0.5)])
    forgery.arrays["origin"] += 2.0**50
    forgery.points += 2.0**50
    assert_refused(forgery, "leaves the domain")


def test_a_stand_in_across_a_slit():
    forgery = on_mesh(*slit(1e-10), [(0.5, 1e-9), (0, 0), (0.5, -0.5)])
    forgery.arrays["stand_ins"] = np.array([(0.5, -1e-9), (0.5, -0.5)])
    assert_refused(forgery, "leaves the domain")


def test_a_witness_on_the_other_bank_of_a_slit():
    """The network starts on the lower bank, from where the sink is nearer than the witness would prove."""
    points, cells = slit(0)
    forgery = on_mesh(points, cells, [(1, 0), (0.9, -0.1), (0, 0), (1, -2)])
    forgery.witness(points, cells, [1, 4], [0, 1, 1, -1, -2], parents=[0, 1])
    assert_refused(forgery, "share no vertex")


CORNER = [(0, 0), (1, 0), (0, 1)]
THIN = 2.0**-40


@pytest.mark.parametrize(
    ("points", "cells"),
    [
        ([(0.5, 0), (0.25, 0), (0.75, 0)], [(0, 1, 2), (3, 4, 5)]),
        ([(0.5, 0), (0.25, -THIN), (0.75, -THIN)], [(0, 1, 2), (3, 4, 5)]),
        ([(0.5, 0), (0.1, -THIN), (0.1, 0)], [(0, 5, 2), (5, 1, 2), (0, 4, 5), (4, 3, 5)]),
        ([(0.5, 0), *[(THIN, 0), (0, THIN)] * 2], [(0, 4, 5), (6, 3, 7), (7, 3, 2), (3, 1, 2)]),
    ],
    ids=["flat island", "thin island", "flap", "corner cut off"],
)
def test_a_subdivision_that_parts_the_terminals(points, cells):
    forgery = on_mesh(CORNER, [(0, 1, 2)], [(0.5, 0), (0.25, 0.5), (0, 0)])
    points = CORNER + points
    forgery.witness(points, cells, [3, 0], np.zeros(len(points)), parents=[0] * len(cells))
    assert_refused(forgery, "the certificate's mesh")


def test_a_crumpled_subdivision_of_a_tiny_domain():
    """A vertex that is lifted off the cell, by less than counts as none in local units, lengthens the way."""
    size = 1e-11
    corners = [*(size * np.array([(0, 0, 0), (1, 0, 0), (0.5, 1, 0)])), (1, 1, 1)]
    walk = size * np.array([(0, 0, 0), (0.5, 0.9, 0), (1, 0, 0)])
    forgery = on_mesh(corners, [(0, 1, 2)], walk)
    points, cells = [*corners, size * np.array([0.5, 0, 0.5])], [(0, 4, 2), (4, 1, 2)]
    forgery.witness(points, cells, [0, 1], [1, -1, 0, 0, 0], parents=[0, 0])
    assert forgery.verify().lower_bound <= size


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("scale", np.atleast_1d),
        ("kind", np.atleast_1d),
        ("domain_cells", lambda cells: cells - 5),
        ("domain_cells", lambda cells: cells[:, :2]),
        ("domain_points", lambda points: points[:, :1]),
        ("route_mass", lambda mass: mass * 1e-320),
        ("domain_cells", lambda cells: cells.astype(float)),
    ],
)
def test_an_array_of_another_form(name, change):
    forgery = on_mesh(*slit(0.1), [(0.5, 0.5), (0, 0), (0.5, -0.5)])
    forgery.verify()
    forgery.arrays[name] = change(forgery.arrays[name])
    assert_refused(forgery, "shape|range|fit|unknown|integers")
