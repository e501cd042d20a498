"""A skeleton's first drawing in the graph: its links' paths, and the best nodes for its branch points."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._base.threads import each
from ..._base.types import Bools, Floats, Ints, Stop, never
from .cells import Spots, cheapest_cell, cost_along, joined, points_of, reversed_strand
from .graph import LARGE, Field, NodeGraph
from .strands import tidied

# A loose node looks for a better place up to about this share of its links' mean length away.
_RANGE = 0.35
# In a large graph a sweep takes too long once the search has to stop. A link is then found in legs.
_LEGS = 16
# Sweeps that run side by side. Each holds a field.
_WAVE = 4

# A node of a tree, its link towards the root, and the node at the other end of that.
type Branch = tuple[int, int, int]


class UnreachableError(Exception):
    """Forbidden ground parts the ends of a link."""


def _hurry(graph: NodeGraph, stop: Stop) -> Stop:
    """Whether to give up a sweep. In a small graph they are too quick for that to matter."""
    return stop if graph.size > LARGE else never


def strand_between(graph: NodeGraph, ends: Spots, stop: Stop) -> Spots:
    """The shortest, unless a stop leaves no time for it."""
    hurry = _hurry(graph, stop)
    if not hurry():
        try:
            return _shortest(graph, ends, hurry)
        except UnreachableError:
            if not hurry():
                raise
    return _in_legs(graph, ends)


def _in_legs(graph: NodeGraph, ends: Spots) -> Spots:
    """Some strand between two spots, by waypoints on the straight line. Each leg visits few nodes."""
    first, last = graph.coordinates(ends["face"][:, 0])
    stops = [*graph.spots(graph.nearest(np.linspace(first, last, _LEGS + 1)[1:-1])), ends[1]]
    legs, here = [], ends[0]
    for k, there in enumerate(stops):
        try:
            # Backwards, so that a waypoint on an island is given up as soon as the island is covered.
            legs.append(reversed_strand(_shortest(graph, np.array([there, here]))))
            here = there
        except UnreachableError:
            if k == _LEGS - 1:
                raise
    return tidied(graph.cells, joined(legs), 1e-12, np.inf)


def _shortest(graph: NodeGraph, ends: Spots, stop: Stop = never) -> Spots:
    """A strand between two spots. What a stop keeps the sweep from counts as unreachable."""
    direct = ends.copy()
    direct["cell"] = cheapest_cell(graph.cells, ends[0], ends[1])
    limit = cost_along(graph.cells, direct) if direct["cell"][0] >= 0 else np.inf
    if limit == 0:
        return direct
    nodes, costs = graph.entries(ends[1:])
    field = graph.sweep(graph.entries(ends[:1]), nodes, 1, slack=costs.max(), stop=stop)
    totals = graph.values_at(field, nodes) + costs
    if totals.min() == np.inf:
        raise UnreachableError
    return direct if limit <= totals.min() else _strand(graph, ends, field.path_to(nodes[totals.argmin()]))


def _strand(graph: NodeGraph, ends: Spots, path: Ints) -> Spots:
    """From the first spot, along the path, to the second."""
    middle = graph.strand(path)
    strand = np.concatenate([ends[:1], middle, ends[1:]])
    for k in (0, -2):
        strand["cell"][k] = cheapest_cell(graph.cells, strand[k], strand[k + 1])
    return tidied(graph.cells, strand, 1e-12, np.inf)


def place_loose(
    graph: NodeGraph, nodes: Spots, guesses: Ints, links: Ints, weights: Floats, stop: Stop
) -> dict[int, Spots]:
    """Move each node with a guess, a node of the graph, to the best place about, and draw its links.

    This is dynamic programming over each tree of them. A node that closes a cycle stays at its guess.
    """
    loose, hurry = _without_cycles(guesses >= 0, links), _hurry(graph, stop)
    points = points_of(graph.cells, nodes)
    chords = np.linalg.norm(points[links[:, 0]] - points[links[:, 1]], axis=1)
    strands: dict[int, Spots] = {}
    for root in np.flatnonzero(loose).tolist():
        if not loose[root]:
            continue
        tree: list[Branch] = [(root, -1, -1)]
        for node, upward, _ in tree:
            for link in np.flatnonzero((links == node).any(axis=1)).tolist() if loose[node] else ():
                if link != upward:
                    tree.append((int(links[link].sum()) - node, link, node))

        fields: dict[int, Field] = {}
        below: dict[int, tuple[Ints, Floats]] = {}  # a node's places, and the cost of its subtree at each
        for wave in _waves(tree):
            if hurry():
                return strands
            sweeps = []
            for node, link, parent in wave:
                places, costs = below.pop(node) if loose[node] else graph.entries(nodes[node : node + 1])
                costs = (costs - costs.min()) / weights[link] if loose[node] else costs
                slack = 0.0 if stop() else _RANGE * graph.rate * chords[(links == parent).any(axis=1)].mean()
                sweeps.append(partial(graph.sweep, (places, costs), guesses[[parent]], 1, slack=slack))
            swept = each(lambda sweep: sweep(stop=hurry), sweeps)
            if hurry():
                return strands
            for (_, link, parent), field in zip(wave, swept, strict=True):
                if not (field.nodes == guesses[parent]).any():
                    raise UnreachableError
                if parent not in below:
                    fields[link], below[parent] = field, (field.nodes, weights[link] * field.values)
                    continue
                places, costs = below[parent]
                costs = costs + weights[link] * graph.values_at(field, places)
                is_reached = costs < np.inf
                fields[link], below[parent] = field, (places[is_reached], costs[is_reached])

        chosen = {root: int(below[root][0][below[root][1].argmin()])}
        nodes[root] = graph.spots(np.array([chosen[root]]))[0]
        for node, link, parent in tree[1:]:
            path = fields.pop(link).path_to(chosen[parent])
            if loose[node]:
                chosen[node], nodes[node] = int(path[0]), graph.spots(path[:1])[0]
            strand = _strand(graph, nodes[[node, parent]], path)
            strands[link] = strand if links[link, 0] == node else reversed_strand(strand)
        loose[list(chosen)] = False
    return strands


def _waves(tree: list[Branch]) -> Iterator[list[Branch]]:
    """All but the root, a few at a time, each after those below it. The sweeps of a wave are independent."""
    waiting = tree[:0:-1]
    while waiting:
        parents = {parent for _, _, parent in waiting}
        wave = [branch for branch in waiting if branch[0] not in parents][:_WAVE]
        waiting = [branch for branch in waiting if branch not in wave]
        yield wave


def _without_cycles(loose: Bools, links: Ints) -> Bools:
    """Fewer loose nodes, so that the links among them form a forest."""
    loose, group = loose & np.isin(np.arange(len(loose)), links), np.arange(len(loose))
    for a, b in links.tolist():
        if loose[a] and loose[b]:
            loose[b] = group[a] != group[b]
            group[group == group[b]] = group[a]
    return loose
