"""A rough judgement, on a pooled grid, of whether a window is wide enough.

A bound takes all beyond an open side to be free. That holds for any window, and loses nothing if going out
and coming back costs more than any link between terminals.
"""

from itertools import compress, product

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..._base.types import Floats, Ints
from .landing import Footing


def is_wide_enough(footing: Footing, costs: Floats, places: Floats, is_open: tuple[bool, ...]) -> bool:
    """Whether twice the cheapest way to an open side is at least the dearest way between two places."""
    stride = -(-max(footing.grid.shape) // 96)  # so many blocks show a river or a ridge, in milliseconds
    pooled, centres = _pooled(costs, stride)
    blocks = np.arange(pooled.size).reshape(pooled.shape)
    terminals = pooled.size + np.arange(len(places))
    own = np.minimum(places[:, ::-1] // stride, np.array(pooled.shape) - 1).astype(np.int64)
    graph = _graph(
        footing,
        nodes=np.vstack([centres, places]),
        costs=np.append(pooled, pooled[own[:, 0], own[:, 1]]),
        edges=_edges(blocks, terminals, own),
    )
    rim = np.concatenate(list(compress((blocks[0], blocks[-1], blocks[:, 0], blocks[:, -1]), is_open)))
    ways_out = dijkstra(graph, directed=False, indices=rim, min_only=True)[terminals]
    # A terminal that the pooled grid shuts in gains nothing from a wider window.
    if not len(terminals := terminals[np.isfinite(ways_out)]):
        return True
    start, dearest = terminals[0], 0.0
    for _ in range(2):  # the farthest from the farthest is nearly the dearest pair
        ways = dijkstra(graph, directed=False, indices=start)[terminals]
        start, dearest = terminals[ways.argmax()], ways.max()
    return bool(2 * ways_out.min() >= dearest)


def _pooled(costs: Floats, stride: int) -> tuple[Floats, Floats]:
    """Each block's harmonic mean of the allowed costs, since a way seeks the cheap ones, and its centre."""
    rows, columns = (np.append(np.arange(0, size, stride), size) for size in costs.shape[:2])
    ease = 1 / np.minimum(costs[..., 0], costs[..., 1])
    count, total = (
        np.add.reduceat(np.add.reduceat(values, rows[:-1], axis=0, dtype=float), columns[:-1], axis=1)
        for values in (ease > 0, ease)
    )
    centres = np.meshgrid((columns[:-1] + columns[1:]) / 2, (rows[:-1] + rows[1:]) / 2)
    pooled = np.divide(count, total, out=np.full(count.shape, np.inf), where=count > 0)
    return pooled, np.stack(centres, axis=2).reshape(-1, 2)


def _edges(blocks: Ints, terminals: Ints, own: Ints) -> Ints:
    """From each block to its eight neighbours, and from each terminal to the blocks round its own."""
    pairs = [
        (blocks[:, :-1], blocks[:, 1:]),
        (blocks[:-1], blocks[1:]),
        (blocks[:-1, :-1], blocks[1:, 1:]),
        (blocks[:-1, 1:], blocks[1:, :-1]),
    ]
    padded = np.pad(blocks, 1, constant_values=-1)
    pairs += [(terminals, padded[own[:, 0] + i, own[:, 1] + j]) for i, j in product(range(3), repeat=2)]
    edges = np.vstack([np.c_[first.ravel(), second.ravel()] for first, second in pairs])
    return edges[edges[:, 1] >= 0]


def _graph(footing: Footing, *, nodes: Floats, costs: Floats, edges: Ints) -> csr_array:
    shapes, grid = footing.shapes, footing.grid
    if not shapes.is_empty:
        segments = shapely.linestrings(nodes[edges])
        is_clear = shapely.covers(footing.free, segments)
        is_clear[shapely.STRtree(segments).query(shapes.lines, "intersects")[1]] = False
        edges = edges[is_clear]
        priced = np.isfinite(shapes.costs)
        polygon, node = shapely.STRtree(shapely.points(nodes)).query(shapes.polygons[priced], "intersects")
        factors = np.zeros(len(nodes))
        np.maximum.at(factors, node, shapes.costs[priced][polygon])
        costs = costs * np.where(factors > 0, factors, 1)
    edges = edges[np.isfinite(costs[edges]).all(axis=1)]
    ends = grid.to_map(nodes)[edges]
    steps = ends[:, 1] - ends[:, 0]
    if grid.geographic:
        steps[:, 0] *= np.cos(np.radians(ends[:, :, 1].mean(axis=1)))
    weights = np.linalg.norm(steps, axis=1) * costs[edges].mean(axis=1)
    return csr_array((weights, tuple(edges.T.astype(np.int32))), shape=(len(nodes), len(nodes)))
