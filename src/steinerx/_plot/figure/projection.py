"""Makes a spatial panel flat: its surface becomes an image, and what that hides is dashed or faded."""

from dataclasses import replace

import numpy as np

from ..._base.types import Bools, Floats
from .. import style
from ..depth import Grid, is_behind, rasterise
from ..polylines import stretches, subdivided
from ..scene.cells import unit_normals
from ..scene.values import Panel, Pixels, Surface


def projected(panel: Panel, grid: Grid, rendering: Pixels | None) -> Panel:
    """Without pyvista's rendering, the surface is shaded here."""
    surface, lines = panel.backdrop.surface, []
    images = [] if rendering is None else [(rendering, grid.window)]
    if surface is None:
        return replace(panel, backdrop=replace(panel.backdrop, images=images))
    nearest, depth = rasterise(surface.points, surface.triangles, grid)
    if rendering is None:
        images = [(_shaded(surface, 0.5 if panel.view == "network" else 0.3)[nearest], grid.window)]
        wires = surface.points[surface.wires]
        lines.append((style.wire_pen(len(wires)), list(wires[~is_behind(wires.mean(axis=1), depth, grid)])))

    def is_hidden(points: Floats) -> Bools:
        return is_behind(points, depth, grid) & surface.hides

    for pen, curves in panel.backdrop.lines:
        lines.append((pen, [part for curve in curves for part in stretches(curve, ~is_hidden(curve))]))
    seen, unseen = [], []
    for branch in panel.branches:
        line = subdivided(branch.points, step=0.01)
        behind = is_hidden(line)
        seen += [replace(branch, points=part) for part in stretches(line, ~behind)]
        unseen += [part for part in stretches(line, behind) if len(part) > 2]
    markers = [
        replace(each, points=each.points[is_hidden(each.points) == behind], opacity=0.45 if behind else 1)
        for each in panel.markers
        for behind in (True, False)
    ]
    names = [
        replace(each, colour=style.WIRE) if is_hidden(each.point[None]) else each for each in panel.names
    ]
    backdrop = replace(panel.backdrop, images=images, lines=[*lines, (style.HIDDEN, unseen)])
    markers = [each for each in markers if len(each.points)]
    return replace(panel, backdrop=backdrop, branches=seen, markers=markers, names=names)


def _shaded(surface: Surface, contrast: float) -> Pixels:
    """The colour of each triangle under one lamp, and last the white of the background."""
    normals = unit_normals(surface.points, surface.triangles)
    lit = np.maximum(normals @ (-0.35, 0.5, 0.79) * np.sign(normals[:, 2]), 0)
    colours = 1 - surface.opacity * (1 - surface.colours * (1 - contrast * (1 - lit))[:, None])
    return np.round(255 * np.vstack([colours, (1, 1, 1)])).astype(np.uint8)
