"""What a coarse cell of a lattice's chart may charge: no more than any triangle that it overlaps.

A step s of the chart costs sqrt(s . H s) in a triangle, where H is the Gram matrix of its sides times its
cost squared. A cell gets a *form* M with M <= H for all its triangles. Symmetric matrices are (xx, xy, yy).
"""

from functools import partial
from math import ceil, floor, sqrt

import numpy as np
from numba import njit

from .._base.threads import each
from .._base.types import Floats, Ints
from .._model.ground import mean_factors
from .._model.lattice import Lattice

type Form = tuple[float, float, float]

# From the flattest triangle's form, which suits a noisy slope, to the mean, which suits a smooth one.
_BLENDS = (0.0, 0.15, 0.45, 1.0)
_PIECES = 16  # of the cells, for threads to share

_kernel = njit(cache=True, nogil=True, error_model="numpy")


def survey(lattice: Lattice, corners: Floats) -> tuple[Floats, Floats]:
    """The form of each cell, and its roughness: by what share its triangles are dearer, in the harmonic mean.

    The cells' sides run along the rows, the columns or the diagonals. A cell that overlaps no allowed
    triangle has the form NaN. One that overlaps a free triangle has the form 0, and the roughness 1 unless
    all of them are free.
    """
    pieces = np.array_split(corners, _PIECES)
    forms, roughness = map(np.concatenate, zip(*each(partial(_surveyed, lattice), pieces), strict=True))
    return forms / lattice.step**2, roughness


def _surveyed(lattice: Lattice, corners: Floats) -> tuple[Floats, Floats]:
    """With true lengths a cell is also rough by how much they vary within it."""
    pixels, true = corners / lattice.step, lattice.true
    if true is None or not len(corners):
        return _survey(pixels, np.zeros((len(corners), 3)), lattice.positions, lattice.costs)
    least, middle = true.least_steps(corners), true.least_steps(corners.mean(axis=1, keepdims=True))
    plans = np.einsum("cki,ckj->cij", least, least)[:, (0, 0, 1), (0, 1, 1)] * lattice.step**2
    forms, roughness = _survey(pixels, np.ascontiguousarray(plans), true.heights, lattice.costs)
    return forms, roughness + np.maximum(mean_factors(middle) / mean_factors(least) - 1, 0)


@_kernel
def _survey(corners: Floats, plans: Floats, positions: Floats, costs: Floats) -> tuple[Floats, Floats]:
    """A triangle's Gram matrix is that of its positions, plus the cell's own entry of ``plans``."""
    forms, roughness = np.full((len(corners), 3), np.nan), np.zeros(len(corners))
    for cell in range(len(corners)):
        spans = _spans(corners[cell], costs.shape[0], costs.shape[1])
        plan = plans[cell, 0], plans[cell, 1], plans[cell, 2]
        mean, flattest, count, free = _shapes(spans, plan, positions, costs)
        if flattest[0] == np.inf:
            continue
        if free:
            forms[cell], roughness[cell] = 0.0, free < count
            continue
        best = -1.0
        for blend in _BLENDS:
            shape = (
                flattest[0] + blend * (mean[0] - flattest[0]),
                flattest[1] + blend * (mean[1] - flattest[1]),
                flattest[2] + blend * (mean[2] - flattest[2]),
            )
            least, ease = _fit(shape, spans, plan, positions, costs)
            size = least**2 * (shape[0] * shape[2] - shape[1] ** 2)
            if size > best * (1 + 1e-9):
                forms[cell] = least * shape[0], least * shape[1], least * shape[2]
                best, roughness[cell] = size, max(count / (ease * sqrt(least)) - 1, 0.0)
            if abs(mean[0] + mean[2] - flattest[0] - flattest[2]) < 1e-9 * mean[0]:
                break
    return forms, roughness


@_kernel
def _spans(corners: Floats, rows: int, columns: int) -> Ints:
    """(row, first, end) for each row: the cell overlaps the triangles 2 column + half in that range."""
    x, y = corners[:, 0], corners[:, 1]
    sums, differences = x + y, x - y
    top, bottom = max(floor(y.min()), 0), min(ceil(y.max()), rows)
    left, right = max(floor(x.min()), 0), min(ceil(x.max()), columns)
    low_sum, high_sum = floor(sums.min()), ceil(sums.max())
    low_difference, high_difference = floor(differences.min()), ceil(differences.max())
    spans = np.empty((max(bottom - top, 0), 3), np.int64)
    for row in range(top, bottom):
        first = max(2 * left, 2 * (low_difference + row), 2 * (low_sum - row) - 1)
        end = min(2 * right, 2 * (high_difference + row + 1), 2 * (high_sum - row) - 1)
        spans[row - top] = row, first, end
    return spans


@_kernel
def _gram(plan: Form, positions: Floats, row: int, triangle: int) -> Form:
    half, way = triangle % 2, 1 - 2 * (triangle % 2)
    row, column = row + half, triangle // 2 + half
    xx, xy, yy = plan
    for axis in range(positions.shape[2]):
        east = positions[row, column + way, axis] - positions[row, column, axis]
        south = positions[row + way, column, axis] - positions[row, column, axis]
        xx, xy, yy = xx + east * east, xy + east * south, yy + south * south
    return xx, xy, yy


@_kernel
def _shapes(spans: Ints, plan: Form, positions: Floats, costs: Floats) -> tuple[Form, Form, int, int]:
    """The mean and the smallest Gram matrix of the allowed triangles, and the counts of all and free."""
    xx = xy = yy = 0.0
    flattest, count, allowed, free = (np.inf, 0.0, np.inf), 0, 0, 0
    for span in range(len(spans)):
        row = spans[span, 0]
        for triangle in range(spans[span, 1], spans[span, 2]):
            count += 1
            free += costs[row, triangle // 2, triangle % 2] == 0
            if costs[row, triangle // 2, triangle % 2] < np.inf:
                gram = _gram(plan, positions, row, triangle)
                xx, xy, yy, allowed = xx + gram[0], xy + gram[1], yy + gram[2], allowed + 1
                if gram[0] + gram[2] < flattest[0] + flattest[2]:
                    flattest = gram
    return (xx / allowed, xy / allowed, yy / allowed), flattest, count, free


@_kernel
def _fit(shape: Form, spans: Ints, plan: Form, positions: Floats, costs: Floats) -> tuple[float, float]:
    """The least eigenvalue of shape^-1 H over the triangles, and the sum of (their mean eigenvalue)^-1/2."""
    determinant, shear = shape[0] * shape[2] - shape[1] ** 2, shape[1] / shape[0]
    least, ease = np.inf, 0.0
    for span in range(len(spans)):
        row = spans[span, 0]
        for triangle in range(spans[span, 1], spans[span, 2]):
            cost = costs[row, triangle // 2, triangle % 2]
            if cost < np.inf:
                xx, xy, yy = _gram(plan, positions, row, triangle)
                # In the shape's own axes, where equal eigenvalues keep their digits.
                first, second = xx / shape[0], (yy - shear * (2 * xy - shear * xx)) * shape[0] / determinant
                middle = (first + second) / 2
                spread = sqrt((first - second) ** 2 / 4 + (xy - shear * xx) ** 2 / determinant)
                least = min(least, cost**2 * (middle - spread))
                ease += 1 / (cost * sqrt(middle))
    return least, ease
