"""Graphs as users give them: a file, a networkx graph or a sparse matrix. Checked once, here."""

import math
from collections.abc import Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._demand import Demand
from .._errors import InputError
from .._io.stp import read_stp
from .._io.table.model import as_text
from .._problem import make_demand
from .._types import Floats, Ints
from .._values import as_list, quote, to_float
from . import is_networkx, is_sparse, is_steiner_file

_MAX_WEIGHT = 1e100


@dataclass(frozen=True, eq=False)
class GivenGraph:
    """Vertices are indices from 0. Their own names are `labels`, or else numbers from `first_number`."""

    size: int
    edges: Ints
    weights: Floats
    terminals: Ints
    points: Floats | None = None
    labels: list[Any] | None = None
    first_number: int = 0

    def label(self, vertex: int) -> Any:
        return int(vertex) + self.first_number if self.labels is None else self.labels[vertex]

    def describe_edge(self, edge: int) -> str:
        return "the edge from {} to {}".format(*(quote(self.label(end)) for end in self.edges[edge]))


@dataclass(frozen=True, eq=False)
class GraphProblem:
    given: GivenGraph
    names: tuple[str, ...]
    demand: Demand


def read_problem(
    terminals: Any, on: Any, *, alpha: float, mass: Any, pairs: Any, names: Any, sink: Any
) -> GraphProblem:
    """The graph and its demand, or `InputError`."""
    if is_steiner_file(terminals):
        if on is not None:
            raise InputError(
                f"{quote(terminals)} brings its own graph, so it takes no domain; leave out `on`"
            )
        file = read_stp(terminals)
        given = GivenGraph(
            file.nodes, file.edges, file.weights, file.terminals, file.coordinates, first_number=1
        )
    else:
        assert is_networkx(on) or is_sparse(on)
        # A set has no order, so give it one that does not change from run to run.
        ordered = sorted(terminals, key=repr) if isinstance(terminals, set | frozenset) else terminals
        rows = as_list(
            "terminals", list(ordered) if isinstance(ordered, Set) else ordered, "vertices of the graph"
        )
        given = _from_networkx(on, rows) if is_networkx(on) else _from_matrix(on, rows)
    _check_weights(given)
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
    return GraphProblem(given, names, make_demand(names, alpha=alpha, mass=mass, pairs=pairs, sink=sink))


def _check_weights(given: GivenGraph) -> None:
    for edge in np.flatnonzero(~((given.weights >= 0) & (given.weights <= _MAX_WEIGHT)))[:1]:
        weight = given.weights[edge]
        if weight < 0:
            raise InputError(f"{given.describe_edge(edge)} has the negative weight {weight:g}; use 0 or more")
        raise InputError(
            f"{given.describe_edge(edge)} has the weight {weight:g}; use a number from 0 to "
            f"{_MAX_WEIGHT:g}, or remove the edge"
        )


def _from_networkx(graph: Any, rows: list[Any]) -> GivenGraph:
    if graph.is_directed():
        raise InputError(
            "the graph is directed, but edges here can be used both ways; pass graph.to_undirected()"
        )
    labels = list(graph)
    index = {label: vertex for vertex, label in enumerate(labels)}
    terminals = []
    for row in rows:
        label = tuple(row) if isinstance(row, list | np.ndarray) else row
        if label not in graph:
            raise InputError(f"the terminal {quote(label)} is not in the graph; use one of its labels")
        terminals.append(index[label])
    ends: list[int] = []
    weights = []
    for one, other, value in graph.edges(data="weight", default=1.0):
        weight = value if type(value) is float else to_float(value)
        if weight is None:
            raise InputError(
                f"the edge from {quote(one)} to {quote(other)} weighs {quote(value)}; make it a number"
            )
        ends += index[one], index[other]
        weights.append(weight)
    edges = np.array(ends, dtype=np.int64).reshape(-1, 2)
    return GivenGraph(len(labels), edges, np.array(weights), np.array(terminals), _positions(graph), labels)


def _positions(graph: Any) -> Floats | None:
    """The vertices' ``pos``, if all have one that can be drawn."""
    try:
        points = np.array([position for _, position in graph.nodes(data="pos")], dtype=np.float64)
    except (TypeError, ValueError):
        return None
    return points if points.shape[1:] in ((2,), (3,)) and np.isfinite(points).all() else None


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
    _check_weights(given)
    keys = given.edges.min(axis=1) * size + given.edges.max(axis=1)
    order = np.argsort(keys, kind="stable")
    weights = given.weights[order]
    differ = (np.diff(keys[order]) == 0) & ~np.isclose(weights[:-1], weights[1:], rtol=1e-6, atol=0)
    for place in np.flatnonzero(differ)[:1]:
        raise InputError(
            f"{given.describe_edge(order[place])} weighs {weights[place]:g} one way and "
            f"{weights[place + 1]:g} the other; make the matrix symmetric, or give one triangle"
        )
    return given
