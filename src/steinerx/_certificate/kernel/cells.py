"""The geometry of single cells, computed so that rounding cannot mislead the checks that rest on it."""

from fractions import Fraction
from functools import reduce

import numpy as np

from ..._base.types import Floats
from ..require import require
from ..tolerances import EPS


def across(operation: np.ufunc, values: np.ndarray, axis: int = 1) -> np.ndarray:
    """``operation.reduce`` along an axis of a few entries, where NumPy's own is ten times slower."""
    return reduce(operation, np.moveaxis(values, axis, 0))


def norm(vectors: Floats) -> Floats:
    """Lengths along the last axis, without the squares that would underflow to no length at all."""
    if vectors.size < 500 or vectors.ndim == 1:
        return np.hypot.reduce(vectors, axis=-1)
    with np.errstate(over="ignore", under="ignore"):  # squares are several times quicker, within their range
        lengths = np.sqrt(sum(np.square(part, dtype=float) for part in np.moveaxis(vectors, -1, 0)))
    beyond = ~((lengths > 1e-150) & (lengths < 1e150))
    lengths[beyond] = np.hypot.reduce(vectors[beyond], axis=-1)
    return lengths


def orientations(corners: Floats) -> Floats:
    """The sign of each cell's volume, for corners (cells, d + 1, d). It is exact, however flat the cell."""
    sides = corners[:, 1:] - corners[:, :1]
    volumes = determinants(sides)
    error = 64 * EPS * across(np.multiply, across(np.add, np.abs(sides), 2)) + 1e-300
    for cell in np.flatnonzero(~(np.abs(volumes) > error)):
        first, *others = ([Fraction(x) for x in corner] for corner in corners[cell].tolist())
        volume = _determinant([[x - y for x, y in zip(other, first, strict=True)] for other in others])
        volumes[cell] = (volume > 0) - (volume < 0)
    return np.sign(volumes)


def determinants(matrices: Floats) -> Floats:
    """Of many matrices of order 2 or 3, by their formulas, which is ten times quicker than LAPACK."""
    if matrices.shape[1] == 2:
        return matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]
    return np.einsum("cx,cx->c", matrices[:, 0], np.cross(matrices[:, 1], matrices[:, 2]))


def _determinant(rows: list[list[Fraction]]) -> Fraction:
    if len(rows) == 1:
        return rows[0][0]
    minors = (_determinant([row[:k] + row[k + 1 :] for row in rows[1:]]) for k in range(len(rows)))
    return sum(((-1) ** k * rows[0][k] * minor for k, minor in enumerate(minors)), Fraction(0))


def barycentric(corners: Floats, points: Floats) -> tuple[Floats, Floats, Floats]:
    """For cells (c, corners, x) and points (c, k, x): the weights, their gradients, and how far off."""
    axes, inverse = cell_axes(corners)
    slopes = (axes @ inverse.transpose(0, 2, 1)).transpose(0, 2, 1)
    arms = points - corners[:, :1]
    weights = arms @ slopes.transpose(0, 2, 1)
    off = np.linalg.norm(arms - arms @ axes @ axes.transpose(0, 2, 1), axis=2)
    return (
        np.concatenate([1 - weights.sum(axis=2, keepdims=True), weights], axis=2),
        np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1),
        off,
    )


def cell_axes(corners: Floats) -> tuple[Floats, Floats]:
    """Q and R^-1 of each cell's sides from its first corner: orthonormal axes, and the map from them."""
    count = corners.shape[1] - 1
    sides = np.ascontiguousarray((corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0))  # the cells come last
    upper, inverse = np.zeros((2, count, count, len(corners)))
    for k, side in enumerate(sides):
        for j in 2 * list(range(k)):  # Gram-Schmidt twice over is as accurate as Householder's reflections
            along = (sides[j] * side).sum(axis=0)
            side -= along * sides[j]
            upper[j, k] += along
        upper[k, k] = np.hypot.reduce(side)
        require((upper[k, k] > 0).all(), "the certificate's mesh has a flat cell")
        side /= upper[k, k]
        inverse[k, k] = 1 / upper[k, k]
        inverse[:k, k] = -(inverse[:k, :k] * upper[:k, k]).sum(axis=1) / upper[k, k]
    return sides.transpose(2, 1, 0), inverse.transpose(2, 0, 1)
