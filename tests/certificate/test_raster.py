"""The checker's raster against brute force, and folders on rasters that were edited to claim too much."""

from copy import deepcopy
from functools import cache

import numpy as np
import pytest
import shapely
from flat import Lattice as CheckersLattice
from flat import proven_bound
from raster_cases import centres, patchwork, raster

import steinerx as sx
from steinerx._adapt.cover import _squares
from steinerx._adapt.split import bisect
from steinerx._adapt.survey import survey
from steinerx._certificate import check
from steinerx._certificate.ground.raster import _inverses
from steinerx._model.lattice import Lattice

ENDS = [(3.2, 2.1), (27.4, 5.7)]
WALL = shapely.LineString([(15.3, -1), (15.3, 20.4)])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("has_heights", [True, False])
def test_a_cell_charges_what_the_cheapest_step_in_its_pixels_does(seed, has_heights, monkeypatch):
    monkeypatch.setattr("steinerx._certificate.ground.lattice._TRIANGLES_AT_A_TIME", 10 ** (seed + 1))
    random = np.random.default_rng(seed)
    costs, heights = np.nan_to_num(patchwork(seed, 12, 15), nan=np.inf), random.normal(size=(13, 16))
    evidence = {"origin": np.zeros(3), "scale": np.array(1.0), "raster_radius": np.array(0.0)}
    evidence |= {"raster_transform": np.array([2.0, 0.3, 0, 0.1, -1, 0]), "raster_open": np.zeros(4, bool)}
    evidence |= {"raster_heights": heights} if has_heights else {"origin": np.zeros(2)}
    theirs = CheckersLattice(evidence | {"raster_costs": costs})
    nodes = np.stack(np.meshgrid(np.arange(16), np.arange(13)), axis=2)
    lattice = Lattice(theirs.positions(nodes), np.repeat(costs[..., None], 2, axis=2))
    mesh = _squares(lattice, np.zeros(4, bool))
    for _ in range(6):
        mesh = bisect(mesh, random.random(len(mesh.cells)) < 0.1)[0]
    coarse = [[(0, 0), (8, 0), (0, 8)], [(4, 4), (12, 4), (8, 8)], [(16, 16), (16, 0), (0, 0)]]
    corners = np.vstack([mesh.points[mesh.cells], np.array(coarse) * lattice.step])

    triangles = np.flatnonzero(np.isfinite(lattice.costs))
    small, positions = lattice.mesh_of(triangles)
    cell, triangle = shapely.STRtree(shapely.polygons(small.points[small.cells])).query(
        shapely.polygons(corners)
    )
    meet = shapely.intersection(
        shapely.polygons(corners[cell]), shapely.polygons(small.points[small.cells[triangle]])
    )
    cell, triangle = cell[shapely.area(meet) > 0], triangle[shapely.area(meet) > 0]
    flat, laid = (each[small.cells[:, 1:]] - each[small.cells[:, :1]] for each in (small.points, positions))
    maps = np.linalg.solve(flat, laid) * lattice.costs.ravel()[triangles, None, None]
    least = np.full(len(corners), 1e4)
    np.minimum.at(least, cell, np.linalg.svd(maps, compute_uv=False)[triangle, 1])
    fits = theirs.fits(corners, np.tile(1e4 * np.eye(2), (len(corners), 1, 1)))
    assert 1e4 * np.minimum(fits, 1) == pytest.approx(least, rel=1e-9)

    forms = survey(lattice, corners)[0]
    allowed = ~np.isnan(forms[:, 0])
    roots = np.linalg.cholesky(forms[allowed][:, [[0, 1], [1, 2]]], upper=True)
    assert np.array_equal(allowed, least < 1e4)
    assert theirs.fits(corners[allowed], 2 * roots) == pytest.approx(0.5, rel=1e-9)


def test_a_cells_matrix_is_inverted_to_its_last_digits_however_unlike_its_entries():
    random = np.random.default_rng(0)
    roots = np.triu(10 ** random.uniform(-8, 8, (200, 2, 2))) * [[1, -1], [0, 1]]
    assert _inverses(roots) == pytest.approx(np.linalg.inv(roots), rel=1e-15, abs=0)


def test_triangles_without_a_height_are_not_held_against_a_cell():
    heights = np.array([[0, 0, 0], [0, 0, 0], [0, 0, np.nan]])
    evidence = {"origin": np.zeros(3), "scale": np.array(1.0), "raster_radius": np.array(0.0)}
    evidence |= {"raster_transform": np.array([0.5, 0, 0, 0, 0.5, 0]), "raster_open": np.zeros(4, bool)}
    lattice = CheckersLattice(evidence | {"raster_heights": heights})
    halves = np.array([[(1, 1), (0.5, 1), (1, 0.5)], [(0.5, 0.5), (0.5, 1), (1, 0.5)]])
    assert lattice.fits(halves, np.tile(4 * np.eye(2), (2, 1, 1))) == pytest.approx([np.inf, 0.25])


@cache
def _solved(name):
    x, _ = centres(24, 30)
    keywords = {
        "costs": {"cost": raster(np.where(x < 12, 1, 3))},
        "terrain": {"on": raster(np.abs(x - 12.5))},
        "wall": {"cost": raster(np.ones((24, 30))), "avoid": WALL},
        "window": {"cost": raster(np.ones((128, 128)), corner=(-64, -64)), "box": (-16, 48, -32, 32)},
    }[name]
    return sx.solve(ENDS, crs="none", cells=600, rounds=0, **keywords)


def folder(name):
    result = _solved(name)
    assert result.verify().lower_bound > 0.9 * result.cost
    return deepcopy(result.to_dict()), {key: array.copy() for key, array in result._evidence.items()}


def refused(claims, evidence, reason):
    with pytest.raises(sx.VerificationError, match=reason):
        check(claims, evidence)


@pytest.mark.parametrize("name", ["costs", "terrain", "wall"])
def test_dearer_cells_and_steeper_potentials_prove_no_more(name):
    _, evidence = folder(name)
    honest = proven_bound(evidence)
    evidence["witness0_cover_roots"] *= 2
    evidence["witness0_potentials"] *= 2
    assert proven_bound(evidence) == pytest.approx(honest, rel=1e-9)


def test_one_cheap_pixel_anywhere_lowers_the_bound():
    claims, evidence = folder("costs")
    evidence["raster_costs"][17, 20] = 0.5
    refused(claims, evidence, "proves only")


def test_a_flatter_terrain_lowers_the_bound():
    _, evidence = folder("terrain")
    honest = proven_bound(evidence)
    evidence["raster_heights"] = np.maximum(evidence["raster_heights"], 8)  # below both terminals
    assert proven_bound(evidence) < 0.95 * honest


@pytest.mark.parametrize(
    ("value", "reason"),
    [(np.inf, "forbidden"), (4.0, "costs are wrong"), (-1.0, "negative"), (np.nan, "negative")],
)
def test_the_network_pays_for_the_pixels_that_it_crosses(value, reason):
    claims, evidence = folder("costs")
    evidence["raster_costs"][:, 20] = value
    refused(claims, evidence, reason)


def test_an_edge_cannot_take_the_cost_of_another_cell():
    claims, evidence = folder("costs")
    evidence["edge_cells"][:] = evidence["edge_cells"][0]
    refused(claims, evidence, "leaves the domain")


def test_a_cover_must_follow_the_pixels_and_leave_none_out():
    claims, evidence = folder("costs")
    moved = evidence | {"witness0_cover_points": evidence["witness0_cover_points"] + 1e-9}
    refused(claims, moved, "does not follow the pixels")
    holed = {name: evidence[name][1:] for name in ("witness0_cover_cells", "witness0_cover_roots")}
    refused(claims, evidence | holed, "does not cover")
    refused(
        claims, evidence | {"raster_costs": np.pad(evidence["raster_costs"], ((0, 8), (0, 2)), "edge")}, "."
    )


def test_potentials_must_vanish_where_a_window_ends():
    claims, evidence = folder("window")
    assert evidence["raster_open"].all()
    refused(claims, evidence | {"witness0_potentials": evidence["witness0_potentials"] + 1}, "not zero")
    claims, evidence = folder("costs")
    refused(claims, evidence | {"raster_open": np.array([True, False, False, False])}, "not zero")


def test_a_slit_in_the_potentials_needs_its_line():
    claims, evidence = folder("wall")
    refused(
        claims,
        {name: array for name, array in evidence.items() if "feature_" not in name},
        "subdivision|range",
    )
    refused(claims, evidence | {"feature_is_line": ~evidence["feature_is_line"]}, ".")


def test_a_network_cannot_cross_a_line():
    claims, evidence = folder("costs")
    wall = {name: array for name, array in folder("wall")[1].items() if "feature_" in name}
    refused(claims | {"lower_bound": 0.0}, evidence | wall | {"witnesses": np.array(0)}, ".")


def test_a_raster_may_not_meet_itself_round_the_earth():
    evidence = {"origin": np.zeros(3), "scale": np.array(1.0), "raster_radius": np.array(1.0)}
    evidence |= {"raster_open": np.zeros(4, bool), "raster_costs": np.ones((2, 36))}
    for transform in ([10.0, 0, 0, 0, -10, 10], [1.0, 0, 0, 0, -10, 90]):
        with pytest.raises(sx.VerificationError, match="meets itself"):
            CheckersLattice(evidence | {"raster_transform": np.array(transform)})


def test_a_raster_may_not_lap_the_earth_even_with_open_sides():
    evidence = {"origin": np.zeros(3), "scale": np.array(1.0), "raster_radius": np.array(1.0)}
    evidence |= {"raster_open": np.ones(4, bool), "raster_transform": np.array([10.0, 0, 0, 0, -10, 10])}
    assert CheckersLattice(evidence | {"raster_costs": np.ones((2, 36))}).columns == 36
    with pytest.raises(sx.VerificationError, match="meets itself"):
        CheckersLattice(evidence | {"raster_costs": np.ones((2, 37))})


def test_underflow_does_not_make_a_cell_dearer():
    evidence = {"origin": np.zeros(2), "scale": np.array(1.0), "raster_radius": np.array(0.0)}
    evidence |= {"raster_open": np.zeros(4, bool), "raster_transform": np.array([1.0, 0, 0, 0, -1, 1])}
    sizes = np.geomspace(1e150, 1e165, 500)
    fits = CheckersLattice(evidence | {"raster_costs": np.ones((1, 1))}).fits(
        np.tile([(0.0, 0), (1, 0), (0, 1)], (500, 1, 1)), sizes[:, None, None] * np.eye(2)
    )
    assert (fits * sizes <= 1).all()


def beside_a_wall(depth, wall):
    """A terminal on the border of a forbidden pixel, whose vertex is that deep in it, behind a steep rise."""
    cover = np.array([(0, 0), (0.5, 0), (0, 0.5), (0.5, 0.5), (1, 0), (1, 0.5)])
    points = np.vstack([cover, (0.5, 0.25), (0.5 + depth, 0.25)])
    cells = [(0, 1, 2), (1, 6, 2), (6, 3, 2), (1, 7, 6), (6, 7, 3), (1, 4, 7), (7, 4, 3), (4, 5, 3)]
    return {
        "kind": np.array("raster"),
        "origin": np.zeros(2),
        "scale": np.array(2.0),
        "alpha": np.array(0.0),
        "terminals": np.array([(0.5, -0.25), (0, 0)]),
        "supply": np.array([1.0, -1]),
        "raster_costs": np.array([[1, np.inf]]),
        "raster_transform": np.array([1.0, 0, 0, 0, -1, 0]),
        "raster_radius": np.array(0.0),
        "raster_open": np.zeros(4, bool),
        "witnesses": np.array(1),
        "witness0_cover_points": cover,
        "witness0_cover_cells": np.array([(0, 1, 2), (1, 3, 2), (1, 4, 3), (4, 5, 3)]),
        "witness0_cover_roots": np.multiply.outer([1, 1, wall, wall], np.eye(2)),
        "witness0_points": points,
        "witness0_cells": np.array(cells),
        "witness0_parents": np.array([0, 1, 1, 2, 2, 2, 2, 3]),
        "witness0_vertices": np.array([7, 0]),
        "witness0_source": np.array([0]),
        "witness0_sink": np.array([1]),
        "witness0_mass": np.array([1.0]),
        "witness0_potentials": (points @ (2, 1) / 5**0.5 + depth * wall / 2 * (np.arange(8) == 7))[:, None],
    }


@pytest.mark.parametrize(("depth", "wall"), [(2.0**-41, 1e14), (2.0**-45, 1e20)])
def test_a_terminal_gains_nothing_by_a_vertex_just_inside_a_wall(depth, wall):
    assert proven_bound(beside_a_wall(depth, wall)) <= np.hypot(1, 0.5)
    assert proven_bound(beside_a_wall(depth, 10.0)) == pytest.approx(np.hypot(1, 0.5), rel=1e-9)


def test_a_vast_scale_does_not_widen_the_tolerances():
    claims, evidence = folder("costs")
    shrunk = {"scale": evidence["scale"] * 2.0**40, "terminals": evidence["terminals"] / 2.0**40}
    refused(claims, evidence | shrunk, "not local")


def test_a_far_peak_does_not_let_a_vertex_leave_its_terminal():
    evidence = beside_a_wall(2.0**-3, 1.0)
    evidence |= {"raster_heights": np.array([[0, 0, 0], [0, 0, 2.0**41]]), "origin": np.zeros(3)}
    evidence |= {"scale": np.array(2.0**41), "terminals": np.array([(1, -0.5, 0), (0, 0, 0)]) / 2.0**41}
    with pytest.raises(sx.VerificationError, match="not a vertex"):
        proven_bound(evidence)


def test_a_line_through_the_point_where_two_pixels_meet_closes_it():
    x, y = centres(8, 8)
    pinched = raster(np.where((x < 4) == (y < 4), 1, np.nan))
    ground = {"cost": pinched, "crs": "none", "corners": "open"}
    with pytest.raises(sx.InputError, match="cut off from"):
        sx.solve([(1, 3), (7.5, 5)], avoid=shapely.LineString([(3, 5), (5, 3)]), **ground)
    beside = shapely.LineString([(3.1, 4.9), (3.9, 4.1)])
    result = sx.solve([(1, 3), (7.5, 5)], avoid=beside, cells=100, rounds=0, **ground)
    evidence = result._evidence | {"feature_points": result._evidence["feature_points"].copy()}
    evidence["feature_points"][evidence["feature_segments"][0]] = np.array([(3, 3), (5, 5)]) / 8
    refused(result.to_dict() | {"lower_bound": 0.0}, evidence | {"witnesses": np.array(0)}, "across a line")
