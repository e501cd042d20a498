"""Folders that are edited with care, so that their claims agree with their arrays."""

import json
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from flat import check_graph
from graph_cases import (
    WHEEL,
    best_over_routes,
    claims_of,
    exact_optimum,
    random_graph,
    solve_checked,
    solve_without_table,
    weighted,
)

from steinerx import VerificationError
from steinerx._certificate.evidence import read
from steinerx._certificate.graph.bound import _worst_excess, potential_bound, table_bound
from steinerx._certificate.graph.problem import GraphProblem
from steinerx._certificate.price.concave import PowerLaw
from steinerx._certificate.values import GraphCertificate


def folder(result):
    return claims_of(result), {name: array.copy() for name, array in result._evidence.items()}


def restate(claims, arrays):
    """Make the claims the boldest that agree with the arrays."""
    network, edges = claims["network"], arrays["network_edges"].tolist()
    weights = dict(zip(map(tuple, arrays["edges"].tolist()), arrays["weights"].tolist(), strict=True))
    network["edges"], network["terminals"] = edges, arrays["network_terminals"].tolist()
    network["lengths"] = [weights[tuple(sorted(edge))] for edge in edges]
    arrays["network_labels"] = np.array(
        json.dumps(network["terminals"] + [v for edge in edges for v in edge])
    )
    claims["alpha"] = float(arrays["alpha"])
    claims["cost"] = math.fsum(np.array(network["flow"]) ** claims["alpha"] * network["lengths"])
    claims["lower_bound"] = 0.0


def size(rng):
    return 10 ** rng.uniform(-16, 18)


def drop_edge(rng, claims, arrays):
    if flow := claims["network"]["flow"]:
        place = rng.integers(len(flow))
        flow.pop(place)
        arrays["network_edges"] = np.delete(arrays["network_edges"], place, axis=0)
        if "routes" in arrays:
            arrays["routes"] = arrays["routes"][arrays["routes"][:, 1] != place]
            arrays["routes"][:, 1] -= arrays["routes"][:, 1] > place


def circulate(rng, claims, arrays):
    edges, amount = arrays["network_edges"], size(rng)
    flow = claims["network"]["flow"]
    claims["network"]["flow"] = [each + amount for each in flow] + [amount] * len(flow)
    arrays["network_edges"] = np.vstack([edges, edges[:, ::-1]])


def thin_flow(rng, claims, arrays):
    if flow := claims["network"]["flow"]:
        flow[np.argmin(flow)] /= 1 + size(rng)


def reweigh(rng, claims, arrays):
    arrays["weights"][rng.integers(len(arrays["weights"]))] *= rng.choice([0, 0.5, 2, 1e9])


def change_alpha(rng, claims, arrays):
    arrays["alpha"] = np.array(rng.choice([0, 0.05, 1]))


def move_terminal(rng, claims, arrays):
    arrays["network_terminals"][rng.integers(5)] = rng.integers(6)


def shift_mass(rng, claims, arrays):
    arrays["supply"][rng.choice(5, 2, replace=False)] += np.array([1, -1]) * 2.0 ** rng.integers(-42, 0)


def inflate_proof(rng, claims, arrays):
    name = rng.choice(sorted(arrays.keys() & {"potential_values", "tolls", "subset_costs"}))
    chosen = rng.random(arrays[name].shape) < rng.choice([0.2, 1])
    change = rng.choice([-1, 1]) * size(rng) * (arrays[name] if rng.random() < 0.5 else 1)
    arrays[name] = arrays[name] + chosen * change


def lift_potentials(rng, claims, arrays):
    """A constant added to every potential proves nothing more, except through rounding."""
    values = np.zeros((len(arrays["layers"]), 6))
    values[*arrays["potential_places"].T] = arrays["potential_values"]
    arrays["potential_places"] = np.argwhere(np.ones(values.shape))
    arrays["potential_values"] = values.ravel() + size(rng)


def merge_layers(rng, claims, arrays):
    arrays["layers"] = rng.integers(len(arrays["layers"]), size=len(arrays["layers"]))


def blame_the_mip(rng, claims, arrays):
    if "pairs" not in arrays:  # with pairs such a bound is reported as unchecked
        claims["bound_rests_on"], arrays["mip_bound"] = "mip", np.array(claims["cost"])


EDITS = [
    drop_edge,
    circulate,
    thin_flow,
    reweigh,
    change_alpha,
    move_terminal,
    shift_mass,
    inflate_proof,
    inflate_proof,
    lift_potentials,
    merge_layers,
    blame_the_mip,
]
DEMANDS = [
    {"mass": [1, 2, 2.0**-40, 1, None]},
    {"mass": [-1, -2, -1, -3, None]},
    {"mass": [2, -1, 1, -3, 1]},
    {"mass": [1, -1, 2.0**-40, 1, None]},
    {"mass": [1, 1e-13, 3], "pairs": [(0, 1), (2, 3), (4, 0)]},
]


def optimum_of(arrays):
    """By brute force, for the problem that the edited arrays state."""
    graph = weighted(zip(*arrays["edges"].T.tolist(), arrays["weights"].tolist(), strict=True))
    terminals, alpha = arrays["network_terminals"], float(arrays["alpha"])
    if "pairs" in arrays:
        return best_over_routes(graph, terminals[arrays["pairs"]].tolist(), arrays["pair_masses"], alpha)
    assert sum(map(Fraction, arrays["supply"].tolist())) == 0
    return exact_optimum(graph, terminals.tolist(), arrays["supply"].tolist(), alpha)


@pytest.mark.parametrize("alpha", [0, 0.1, 0.6])
@pytest.mark.parametrize("kind", range(len(DEMANDS)))
def test_whatever_verifies_after_random_edits_is_true(kind, alpha):
    rng = np.random.default_rng([kind, int(10 * alpha)])
    graph = nx.empty_graph(6)  # so that each label is its vertex's index
    graph.update(random_graph(rng, 6, 3, lambda count: rng.integers(1, 9, count)))
    result = solve_checked(list(range(5)), graph, alpha=alpha, **DEMANDS[kind])
    passed = 0
    for _ in range(120):
        claims, arrays = folder(result)
        for edit in rng.choice(EDITS, rng.integers(1, 4)):
            edit(rng, claims, arrays)
        restate(claims, arrays)
        try:
            found = check_graph(claims, arrays)
        except VerificationError:
            continue
        passed += 1
        optimum = optimum_of(arrays)
        assert found.lower_bound <= optimum * (1 + 1e-10)
        assert found.cost >= optimum * (1 - 1e-10)
    assert 10 < passed < 110


@pytest.mark.parametrize("tiny", [2.0**-40, 2.0**-70])
def test_a_tiny_mass_cannot_be_left_behind(tiny):
    result = solve_checked([0, 3, 0, 1, 2, 3], nx.path_graph(4), mass=[0, 0, 1, -1, 1, -1])
    claims, arrays = folder(result)
    arrays["supply"][:2] = tiny, -tiny
    claims["coupling"] += [{"source": 0, "sink": 3, "mass": tiny}, {"source": 4, "sink": 1, "mass": tiny}]
    arrays["routes"] = np.vstack([arrays["routes"], arrays["routes"] + np.array([2, 0])])
    with pytest.raises(VerificationError, match="does not carry"):
        check_graph(claims, arrays)


@pytest.mark.parametrize("toll", [1e6, 1e14, 1e17, 1e30])
def test_tolls_earn_nothing_on_the_imbalance_that_is_allowed(toll):
    _, arrays = folder(solve_checked([0, 1, 2, 3], nx.path_graph(4), mass=[1, -1, 1, -1]))
    arrays["supply"][3] += 3.5e-15
    arrays["tolls"], arrays["potential_values"] = np.full(2, toll), 0 * arrays["potential_values"]
    evidence = read(GraphCertificate, arrays)
    assert potential_bound(GraphProblem.of(evidence), evidence) <= 0


def test_a_table_without_terminals_proves_nothing():
    _, arrays = folder(solve_checked([0], nx.path_graph(2)))
    evidence = read(GraphCertificate, arrays | {"subset_costs": np.full((1, 2), 5.0)})
    assert table_bound(GraphProblem.of(evidence), evidence) == 0


def test_the_worst_set_is_found_where_drop_per_mass_underflows():
    drop, mass = np.array([1e-260, 1e-250]), np.array([1e100, 1e90])
    excess = _worst_excess(np.zeros(2, dtype=int), drop, mass, np.array([1e-300]), PowerLaw(0.5))
    assert excess[0] == pytest.approx(1e-250 - 1e-255, rel=1e-9, abs=0)


def test_a_false_bound_from_the_mip_is_refuted_on_a_small_graph():
    claims, arrays = folder(solve_without_table(WHEEL, stop=lambda: True))
    assert claims["cost"] > 26
    claims["bound_rests_on"], arrays["mip_bound"] = "mip", np.array(claims["cost"])
    with pytest.raises(VerificationError, match="best network, 26"):
        check_graph(claims, arrays)


def test_a_vertex_cannot_have_two_labels():
    claims, arrays = folder(solve_checked(["a", "c"], nx.path_graph("abc")))
    claims["network"]["edges"] = [["a", "c"], ["a", "c"]]
    arrays["network_labels"] = np.array(json.dumps(list("acacac")))
    with pytest.raises(VerificationError, match="two different labels"):
        check_graph(claims, arrays)
