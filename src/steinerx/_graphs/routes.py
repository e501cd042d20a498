"""Networks for pairs, where each path keeps its own route and only equal directions share a price."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from .._base.types import Bools, Floats, Ints, Stop
from .instance import Design, Instance

# The arcs that one local search may scan, over all its shortest paths.
_SEARCH_BUDGET = 100_000_000
# A delivery is left out if it is less than one part in this many of everything that it passes through.
_CRUMB = 10**13


def design_of_routes(instance: Instance, routes: Sequence[Ints]) -> Design:
    """The network of one route for each pair."""
    arcs, index = np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *routes]), return_inverse=True)
    flow = np.bincount(index, np.repeat(instance.mass, [len(route) for route in routes]), len(arcs)).astype(
        np.float64
    )
    return Design(arcs, flow, math.fsum(instance.graph.weight[arcs] * instance.price(flow)), tuple(routes))


def tree_routes(instance: Instance) -> Design:
    """Every pair along one tree of shortest paths, which takes a single search however many they are."""
    graph = instance.graph
    start = np.full(graph.size, np.inf)
    start[instance.sinks[np.unique(graph.component[instance.sinks], return_index=True)[1]]] = 0
    before = graph.spread(graph.weight, start)[1].tolist()
    routes = []
    for source, sink in zip(instance.sources.tolist(), instance.sinks.tolist(), strict=True):
        up, down = [source], [sink]
        for path in up, down:
            while before[path[-1]] >= 0:
                path.append(before[path[-1]])
        while min(len(up), len(down)) > 1 and up[-2] == down[-2]:
            up.pop()
            down.pop()
        vertices = np.array(up + down[-2::-1])
        routes.append(graph.arc(vertices[:-1], vertices[1:]))
    return design_of_routes(instance, routes)


def shortest_routes(instance: Instance, lengths: Iterable[Floats], stop: Stop) -> Design | None:
    """Each pair by its shortest path under its own `lengths`; None if stopped."""
    routes = []
    for j, own in enumerate(lengths):
        route = instance.graph.route(own, instance.sources[j], instance.sinks[j])
        if route is None or stop():
            return None
        routes.append(route)
    return design_of_routes(instance, routes)


def route_mask(instance: Instance, design: Design) -> Bools:
    """Which arcs each fixed commodity (a row) takes in `design`."""
    graph = instance.graph
    mask = np.zeros((len(instance.mass), graph.arcs), dtype=bool)
    for j, route in enumerate(design.routes):
        mask[j, route] = True
    if not instance.paired:
        arcs = graph.reverse[design.arcs] if instance.mirrored else design.arcs
        onward = dict(zip(graph.tail[arcs].tolist(), arcs.tolist(), strict=True))
        for j, vertex in enumerate(instance.sources.tolist()):
            while vertex in onward:
                mask[j, onward[vertex]] = True
                vertex = int(graph.head[onward[vertex]])
    return mask


def improve_routes(instance: Instance, design: Design, stop: Stop) -> Design:
    """Local search: take out one pair, or all that share an arc, and put each back at its least cost."""
    searches = _SEARCH_BUDGET // (instance.graph.arcs + 20_000)
    while True:
        before = design.cost
        sharing = defaultdict(list)
        for j, arcs in enumerate(design.routes):
            for arc in arcs.tolist():
                sharing[arc].append(j)
        groups = {(j,) for j in range(len(design.routes))} | {tuple(group) for group in sharing.values()}
        for group in sorted(groups, key=lambda group: (len(group), group)):
            routes = [route[:0] if j in group else route for j, route in enumerate(design.routes)]
            for j in sorted(group, key=lambda j: -instance.mass[j]):
                searches -= 1
                if searches < 0 or stop():
                    return design
                rest = design_of_routes(instance, routes)
                extra = np.full(instance.graph.arcs, instance.price(instance.mass[j]))
                extra[rest.arcs] = instance.price(rest.flow + instance.mass[j]) - instance.price(rest.flow)
                lengths = instance.graph.weight * np.maximum(extra, 0)
                route = instance.graph.route(lengths, instance.sources[j], instance.sinks[j])
                routes[j] = design.routes[j] if route is None else route
            design = min(design, design_of_routes(instance, routes), key=lambda each: each.cost)
        if design.cost >= before * (1 - 1e-12):
            return design


def untangle(instance: Instance, design: Design) -> list[tuple[int, int, float, list[int]]]:
    """Split a forest's flow into deliveries: source row, sink row, mass, and places in ``design.arcs``."""
    graph, supply = instance.graph, instance.demand.supply
    masses, scale = instance.exact
    rows = len(masses)
    # What is still to be sent or received by each row, and then to be carried by each arc.
    whole = [*map(abs, conserved_masses(instance, design)), *design.exact_flow]
    left = whole.copy()
    exits = defaultdict(list)
    for row in np.flatnonzero(supply < 0).tolist():
        exits[int(instance.terminals[row])].append(row)
    for place, arc in enumerate(design.arcs):
        exits[int(graph.tail[arc])].append(rows + place)
    deliveries = []
    for source in np.flatnonzero(supply > 0).tolist():
        while left[source]:
            steps, vertex = [source], int(instance.terminals[source])
            while (step := next(way for way in exits[vertex] if left[way])) >= rows:
                steps.append(step)
                vertex = int(graph.head[design.arcs[step - rows]])
            steps.append(step)
            amount = min(left[way] for way in steps)
            for way in steps:
                left[way] -= amount
            if amount * _CRUMB > min(whole[way] for way in steps):
                deliveries.append((source, step, amount / scale, [way - rows for way in steps[1:-1]]))
    return deliveries


def conserved_masses(instance: Instance, design: Design) -> list[int]:
    """The rows' exact masses, with each tree's rounding taken off its largest."""
    graph, masses, vertices = instance.graph, instance.exact[0].copy(), instance.terminals.tolist()
    excess: dict[int, int] = defaultdict(int)
    for vertex, mass in zip(vertices, masses, strict=True):
        excess[vertex] += mass
    tails, heads = graph.tail[design.arcs].tolist(), graph.head[design.arcs].tolist()
    for tail, head, amount in zip(tails, heads, design.exact_flow, strict=True):
        excess[tail] -= amount
        excess[head] += amount
    for row in instance.by_size.tolist():
        masses[row] -= excess.pop(vertices[row], 0)
    return masses
