"""The pieces of plotly's figures that flat and spatial pages share."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from ..._base.types import Floats
from .. import style
from ..keys import Key
from ..wording import number

type Json = dict[str, Any]

PIXELS_PER_POINT = 1.6  # a screen's map is larger than a printed one
LAYOUT: Json = {
    "font": {"family": "system-ui, sans-serif", "color": style.INK, "size": 12},
    "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
    "legend": {
        "orientation": "h",
        "x": 0,
        "y": 1.005,
        "yanchor": "bottom",
        "traceorder": "normal",
        "font": {"size": 11},
        "itemclick": False,
        "itemdoubleclick": False,
    },
    "showlegend": True,
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Backdrop:
    """What lies behind the networks of a page.

    Attributes:
        place: takes a diagram's points to the page's coordinates, rounded.
        lift: on a surface, the step from each such point that takes a line clear of it.
        scale: on a map, the ``length`` of a unit of y, and its ``unit``.
    """

    traces: list[Json]
    layout: Json
    place: Callable[[Floats], Floats]
    lift: Callable[[Floats], Floats] | None = None
    scale: Json | None = None
    remarks: list[str] = field(default_factory=list)


def literal(text: str) -> str:
    """Text that plotly shows as it is: no tag, entity, template or formula is left for it to find."""
    return re.sub(r"[<>&$%]", lambda found: f"&#{ord(found[0])};", text)


def thinned(lines: Sequence[Floats], most: int) -> list[Floats]:
    """About ``most`` points at most, and all ends. Only runs of short edges lose any, so corners stay."""
    if sum(map(len, lines)) <= most:
        return list(lines)
    reaches = [np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))) for line in lines]
    step = 2 * sum(reach[-1] for reach in reaches) / most or 1.0
    crossings = (np.diff(reach // step) > 0 for reach in reaches)
    return [
        line[np.append(True, crosses) | np.append(crosses, True)]
        for line, crosses in zip(lines, crossings, strict=True)
    ]


def points_trace(points: Floats, **more: Any) -> Json:
    """page.js does the hovering, so plotly only has to report it in space."""
    kind = {"type": "scatter3d"} if points.shape[1] == 3 else {"type": "scatter"}
    return kind | dict(zip("xyz", points.T, strict=False)) | {"hoverinfo": "skip", "showlegend": False} | more


def lines_trace(lines: Sequence[Floats], colour: str, width: float, **more: Any) -> Json:
    gap = np.full((1, lines[0].shape[1]), np.nan)
    points = np.vstack([part for line in lines for part in (line, gap)])
    return points_trace(points, mode="lines", line={"color": colour, "width": width}, **more)


def swatch(name: str, colour: str, dim: int) -> Json:
    marker = {
        "symbol": "square",
        "size": 13,
        "color": colour,
        "line": {"color": style.FORBIDDEN_INK, "width": 1},
    }
    return points_trace(np.full((1, dim), np.nan), mode="markers", marker=marker, name=name, showlegend=True)


def key_trace(key: Key, dim: int) -> Json:
    """A colour bar, which for classes is in steps."""
    ticks = key.ticks()
    if key.classes is None:
        places = np.asarray(key.scale(ticks))
        stops = [(share, to_hex(key.palette(share))) for share in np.linspace(0, 1, 17).tolist()]
    else:
        places, colours = (np.arange(len(ticks)) + 0.5) / len(ticks), key.colours(ticks)
        stops = [
            ((k + end) / len(ticks), to_hex(colour)) for k, colour in enumerate(colours) for end in (0, 1)
        ]
    bar = {
        "title": {"text": key.title, "side": "right"},
        "tickvals": places,
        "ticktext": [number(tick, 5) for tick in ticks],
        "thickness": 14,
        "len": 0.6 if key.classes is None else max(0.05 * len(ticks), 0.25),
        "outlinecolor": style.FAINT,
    }
    marker = {"color": [0], "cmin": 0, "cmax": 1, "colorscale": stops, "showscale": True, "colorbar": bar}
    return points_trace(np.full((1, dim), np.nan), mode="markers", marker=marker)
