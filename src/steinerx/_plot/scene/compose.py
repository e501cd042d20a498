"""Puts a scene together. `Flat`, `Map` and `Space` each frame one kind of ground and make its backdrops."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._base.errors import doubts
from ..._base.values import percent, printable
from ..._model.diagram import is_flat, make_diagram
from ..._model.record import Record
from .. import style
from ..depth import Grid
from . import network
from .flat import Flat
from .ground import read_ground
from .maps import Map
from .space import Space
from .values import Backdrop, Panel, Scene, Summary
from .wording import number, shortened


def make_scene(
    records: Sequence[Record],
    views: Sequence[str],
    inches: float,
    dpi: float,
    *,
    hurry: bool = False,
    pans: bool = False,
) -> Scene:
    """The views of results of one problem, in panels that are so many inches wide."""
    first, diagrams = records[0], [make_diagram(record) for record in records]
    ground = read_ground(first)
    setting: Flat | Map | Space
    if ground.is_map:
        setting = Map(first, ground, diagrams, pans)
    elif is_flat(first):
        setting = Flat(first, ground, diagrams, "mesh" in views)
    else:
        setting = Space(first, ground, diagrams, "mesh" in views, hurry)
    frame = setting.frame
    grid = Grid(frame.window, round(min(inches * dpi, style.MOST_PIXELS / max(frame.aspect, 1))))
    flows = np.concatenate([diagram.flow for diagram in diagrams])
    least, most = (flows.min(), flows.max()) if len(flows) else (1.0, 1.0)

    panels = []
    for record, diagram in zip(records, diagrams, strict=True):
        diagram = replace(diagram, points=setting.place(diagram.points))
        widths = style.branch_width(diagram.flow, least, most)
        branches = network.branches(diagram, widths, record.network.sizes, frame.unit)
        markers = network.markers(diagram, on_graph=record.network._rows is not None)
        names = network.names(diagram, branches, frame.window, inches)
        has_arrows = bool(np.count_nonzero(diagram.supply < 0) > 1)
        plain = Panel(
            "network", "network", _summary(record), Backdrop(), branches, markers, names, has_arrows
        )
        for view in views:
            backdrop = Backdrop() if view == "history" else setting.backdrop(record, view, grid)
            panels.append(_in_view(replace(plain, backdrop=backdrop), record, view))

    pens = []
    if "network" in views and len(flows):
        ends = np.array([least, most])
        for flow, width in zip(ends, style.branch_width(ends, least, most), strict=True):
            pens.append(style.Pen(style.NETWORK, width, f"flow {number(flow, 4)}"))
    for panel in panels:
        pens += [replace(pen, fill=None) for pen, lines in panel.backdrop.lines if pen.label and lines]
        pens += panel.backdrop.swatches
    caveats = {
        "bound for the last mesh": first.bound_holds_for == "mesh",
        "bound from the MIP solver": any(record.bound_rests_on == "mip" for record in records),
        "not to scale": diagrams[0].schematic,
    }
    legend = list({pen.label: pen for pen in pens}.values())
    return Scene(printable(first.domain), [text for text in caveats if caveats[text]], frame, panels, legend)


def _in_view(panel: Panel, record: Record, view: str) -> Panel:
    """The network would cover the density, and is drawn thin on the mesh."""
    if view == "network":
        return panel
    caption = {"density": "relaxed energy density", "history": "cost and lower bound"}.get(view, view)
    if view == "mesh" and record._fields is not None:
        caption = f"last mesh, {len(record._fields.cells):,} cells"
    branches = [replace(branch, width=1.1) for branch in panel.branches if view == "mesh"]
    return replace(panel, view=view, caption=caption, branches=branches, has_arrows=False)


def _summary(record: Record) -> Summary:
    # Without a finished round there is still the result itself to show.
    rounds = record.history or ({"cost": record.cost, "lower_bound": record.lower_bound},)
    history = {
        name.replace("_", " "): np.array([row.get(name) for row in rounds], dtype=float)
        for name in ("cost", "lower_bound", "relaxed_energy", "seconds")
    }
    cost, bound, gap = record.cost, record.lower_bound, percent(record.gap)
    price = f"price {shortened(record.price or '', 40)}"
    return Summary(
        pricing=price if record.alpha is None else f"\u03b1 = {record.alpha:g}",
        verdict=f"cost {number(cost)},  lower bound {number(bound)},  gap {gap}",
        facts={
            "cost": number(cost, 7),
            "lower bound": number(bound, 7),
            "gap": gap,
            "status": printable(record.status),
        },
        notes=[f"warning: {printable(note)}" for note in doubts(record.notes)],
        history=history | {"round": np.arange(len(rounds), dtype=float)},
        clock="seconds" if np.isfinite(history["seconds"]).all() else "round",
        target=(f"bound for a gap of {percent(record.target_gap)}", cost * (1 - record.target_gap)),
    )
