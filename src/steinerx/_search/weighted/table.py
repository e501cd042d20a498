"""Places to branch at, and the distances between them in the graph.

Sweeps from the sites show where a good network can be. The places are the best junctions of three sites, and
then the busiest node of each block, so they lie on the cheap corridors. Each is joined to its nearest few.
"""

from dataclasses import dataclass
from itertools import batched, combinations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..._base.errors import InputError
from ..._base.threads import each
from ..._base.types import Floats, Ints, Stop
from ..space import kernel
from .cells import Spots, points_of
from .dijkstra import Singles
from .graph import Field, NodeGraph

# A site's sweep ends at this many others, except that a few sites far apart reach all.
_NEIGHBOURS, _OUTER = 7, 3
# A branch point is rarely a greater detour than this from some pair of sites.
_DETOUR = 1.2
# The sweeps from all places together follow about this many arcs, with so few or so many hops each.
_WORK, _FEWEST_HOPS, _MOST_HOPS = 100_000_000, 16, 64
# Sweeps from the sites between two looks at the clock.
_AT_ONCE = 8
# In a larger graph, places are sought among about this many nodes, taken at random.
_MOST_ELIGIBLE = 1_000_000

CUT_OFF = "forbidden ground cuts a terminal off from the others; move it, or leave a way to it"


@dataclass(frozen=True, eq=False)
class DistanceTable:
    """The graph's node for each place, the sites first, and the distances between the places."""

    nodes: Ints
    distances: Floats


def table_of(graph: NodeGraph, sites: Spots, count: int, stop: Stop) -> DistanceTable:
    """With about ``count`` places beside the sites. An early stop leaves the sites, at guessed distances."""
    entries = [graph.entries(sites[k : k + 1]) for k in range(len(sites))]
    own = np.array([nodes[costs.argmin()] for nodes, costs in entries])
    gaps = np.array([costs.min() for _, costs in entries])
    points = points_of(graph.cells, sites)
    straight = np.linalg.norm(points[:, None] - points, axis=2)
    outer = [int(straight.sum(axis=1).argmax())]
    while len(outer) < _OUTER:
        outer.append(int(straight[outer].min(axis=0).argmax()))

    is_eligible = np.random.default_rng(0).random(graph.size, np.float32) < _MOST_ELIGIBLE / graph.size
    is_eligible[own] = True

    def sweep_from(k: int) -> tuple[Field, Singles]:
        """Its field at the eligible nodes, without their parents, and its traffic there."""
        needed = len(np.unique(own)) if k in outer or not count else min(len(np.unique(own)), _NEIGHBOURS + 1)
        field = graph.sweep(entries[k], own, needed, stop=stop)
        kept = np.flatnonzero(is_eligible[field.nodes])
        passing = _traffic(field.parents)[kept]
        return Field(field.nodes[kept], field.values[kept], np.zeros(0, np.int32)), passing

    fields, traffic, between = [], np.zeros(graph.size, np.float32), np.zeros_like(straight)
    for batch in batched(range(len(sites)), _AT_ONCE):
        for k, (field, passing) in zip(batch, each(sweep_from, batch), strict=True):
            if stop():
                return DistanceTable(own, graph.rate * straight)
            between[k] = graph.values_at(field, own) + gaps
            if k in outer and np.isinf(between[k]).any():
                raise InputError(CUT_OFF)
            if count:
                traffic[field.nodes] += passing
                fields.append(field)

    places = np.setdiff1d(_places(graph, fields, between, traffic, count, stop), own) if count else own[:0]
    nodes, gaps = np.r_[own, places], np.r_[gaps, np.zeros(len(places))]
    direct = np.full((len(nodes), len(nodes)), np.inf)
    direct[: len(own), : len(own)] = between
    for k, field in enumerate(fields):
        direct[k] = graph.values_at(field, nodes) + gaps
    direct[len(own) :] = _hops(graph, places, nodes, stop) + gaps
    direct = np.minimum(direct, direct.T)
    rows, columns = np.nonzero(direct < np.inf)
    hops = csr_array((direct[rows, columns], (rows.astype(np.int32), columns.astype(np.int32))), direct.shape)
    distances = dijkstra(hops)
    return DistanceTable(nodes, np.minimum(distances, distances.T))


def extended(graph: NodeGraph, table: DistanceTable, hints: Ints, stop: Stop) -> DistanceTable:
    """With these nodes as further places, as far as they can be reached."""
    hints, old = np.setdiff1d(hints, table.nodes), len(table.nodes)
    hops = _hops(graph, hints, np.r_[table.nodes, hints], stop, old)
    reached = np.isfinite(hops[:, :old]).any(axis=1)
    hints, to_old, among = hints[reached], hops[reached, :old], hops[reached, old:][:, reached]
    near = [np.flatnonzero(row < np.inf) for row in to_old]
    for row, first in zip(to_old, near, strict=True):
        row[:] = (row[first, None] + table.distances[first]).min(axis=0)
    for row, own, first in zip(among, to_old, near, strict=True):
        row[:] = np.minimum(row, (own[first] + to_old[:, first]).min(axis=1))
    distances = np.block([[table.distances, to_old.T], [to_old, np.minimum(among, among.T)]])
    return DistanceTable(np.r_[table.nodes, hints], distances)


def _hops(graph: NodeGraph, origins: Ints, nodes: Ints, stop: Stop, goals: int | None = None) -> Floats:
    """The distances from each origin to the nearest few nodes, of which only the first ``goals`` count."""
    targets = np.unique(nodes[:goals])
    needed = int(np.clip(_WORK / (graph.size * graph.degree), _FEWEST_HOPS, _MOST_HOPS))

    def row(origin: Ints) -> Floats:
        if stop():
            return np.full(len(nodes), np.inf)
        field = graph.sweep((origin, np.zeros(1)), targets, min(needed, len(targets)), stop=stop)
        return graph.values_at(field, nodes)

    return np.reshape(each(row, origins[:, None]), (len(origins), len(nodes)))


def _places(
    graph: NodeGraph, fields: list[Field], between: Floats, traffic: Singles, count: int, stop: Stop
) -> Ints:
    """The junctions that save most, and the busiest nodes between the sites."""
    useful = np.zeros(graph.size, bool)

    def junctions_of(a: int) -> dict[int, float]:
        """With site a, and their totals. It also marks the nodes between a and the others as useful."""
        field, found = fields[a], {}
        others = [b for b in np.argsort(between[a], kind="stable") if b != a and between[a, b] < np.inf]
        # The farthest that it reached spans the ground between clusters.
        others = others[:_NEIGHBOURS] + others[_NEIGHBOURS:][-1:]
        rows = [graph.values_at(fields[b], field.nodes) for b in others]
        inside = np.zeros(len(field.nodes), bool)
        for b, row in zip(others, rows, strict=True):
            inside |= field.values + row <= _DETOUR * between[a, b]
        nodes, own, rows = field.nodes[inside], field.values[inside], [row[inside] for row in rows]
        useful[nodes] = True
        for (b, one), (c, other) in combinations(zip(others, rows, strict=True), 2) if len(nodes) else ():
            total = own + one + other
            best, sides = total.argmin(), sorted((between[a, b], between[a, c], between[b, c]))
            if total[best] < sides[0] + sides[1] < np.inf:
                # Small triples come first: they are the likeliest to be in a tree.
                found[int(nodes[best])] = total[best]
        return found

    junctions: dict[int, float] = {}
    for found in each(lambda a: {} if stop() else junctions_of(a), range(len(fields))):
        junctions |= found
    if stop():
        return np.zeros(0, np.int64)
    chosen = np.array(sorted(junctions, key=junctions.__getitem__)[: count // 2], np.int64)
    nodes = np.flatnonzero(useful)
    return np.r_[chosen, _busiest(graph, nodes, traffic[nodes], count - len(chosen))]


def _busiest(graph: NodeGraph, nodes: Ints, traffic: Singles, count: int) -> Ints:
    """The node with the most traffic in each of about ``count`` blocks."""
    if len(nodes) <= count:
        return nodes
    points = graph.coordinates(nodes)
    points = points - points.min(axis=0)
    some, width = points[:: 1 + len(points) // (40 * count)], float(points.max())

    def blocks(points: Floats) -> Ints:
        return (points / width).astype(np.int64) @ 2 ** (20 * np.arange(points.shape[1]))

    while len(np.unique(blocks(some))) < 0.85 * count and width > 1e-5 * points.max():
        width /= 1.1
    block = np.unique(blocks(points), return_inverse=True)[1]
    most = np.zeros(block.max() + 1, traffic.dtype)
    np.maximum.at(most, block, traffic)
    tops = np.flatnonzero(traffic == most[block])
    return nodes[tops[np.unique(block[tops], return_index=True)[1]]]


@kernel
def _traffic(parents: Ints) -> Singles:
    """The root of the number of shortest paths through each node. Its sum favours what many sites use."""
    behind = np.zeros(len(parents), np.float32)
    for k in range(len(parents) - 1, -1, -1):
        if parents[k] >= 0:
            behind[parents[k]] += behind[k] + 1.0
    return np.sqrt(behind)
