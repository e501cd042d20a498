"""The network, its terminals and their names, drawn in two dimensions."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D

from .._base.types import Bools, Floats
from .._model.diagram import Diagram
from . import style
from .wording import shortened

HIDDEN = {"linewidth": 0.9, "linestyle": (0, (2.5, 2)), "alpha": 0.75}
_HALO = patheffects.Stroke(linewidth=2, foreground="white", alpha=0.8)
_MOST_SAMPLED = 1000  # strokes: with more, their own points show where they are
_MOST_NAMES = 50
_LONGEST_NAME = 28


@dataclass(frozen=True, eq=False)
class Stroke:
    """One branch as a polyline, and its width in points."""

    points: Floats
    width: float


@dataclass(frozen=True, eq=False)
class Label:
    """The name of the terminal in ``row``. ``offset``, in points, leads from it to the text's ``anchor``."""

    row: int
    text: str
    font: float
    offset: Floats
    anchor: str


def strokes(diagram: Diagram, flows: tuple[float, float]) -> list[Stroke]:
    """The branches, thickest first so that none covers another. ``flows`` are the least and the most."""
    widths = style.line_widths(diagram.flow, *flows)
    found = [
        Stroke(diagram.points[diagram.nodes_along(chain)], widths[chain[0]]) for chain in diagram.chains()
    ]
    return sorted(found, key=lambda stroke: -stroke.width)


def along(line: Floats, shares: Floats) -> Floats:
    """The points at these shares of a polyline's length."""
    reach = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    return np.column_stack([np.interp(shares * reach[-1], reach, column) for column in line.T])


def runs(line: Floats, chosen: Bools) -> list[Floats]:
    """The stretches of a polyline that begin at chosen points."""
    cuts = [0, *(np.flatnonzero(np.diff(chosen)) + 1), len(line)]
    return [line[start : end + 1] for start, end in pairwise(cuts) if chosen[start]]


def roles(diagram: Diagram) -> list[str]:
    return ["source" if mass > 0 else "sink" if mass < 0 else "no mass" for mass in diagram.supply]


def draw_strokes(axes: Axes, lines: list[Stroke], *, thin: bool = False) -> None:
    collection = LineCollection(
        [stroke.points[:, :2] for stroke in lines],
        linewidths=[1.1 if thin else stroke.width for stroke in lines],
        colors=style.NETWORK,
        capstyle="round",
        joinstyle="round",
        zorder=3,
    )
    axes.add_collection(collection, autolim=False)


def draw_casing(axes: Axes, lines: list[Stroke]) -> None:
    """A white edge for each branch, which sets it off from any ground."""
    look: dict[str, Any] = {"colors": "white", "capstyle": "round", "joinstyle": "round", "zorder": 2.9}
    widths = [stroke.width + 1.3 for stroke in lines]
    axes.add_collection(
        LineCollection([each.points for each in lines], linewidths=widths, **look), autolim=False
    )


def draw_arrows(axes: Axes, lines: list[Stroke]) -> None:
    """An arrowhead on each branch that has room: past its middle, so that opposite flows show both."""
    unit, heads = point_size(axes), []
    for stroke in lines:
        back, tip = along(stroke.points[:, :2], np.array([0.6, 0.62]))
        if (step := np.linalg.norm(tip - back)) > 0.02 * 28 * unit:
            ahead = (tip - back) / step * (3.2 + 0.8 * stroke.width) * unit
            aside = 0.7 * ahead[::-1] * (1, -1)
            heads.append([tip + ahead, tip - 0.8 * ahead + aside, tip - 0.8 * ahead - aside])
    axes.add_collection(PolyCollection(heads, color=style.NETWORK, linewidths=0, zorder=3), autolim=False)


def marker_size(count: int) -> float:
    """In points, for that many terminals."""
    return 7.5 if count <= 25 else 5.5 if count <= 100 else 4


def draw_terminals(
    axes: Axes,
    diagram: Diagram,
    places: Floats,
    hidden: Bools,
    lines: list[Stroke],
    taken: Floats | None = None,
) -> None:
    """Markers at ``places``, paler where hidden, and names where they cover the least."""
    role, size = np.array(roles(diagram)), marker_size(len(places))
    for name in reversed(style.ROLES):
        for behind in (True, False):
            if len(here := places[(role == name) & (hidden == behind)]):
                marks = Line2D(here[:, 0], here[:, 1], linestyle="none", markersize=size, markeredgewidth=0.8)
                marks.set(**style.ROLES[name], alpha=0.45 if behind else 1, zorder=4, clip_on=False)
                axes.add_line(marks)

    unit, window = point_size(axes), np.array([axes.get_xlim(), axes.get_ylim()]).T
    for label in labels(diagram, places, lines, unit=unit, window=window, taken=taken):
        x, y = places[label.row, :2] + label.offset * unit
        look = {"ha": label.anchor, "va": "center", "size": label.font, **style.verbatim()}
        # The halo is a second copy, because an effect would turn the name into outlines in a .pdf.
        axes.text(x, y, label.text, path_effects=[_HALO], zorder=5, **look)
        axes.text(x, y, label.text, color=style.WIRE if hidden[label.row] else style.INK, zorder=6, **look)


def labels(
    diagram: Diagram,
    places: Floats,
    lines: list[Stroke],
    *,
    unit: float,
    window: Floats,
    taken: Floats | None = None,
) -> list[Label]:
    """The names to show, clear of the network, of ``taken`` and of each other. A point is ``unit`` long."""
    names, row_of = diagram.node_names(), {node: row for row, node in enumerate(diagram.terminals.tolist())}
    if len(names) > _MOST_NAMES:
        sinks = diagram.terminals[diagram.supply < 0].tolist()
        names = {node: names[node] for node in sinks} if len(sinks) <= _MOST_NAMES else {}
    font, gap = 9 if len(names) <= 20 else 7, marker_size(len(places)) / 2 + 1.5
    samples = [stroke.points[:, :2] for stroke in lines]
    if len(lines) <= _MOST_SAMPLED:
        samples = [along(points, np.linspace(0, 1, 60)) for points in samples]
    obstacles = (
        np.vstack([*samples, np.repeat(places[:, :2], 8, axis=0), *([] if taken is None else [taken])]) / unit
    )
    found = []
    for node, name in names.items():
        text = shortened(name, _LONGEST_NAME)
        half, place = np.array([0.3 * font * len(text), 0.5 * font]), places[row_of[node], :2] / unit
        offset = _freest_offset(place, half, gap, obstacles, window / unit)
        covered = np.stack(np.meshgrid(np.linspace(-1, 1, 9), [-1, 0, 1]), axis=-1).reshape(-1, 2) * half
        obstacles = np.vstack([obstacles, place + offset + covered])
        side = int(np.sign(round(offset[0], 6)))
        found.append(
            Label(row_of[node], text, font, offset - (side * half[0], 0), ("center", "left", "right")[side])
        )
    return found


def _freest_offset(place: Floats, half: Floats, gap: float, obstacles: Floats, window: Floats) -> Floats:
    """From a terminal to the centre of its name, of half-size ``half``. All lengths are in points."""
    ways = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])
    offsets = ways * (half + gap / np.linalg.norm(ways, axis=1, keepdims=True))
    centres = place + offsets
    clearance = np.maximum(np.abs(obstacles - centres[:, None]) - half, 0)
    crowding = np.exp(-np.linalg.norm(clearance, axis=2) / 3).sum(axis=1)
    outside = ((centres - half < window[0]) | (centres + half > window[1])).any(axis=1)
    return offsets[np.argmin(crowding + 1e4 * outside)]


def point_size(axes: Axes) -> float:
    """The length of a printer's point, in the units of the data."""
    return float(np.ptp(axes.get_xlim()) * axes.figure.dpi / axes.bbox.width / 72)
