"""Inputs on graphs that once gave a false certificate, a silent misreading or a slow run."""

from pathlib import Path

import networkx as nx
import pytest
from graph_cases import WHEEL, solve_checked, weighted
from scipy import sparse

import steinerx as sx
from steinerx._graphs import mip

FORGED = Path(__file__).parent / "forged"


@pytest.mark.parametrize("alpha", [0, 0.1])
@pytest.mark.parametrize("tiny", [1e-9, 1e-12, 1e-13])
def test_a_tiny_mass_needs_its_edges(tiny, alpha):
    path = nx.path_graph(4)
    beside = solve_checked([0, 3, 0, 1, 2, 3], path, alpha=alpha, mass=[tiny, -tiny, 1, -1, 1, -1])
    around = solve_checked([0, 3, 1, 2], path, alpha=alpha, mass=[tiny, -tiny, 1, -1])
    assert beside.cost == pytest.approx(2 * (1 + tiny) ** alpha + tiny**alpha, rel=1e-12)
    assert around.cost == pytest.approx((1 + tiny) ** alpha + 2 * tiny**alpha, rel=1e-12)
    for result in beside, around:
        assert result.gap < 1e-9
        assert not result.notes


def test_a_mass_within_the_rounding_of_the_others_is_refused_only_where_it_could_cancel():
    with pytest.raises(sx.InputError, match=r"terminal '0', 1e-20.*ratio"):
        solve_checked([0, 3, 1, 2], nx.path_graph(4), mass=[1e-20, -1e-20, 1, -1])
    assert solve_checked([0, 1, 2], nx.path_graph(4), mass=[1e-20, 1, None]).lower_bound == 2


def test_masses_that_nearly_cancel_are_joined():
    result = solve_checked([0, 1, 2, 3], nx.path_graph(4), mass=[1e13 + 1, -1e13, 1e13, -1e13 - 1])
    assert (result.cost, result.lower_bound) == (3, 3)


def test_a_remainder_that_could_be_rounding_or_a_flow_is_refused():
    for mass in [1e15 + 1, -1e15, 1e15, -1e15 - 1], [1 + 2e-14, -1, 1, -1 - 2e-14]:
        with pytest.raises(sx.InputError, match="could be rounding or a flow"):
            sx.solve([0, 1, 2, 3], nx.path_graph(4), mass=mass)
    result = solve_checked(range(6), nx.path_graph(6), mass=[0.1, 0.2, -0.3, 0.7, 0.1, -0.8])
    assert (result.cost, result.notes) == (4, ())


def test_a_cost_that_underflows_is_refused():
    with pytest.raises(sx.InputError, match="scale up"):
        solve_checked([0, 1], weighted([(0, 1, 1e-300)]), alpha=1, mass=[1e-100, None])


@pytest.mark.parametrize(("name", "cause"), [("graph_loops", "cycle"), ("graph_tolls", "do not balance")])
def test_forged_folders_are_refused(name, cause):
    with pytest.raises(sx.VerificationError, match=cause):
        sx.load(FORGED / name).verify()


def roads():
    """As OSMnx makes them. From 1 to 3 it is one long edge, or two short ones."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((vertex, {"x": 10.0 + vertex, "y": 50.0}) for vertex in (1, 2, 3))
    for one, other, length in (1, 2, 30.0), (2, 3, 40.0), (1, 3, 500.0), (1, 2, 90.0):
        graph.add_edge(one, other, osmid=7, speed_kph=50.0, length=length)
        graph.add_edge(other, one, osmid=7, speed_kph=50.0, length=length * (1 + 1e-12))
    graph.add_edge(2, 2, length=5.0)
    return graph


@pytest.mark.filterwarnings("error::steinerx.InputWarning")
def test_a_road_graph_is_solved_by_its_lengths():
    result = sx.solve([1, 3], on=roads(), weight="length")
    assert result.cost == result.verify().lower_bound == 70
    assert result.network.points.tolist() == [[11, 50], [12, 50], [13, 50]]


@pytest.mark.parametrize("graph", [roads(), roads().to_undirected()])
def test_lengths_count_unless_hops_are_asked_for(graph):
    assert sx.solve([1, 3], on=graph).cost == pytest.approx(70)
    assert sx.solve([1, 3], on=graph, weight="none").cost == 1


def test_a_one_way_street_is_refused_with_a_remedy_that_keeps_the_lengths():
    graph = roads()
    graph.add_edge(3, 1, length=20.0)
    with pytest.raises(sx.InputError, match=r"from 3 to 1 weighs 20.*graph\.reverse\(\)"):
        sx.solve([1, 3], on=graph, weight="length")
    graph.add_edges_from(graph.reverse().edges(data=True))
    assert sx.solve([1, 3], on=graph, weight="length").cost == 20

    graph = weighted([(0, 1, 2), (1, 0, 7), (1, 2, 3)], nx.DiGraph)
    with pytest.raises(sx.InputError, match=r"MultiGraph\(graph.edges\(data=True\)\)$"):
        sx.solve([0, 2], on=graph)
    assert sx.solve([0, 2], on=nx.MultiGraph(graph.edges(data=True))).cost == 5


@pytest.mark.parametrize(
    ("terminals", "on", "weight", "cause"),
    [
        ([1, 3], roads(), "lenght", "'lenght'.*they have 'length'"),
        ([0, 1], nx.path_graph(2), "weight", "leave it out"),
        ([1, 3], roads(), len, "name of an attribute"),
        ([1, 3], roads(), ["length"], "name of an attribute"),
        ([0, 1], sparse.csr_array([[0, 1], [1, 0]]), "length", "networkx"),
        (WHEEL, None, "length", "networkx"),
    ],
)
def test_a_weight_that_cannot_be_used_is_refused(terminals, on, weight, cause):
    with pytest.raises(sx.InputError, match=cause):
        sx.solve(terminals, on=on, weight=weight)


def test_the_fixed_cost_of_a_presolved_file_is_added(tmp_path):
    path = tmp_path / "presolve.stp"
    path.write_text(
        WHEEL.read_text().replace("SECTION Graph", "SECTION Presolve\nFixed 1000\nEND\nSECTION Graph")
    )
    result = sx.solve(path)
    assert result.cost == result.verify().lower_bound == 1026


def test_few_terminals_get_the_table_before_the_programmes(monkeypatch):
    monkeypatch.setattr(mip, "branch", lambda *_: pytest.fail("the MIP was started"))
    clique = nx.complete_graph(4)
    graph = nx.convert_node_labels_to_integers(
        nx.cartesian_product(nx.cartesian_product(clique, clique), clique)
    )
    result = solve_checked(range(0, 64, 9), graph)
    assert (result.cost, result.lower_bound, result.bound_rests_on) == (13, 13, "certificate")
    assert (result.history[1]["lower_bound"], result.history[1]["relaxed_energy"]) == (13, None)
    assert result.relaxed_energy == pytest.approx(12.6)
