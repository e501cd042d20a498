"""An undirected graph as arcs in compressed rows, and shortest paths on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from .._base.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Graph:
    """Each edge is two opposite arcs. The arcs are sorted by tail, then by head."""

    size: int
    tail: Ints
    head: Ints
    weight: Floats

    @classmethod
    def from_edges(cls, size: int, edges: Ints, weights: Floats) -> "Graph":
        """Without self-loops, and with only the lightest of parallel edges: no best network has others."""
        proper = edges[:, 0] != edges[:, 1]
        one, other = edges[proper].astype(np.int64).T
        keys = np.concatenate([one * size + other, other * size + one])
        order = np.argsort(keys)
        keys = keys[order]
        first = np.flatnonzero(np.diff(keys, prepend=-1))
        lightest = np.minimum.reduceat(np.tile(weights[proper], 2)[order], first)
        return cls(size, keys[first] // size, keys[first] % size, lightest)

    @property
    def arcs(self) -> int:
        return len(self.tail)

    @cached_property
    def starts(self) -> Ints:
        """The arcs that leave v are ``starts[v]:starts[v + 1]``."""
        return np.concatenate([[0], np.cumsum(np.bincount(self.tail, minlength=self.size))])

    @cached_property
    def reverse(self) -> Ints:
        """The opposite of each arc."""
        return np.argsort(self.head, kind="stable")

    @cached_property
    def forward(self) -> Ints:
        """One arc of each edge."""
        return np.flatnonzero(self.tail < self.head)

    @cached_property
    def component(self) -> Ints:
        return connected_components(self.matrix(np.ones(self.arcs)), directed=False)[1]

    @cached_property
    def typical_weight(self) -> float:
        return float(np.median(self.weight[self.weight > 0]))

    def ends(self, arcs: Ints) -> Ints:
        """A row of tail and head for each arc."""
        return np.column_stack([self.tail[arcs], self.head[arcs]])

    @cached_property
    def _keys(self) -> Ints:
        return self.tail * self.size + self.head

    def arc(self, tail: Ints, head: Ints) -> Ints:
        """The arcs with these ends, which must exist."""
        return np.searchsorted(self._keys, np.asarray(tail, dtype=np.int64) * self.size + head)

    @cached_property
    def _pattern(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """`head` and `starts` in 32 bits, the only width that every SciPy's graph routines take."""
        return self.head.astype(np.int32), self.starts.astype(np.int32)

    def matrix(self, lengths: Floats) -> csr_array:
        return csr_array((lengths, *self._pattern), shape=(self.size, self.size))

    def distances(self, lengths: Floats, source: int) -> Floats:
        return dijkstra(self.matrix(lengths), indices=source)

    def route(self, lengths: Floats, source: int, sink: int, limit: float = np.inf) -> Ints | None:
        """The arcs of a shortest path, in order, or None if it is longer than `limit`."""
        distance, before = dijkstra(
            self.matrix(lengths), indices=source, return_predecessors=True, limit=limit
        )
        if np.isinf(distance[sink]):
            return None
        vertices = [sink]
        while vertices[-1] != source:
            vertices.append(before[vertices[-1]])
        path = np.array(vertices[::-1])
        return self.arc(path[:-1], path[1:])

    def nearest(self, lengths: Floats, seeds: Ints, start: Floats | float = 0.0) -> tuple[Floats, Ints]:
        """min over i of ``start[i] + distance(seeds[i], v)`` for each v, and the vertex before v, or -1."""
        head, starts = self._pattern
        extended = csr_array(
            (
                np.concatenate([lengths, np.broadcast_to(start, seeds.shape)]),
                np.concatenate([head, seeds], dtype=np.int32),
                np.append(starts, np.int32(self.arcs + len(seeds))),
            ),
            shape=(self.size + 1, self.size + 1),
        )
        distance, before = dijkstra(extended, indices=self.size, return_predecessors=True)
        return distance[:-1], np.where((before < 0) | (before == self.size), -1, before)[:-1]
