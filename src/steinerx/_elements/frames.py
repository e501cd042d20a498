"""Orthonormal axes in each cell."""

import numpy as np

from .._base.types import Floats


def unit(vectors: Floats) -> Floats:
    """The vectors along the last axis, scaled to length 1."""
    return vectors / np.sqrt(np.einsum("...x,...x->...", vectors, vectors))[..., None]


def cell_frames(corners: Floats) -> Floats:
    """The axes of a `Discretisation`, (cells, dim, coordinates); on a surface they follow the winding."""
    count, vertices, coordinates = corners.shape
    if vertices - 1 == coordinates:
        return np.broadcast_to(np.eye(coordinates), (count, coordinates, coordinates))
    return _own_axes(corners)


def upright(corners: Floats) -> tuple[Floats, Floats]:
    """Each cell's corners in its own axes, and the matrix that turns a vector from those to `cell_frames`.

    There the Jacobian J is square and triangular, so FFCx's inverse loses no digits in a needle. As the
    cell lies, it would lose twice as many as the corners do: by inverting J^T J on a surface, and by
    cofactors in space. It also lets surfaces use the plane's kernels.
    """
    count, vertices, coordinates = corners.shape
    dim = vertices - 1
    axes = np.ascontiguousarray(_own_axes(corners).transpose(0, 2, 1))
    turn = axes if dim == coordinates else np.broadcast_to(np.eye(dim), (count, dim, dim))
    return (corners - corners[:, :1]) @ axes, turn


def _own_axes(corners: Floats) -> Floats:
    """(cells, dim, coordinates): along the first side, across it in the first triangle, and out of that."""
    along = unit(corners[:, 1] - corners[:, 0])
    if corners.shape[2] == 2:
        return np.stack([along, along[:, ::-1] * [-1, 1]], axis=1)
    across = unit(np.cross(np.cross(along, corners[:, 2] - corners[:, 0]), along))
    if corners.shape[1] == 3:
        return np.stack([along, across], axis=1)
    return np.stack([along, across, np.cross(along, across)], axis=1)
