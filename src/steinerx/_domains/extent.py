"""The size and the local frame of a set of points."""

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats
from .._model.frame import LARGEST, Frame

_SMALLEST = 1e-150  # the square of a length must not underflow


def diameter(points: Floats) -> float:
    """The largest distance between two points: exact for up to 256, and within 2% for more."""
    points = points - points[0]
    if len(points) > 256:
        directions = np.random.default_rng(0).normal(size=(128, points.shape[1]))
        heights = (points @ direction for direction in directions)
        points = points[np.unique([(height.argmin(), height.argmax()) for height in heights])]
    return float(np.linalg.norm(points[:, None] - points, axis=2).max())


def frame_around(points: Floats) -> Frame:
    """A frame in which the points span about 1. No point in their box loses a digit in it."""
    if np.abs(points).max() > LARGEST:
        raise InputError(f"coordinates exceed {LARGEST:g}; use larger units")
    low, high = points.min(axis=0), points.max(axis=0)
    size = float((high - low).max())
    if size == 0:
        return Frame(low, 1.0)
    if size < _SMALLEST:
        raise InputError(f"the coordinates span only {size:.3g}, under {_SMALLEST:g}; use smaller units")
    scale = 2.0 ** round(np.log2(size))
    centre = np.round((low + high) / 2 / scale * 16) * (scale / 16)
    # A difference is exact within a factor of two (Sterbenz). Otherwise the points are near 0 as they are.
    exact = np.maximum(high - centre, centre - low) <= np.abs(centre) / 2
    return Frame(np.where(exact, centre, 0.0) + 0.0, scale)


def box_corners(box: tuple[float, ...]) -> Floats:
    """The lowest and the highest corner of a box given as X0, X1, Y0, Y1, ..."""
    corners = np.array(box, dtype=np.float64).reshape(-1, 2).T
    if not (np.isfinite(corners).all() and (corners[0] < corners[1]).all()):
        raise InputError("the box is empty; give X0,X1,Y0,Y1[,Z0,Z1] with each lower end first")
    return corners


def box_gap(first: Floats, second: Floats, geographic: bool) -> float:
    """How far apart the boxes round two sets of points are. Negative if they overlap."""
    apart = np.abs(first.min(axis=0) + first.max(axis=0) - second.min(axis=0) - second.max(axis=0)) / 2
    if geographic:
        apart[0] = abs((apart[0] + 180) % 360 - 180)
    return float((apart - (np.ptp(first, axis=0) + np.ptp(second, axis=0)) / 2).max())


def near_meridian(degrees: Floats, longitude: float) -> Floats:
    """The same places, with each longitude in the turn that is nearest to this one."""
    return degrees[:, :2] - np.outer(np.round((degrees[:, 0] - longitude) / 360), (360, 0))
