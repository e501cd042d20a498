"""The search for fixed pairs, whose network may have cycles: ruin a part, rebuild it, keep what is better."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._base.types import Bools, Floats, Ints, Stop
from .._model.demand import Paths
from .._model.layout import Layout, Skeleton
from .._model.price import Price
from .newton import slide
from .reroute import Routing
from .ring import ring_cost, ring_walks, short_tour
from .skeletons import contracted, from_walks, walks_of
from .space import SPHERE, TABLE, Space, distances
from .unfold import unfolded


def propose_routings(
    space: Space,
    points: Floats,
    paths: Paths,
    price: Price,
    start: Skeleton | None,
    effort: int,
    stop: Stop,
) -> list[Skeleton]:
    """Good networks over points of the space, the best first. ``points`` are the terminals."""
    search = _PairSearch(space, points, paths, price, np.random.default_rng(effort), stop)
    # A trial takes time in proportion to the number of paths, or more.
    trials = int((80 if effort else 36) * min(len(paths) / 5, 1, (20 / len(paths)) ** 1.2))
    seeds = [] if start is None else [search.settled(start)]
    while len(seeds) < 1 + trials // 25 + (start is not None and trials < 25) and not (seeds and stop()):
        seeds.append(search.built(greedy=not effort and not seeds))
    seeds += search.rings(1.25 * min(map(search.cost, seeds)))
    found: list[Layout] = []
    for current in seeds:
        best, first = current, len(found)
        found.append(current)
        for _ in range(trials // len(seeds)):
            if stop():
                break
            found.append(search.rebuilt(current))
            best = min(best, found[-1], key=search.cost)
            if search.cost(found[-1]) < search.cost(best) * (1 + 0.03 * search.random.random() / len(paths)):
                current = found[-1]
        if best is not found[first]:
            found.append(search.swept(best))
    return [layout.skeleton for layout in sorted(found, key=search.cost)]


class _PairSearch:
    """Its layouts lie in the space, and have lengths but no curves."""

    def __init__(
        self,
        space: Space,
        points: Floats,
        paths: Paths,
        price: Price,
        random: np.random.Generator,
        stop: Stop,
    ) -> None:
        self.space, self.points, self.paths, self.price = space, points, paths, price
        self.random, self.stop = random, stop
        self.sources, self.sinks = points[paths.source], points[paths.sink]
        # The dearest paths first: an order that does not depend on that of the rows.
        self.order = np.argsort(
            -price(paths.mass) * distances(space, self.sources, self.sinks), kind="stable"
        )

    def cost(self, layout: Layout) -> float:
        return layout.cost(self.price)

    def built(self, greedy: bool) -> Layout:
        routing = Routing(self.space, self.points, len(self.points), self.paths, [[] for _ in self.order])
        order = self.order if greedy else self.random.permutation(self.order)
        self._insert(routing, order, 1.0 if greedy else self.random.uniform(0.4, 1))
        return self.swept(self.settled(routing.skeleton()))

    def rings(self, limit: float) -> list[Layout]:
        """A network grown from a ring, if that costs less than ``limit``: adding paths rarely closes one."""
        if self.stop():
            return []
        table = distances(self.space, self.points[:, None], self.points)
        tour = short_tour(table, self.paths.source[self.random.choice(self.order)], self.stop)
        cost = partial(ring_cost, table, paths=self.paths, price=self.price)
        tour = min(tour, tour[::-1], key=cost)
        if cost(tour) >= limit or self.stop():
            return []
        ring = from_walks(self.points, len(self.points), self.paths, ring_walks(tour, self.paths))
        return [self.swept(self.settled(ring))]

    def rebuilt(self, layout: Layout) -> Layout:
        """Take out a few neighbouring paths and put them back, more or less eager to share."""
        centre = self.order[self.random.integers(len(self.order))]
        apart = distances(self.space, self.sources, self.sources[centre])
        apart += distances(self.space, self.sinks, self.sinks[centre])
        nearest = self.order[np.argsort(apart[self.order] * self.random.uniform(0.3, 1, len(apart)))]
        chosen = self.random.permutation(nearest[: self.random.integers(1, 7)])
        routing = self._routing(layout)
        for path in chosen.tolist():
            routing.remove(path, straighten=True)
        self._insert(routing, chosen, float(self.random.choice([0.3, 0.6, 0.8, 0.9, 1.0, 1.0, 1.3])))
        return self.settled(routing.skeleton())

    def swept(self, layout: Layout) -> Layout:
        """Give each path in turn its cheapest walk, while that helps."""
        for _ in range(4 if len(self.order) < 100 else 1):
            if self.stop():
                break
            routing = self._routing(layout)
            for path in self.order.tolist():
                if self.stop():
                    break
                routing.improve(path, self.price)
            new = self.settled(routing.skeleton())
            if self.cost(new) > self.cost(layout) * (1 - 1e-6):
                break
            layout = new
        return layout

    def settled(self, skeleton: Skeleton) -> Layout:
        """Slide the nodes, merge those that meet, and open those that are crowded."""
        for _ in range(4):
            layout = self._slid(skeleton)
            merged = contracted(layout, 1e-4 * layout.lengths.mean())
            if self.stop():
                break
            skeleton = unfolded(merged, self.price, partial(self._cosines, merged), 0.01)
            if skeleton is merged:
                break
        return self._measured(merged)

    def _routing(self, layout: Layout) -> Routing:
        skeleton = layout.skeleton
        return Routing(self.space, skeleton.nodes, skeleton.sites, self.paths, walks_of(skeleton))

    def _insert(self, routing: Routing, order: Ints, discount: float) -> None:
        for path in order.tolist():
            if self.stop():
                routing.lay(path, [int(self.paths.source[path]), int(self.paths.sink[path])])
            else:
                routing.insert(path, self.price, discount, 2 * int(self.random.integers(2)))

    def _measured(self, skeleton: Skeleton) -> Layout:
        return Layout(skeleton, (), distances(self.space, *skeleton.nodes[skeleton.links.T]))

    def _slid(self, skeleton: Skeleton) -> Layout:
        weights, links = self.price(skeleton.flow()), skeleton.links
        if self.space.kind != TABLE:
            nodes = slide(
                skeleton.nodes, skeleton.sites, links, weights, self.space.kind == SPHERE, 1e-7, self.stop
            )
            return self._measured(replace(skeleton, nodes=nodes))
        nodes = skeleton.nodes.copy()
        places, waiting = nodes[:, 0].astype(int), set(range(skeleton.sites, len(nodes)))
        while waiting and not self.stop():
            node = waiting.pop()
            around, side = np.nonzero(links == node)
            others = links[around, 1 - side]
            costs = weights[around] @ self.space.table[places[others]]
            if costs.min() < costs[places[node]] * (1 - 1e-6):
                places[node] = costs.argmin()
                waiting.update(others[others >= skeleton.sites].tolist())
        nodes[:, 0] = places
        return self._measured(replace(skeleton, nodes=nodes))

    def _cosines(self, skeleton: Skeleton, links: Ints, leaving: Bools) -> Floats:
        """By the law of cosines, which on a curved domain is good enough for a proposal."""
        here, there = (
            skeleton.nodes[skeleton.links[links, side.astype(int)]] for side in (~leaving, leaving)
        )
        sides, across = distances(self.space, here, there), distances(self.space, there[:, None], there)
        product = 2 * np.outer(sides, sides)
        return ((sides[:, None] ** 2 + sides**2 - across**2) / np.where(product > 0, product, np.inf)).clip(
            -1, 1
        )
