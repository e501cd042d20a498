"""Networks without cycles, which are the best ones wherever any source may serve any sink."""

import math
from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from .._base.types import Floats, Ints, Stop
from . import kernels
from .graph import Graph
from .instance import Design, Instance
from .masses import RESOLUTION, is_balanced

# The arcs that one local search may scan, over all its shortest paths.
_SEARCH_BUDGET = 30_000_000


def design_on(instance: Instance, arcs: Ints) -> Design | None:
    """The only flow that the forest of `arcs` can carry, or None if one of its trees is out of balance."""
    graph = instance.graph
    arcs = np.union1d(arcs, graph.reverse[arcs])
    around = defaultdict(list)
    for arc, tail, head in zip(
        arcs.tolist(), graph.tail[arcs].tolist(), graph.head[arcs].tolist(), strict=True
    ):
        around[head].append((tail, arc))
    masses, scale = instance.exact
    net: dict[int, int] = defaultdict(int)
    gross: dict[int, int] = defaultdict(int)
    for vertex, mass in zip(instance.terminals.tolist(), masses, strict=True):
        net[vertex] += mass
        gross[vertex] += abs(mass)
    seen: set[int] = set()
    used, flow, stranded = [], [], False
    roots = instance.terminals[instance.by_size].tolist()
    for root in roots:
        if root in seen:
            continue
        seen.add(root)
        order = [(root, -1, -1)]
        for vertex, _, _ in order:
            order += [(child, vertex, arc) for child, arc in around[vertex] if child not in seen]
            seen.update(child for child, _ in around[vertex])
        for vertex, parent, arc in reversed(order[1:]):
            if is_balanced(net[vertex], gross[vertex]):
                stranded |= net[vertex] != 0
            else:
                used.append(arc if net[vertex] > 0 else graph.reverse[arc])
                flow.append(abs(net[vertex]))
                net[parent] += net[vertex]
                gross[parent] += gross[vertex]
        if root != roots[0] and not is_balanced(net[root], gross[root]):
            return None
    chosen, amounts = np.array(used, dtype=np.int64), np.array([amount / scale for amount in flow])
    if stranded:  # a part has split off, whose rounding belongs at its own largest terminal
        return design_on(instance, chosen)
    cost = math.fsum(graph.weight[chosen] * instance.price(amounts))
    return Design(chosen, amounts, cost, exact_flow=tuple(flow))


def spanning_forest(graph: Graph, arcs: Ints) -> Ints:
    """A lightest spanning forest of `arcs`."""
    arcs = np.unique(np.minimum(arcs, graph.reverse[arcs]))
    arcs = arcs[np.argsort(graph.weight[arcs], kind="stable")]
    # Ranks stand in for the weights, because SciPy takes a weight of zero for no edge.
    ends = graph.tail[arcs].astype(np.int32), graph.head[arcs].astype(np.int32)
    ranks = csr_array((np.arange(1.0, len(arcs) + 1), ends), shape=(graph.size, graph.size))
    return arcs[minimum_spanning_tree(ranks).data.astype(np.int64) - 1]


def shortest_path_forest(instance: Instance, lengths: Floats) -> Design | None:
    """Every terminal by its shortest path to the largest one that it can reach."""
    graph = instance.graph
    start = np.full(graph.size, np.inf)
    start[_leaders(instance, instance.by_size)] = 0
    before = graph.spread(lengths, start)[1]
    on_path = np.zeros(graph.size, dtype=bool)
    for vertex in instance.terminals:
        while before[vertex] >= 0 and not on_path[vertex]:
            on_path[vertex], vertex = True, before[vertex]
    return design_on(instance, graph.arc(before[on_path], np.flatnonzero(on_path)))


def greedy_forest(instance: Instance, lengths: Floats, first: int = 0) -> Design | None:
    """Join the nearest terminal again and again, starting from row `first`."""
    graph = instance.graph
    join = kernels.sized(kernels.join_nearest, graph.arcs)
    distance, via = np.full(graph.size, np.inf), np.full(graph.size, -1)
    wanted = instance.turnover > 0
    for vertex in _leaders(instance, np.roll(np.arange(len(instance.terminals)), -first)).tolist():
        join(graph.starts, graph.tail, graph.head, lengths, vertex, wanted, distance, via)
    return design_on(instance, via[(distance < 0) & (via >= 0)])


def _leaders(instance: Instance, rows: Ints) -> Ints:
    """In each component, the vertex of the first of `rows` that has a mass."""
    vertices = instance.terminals[rows[instance.demand.supply[rows] != 0]]
    return vertices[np.unique(instance.graph.component[vertices], return_index=True)[1]]


def without_cycles(instance: Instance, flow: Floats, stop: Stop) -> Design | None:
    """A forest that costs no more than `flow`, which is given on each arc and negated on its opposite.

    The cost is concave in the amount sent round a cycle, so one way or the other it does not rise
    until an edge falls empty.
    """
    graph, flow = instance.graph, flow.copy()
    up: dict[int, int] = {}  # the arc from each vertex of the forest towards its root

    def to_root(vertex: int) -> list[int]:
        path = []
        while vertex in up:
            path.append(up[vertex])
            vertex = int(graph.head[path[-1]])
        return path

    arcs = np.flatnonzero(flow > 0)
    for arc in arcs[np.argsort(-flow[arcs], kind="stable")].tolist():
        if stop():
            return None
        tail, head = int(graph.tail[arc]), int(graph.head[arc])
        back, onward = to_root(tail), to_root(head)
        if (graph.head[back[-1]] if back else tail) == (graph.head[onward[-1]] if onward else head):
            while back and onward and back[-1] == onward[-1]:
                back.pop()
                onward.pop()
            cycle = np.concatenate([[arc], onward, graph.reverse[back]]).astype(np.int64)
            now = flow[cycle]
            shifts = [-side[np.argmin(np.abs(side))] for side in (now[now >= 0], now[now <= 0]) if len(side)]
            shift = min(shifts, key=lambda amount: graph.weight[cycle] @ instance.price(now + amount))
            flow[cycle], flow[graph.reverse[cycle]] = now + shift, -(now + shift)
            emptied = int(np.flatnonzero(now + shift == 0)[0])
            if emptied == 0:
                continue
            del up[int(graph.tail[[arc, *onward, *back][emptied]])]
            back = to_root(tail)
        for step in back:
            up[int(graph.head[step])] = int(graph.reverse[step])
        up[tail] = arc
    return design_on(instance, np.array(list(up.values()), dtype=np.int64))


def improve_forest(instance: Instance, design: Design, stop: Stop) -> Design:
    """Local search: send the flow of each stretch between two junctions by its cheapest other way."""
    graph = instance.graph
    searches = _SEARCH_BUDGET // (graph.arcs + 5_000)
    while searches > 0 and not stop():
        before = design.cost
        if instance.is_constant:
            design = _respan(instance, design)
        flow = _signed(graph, design)
        for stretch in _stretches(instance, design):
            searches -= 1
            if searches < 0 or stop():
                break
            moved = _reroute(instance, flow, stretch)
            better = None if moved is None else without_cycles(instance, moved, stop)
            if better is not None and better.cost < design.cost:
                design, flow = better, _signed(graph, better)
        if design.cost >= before * (1 - 1e-12):
            break
    return design


def _respan(instance: Instance, design: Design) -> Design:
    graph = instance.graph
    touched = np.zeros(graph.size, dtype=bool)
    touched[graph.tail[design.arcs]] = touched[graph.head[design.arcs]] = True
    other = design_on(
        instance, spanning_forest(graph, np.flatnonzero(touched[graph.tail] & touched[graph.head]))
    )
    return other if other is not None and other.cost < design.cost else design


def _signed(graph: Graph, design: Design) -> Floats:
    flow = np.zeros(graph.arcs)
    flow[design.arcs], flow[graph.reverse[design.arcs]] = design.flow, -design.flow
    return flow


def _stretches(instance: Instance, design: Design) -> list[Ints]:
    """The paths between junctions and terminals, the longest first."""
    graph = instance.graph
    tails, heads = graph.tail[design.arcs], graph.head[design.arcs]
    passing = (np.bincount(np.concatenate([tails, heads]), minlength=graph.size) == 2) & (
        instance.turnover == 0
    )
    onward = dict(zip(tails.tolist(), design.arcs.tolist(), strict=True))
    stretches = []
    for arc in design.arcs[~passing[tails]].tolist():
        stretch = [arc]
        while passing[graph.head[stretch[-1]]]:
            stretch.append(onward[int(graph.head[stretch[-1]])])
        stretches.append(np.array(stretch))
    return sorted(stretches, key=lambda stretch: -graph.weight[stretch].sum())


def _reroute(instance: Instance, flow: Floats, stretch: Ints) -> Floats | None:
    """The flow with the load of `stretch` sent another way, if that is cheaper."""
    graph, amount = instance.graph, flow[stretch[0]]
    if amount <= 0 or np.any(flow[stretch] != amount):
        return None  # an earlier move has changed this stretch
    moved = flow.copy()
    moved[stretch] = moved[graph.reverse[stretch]] = 0
    used = np.flatnonzero(moved)
    after = moved[used] + amount
    after[np.abs(after) <= amount / RESOLUTION] = 0
    extra = graph.weight * instance.price(amount)
    saved = extra[stretch].sum()
    extra[used] = graph.weight[used] * (instance.price(after) - instance.price(moved[used]))
    # Cancelling a flow is a gain, which Dijkstra's search cannot weigh; it is counted afterwards.
    gains = -extra[used][extra[used] < 0].sum()
    route = graph.route(np.maximum(extra, 0), graph.tail[stretch[0]], graph.head[stretch[-1]], saved + gains)
    if route is None or extra[route].sum() >= saved * (1 - 1e-12):
        return None
    moved[route] += amount
    moved[graph.reverse[route]] -= amount
    return moved
