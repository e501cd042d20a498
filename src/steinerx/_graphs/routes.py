"""Networks for pairs, where each path keeps its own route and only equal directions share a price."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from .._base.types import Bools, Floats, Ints, Stop
from .instance import Design, Instance


def design_of_routes(instance: Instance, routes: Sequence[Ints]) -> Design:
    """The network of one route for each pair."""
    arcs, index = np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *routes]), return_inverse=True)
    flow = np.bincount(index, np.repeat(instance.mass, [len(route) for route in routes]), len(arcs))
    return Design(instance, arcs, flow.astype(np.float64), tuple(routes))


def tree_routes(instance: Instance) -> Design:
    """Every pair along one tree of shortest paths, which takes a single search however many they are."""
    graph = instance.graph
    roots = instance.sinks[np.unique(graph.component[instance.sinks], return_index=True)[1]]
    before = graph.nearest(graph.weight, np.sort(roots))[1].tolist()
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


def route_mask(design: Design) -> Bools:
    """Which arcs each fixed commodity (a row) takes in `design`."""
    instance, graph = design.instance, design.instance.graph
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


def improve_routes(design: Design, stop: Stop) -> Design:
    """Local search: take out one pair, or all that share an arc, and put each back at its least cost."""
    instance = design.instance
    searches = 100_000_000 // (instance.graph.arcs + 20_000)  # for shortest paths: a few seconds in all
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
