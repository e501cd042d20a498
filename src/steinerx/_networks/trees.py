"""The search for a tree or forest: one sink, one source, or a free coupling."""

from dataclasses import dataclass

import numpy as np

from .._types import Floats, Ints, Stop
from .anneal import NODE, UNTOUCHED, Tree, anneal
from .newton import slide
from .space import SPHERE, TABLE, Space, distances

# Moves between two looks at `stop`.
_BATCH = 20_000


@dataclass(frozen=True, eq=False)
class Forest:
    """Points of a `Space`, the terminals first, and undirected links that hold no cycle."""

    points: Floats
    links: Ints


class TreeSearch:
    """Annealing runs for one problem. Terminal 0 is the root; flows up to ``zero`` cost nothing."""

    def __init__(self, space: Space, points: Floats, supply: Floats, alpha: float, zero: float) -> None:
        self.space, self.points, self.supply, self.alpha, self.zero = space, points, supply, alpha, zero
        self.count = len(points)
        self.table = distances(space, points[:, None], points)
        self.order = np.argsort(self.table - np.eye(self.count), axis=1, kind="stable")
        self.near = np.ascontiguousarray(self.order[:, 1:17])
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
        return self.tree_of(Forest(self.points, np.c_[np.arange(1, self.count), parent[1:]]))

    def tree_of(self, forest: Forest) -> Tree:
        """The binary tree with the same cost: crowded nodes unfold, and free links join the components."""
        neighbours: list[list[int]] = [[] for _ in forest.points]
        for a, b in forest.links.tolist():
            neighbours[a].append(b)
            neighbours[b].append(a)
        children: list[list[int]] = [[] for _ in forest.points]
        seen = np.zeros(len(forest.points), bool)
        visits: list[int] = []
        for site in self.order[0].tolist():
            if seen[site]:
                continue
            if visits:
                children[self.order[site][seen[self.order[site]].argmax()]].append(site)
            queue, seen[site] = [site], True
            for v in queue:
                children[v] = [other for other in neighbours[v] if not seen[other]]
                seen[children[v]] = True
                queue += children[v]
            visits += queue

        places, flows = list(range(self.count)), self.supply.tolist()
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
        tree["weight"] = np.where(abs(tree["flow"]) > self.zero, abs(tree["flow"]) ** self.alpha, 0)
        tree["next"][1:] = UNTOUCHED
        self._place(tree, forest.points[places])
        return tree

    def _place(self, tree: Tree, points: Floats) -> None:
        tree["x"], tree["y"], tree["z"] = points.T
        tree["length"] = distances(self.space, points, points[tree["parent"]])

    def relax(self, tree: Tree, accuracy: float) -> None:
        """Move all branch points at once, which the moves' own settling cannot do."""
        if self.space.kind != TABLE:
            forest, sphere = forest_of(tree), self.space.kind == SPHERE
            weights = tree["weight"][tree["weight"] > 0]
            self._place(tree, slide(forest.points, self.count, forest.links, weights, sphere, accuracy))

    def cool(
        self,
        tree: Tree,
        focus: Ints,
        moves: int,
        hot: float,
        cold: float,
        random: np.random.Generator,
        stop: Stop,
    ) -> float:
        """Anneal in place around the leaves in ``focus``, and return the change in cost."""
        batches = -(-moves // _BATCH)
        heat = np.geomspace(hot, cold, batches + 1) if batches > 1 else (hot, cold)
        kept, change = tree.copy(), 0.0
        for k in range(batches):
            if stop():
                break
            problem = self.near, self.spacing, focus, self.alpha, self.zero
            schedule = moves // batches, heat[k], heat[k + 1], int(random.integers(2**31))
            change += anneal(self.space, tree, kept, *problem, *schedule)
        return change

    def run(self, start: Tree, moves: int, hot: float, random: np.random.Generator, stop: Stop) -> Tree:
        """A new tree, from one annealing of the whole of ``start``."""
        tree, everywhere = start.copy(), np.arange(self.count)
        self.cool(tree, everywhere, moves, hot, hot / 30, random, stop)
        self.relax(tree, 1e-5)
        self.cool(tree, everywhere, moves // 6 + 1, 1e-3, 1e-5, random, stop)
        self.relax(tree, 1e-9)
        return tree


def cost_of(tree: Tree) -> float:
    return float(tree["weight"] @ tree["length"])


def forest_of(tree: Tree) -> Forest:
    used = np.flatnonzero(tree["weight"] > 0)
    return Forest(np.c_[tree["x"], tree["y"], tree["z"]], np.c_[used, tree["parent"][used]])
