"""A depth buffer in NumPy. It turns triangles into pixels, and tells what a surface hides."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Grid:
    """Square pixels, with row 0 at the bottom, on a window that is its lower left and upper right corner."""

    window: Floats
    columns: int

    @property
    def step(self) -> float:
        return float(np.ptp(self.window[:, 0])) / self.columns

    @property
    def rows(self) -> int:
        return max(round(np.ptp(self.window[:, 1]) / self.step), 1)

    def centres(self) -> tuple[Floats, Floats]:
        """The x of each column and the y of each row."""
        x, y = ((np.arange(count) + 0.5) * self.step for count in (self.columns, self.rows))
        return self.window[0, 0] + x, self.window[0, 1] + y

    def in_pixels(self, points: Floats) -> Floats:
        """The x and the y of the points, such that the centres of pixels are whole numbers."""
        return ((points[..., :2] - self.window[0]) / self.step - 0.5).T


def rasterise(points: Floats, triangles: Ints, grid: Grid) -> tuple[Ints, Floats]:
    """The triangle with the largest z at each pixel, or -1, and that z. Flat points have a z of 0."""
    (x, y), z = grid.in_pixels(points), points[:, 2:].sum(axis=1)
    corners = np.take_along_axis(triangles, np.argsort(y[triangles], axis=1), axis=1)
    triangle, row = spans(y[corners[:, 0]], y[corners[:, 2]], grid.rows)
    low, middle, high = corners[triangle].T

    def crossing(start: Ints, end: Ints) -> tuple[Floats, Floats]:
        share = (row - y[start]) / (y[end] - y[start])
        return x[start] + share * (x[end] - x[start]), z[start] + share * (z[end] - z[start])

    below = row < y[middle]
    x0, z0 = crossing(low, high)
    x1, z1 = crossing(np.where(below, low, middle), np.where(below, middle, high))
    span, column = spans(np.minimum(x0, x1), np.maximum(x0, x1), grid.columns)
    slope = (z1 - z0) / np.where(x1 == x0, 1, x1 - x0)
    depths = z0[span] + (column - x0[span]) * slope[span]
    pixel = row[span] * grid.columns + column
    depth, nearest = np.full(grid.rows * grid.columns, -np.inf), np.full(grid.rows * grid.columns, -1)
    np.maximum.at(depth, pixel, depths)
    front = depths == depth[pixel]
    nearest[pixel[front]] = triangle[span[front]]
    return nearest.reshape(grid.rows, -1), depth.reshape(grid.rows, -1)


def is_behind(points: Floats, depth: Floats, grid: Grid) -> Bools:
    """Whether each point lies behind that depth. Neighbouring pixels must agree, as slopes are steep."""
    x, y = np.rint(grid.in_pixels(points)).astype(np.int64)[..., None] + (-1, 0, 1)
    around = depth[y.clip(0, grid.rows - 1)[:, :, None], x.clip(0, grid.columns - 1)[:, None, :]]
    return points[:, 2] < around.min(axis=(1, 2)) - 0.006


def spans(low: Floats, high: Floats, limit: int) -> tuple[Ints, Ints]:
    """Each k, with each whole number of [low[k], high[k]) that is also in [0, limit)."""
    first, end = (np.clip(np.ceil(bound), 0, limit).astype(np.int64) for bound in (low, high))
    owner = np.repeat(np.arange(len(first)), end - first)
    return owner, np.arange(len(owner)) + (end - np.cumsum(end - first))[owner]
