"""A figure of one or more panels, with their titles and a legend. Lengths are in inches."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._base.values import percent, printable
from .._model.diagram import is_flat, make_diagram
from .._model.record import Record
from . import flat, history, overlay, renderer, spatial, style

_HEAD, _FOOT = 0.62, 0.42


class Sheet:
    """Several views of one result, or the networks of several results, from the same camera."""

    def __init__(self, results: Sequence[Record], views: Sequence[str], *, hurry: bool = False) -> None:
        self.results, self.views, self.hurry = results, views, hurry
        self.diagrams = [make_diagram(result) for result in results]
        flow = np.concatenate([diagram.flow for diagram in self.diagrams])
        self.flows = (float(flow.min()), float(flow.max())) if len(flow) else (1.0, 1.0)
        self.is_spatial = self.diagrams[0].points.shape[1] == 3 and not is_flat(results[0])
        if self.is_spatial:
            self.camera = spatial.aim(results, self.diagrams, views, hurry)
        else:
            self.camera = flat.aim(results, self.diagrams, views)
        self.slots = [(k, view) for k in range(len(results)) for view in views]

    def draw(self, figure: Figure) -> None:
        all_axes, width = self._lay_out(figure)
        panels = {slot: self._panel(*slot) for slot in self.slots if self.is_spatial and slot[1] != "history"}
        images: dict[tuple[int, str], Any] = {}
        if panels and not self.hurry:
            rendered = renderer.render([panel.scene(width, 1.5 * style.DPI) for panel in panels.values()])
            images = dict(zip(panels, rendered or (), strict=False))
        some_hidden = False
        for axes, (k, view) in zip(all_axes, self.slots, strict=True):
            result = self.results[k]
            if view == "history":
                history.draw(axes, result)
            elif self.is_spatial:
                columns = round(width * (100 if self.hurry or images else style.DPI))
                some_hidden |= panels[k, view].draw(axes, images.get((k, view)), columns)
            else:
                flat.draw(axes, result, self.diagrams[k], view, self.camera, self.flows)
            if view == "density" and result._fields is not None:
                colours = ScalarMappable(style.density_scale(result._fields.density), style.DENSITY)
                bar = figure.colorbar(colours, cax=axes.inset_axes((1.03, 0.15, 0.025, 0.7)))
                bar.ax.tick_params(labelsize=8)
            if len(self.slots) > 1 or view != "network":
                axes.set_title(self._caption(result, view), fontsize=9.5, y=1, usetex=False)
        self._add_title(figure)
        if self.views != ["history"]:
            self._add_legend(figure, some_hidden)

    def turnable_scene(self) -> renderer.Scene:
        """The first panel with its names and title, for pyvista's window."""
        panel, diagram = self._panel(*self.slots[0]), self.diagrams[0]
        colours = [to_rgb(style.ROLES[role]["markerfacecolor"]) for role in overlay.roles(diagram)]
        return panel.scene(6, 150) | {
            "terminals": panel.terminals,
            "names": np.array([f"  {printable(name)}" for name in diagram.names]),
            "terminal_colours": np.round(255 * np.array(colours)).astype(np.uint8),
            "title": np.array(_verdict(self.results[0])),
        }

    def _panel(self, k: int, view: str) -> spatial.Panel:
        return spatial.Panel(self.results[k], self.diagrams[k], view, self.camera, self.flows)

    def _lay_out(self, figure: Figure) -> tuple[list[Axes], float]:
        """The axes of each slot, and their width. By hand, as a layout engine would draw everything twice."""
        count = len(self.slots)
        columns = count if count <= 3 else ceil(np.sqrt(count))
        rows, width = ceil(count / columns), 5.4 if count == 1 else 3.9
        only_history = self.views == ["history"]
        height = width * (0.62 if only_history else self.camera.aspect)
        has_ticks = "history" in self.views or not (self.is_spatial or self.diagrams[0].schematic)
        left, below = (0.75, 0.45 if "history" in self.views else 0.3) if has_ticks else (0.2, 0.05)
        right = 0.7 if "density" in self.views else 0.3 if has_ticks else 0.2
        above = 0.5 if len(self.results) > 1 else 0.08 if self.views == ["network"] else 0.3
        head, foot = 0.4 if len(self.results) > 1 else _HEAD, 0.1 if only_history else _FOOT
        pitch = np.array(
            [left + width + (right if columns == 1 else min(right, 0.1)), above + height + below]
        )
        size = np.array([pitch[0] * (columns - 1) + left + width + right, head + pitch[1] * rows + foot])
        figure.set_size_inches(*size)
        all_axes = []
        for row, column in (divmod(k, columns) for k in range(count)):
            x, y = pitch * (column, rows - 1 - row) + (left, foot + below)
            axes = figure.add_axes((x / size[0], y / size[1], width / size[0], height / size[1]))
            axes.tick_params(labelsize=8, color=style.FAINT)
            axes.spines[:].set_color(style.FAINT)
            all_axes.append(axes)
        return all_axes, width

    def _caption(self, result: Record, view: str) -> str:
        if len(self.results) > 1:
            return f"\u03b1 = {result.alpha:g}\n{_verdict(result)}"
        if view == "mesh" and result._fields is not None:
            return f"last mesh, {len(result._fields.cells):,} cells"
        return {"density": "relaxed energy density", "history": "cost and lower bound"}.get(view, view)

    def _add_title(self, figure: Figure) -> None:
        result, height = self.results[0], figure.get_figheight()
        domain = printable(result.domain)
        facts = [domain if len(domain) <= 48 else domain[:47] + "\u2026"]
        if len(self.results) == 1:
            facts += [f"\u03b1 = {result.alpha:g}", printable(result.status)]
            figure.suptitle(_verdict(result), y=1 - 0.14 / height, fontsize=12, color=style.INK, usetex=False)
        if result.bound_holds_for == "mesh":
            facts.append("bound for the last mesh")
        if any(each.bound_rests_on == "mip" for each in self.results):
            facts.append("bound from the MIP solver")
        if self.diagrams[0].schematic:
            facts.append("not to scale")
        y = 1 - (0.5 if len(self.results) == 1 else 0.28) / height
        figure.text(
            0.5, y, ",  ".join(facts), ha="center", fontsize=8.5, color=style.WIRE, **style.verbatim()
        )

    def _add_legend(self, figure: Figure, some_hidden: bool) -> None:
        present = {role for diagram in self.diagrams for role in overlay.roles(diagram)}
        entries: dict[str, dict[str, Any]] = {
            role: {"linestyle": "none", "markersize": 7.5, **look}
            for role, look in style.ROLES.items()
            if role in present
        }
        if "network" in self.views and any(len(diagram.edges) for diagram in self.diagrams):
            for flow, width in zip(
                self.flows, style.line_widths(np.array(self.flows), *self.flows), strict=True
            ):
                entries[f"flow {flow:.4g}"] = {"linewidth": width, "solid_capstyle": "round"}
        if some_hidden:
            entries["hidden"] = overlay.HIDDEN
        handles = [
            Line2D([], [], color=style.NETWORK, label=label, **look) for label, look in entries.items()
        ]
        figure.legend(
            handles=handles,
            loc="lower center",
            ncols=len(handles),
            frameon=False,
            fontsize=8.5,
            columnspacing=1.4,
        )


def _verdict(result: Record) -> str:
    return f"cost {result.cost:.6g},  lower bound {result.lower_bound:.6g},  gap {percent(result.gap)}"
