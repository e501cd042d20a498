"""Several results in one figure, with the panels of steinerx's own pictures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from steinerx import Result
from steinerx._graphs.knn import KnnSolution
from steinerx._plot import renderer, style
from steinerx._plot.figure.panel import draw_key, draw_panel
from steinerx._plot.scene.compose import make_scene
from steinerx._read.stp import StpFile

from ..page import percent
from .experiments import Plate

_HEAD = 0.5  # inches, for the titles
_KEY = 0.7  # inches, for a colour bar with its numbers and title


@dataclass(frozen=True)
class Solved:
    title: str
    result: Result
    knn: KnnSolution | None  # the flux on the augmented graph, which a result does not keep
    graph: StpFile | None  # to draw under the network


def draw(columns: Sequence[Solved], plate: Plate, width: float, dpi: int) -> Figure:
    """A column of that width, in inches, for each result, and a row for each view."""
    views = plate.views
    own_views = [view for view in views if view != "knn"]
    scenes = [make_scene([column.result], own_views, width, 2 * dpi) for column in columns]
    aspect = max(scene.frame.aspect for scene in scenes)
    height = width * aspect * len(views) + _HEAD
    beside = _KEY if "density" in views else 0.04 * width  # each density has its own scale
    figure = Figure(((width + beside) * len(columns), height))
    right = 1 - beside / figure.get_figwidth()
    margins = {"left": 0.005, "right": right, "bottom": 0.01, "top": 1 - _HEAD / height}
    spaces = {"wspace": beside / width, "hspace": 0.02}
    grid = figure.subplots(len(views), len(columns), squeeze=False, gridspec_kw=margins | spaces)
    for column, scene, all_axes in zip(columns, scenes, grid.T, strict=True):
        result = column.result
        verdict = f"cost {result.cost:.5g}, bound {result.lower_bound:.5g}, gap {percent(result.gap)}"
        if plate.shows_energy:
            verdict = f"{result.history[-1]['cells']:,} cells, relaxed energy {result.relaxed_energy:.5g}"
        all_axes[0].set_title(f"{column.title}\n{verdict}", fontsize=9, color=style.INK)
        panels, renderings = (
            {panel.view: panel for panel in scene.panels},
            renderer.render(scene, width, 2 * dpi),
        )
        for axes, view in zip(all_axes, views, strict=True):
            axes.set_axis_off()
            axes.set_anchor("N")  # so that the titles line up
            if view == "knn":
                _draw_knn(axes, column.knn, len(result.names))
                continue
            panel = panels[view]
            draw_panel(axes, scene.frame, replace(panel, names=()), renderings.get(panel), dpi)
            for image in axes.images:
                image.set_interpolation("antialiased")
            if column.graph is not None:
                _draw_graph(axes, column.graph)
            if view == "density":
                draw_key(axes, panel.backdrop.key)
    return figure


def _draw_graph(axes: Axes, graph: StpFile) -> None:
    assert graph.coordinates is not None
    axes.add_collection(LineCollection(list(graph.coordinates[graph.edges]), color=style.FAINT, zorder=0))


def _draw_knn(axes: Axes, solution: KnnSolution | None, terminals: int) -> None:
    if solution is None:
        return
    points, used = solution.points, solution.use > 1e-3
    axes.plot(*points.T, ".", color=style.FAINT, markersize=1)
    widths = 0.4 + 1.6 * np.sqrt(solution.use[used])
    axes.add_collection(LineCollection(list(points[solution.edges[used]]), color=style.INK, lw=widths))
    axes.plot(*points[:terminals].T, "o", color=style.BOUND, markeredgecolor="white", markersize=7.5)
    axes.set_aspect("equal")
