"""Colours and sizes. Sources and sinks differ in shape too, for print in grey."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib import colormaps, font_manager, rcParams
from matplotlib.colors import LinearSegmentedColormap

from .._base.types import Floats

NETWORK = "#c8402b"
INK = "#1d2329"
FAINT = "#7d8790"
WIRE = "#56616b"
REGION = "#eef1f4"
SURFACE = "#dde3e9"
BOUND = "#1f6fb4"
ROLES = {
    "source": {"marker": "o", "markerfacecolor": BOUND, "markeredgecolor": "white"},
    "sink": {"marker": "s", "markerfacecolor": INK, "markeredgecolor": "white"},
    "no mass": {"marker": "D", "markerfacecolor": "white", "markeredgecolor": INK},
}
DENSITY = LinearSegmentedColormap.from_list(
    "density", [REGION, *colormaps["magma_r"](np.linspace(0.06, 0.92, 12))]
)
# Ground stays pale and cool, so that the red of the network is the strongest colour on it.
COSTS = LinearSegmentedColormap.from_list("costs", ["#fdfaee", "#e6e8bd", "#aecba5", "#6ba39f", "#3c6b82"])
HEIGHTS = LinearSegmentedColormap.from_list(
    "heights", ["#8fb996", "#c3d4a0", "#eee6b4", "#d9bd94", "#bfab9c", "#f4f1ee"]
)
PLACE = BOUND  # a terminal's colour
CONTOUR = "#5f4b36"
FORBIDDEN, FORBIDDEN_INK = "#d8d3de", "#7a6f8a"
OUTLINE: dict[str, Any] = {"color": WIRE, "linewidth": 0.5}
BARRIER: dict[str, Any] = {"color": "#4b2a75", "linewidth": 1.8}
DPI = 200

_THINNEST, _THICKEST = 0.9, 4.6
_WIDER_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS", "WenQuanYi Zen Hei")


def line_widths(flow: Floats, least: float, most: float) -> Floats:
    """Widths in points, so that the section of a tube grows with its flow."""
    thickest = min(_THICKEST, 2.4 * np.sqrt(most / least))
    return _THINNEST + (thickest - _THINNEST) * np.sqrt(flow / most)


def wire_width(count: int) -> float:
    """In points: thinner for a finer mesh."""
    return float(np.clip(22 / np.sqrt(max(count, 1)), 0.1, 0.4))


def verbatim() -> dict[str, Any]:
    """The keywords that make matplotlib print a user's text as it is."""
    return {"parse_math": False, "usetex": False, "fontfamily": [*rcParams["font.family"], *_wider_fonts()]}


@cache
def _wider_fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _WIDER_FONTS if name in installed]
