"""Puts a page together. Users' text reaches it only as JSON, which page.js sets as the text of elements."""

import json
from collections.abc import Sequence
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from ..._base.errors import doubts
from ..._base.files import MARK
from ..._base.values import percent, printable
from ..._model.record import Record
from .. import style
from ..subject import Subject
from ..wording import caveats, number, pricing
from .network import network_of
from .plan import plan_backdrop
from .space import space_backdrop
from .traces import LAYOUT, PIXELS_PER_POINT, Json

_MOST_POINTS = 40_000  # of all networks together: at most 4 MB, with both copies of a line on a surface


def page(results: Sequence[Record]) -> str:
    from plotly.offline import get_plotlyjs

    subject = Subject(results, ["network"])
    backdrop = space_backdrop(subject) if subject.is_spatial else plan_backdrop(subject)
    content = {
        "title": printable(results[0].domain),
        "backdrop": backdrop.traces + _legend_of_flows(subject),
        "layout": LAYOUT | backdrop.layout,
        "scale": backdrop.scale,
        "remarks": backdrop.remarks,
        "results": [
            _facts(result)
            | network_of(subject, k, backdrop, _MOST_POINTS // len(results))
            | {"history": _history(result)}
            for k, result in enumerate(results)
        ],
    }
    # Without a "<", no name can end the script or open a comment in it.
    data = json.dumps(content, separators=(",", ":"), default=_plain, allow_nan=False).replace("<", "\\u003c")
    template, script = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("page.html", "page.js")
    )
    return Template(template).substitute(mark=MARK, plotly=get_plotlyjs(), data=data, script=script)


def _plain(array: Any) -> Any:
    """An array as lists, with null for what is not finite, which plotly takes for a gap."""
    return np.where(np.isfinite(array), array, np.array(None)).tolist()


def _facts(result: Record) -> Json:
    return {
        "pricing": pricing(result),
        "facts": [
            ("cost", number(result.cost, 7)),
            ("lower bound", number(result.lower_bound, 7)),
            ("gap", percent(result.gap)),
            ("status", printable(result.status)),
        ],
        "notes": [*caveats([result]), *(f"warning: {printable(note)}" for note in doubts(result.notes))],
    }


def _legend_of_flows(subject: Subject) -> list[Json]:
    if not any(len(diagram.edges) for diagram in subject.diagrams):
        return []
    flows = np.unique(subject.flows)
    nowhere: Json = {"x": [None], "y": [None]} | (
        {"type": "scatter3d", "z": [None]} if subject.is_spatial else {}
    )
    return [
        nowhere
        | {
            "name": f"flow {number(flow, 4)}",
            "mode": "lines",
            "line": {"color": style.NETWORK, "width": PIXELS_PER_POINT * width},
        }
        for flow, width in zip(flows, style.line_widths(flows, *subject.flows), strict=True)
    ]


def _history(result: Record) -> Json:
    """Cost and bound above, and the gap below. Without a finished round there is still the result itself."""
    rounds = result.history or ({"cost": result.cost, "lower_bound": result.lower_bound},)
    cost, bound, seconds = (
        np.array([row.get(key) for row in rounds], dtype=float) for key in ("cost", "lower_bound", "seconds")
    )
    is_timed = np.isfinite(seconds).all()
    gap = 100 * (cost - bound) / np.where(cost > 0, cost, 1)
    steps = {"x": seconds if is_timed else np.arange(len(rounds)), "mode": "lines+markers"}
    between = {"fill": "tonexty", "fillcolor": "rgba(125,135,144,0.15)"}
    traces = [
        steps | {"name": name, "y": values, "line": {"color": colour, "shape": "hv"}} | more
        for name, values, colour, more in (
            ("cost", cost, style.NETWORK, {}),
            ("lower bound", bound, style.BOUND, between),
            ("gap", gap, style.INK, {"yaxis": "y2"}),
        )
    ]
    axis = {"gridcolor": style.REGION, "automargin": True, "zeroline": False}
    when: Json = (
        {"title": {"text": "seconds"}, "rangemode": "tozero"}
        if is_timed
        else {"title": {"text": "round"}, "dtick": 1}
    )
    layout = {
        "hovermode": "x unified",
        "hoversubplots": "axis",
        "xaxis": axis | when | {"anchor": "y2", "hoverformat": ".3~r"},
        "yaxis": axis | {"domain": [0.44, 1], "hoverformat": ",.7~r", "nticks": 6},
        "yaxis2": axis
        | {"domain": [0, 0.32], "rangemode": "tozero", "ticksuffix": "%", "hoverformat": ".3~r"},
    }
    return {"data": traces, "layout": LAYOUT | layout}
