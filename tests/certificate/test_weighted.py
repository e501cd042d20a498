"""A certificate on weighted ground does not pass with another ground, or with a network at another's cost."""

from copy import deepcopy
from functools import cache

import numpy as np
import pytest
import shapely
from flat import proven_bound
from made_meshes import grid
from shapely import LineString, box

import steinerx as sx
from steinerx._certificate import check
from steinerx._certificate.boundary import stated_ground
from steinerx._domains.meshes.plane import mesh_around
from steinerx._domains.overlay import overlay
from steinerx._domains.topology import submesh
from steinerx._model.features import features_from
from steinerx._model.mesh import Mesh

SHAPES = {
    "cost": [(box(0, -2, 2, 2), 2.0)],
    "avoid": [LineString([(-0.5, -1), (-0.5, 0.5)]), box(1, -1, 2, 0)],
}
GROUND = ("domain_", "base_", "body_", "feature_", "overlay_", "edge_cells")
ENDS = np.array([(-0.1, 0), (0.1, 0)])


@cache
def solved(name):
    if name == "field":
        mesh = grid(4, 4)
        costs = np.where(mesh.centres[:, 0] > 0.5, 3.0, 2.0)
        return sx.solve([(0.5, 0.1), (0.5, 0.9)], (mesh.points, mesh.cells), cost=costs, rounds=0)
    on = box(-2, -3, 3, 3) if name == "region" else None
    return sx.solve([(-1, 0), (1, 1)], on, crs="none", rounds=0, **SHAPES)


def parts(name):
    return solved(name).to_dict(), deepcopy(solved(name)._evidence)


def assert_rejected(claims, arrays, cause=None):
    with pytest.raises(sx.VerificationError, match=cause):
        check(claims, arrays)


@pytest.mark.parametrize("problem", ["plane", "field"])
def test_each_array_of_the_ground_is_needed_and_read(problem):
    claims, arrays = parts(problem)
    check(claims, arrays)
    for name in [name for name in arrays if name.startswith(GROUND)]:
        array = arrays[name]
        damaged = [np.array("text"), np.zeros(0), np.full(array.shape, -1), np.full(array.shape, np.nan)]
        if array.dtype.kind == "f":
            damaged += [array.astype(np.float32), array * (1e4 if name == "overlay_tolerance" else 1.01)]
        elif array.dtype.kind == "b":
            damaged.append(~array)
        else:
            damaged.append(np.roll(array, len(array) // 2, axis=0) + (name == "edge_cells"))
        for wrong in damaged:
            assert_rejected(claims, arrays | {name: wrong})
        if name != "body_points":  # without it, the base itself is the domain
            assert_rejected(claims, {key: value for key, value in arrays.items() if key != name})


def test_a_cell_cannot_be_made_dearer_to_raise_the_bound():
    claims, arrays = parts("plane")
    unused = np.setdiff1d(np.arange(len(arrays["domain_costs"])), arrays["edge_cells"])
    arrays["domain_costs"][unused] *= 2
    assert_rejected(claims, arrays, "not those of its polygons")
    arrays = parts("plane")[1]
    arrays["base_costs"] *= 2
    arrays["domain_costs"] *= 2
    assert_rejected(claims, arrays, "not a part of the plane")


def test_a_cell_cannot_be_left_out():
    claims, arrays = parts("plane")
    mesh = submesh(Mesh(arrays["domain_points"], arrays["domain_cells"]), slice(1, None))
    arrays |= {"domain_points": mesh.points, "domain_cells": mesh.cells}
    arrays |= {name: arrays[name][1:] for name in ("domain_costs", "domain_origins")}
    assert_rejected(claims, arrays, "leaves out ground")


def test_the_base_is_held_to_its_region():
    claims, arrays = parts("region")
    check(claims, arrays)
    arrays["region_points"] *= 2
    assert_rejected(claims, arrays, "not the region")


def test_the_bound_follows_the_costs():
    _, arrays = parts("field")
    bound, costs = proven_bound(arrays), arrays["domain_costs"]
    assert bound == pytest.approx(2 * 0.8, rel=1e-6)
    assert proven_bound(arrays | {"witnesses": np.array(0)}) == pytest.approx(2 * 0.8)
    assert proven_bound(arrays | {"domain_costs": np.where(costs == 3, 0.5, 2.0)}) <= 0.5 * 0.8


def test_a_stand_in_is_charged_at_the_largest_cost():
    _, arrays = parts("plane")
    moved = arrays | {
        "stand_ins": arrays["terminals"],
        "terminals": arrays["terminals"] + [(0, 0), (0, 1e-3)],
    }
    assert proven_bound(arrays) - proven_bound(moved) == pytest.approx(2 * 1e-3 * arrays["scale"])


def test_an_edge_must_lie_in_the_cell_whose_cost_it_claims():
    claims, arrays = parts("plane")
    costs, cells = arrays["domain_costs"], arrays["edge_cells"]
    cells[costs[cells].argmax()] = cells[costs[cells].argmin()]
    assert_rejected(claims, arrays, "leaves the domain")


def test_an_edge_along_a_line_cannot_claim_the_cheap_cell_across_it():
    ends, road = [(0, 0.1), (1, 0.1)], [(box(-1, -1, 2, 0), 0.5)]
    free = sx.solve(ends, box(-1, -1, 2, 1), cost=road, crs="none", rounds=0)
    claims, arrays = free.to_dict(), deepcopy(free._evidence)
    assert free.cost == pytest.approx(0.5 + 0.2 * np.sqrt(0.75))

    # The same mesh, opened along the road's border.
    points, cells = arrays["domain_points"], arrays["domain_cells"]
    on_border = abs(points[:, 1] * arrays["scale"] + arrays["origin"][1]) < 1e-12
    below = (arrays["domain_costs"] == 0.5)[:, None] & on_border[cells]
    arrays = {name: array for name, array in arrays.items() if not name.startswith((*GROUND[1:5], "region_"))}
    del arrays["domain_origins"]
    arrays["witnesses"], claims["history"] = np.array(0), []
    claims |= {"lower_bound": 0.0, "gap": 1.0, "status": "limit"}
    check(claims, arrays)
    arrays |= {"domain_points": np.vstack([points, points]), "domain_cells": cells + len(points) * below}
    assert_rejected(claims, arrays, "share no vertex")


def check_body(features, meshed_for=None, terminals=ENDS, **changes):
    """A body that was made for other features, honestly cut by these."""
    base = mesh_around(ENDS, meshed_for or features_from(), 30)
    corners = shapely.get_coordinates(shapely.multipoints(base.points).convex_hull.simplify(1e-9))[:0:-1]
    cut = overlay(base, features)
    mesh = submesh(cut.mesh, slice(None))
    arrays = {
        "kind": np.array("weighted"),
        "origin": np.zeros(2),
        "scale": np.array(1.0),
        "terminals": terminals,
        "body_points": corners,
        "base_points": base.points,
        "base_cells": base.cells,
        "base_costs": np.ones(len(base.cells)),
        "domain_points": mesh.points,
        "domain_cells": mesh.cells,
        "domain_costs": cut.factor,
        "domain_origins": np.arange(len(mesh.cells)),
    }
    stated_ground(arrays | features.evidence() | cut.evidence() | changes).check()


@pytest.mark.parametrize(
    ("features", "cause"),
    [
        (features_from(lines=[LineString([(0, -0.3), (0, 0.3)])]), "meets the rim"),
        (features_from([(box(-0.01, 0, 0.01, 0.3), 5)]), "meets the rim"),
        (features_from([(box(-0.3, 0.05, 0.3, 0.1), 0.1)]), "cheaper than its rim"),
        (features_from([(box(-0.3, -0.1, 0.3, 0.1), 5)]), "cheaper than its rim"),
    ],
)
def test_a_body_that_a_network_would_leave(features, cause):
    check_body(features, meshed_for=features)
    with pytest.raises(sx.VerificationError, match=cause):
        check_body(features)


def test_a_body_holds_the_terminals_off_its_lines():
    features = features_from(lines=[LineString([(0, -0.3), (0, 0.3)])])
    for terminals, cause in ((9 * ENDS, "outside the body"), (0 * ENDS, "lies on a line")):
        with pytest.raises(sx.VerificationError, match=cause):
            check_body(features, meshed_for=features, terminals=terminals)


def test_a_body_is_convex():
    corners = np.array([(-1, -1), (0, -0.5), (1, -1), (0, 1.0)])
    base, features = Mesh(corners, np.array([(0, 1, 3), (1, 2, 3)])), features_from()
    arrays = overlay(base, features).evidence() | {"body_points": corners, "domain_origins": np.arange(2)}
    for prefix in ("base_", "domain_"):
        arrays |= {prefix + "points": corners, prefix + "cells": base.cells, prefix + "costs": np.ones(2)}
    with pytest.raises(sx.VerificationError, match="not convex"):
        check_body(features, **arrays)


def test_a_border_that_is_off_by_the_tolerance_does_not_trap_a_terminal():
    """Dear ground up to 2^-40 beyond the terminal would add that much to its way out."""
    points, depth = np.array([(-1, 0), (0, -1), (0, 1), (1, 0), (2.0**-40, 0)]), 2.0**-40
    cells, parents = np.array([(0, 1, 2), (1, 4, 2), (1, 3, 4), (4, 3, 2)]), np.array([0, 1, 1, 1])
    arrays = {"kind": np.array("weighted"), "origin": np.zeros(2), "scale": np.array(1.0)}
    arrays |= {"alpha": np.array(0.0), "terminals": points[[4, 0]], "supply": np.array([1.0, -1])}
    arrays |= {"domain_points": points[:4], "domain_cells": np.array([(0, 1, 2), (1, 3, 2)])}
    arrays |= {"domain_costs": np.array([1, 1e9]), "witnesses": np.array(1)}
    witness = {"points": points, "cells": cells, "parents": parents, "vertices": np.array([4, 0])}
    witness |= {"source": np.array([0]), "sink": np.array([1]), "mass": np.ones(1)}
    witness |= {"potentials": np.array([[-1], [0], [0], [0], [0.9e9 * depth]])}
    arrays |= {f"witness0_{name}": array for name, array in witness.items()}
    assert proven_bound(arrays) > 1.0001
    none, cells = np.zeros((0, 3), dtype=int), arrays["domain_cells"]
    cut = {"points": points[:4], "cells": cells, "parent": np.arange(2), "origin": np.arange(4)}
    cut |= {"dropped": none, "dropped_parent": none[:, 0], "tolerance": np.array(2 * depth)}
    assert proven_bound(arrays | {f"overlay_{name}": array for name, array in cut.items()}) <= 1 + depth
