"""A depth buffer in NumPy. It tells what a surface hides, and draws it where VTK cannot or is too slow."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class DepthImage:
    """The nearest triangle (or -1) and its depth for each pixel, with row 0 at the bottom."""

    nearest: Ints
    depth: Floats

    def hides(self, points: Floats) -> Bools:
        """Whether each point lies behind the surface. Neighbouring pixels must agree, as slopes are steep."""
        rows, columns = self.depth.shape
        x, y = _in_pixels(points, rows, columns)
        around = [
            self.depth[np.clip(y + i, 0, rows - 1).astype(int), np.clip(x + j, 0, columns - 1).astype(int)]
            for i in (-0.5, 0.5, 1.5)
            for j in (-0.5, 0.5, 1.5)
        ]
        return points[:, 2] < np.min(around, axis=0) - 0.006


def rasterise(points: Floats, triangles: Ints, aspect: float, columns: int) -> DepthImage:
    """Scan triangles in a camera's coordinates: first into rows, and then each row into pixels."""
    rows = max(round(columns * aspect), 1)
    x, y = _in_pixels(points, rows, columns)
    corners = np.take_along_axis(triangles, np.argsort(y[triangles], axis=1), axis=1)
    triangle, row = spans(y[corners[:, 0]], y[corners[:, 2]], rows)
    low, middle, high = corners[triangle].T

    def crossing(start: Ints, end: Ints) -> tuple[Floats, Floats]:
        share = (row - y[start]) / (y[end] - y[start])
        return x[start] + share * (x[end] - x[start]), z[start] + share * (z[end] - z[start])

    z, below = points[:, 2], row < y[middle]
    x0, z0 = crossing(low, high)
    x1, z1 = crossing(np.where(below, low, middle), np.where(below, middle, high))
    span, column = spans(np.minimum(x0, x1), np.maximum(x0, x1), columns)
    slope = (z1 - z0) / np.where(x1 == x0, 1, x1 - x0)
    depths = z0[span] + (column - x0[span]) * slope[span]
    pixel = row[span] * columns + column
    depth, nearest = np.full(rows * columns, -np.inf), np.full(rows * columns, -1)
    np.maximum.at(depth, pixel, depths)
    front = depths == depth[pixel]
    nearest[pixel[front]] = triangle[span[front]]
    return DepthImage(nearest.reshape(rows, columns), depth.reshape(rows, columns))


def _in_pixels(points: Floats, rows: int, columns: int) -> tuple[Floats, Floats]:
    """Coordinates in which the centres of pixels are whole numbers."""
    return (points[:, 0] * columns + columns - 1) / 2, (points[:, 1] * columns + rows - 1) / 2


def spans(low: Floats, high: Floats, limit: int) -> tuple[Ints, Ints]:
    """Each k, with each whole number of [low[k], high[k]) that is also in [0, limit)."""
    first, end = (np.clip(np.ceil(bound), 0, limit).astype(np.int64) for bound in (low, high))
    owner = np.repeat(np.arange(len(first)), end - first)
    return owner, np.arange(len(owner)) + (end - np.cumsum(end - first))[owner]
