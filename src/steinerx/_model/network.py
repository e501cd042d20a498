"""The network that a result returns."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.types import Floats, Ints

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, eq=False)
class Network:
    """Straight edges that carry flow, in the input's units.

    Attributes:
        points: coordinates, one row for each point; None for a graph without any.
        edges: ``[from, to]`` in the direction of flow, as rows of ``points``. On a graph, its own
            vertex numbers or labels (labels in an array of objects).
        flow: the positive mass on each edge. Opposite flows on one line are two edges.
        terminals: the point, or vertex, of each input row.
        lengths: the length of each edge: on a sphere its arc, on a graph its weight.
        costs: the cost of each edge: the price of its flow, times its length weighted by the ground.
        sizes: with a catalogue, what each edge is built of, such as ``DN 50`` or ``DN 25 + 2 x DN 50``.
    """

    points: Floats | None
    edges: Ints
    flow: Floats
    terminals: Ints
    lengths: Floats
    costs: Floats
    sizes: tuple[str, ...] | None = None
    # Both are filled in by the result that holds the network.
    _names: tuple[str, ...] = field(default=(), kw_only=True)
    _rows: Ints | None = field(default=None, kw_only=True)  # on a graph, `_vertices()` as rows of `points`

    def __repr__(self) -> str:
        return (
            f"<Network of {len(self.edges)} edges and {len(self.terminals)} terminals, "
            f"length {np.sum(self.lengths):.7g}>"
        )

    def to_networkx(self) -> "networkx.DiGraph":
        """The network as a ``DiGraph``, or a ``MultiDiGraph`` if two edges have the same start and end.

        Nodes are the values in ``edges`` and ``terminals``. They have ``terminal`` (true or false),
        ``pos`` where there are coordinates, and a terminal has its ``name``. Edges have ``flow``,
        ``cost``, ``length``, and the length again as ``weight``; with a catalogue also ``size``.
        """
        import networkx

        ends = [(start, end) for start, end in self.edges.tolist()]
        graph = networkx.DiGraph() if len(set(ends)) == len(ends) else networkx.MultiDiGraph()
        vertices = self._vertices()
        graph.add_nodes_from(vertices, terminal=False)
        if self.points is not None:
            positions = self.points[vertices if self._rows is None else self._rows]
            for vertex, position in zip(vertices, positions.tolist(), strict=True):
                graph.nodes[vertex]["pos"] = tuple(position)
        for row, vertex in enumerate(self.terminals.tolist()):
            node = graph.nodes[vertex]
            name = self._names[row] if self._names else str(row + 1)
            node.update(terminal=True, name=f"{node['name']}, {name}" if node["terminal"] else name)
        numbers = np.column_stack([self.flow, self.lengths, self.costs]).tolist()
        sizes = [{}] * len(ends) if self.sizes is None else [{"size": size} for size in self.sizes]
        for (start, end), (flow, length, cost), size in zip(ends, numbers, sizes, strict=True):
            graph.add_edge(start, end, flow=flow, length=length, weight=length, cost=cost, **size)
        return graph

    def _vertices(self) -> list:
        """The terminals, and then both ends of each edge."""
        return [*self.terminals.tolist(), *self.edges.ravel().tolist()]


def json_label(value: Any) -> Any:
    """A graph's vertex in JSON: a tuple as a list, and what JSON cannot hold as its repr."""
    if isinstance(value, np.bool_ | np.integer | np.floating | np.str_):
        value = value.item()
    if isinstance(value, tuple | list):
        return [json_label(item) for item in value]
    if value is None or type(value) in (bool, int, str) or (type(value) is float and math.isfinite(value)):
        return value
    return repr(value)
