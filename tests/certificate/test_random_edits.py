"""Whatever still verifies after edits to a true result is true, by brute force, for the edited problem."""

from functools import cache

import numpy as np
import pytest
from brute_force import optimum
from forgery import Forgery
from made_meshes import grid
from whole_runs import OCTANT, solve

from steinerx import VerificationError

POINTS = np.array([(0.1, 0.1), (0.9, 0.2), (0.8, 0.9), (0.15, 0.7)])
ELL = grid(2, 2, keep=lambda x, y: (x < 0.5) | (y < 0.5))
PROBLEMS = {
    "plane": {"terminals": POINTS},
    "sinks": {"terminals": POINTS, "mass": [1, 2, -1.5, -1.5], "alpha": 0.5},
    "cluster": {"terminals": [*POINTS[:3], POINTS[0] + 1e-9], "alpha": 0.7},
    "space": {"terminals": [*OCTANT, (1, 1, 1)], "alpha": 0.2},
    "square": {"terminals": POINTS, "on": grid(2, 2), "alpha": 0.3},
    "ell": {"terminals": [(0.95, 0.4), (0.3, 0.9)], "on": ELL},
    "sphere": {"terminals": [(1, 0, 0), (0, 0.6, 0.8)], "on": "sphere"},
}


@cache
def solved(name):
    return solve(**PROBLEMS[name], cells=40, rounds=0, gap=1e-9)


def size(random):
    return 10.0 ** random.choice([-14, -12, -10, -8, -5, -3, -2, -1, 0])


def named(forgery, *endings):
    return [name for name in forgery.arrays if name.endswith(endings)]


def follow_terminals(forgery):
    arrays = forgery.arrays
    forgery.points[forgery.ends] = arrays["terminals"] * arrays["scale"] + arrays["origin"]


def nudge_a_real(forgery, random):
    name = random.choice(named(forgery, "0_points", "potentials", "mass", "supply", "stand_ins", "alpha"))
    forgery.arrays[name].flat[random.integers(forgery.arrays[name].size)] += size(random) * random.normal()


def change_an_index(forgery, random):
    names = named(forgery, "0_cells", "vertices", "parents", "source", "sink", "route_edges")
    values = forgery.arrays[random.choice(names)]
    values.flat[random.integers(values.size)] = random.choice(values.ravel())


def move_a_terminal(forgery, random):
    """Towards another, with the old place as its stand-in half of the time."""
    terminals = forgery.arrays["terminals"]
    if random.random() < 0.5:
        forgery.arrays.setdefault("stand_ins", terminals.copy())
    row, other = random.choice(len(terminals), 2, replace=False)
    terminals[row] += size(random) * 0.9 * (terminals[other] - terminals[row])
    if forgery.arrays["kind"] == "sphere":
        terminals[row] /= np.linalg.norm(terminals[row])
    follow_terminals(forgery)


def pull_the_network(forgery, random):
    """Some of its points towards the middle, terminals too."""
    chosen = random.random(len(forgery.points)) < 0.5
    forgery.points[chosen] += size(random) * (forgery.points.mean(axis=0) - forgery.points[chosen])
    if random.random() < 0.7:
        follow_terminals(forgery)


def go_straight(forgery, random):
    """One route leaves the network for an edge of its own."""
    routes = forgery.routes
    source, sink, mass, _ = routes.pop(random.integers(len(routes)))
    forgery.edges = np.vstack([forgery.edges, forgery.ends[[source, sink]]])
    forgery.routes = [*routes, (source, sink, mass, [len(forgery.edges) - 1])]


def drop_a_route(forgery, random):
    routes = forgery.routes
    if len(routes) > 1:
        del routes[random.integers(len(routes))]
        forgery.routes = routes
        forgery.claim_the_routes_as_coupling()


def inflate_the_masses(forgery, random):
    place, mass = random.choice(forgery.arrays["terminals"]), 1 / size(random)
    if random.random() < 0.5:
        forgery.claims["coupling"].append({"source": 0, "sink": 0, "mass": mass})
    else:
        rows = len(forgery.ends)
        forgery.add_row(place, mass)
        forgery.add_row(place, -mass)
        forgery.claims["coupling"].append({"source": rows, "sink": rows + 1, "mass": mass})


def scale_the_masses(forgery, random):
    factor = size(random) ** random.choice([-1, 1])
    for name in ("supply", "route_mass"):
        forgery.arrays[name] *= factor
    for entry in forgery.claims["coupling"]:
        entry["mass"] *= factor


def add_a_far_row(forgery, random):
    forgery.add_row(forgery.arrays["terminals"][0] + 100 / size(random), 0.0)


def move_the_origin(forgery, random):
    """The local coordinates take it up, or else the whole problem moves."""
    shift = 2.0 ** random.integers(10, 53)
    forgery.arrays["origin"] += shift
    if "domain_points" in forgery.arrays or random.random() < 0.5:
        forgery.points += shift
    else:
        for name in named(forgery, "terminals", "stand_ins", "_points"):
            forgery.arrays[name] -= shift / forgery.arrays["scale"]
    follow_terminals(forgery)


def shrink_the_problem(forgery, random):
    """In local units only. A far point of the domain keeps up appearances."""
    factor = 2.0 ** -random.integers(10, 60)
    for name in named(forgery, "terminals", "stand_ins", "_points", "potentials"):
        forgery.arrays[name] *= factor
    forgery.arrays["scale"] /= factor
    if "domain_points" in forgery.arrays:
        count = len(forgery.arrays["domain_points"])
        for name in named(forgery, "_points", "potentials"):
            forgery.arrays[name] = np.insert(forgery.arrays[name], count, 1.0, axis=0)
        for name in ("witness0_cells", "witness0_vertices"):
            forgery.arrays[name] += forgery.arrays[name] >= count


def detach_a_terminal(forgery, random):
    """It gets cells of its own, flat or nearly so, on which its potentials are higher."""
    arrays = forgery.arrays
    count, corners = len(arrays["witness0_points"]), arrays["witness0_cells"].shape[1]
    vertex, shape = arrays["witness0_vertices"][0], (corners, len(arrays["origin"]))
    island = np.outer(np.arange(corners), size(random) * random.integers(-3, 4, shape[1]))
    island[1:] += random.choice([0, 1e-16, 1e-12]) * random.normal(size=shape)[1:]
    cells = count + np.array([random.permutation(corners) for _ in range(random.integers(1, 3))])
    raised = arrays["witness0_potentials"][[vertex] * corners] + size(random)
    added = {"points": arrays["witness0_points"][vertex] + island, "cells": cells, "potentials": raised}
    if "witness0_parents" in arrays:
        around = (arrays["witness0_cells"] == vertex).any(axis=1).argmax()
        added["parents"] = arrays["witness0_parents"][[around] * len(cells)]
    for name, values in added.items():
        arrays["witness0_" + name] = np.concatenate([arrays["witness0_" + name], values])
    arrays["witness0_vertices"][0] = count


def drop_the_steepest_cells(forgery, random):
    """And raise the potentials at the vertex that they surround."""
    arrays = forgery.arrays
    vertex = arrays["witness0_vertices"][0]
    arrays["witness0_potentials"][vertex] += size(random)
    kept = (arrays["witness0_cells"] != vertex).all(axis=1) | (
        random.random(len(arrays["witness0_cells"])) < 0.3
    )
    for name in named(forgery, "0_cells", "0_parents"):
        arrays[name] = arrays[name][kept]


EDITS = [
    *(nudge_a_real, change_an_index, move_a_terminal, pull_the_network, go_straight, drop_a_route),
    *(inflate_the_masses, scale_the_masses, add_a_far_row, move_the_origin, shrink_the_problem),
    *(detach_a_terminal, drop_the_steepest_cells),
]


def true_optimum(name, forgery):
    """No edit changes the shape of a domain, so it is still convex, an L, or the sphere."""
    arrays, alpha = forgery.arrays, float(forgery.arrays["alpha"])
    points, place = np.unique(
        arrays["terminals"] * arrays["scale"] + arrays["origin"], axis=0, return_inverse=True
    )
    mass = np.bincount(place.ravel(), arrays["supply"])
    used = np.abs(mass) > 1e-12 * np.abs(arrays["supply"]).sum()
    points, mass = points[used] - arrays["origin"], mass[used]
    if name == "sphere":
        return mass.max() ** alpha * np.arccos(points[0] @ points[1])
    if name == "ell":
        a, b = points - 0.5  # the corner is in the way if it lies below the line from the left to the right
        if a[0] < 0 < b[0] and a[0] * b[1] < a[1] * b[0]:
            return mass.max() ** alpha * (np.linalg.norm(a) + np.linalg.norm(b))
    return optimum(points - points[0], mass, alpha)


@pytest.mark.parametrize("trials", [80, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", PROBLEMS)
def test_what_verifies_is_true(name, trials):
    accepted = 0
    for seed in range(trials):
        random, forgery = np.random.default_rng([seed, trials]), Forgery(solved(name))
        edits = random.choice(EDITS, random.integers(1, 4))
        for edit in edits:
            edit(forgery, random)
        try:
            found = forgery.verify()
        except VerificationError:
            continue
        accepted += 1
        best, told = true_optimum(name, forgery), (seed, [edit.__name__ for edit in edits])
        assert found.lower_bound <= best * (1 + 1e-7), told
        # Far from the origin, a network on a mesh is known only as well as its points are rounded.
        blur = min(2e-15 * np.abs(forgery.points).max(), 2e-4) if "domain_points" in forgery.arrays else 0
        assert found.cost >= best * (1 - 1e-6 - blur), told
    assert trials / 12 < accepted < trials * 0.9
