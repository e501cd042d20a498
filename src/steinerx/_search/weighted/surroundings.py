"""The part of a large lattice that a good network between some terminals keeps to."""

import numpy as np

from ..._base.types import Floats, Ints
from ..._model.lattice import Lattice
from .cells import cells_of_lattice
from .stencil import StencilGraph

# Of the dearest way between two terminals. No point of such a way is farther from both than a half, and the
# branch point of an equilateral triangle is at 0.58.
_REACH = 0.6


def triangles_between(lattice: Lattice, outlines: list[Floats]) -> Ints:
    """The allowed triangles within reach of the terminals, each of which is given by points of the chart."""
    graph, is_allowed = StencilGraph(lattice, cells_of_lattice(lattice)), np.isfinite(lattice.costs)
    seeds = [_nodes_at(lattice, outline) for outline in outlines]
    dearest, start = 0.0, 0
    for _ in range(2):  # the farthest from the farthest is nearly the dearest pair
        goals = np.unique([nodes[0] for nodes in seeds])
        field = graph.sweep((seeds[start], np.zeros(len(seeds[start]))), goals, len(goals))
        ways = np.array([graph.values_at(field, nodes).min() for nodes in seeds])
        dearest, start = max(dearest, ways.max()), int(ways.argmax())
    if dearest == np.inf:
        return np.flatnonzero(is_allowed)

    every = np.unique(np.concatenate(seeds))
    field = graph.sweep((every, np.zeros(len(every))), every[:1], 1, slack=_REACH * dearest)
    near = np.zeros(lattice.positions.shape[:2], dtype=bool)
    near.flat[np.append(every, field.nodes[field.values <= _REACH * dearest])] = True
    squares = near[:-1, :-1] | near[1:, :-1] | near[:-1, 1:] | near[1:, 1:]
    return np.flatnonzero(squares[..., None] & is_allowed)


def _nodes_at(lattice: Lattice, points: Floats) -> Ints:
    """The corners of the triangles that hold the points, led by one of the first point's."""
    nodes = lattice.nodes_of(lattice.triangle_at(points)).reshape(-1, 2) @ np.array([1, lattice.shape[1] + 1])
    return nodes[np.sort(np.unique(nodes, return_index=True)[1])]
