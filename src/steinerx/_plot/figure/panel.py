"""Draws one panel into matplotlib's axes."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager, patheffects, rcParams
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from ..._base.types import Floats
from .. import style
from ..depth import Grid
from ..polylines import along
from ..scene.keys import Key, round_numbers
from ..scene.values import Branch, Frame, Label, Panel, Pixels, Summary
from ..scene.wording import number
from .projection import projected


def draw_panel(
    axes: Axes, frame: Frame, panel: Panel, rendering: Pixels | None, dpi: float
) -> list[style.Pen]:
    """``rendering`` is pyvista's image of a spatial panel. Returns the pens that were used."""
    if panel.view == "history":
        _draw_history(axes, panel.summary)
        return []
    inches = axes.bbox.width / axes.figure.dpi
    if frame.upright is not None:
        panel = projected(panel, Grid(frame.window, round(inches * dpi)), rendering)
    for pixels, ((left, bottom), (right, top)) in panel.backdrop.images:
        axes.imshow(pixels, extent=(left, right, bottom, top), origin="lower", interpolation="none")
    drawn = [(pen, lines) for pen, lines in panel.backdrop.lines if lines]
    for pen, lines in drawn:
        _draw_lines(axes, pen, lines)
    _draw_axes(axes, frame)

    if frame.scale and panel.view == "network":  # a white edge sets the network off from any ground
        _draw_branches(axes, panel.branches, "white", wider=1.3)
    if rendering is None or panel.view != "network":  # or else the rendering has them as tubes
        _draw_branches(axes, panel.branches, style.NETWORK)
    if panel.has_arrows:
        _draw_arrows(axes, panel.branches, np.ptp(frame.window[:, 0]) / (72 * inches))
    for markers in panel.markers:
        (dots,) = axes.plot(*markers.points.T[:2], markersize=markers.size, linestyle="none", zorder=4)
        dots.set(**style.ROLES[markers.role], markeredgewidth=0.8, alpha=markers.opacity, clip_on=False)
    for label in panel.backdrop.labels:
        _draw_label(axes, label, zorder=2.5)
    for label in panel.names:
        _draw_label(axes, label, zorder=6)
    if frame.scale:
        _draw_scale_bar(axes, frame, frame.scale, panel)
    return [pen for pen, _ in drawn]


def draw_key(axes: Axes, key: Key) -> None:
    """To the right of these axes."""
    width, height = (0.04, min(0.06 * len(key.palette), 0.8)) if key.has_classes else (0.025, 0.7)
    place = axes.inset_axes((1.03, 0.5 - height / 2, width, height))
    colours = ScalarMappable(Normalize(0, 1), ListedColormap(key.palette))
    bar = axes.figure.colorbar(colours, cax=place, drawedges=key.has_classes)
    bar.set_ticks([share for share, _ in key.ticks], labels=[text for _, text in key.ticks])
    bar.set_label(key.title, fontsize=8.5, color=style.INK)
    bar.dividers.set(color="white", linewidth=1.5)
    place.spines[:].set(color=style.FAINT, linewidth=0.5)
    place.tick_params(labelsize=8, color=style.FAINT, length=0 if key.has_classes else 3)


def line_look(pen: style.Pen) -> dict[str, Any]:
    return {"color": pen.colour, "linewidth": pen.width, "linestyle": (0, (2.5, 2)) if pen.is_broken else "-"}


def verbatim() -> dict[str, Any]:
    """The keywords that make matplotlib print a user's text as it is."""
    return {"parse_math": False, "usetex": False, "fontfamily": [*rcParams["font.family"], *_wider_fonts()]}


@cache
def _wider_fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    wanted = ("Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS", "WenQuanYi Zen Hei")
    return [name for name in wanted if name in installed]


def _draw_lines(axes: Axes, pen: style.Pen, lines: Sequence[Floats], batch: int = 10_000) -> None:
    """Lines are drawn in batches: one by one they are slow, and Agg refuses a path of too many."""
    size = len(lines) if pen.fill else batch
    for first in range(0, len(lines), size):
        chosen = lines[first : first + size]
        codes = np.full(sum(map(len, chosen)), Path.LINETO)
        codes[np.cumsum([0, *map(len, chosen[:-1])])] = Path.MOVETO
        look = line_look(pen) | {"color": None, "edgecolor": pen.colour, "facecolor": pen.fill or "none"}
        patch = PathPatch(Path(np.concatenate(chosen)[:, :2], codes), joinstyle="round", snap=False, **look)
        patch.set(gid=pen.label or None, rasterized=len(lines) > 3 * batch)
        axes.add_artist(patch)


def _draw_branches(axes: Axes, branches: Sequence[Branch], colour: str, wider: float = 0) -> None:
    lines = LineCollection([each.points[:, :2] for each in branches], colors=colour, zorder=3)
    lines.set(linewidth=[each.width + wider for each in branches], capstyle="round", joinstyle="round")
    axes.add_collection(lines, autolim=False)


def _draw_arrows(axes: Axes, branches: Sequence[Branch], point: float) -> None:
    """An arrowhead on each branch of 28 points or more: past its middle, so that opposite flows show both."""
    heads = []
    for branch in branches:
        back, tip = along(branch.points[:, :2], np.array([0.6, 0.62]))
        if (step := np.linalg.norm(tip - back)) > 0.02 * 28 * point:
            ahead = (tip - back) / step * (3.2 + 0.8 * branch.width) * point
            aside = 0.7 * ahead[::-1] * (1, -1)
            heads.append([tip + ahead, tip - 0.8 * ahead + aside, tip - 0.8 * ahead - aside])
    axes.add_collection(PolyCollection(heads, color=style.NETWORK, linewidths=0, zorder=3), autolim=False)


def _draw_label(axes: Axes, label: Label, zorder: float) -> None:
    """The halo is a second copy, because an effect would turn the text into outlines in a .pdf."""
    halo = patheffects.Stroke(linewidth=label.size / 4.5, foreground="white", alpha=0.8)
    for effects in ([halo], []):
        text = axes.annotate(label.text, tuple(label.point[:2]), label.offset, textcoords="offset points")
        text.set(ha=label.anchor, va="center", size=label.size, color=label.colour, **verbatim())
        text.set(path_effects=effects, zorder=zorder - 0.1 * len(effects), annotation_clip=False)


def _draw_axes(axes: Axes, frame: Frame) -> None:
    axes.set(xlim=frame.window[:, 0], ylim=frame.window[:, 1], aspect="equal")
    axes.locator_params(nbins=5)
    axes.ticklabel_format(scilimits=(-4, 8), useOffset=frame.scale is None)
    if not frame.has_axes:
        axes.set_axis_off()
    if frame.in_degrees:
        for axis, squeeze, sides in ((axes.xaxis, frame.squeeze, "EW"), (axes.yaxis, 1.0, "NS")):
            low, high = np.array(axis.get_view_interval()) / squeeze
            ticks = round_numbers(low, high, 6)
            axis.set_ticks(ticks * squeeze, [_degrees(tick, sides) for tick in ticks])


def _degrees(angle: float, sides: str) -> str:
    angle = round((angle + 180) % 360 - 180, 8)
    return f"{abs(angle):.9g}\u00b0" + ("" if abs(angle) in (0, 180) else sides[int(angle < 0)])


def _draw_scale_bar(axes: Axes, frame: Frame, scale: float, panel: Panel) -> None:
    """In the first corner that is clear of the network, or else in the one that is farthest from it."""
    width, height = np.ptp(frame.window, axis=0)
    most = 0.26 * width * scale
    round_ones = np.array([0.5, 1, 2, 5]) * 10 ** np.floor(np.log10(most))
    length = round_ones[round_ones <= most].max()
    is_long = frame.unit == "m" and length >= 1000
    text = f"{number(length / 1000)} km" if is_long else f"{number(length)} {frame.unit}".strip()

    corners = frame.window[0] + np.array([(0, 0), (width, 0), (0, height), (width, height)])
    clearance = (
        (np.abs(panel.network_points - corners[:, None]) - (length / scale, 0)).max(axis=2).min(axis=1)
    )
    best = np.argmax(np.minimum(clearance, 0.16 * width))
    corner = ("lower left", "lower right", "upper left", "upper right")[best]
    look = {"pad": 0.5, "borderpad": 0.6, "size_vertical": width / 200, "fontproperties": {"size": 8}}
    bar = AnchoredSizeBar(axes.transData, length / scale, text, corner, label_top=True, zorder=2.6, **look)
    bar.patch.set(alpha=0.85, linewidth=0)
    axes.add_artist(bar)


def _draw_history(axes: Axes, summary: Summary) -> None:
    history, when = summary.history, summary.history[summary.clock]
    axes.fill_between(when, history["lower bound"], history["cost"], step="post", color=style.REGION, lw=0)
    for name, marker, colour in (("cost", "o", style.NETWORK), ("lower bound", "s", style.BOUND)):
        axes.step(when, history[name], where="post", marker=marker, markersize=4, color=colour, label=name)
    if np.isfinite(history["relaxed energy"]).any():
        axes.plot(when, history["relaxed energy"], "x", markersize=4, color=style.INK, label="relaxed energy")
    axes.axhline(summary.target[1], color=style.FAINT, linewidth=0.8, linestyle=":", label=summary.target[0])
    axes.set(**{"xlim": (0, None)} if summary.clock == "seconds" else {"xticks": when})
    axes.set_xlabel(summary.clock, fontsize=9)
    axes.ticklabel_format(useOffset=False)
    axes.spines[["top", "right"]].set_visible(False)
    low, high = axes.get_ylim()
    axes.set_ylim(low - 0.16 * (high - low), high)  # room for the legend
    axes.legend(loc="lower center", ncols=2, fontsize=8, frameon=False, columnspacing=1)
