"""The search for a tree or forest: one sink, one source, a free coupling, or outlets."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial.distance import cdist

from .._base.types import Floats, Ints, Stop
from .._model.demand import Demand
from .._model.price import Price
from .anneal import NODE, UNTOUCHED, Tree, anneal
from .exchange import Outlets, exchange
from .newton import slide
from .placing import best_places, other_places
from .plan import settled_by_transport
from .skeletons import negligible_flow, net_supply
from .space import FLAT, SPHERE, TABLE, Space, distances, padded
from .transport import cheapest_coupling

# Moves between two looks at `stop`.
_BATCH = 20_000
# The terminals whose part of the tree is annealed again at one time.
_PATCH = 12
_NEAREST = 16  # terminals, towards which a move may go
# For a quick search and for a longer one: a few seconds' worth. More would gain under 0.1%.
_MOST_MOVES, _MOST_PATCHES = (1_200_000, 3_000_000), (400, 800)
_MANY = 300  # terminals, from which on a search has room for one heat only
# How often in a batch the outlets' amounts get their turn.
_TURNS = 8


@dataclass(frozen=True, eq=False)
class Forest:
    """Points of a `Space`, the terminals first, and undirected links that hold no cycle.

    ``sent`` is what each terminal sends, which differs between forests only at outlets.
    """

    points: Floats
    links: Ints
    sent: Floats


def propose_forests(
    space: Space, points: Floats, demand: Demand, start: Forest | None, effort: int, stop: Stop
) -> Iterator[Forest]:
    """Good networks between the terminals ``points``, the best first."""
    count, free = len(points), demand.fixed_paths() is None
    table = _table(space, points)
    supply = net_supply(settled_by_transport(table, demand))
    # An order that depends only on the problem's shape makes the result independent of its rows and axes.
    remoteness = table.sum(axis=1)
    if demand.price.is_constant and not free:
        supply = np.where(np.arange(count) == remoteness.argmin(), 1.0 - count, 1.0)
    order = np.lexsort((remoteness, -abs(supply)))
    del table
    outlets = None
    if demand.capacity is not None:
        low, high = (limit[order] for limit in demand.limits)
        outlets = Outlets(np.flatnonzero(low < high), low, high, float(np.sign(demand.balance)))
    search = TreeSearch(
        space, points[order], supply[order], demand.price, negligible_flow(demand), effort, stop, outlets
    )

    seeds = [search.spanning(demand.exponent**2)]
    if free and demand.exponent >= 0.4 and count > _PATCH and not stop():
        plan = Forest(search.points, cheapest_coupling(search.table, search.supply, stop), search.supply)
        seeds.insert(0, search.tree_of(plan))
    best = None if start is None else search.tree_of(_renumbered(start, order))
    for tree in sorted(search.explore(seeds, best, effort), key=cost_of):
        yield _renumbered(forest_of(tree), np.argsort(order))


def _table(space: Space, points: Floats) -> Floats:
    """All distances, without an array of all differences."""
    if space.kind == FLAT:
        return cdist(points, points)
    blocks = np.array_split(points, len(points) // 100 + 1)
    return np.vstack([distances(space, block[:, None], points) for block in blocks])


def _nearest(table: Floats) -> Ints:
    """Each terminal, and then its nearest others."""
    count, rows = min(_NEAREST + 1, len(table)), []
    for terminal, apart in enumerate(table):
        near = np.flatnonzero(apart <= np.partition(apart, count - 1)[count - 1])
        rows.append(near[np.lexsort((apart[near], near != terminal))[:count]])
    return np.array(rows)


def _renumbered(forest: Forest, order: Ints) -> Forest:
    """With terminal ``order[k]`` as number k."""
    nodes = np.r_[order, len(order) : len(forest.points)]
    return Forest(forest.points[nodes], np.argsort(nodes)[forest.links], forest.sent[order])


class TreeSearch:
    """Annealing runs for one problem. Terminal 0 is the root; flows up to ``zero`` cost nothing."""

    def __init__(
        self,
        space: Space,
        points: Floats,
        supply: Floats,
        price: Price,
        zero: float,
        seed: int,
        stop: Stop,
        outlets: Outlets | None = None,
    ) -> None:
        self.space, self.points, self.supply = space, points, supply
        self.price, self.zero, self.outlets = price, zero, outlets
        self.random, self.stop = np.random.default_rng(seed), stop
        self.count = len(points)
        self.table = _table(space, points)
        self.order = _nearest(self.table)
        self.near = np.ascontiguousarray(self.order[:, 1:])
        self.spacing = np.take_along_axis(self.table, self.near[:, :3], axis=1).mean(axis=1)

    def spanning(self, directness: float) -> Tree:
        """Prim's tree at directness 0, turning into the star around the root at 1."""
        parent, depth = np.zeros(self.count, int), np.zeros(self.count)
        reach, waiting = self.table[0].copy(), np.arange(self.count) > 0
        for _ in range(self.count - 1):
            v = int(np.where(waiting, reach, np.inf).argmin())
            waiting[v] = False
            depth[v] = depth[parent[v]] + self.table[v, parent[v]]
            offer = directness * depth[v] + self.table[v]
            better = waiting & (offer < reach)
            reach[better], parent[better] = offer[better], v
        return self.tree_of(Forest(self.points, np.c_[np.arange(1, self.count), parent[1:]], self.supply))

    def tree_of(self, forest: Forest) -> Tree:
        """The binary tree with the same cost: crowded nodes unfold, and free links join the components."""
        neighbours: list[list[int]] = [[] for _ in forest.points]
        for a, b in forest.links.tolist():
            neighbours[a].append(b)
            neighbours[b].append(a)
        children: list[list[int]] = [[] for _ in forest.points]
        seen = np.zeros(len(forest.points), bool)
        visits: list[int] = []
        for site in np.argsort(self.table[0], kind="stable").tolist():
            if seen[site]:
                continue
            if visits:
                children[np.where(seen[: self.count], self.table[site], np.inf).argmin()].append(site)
            queue, seen[site] = [site], True
            for v in queue:
                children[v] = [other for other in neighbours[v] if not seen[other]]
                seen[children[v]] = True
                queue += children[v]
            visits += queue

        places, flows = list(range(self.count)), (forest.sent if self.outlets else self.supply).tolist()
        pairs: list[tuple[int, int]] = []
        top: dict[int, int] = {}
        for v in reversed(visits):
            parts = [top[child] for child in children[v] if child in top] + [v] * (0 < v < self.count)
            while len(parts) > 1:
                pairs.append((parts[0], parts[1]))
                flows.append(flows[parts[0]] + flows[parts[1]])
                parts = [*parts[2:], len(places)]
                places.append(v)
            if parts:
                top[v] = parts[0]

        tree = np.zeros(len(places), NODE)
        tree["left"], tree["right"] = np.array([(top[0], -1)] + [(-1, -1)] * (self.count - 1) + pairs).T
        for side in ("left", "right"):
            tree["parent"][tree[side][self.count :]] = np.arange(self.count, len(tree))
        tree["flow"][1:] = flows[1:]
        tree["weight"] = np.where(abs(tree["flow"]) > self.zero, self.price(abs(tree["flow"])), 0)
        tree["flow"][0] = flows[0]  # the root has no link, and so no weight
        tree["next"][1:] = UNTOUCHED
        self._place(tree, forest.points[places])
        return tree

    def _place(self, tree: Tree, points: Floats) -> None:
        tree["x"], tree["y"], tree["z"] = points.T
        tree["length"] = distances(self.space, points, points[tree["parent"]])

    def explore(self, seeds: list[Tree], start: Tree | None, effort: int) -> list[Tree]:
        """Local optima: from annealing each seed as a whole, and then the best tree patch by patch."""
        count = self.count
        # A few terminals are best served by many short runs, and many terminals by one long run.
        total = (9000 if effort else 2400) * count
        heats: tuple[float, ...] = (0.15, 0.4, 0.06)
        if count >= _MANY:  # the more a flow's size matters, the more of the tree must melt, and the longer
            masses = np.abs(self.supply)
            exponent = min(self.price.exponent_between(masses.mean() / 2, masses.sum() / 2), 0.5)
            heats = (0.06 + 0.7 * exponent,)
            total = min(total, int(_MOST_MOVES[effort > 0] * (0.25 + 1.5 * exponent)))
        moves = min(min(30 * count, 5000 if effort else 1200) * count, total)
        runs = max(round(min(total / moves, 2 * count - 4)), 1)
        found = [] if start is None else [start]
        for run in range(runs):
            if found and self.stop():
                break
            again = start is not None and (run + effort) % 3 == 0
            tree = (
                min(found, key=cost_of) if again else seeds[(run + max(effort - 1, 0)) % len(seeds)]
            ).copy()
            self._anneal(tree, np.arange(count), moves, heats[(run + effort // 3) % len(heats)])
            self._relax(tree, 1e-5)
            self._cool(tree, np.arange(count), moves // 8, 1e-3, 1e-5)
            self._relax(tree, 1e-9)
            found.append(tree)

        best = min(found, key=cost_of).copy()
        patches = min(int((3 if effort else 0.4) * count), _MOST_PATCHES[effort > 0])
        for _ in range(patches if count > _PATCH else 0):
            if self.stop():
                break
            tree, focus = best.copy(), self._patch()
            self._anneal(tree, focus, 150 * len(focus), 0.25)
            self._cool(tree, focus, 20 * len(focus), 1e-3, 1e-4)
            if cost_of(tree) < cost_of(best) * (1 - 1e-9):
                best = tree
        self._relax(best, 1e-9)
        found.append(best)
        if self.space.kind == TABLE:
            found += self._runners_up(best)
        return list({round(np.log(cost_of(tree) + 1e-300), 11): tree for tree in found}.values())

    def _runners_up(self, best: Tree) -> list[Tree]:
        """Trees a few moves from the best. A table's errors may hide that one of them is better."""
        found = []
        for places in other_places(self.space, best, 3):
            found.append(best.copy())
            self._place(found[-1], padded(places[:, None].astype(float)))
        for _ in range(30):
            tree, focus = best.copy(), self._patch()
            heat = (0.01, 0.03, 0.1)[self.random.integers(3)]
            for _ in range(12):
                self._cool(tree, focus, 3 * len(focus), heat, heat)
                found.append(tree.copy())
        return found

    def _patch(self) -> Ints:
        return self.order[self.random.integers(self.count), :_PATCH].copy()

    def _anneal(self, tree: Tree, focus: Ints, moves: int, hot: float) -> None:
        batches = -(-moves // _BATCH)
        for k in range(batches):
            self._cool(
                tree, focus, moves // batches, hot / 25 ** (k / batches), hot / 25 ** ((k + 1) / batches)
            )

    def _cool(self, tree: Tree, focus: Ints, moves: int, hot: float, cold: float) -> None:
        problem = self.near, self.spacing, focus, self.price.packed, self.zero
        for done in range(0, moves, _BATCH):
            if self.stop():
                break
            batch = min(moves - done, _BATCH)
            if self.outlets is None:
                anneal(self.space, tree, tree.copy(), *problem, batch, hot, cold, self._seed())
                continue
            turn = batch // _TURNS + 1
            for warmer, cooler in pairwise(np.geomspace(hot, cold, _TURNS + 1)):
                exchange(self.space, tree, tree.copy(), self.outlets, *problem, turn, warmer, self._seed())
                anneal(self.space, tree, tree.copy(), *problem, turn, warmer, cooler, self._seed())

    def _seed(self) -> int:
        return int(self.random.integers(2**31))

    def _relax(self, tree: Tree, accuracy: float) -> None:
        """Move all branch points at once, which the moves' own settling cannot do."""
        if self.stop():
            return
        if self.space.kind == TABLE:
            self._place(tree, padded(best_places(self.space.table, tree)[:, None].astype(float)))
        else:
            forest, sphere = forest_of(tree), self.space.kind == SPHERE
            weights = tree["weight"][tree["weight"] > 0]
            self._place(
                tree, slide(forest.points, self.count, forest.links, weights, sphere, accuracy, self.stop)
            )


def cost_of(tree: Tree) -> float:
    return float(tree["weight"] @ tree["length"])


def forest_of(tree: Tree) -> Forest:
    used = np.flatnonzero(tree["weight"] > 0)
    points, links = np.c_[tree["x"], tree["y"], tree["z"]], np.c_[used, tree["parent"][used]]
    return Forest(points, links, tree["flow"][tree["right"] < 0])
