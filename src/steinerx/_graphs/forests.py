"""Networks without cycles, which are the best ones wherever any source may serve any sink."""

from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from .._base.types import Floats, Ints, Stop
from . import kernels
from .graph import Graph
from .instance import RESOLUTION, Design, Instance, is_balanced


def design_on(instance: Instance, arcs: Ints) -> Design | None:
    """The only flow that the forest of `arcs` can carry, or None if one of its trees is out of balance."""
    graph = instance.graph
    arcs = np.union1d(arcs, graph.reverse[arcs])
    around = defaultdict(list)
    for arc, (tail, head) in zip(arcs.tolist(), graph.ends(arcs).tolist(), strict=True):
        around[head].append((tail, arc))
    masses, scale = instance.exact
    net: dict[int, int] = defaultdict(int)
    gross: dict[int, int] = defaultdict(int)
    for vertex, mass in zip(instance.terminals.tolist(), masses, strict=True):
        net[vertex] += mass
        gross[vertex] += abs(mass)
    seen: set[int] = set()
    used, flow, has_split = [], [], False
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
                has_split |= net[vertex] != 0
            else:
                used.append(arc if net[vertex] > 0 else graph.reverse[arc])
                flow.append(abs(net[vertex]))
                net[parent] += net[vertex]
                gross[parent] += gross[vertex]
        if root != roots[0] and not is_balanced(net[root], gross[root]):
            return None
    chosen, amounts = np.array(used, dtype=np.int64), np.array([amount / scale for amount in flow])
    if has_split:  # a part has split off, whose rounding belongs at its own largest terminal
        return design_on(instance, chosen)
    return Design(instance, chosen, amounts, exact_flow=tuple(flow))


def spanning_forest(graph: Graph, arcs: Ints) -> Ints:
    """A lightest spanning forest of `arcs`."""
    arcs = np.unique(np.minimum(arcs, graph.reverse[arcs]))
    arcs = arcs[np.argsort(graph.weight[arcs], kind="stable")]
    # Ranks stand in for the weights, because SciPy takes a weight of zero for no edge.
    ends = graph.tail[arcs].astype(np.int32), graph.head[arcs].astype(np.int32)
    ranks = csr_array((np.arange(1.0, len(arcs) + 1), ends), shape=(graph.size, graph.size))
    return arcs[minimum_spanning_tree(ranks).data.astype(np.int64) - 1]


def shortest_path_forest(instance: Instance) -> Design | None:
    """Every terminal by its shortest path to the largest one that it can reach."""
    graph = instance.graph
    before = graph.nearest(graph.weight, np.sort(_leaders(instance, instance.by_size)))[1]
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
    for vertex in _leaders(instance, np.roll(np.arange(len(instance.terminals)), -first)).tolist():
        join(graph.starts, graph.tail, graph.head, lengths, vertex, instance.has_mass, distance, via)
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


def improve_forest(design: Design, stop: Stop) -> Design:
    """Local search: send the flow of each key path by its cheapest other way."""
    instance = design.instance
    searches = 30_000_000 // (instance.graph.arcs + 5_000)  # for shortest paths: a second or so in all
    while searches > 0 and not stop():
        before = design.cost
        if instance.is_constant:
            design = _respan(design)
        flow = _signed(design)
        for path in _key_paths(design):
            searches -= 1
            if searches < 0 or stop():
                break
            moved = _reroute(instance, flow, path)
            better = None if moved is None else without_cycles(instance, moved, stop)
            if better is not None and better.cost < design.cost:
                design, flow = better, _signed(better)
        if design.cost >= before * (1 - 1e-12):
            break
    return design


def _respan(design: Design) -> Design:
    """The lightest spanning forest of the same vertices, if that is cheaper."""
    graph = design.instance.graph
    touched = np.zeros(graph.size, dtype=bool)
    touched[graph.ends(design.arcs)] = True
    arcs = spanning_forest(graph, np.flatnonzero(touched[graph.tail] & touched[graph.head]))
    other = design_on(design.instance, arcs)
    return other if other is not None and other.cost < design.cost else design


def _signed(design: Design) -> Floats:
    flow = np.zeros(design.instance.graph.arcs)
    flow[design.arcs], flow[design.instance.graph.reverse[design.arcs]] = design.flow, -design.flow
    return flow


def _key_paths(design: Design) -> list[Ints]:
    """The paths between junctions and terminals, the longest first."""
    graph, tails = design.instance.graph, design.instance.graph.tail[design.arcs]
    degree = np.bincount(graph.ends(design.arcs).ravel(), minlength=graph.size)
    passing = (degree == 2) & ~design.instance.has_mass
    onward = dict(zip(tails.tolist(), design.arcs.tolist(), strict=True))
    paths = []
    for arc in design.arcs[~passing[tails]].tolist():
        path = [arc]
        while passing[graph.head[path[-1]]]:
            path.append(onward[int(graph.head[path[-1]])])
        paths.append(np.array(path))
    return sorted(paths, key=lambda path: -graph.weight[path].sum())


def _reroute(instance: Instance, flow: Floats, path: Ints) -> Floats | None:
    """The flow with the load of `path` sent another way, if that is cheaper."""
    graph, amount = instance.graph, flow[path[0]]
    if amount <= 0 or np.any(flow[path] != amount):
        return None  # an earlier move has changed this path
    moved = flow.copy()
    moved[path] = moved[graph.reverse[path]] = 0
    used = np.flatnonzero(moved)
    after = moved[used] + amount
    after[np.abs(after) <= amount / RESOLUTION] = 0
    extra = graph.weight * instance.price(amount)
    saved = extra[path].sum()
    extra[used] = graph.weight[used] * (instance.price(after) - instance.price(moved[used]))
    # Cancelling a flow is a gain, which Dijkstra's search cannot weigh; it is counted afterwards.
    gains = -extra[used][extra[used] < 0].sum()
    route = graph.route(np.maximum(extra, 0), graph.tail[path[0]], graph.head[path[-1]], saved + gains)
    if route is None or extra[route].sum() >= saved * (1 - 1e-12):
        return None
    moved[route] += amount
    moved[graph.reverse[route]] -= amount
    return moved


def deliveries(design: Design) -> tuple[list[tuple[int, int, float]], list[Ints]]:
    """The flow as paths: the source row, sink row and mass of each, and its places in ``design.arcs``."""
    instance = design.instance
    graph, supply, (masses, scale) = instance.graph, instance.demand.supply, instance.exact
    rows = len(masses)
    # What is still to be sent or received by each row, and then to be carried by each arc.
    whole = [*map(abs, conserved_masses(design)), *design.exact_flow]
    left = whole.copy()
    exits = defaultdict(list)
    for row in np.flatnonzero(supply < 0).tolist():
        exits[int(instance.terminals[row])].append(row)
    for place, arc in enumerate(design.arcs):
        exits[int(graph.tail[arc])].append(rows + place)
    coupling, routes = [], list[Ints]()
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
            if amount * 10**13 > min(whole[way] for way in steps):  # else it is the rounding of the masses
                coupling.append((source, step, amount / scale))
                routes.append(np.array(steps[1:-1], dtype=np.int64) - rows)
    return coupling, routes


def conserved_masses(design: Design) -> list[int]:
    """The rows' exact masses, with each tree's rounding taken off its largest."""
    instance = design.instance
    masses, vertices = instance.exact[0].copy(), instance.terminals.tolist()
    excess: dict[int, int] = defaultdict(int)
    for vertex, mass in zip(vertices, masses, strict=True):
        excess[vertex] += mass
    for (tail, head), amount in zip(
        instance.graph.ends(design.arcs).tolist(), design.exact_flow, strict=True
    ):
        excess[tail] -= amount
        excess[head] += amount
    for row in instance.by_size.tolist():
        masses[row] -= excess.pop(vertices[row], 0)
    return masses
