"""The graph on a mesh: its vertices and samples, joined within each cell and by fans across triangles."""

import numpy as np
from scipy.spatial import KDTree

from ..._base.types import Floats, Ints, Stop
from ..space import kernel
from .cells import Spots, Tiles, apart, around, cheapest_cell, interpolated, points_of, position, spots_at
from .dijkstra import Arcs, Singles
from .fans import DEEPEST, MOST_ARCS, fan
from .graph import NodeGraph
from .samples import sample

# Nodes between two looks at `stop`.
_BATCH = 50_000


class MeshGraph(NodeGraph):
    """The vertices keep their numbers as nodes. Samples are densest about the sites."""

    def __init__(
        self, cells: Tiles, points: Floats, sites: Floats, stop: Stop, ground: int | None = None
    ) -> None:
        """Only the first ``ground`` cells are sampled, and set the scale of distances. By default all."""
        own = cells._replace(corners=cells.corners[:ground], costs=cells.costs[:ground])
        samples, pairs = sample(cells, own.corners[np.isfinite(own.costs)], points, sites, stop)
        self._spots = np.concatenate([spots_at(np.arange(len(points))), samples])
        self._points = np.vstack([points, interpolated(samples, points[samples["face"]])])
        self._first = np.r_[0, np.cumsum(np.bincount(pairs[:, 0], minlength=len(cells.costs)))]
        self._members = len(points) + pairs[np.argsort(pairs[:, 0], kind="stable"), 1]
        self._used = np.flatnonzero(np.r_[np.diff(cells.start), np.ones(len(samples))])
        self._tree = KDTree(self._points[self._used], balanced_tree=False, compact_nodes=False)

        positions, size = np.vstack([cells.positions, points_of(cells, samples)]), len(self._spots)
        batches = []
        for low in range(0, size, _BATCH):
            fans = cells.corners.shape[1] == 3 and not stop()
            nodes = low, min(low + _BATCH, size)
            batches.append(_arcs(cells, self._spots, positions, self._first, self._members, *nodes, fans))
        counts, heads, weights = (np.concatenate(part) for part in zip(*batches, strict=True))
        arcs = Arcs(np.r_[0, np.cumsum(counts)], heads, np.zeros(0, np.int64), weights)
        some = cells.positions[own.corners[:: 1 + len(own.costs) // 1009, :2]]
        spacing = np.median(np.linalg.norm(some[:, 0] - some[:, 1], axis=1)) * (len(points) / size) ** 0.5
        super().__init__(cells, arcs, size, max(float(spacing), 1e-30), own.costs)

    def spots(self, nodes: Ints) -> Spots:
        return self._spots[nodes]

    def coordinates(self, nodes: Ints) -> Floats:
        return self._points[nodes]

    def nearest(self, points: Floats) -> Ints:
        return self._used[self._tree.query(points)[1]]

    def inside(self, cell: int) -> Ints:
        return np.r_[self.cells.corners[cell], self._members[self._first[cell] : self._first[cell + 1]]]

    def passed(self, path: Ints) -> tuple[Ints, Ints]:
        ways = _ways(self.cells, self._spots[path])
        return ways[ways >= 0], (ways >= 0).sum(axis=1)

    def weigh(self, node: int) -> None:
        """All weights are known from the start."""


@kernel
def _arcs(
    cells: Tiles, spots: Spots, positions: Floats, first: Ints, members: Ints, low: int, high: int, fans: bool
) -> tuple[Ints, Ints, Singles]:
    """For the nodes from ``low`` to ``high``: how many arcs each has, their heads, and their weights."""
    width, room = cells.corners.shape[1], 0
    for node in range(low, high):
        room += MOST_ARCS
        for cell in around(cells, spots[node]):
            room += width + first[cell + 1] - first[cell]
    counts, heads, weights = (
        np.empty(high - low, np.int64),
        np.empty(room, np.int32),
        np.empty(room, np.float32),
    )
    far, costs, ways = (
        np.empty(MOST_ARCS, np.int64),
        np.empty(MOST_ARCS),
        np.empty((MOST_ARCS, DEEPEST), np.int64),
    )
    slot, count = np.full(len(spots), -1), 0
    for node in range(low, high):
        begin, here = count, position(positions, node)
        for cell in around(cells, spots[node]):
            for k in range(-width, first[cell + 1] - first[cell]):
                other = cells.corners[cell, k + width] if k < 0 else members[first[cell] + k]
                weight = cells.costs[cell] * apart(here, position(positions, other))
                if slot[other] >= begin:
                    weights[slot[other]] = min(weights[slot[other]], weight)
                elif other != node:
                    slot[other], heads[count], weights[count] = count, other, weight
                    count += 1
        for k in range(fan(cells, node, far, costs, ways) if fans and node < len(cells.positions) else 0):
            heads[count], weights[count] = far[k], costs[k]
            count += 1
        counts[node - low] = count - begin
    return counts, heads[:count].copy(), weights[:count].copy()


@kernel
def _ways(cells: Tiles, path: Spots) -> Ints:
    """The cells of the cheapest arc between each two nodes of a path, in a row that is padded with -1."""
    found = np.empty((len(path) - 1, DEEPEST), np.int64)
    far, costs, ways = (
        np.empty(MOST_ARCS, np.int64),
        np.empty(MOST_ARCS),
        np.empty((MOST_ARCS, DEEPEST), np.int64),
    )
    for arc in range(len(found)):
        tail, head = path[arc], path[arc + 1]
        cell, best = cheapest_cell(cells, tail, head), -1
        if cells.corners.shape[1] == 3 and tail.face[1] < 0 and head.face[1] < 0:
            length = apart(position(cells.positions, tail.face[0]), position(cells.positions, head.face[0]))
            least = cells.costs[cell] * length if cell >= 0 else np.inf
            for k in range(fan(cells, tail.face[0], far, costs, ways)):
                if far[k] == head.face[0] and costs[k] < least:
                    best, least = k, costs[k]
        for k in range(DEEPEST):
            if best >= 0 and (k == 0 or cell >= 0):
                cell = ways[best, k]
            elif k:
                cell = -1
            found[arc, k] = cell
    return found
