import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from graph_cases import WHEEL, is_tree, solve_checked, weighted
from scipy import sparse

from steinerx import InputError, load, solve

STAR = np.array([[0, 3, 3, 1], [3, 0, 3, 1], [3, 3, 0, 2], [1, 1, 2, 0]])


def test_awkward_graphs_give_a_tree(tmp_path):
    odd = [("a", 1), frozenset({2}), 3.5, "=1+1", object(), 7]
    edges = [
        (0, 1, 9),
        (0, 1, 2),
        (1, 1, 0),
        (1, 2, 0),
        (2, 3, 0),
        (3, 1, 0),
        (3, 4, 1),
        (2, 5, 0),
        (0, 4, 8),
    ]
    graph = weighted([(odd[one], odd[other], weight) for one, other, weight in edges], nx.MultiGraph)
    graph.add_node("isolated")
    terminals = [odd[0], odd[2], odd[3], odd[4], odd[0]]
    result = solve_checked(terminals, graph)
    assert (result.cost, result.lower_bound, result.status) == (3, 3, "certified")
    assert is_tree(result.network)
    assert result.network.terminals.tolist() == terminals
    assert all(graph.has_edge(*edge) for edge in result.network.edges)
    result.save(tmp_path / "out")
    assert load(tmp_path / "out").verify().lower_bound == 3


@pytest.mark.parametrize("alpha", [0, 0.5])
@pytest.mark.parametrize(
    ("graph", "terminals"),
    [
        (nx.empty_graph(1), [0]),
        (nx.path_graph(3), [1]),
        (nx.path_graph(3), [1, 1]),
        (sparse.csr_array((2, 2)), [1]),
    ],
)
def test_one_terminal_needs_no_edge(graph, terminals, alpha):
    result = solve_checked(terminals, graph, alpha=alpha)
    assert (result.cost, result.gap, result.relaxed_energy, result.status) == (0, 0, 0, "certified")
    assert result.network.edges.shape == (0, 2)


def test_a_graph_of_zero_weights_still_gets_a_tree():
    result = solve_checked([0, 2, 4], weighted((*edge, 0) for edge in nx.complete_graph(5).edges))
    assert result.cost == 0
    assert is_tree(result.network)
    assert {0, 2, 4} <= set(result.network.edges.ravel())


def test_edges_weigh_one_by_default_and_positions_become_points():
    graph = nx.grid_2d_graph(3, 3)
    nx.set_node_attributes(graph, {vertex: vertex for vertex in graph}, "pos")
    result = solve_checked({(0, 1), (1, 0), (2, 1), (1, 2)}, graph, sink=(1, 0))
    assert result.cost == 4
    assert result.network.points.tolist() == [list(vertex) for vertex in graph]
    assert ((1, 1), (1, 0)) in [tuple(edge) for edge in result.network.edges]


@pytest.mark.parametrize("kind", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("dense", [STAR, np.triu(STAR), np.tril(STAR).astype(np.float32)])
def test_sparse_matrices(kind, dense):
    matrix = sparse.csr_matrix(dense).asformat(kind)
    result = solve_checked(np.arange(3), matrix)
    assert sorted(result.network.edges.tolist()) == [[0, 3], [1, 3], [3, 2]]
    assert result.cost == 4


def test_a_stored_zero_is_an_edge():
    assert solve_checked([0, 2], sparse.coo_array(([0.0, 2.0], ([0, 1], [1, 2])), shape=(3, 3))).cost == 2


def test_a_terminal_without_mass_may_be_cut_off():
    assert solve_checked([0, 1, 2], weighted([(0, 1, 2), (2, 3, 1)]), mass=[1, -1, 0]).cost == 2


APART = weighted([("a", "b", 1), ("c", "d", 1)])


@pytest.mark.parametrize(
    ("terminals", "on", "demand", "cause"),
    [
        (["a", "b"], weighted([("a", "b", -1)]), {}, "from 'a' to 'b' has the negative weight -1"),
        (["a", "b"], weighted([("a", "b", np.nan)]), {}, "weight nan"),
        (["a", "b"], weighted([("a", "b", np.inf)]), {}, "weight inf"),
        (["a", "b"], weighted([("a", "b", "3")]), {}, "make it a number"),
        (["a", "b"], weighted([("a", "b", 1)], nx.DiGraph), {}, "directed"),
        (["c", "a", "b"], APART, {}, "'b' cannot be reached from terminal 'c'"),
        (["a", "c"], APART, {"pairs": [(0, 1)]}, "'c' cannot be reached from terminal 'a'"),
        (list("abcd"), APART, {"mass": [2, -1, 1, -2]}, "'a' and 'b', where the masses sum to 1"),
        (["a", "e"], APART, {}, "'e' is not in the graph"),
        (["a", {}], APART, {}, "not in the graph"),
        ("ab", APART, {}, "sequence"),
        ([], APART, {}, "no terminals"),
        (["a", "b"], APART, {"names": ["one"]}, "1 entries for 2"),
        ([0, 4], sparse.csr_array(STAR), {}, "from 0 to 3"),
        ([0, -1], sparse.csr_array(STAR), {}, "from 0 to 3"),
        ([0, 1], sparse.csr_array(-STAR), {}, "negative"),
        ([0, 1], sparse.csr_array(STAR[:3]), {}, "square"),
        ([0, 1], sparse.csr_array([[0, 1], [2, 0]]), {}, "symmetric"),
        (WHEEL, "sphere", {}, "its own graph"),
    ],
)
def test_bad_input_is_refused_by_name(terminals, on, demand, cause):
    with pytest.raises(InputError, match=cause):
        solve(terminals, on, **demand)


def test_a_graph_is_read_and_refused_before_any_heavy_library_loads():
    script = (
        "import sys, steinerx\n"
        "try: steinerx.solve(sys.argv[1], sink='nobody')\n"
        "except steinerx.InputError: print({'scipy', 'networkx', 'numba', 'highspy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, WHEEL], text=True) == "set()\n"
