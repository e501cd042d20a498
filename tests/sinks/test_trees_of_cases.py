"""Several sinks with fixed demands, and forged trees of cases and capacities."""

from copy import deepcopy
from functools import cache

import networkx as nx
import numpy as np
import pytest
from flat import proven_bound
from sink_cases import without_cuts
from whole_runs import IRRIGATION, TWO_SINKS, assert_optimal, solve

import steinerx as sx
from steinerx._certificate import check

slow = pytest.mark.slow


@cache
def capped():
    mass, capacity = [0.5, 2, 1.25, 3, None, None], [None] * 4 + [5, 5]
    with without_cuts():
        return solve([*IRRIGATION, (0.75, 0.95)], mass=mass, capacity=capacity, alpha=0.5)


@cache
def on_graph():
    return sx.solve([0, 1, 5], nx.path_graph(6), mass=[None, 4, None], capacity=[3, None, None], alpha=0.5)


def assert_refused(result, reason, **changes):
    with pytest.raises(sx.VerificationError, match=reason):
        check(result.to_dict(), deepcopy(result._evidence) | changes)


@pytest.mark.parametrize("solver", ["auto", pytest.param("pdhg", marks=slow)])
def test_a_folder_with_cases_has_the_second_format(solver):
    result = solve(TWO_SINKS, mass=[1, 1, 1, 1, -2, -2], alpha=0.7, solver=solver, gap=0.02)
    assert_optimal(result, 2.774521)
    assert result.to_dict()["format"] == 2


def test_a_tree_without_a_branch_is_refused():
    arrays = capped()._evidence
    assert len(arrays["case_pairs"]) > 3
    shorter = {name: arrays[name][:-1] for name in ("case_pairs", "case_witnesses", "case_tolls")}
    assert_refused(capped(), "do not cover", **shorter)
    assert_refused(capped(), "do not cover", case_pairs=np.vstack([arrays["case_pairs"], [-1, -1]]))
    assert_refused(capped(), "do not cover", case_pairs=arrays["case_pairs"][:0])


def test_the_witness_of_one_leaf_does_not_serve_all():
    arrays = capped()._evidence
    number = next(k for k in range(arrays["witnesses"]) if len(arrays[f"witness{k}_fills"]))
    leaf = {"case_pairs": np.array([[-1, -1]]), "case_tolls": arrays["case_tolls"][:1]}
    assert_refused(capped(), "witness of another", **leaf, case_witnesses=np.array([number]))
    assert_refused(capped(), "proves only", **leaf, case_witnesses=np.array([-1]))
    assert_refused(capped(), "lacks its witness", **leaf, case_witnesses=np.array([99]))


def test_witnesses_of_cases_prove_nothing_without_their_tree():
    result = solve(TWO_SINKS, mass=[1, 1, 1, 1, -2, -2], alpha=0.3, gap=0.03)
    with pytest.raises(sx.VerificationError, match="proves only"):
        check(result.to_dict(), {k: a for k, a in result._evidence.items() if not k.startswith("case_")})


def test_a_witness_cannot_name_its_own_level_or_masses():
    arrays = capped()._evidence
    assert_refused(capped(), "proves only", witness0_level=arrays["witness0_level"] * 2)
    assert_refused(capped(), "do not fit their case", witness0_amounts=arrays["witness0_amounts"] * 2)
    assert_refused(capped(), "do not fit their case", witness0_roles=arrays["witness0_roles"] * 0)


@pytest.mark.parametrize("seed", range(40))
def test_no_edit_of_a_tree_proves_more_than_the_optimum(seed):
    random, arrays = np.random.default_rng(seed), deepcopy(capped()._evidence)
    names = [name for name in arrays if name.startswith("case_") or name.endswith(("_fills", "_level"))]
    array = arrays[random.choice(names[:3] if seed % 2 else [name for name in names if arrays[name].size])]
    if array.dtype.kind == "f":
        array *= 1 + random.normal(size=array.shape) * random.choice([0.01, 1e9])
    else:
        array.flat[random.integers(array.size)] = random.integers(-1, 4)
    try:
        bound = proven_bound(arrays)
    except sx.VerificationError:
        bound = 0
    assert bound <= capped().cost


@pytest.mark.parametrize(
    ("capacities", "reason"),
    [
        ([0, 0, 0, 0, 4, 5], "do not fit their case|exceeds a capacity"),
        ([0, 0, 0, 0, np.inf, np.inf], "do not fit their case|proves only"),
        ([0, 0, 0, 0, 3, 3], "cannot take the balance"),
        ([1, 0, 0, 0, 5, 5], "do not fit its masses"),
        ([0, 0, 0, 0, 5, np.nan], "do not fit its masses"),
        ([5, 5], "do not fit its masses"),
    ],
)
def test_forged_capacities_are_refused(capacities, reason):
    assert_refused(capped(), reason, capacities=np.array(capacities, dtype=float))


def test_a_network_is_held_to_the_capacities_without_any_witness():
    assert_refused(
        capped(), "exceeds a capacity", capacities=np.array([0, 0, 0, 0, 4.0, 5]), witnesses=np.array(0)
    )


def test_forged_capacities_on_a_graph_are_refused():
    assert_refused(on_graph(), "exceeds a capacity", capacities=np.array([2, 0, np.inf]))
    assert_refused(on_graph(), "evidence supports", capacities=np.array([np.inf, 0, np.inf]))
    assert_refused(on_graph(), "does not add up", sent=np.array([-2.0, 3, -1]))
    assert_refused(on_graph(), "toll is negative", tolls=on_graph()._evidence["tolls"] - 1)


@slow
@pytest.mark.parametrize("alpha", [0.3, 0.7])
@pytest.mark.parametrize("name", ["6x2", "4x4", "12x2", "8x3", "12x4", "7x7", "40x3"])
def test_the_samples_are_certified(data, name, alpha):
    gap = 0.01 if name in ("6x2", "4x4", "12x2") else 0.05
    assert solve(data / f"sinks/{name}.csv", alpha=alpha, gap=gap).status == "certified"
