"""The network that a result returns."""

from dataclasses import dataclass

from ._types import Floats, Ints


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
    """

    points: Floats | None
    edges: Ints
    flow: Floats
    terminals: Ints
    lengths: Floats
