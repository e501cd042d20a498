"""A figure of a scene's panels, with their titles and a legend. Lengths are in inches."""

from collections.abc import Sequence
from math import ceil, sqrt

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .. import renderer, style
from ..scene.values import Scene
from ..scene.wording import shortened
from .panel import draw_key, draw_panel, line_look, verbatim


def panel_width(panels: int) -> float:
    return 5.4 if panels == 1 else 3.9


def draw_sheet(figure: Figure, scene: Scene, *, hurry: bool = False) -> None:
    """In a hurry pyvista is not asked. Several views of several results get a row for each result."""
    panels, views = scene.panels, {panel.view for panel in scene.panels}
    is_sweep = len(panels) > len(views)
    columns = len(panels) if len(panels) <= 3 else ceil(sqrt(len(panels)))
    if is_sweep and len(views) > 1:
        columns = len(views)
    # The networks of a sweep share one key, beside the last of them in the first row.
    keys = [panel.backdrop.key for panel in panels]
    if views == {"network"}:
        keys = [key if k == columns - 1 else None for k, key in enumerate(keys)]
    remarks = ";  ".join(panels[0].backdrop.remarks)
    all_axes = _lay_out(figure, scene, columns, [key is not None for key in keys], bool(remarks))

    renderings = {} if hurry else renderer.render(scene, panel_width(len(panels)), 1.5 * style.DPI)
    dpi, used = style.HURRIED_DPI if hurry or renderings else style.DPI, []
    for axes, panel, key in zip(all_axes, panels, keys, strict=True):
        used += draw_panel(axes, scene.frame, panel, renderings.get(panel), dpi)
        if key is not None:
            draw_key(axes, key)
        caption = panel.caption
        if is_sweep:
            caption = (
                f"{panel.summary.pricing}\n{panel.summary.verdict if panel.view == 'network' else caption}"
            )
        if caption != "network" or len(panels) > 1:
            axes.set_title(caption, fontsize=9.5, y=1, **verbatim())
    _add_title(figure, scene, is_sweep)
    if views != {"history"}:
        _add_legend(figure, scene, scene.legend + [style.HIDDEN] * (style.HIDDEN in used), remarks)


def _lay_out(
    figure: Figure, scene: Scene, columns: int, has_key: list[bool], has_remarks: bool
) -> list[Axes]:
    """The axes of each panel. By hand, as a layout engine would draw everything twice."""
    count, views = len(scene.panels), {panel.view for panel in scene.panels}
    rows, width, key_width = ceil(count / columns), panel_width(count), 0.85
    height = width * (0.62 if views == {"history"} else scene.frame.aspect)
    has_ticks = "history" in views or scene.frame.has_axes
    left, below = (0.75, 0.45 if "history" in views else 0.3) if has_ticks else (0.2, 0.05)
    right = key_width if any(has_key[columns - 1 :: columns]) else 0.3 if has_ticks else 0.2
    between = key_width if any(has_key[k] for k in range(count) if (k + 1) % columns) else 0.1
    head, above = (0.4, 0.5) if count > len(views) else (0.62, 0.08 if views == {"network"} else 0.3)
    foot = 0.1 if views == {"history"} else 0.42 + 0.2 * has_remarks
    pitch = np.array([left + width + between, above + height + below])
    size = np.array([pitch[0] * (columns - 1) + left + width + right, head + pitch[1] * rows + foot])
    figure.set_size_inches(*size)
    for row, column in (divmod(k, columns) for k in range(count)):
        x, y = pitch * (column, rows - 1 - row) + (left, foot + below)
        axes = figure.add_axes((x / size[0], y / size[1], width / size[0], height / size[1]))
        axes.tick_params(labelsize=8, color=style.FAINT)
        axes.spines[:].set_color(style.FAINT)
    return figure.axes


def _add_title(figure: Figure, scene: Scene, is_sweep: bool) -> None:
    summary, height = scene.panels[0].summary, figure.get_figheight()
    facts = [shortened(scene.domain, 64)]
    if not is_sweep:
        facts += [summary.pricing, summary.facts["status"]]
        figure.suptitle(summary.verdict, y=1 - 0.14 / height, fontsize=12, color=style.INK, usetex=False)
    y, text = 1 - (0.28 if is_sweep else 0.5) / height, ",  ".join(facts + scene.caveats)
    figure.text(0.5, y, text, ha="center", fontsize=8.5, color=style.WIRE, **verbatim())


def _add_legend(figure: Figure, scene: Scene, pens: Sequence[style.Pen], remarks: str) -> None:
    roles = {markers.role for panel in scene.panels for markers in panel.markers} - {"vertex"}
    handles: list[Line2D | Patch] = []
    for role in filter(roles.__contains__, style.ROLES):
        handles.append(Line2D([], [], label=role, linestyle="none", markersize=7.5))
        handles[-1].set(**style.ROLES[role])
    for pen in pens:
        if pen.fill is None:
            handles.append(Line2D([], [], label=pen.label, solid_capstyle="round", **line_look(pen)))
        else:
            hatch = "/////" if pen.is_broken else None
            handles.append(Patch(label=pen.label, fc=pen.fill, ec=pen.colour, lw=pen.width, hatch=hatch))
    height = figure.get_figheight()
    figure.legend(
        handles=handles,
        loc="lower center",
        bbox_to_anchor=(0.5, 0.2 * bool(remarks) / height),
        ncols=len(handles),
        frameon=False,
        fontsize=8.5 if len(handles) < 7 else 7,
        columnspacing=1.4,
        handletextpad=0.5,
    )
    figure.text(0.5, 0.12 / height, remarks, ha="center", size=7.5, color=style.WIRE)
