"""Distances between points, segments and cells, and which are near each other, without trying all pairs."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..._base.types import Bools, Floats, Ints
from ..kernel.cells import across, norm
from ..kernel.theta import BATCH
from ..tolerances import NEAR


def cross(u: Floats, v: Floats) -> Floats:
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def length(u: Floats) -> Floats:
    return np.sqrt(u[..., 0] ** 2 + u[..., 1] ** 2)


def distance_to_segment(point: Floats, start: Floats, end: Floats) -> Floats:
    way, arm = end - start, point - start
    square = np.maximum(way[..., 0] ** 2 + way[..., 1] ** 2, 1e-300)
    share = (arm[..., 0] * way[..., 0] + arm[..., 1] * way[..., 1]) / square
    return length(arm - np.clip(share, 0, 1)[..., None] * way)


def faces_of(corners: int) -> list[tuple[int, ...]]:
    """The corners of each face of a simplex, from its vertices to itself."""
    return [face for size in range(1, corners + 1) for face in combinations(range(corners), size)]


def farthest_from(corners: Floats, points: Floats) -> Floats:
    """For simplices (c, corners, x) and points (c, k, x): how far the farthest is from its simplex."""
    each, places = np.repeat(corners, points.shape[1], axis=0), points.reshape(-1, points.shape[2])
    distances = [distance_to_face(each[:, face], places) for face in faces_of(corners.shape[1])]
    return np.fmin.reduce(distances).reshape(points.shape[:2]).max(axis=1)


def distance_to_face(corners: Floats, points: Floats) -> Floats:
    """From each point to some point of its simplex: to its foot, if that falls inside.

    So it is never too small, not even beyond the tip of a needle. A simplex without area may give NaN.
    """
    sides, arms = corners[:, 1:] - corners[:, :1], points - corners[:, 0]
    if not sides.size:
        return norm(arms)
    axes, upper = np.linalg.qr(sides.transpose(0, 2, 1))
    weights = np.einsum("cxk,cx->ck", axes, arms)
    for k in reversed(range(weights.shape[1])):
        weights[:, k] -= (upper[:, k, k + 1 :] * weights[:, k + 1 :]).sum(axis=1)
        weights[:, k] /= upper[:, k, k]
    weights = np.maximum(weights, 0)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1)
    return norm(arms - np.einsum("ck,ckx->cx", weights, sides))


def spread(first: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Each whole number of each range, with the index of its range."""
    counts = np.maximum(end - first, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]


def in_boxes(corners: Floats, points: Floats, used: Ints, reach: Floats) -> tuple[Ints, Ints]:
    """The (point, cell) pairs, in order, in which the point is within its reach of the cell's box."""
    low, high = across(np.minimum, corners), across(np.maximum, corners)
    below, above = points - reach[:, None], points + reach[:, None]
    found, waiting = [], [(used, np.arange(len(corners)))]
    while waiting:
        point, cell = waiting.pop()
        least, greatest = below[point].min(axis=0), above[point].max(axis=0)
        meets = (low.take(cell, axis=0) <= greatest) & (high.take(cell, axis=0) >= least)
        cell = cell[across(np.logical_and, meets)]
        if len(point) > 1 and len(point) * len(cell) > BATCH // 8:
            order = np.argsort(points[point, np.ptp(points[point], axis=0).argmax()])
            waiting += [(half, cell) for half in np.array_split(point[order], 2)]
        else:
            meets = (low[cell] <= above[point, None]) & (high[cell] >= below[point, None])
            i, j = np.nonzero(across(np.logical_and, meets, 2))
            found.append(point[i] * len(corners) + cell[j])
    return np.divmod(np.sort(np.concatenate(found)), len(corners))


def near_pairs(plan: Floats, cells: Ints, ends: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Batches of cells and segments that hold every pair within `NEAR`. A pair may come more than once.

    A grid rules out the cells far from any segment. The others go down a tree of the segments' pieces.
    """
    least, most = plan.min(axis=0) - NEAR, plan.max(axis=0) + NEAR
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
        if len(cell) > BATCH // 8:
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
    return segment, np.hstack([np.minimum(one, other) - NEAR, np.maximum(one, other) + NEAR])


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
