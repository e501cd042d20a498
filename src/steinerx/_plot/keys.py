"""What colours mean: a bar, or a swatch for each of a few classes."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap, LogNorm, Normalize
from matplotlib.ticker import LogLocator, MaxNLocator

from .._base.types import Floats
from . import style
from .wording import number

_MOST_CLASSES = 12
_LOGARITHMIC_FROM = 8  # the ratio of costs past which the cheap ones, where networks run, would look alike


@dataclass(frozen=True, eq=False)
class Key:
    """``scale`` takes a value to its share of ``palette``. With ``classes``, no other values occur."""

    title: str
    palette: Colormap
    scale: Normalize
    classes: Floats | None = None

    def colours(self, values: Floats) -> Floats:
        """Red, green and blue in [0, 1]. What is not finite gets the lowest colour."""
        values = np.where(np.isfinite(values), np.maximum(values, self.limits[0]), self.limits[0])
        return self.palette(self.scale(values.ravel()))[:, :3].reshape(*values.shape, 3)

    @property
    def limits(self) -> tuple[float, float]:
        return float(self.scale.vmin or 0.0), float(self.scale.vmax or 0.0)

    def ticks(self) -> Floats:
        if self.classes is not None:
            return self.classes
        low, high = self.limits
        if isinstance(self.scale, LogNorm):
            ticks = LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=12).tick_values(
                low, high
            )
        else:
            ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
        values = np.array(ticks)
        return values[(low <= values) & (values <= high)]

    def draw(self, axes: Axes) -> None:
        """To the right of these axes."""
        height = 0.7 if self.classes is None else min(0.06 * len(self.classes), 0.8)
        place = axes.inset_axes((1.03, 0.5 - height / 2, 0.025 if self.classes is None else 0.04, height))
        scale, ticks = self.scale, self.ticks()
        labels = [number(tick, 5) for tick in ticks]
        if self.classes is not None:
            scale, ticks = Normalize(-0.5, len(ticks) - 0.5), np.arange(len(ticks), dtype=float)
        colours = ScalarMappable(scale, self.palette)
        bar = axes.figure.colorbar(colours, cax=place, drawedges=self.classes is not None)
        bar.set_ticks(ticks.tolist(), labels=labels)
        bar.minorticks_off()
        bar.set_label(self.title, fontsize=8.5, color=style.INK)
        bar.dividers.set(color="white", linewidth=1.5)
        place.spines[:].set(color=style.FAINT, linewidth=0.5)
        place.tick_params(labelsize=8, color=style.FAINT, length=3 if self.classes is None else 0)


def density_key(density: Floats) -> Key:
    """Three decades, from just under the peak that refinement makes at a terminal."""
    positive = density[np.isfinite(density) & (density > 0)]
    top = max(np.quantile(positive, 0.995), positive.max() / 10) if len(positive) else 1.0
    return Key("energy density", style.DENSITY, LogNorm(top / 1000, top, clip=True))


def cost_key(costs: Floats) -> Key | None:
    """None where all that is allowed costs 1."""
    values, title = np.unique(costs[np.isfinite(costs)]), "cost per unit length"
    if not len(values) or values.tolist() == [1]:
        return None
    if len(values) > _MOST_CLASSES:
        scale = LogNorm if values[-1] >= _LOGARITHMIC_FROM * values[0] else Normalize
        return Key(title, style.COSTS, scale(values[0], values[-1]))
    # Half by rank, so that close classes differ, and half by value, so that a dear one looks dear.
    by_value = np.log(values / values[0]) / (np.log(values[-1] / values[0]) or 1)
    shares = (np.linspace(0, 1, len(values)) + by_value) / 2 * min(0.3 * len(values), 1)
    borders = BoundaryNorm(np.append(values, 2 * values[-1]), len(values))
    return Key(title, ListedColormap(style.COSTS(shares)), borders, values)


def height_key(heights: Floats, unit: str) -> Key | None:
    """None where the ground is level."""
    known = heights[np.isfinite(heights)]
    if not len(known) or not np.ptp(known):
        return None
    return Key(f"height ({unit})" if unit else "height", style.HEIGHTS, Normalize(known.min(), known.max()))
