"""A figure of one or more panels, with their titles and a legend. Lengths are in inches."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .._base.values import printable
from .._model.record import Record
from . import flat, history, keys, overlay, renderer, scenery, spatial, style
from .maps import panel as map_panel
from .maps.chart import Chart
from .subject import Subject
from .wording import caveats, number, pricing, shortened, verdict

_HEAD, _FOOT = 0.62, 0.42
_KEY = 0.85  # the width of a colour bar with its numbers and title
_LINE = 0.2  # one more line below the legend


class Sheet(Subject):
    """Several views of one result, or the networks of several results, from the same camera."""

    def __init__(self, results: Sequence[Record], views: Sequence[str], *, hurry: bool = False) -> None:
        super().__init__(results, views, hurry=hurry)
        self.slots = [(k, view) for k in range(len(results)) for view in views]
        self._width = 5.4 if len(self.slots) == 1 else 3.9
        self._columns = len(self.slots) if len(self.slots) <= 3 else ceil(np.sqrt(len(self.slots)))
        self._chart = None
        if self.land is not None and views != ["history"]:
            pixels = round(self._width * (100 if hurry else style.DPI))
            self._chart = Chart.of(self.land, [self.land.sample(self.camera, pixels)])
        self._remarks = self._chart.remarks() if self._chart and "network" in views else []

    def draw(self, figure: Figure) -> None:
        colour_keys = [self._key(*slot) for slot in self.slots]
        all_axes, width = self._lay_out(figure, [key is not None for key in colour_keys]), self._width
        panels = {slot: self._panel(*slot) for slot in self.slots if self.is_spatial and slot[1] != "history"}
        images: dict[tuple[int, str], Any] = {}
        if panels and not self.hurry:
            rendered = renderer.render([panel.scene(width, 1.5 * style.DPI) for panel in panels.values()])
            images = dict(zip(panels, rendered or (), strict=False))
        some_hidden = False
        for axes, (k, view), key in zip(all_axes, self.slots, colour_keys, strict=True):
            result = self.results[k]
            if view == "history":
                history.draw(axes, result)
            elif self._chart is not None:
                map_panel.draw(axes, result, self.diagrams[k], view, self._chart, self.flows)
            elif self.is_spatial:
                columns = round(width * (100 if self.hurry or images else style.DPI))
                some_hidden |= panels[k, view].draw(axes, images.get((k, view)), columns)
            else:
                flat.draw(axes, result, self.diagrams[k], view, self.camera, self.flows)
            if key is not None:
                key.draw(axes)
            if len(self.slots) > 1 or view != "network":
                axes.set_title(self._caption(result, view), fontsize=9.5, y=1, **style.verbatim())
        self._add_title(figure)
        if self.views != ["history"]:
            self._add_legend(figure, some_hidden)

    def _key(self, k: int, view: str) -> keys.Key | None:
        """The meaning of a panel's colours. The panels of a sweep share that of the first row's last."""
        if view == "density" and (fields := self.results[k]._fields) is not None:
            return keys.density_key(fields.density)
        if view != "network" or k != min(self._columns, len(self.results)) - 1:
            return None
        return self._chart.key if self._chart else scenery.cost_key(self.results[0])

    def turnable_scene(self) -> renderer.Scene:
        """The first panel with its names and title, for pyvista's window."""
        panel, diagram = self._panel(*self.slots[0]), self.diagrams[0]
        colours = [to_rgb(style.ROLES[role]["markerfacecolor"]) for role in overlay.roles(diagram)]
        scene = panel.scene(6, 150) | {
            "terminals": panel.terminals,
            "names": np.array([f"  {printable(name)}" for name in diagram.names]),
            "terminal_colours": np.round(255 * np.array(colours)).astype(np.uint8),
            "title": np.array(verdict(self.results[0])),
        }
        if (key := self._key(*self.slots[0])) is not None:
            scene["key_title"], scene["key_colours"] = np.array(key.title), key.colours(key.ticks())
            scene["key_labels"] = np.array([number(tick, 5) for tick in key.ticks()])
        return scene

    def _panel(self, k: int, view: str) -> spatial.Panel:
        return spatial.Panel(self.results[k], self.diagrams[k], view, self.camera, self.flows)

    def _lay_out(self, figure: Figure, has_key: list[bool]) -> list[Axes]:
        """The axes of each slot. By hand, as a layout engine would draw everything twice."""
        count, columns, width = len(self.slots), self._columns, self._width
        rows, only_history = ceil(count / columns), self.views == ["history"]
        height = width * (0.62 if only_history else self.camera.aspect)
        has_ticks = "history" in self.views or not (self.is_spatial or self.diagrams[0].schematic)
        left, below = (0.75, 0.45 if "history" in self.views else 0.3) if has_ticks else (0.2, 0.05)
        right = _KEY if any(has_key[columns - 1 :: columns]) else 0.3 if has_ticks else 0.2
        between = _KEY if any(has_key[k] for k in range(count) if (k + 1) % columns) else 0.1
        above = 0.5 if len(self.results) > 1 else 0.08 if self.views == ["network"] else 0.3
        head = 0.4 if len(self.results) > 1 else _HEAD
        foot = 0.1 if only_history else _FOOT + _LINE * bool(self._remarks)
        pitch = np.array([left + width + between, above + height + below])
        size = np.array([pitch[0] * (columns - 1) + left + width + right, head + pitch[1] * rows + foot])
        figure.set_size_inches(*size)
        all_axes = []
        for row, column in (divmod(k, columns) for k in range(count)):
            x, y = pitch * (column, rows - 1 - row) + (left, foot + below)
            axes = figure.add_axes((x / size[0], y / size[1], width / size[0], height / size[1]))
            axes.tick_params(labelsize=8, color=style.FAINT)
            axes.spines[:].set_color(style.FAINT)
            all_axes.append(axes)
        return all_axes

    def _caption(self, result: Record, view: str) -> str:
        if len(self.results) > 1:
            return f"{pricing(result)}\n{verdict(result)}"
        if view == "mesh" and result._fields is not None:
            return f"last mesh, {len(result._fields.cells):,} cells"
        return {"density": "relaxed energy density", "history": "cost and lower bound"}.get(view, view)

    def _add_title(self, figure: Figure) -> None:
        result, height = self.results[0], figure.get_figheight()
        facts = [shortened(result.domain, 64)]
        if len(self.results) == 1:
            facts += [pricing(result), printable(result.status)]
            figure.suptitle(verdict(result), y=1 - 0.14 / height, fontsize=12, color=style.INK, usetex=False)
        facts += caveats(self.results)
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
                entries[f"flow {number(flow, 4)}"] = {"linewidth": width, "solid_capstyle": "round"}
        if some_hidden:
            entries["hidden"] = overlay.HIDDEN
        if scenery.has_barriers(self.results[0]):
            entries["barrier"] = style.BARRIER
        if self._chart is not None and self._chart.land.places:
            entries["place"] = {"color": style.PLACE, "linewidth": 2.0}
        plain: dict[str, Any] = {"color": style.NETWORK}
        handles: list[Any] = [Line2D([], [], label=label, **plain | look) for label, look in entries.items()]
        if self._chart is not None and self._chart.has_forbidden:
            hatched: dict[str, Any] = {"edgecolor": style.FORBIDDEN_INK, "hatch": "/////", "linewidth": 0.5}
            handles.append(Patch(label="forbidden", facecolor=style.FORBIDDEN, **hatched))
        elif self.is_spatial and scenery.has_forbidden(self.results[0]):
            handles.append(Patch(label="forbidden", color=style.FORBIDDEN_INK))
        height = figure.get_figheight()
        figure.legend(
            handles=handles,
            loc="lower center",
            bbox_to_anchor=(0.5, _LINE * bool(self._remarks) / height),
            ncols=len(handles),
            frameon=False,
            fontsize=8.5,
            columnspacing=1.4,
            handletextpad=0.5,
        )
        if self._remarks:
            figure.text(
                0.5, 0.12 / height, ";  ".join(self._remarks), ha="center", size=7.5, color=style.WIRE
            )
