"""What makes a terrain's relief show: its slopes, their shade, and contours."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..._base.types import Floats

_TO_SUN = np.array([-0.5, 0.5, np.sqrt(0.5)])  # from the north-west and 45 degrees up, as on every map
_STEEP = 0.55  # the slope that the steepest tenth of the ground is given, whatever it really has
_CONTOUR_COLUMNS = 270  # about a fiftieth of an inch each, which smooths a contour as a pen would


def slopes_of(heights: Floats, places: Floats, skip: int) -> tuple[Floats, Floats]:
    """The height at ``places``, which are (2, ...) rows and columns, and its rise per row and per column."""
    from scipy.ndimage import map_coordinates

    skip = min(skip, min(heights.shape) - 1)
    coarse = heights[::skip, ::skip]
    level, *rises = (
        map_coordinates(values, places / skip, order=1, mode="nearest")
        for values in (coarse, *np.nan_to_num(np.gradient(coarse, skip)))
    )
    return level, np.stack(rises, axis=-1)


def exaggeration(slopes: Floats) -> float:
    """The factor on heights, in 1, 2 or 5 times a power of ten, at which both plains and mountains show."""
    steepness = np.linalg.norm(slopes[::4, ::4], axis=-1)
    sloping = steepness[steepness > 1e-9]  # neither lakes nor rounding
    wanted = _STEEP / np.quantile(sloping, 0.9) if len(sloping) else 1.0
    round_ones = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(max(wanted, 1)))
    return float(round_ones[np.argmin(np.abs(np.log(round_ones / wanted)))])


def shaded(colours: Floats, slopes: Floats) -> Floats:
    """Level ground keeps its colour. The light is the cosine between the normal and the way to the sun."""
    east, north = np.moveaxis(slopes, -1, 0)
    cosine = (_TO_SUN[2] - east * _TO_SUN[0] - north * _TO_SUN[1]) / np.sqrt(1 + east**2 + north**2)
    light = (np.maximum(cosine, 0) / _TO_SUN[2] - 1)[..., None]
    return colours + np.where(light < 0, 0.62 * colours, 1.3 * (1 - colours)) * light


def contour_levels(heights: Floats) -> Floats:
    known = heights[np.isfinite(heights)]
    if not len(known) or not np.ptp(known):
        return np.zeros(0)
    return np.array(MaxNLocator(16, steps=[1, 2, 5, 10]).tick_values(known.min(), known.max()))


def smoothed(
    x: Floats, y: Floats, heights: Floats, across: int = _CONTOUR_COLUMNS
) -> tuple[Floats, Floats, Floats]:
    """Means of blocks, at least that many ``across``, whose contours are few and calm."""
    size = max(min(len(x) // across, len(y) // 2), 1)
    rows, columns = len(y) // size, len(x) // size
    blocks = heights[: rows * size, : columns * size].reshape(rows, size, columns, size)
    x, y = (each[: len(each) // size * size].reshape(-1, size).mean(axis=1) for each in (x, y))
    return x, y, blocks.mean(axis=(1, 3))
