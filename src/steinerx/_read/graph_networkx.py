"""A networkx graph: which attribute holds its lengths, and whether its arcs come in twins."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats
from .._base.values import listing, quote, to_float
from .._model.given_graph import GivenGraph
from .masses import is_none

# The two directions of an edge may differ by this share, which covers single precision.
TWIN_TOLERANCE = 1e-6
_LENGTH = r"(?:edge[ _]?)?(?:weight|length|len|dist|distance|cost)s?(?:[ _]\W?(?:k?m|mi|ft)\W?)?"
_LABEL = r"(?:id|index|key|label|name|ref|colou?r|type|class|layer|year)$"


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

    key = _length_attribute(graph, weight)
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
        coordinates=_positions(graph),
        labels=labels,
        notes=() if key in (None, weight, "weight") else (f"took the lengths from the attribute {key!r}",),
    )
    if graph.is_directed():
        _check_twins(graph, given)
    return given


def _length_attribute(graph: Any, weight: Any) -> Any:
    """The attribute that holds the length of every edge, or None if each counts as 1."""
    edges = [edge for edge in graph.edges(data=True) if edge[0] != edge[1]]
    samples = {name: value for *_, has in edges for name, value in has.items()}
    if not edges or (is_none(weight) and weight not in samples):
        return None
    named = [name for name in samples if re.fullmatch(_LENGTH, str(name), re.I)]
    numbers = [
        name
        for name, value in samples.items()
        if to_float(value) is not None and not re.search(_LABEL, str(name), re.I)
    ]
    choices = listing([quote(name) for name in dict.fromkeys(named + numbers)])
    if weight is None:
        usual = [name for name in ("weight", "length") if name in samples]
        if not usual and len(named) != 1:
            if not choices:
                return None
            raise InputError(
                f"no edge has a 'weight' or a 'length', but {choices} could hold the lengths; "
                f"pass weight={(named + numbers)[0]!r} or the like, or weight='none' to count each edge as 1"
            )
        weight = (usual or named)[0]
    if weight not in samples:
        remedy = f"they have {choices}, so name one" if choices else "leave it out to count each edge as 1"
        raise InputError(f"no edge has the attribute {quote(weight)} that weight= names; {remedy}")
    if lacking := [(one, other) for one, other, has in edges if weight not in has]:
        one, other = map(quote, lacking[0])
        raise InputError(
            f"{quote(weight)} is missing on {len(lacking):,} of {len(edges):,} edges, such as that from "
            f"{one} to {other}, which could count as 1 or be closed; set it on those edges, or remove them"
        )
    return weight


def _check_twins(graph: Any, given: GivenGraph) -> None:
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
