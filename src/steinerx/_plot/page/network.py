"""A network on a page: its traces, its names, and what hovering tells of each branch and terminal."""

import numpy as np

from ..._base.types import Floats
from ..._base.values import printable
from ..._model.diagram import Diagram
from .. import overlay, style
from ..subject import Subject
from ..wording import number
from .traces import PIXELS_PER_POINT, Backdrop, Json, lines_trace, literal, points_trace, thinned

_SYMBOLS = {"o": "circle", "s": "square", "D": "diamond"}
_WIDTH_IN_POINTS = 520  # of the figure on a common screen, for which names are kept apart
_MARKER_LIFT = 5  # times that of a line, or the surface would cut a marker in half
_LONGEST_TEXT = 300

type Rows = list[tuple[str, str]]


def network_of(subject: Subject, k: int, backdrop: Backdrop, most_points: int) -> Json:
    """Each trace's ``meta`` has an entry of ``tips`` for each of its lines or markers."""
    result, diagram = subject.results[k], subject.diagrams[k]
    unit = subject.land.unit if subject.land else "km" if result.geographic else ""
    chains, names = diagram.chains(), diagram.port_names()
    tips = [_branch_tip(diagram, chain, names, result.network.sizes, unit) for chain in chains]
    lines = thinned([diagram.points[diagram.nodes_along(chain)] for chain in chains], most_points)
    widths = style.line_widths(diagram.flow[[chain[0] for chain in chains]], *subject.flows)
    traces = _branches(
        [backdrop.place(line) for line in lines], np.round(2 * PIXELS_PER_POINT * widths) / 2, backdrop
    )

    places, roles = backdrop.place(diagram.points[diagram.terminals]), np.array(overlay.roles(diagram))
    for role, look in reversed(style.ROLES.items()):
        if len(rows := np.flatnonzero(roles == role)):
            size = overlay.marker_size(len(places)) * (1 if subject.is_spatial else PIXELS_PER_POINT)
            marker = {"symbol": _SYMBOLS[look["marker"]], "size": size, "color": look["markerfacecolor"]}
            marker["line"] = {"color": look["markeredgecolor"], "width": 1}
            copies = _on_both_sides(places[rows], backdrop, _MARKER_LIFT)
            meta = np.tile(len(chains) + rows, len(copies))
            traces.append(
                points_trace(
                    np.vstack(copies),
                    mode="markers",
                    marker=marker,
                    name=role,
                    showlegend=True,
                    meta=meta,
                    hoverinfo="none",
                )
            )
    for node, role, supply in zip(diagram.terminals.tolist(), roles.tolist(), diagram.supply, strict=True):
        tips.append([("", _text(names[node])), (role, number(abs(supply)) if supply else "")])
    return {"traces": traces, "tips": tips, "names": _names(subject, diagram, places)}


def _text(text: str) -> str:
    return printable(text)[:_LONGEST_TEXT]


def _branch_tip(
    diagram: Diagram, chain: list[int], names: dict[int, str], sizes: tuple[str, ...] | None, unit: str
) -> Rows:
    start, end = int(diagram.edges[chain[0], 0]), int(diagram.edges[chain[-1], 1])
    return [
        ("flow", number(diagram.flow[chain[0]])),
        *([] if sizes is None else [("size", _text(sizes[chain[0]]))]),
        ("length", f"{number(diagram.lengths[chain].sum())} {unit}".strip()),
        ("cost", number(diagram.costs[chain].sum())),
        *((way, _text(names[node])) for way, node in (("from", start), ("to", end)) if node in names),
    ]


def _branches(lines: list[Floats], widths: Floats, backdrop: Backdrop) -> list[Json]:
    """A trace for each width, the thickest first so that none covers another."""
    traces = []
    for width in np.unique(widths)[::-1].tolist():
        chosen = np.flatnonzero(widths == width)
        copies = [_on_both_sides(lines[k], backdrop, 1) for k in chosen]
        shown = [line for each in copies for line in each]
        # In space plotly draws half the width, and the pointer has to be on the line itself.
        pixels = width if lines[0].shape[1] == 2 else 2 * (width + 1)
        meta = np.repeat(chosen, len(copies[0]))
        traces.append(lines_trace(shown, style.NETWORK, pixels, meta=meta, hoverinfo="none"))
    return traces


def _on_both_sides(points: Floats, backdrop: Backdrop, height: float) -> list[Floats]:
    """A surface has no known outside, and hides whichever copy is behind it."""
    if backdrop.lift is None:
        return [points]
    step = height * backdrop.lift(points)
    return [np.round(points + step, 5), np.round(points - step, 5)]


def _names(subject: Subject, diagram: Diagram, places: Floats) -> list[Json]:
    """Annotations, placed as in the picture."""
    camera = subject.camera
    padding = ((0, 0), (0, 3 - diagram.points.shape[1]))
    lines = [
        overlay.Stroke(camera.view(np.pad(each.points, padding)), each.width)
        for each in overlay.strokes(diagram, subject.flows)
    ]
    seen = camera.view(np.pad(diagram.points[diagram.terminals], padding))
    window = np.outer((-1, 1), (1, camera.aspect))
    return [
        dict(zip("xyz", places[label.row].tolist(), strict=False))
        | {
            "text": literal(label.text),
            "xanchor": label.anchor,
            "xshift": PIXELS_PER_POINT * label.offset[0],
            "yshift": PIXELS_PER_POINT * label.offset[1],
            "font": {"size": 1.4 * label.font},
            "bgcolor": "rgba(255,255,255,0.75)",
            "borderpad": 0,
            "showarrow": False,
        }
        for label in overlay.labels(diagram, seen, lines, unit=2 / _WIDTH_IN_POINTS, window=window)
    ]
