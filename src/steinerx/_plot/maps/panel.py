"""The panel of a map."""

from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from ..._base.types import Floats
from ..._model.diagram import Diagram
from ..._model.record import Record
from .. import flat, overlay, style
from ..wording import number
from . import relief
from .chart import Chart, hatching
from .land import Land


def draw(
    axes: Axes, result: Record, diagram: Diagram, view: str, chart: Chart, flows: tuple[float, float]
) -> None:
    """The diagram is in the plan."""
    land, sample = chart.land, chart.samples[0]
    (left, bottom), (right, top) = sample.window.corners()
    placed = {"extent": (left, right, bottom, top), "origin": "lower", "interpolation": "none"}
    if view != "density":
        axes.imshow(chart.image(sample), alpha=0.5 if view == "mesh" else None, zorder=0, **placed)  # type: ignore[arg-type]
    if view == "network" and len(chart.contours):
        _draw_contours(axes, chart)
    if (fields := result._fields) is not None and view == "mesh":
        flat.draw_edges(axes, land.plan(fields.points), fields.cells)
    if fields is not None and view == "density":
        flat.draw_density(axes, land.plan(fields.points), fields.cells, fields.density)
        axes.imshow(hatching(np.isinf(sample.costs)), zorder=1.5, **placed)  # type: ignore[arg-type]
    for lines, look in ((land.borders.outlines(), style.OUTLINE), (land.borders.barriers(), style.BARRIER)):
        axes.add_collection(LineCollection(lines, zorder=2, **look), autolim=False)
    for curves, is_filled in land.places:
        path = Path.make_compound_path(*map(Path, curves))
        fill = (style.PLACE, 0.25 if is_filled and view == "network" else 0)
        width = 1.0 if is_filled else 2.0
        axes.add_artist(PathPatch(path, fc=fill, ec=style.PLACE, linewidth=width, zorder=2.2, gid="place"))

    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    _mark_axes(axes, land)
    bar = _draw_scale_bar(axes, land, diagram.points)
    flat.draw_network(axes, diagram, view, flows, cased=view == "network", taken=bar)


def _draw_contours(axes: Axes, chart: Chart) -> None:
    """With their heights written on them where the colours are taken by costs."""
    sample = chart.samples[0]
    assert sample.heights is not None
    x, y, heights = relief.smoothed(*sample.window.pixel_centres(sample.costs.shape[1]), sample.heights)
    lines = axes.contour(
        x,
        y,
        heights,
        chart.contours,
        colors=style.CONTOUR,
        linewidths=0.35,
        linestyles="solid",
        alpha=0.75,
        zorder=1,
    )
    if chart.costs is None:
        return
    for level, pieces in zip(chart.contours, lines.allsegs, strict=True):
        if len(longest := max(pieces, key=len, default=np.zeros((0, 2)))) > 40:
            halo = patheffects.withStroke(linewidth=1.5, foreground="white", alpha=0.7)
            x, y = longest[len(longest) // 2]
            look: dict[str, Any] = {
                "size": 6,
                "color": style.CONTOUR,
                "ha": "center",
                "va": "center",
                "clip_on": True,
            }
            axes.text(x, y, number(level), path_effects=[halo], zorder=2, **look)


def _mark_axes(axes: Axes, land: Land) -> None:
    for axis, squeeze, sides in ((axes.xaxis, land.squeeze, "EW"), (axes.yaxis, 1.0, "NS")):
        low, high = np.array(axis.get_view_interval()) / squeeze
        ticks = np.array(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
        ticks = ticks[(low <= ticks) & (ticks <= high)]
        labels = [_degrees(tick, sides) if land.radius else f"{round(tick, 12) + 0:.10g}" for tick in ticks]
        axis.set_ticks(ticks * squeeze, labels)


def _degrees(angle: float, sides: str) -> str:
    angle = round((angle + 180) % 360 - 180, 8)
    return f"{abs(angle):.9g}\u00b0" + ("" if abs(angle) in (0, 180) else sides[int(angle < 0)])


def _draw_scale_bar(axes: Axes, land: Land, network: Floats) -> Floats:
    """In the corner that is farthest from the network. Returns points that it covers."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    most = 0.26 * (right - left) * land.stride
    round_ones = np.array([0.5, 1, 2, 5]) * 10 ** np.floor(np.log10(most))
    length = round_ones[round_ones <= most].max()
    is_long = land.unit == "m" and length >= 1000
    label = f"{number(length / 1000)} km" if is_long else f"{number(length)} {land.unit}".strip()

    point, bar = overlay.point_size(axes), length / land.stride
    size, inset = np.array([bar + 10 * point, 21 * point]), 5 * point
    lows = np.array(
        [
            (x, y)
            for y in (bottom + inset, top - inset - size[1])
            for x in (left + inset, right - inset - size[0])
        ]
    )
    clearance = (np.abs(network - (lows + size / 2)[:, None]) - size / 2).max(axis=2).min(axis=1)
    x, y = low = lows[np.argmax(np.minimum(clearance, 25 * point))]
    axes.add_artist(
        Rectangle((x, y), size[0], size[1], facecolor="white", alpha=0.85, linewidth=0, zorder=2.5)
    )
    for k, colour in enumerate((style.INK, "white")):
        corner = (x + 5 * point + k * bar / 2, y + 4 * point)
        look = {"facecolor": colour, "edgecolor": style.INK, "linewidth": 0.5, "zorder": 2.6}
        axes.add_artist(Rectangle(corner, bar / 2, 3 * point, gid="scale", **look))  # type: ignore[arg-type]
    axes.text(x + size[0] / 2, y + 10.5 * point, label, ha="center", size=8, color=style.INK, zorder=2.6)
    return low + size * np.stack(np.meshgrid(np.linspace(0, 1, 20), np.linspace(0, 1, 5)), axis=-1).reshape(
        -1, 2
    )
