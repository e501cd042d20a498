"""The problem on a graph: a file, a networkx graph or a sparse matrix. Checked once, here."""

import math
import os
import sys
from collections.abc import Set
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.values import as_list, quote, to_float
from .._model.demand import Demand
from .._model.given_graph import GivenGraph, GraphProblem
from .._model.price import Price
from .graph_networkx import TWIN_TOLERANCE, from_networkx
from .masses import is_none, one_per_row
from .problem import make_demand
from .stp import StpFile, read_stp
from .table.model import as_text


def read_graph(terminals: Any, on: Any, weight: Any) -> GivenGraph | None:
    """The graph in `on` or in the file `terminals`; None if the problem is not on a graph."""
    # Whoever holds such an object has imported its library already.
    is_networkx = "networkx" in sys.modules and isinstance(on, sys.modules["networkx"].Graph)
    is_sparse = "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(on)
    if weight is not None and not is_networkx:
        raise InputError("weight names an attribute of a networkx graph, and this domain is none; drop it")
    if isinstance(terminals, str | os.PathLike) and str(terminals).lower().endswith((".stp", ".gr")):
        file = read_stp(terminals)
        if not len(file.edges) and file.coordinates is not None and not (is_networkx or is_sparse):
            return None  # a set of points
        if on is not None:
            raise InputError(
                f"{quote(terminals)} brings its own graph, so it takes no domain; leave out `on`"
            )
        return file
    if not (is_networkx or is_sparse):
        return None
    if isinstance(terminals, Set):  # a set has no order, so give it one that is the same in every run
        terminals = sorted(terminals, key=repr) if isinstance(terminals, set | frozenset) else list(terminals)
    rows = as_list("terminals", terminals, "vertices of the graph")
    return from_networkx(on, rows, weight) if is_networkx else _from_matrix(on, rows)


def make_graph_problem(
    graph: GivenGraph, *, price: Price, is_sweep: bool, mass: Any, names: Any, **columns: Any
) -> GraphProblem:
    """As `make_problem`, for terminals that are vertices. They are named by their labels by default."""
    if isinstance(graph, StpFile) and graph.other_masses and mass is None:
        graph.other_masses.refuse(price, is_sweep)
    labels = [str(label) for label in graph.labelled(graph.terminals).tolist()]
    given = [None] * len(labels) if names is None else as_list("names", names, "a name for each terminal")
    texts = [as_text(name) for name in one_per_row("names", given, labels)]
    names = tuple(text or label for text, label in zip(texts, labels, strict=True))
    mass = None if is_none(mass) else mass
    demand = make_demand(names, price=price, mass=mass, **columns).with_checked_price()
    if isinstance(graph, StpFile) and graph.fixed:
        if price.alpha != 0 or is_sweep or mass is not None or demand.pairs is not None:
            raise InputError(
                f"the file was presolved for the plain Steiner tree, so its 'Fixed {graph.fixed:g}' "
                "holds for no other price or masses; give the original file, or remove that line"
            )
        graph, demand = _with_fixed_cost(graph, demand)
        names = (*names, str(graph.size))
    points = np.zeros((graph.size, 0)) if graph.coordinates is None else graph.coordinates
    return GraphProblem(points[graph.terminals], names, demand, notes=graph.notes, graph=graph)


def _with_fixed_cost(file: StpFile, demand: Demand) -> tuple[GivenGraph, Demand]:
    """With one more terminal, on an edge to the sink that stands for those that presolving took out."""
    sink, supply = int(demand.supply.argmin()), np.append(demand.supply, 1.0)
    supply[sink] -= 1
    graph = file.with_new_terminal(file.terminals[[sink]], file.fixed)
    edge = f"the edge from {graph.size} to {file.terminals[sink] + 1}"
    note = f"{edge} stands for the file's 'Fixed {file.fixed:.15g}'"
    return replace(graph, notes=(*file.notes, note)), replace(demand, supply=supply)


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
