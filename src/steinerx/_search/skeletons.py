"""Build skeletons from forests, and tidy them."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .._base.types import Floats, Ints
from .._model.demand import Demand, Paths
from .._model.layout import Layout, Skeleton

Walk = list[int]


def from_walks(nodes: Floats, sites: int, paths: Paths, walks: Iterable[Walk]) -> Skeleton:
    """The skeleton in which each path visits the given nodes, less its loops and the nodes left unused."""
    number: dict[tuple[int, int], int] = {}
    routes = tuple(
        np.array([number.setdefault(link, len(number)) for link in pairwise(without_loops(walk))], np.int64)
        for walk in walks
    )
    links = np.array(list(number), np.int64)
    used = np.union1d(np.arange(sites), links)
    return Skeleton(nodes[used], sites, np.searchsorted(used, links), paths, routes)


def walks_of(skeleton: Skeleton, names: Ints | None = None) -> list[Walk]:
    """The nodes that each path visits, under other names if these are given."""
    links = skeleton.links if names is None else names[skeleton.links]
    return [[int(links[route[0], 0]), *links[route, 1].tolist()] for route in skeleton.routes]


def without_loops(walk: Walk) -> Walk:
    if len(set(walk)) == len(walk):
        return walk
    last = {node: k for k, node in enumerate(walk)}
    result, k = [], 0
    while k < len(walk):
        result.append(walk[k])
        k = last[walk[k]] + 1
    return result


def net_supply(demand: Demand) -> Floats:
    """What each terminal sends, less what it receives."""
    return demand.supply if demand.pairs is None else demand.pairs.sent(len(demand.supply))


def negligible_flow(demand: Demand) -> float:
    """Up to this flow, the terminals on one side of a link balance each other and the link is not built."""
    if demand.fixed_paths() is not None:
        return 0.0
    sizes = abs(demand.supply[demand.supply != 0])
    return float(min(0.5e-12 * sizes.sum(), 0.25 * sizes.min()))


def from_forest(nodes: Floats, links: Ints, demand: Demand) -> Skeleton:
    """Route the demand through a forest. With a free coupling, that decides who sends how much to whom."""
    supply, paths = net_supply(demand), demand.fixed_paths()
    neighbours: list[list[int]] = [[] for _ in nodes]
    for a, b in links.tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    parent, depth, visits = [-1] * len(nodes), [-1] * len(nodes), []
    # Rounding errors end at the root, so it is the heaviest terminal of its tree.
    for root in np.argsort(-abs(supply), kind="stable").tolist():
        queue = [root] if depth[root] < 0 else []
        depth[root] = max(depth[root], 0)
        for v in queue:
            for other in neighbours[v]:
                if depth[other] < 0:
                    parent[other], depth[other] = v, depth[v] + 1
                    queue.append(other)
        visits += queue
    if paths is None:
        paths = _couple(parent, visits, supply, negligible_flow(demand))

    walks = []
    for source, sink in zip(paths.source.tolist(), paths.sink.tolist(), strict=True):
        up, down = [source], [sink]
        while up[-1] != down[-1]:
            deeper = up if depth[up[-1]] >= depth[down[-1]] else down
            deeper.append(parent[deeper[-1]])
        walks.append(up + down[-2::-1])
    return straightened(from_walks(nodes, len(supply), paths, walks))


def _couple(parent: list[int], visits: list[int], supply: Floats, zero: float) -> Paths:
    """Match sources with sinks as low in the tree as possible, so that no link carries opposite flows."""
    waiting: list[list[tuple[int, float]]] = [[] for _ in parent]
    for site, mass in enumerate(supply.tolist()):
        waiting[site].append((site, mass))
    rows = []
    for v in reversed(visits):
        # The lightest are served first, so that none of them is left with only a rounding error.
        lots = sorted(waiting[v], key=lambda lot: -abs(lot[1]))
        sources, sinks = [lot for lot in lots if lot[1] > 0], [lot for lot in lots if lot[1] < 0]
        while sources and sinks:
            (source, offered), (sink, wanted) = sources.pop(), sinks.pop()
            rows.append((source, sink, min(offered, -wanted)))
            if offered + wanted > zero:
                sources.append((source, offered + wanted))
            elif offered + wanted < -zero:
                sinks.append((sink, offered + wanted))
        if parent[v] >= 0:
            waiting[parent[v]] += sources + sinks
    return Paths(*map(np.array, zip(*sorted(rows), strict=True)))


def straightened(skeleton: Skeleton) -> Skeleton:
    """Without the free nodes at which nothing branches."""
    while True:
        size = len(skeleton.nodes)
        leaving, arriving = (np.bincount(ends, minlength=size) for ends in skeleton.links.T)
        needed = ((leaving > 1) | (arriving > 1) | (np.arange(size) < skeleton.sites)).tolist()
        if all(needed):
            return skeleton
        walks = [[node for node in walk if needed[node]] for walk in walks_of(skeleton)]
        skeleton = from_walks(skeleton.nodes, skeleton.sites, skeleton.paths, walks)


def contracted(layout: Layout, shortest: float) -> Skeleton:
    """Merge the ends of each link no longer than ``shortest``, unless that would merge two terminals."""
    skeleton = layout.skeleton
    names = np.arange(len(skeleton.nodes))
    short = np.flatnonzero(layout.lengths <= shortest)
    for link in short[np.argsort(layout.lengths[short], kind="stable")]:
        low, high = sorted(names[skeleton.links[link]])
        if high >= skeleton.sites:
            names[names == high] = low
    if (names == np.arange(len(names))).all():
        return skeleton
    if _is_forest(skeleton):
        return straightened(_renamed(skeleton, names))
    return straightened(from_walks(skeleton.nodes, skeleton.sites, skeleton.paths, walks_of(skeleton, names)))


def _is_forest(skeleton: Skeleton) -> bool:
    size, (tails, heads) = len(skeleton.nodes), skeleton.links.T
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
    return len(tails) == size - connected_components(graph, directed=False)[0]


def _renamed(skeleton: Skeleton, names: Ints) -> Skeleton:
    """Without the links whose ends get one name. In a forest that makes no loop, so no path is walked."""
    links = names[skeleton.links]
    is_kept = links[:, 0] != links[:, 1]
    number, used = np.cumsum(is_kept) - 1, np.union1d(np.arange(skeleton.sites), links[is_kept])
    routes = tuple(number[route[is_kept[route]]] for route in skeleton.routes)
    return replace(
        skeleton, nodes=skeleton.nodes[used], links=np.searchsorted(used, links[is_kept]), routes=routes
    )
