import itertools

import numpy as np
import pytest
from flat import check_graph
from graph_cases import WHEEL, claims_of, random_grid, solve_checked, solve_without_table

from steinerx import VerificationError
from steinerx._certificate.evidence import read
from steinerx._certificate.graph.bound import _worst_excess, potential_bound, table_bound
from steinerx._certificate.graph.problem import GraphProblem
from steinerx._certificate.price.concave import PowerLaw
from steinerx._certificate.values import GraphCertificate

CORNERS = [(0, 0), (5, 1), (0, 5), (4, 4), (2, 3), (5, 5)]
DEMANDS = {
    "tree": {},
    "one source": {"alpha": 0.5, "mass": [-1, -2, -0.5, -1, -3, None]},
    "pairs": {"alpha": 0.5, "pairs": [1, 1, 2, 2, 3, 3]},
    "free": {"alpha": 0.3, "mass": [2, -1, 1, -3, 2, -1]},
}


@pytest.fixture(scope="module")
def results():
    grid = random_grid(np.random.default_rng(0), 6)
    solved = {name: solve_checked(CORNERS, grid, **demand) for name, demand in DEMANDS.items()}
    return solved | {"mip": solve_without_table(WHEEL)}


def copies(result):
    return claims_of(result), {name: array.copy() for name, array in result._evidence.items()}


def raise_bound(claims, evidence):
    claims["lower_bound"] *= 1 + 1e-7


def lower_cost(claims, evidence):
    claims["cost"] *= 1 - 1e-7


def thin_flow(claims, evidence):
    network = claims["network"]
    network["flow"][0] /= 2
    claims["cost"] = np.array(network["flow"]) ** claims["alpha"] @ network["lengths"]


def drop_edge(claims, evidence):
    network = claims["network"]
    network["edges"].pop()
    claims["cost"] -= network["lengths"].pop() * network["flow"].pop() ** claims["alpha"]
    evidence["network_edges"] = evidence["network_edges"][:-1]


def move_edge(claims, evidence):
    claims["network"]["edges"][0][1] = claims["network"]["terminals"][-1]
    claims["network"]["edges"][0][0] = claims["network"]["terminals"][0]


def shorten_edge(claims, evidence):
    claims["network"]["lengths"][0] /= 2


def move_terminal(claims, evidence):
    claims["network"]["terminals"].reverse()


def change_coupling(claims, evidence):
    claims["coupling"][0]["mass"] *= 2


def change_alpha(claims, evidence):
    claims["alpha"] += 0.1


def blame_the_mip(claims, evidence):
    claims["bound_rests_on"] = "mip"
    claims["lower_bound"] *= 1.001


def inflate_proof(claims, evidence):
    for name in evidence.keys() & {"potential_values", "subset_costs", "tolls", "mip_bound"}:
        evidence[name] = evidence[name] * 1.01
    claims["lower_bound"] *= 1.01


def spoil_potentials(claims, evidence):
    evidence["potential_values"][0] = np.nan


@pytest.mark.parametrize("name", [*DEMANDS, "mip"])
@pytest.mark.parametrize(
    "alter",
    [
        raise_bound,
        lower_cost,
        thin_flow,
        drop_edge,
        move_edge,
        shorten_edge,
        move_terminal,
        change_coupling,
        change_alpha,
        blame_the_mip,
        inflate_proof,
        spoil_potentials,
    ],
)
def test_altered_results_are_rejected(results, name, alter):
    claims, evidence = copies(results[name])
    alter(claims, evidence)
    with pytest.raises(VerificationError):
        check_graph(claims, evidence)


@pytest.mark.parametrize("name", [*DEMANDS, "mip"])
def test_a_certificate_without_its_graph_or_its_potentials_is_rejected(results, name):
    for lost in "edges", "weights", "supply", "network_edges", "layers", "potential_values":
        claims, evidence = copies(results[name])
        del evidence[lost]
        with pytest.raises(VerificationError, match=lost):
            check_graph(claims, evidence)


def test_an_edge_outside_the_graph_is_rejected_even_if_the_certificate_agrees(results):
    claims, evidence = copies(results["mip"])
    claims["network"]["edges"][0], evidence["network_edges"][0] = [1, 11], [0, 10]
    with pytest.raises(VerificationError, match="an edge that the graph does not"):
        check_graph(claims, evidence)


def test_pairs_cannot_swap_their_sinks(results):
    claims, evidence = copies(results["pairs"])
    evidence["pairs"][:2, 1] = evidence["pairs"][1::-1, 1].copy()
    for entry, (_, sink) in zip(claims["coupling"], evidence["pairs"].tolist(), strict=True):
        entry["sink"] = sink
    with pytest.raises(VerificationError, match="route"):
        check_graph(claims, evidence)


def test_a_bound_from_the_mip_is_named_and_cannot_pass_for_a_certificate(results):
    claims, evidence = copies(results["mip"])
    found = check_graph(claims, evidence)
    assert found.lower_bound == 26
    assert "MIP" in found.notes[-1]
    assert "alone proves 25" in found.notes[-1]
    claims["bound_rests_on"] = "certificate"
    with pytest.raises(VerificationError, match="supports 25"):
        check_graph(claims, evidence)


@pytest.mark.parametrize("name", DEMANDS)
def test_no_numbers_prove_more_than_the_optimum(results, name):
    rng = np.random.default_rng(0)
    assert ("subset_costs" in results[name]._evidence) == (name == "free")
    for noise in 10 ** rng.uniform(-9, 12, 60):
        _, arrays = copies(results[name])
        for key in arrays.keys() & {"potential_values", "subset_costs", "tolls"}:
            arrays[key] += noise * rng.normal(size=arrays[key].shape) * (rng.random(arrays[key].shape) < 0.05)
        evidence = read(GraphCertificate, arrays)
        prove = [potential_bound, table_bound] if name == "free" else [potential_bound]
        assert max(bound(GraphProblem.of(evidence), evidence) for bound in prove) <= results[name].cost


@pytest.mark.parametrize("alpha", [0.1, 0.6, 1])
def test_the_worst_set_is_found_among_all_sets(alpha):
    rng = np.random.default_rng(1)
    drop, mass, weight = rng.integers(1, 4, (20, 6)) / 3, rng.integers(1, 4, 6) / 2, 2 * rng.random(20)
    sets = np.array(list(itertools.product([0, 1], repeat=6)))
    expected = (drop @ sets.T - weight[:, None] * (sets @ mass) ** alpha).max(axis=1)
    found = _worst_excess(
        np.repeat(np.arange(20), 6), drop.ravel(), np.tile(mass, 20), weight, PowerLaw(alpha)
    )
    assert found == pytest.approx(expected)
