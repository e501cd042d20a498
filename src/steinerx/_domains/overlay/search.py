"""Which cells the features' segments come near, and which factor holds at a point."""

import numpy as np
from numba import njit

from ..._base.types import Floats, Ints
from ..._model.features import Features
from ..._model.mesh import Mesh
from ..._model.noding import TOUCHING

_CURVE_BITS = 21  # of each coordinate, in a cell's place on the Z-curve


def nearby(base: Mesh, features: Features) -> tuple[Ints, Ints]:
    """Each segment with each cell whose box it touches."""
    boxes, codes = _boxes(np.ascontiguousarray(base.points[:, :2]), base.cells)
    pairs = _descend(boxes, np.argsort(codes), features.points[features.segments].reshape(-1, 4))
    return pairs[0::2], pairs[1::2]


def factors_at(features: Features, points: Floats) -> Floats:
    """The factor at each point. On a border it is that of either side."""
    levels = np.unique(np.append(features.sides, features.outside))
    left, right = np.searchsorted(levels, features.sides).T
    order = np.argsort(points[:, 1])
    x, y = points[order, 0], points[order, 1]
    ends = features.points[features.segments]
    rank = np.empty(len(points), dtype=np.int64)
    rank[order] = _jumps(x, y, ends.reshape(-1, 4), np.searchsorted(y, ends[..., 1]), left - right)
    return levels[np.clip(rank + np.searchsorted(levels, features.outside), 0, len(levels) - 1)]


@njit(cache=True, nogil=True)
def _jumps(x: Floats, y: Floats, ends: Floats, level_with: Ints, jump: Ints) -> Ints:
    """For points sorted by y, the sum of the jumps on the way to each from the far east."""
    total = np.zeros(len(x), dtype=np.int64)
    for s in range(len(ends)):
        if jump[s] == 0:
            continue
        ax, ay, dx, dy = ends[s, 0], ends[s, 1], ends[s, 2] - ends[s, 0], ends[s, 3] - ends[s, 1]
        way = 1 if dy > 0 else -1
        change = way * jump[s]
        for k in range(min(level_with[s, 0], level_with[s, 1]), max(level_with[s, 0], level_with[s, 1])):
            total[k] += change * (way * (dx * (y[k] - ay) - dy * (x[k] - ax)) > 0)
    return total


@njit(cache=True, nogil=True)
def _boxes(points: Floats, cells: Ints) -> tuple[Floats, Ints]:
    """Each cell's west, south, east and north, and its place on a Z-curve."""
    boxes, codes = np.empty((len(cells), 4)), np.zeros(len(cells), dtype=np.int64)
    least = points.min()
    scale = (2**_CURVE_BITS - 1) / max(points.max() - least, TOUCHING)
    for cell in range(len(cells)):
        for axis in range(2):
            a, b, c = points[cells[cell, 0], axis], points[cells[cell, 1], axis], points[cells[cell, 2], axis]
            boxes[cell, axis], boxes[cell, axis + 2] = min(a, b, c) - TOUCHING, max(a, b, c) + TOUCHING
            step = int(((a + b + c) / 3 - least) * scale)
            for bit in range(_CURVE_BITS):
                codes[cell] |= (step >> bit & 1) << (2 * bit + axis)
    return boxes, codes


@njit(cache=True, nogil=True)
def _descend(boxes: Floats, order: Ints, ends: Floats) -> Ints:
    """Segment, cell, segment, cell, ... from a tree of boxes in which node n holds nodes 2n and 2n + 1."""
    count = len(order)
    tree = np.empty((2 * count, 4))
    for n in range(2 * count - 1, 0, -1):
        for k in range(4):
            if n >= count:
                tree[n, k] = boxes[order[n - count], k]
            elif k < 2:
                tree[n, k] = min(tree[2 * n, k], tree[2 * n + 1, k])
            else:
                tree[n, k] = max(tree[2 * n, k], tree[2 * n + 1, k])

    found = [0 for _ in range(0)]
    for s in range(len(ends)):
        ax, ay, bx, by = ends[s, 0], ends[s, 1], ends[s, 2], ends[s, 3]
        waiting = [1]
        while waiting:
            n = waiting.pop()
            west, south, east, north = tree[n, 0], tree[n, 1], tree[n, 2], tree[n, 3]
            if max(ax, bx) < west or min(ax, bx) > east or max(ay, by) < south or min(ay, by) > north:
                continue
            aside = (bx - ax) * (south + north - 2 * ay) - (by - ay) * (west + east - 2 * ax)
            if abs(aside) > abs(bx - ax) * (north - south) + abs(by - ay) * (east - west):
                continue
            if n >= count:
                found.append(s)
                found.append(order[n - count])
            else:
                waiting.append(2 * n)
                waiting.append(2 * n + 1)
    return np.array(found)
