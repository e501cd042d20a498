import json
import pickle
from dataclasses import replace

import networkx
import numpy as np
import pytest
from made_results import AWKWARD_NAMES, fork, make_result, on_graph

import steinerx as sx


def test_the_object_has_the_documented_values():
    claims = fork().to_dict()
    assert claims["format"] == 1
    assert claims["cost"] == pytest.approx(2 + 0.9 * 2**0.5)
    assert claims["gap"] == pytest.approx(0.002)
    assert claims["coupling"] == [{"source": 0, "sink": 2, "mass": 1}, {"source": 1, "sink": 2, "mass": 1}]
    assert claims["network"] == {
        "points": [[-0.6, 0.8], [0.6, 0.8], [0, -0.9], [0, 0]],
        "edges": [[0, 3], [1, 3], [3, 2]],
        "flow": [1, 1, 2],
        "lengths": pytest.approx([1, 1, 0.9]),
        "costs": pytest.approx([1, 1, 0.9 * 2**0.5]),
        "terminals": [0, 1, 2],
    }
    assert claims["price"] is None


def test_the_object_is_strict_json():
    history = (
        {"cells": np.int32(7), "cost": np.inf, "lower_bound": np.float32(0.5), "relaxed_energy": None},
    )
    result = fork(relaxed_energy=np.nan, history=history, alpha=np.float64(0.5), geographic=np.False_)
    claims = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert claims["relaxed_energy"] is None
    assert claims["history"] == [{"cells": 7, "cost": None, "lower_bound": 0.5, "relaxed_energy": None}]


def test_a_cost_of_zero_has_no_gap():
    result = make_result([(1, 2)], [], [], [0], history=())
    assert result.to_dict()["gap"] == 0
    assert "gap 0%" in repr(result)


def test_the_summary_says_what_the_bound_is_worth():
    text = fork(bound_holds_for="mesh", largest_move=0.0125, notes=("welded 3 vertices",)).summary()
    for part in ("certified", "3.272792", "3.266247", "last mesh", "0.2%", "0.0125", "welded 3 vertices"):
        assert part in text
    assert "MIP" not in text
    assert "MIP" in fork(bound_rests_on="mip").summary()


def test_the_summary_lists_a_coupling_that_was_a_choice():
    assert "->" not in fork().summary()
    assert "B -> C: 2.5" in fork(coupling=((0, 1, 1.0), (1, 2, 2.5))).summary()


def test_text_neither_steers_a_terminal_nor_becomes_markup():
    result = fork(notes=(*AWKWARD_NAMES, "a\x1b[2J\nb"), domain="<i>")
    assert "\x1b" not in result.summary()
    assert "<b>" in result.summary()
    for html in (result._repr_html_(), sx.Sweep([result])._repr_html_()):
        assert "&lt;b&gt;" in html
        assert not any(raw in html for raw in ("<b>", "<i>", "$x^$"))


def test_there_is_no_flux_without_fields():
    with pytest.raises(sx.InputError, match="no relaxed flux"):
        _ = fork(_fields=None).flux


def test_a_sweep_is_a_sequence():
    results = [fork(alpha=0), fork(alpha=1, notes=("only here",))]
    sweep = sx.Sweep(results)
    assert list(sweep) == results
    assert sweep[-1] is results[1]
    assert list(sweep[:1]) == results[:1]
    assert [claims["cost"] for claims in sweep.to_dict()] == pytest.approx([2.9, 3.8])
    assert "only here (alpha 1)" in sweep.summary()
    assert repr(sweep) == "<Sweep of alpha 0, 1>"


def test_a_result_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(sx.Sweep([fork()]))).to_dict() == [fork().to_dict()]


def test_other_ranks_write_nothing(tmp_path):
    result = fork(_writer=False)
    for subject in (result, sx.Sweep([result])):
        subject.save(tmp_path / "out")
        subject.plot(tmp_path / "picture.png")
    assert not list(tmp_path.iterdir())


def test_networkx_gets_positions_flows_and_names():
    graph = fork(names=AWKWARD_NAMES).network.to_networkx()
    assert type(graph) is networkx.DiGraph
    assert graph.nodes[0] == {"terminal": True, "pos": (-0.6, 0.8), "name": "=1+1"}
    assert graph.nodes[3] == {"terminal": False, "pos": (0, 0)}
    assert graph[3][2] == {"flow": 2, "length": 0.9, "weight": 0.9, "cost": pytest.approx(0.9 * 2**0.5)}
    assert networkx.is_tree(graph)


def test_networkx_keeps_parallel_edges_and_shared_places():
    graph = make_result([(0, 0), (1, 0)], [(0, 1), (0, 1)], [1, 1], [0, 0, 1]).network.to_networkx()
    assert graph.number_of_edges(0, 1) == 2
    assert graph.nodes[0]["name"] == "A, B"


@pytest.mark.parametrize("labels", [[1, 2, 3, 4], [(0, 1), "a", 7, (2, (3, 4))]])
def test_networkx_gets_a_graphs_own_vertices(labels):
    result = on_graph(labels, [(0, 0), (1, 0), (2, 0), (3, 0)])
    graph = replace(result, names=("x", "y", "z")).network.to_networkx()
    assert dict(graph.nodes(data="pos")) == {label: (k, 0) for k, label in enumerate(labels)}
    assert graph.nodes[labels[2]]["name"] == "z"
    assert graph[labels[3]][labels[2]]["length"] == 4
