"""What colours mean: a bar, or a swatch for each of a few classes."""

from dataclasses import dataclass

import numpy as np
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.ticker import LogLocator, MaxNLocator

from ..._base.types import Floats
from .. import style
from .wording import number


@dataclass(frozen=True, eq=False)
class Key:
    """A bar of equal steps, which have the colours of ``palette`` and change at the values ``breaks``."""

    title: str
    palette: Floats
    breaks: Floats
    ticks: list[tuple[float, str]]  # a share of the bar's length, and the value there

    @property
    def has_classes(self) -> bool:
        return len(self.palette) <= style.MOST_CLASSES

    def colours(self, values: Floats) -> Floats:
        """Red, green and blue in [0, 1]."""
        return self.palette[np.searchsorted(self.breaks, np.nan_to_num(values))]


def round_numbers(low: float, high: float, most: int) -> Floats:
    ticks = np.array(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high))
    return ticks[(low <= ticks) & (ticks <= high)]


def density_key(density: Floats) -> Key:
    """Three decades, from just under the peak that refinement makes at a terminal."""
    positive = density[np.isfinite(density) & (density > 0)]
    top = max(np.quantile(positive, 0.995), positive.max() / 10) if len(positive) else 1.0
    return _bar("energy density", style.DENSITY, top / 1000, top, is_logarithmic=True)


def cost_key(costs: Floats) -> Key | None:
    """Free and forbidden ground have colours of their own. None where all the rest costs 1."""
    values, title = np.unique(costs[np.isfinite(costs) & (costs > 0)]), "cost per unit length"
    if values.tolist() in ([], [1]):
        return None
    if len(values) > style.MOST_CLASSES:
        # Over a wide range the cheap costs, where networks run, would look alike on a linear scale.
        return _bar(title, style.COSTS, values[0], values[-1], is_logarithmic=values[-1] >= 8 * values[0])
    # Half by rank, so that close classes differ, and half by value, so that a dear one looks dear.
    by_value = np.log(values / values[0]) / (np.log(values[-1] / values[0]) or 1)
    shares = (np.linspace(0, 1, len(values)) + by_value) / 2 * min(0.3 * len(values), 1)
    ticks = [((k + 0.5) / len(values), number(value, 5)) for k, value in enumerate(values)]
    return Key(title, style.COSTS(shares)[:, :3], values[:-1], ticks)


def height_key(heights: Floats, unit: str) -> Key | None:
    """None where the ground is level."""
    known = heights[np.isfinite(heights)]
    if not len(known) or not np.ptp(known):
        return None
    return _bar(f"height ({unit})" if unit else "height", style.HEIGHTS, known.min(), known.max())


def _bar(title: str, colours: Colormap, low: float, high: float, *, is_logarithmic: bool = False) -> Key:
    scale, values = Normalize(low, high), round_numbers(low, high, 6)
    if is_logarithmic:
        locator = LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=12)
        scale, values = LogNorm(low, high), np.array(locator.tick_values(low, high))
    shares = np.linspace(0, 1, 257)
    ticks = [(float(scale(value)), number(value, 5)) for value in values if low <= value <= high]
    return Key(title, colours(shares[:-1])[:, :3], np.asarray(scale.inverse(shares[1:-1])), ticks)
