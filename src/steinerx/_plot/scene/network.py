"""The branches, terminals and names of a network whose points are in the scene's coordinates."""

from collections.abc import Sequence

import numpy as np

from ..._base.types import Floats
from ..._model.diagram import Diagram
from .. import style
from ..polylines import along
from .values import Branch, Label, Markers
from .wording import number, shortened


def branches(diagram: Diagram, widths: Floats, sizes: Sequence[str] | None, unit: str) -> list[Branch]:
    """``widths`` and ``sizes`` are those of the edges."""
    names, found = diagram.port_names(), []
    for chain in diagram.chains():
        nodes, edge = diagram.nodes_along(chain), chain[0]
        facts = {
            "flow": number(diagram.flow[edge]),
            "size": "" if sizes is None else sizes[edge],
            "length": f"{number(diagram.lengths[chain].sum())} {unit}".strip(),
            "cost": number(diagram.costs[chain].sum()),
            "from": names.get(nodes[0], ""),
            "to": names.get(nodes[-1], ""),
        }
        facts = {title: shortened(text) for title, text in facts.items() if text}
        found.append(Branch(diagram.points[nodes], widths[edge], facts))
    return sorted(found, key=lambda branch: -branch.width)


def markers(diagram: Diagram, on_graph: bool) -> list[Markers]:
    """Sources are drawn last, and so lie on top."""
    names, size, found = diagram.node_names(), style.marker_size(len(diagram.terminals)), []
    if on_graph:
        found.append(Markers("vertex", np.delete(diagram.points, diagram.terminals, axis=0), 3.5))
    for role, sign in (("no mass", 0), ("sink", -1), ("source", 1)):
        rows = np.sign(diagram.supply) == sign
        facts = [
            {"": shortened(names[node]), role: number(abs(mass)) if mass else ""}
            for node, mass in zip(diagram.terminals[rows], diagram.supply[rows], strict=True)
        ]
        found.append(Markers(role, diagram.points[diagram.terminals[rows]], size, facts))
    return [each for each in found if len(each.points)]


def names(diagram: Diagram, lines: Sequence[Branch], window: Floats, inches: float) -> list[Label]:
    """Each name where it covers the least, once the window is that many inches wide."""
    shown = diagram.node_names()
    if len(shown) > style.MOST_NAMES:
        sinks = diagram.terminals[diagram.supply < 0].tolist()
        shown = {node: shown[node] for node in sinks} if len(sinks) <= style.MOST_NAMES else {}
    size, gap = 9 if len(shown) <= 20 else 7, style.marker_size(len(diagram.terminals)) / 2 + 1.5
    # The points of very many branches show well enough where they are. A terminal weighs as much as eight.
    samples = [
        along(each.points, np.linspace(0, 1, 60)) if len(lines) <= 1000 else each.points for each in lines
    ]
    per_unit = 72 * inches / np.ptp(window[:, 0])
    taken = np.vstack([*samples, np.repeat(diagram.points[diagram.terminals], 8, axis=0)])[:, :2] * per_unit
    spread = np.stack(np.meshgrid(np.linspace(-1, 1, 9), [-1, 0, 1]), axis=-1).reshape(-1, 2)
    found = []
    for node, name in shown.items():
        text, place = shortened(name, 28), diagram.points[node, :2] * per_unit
        half = np.array([0.3 * size * len(text), 0.5 * size])
        x, y = offset = _freest_offset(place, half, gap, taken, window * per_unit)
        taken = np.vstack([taken, place + offset + spread * half])
        side = int(np.sign(x))
        anchor = ("center", "left", "right")[side]
        found.append(Label(diagram.points[node], text, size, (x - side * half[0], y), anchor))
    return found


def _freest_offset(place: Floats, half: Floats, gap: float, taken: Floats, window: Floats) -> Floats:
    """From a terminal to the centre of its name, of half-size ``half``. Lengths are in printer's points."""
    ways = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])
    offsets = ways * (half + gap / np.linalg.norm(ways, axis=1, keepdims=True))
    centres = place + offsets
    clearance = np.maximum(np.abs(taken - centres[:, None]) - half, 0)
    crowding = np.exp(-np.linalg.norm(clearance, axis=2) / 3).sum(axis=1)
    outside = ((centres - half < window[0]) | (centres + half > window[1])).any(axis=1)
    return offsets[np.argmin(crowding + 1e4 * outside)]
