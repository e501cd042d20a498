"""Take paths out of a network and put them back where they add the least cost."""

from collections import Counter
from itertools import pairwise

import numpy as np

from .._base.types import Bools, Floats, Ints
from .._model.demand import Paths
from .._model.layout import Skeleton
from .._model.price import Price
from .skeletons import Walk, from_walks, straightened, without_loops
from .space import Space, distance, distances, junction, kernel, row

# A path looks only at this many links, those that are least out of its way.
_MOST_LINKS = 120


class Routing:
    """Paths as walks over points of a `Space`. The walk of a path that is taken out is empty."""

    def __init__(self, space: Space, points: Floats, sites: int, paths: Paths, walks: list[Walk]) -> None:
        self.space, self.points, self.sites, self.paths = space, points, sites, paths
        self.masses = paths.mass.tolist()
        self.walks: list[Walk] = [[] for _ in walks]
        self.users: dict[tuple[int, int], set[int]] = {}
        self.flow: dict[tuple[int, int], float] = {}
        self.visits: Counter[int] = Counter()
        for path, walk in enumerate(walks):
            self.lay(path, walk)

    def skeleton(self) -> Skeleton:
        return straightened(from_walks(self.points, self.sites, self.paths, self.walks))

    def lay(self, path: int, walk: Walk) -> None:
        self.walks[path] = walk
        self.visits.update(walk)
        for link in pairwise(walk):
            self.users.setdefault(link, set()).add(path)
            self.flow[link] = self.flow.get(link, 0.0) + self.masses[path]

    def _replace(self, old: Walk, new: Walk) -> None:
        """Send the paths on a chain of links, which is the same for all of them, along another."""
        users, flow = self.users[old[0], old[1]], self.flow[old[0], old[1]]
        for link in pairwise(old):
            del self.users[link], self.flow[link]
        for link in pairwise(new):
            self.users.setdefault(link, set()).update(users)
            self.flow[link] = self.flow.get(link, 0.0) + flow
        for node in new[1:-1]:
            self.visits[node] = len(users)
        for path in users:
            walk = self.walks[path]
            first = walk.index(old[0])
            self.walks[path] = walk[:first] + new + walk[first + len(old) :]

    def remove(self, path: int, straighten: bool) -> None:
        """Without ``straighten`` the other paths keep the bends at which this one joined them."""
        walk, self.walks[path] = self.walks[path], []
        self.visits.subtract(walk)
        stayers = set()
        for link in pairwise(walk):
            self.users[link].remove(path)
            stayers.add(min(self.users[link], default=path))
            self.flow[link] -= self.masses[path]
            if self.flow[link] < self.masses[path]:
                # The difference may have lost the digits of the lighter paths.
                self.flow[link] = sum(self.masses[user] for user in self.users[link])
            if not self.users[link]:
                del self.users[link], self.flow[link]
        for other in sorted(stayers - {path}) if straighten else ():
            for node in [node for node in self.walks[other] if node >= self.sites and node in walk]:
                place = self.walks[other].index(node)
                before, after = self.walks[other][place - 1], self.walks[other][place + 1]
                if len(self.users[before, node]) == len(self.users[node, after]) == self.visits[node]:
                    self._replace([before, node, after], [before, after])

    def improve(self, path: int, price: Price) -> None:
        """Move the path to a cheaper walk, if one is found."""
        walk, mass = self.walks[path], self.masses[path]
        self.remove(path, straighten=False)
        flow = np.array([self.flow.get(link, 0.0) for link in pairwise(walk)])
        lengths = distances(self.space, self.points[walk[:-1]], self.points[walk[1:]])
        added = float((price(flow + mass) - price(flow)) @ lengths)
        if added == 0 or not self.insert(path, price, 1.0, 0, added * (1 - 1e-9)):
            self.lay(path, walk)

    def insert(self, path: int, price: Price, discount: float, sweeps: int, limit: float = np.inf) -> bool:
        """Lay the path along its cheapest walk, and say whether there is one that adds less than ``limit``.

        The cost of sharing a link is multiplied by ``discount``.
        """
        ends = np.array([self.paths.source[path], self.paths.sink[path]])
        links = np.array(list(self.flow), np.int64).reshape(-1, 2)
        flow = np.array(list(self.flow.values()), float)
        if len(links) > _MOST_LINKS:
            source, sink = self.points[ends]
            tails, heads = self.points[links.T]
            detour = distances(self.space, source, tails) + distances(self.space, heads, sink)
            detour += 0.5 * distances(self.space, tails, heads)
            chosen = np.argsort(detour, kind="stable")[:_MOST_LINKS]
            links, flow = links[chosen], flow[chosen]
        nodes, local = np.unique(np.r_[ends, links.ravel()], return_inverse=True)
        size = len(nodes) + 2 * len(links)
        points, arcs, previous = np.empty((size, 3)), np.empty((size, size)), np.empty(size, np.int64)
        points[: len(nodes)] = self.points[nodes]
        mass = self.masses[path]
        prices = price(flow), price(flow + mass), float(price(mass)), discount
        _price_arcs(self.space, points, local[2:].reshape(-1, 2), local[0], local[1], *prices, sweeps, arcs)
        reach = np.full(size, np.inf)
        _shortest_walks(arcs, local[0], reach, np.zeros(size, bool), previous)
        if reach[local[1]] >= limit:
            return False

        steps = [int(local[1])]
        while steps[-1] != local[0]:
            steps.append(int(previous[steps[-1]]))
        ports = sorted(step for step in steps if step >= len(nodes))
        names = dict(enumerate(nodes.tolist())) | {port: len(self.points) + k for k, port in enumerate(ports)}
        self.points = np.vstack([self.points, points[ports]])
        for link in sorted({(port - len(nodes)) // 2 for port in ports}):
            tail, head = links[link].tolist()
            entry = len(nodes) + 2 * link
            self._replace([tail, head], [tail, *(names[p] for p in (entry, entry + 1) if p in names), head])
        self.lay(path, without_loops([names[step] for step in reversed(steps)]))
        return True


@kernel
def _price_arcs(
    space: Space,
    points: Floats,
    links: Ints,
    source: int,
    sink: int,
    without: Floats,
    shared: Floats,
    alone: float,
    discount: float,
    sweeps: int,
    arcs: Floats,
) -> None:
    """What a path pays between any two points, after giving each link a point to enter and one to leave.

    Those two fill the last rows of ``points``. The prices per length are of each link ``without`` the
    path and ``shared`` with it, and of the path ``alone``. With ``sweeps`` the two points are placed for a
    path that rides only this link, otherwise each for a path that rides on beyond it.
    """
    nodes = len(points) - 2 * len(links)
    s, t = row(points, source), row(points, sink)
    for k in range(len(links)):
        a, b = row(points, links[k, 0]), row(points, links[k, 1])
        enter, leave = a, b
        for sweep in range(sweeps + 1):
            enter = junction(space, enter, a, leave, s, without[k], shared[k], alone)
            leave = junction(space, leave, enter if sweep else a, b, t, shared[k], without[k], alone)
        for axis in range(3):
            points[nodes + 2 * k, axis], points[nodes + 2 * k + 1, axis] = enter[axis], leave[axis]
    for u in range(len(points)):
        for v in range(len(points)):
            # The path must ride from where it enters, and can only ride to where it leaves.
            if (u >= nodes and (u - nodes) % 2 == 0) or (v >= nodes and (v - nodes) % 2 == 1):
                arcs[u, v] = np.inf
            else:
                arcs[u, v] = alone * distance(space, row(points, u), row(points, v))
    for k in range(len(links)):
        a, b = row(points, links[k, 0]), row(points, links[k, 1])
        for u in (links[k, 0], nodes + 2 * k):
            for v in (links[k, 1], nodes + 2 * k + 1):
                p, q = row(points, u), row(points, v)
                ride = distance(space, p, q)
                bend = max(distance(space, a, p) + ride + distance(space, q, b) - distance(space, a, b), 0.0)
                arcs[u, v] = discount * ((shared[k] - without[k]) * ride + without[k] * bend)


@kernel
def _shortest_walks(arcs: Floats, source: int, reach: Floats, done: Bools, previous: Ints) -> None:
    """Dijkstra's method on a dense matrix."""
    u = source
    reach[u] = 0.0
    while u >= 0:
        done[u] = True
        nearest, least = -1, np.inf
        for v in range(len(arcs)):
            if not done[v]:
                if reach[u] + arcs[u, v] < reach[v]:
                    reach[v], previous[v] = reach[u] + arcs[u, v], u
                if reach[v] < least:
                    nearest, least = v, reach[v]
        u = nearest
