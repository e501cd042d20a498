"""Panels of surfaces and of space."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from numpy.typing import NDArray

from .._base.types import Bools, Floats
from .._model.diagram import Diagram, backdrop
from .._model.record import Record
from . import camera as cameras
from . import cells, overlay, scenery, style
from .camera import Camera
from .overlay import Stroke
from .raster import rasterise
from .renderer import Scene

_PROBES = 300
_STEP = 0.01  # of half the picture's width: how finely a line is tested for being hidden
_LIGHT = np.array([-0.35, 0.5, 0.79])


def aim(results: Sequence[Record], diagrams: Sequence[Diagram], views: Sequence[str], hurry: bool) -> Camera:
    """One camera for all these results."""
    network = np.vstack([diagram.points for diagram in diagrams])
    terminals = diagrams[0].points[diagrams[0].terminals]
    places, steps = _probes(np.vstack([diagram.points[diagram.edges] for diagram in diagrams]), terminals)
    mesh = backdrop(results[0])
    if radius := scenery.sphere_radius(results[0]):
        axes = cameras.axes_towards(cameras.facing_sphere(places))
        return cameras.frame(network, radius * np.vstack([axes, -axes]), axes)
    if mesh is not None and results[0].geographic:  # a region of the Earth, to be seen as on a map
        return cameras.frame(network, mesh[1], cameras.axes_towards(cameras.facing_sphere(places)))
    if mesh is not None and mesh[0] not in cells.SOLID_FACES:
        direction = cameras.facing_surface(
            places, steps, mesh[1], cells.triangles(mesh[2]), 50 if hurry else 240
        )
        return cameras.frame(network, mesh[1], cameras.axes_towards(direction))
    is_open = scenery.is_open_space(results[0])
    around = _box(terminals).reshape(-1, 3) if is_open else terminals
    if mesh is not None and (not is_open or "mesh" in views):
        around = np.vstack([around, mesh[1]])
    junctions = diagrams[0].points[np.flatnonzero(np.bincount(diagrams[0].edges.ravel()) > 2)]
    direction = cameras.facing_space(steps, np.vstack([terminals, junctions]))
    return cameras.frame(network, around, cameras.axes_towards(direction))


class Panel:
    """One view of one result, in the camera's coordinates."""

    def __init__(
        self, result: Record, diagram: Diagram, view: str, camera: Camera, flows: tuple[float, float]
    ) -> None:
        self.diagram, self.view, self.camera = diagram, view, camera
        self.surface = scenery.surface(result, view, camera)
        self.lines = [Stroke(camera.view(s.points), s.width) for s in overlay.strokes(diagram, flows)]
        self.terminals = camera.view(diagram.points[diagram.terminals])
        self.guides = []
        if view == "network" and (radius := scenery.sphere_radius(result)):
            self.guides = scenery.graticule(radius, camera)
        elif view != "mesh" and scenery.is_open_space(result):
            self.guides = list(camera.view(_box(diagram.points[diagram.terminals])))

    def scene(self, inches: float, dpi: float) -> Scene:
        """What pyvista has to draw, for a picture of that width."""
        surface, tubes = self.surface, self.lines if self.view == "network" else []
        lines = [_without_repeats(stroke.points) for stroke in tubes]
        kept = [k for k, line in enumerate(lines) if len(line) > 1]
        return {
            "size": np.round(np.array([1, self.camera.aspect]) * inches * dpi).astype(int),
            "points": surface.points,
            "triangles": surface.triangles,
            "colours": np.round(255 * surface.colours).astype(np.uint8),
            "opacity": np.array(surface.opacity),
            "smooth": np.array(self.view == "network"),
            "wires": surface.wires,
            "wire_width": np.array(max(style.wire_width(len(surface.wires)) * dpi / 72, 0.5)),
            "tube_points": np.vstack([np.empty((0, 3)), *(lines[k] for k in kept)]),
            "tube_counts": np.array([len(lines[k]) for k in kept], dtype=int),
            "radii": np.array([1.1 * tubes[k].width / 72 / inches for k in kept]),
            "tube_colour": np.array(style.NETWORK),
        }

    def draw(self, axes: Axes, image: NDArray[Any] | None, columns: int) -> bool:
        """Draw over pyvista's image, or without one. Returns whether some of the network is hidden."""
        surface, aspect = self.surface, self.camera.aspect
        raster = rasterise(surface.points, surface.triangles, aspect, columns)

        def hidden(points: Floats) -> Bools:
            return raster.hides(points) & surface.hides

        has_tubes = image is not None and self.view == "network"
        if image is None:
            image = self._shaded()[raster.nearest[::-1]]
            wires = surface.points[surface.wires]
            wires = wires[~raster.hides(wires.mean(axis=1))]
            _add_lines(axes, list(wires), color=style.WIRE, linewidth=style.wire_width(len(surface.wires)))
        axes.imshow(image, extent=(-1, 1, -aspect, aspect), interpolation="none", zorder=0)
        axes.set(xlim=(-1, 1), ylim=(-aspect, aspect))
        axes.set_axis_off()
        _add_lines(axes, self.guides, color=style.FAINT, linewidth=0.4, alpha=0.55)
        barriers = surface.barriers[~hidden(surface.barriers.mean(axis=1))]
        _add_lines(axes, list(barriers), capstyle="round", **style.BARRIER)

        seen, unseen = [], []
        for stroke in self.lines if self.view != "density" else []:
            line = _subdivided(stroke.points)
            behind = hidden(line)
            seen += [Stroke(run, stroke.width) for run in overlay.runs(line, ~behind)]
            unseen += [run for run in overlay.runs(line, behind) if len(run) > 2]
        _add_lines(axes, unseen, color=style.NETWORK, **overlay.HIDDEN)
        if not has_tubes:
            overlay.draw_strokes(axes, seen, thin=self.view == "mesh")
        if self.view == "network" and np.count_nonzero(self.diagram.supply < 0) > 1:
            overlay.draw_arrows(axes, seen)
        overlay.draw_terminals(axes, self.diagram, self.terminals, hidden(self.terminals), self.lines)
        return bool(unseen)

    def _shaded(self) -> NDArray[np.uint8]:
        """The colour of each triangle under one lamp, and last the colour of the background."""
        surface = self.surface
        normals = cells.normals(surface.points, surface.triangles)
        lengths = np.maximum(np.linalg.norm(normals, axis=1), np.finfo(float).tiny)
        lit = np.maximum(normals @ _LIGHT * np.sign(normals[:, 2]) / lengths, 0)
        contrast = 0.5 if self.view == "network" else 0.3
        colours = 1 - surface.opacity * (1 - surface.colours * (1 - contrast * (1 - lit))[:, None])
        return np.round(255 * np.vstack([colours, to_rgb("white")])).astype(np.uint8)


def _add_lines(axes: Axes, lines: list[Floats], **look: Any) -> None:
    collection = LineCollection([line[:, :2] for line in lines], zorder=2, **look)
    collection.set_rasterized(len(lines) > 30_000)
    axes.add_collection(collection, autolim=False)


def _probes(segments: Floats, terminals: Floats) -> tuple[Floats, Floats]:
    """Places spread evenly along the network, and its direction at each."""
    steps = segments[:, 1] - segments[:, 0]
    lengths = np.linalg.norm(steps, axis=1)
    if not lengths.any():
        return terminals, np.zeros_like(terminals)
    reach = np.cumsum(lengths)
    wanted = (np.arange(_PROBES) + 0.5) / _PROBES * reach[-1]
    k = np.searchsorted(reach, wanted)
    return segments[k, 1] - ((reach[k] - wanted) / lengths[k])[:, None] * steps[k], steps[k]


def _subdivided(line: Floats) -> Floats:
    parts = np.clip(np.ceil(np.linalg.norm(np.diff(line, axis=0), axis=1) / _STEP), 1, 300).astype(int)
    position = np.append(0, np.cumsum(parts))
    return np.column_stack([np.interp(np.arange(position[-1] + 1), position, column) for column in line.T])


def _without_repeats(line: Floats) -> Floats:
    """VTK makes no tube of a line that has the same point twice in a row."""
    return line[np.append(True, np.linalg.norm(np.diff(line, axis=0), axis=1) > 1e-5)]


def _box(points: Floats) -> Floats:
    """The twelve edges of the box around the points, which give the eye some depth."""
    corners = np.array(list(product(*zip(points.min(axis=0), points.max(axis=0), strict=True))))
    return corners[[(k, k + bit) for k in range(8) for bit in (1, 2, 4) if not k & bit]]
