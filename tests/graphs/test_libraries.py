"""HiGHS when it is stopped or fails, and what SciPy's graph routines are given."""

import threading

import highspy
import networkx as nx
import numpy as np
import pytest
from graph_cases import WHEEL, random_grid, solve_checked, solve_without_table

from steinerx._base import child
from steinerx._base.errors import SolverError
from steinerx._base.highs import run
from steinerx._base.types import never
from steinerx._graphs import forests, graph
from steinerx._graphs.instance import Instance
from steinerx._graphs.programme import Programme
from steinerx._model.demand import Demand
from steinerx._model.price import PowerLaw
from steinerx._search.transport import cheapest_coupling


def test_the_interior_point_method_obeys_a_stop():
    cube = nx.convert_node_labels_to_integers(nx.hypercube_graph(6))
    terminals = np.array([vertex for vertex in cube if vertex.bit_count() % 2 == 0])
    arcs = graph.Graph.from_edges(64, np.array(cube.edges), np.ones(len(cube.edges)))
    instance = Instance.of(arcs, terminals, Demand(PowerLaw(0.0), np.append(np.ones(31), -31)))
    highs = Programme.of_all_flows(instance, 47).model.load()
    highs.setOptionValue("solver", "ipm")
    begun = threading.Event()
    highs.cbIpmInterrupt += lambda _: begun.set()
    assert not run(highs, begun.is_set)
    assert highs.getModelStatus() == highspy.HighsModelStatus.kInterrupt


@pytest.mark.parametrize(
    ("search", "cause"),
    [
        ("model.no_such_callback", "AttributeError: 'LinearProgramme' object has no attribute"),
        ("(tell({'bound': 1.0}), os.kill(os.getpid(), 9))", "was killed"),
        ("os._exit(3)", "ended with code 3"),
        ("tell({'bound': 1e9})", "above the cost of a network"),
        ("real(replace(model, upper=model.upper - 9), binaries, start, tell)", "status: Infeasible"),
    ],
)
def test_a_crash_of_the_search_is_named(monkeypatch, search, cause):
    program = f"""
import os
from dataclasses import replace
from steinerx._graphs.highs import LinearProgramme
real = LinearProgramme.branch_and_bound
LinearProgramme.branch_and_bound = lambda model, binaries, start, tell: {search}
"""
    monkeypatch.setattr(child, "_PROGRAM", program + child._PROGRAM)
    result = solve_without_table(WHEEL)
    assert (result.status, result.lower_bound, result.bound_rests_on) == ("failed", 25, "certificate")
    assert cause in result.notes[1]


def out_of_memory(_):
    raise MemoryError("bad allocation")


@pytest.mark.parametrize(("broken", "cause"), [(out_of_memory, "MemoryError"), (lambda _: None, "Not Set")])
def test_a_failed_programme_is_named_and_the_other_stages_go_on(monkeypatch, broken, cause):
    monkeypatch.setattr(highspy.Highs, "run", broken)
    grid, terminals = random_grid(np.random.default_rng(0), 5), [(0, 0), (4, 1), (0, 4), (3, 3)]
    for solve, status in (solve_without_table, "failed"), (solve_checked, "certified"):
        result = solve(terminals, grid, alpha=0.5, mass=[2, -1, 1, -2])
        assert (result.status, result.relaxed_energy) == (status, None)
        assert cause in result.notes[0]
    result = solve_checked(WHEEL)
    assert result.lower_bound == 26
    assert cause in result.notes[1]
    with pytest.raises(SolverError, match=cause):
        cheapest_coupling(1 - np.eye(4), np.array([1.0, 1, -1, -1]), never)


def test_scipy_gets_32_bit_indices(monkeypatch):
    widths = {}

    def watch(module, name):
        routine = getattr(module, name)

        def watched(matrix, **keywords):
            widths.setdefault(name, set()).update([matrix.indices.itemsize, matrix.indptr.itemsize])
            return routine(matrix, **keywords)

        monkeypatch.setattr(module, name, watched)

    watch(graph, "dijkstra")
    watch(graph, "connected_components")
    watch(forests, "minimum_spanning_tree")
    solve_checked(WHEEL)
    assert list(widths.values()) == [{4}, {4}, {4}]
