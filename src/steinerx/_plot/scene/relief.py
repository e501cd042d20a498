"""What makes a terrain's relief show: its shade, and contours."""

import numpy as np
from contourpy import contour_generator
from matplotlib.ticker import MaxNLocator

from ..._base.types import Floats
from ..depth import Grid


def exaggeration(slopes: Floats) -> float:
    """The factor, 1, 2 or 5 times a power of ten, that makes the steepest tenth of the ground look steep."""
    steepness = np.linalg.norm(slopes[::4, ::4], axis=-1)
    sloping = steepness[steepness > 1e-9]  # neither lakes nor rounding
    wanted = 0.55 / np.quantile(sloping, 0.9) if len(sloping) else 1.0
    round_ones = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(max(wanted, 1)))
    return float(round_ones[np.argmin(np.abs(np.log(round_ones / wanted)))])


def shaded(colours: Floats, slopes: Floats) -> Floats:
    """Lit from the north-west and 45 degrees up, as on every map. Level ground keeps its colour."""
    east, north = np.moveaxis(slopes, -1, 0)
    brightness = (1 + (east - north) * np.sqrt(0.5)) / np.sqrt(1 + east**2 + north**2)
    light = (np.maximum(brightness, 0) - 1)[..., None]
    return colours + np.where(light < 0, 0.62 * colours, 1.3 * (1 - colours)) * light


def contours(heights: Floats, grid: Grid) -> dict[float, list[Floats]]:
    """The lines at each of some round heights. They follow the means of small blocks, and so are calm."""
    levels = MaxNLocator(16, steps=[1, 2, 5, 10]).tick_values(np.nanmin(heights), np.nanmax(heights))
    size = max(min(grid.columns // 270, grid.rows // 2), 1)
    rows, columns = grid.rows // size, grid.columns // size
    blocks = heights[: rows * size, : columns * size].reshape(rows, size, columns, size)
    x, y = (each[: len(each) // size * size].reshape(-1, size).mean(axis=1) for each in grid.centres())
    generator = contour_generator(x, y, blocks.mean(axis=(1, 3)), line_type="Separate")
    return {level: [np.asarray(line) for line in generator.lines(level)] for level in levels}
