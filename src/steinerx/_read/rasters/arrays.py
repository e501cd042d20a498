"""A raster given as ``(array, transform)``, which needs no GDAL."""

from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._base.values import to_float
from .model import Raster, Transform, Window


def is_array_with_transform(source: Any) -> bool:
    """Whether a pair ends in a transform, where that of a mesh has rows of vertices."""
    return isinstance(source, tuple | list) and len(source) == 2 and _coefficients(source[1]) is not None


def from_array(array: Any, transform: Any, name: str) -> Raster:
    try:
        values = np.asanyarray(array)
        if values.dtype.kind == "O":
            values = values.astype(np.float64)  # None becomes NaN
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim == 3 and len(values) == 1:  # as rasterio reads a file of one band
        values = values[0]
    if values.ndim == 3:
        raise InputError(f"{name} has several bands, in the shape {values.shape}; give one, such as array[0]")
    if values.ndim != 2 or not values.size or values.dtype.kind not in "biuf":
        raise InputError(f"{name} needs an array of real numbers, in rows and columns")

    def stored(window: Window) -> Floats:
        part = values[slice(*window[0]), slice(*window[1])]
        return np.asarray(np.ma.filled(part.astype(np.float64), np.nan))

    return Raster((values.shape[0], values.shape[1]), _checked(transform, name), name, stored, from_gis=False)


def _coefficients(transform: Any) -> list[float] | None:
    if _is_affine(transform):
        return [float(getattr(transform, letter)) for letter in "abcdef"]
    if not (isinstance(transform, tuple | list) or getattr(transform, "ndim", 0) == 1) or len(transform) > 9:
        return None
    numbers = [number for value in transform if (number := to_float(value)) is not None]
    return numbers[:6] if len(numbers) == len(transform) >= 6 and numbers[6:] in ([], [0, 0, 1]) else None


def _is_affine(transform: Any) -> bool:
    return hasattr(transform, "to_gdal")


def _checked(transform: Any, name: str) -> Transform:
    order = "(pixel width, 0, west, 0, -pixel height, north)"
    if (numbers := _coefficients(transform)) is None:
        raise InputError(f"the transform of {name} must be an Affine, or six numbers such as {order}")
    a, b, c, d, e, f = numbers
    if not _is_affine(transform) and c == e == 0 and b and f:
        raise InputError(f"the transform of {name} seems to be in GDAL's order; give it as {order}")
    return a, b, c, d, e, f
