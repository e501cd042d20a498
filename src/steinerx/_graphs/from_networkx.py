"""A networkx graph: which attribute holds its lengths, and whether its arcs come in twins."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from .._base.errors import InputError, doubt
from .._base.types import Floats
from .._base.values import listing, quote, to_float
from .given import TWIN_TOLERANCE, GivenGraph

# Names of attributes that may hold lengths, the likeliest first, and of those that only number the edges.
_LENGTH_NAMES = ("^length$", "weight|len|dist", "cost|time|km|met(er|re)|mile")
_IDENTIFIER = "(id|index|key)$"


def from_networkx(graph: Any, rows: list[Any], weight: Any) -> GivenGraph:
    """The graph with the terminals `rows`. `weight` names the lengths' attribute, if the user did."""
    if callable(weight) or not isinstance(weight, Hashable):
        raise InputError(f"weight is {quote(weight)}; give the name of an attribute, such as 'length'")
    labels = list(graph)
    index = {label: vertex for vertex, label in enumerate(labels)}
    terminals = []
    for row in rows:
        label = tuple(row) if isinstance(row, list | np.ndarray) else row
        if label not in graph:
            raise InputError(f"the terminal {quote(label)} is not in the graph; use one of its labels")
        terminals.append(index[label])

    key = "weight" if weight is None else weight
    ends: list[int] = []
    weights = []
    for one, other, attributes in graph.edges(data=True):
        value = attributes.get(key, 1.0)
        length = value if type(value) is float else to_float(value)
        if length is None:
            raise InputError(
                f"the edge from {quote(one)} to {quote(other)} weighs {quote(value)}; make it a number"
            )
        ends += index[one], index[other]
        weights.append(length)
    given = GivenGraph(
        size=len(labels),
        edges=np.array(ends, dtype=np.int64).reshape(-1, 2),
        weights=np.array(weights),
        terminals=np.array(terminals),
        points=_positions(graph),
        labels=labels,
        notes=_missing_weights(graph, key, named=weight is not None),
    )
    if graph.is_directed():
        _check_twins(graph, given, weight)
    return given


def _missing_weights(graph: Any, key: Any, named: bool) -> tuple[str, ...]:
    """A warning if edges count as 1 where the user may not mean that."""
    lacking = [(one, other) for one, other, has in graph.edges(data=True) if key not in has and one != other]
    if not lacking:
        return ()
    if any(key in attributes for *_, attributes in graph.edges(data=True)):
        one, other = map(quote, lacking[0])
        return (
            doubt(
                f"{quote(key)} is missing on {len(lacking):,} of {graph.number_of_edges():,} edges, such as "
                f"that from {one} to {other}, and there it counts as 1; set it on every edge, or name "
                "another attribute with weight="
            ),
        )
    others = _possible_lengths(graph)
    if named:
        choices = listing([quote(name) for name in others])
        remedy = f"they have {choices}, so name one" if others else "leave it out to count each edge as 1"
        raise InputError(f"no edge has the attribute {quote(key)} that weight= names; {remedy}")
    if not others:
        return ()
    return (
        doubt(
            f"no edge has a 'weight', so each counts as 1; if {quote(others[0])} holds their lengths, "
            f"pass weight={others[0]!r}"
        ),
    )


def _possible_lengths(graph: Any) -> list[Any]:
    """The edges' attributes that are numbers or are named like lengths, the likeliest first."""
    samples = {
        name: value
        for *_, attributes in graph.edges(data=True)
        for name, value in attributes.items()
        if value is not None
    }
    found = [name for pattern in _LENGTH_NAMES for name in samples if re.search(pattern, str(name), re.I)]
    for name, value in samples.items():
        if to_float(value) is not None and not re.search(_IDENTIFIER, str(name), re.I):
            found.append(name)
    return list(dict.fromkeys(found))


def _check_twins(graph: Any, given: GivenGraph, weight: Any) -> None:
    """Raise `InputError` unless every arc has an opposite one of the same weight."""
    tail, head = given.edges.T
    keys = np.concatenate([tail * given.size + head, head * given.size + tail])
    ends, opposite = np.split(np.unique(keys, return_inverse=True)[1], 2)
    # Complex numbers sort by their real part first, so these are in order of ends, and then of weight.
    arcs = np.sort(ends + 1j * given.weights)
    first = np.searchsorted(arcs, opposite + 1j * given.weights * (1 - TWIN_TOLERANCE))
    last = np.searchsorted(arcs, opposite + 1j * given.weights * (1 + TWIN_TOLERANCE), side="right")
    for arc in np.flatnonzero(first == last)[:1]:
        fault = (
            f"weighs {given.weights[arc]:.10g}, and none back does"
            if opposite[arc] in ends
            else "has no twin in the other direction"
        )
        remedy = (
            "call graph.add_edges_from(graph.reverse().edges(data=True))"
            if graph.is_multigraph()
            else "use networkx.MultiGraph(graph.edges(data=True))"
        )
        lengths = _possible_lengths(graph) if weight is None else [weight]
        if lengths and not (weight is None and "weight" in lengths):
            remedy += f", and pass weight={lengths[0]!r}"
        raise InputError(
            f"the graph is directed, and {given.describe_edge(arc)} {fault}; "
            f"to open every edge both ways at its own length, {remedy}"
        )


def _positions(graph: Any) -> Floats | None:
    """The vertices' ``pos``, or else their ``x``, ``y`` and perhaps ``z``, if all can be drawn."""
    for names in ("pos",), ("x", "y", "z"), ("x", "y"):
        try:
            values = [[attributes[name] for name in names] for _, attributes in graph.nodes(data=True)]
            points = np.array(values, dtype=np.float64).reshape(len(graph), -1)
        except (KeyError, TypeError, ValueError):
            continue
        if points.shape[1] in (2, 3) and np.isfinite(points).all():
            return points
    return None
