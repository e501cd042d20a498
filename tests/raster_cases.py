"""Rasters as `(array, transform)`, and an independent check of networks on them."""

import numpy as np
from scipy.optimize import minimize_scalar


def raster(values, pixel=(1.0, 1.0), corner=(0.0, 0.0)):
    """With its south-western corner at ``corner``. Row 0 is the northern one."""
    values = np.asarray(values, dtype=float)
    return values, (pixel[0], 0.0, corner[0], 0.0, -pixel[1], corner[1] + pixel[1] * len(values))


def centres(rows, columns, pixel=(1.0, 1.0)):
    """x and y of each pixel's centre."""
    return np.meshgrid((np.arange(columns) + 0.5) * pixel[0], (np.arange(rows)[::-1] + 0.5) * pixel[1])


def refracted(a, b, border, west, east):
    """The least cost from a to b across the line x = border."""

    def cost(y):
        return west * np.hypot(border - a[0], y - a[1]) + east * np.hypot(b[0] - border, b[1] - y)

    return minimize_scalar(cost, bounds=sorted((a[1], b[1])), options={"xatol": 1e-12}).fun


def patchwork(seed, rows=24, columns=30):
    """Blocks and specks of a few costs, some of them forbidden."""
    random = np.random.default_rng(seed)
    blocks = random.choice([1.0, 1.3, 2.0, 5.0], (rows // 3, columns // 3))
    costs = np.kron(blocks, np.ones((3, 3)))
    specks = random.random(costs.shape) < 0.1
    costs[specks] = random.choice([1.0, 9.0, np.nan], specks.sum())
    return costs


def allowed_points(costs, count, seed):
    """Random points in pixels of size 1 that have a cost."""
    random = np.random.default_rng(seed)
    row, column = np.nonzero(np.isfinite(costs))
    chosen = random.choice(len(row), count, replace=False)
    return np.c_[column[chosen], len(costs) - 1 - row[chosen]] + random.uniform(0.05, 0.95, (count, 2))


def integrated(network, costs, alpha):
    """The cost on pixels of size 1, where each edge takes the cheapest pixel that its middle touches."""
    middles = network.points[network.edges].mean(axis=1)
    padded, least = np.pad(np.nan_to_num(costs[::-1], nan=np.inf), 1, constant_values=np.inf), np.inf
    for shift in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
        column, row = np.floor(middles + 1e-9 * np.array(shift)).astype(int).T + 1
        least = np.minimum(least, padded[row, column])
    return float((network.flow**alpha * network.lengths) @ least)
