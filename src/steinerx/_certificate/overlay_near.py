"""Which segments come near which triangles, without trying all pairs."""

from collections.abc import Iterator

import numpy as np

from .._base.types import Bools, Floats, Ints

_REACH = 1e-10  # every pair within this distance is found: well above any tolerance of the check
_BATCH = 1 << 15  # pairs at a time, which bounds the memory


def near_pairs(plan: Floats, cells: Ints, ends: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Batches of cells and segments that hold every pair within reach. A pair may come more than once.

    A grid rules out the cells far from any segment. The others go down a tree of the segments' pieces.
    """
    least, most = plan.min(axis=0) - _REACH, plan.max(axis=0) + _REACH
    squares = int(np.sqrt(len(cells))) + 1
    width = (most - least).max() / squares
    segment, boxes = _pieces(ends, least, most, 2 * width)
    if not len(segment):
        return

    def square_of(points: Floats) -> Ints:
        return np.clip((points - least) / width, 0, squares).astype(np.int64)

    # Summing a box's four signed corners paints it; summing again counts what is painted in any box.
    (west, south), (east, north) = square_of(boxes[:, :2]).T + 1, square_of(boxes[:, 2:]).T + 2
    grid = np.zeros((squares + 3, squares + 3), dtype=np.int64)
    for x, y, sign in ((west, south, 1), (east, south, -1), (west, north, -1), (east, north, 1)):
        np.add.at(grid, (x, y), sign)
    grid = (grid.cumsum(axis=0).cumsum(axis=1) > 0).cumsum(axis=0).cumsum(axis=1)
    a, b, c = square_of(plan)[cells.T]
    (west, south), (east, north) = np.minimum(np.minimum(a, b), c).T, np.maximum(np.maximum(a, b), c).T + 1
    close = np.flatnonzero(grid[east, north] - grid[west, north] - grid[east, south] + grid[west, south])

    leaves, levels = _tree(boxes)
    corners = plan[cells[close]]
    bounds = np.hstack([corners.min(axis=1), corners.max(axis=1)]).T.copy()
    waiting = [(0, np.arange(len(close)), np.zeros(len(close), dtype=np.int64))]
    while waiting:
        depth, cell, node = waiting.pop()
        if len(cell) > _BATCH:
            half = len(cell) // 2
            waiting += [(depth, cell[:half], node[:half]), (depth, cell[half:], node[half:])]
            continue
        box = levels[depth]
        meet = (box[0][node] <= bounds[2][cell]) & (box[2][node] >= bounds[0][cell])
        meet &= (box[1][node] <= bounds[3][cell]) & (box[3][node] >= bounds[1][cell])
        cell, node = cell[meet], node[meet]
        # A box smaller than the cell's own may lie beside a slanted needle.
        size = box[2][node] - box[0][node] + box[3][node] - box[1][node]
        small = np.flatnonzero(size < bounds[2][cell] - bounds[0][cell] + bounds[3][cell] - bounds[1][cell])
        apart = small[_are_apart(corners[cell[small]], box[:, node[small]])]
        cell, node = np.delete(cell, apart), np.delete(node, apart)
        if depth + 1 < len(levels):
            waiting.append((depth + 1, cell.repeat(2), (2 * node[:, None] + (0, 1)).ravel()))
        else:
            real = leaves[node] >= 0
            yield close[cell[real]], segment[leaves[node[real]]]


def _pieces(ends: Floats, least: Floats, most: Floats, length: float) -> tuple[Ints, Floats]:
    """The segments within a box, in pieces of at most that length: each one's segment, and its box."""
    start, way = ends[:, 0], ends[:, 1] - ends[:, 0]
    with np.errstate(over="ignore"):
        passes = (np.stack([least, most])[:, None] - start) / np.where(way == 0, 1e-300, way)
    enter = np.clip(passes.min(axis=0).max(axis=1), 0, 1)
    leave = np.clip(passes.max(axis=0).min(axis=1), 0, 1)
    count = np.ceil(np.maximum(leave - enter, 0) * np.linalg.norm(way, axis=1) / length).astype(np.int64)
    segment = np.repeat(np.arange(len(ends)), count)
    step = np.arange(len(segment)) - np.searchsorted(segment, segment)
    shares = enter[segment] + (leave - enter)[segment] * np.stack([step, step + 1]) / count[segment]
    one, other = start[segment] + shares[..., None] * way[segment]
    return segment, np.hstack([np.minimum(one, other) - _REACH, np.maximum(one, other) + _REACH])


def _tree(boxes: Floats) -> tuple[Ints, list[Floats]]:
    """The box in each leaf or -1, and each level's (west, south, east, north), halved the longer way."""
    depth = (len(boxes) - 1).bit_length()
    leaves: Ints = np.arange(2**depth)
    for level in range(depth):
        leaves = leaves.reshape(2**level, -1)
        x, y = boxes[leaves % len(boxes), 0], boxes[leaves % len(boxes), 1]
        along = np.where((np.ptp(x, axis=1) > np.ptp(y, axis=1))[:, None], x, y)
        leaves = np.take_along_axis(leaves, np.argpartition(along, along.shape[1] // 2, axis=1), axis=1)
    leaves = leaves.ravel()
    levels = [boxes[leaves % len(boxes)].T.copy()]
    for _ in range(depth):
        one, other = levels[0][:, 0::2], levels[0][:, 1::2]
        levels.insert(0, np.vstack([np.minimum(one, other)[:2], np.maximum(one, other)[2:]]))
    return np.where(leaves < len(boxes), leaves, -1), levels


def _are_apart(corners: Floats, box: Floats) -> Bools:
    """Whether each box lies clear of its triangle, when both are seen along one of the triangle's sides."""
    west, south, east, north = box
    x, y = corners[..., 0].T - (west + east) / 2, corners[..., 1].T - (south + north) / 2
    apart = np.zeros(len(corners), dtype=bool)
    for k in range(3):
        dx, dy = x[k - 1] - x[k], y[k - 1] - y[k]
        side, tip = dx * y[k] - dy * x[k], dx * y[k - 2] - dy * x[k - 2]
        radius = (abs(dx) * (north - south) + abs(dy) * (east - west)) / 2
        apart |= (np.minimum(side, tip) > radius) | (np.maximum(side, tip) < -radius)
    return apart
