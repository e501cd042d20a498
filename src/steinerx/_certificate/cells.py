"""The geometry of single cells, computed so that rounding cannot mislead the checks that rest on it."""

from fractions import Fraction
from functools import reduce
from itertools import combinations

import numpy as np

from .._base.types import Floats, Ints
from .evidence import EPS, norm, require


def across(operation: np.ufunc, values: np.ndarray, axis: int = 1) -> np.ndarray:
    """``operation.reduce`` along an axis of a few entries, where NumPy's own is ten times slower."""
    return reduce(operation, np.moveaxis(values, axis, 0))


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
