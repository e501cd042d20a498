"""Graphs as users give them: a file, a networkx graph or a sparse matrix. Checked once, here."""

import math
from collections.abc import Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.values import as_list, quote, to_float
from .._model.demand import Demand
from .._model.price import Price
from .._read.masses import is_none
from .._read.problem import make_demand
from .._read.stp import read_stp
from .._read.table.model import as_text
from .from_networkx import from_networkx
from .given import TWIN_TOLERANCE, GivenGraph
from .kinds import is_networkx, is_sparse, is_steiner_file
from .masses import check_ratio


@dataclass(frozen=True, eq=False)
class GivenProblem:
    given: GivenGraph
    names: tuple[str, ...]
    demand: Demand


def read_problem(
    terminals: Any,
    on: Any,
    *,
    price: Price,
    mass: Any,
    pairs: Any,
    names: Any,
    sink: Any,
    weight: Any,
    capacity: Any = None,
) -> GivenProblem:
    """The graph and its demand, or `InputError`."""
    if weight is not None and not is_networkx(on):
        raise InputError(
            "weight= names an attribute of a networkx graph, but a file or a matrix holds its own weights; "
            "leave it out"
        )
    fixed = 0.0
    if is_steiner_file(terminals):
        if on is not None:
            raise InputError(
                f"{quote(terminals)} brings its own graph, so it takes no domain; leave out `on`"
            )
        file = read_stp(terminals)
        if file.other_masses and mass is None:
            file.other_masses.refuse(price)
        if (fixed := file.fixed) and not (
            price.alpha == 0 and pairs is None and (mass is None or is_none(mass))
        ):
            raise InputError(
                f"{quote(terminals)} was presolved for the plain Steiner tree, so its 'Fixed {fixed:g}' "
                "holds for no other price or masses; give the original file, or remove that line"
            )
        given = GivenGraph(
            size=file.nodes,
            edges=file.edges,
            weights=file.weights,
            terminals=file.terminals,
            points=file.coordinates,
            first_number=1,
            notes=file.notes,
        )
    else:
        assert is_networkx(on) or is_sparse(on)
        # A set has no order, so give it one that does not change from run to run.
        ordered = sorted(terminals, key=repr) if isinstance(terminals, set | frozenset) else terminals
        rows = as_list(
            "terminals", list(ordered) if isinstance(ordered, Set) else ordered, "vertices of the graph"
        )
        given = from_networkx(on, rows, weight) if is_networkx(on) else _from_matrix(on, rows)
    texts = [""] * len(given.terminals)
    if names is not None:
        texts = [as_text(name) or "" for name in as_list("names", names, "a name for each terminal")]
    if len(texts) != len(given.terminals):
        raise InputError(
            f"names has {len(texts)} entries for {len(given.terminals)} terminals; give one for each"
        )
    names = tuple(
        text or str(given.label(vertex)) for text, vertex in zip(texts, given.terminals, strict=True)
    )
    mass = None if is_none(mass) else mass
    demand = make_demand(names, price=price, mass=mass, capacity=capacity, pairs=pairs, sink=sink)
    demand = demand.with_checked_price()
    if demand.fixed_paths() is None:
        check_ratio(demand.supply, names)
    problem = GivenProblem(given, names, demand)
    return _with_fixed_cost(problem, fixed) if fixed else problem


def _with_fixed_cost(problem: GivenProblem, fixed: float) -> GivenProblem:
    """With one more terminal, on an edge to the sink that stands for those that presolving took out."""
    given, sink = problem.given, int(problem.demand.supply.argmin())
    vertex, name = given.terminals[sink], str(given.label(given.size))
    note = f"the edge from {name} to {given.label(vertex)} stands for the file's 'Fixed {fixed:.15g}'"
    graph = replace(
        given,
        size=given.size + 1,
        edges=np.vstack([given.edges, (given.size, vertex)]),
        weights=np.append(given.weights, fixed),
        terminals=np.append(given.terminals, given.size),
        points=None if given.points is None else np.vstack([given.points, given.points[vertex]]),
        notes=(*given.notes, note),
    )
    supply = np.append(problem.demand.supply, 1.0)
    supply[sink] -= 1
    return GivenProblem(graph, (*problem.names, name), replace(problem.demand, supply=supply))


def _from_matrix(matrix: Any, rows: list[Any]) -> GivenGraph:
    size = matrix.shape[0]
    if matrix.shape != (size, size) or matrix.dtype.kind not in "biuf":
        raise InputError(
            f"a graph's matrix must be square and real, not {matrix.dtype} of shape {matrix.shape}; "
            "put the weight of edge i-j at [i, j]"
        )
    terminals = []
    for row in rows:
        number = to_float(row)
        if number is None or not math.isfinite(number) or number % 1 or not 0 <= number < size:
            raise InputError(f"the terminal {quote(row)} is not a vertex; use an index from 0 to {size - 1}")
        terminals.append(int(number))
    entries = matrix.astype(np.float64).tocoo(copy=True)
    entries.sum_duplicates()
    if matrix.format in ("bsr", "dia") or matrix.dtype.kind == "b":  # their zeros are padding
        entries.eliminate_zeros()
    given = GivenGraph(
        size, np.column_stack(entries.coords).astype(np.int64), entries.data, np.array(terminals)
    )
    keys = given.edges.min(axis=1) * size + given.edges.max(axis=1)
    order = np.argsort(keys, kind="stable")
    weights = given.weights[order]
    differ = (np.diff(keys[order]) == 0) & ~np.isclose(weights[:-1], weights[1:], rtol=TWIN_TOLERANCE, atol=0)
    for place in np.flatnonzero(differ)[:1]:
        raise InputError(
            f"{given.describe_edge(order[place])} weighs {weights[place]:g} one way and "
            f"{weights[place + 1]:g} the other; make the matrix symmetric, or give one triangle"
        )
    return given
