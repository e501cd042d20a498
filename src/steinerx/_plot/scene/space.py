"""Scenes of surfaces, of solids and of open space."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from matplotlib.colors import to_rgb

from ..._base.types import Floats, Ints
from ..._model.diagram import Diagram, backdrop, lon_lat
from ..._model.fields import Fields
from ..._model.record import Record
from .. import style
from ..depth import Grid
from . import camera, cells, keys
from .camera import Camera
from .ground import Ground
from .values import Backdrop, Frame, Surface


class Space:
    def __init__(
        self, record: Record, ground: Ground, diagrams: Sequence[Diagram], shows_mesh: bool, hurry: bool
    ) -> None:
        first, mesh = diagrams[0], backdrop(record)
        network = np.vstack([diagram.points for diagram in diagrams])
        terminals = first.points[first.terminals]
        self._ground, self._box = ground, _box(terminals)
        self._radius = np.linalg.norm(network, axis=1).max()  # if the ground is a sphere
        is_globe = ground.is_sphere or record.geographic

        places, steps = camera.probes(np.vstack([each.points[each.edges] for each in diagrams]), terminals)
        if is_globe:
            direction = camera.facing_sphere(places)
        elif mesh and mesh[0] not in cells.SOLID_FACES:
            direction = camera.facing_surface(places, steps, *mesh[1:], tries=50 if hurry else 240)
        else:
            junctions = first.points[np.flatnonzero(np.bincount(first.edges.ravel()) > 2)]
            direction = camera.facing_space(steps, np.vstack([terminals, junctions]))
        axes = camera.axes_towards(direction)

        scenery = self._box.reshape(-1, 3) if ground.is_open else terminals
        if ground.is_sphere:
            scenery = self._radius * np.vstack([axes, -axes])
        elif mesh and (shows_mesh or not ground.is_open):
            scenery = np.vstack([scenery, mesh[1]])
        window = camera.window_on(network @ axes[:2].T, scenery @ axes[:2].T)
        middle, half_width = window.mean(axis=0), np.ptp(window[:, 0]) / 2
        self._camera = Camera(axes, np.append(middle, (network @ axes[2]).mean()) @ axes, half_width)
        # The z of the input stays upright, except on a globe, which is seen as on a map.
        upright = np.eye(3)[[1, 2, 0]] if is_globe else axes
        unit = "km" if record.geographic else ""
        self.frame = Frame((window - middle) / half_width, has_axes=False, unit=unit, upright=upright)

    def place(self, points: Floats) -> Floats:
        return self._camera.view(points)

    def backdrop(self, record: Record, view: str, grid: Grid) -> Backdrop:
        """Each result is drawn on its own mesh, as another might hide its network."""
        ground, mesh = self._ground, backdrop(record)
        guides = [(style.GUIDE, list(self.place(self._box)))] if ground.is_open else []
        if view == "density" and record._fields:
            return replace(self._density(record._fields), lines=guides)
        if view == "mesh" and mesh:
            return Backdrop(surface=_wired(mesh[0], self.place(mesh[1]), mesh[2]))
        if ground.is_sphere:
            return Backdrop(surface=self._globe(), lines=[(style.GUIDE, self._graticule())])
        if ground.mesh:
            return self._costs(*ground.mesh)
        if ground.is_open or mesh is None:
            return Backdrop(lines=guides)
        surface = _plain(self.place(mesh[1]), cells.skin(mesh[0], mesh[2])[0])
        is_solid = mesh[0] in cells.SOLID_FACES
        return Backdrop(surface=replace(surface, opacity=0.25, hides=False) if is_solid else surface)

    def _costs(self, points: Floats, triangles: Ints, costs: Floats) -> Backdrop:
        surface, key = _plain(self.place(points), triangles), keys.cost_key(costs)
        colours = key.colours(costs) if key else surface.colours
        forbidden = replace(style.FORBIDDEN, fill=style.FORBIDDEN.colour, is_broken=False)
        special = {pen: costs == cost for pen, cost in ((style.FREE, 0), (forbidden, np.inf))}
        for pen, chosen in special.items():
            colours[chosen] = to_rgb(pen.colour)
        return Backdrop(
            surface=replace(surface, colours=colours),
            lines=[(style.BARRIER, [self.place(line) for line in self._ground.barriers])],
            key=key,
            swatches=[pen for pen, chosen in special.items() if chosen.any()],
        )

    def _density(self, fields: Fields) -> Backdrop:
        """Of a solid, only the densest cells are shown: those that hold nine tenths of the energy."""
        points, density, shown = self.place(fields.points), fields.density, np.argsort(-fields.density)
        if is_solid := fields.shape in cells.SOLID_FACES:
            # The volume up to a constant factor, from three edges that meet at a corner.
            ends = points[fields.cells[:, (0, 1, 2, 3) if fields.shape == "tetra" else (0, 1, 3, 4)]]
            energy = np.cumsum((density * np.abs(np.linalg.det(ends[:, 1:] - ends[:, :1])))[shown])
            shown = shown[density[shown] >= density[shown[np.argmax(energy >= 0.9 * energy[-1])]]]
        (polygons, owner), key = cells.skin(fields.shape, fields.cells[shown]), keys.density_key(density)
        colours = key.colours(np.repeat(density[shown[owner]], polygons.shape[1] - 2))
        return Backdrop(
            surface=Surface(points, cells.triangles(polygons), colours, hides=not is_solid), key=key
        )

    def _globe(self, rings: int = 100, spokes: int = 160) -> Surface:
        """The smooth sphere, in rings about the line of sight: all of it, or what a close view shows."""
        centre, size = self.place(np.zeros(3)), self._radius / self._camera.half_width
        reach = np.hypot(*centre[:2]) + 2
        tilt = np.linspace(0, 180 if size <= reach else np.degrees(np.arcsin(reach / size)), rings + 1)
        tilt[0] = 1e-3 * tilt[1]  # triangles without area would have no normal
        units = _on_unit_sphere(np.linspace(0, 360, spokes, endpoint=False), 90 - tilt[:, None])
        index = np.arange((rings + 1) * spokes).reshape(-1, spokes)
        beside = np.roll(index, -1, axis=1)
        quads = np.stack([index[:-1], index[1:], beside[1:], beside[:-1]], axis=-1).reshape(-1, 4)
        return _plain(centre + size * units, quads)

    def _graticule(self) -> list[Floats]:
        """Meridians and parallels, more closely spaced in a closer view."""
        lon, lat = lon_lat(self._camera.axes[2:])[0]
        reach = min(np.degrees(2 * self._camera.half_width / self._radius), 180)
        south, north = np.clip([lat - reach, lat + reach], -90, 90)
        turn = min(reach / np.cos(np.radians(max(-south, north))), 180)

        def ticks(low: float, high: float) -> Floats:
            if high - low <= 100:
                return keys.round_numbers(low, high, 12)
            spacing = 30 if reach > 60 else 10
            return np.arange(np.ceil(low / spacing) * spacing, high, spacing, dtype=float)

        lons, lats = np.linspace(lon - turn, lon + turn, 360), np.linspace(south, north, 180)
        meridians = [_on_unit_sphere(each, lats) for each in ticks(lon - turn, lon + turn)]
        parallels = [_on_unit_sphere(lons, each) for each in ticks(south, north)]
        return [self.place(self._radius * line) for line in meridians + parallels]


def _plain(points: Floats, polygons: Ints, colour: str = style.SURFACE) -> Surface:
    triangles = cells.triangles(polygons)
    return Surface(points, triangles, np.tile(to_rgb(colour), (len(triangles), 1)))


def _wired(shape: str, points: Floats, corners: Ints) -> Surface:
    """A mesh with its edges. A solid is cut open at the depth of the network, where it is refined."""
    if shape in cells.SOLID_FACES:
        depth = points[corners, 2].mean(axis=1)
        corners = corners[depth <= max(0, depth.min())]
    polygons, _ = cells.skin(shape, corners)
    return replace(_plain(points, polygons, style.REGION), wires=cells.edges(polygons))


def _on_unit_sphere(lon: Floats, lat: Floats) -> Floats:
    east, north = np.radians(np.broadcast_arrays(lon, lat)).reshape(2, -1)
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _box(points: Floats) -> Floats:
    """The twelve edges of the box around the points, which give the eye some depth."""
    corners = np.array(list(product(*camera.bounds(points).T)))
    return corners[[(k, k + bit) for k in range(8) for bit in (1, 2, 4) if not k & bit]]
