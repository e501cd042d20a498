"""Scenes of the plane, of a flat region, and of a graph."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..._base.types import Floats
from ..._model.diagram import Diagram, backdrop
from ..._model.record import Record
from .. import style
from ..depth import Grid, rasterise
from . import cells, keys
from .camera import window_on
from .ground import Ground
from .values import Backdrop, Frame


class Flat:
    def __init__(self, record: Record, ground: Ground, diagrams: Sequence[Diagram], shows_mesh: bool) -> None:
        mesh = backdrop(record)
        self._region = None if ground.is_open else mesh
        scenery = mesh[1][:, :2] if mesh and (self._region or shows_mesh) else None
        network = np.vstack([self.place(diagram.points) for diagram in diagrams])
        self.frame = Frame(window_on(network, scenery), has_axes=not diagrams[0].schematic)

    def place(self, points: Floats) -> Floats:
        return points[:, :2]

    def backdrop(self, record: Record, view: str, grid: Grid) -> Backdrop:
        shown = field_backdrop(record, view, self.place, grid)
        if self._region is None:
            return shown
        _, points, polygons = self._region
        loops = [self.place(points[loop]) for loop in cells.outline(points, polygons)]
        width = style.RIM.width if polygons.shape[1] == 3 else 0  # hanging nodes would pass for a rim
        pen = replace(style.RIM, width=width, fill=None if shown.images else style.REGION)
        return replace(shown, lines=[(pen, loops), *shown.lines])


def field_backdrop(record: Record, view: str, place: Callable[[Floats], Floats], grid: Grid) -> Backdrop:
    """The mesh or the density, seen from above. Other views get an empty backdrop."""
    if view == "mesh" and (mesh := backdrop(record)):
        ends = place(mesh[1])[cells.edges(mesh[2])]
        return Backdrop(lines=[(style.wire_pen(len(ends)), list(ends))])
    if view == "density" and (fields := record._fields):
        key = keys.density_key(fields.density)
        triangle, _ = rasterise(place(fields.points), cells.triangles(fields.cells), grid)
        colours = key.colours(fields.density)[triangle // (fields.cells.shape[1] - 2)]
        pixels = np.round(255 * np.dstack([colours, triangle >= 0])).astype(np.uint8)
        return Backdrop(images=[(pixels, grid.window)], key=key)
    return Backdrop()
