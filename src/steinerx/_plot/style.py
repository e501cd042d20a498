"""The look of pictures and pages. Widths and sizes are in printer's points, unless they say otherwise."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap

from .._base.types import Floats


@dataclass(frozen=True)
class Pen:
    """How lines are drawn, and closed ones filled. A pen with a label is explained in the legend."""

    colour: str
    width: float
    label: str = ""
    fill: str | None = None
    is_broken: bool = False  # a line is dashed, and a fill is hatched


NETWORK, BOUND, INK, FAINT, WIRE = "#c8402b", "#1f6fb4", "#1d2329", "#7d8790", "#56616b"
REGION, SURFACE = "#eef1f4", "#dde3e9"
DENSITY = LinearSegmentedColormap.from_list("", [REGION, *colormaps["magma_r"](np.linspace(0.06, 0.92, 12))])
# Ground stays pale and cool, so that the red of the network is the strongest colour on it.
COSTS = LinearSegmentedColormap.from_list("", ["#fdfaee", "#e6e8bd", "#aecba5", "#6ba39f", "#3c6b82"])
HEIGHTS = LinearSegmentedColormap.from_list(
    "", ["#8fb996", "#c3d4a0", "#eee6b4", "#d9bd94", "#bfab9c", "#f4f1ee"]
)

RIM = Pen(FAINT, 0.8)
GUIDE = Pen(FAINT + "8c", 0.4)
CONTOUR = Pen("#5f4b36bf", 0.35)
BORDER = Pen(WIRE, 0.5)
BARRIER = Pen("#4b2a75", 1.8, "barrier")
PLACE = Pen(BOUND, 1.5, "place")
PLACE_FILL = BOUND + "40"
HIDDEN = Pen(NETWORK + "bf", 0.9, "hidden", is_broken=True)
FORBIDDEN = Pen("#7a6f8a", 0.5, "forbidden", fill="#d8d3de", is_broken=True)
FREE = Pen("#f5c542", 0.5, "cost 0", fill="#f5c542")
# Sources and sinks differ in shape too, for print in grey.
ROLES = {
    "source": {"marker": "o", "markerfacecolor": BOUND, "markeredgecolor": "white"},
    "sink": {"marker": "s", "markerfacecolor": INK, "markeredgecolor": "white"},
    "no mass": {"marker": "D", "markerfacecolor": "white", "markeredgecolor": INK},
    "vertex": {"marker": "o", "markerfacecolor": "white", "markeredgecolor": NETWORK},
}

DPI, HURRIED_DPI = 200, 100
MOST_PIXELS = 2000  # along either side of an image of the ground
MOST_NAMES = 50  # with more terminals, only the sinks are named
MOST_CLASSES = 12  # of costs, that get a swatch each


def branch_width(flow: Floats, least: float, most: float) -> Floats:
    """Such that the section of a tube grows with its flow."""
    thinnest, thickest = 0.9, min(4.6, 2.4 * np.sqrt(most / least))
    return thinnest + (thickest - thinnest) * np.sqrt(flow / most)


def marker_size(terminals: int) -> float:
    return 7.5 if terminals <= 25 else 5.5 if terminals <= 100 else 4


def wire_pen(edges: int) -> Pen:
    """Thinner for a finer mesh."""
    return Pen(WIRE, float(np.clip(22 / np.sqrt(max(edges, 1)), 0.1, 0.4)))
