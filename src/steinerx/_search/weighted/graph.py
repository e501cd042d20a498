"""A graph over the ground, whose sweeps visit only as much of it as a question needs."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..._base.types import Floats, Ints, Stop, never
from ..space import Point, dot, kernel, shifted
from .cells import SPOT, Spots, Tiles, among, around, corners_of, point_of, points_of, position, put_on_edge
from .dijkstra import DONE, PAUSED, Arcs, Queue, advance, collect, empty_queue, looked_up, seed

LARGE = 1_000_000  # nodes, from which on a sweep takes a quarter of a second and 30 MB


@dataclass(frozen=True, eq=False)
class Field:
    """The nodes that a sweep reached, their distances, and the index of the one before each, or -1."""

    nodes: Ints
    values: Floats
    parents: Ints

    def path_to(self, node: int) -> Ints:
        """The nodes from a seed to this one."""
        path = [int((self.nodes == node).argmax())]
        while (parent := self.parents[path[-1]]) >= 0:
            path.append(parent)
        return self.nodes[path[::-1]].astype(np.int64)


class NodeGraph(ABC):
    """Nodes on the ground, joined by straight arcs whose weights are the cost along them.

    Several threads may sweep it at once.

    Attributes:
        size: the number of nodes.
        degree: the mean number of arcs at a node.
        rate: a usual cost per unit length.
    """

    def __init__(self, cells: Tiles, arcs: Arcs, size: int, spacing: float, costs: Floats) -> None:
        self.cells, self.arcs, self.size = cells, arcs, size
        self.degree = len(arcs.weights) / size
        costs = costs[:: 1 + len(costs) // 10_007]
        costs = costs[costs < np.inf]
        self.rate = float(np.median(costs) if len(costs) else cells.costs.min())
        # Near the seeds, 128 buckets span a usual arc.
        self._unit = 16 * self.rate * spacing
        self._idle: list[Queue] = []

    @contextmanager
    def _queue(self) -> Iterator[Queue]:
        """An empty one, which must be left so."""
        try:
            queue = self._idle.pop()
        except IndexError:
            queue = empty_queue(self.size)
        try:
            yield queue
        finally:
            self._idle.append(queue)

    def rest(self) -> None:
        """Give back the memory of its sweeps, if that is much."""
        if self.size > LARGE:
            self._idle.clear()

    @abstractmethod
    def spots(self, nodes: Ints) -> Spots:
        """Where the nodes are."""

    @abstractmethod
    def coordinates(self, nodes: Ints) -> Floats:
        """The same in the coordinates of the caller."""

    @abstractmethod
    def nearest(self, points: Floats) -> Ints:
        """A node on allowed ground near each point."""

    @abstractmethod
    def inside(self, cell: int) -> Ints:
        """The nodes in a cell and on its rim."""

    @abstractmethod
    def passed(self, path: Ints) -> tuple[Ints, Ints]:
        """The cells that the arcs of a path pass, and how many each arc has."""

    @abstractmethod
    def weigh(self, node: int) -> None:
        """Work out the weights at a node that has none yet."""

    def entries(self, spots: Spots) -> tuple[Ints, Floats]:
        """The nodes by which an array of one spot joins the graph, and the cost of going straight to each."""
        if spots["face"][0, 1] < 0:
            return spots["face"][:, 0], np.zeros(1)
        star = around(self.cells, spots[0])
        star = star[np.argsort(self.cells.costs[star], kind="stable")]
        members = [self.inside(cell) for cell in star]
        nodes, first = np.unique(np.concatenate(members), return_index=True)
        rates = np.repeat(self.cells.costs[star], [len(part) for part in members])[first]
        chords = points_of(self.cells, self.spots(nodes)) - points_of(self.cells, spots)
        return nodes, rates * np.linalg.norm(chords, axis=1)

    def strand(self, path: Ints) -> Spots:
        """The strand along a path. The cell of its last spot is left open."""
        return _threaded(self.cells, self.spots(path), *self.passed(path))

    def sweep(
        self,
        seeds: tuple[Ints, Floats],
        goals: Ints,
        needed: int,
        stretch: float = 1.0,
        slack: float = 0.0,
        stop: Stop = never,
    ) -> Field:
        """The distances from distinct nodes with values of their own, which are not negative.

        If the ``needed``-th goal is at the distance d, the sweep goes on to stretch x d + slack.
        """
        with self._queue() as queue:
            queue.is_goal[goals] = True
            queue.counters[:], queue.limit[0] = (0, 0, 0, needed), np.inf
            seed(queue, seeds[0].astype(np.int64), seeds[1].astype(np.float64), self._unit)
            try:
                while (node := advance(self.arcs, queue, self._unit, stretch, float(slack))) != DONE:
                    if stop():
                        break
                    if node != PAUSED:
                        self.weigh(node)
            finally:
                queue.is_goal[goals] = False
                field = Field(*collect(queue))
        return field

    def values_at(self, field: Field, nodes: Ints) -> Floats:
        """A field's distances at the nodes, and infinity where it did not reach."""
        with self._queue() as queue:
            return looked_up(queue.value, field.nodes, field.values, nodes.astype(np.int32, copy=False))


@kernel
def _crossing(p: Point, q: Point, a: Point, b: Point) -> float:
    """The share of the way from a to b at which that edge is nearest to the line through p and q."""
    chord, edge = shifted(q, -1.0, p), shifted(b, -1.0, a)
    across = shifted(edge, -dot(edge, chord) / dot(chord, chord), chord)
    share = dot(shifted(p, -1.0, a), across) / dot(across, across)
    return share if 0.0 < share < 1.0 else 0.5


@kernel
def _threaded(cells: Tiles, spots: Spots, passed: Ints, counts: Ints) -> Spots:
    """The strand through the spots, with a crossing wherever an arc passes from one triangle to the next."""
    strand, k, positions = np.empty(len(passed) + 1, SPOT), 0, cells.positions
    for arc in range(len(counts)):
        p, q = point_of(positions, spots[arc]), point_of(positions, spots[arc + 1])
        strand[k] = spots[arc]
        for j in range(counts[arc]):
            if j:
                a, b, c, _ = corners_of(cells, passed[k])
                behind = corners_of(cells, passed[k - 1])
                a, b = (a if among(a, behind) else c), (b if among(b, behind) else c)
                put_on_edge(strand[k], a, b, _crossing(p, q, position(positions, a), position(positions, b)))
            strand[k].cell = passed[k]
            k += 1
    strand[k] = spots[-1]
    return strand
