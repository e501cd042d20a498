"""What stands behind the network in a picture of a surface or of space."""

from dataclasses import dataclass, field

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator

from .._base.types import Floats, Ints
from .._model.diagram import backdrop, lon_lat
from .._model.record import Record
from . import cells, keys, style
from .camera import Camera
from .overlay import runs


@dataclass(frozen=True, eq=False)
class Surface:
    """Coloured triangles in a camera's coordinates. ``hides`` is false where one can see through."""

    points: Floats
    triangles: Ints
    colours: Floats
    wires: Ints = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))
    barriers: Floats = field(default_factory=lambda: np.empty((0, 2, 3)))
    opacity: float = 1.0
    hides: bool = True


def sphere_radius(result: Record) -> float:
    """The radius if the domain is a sphere, which lies about the origin, and otherwise 0."""
    points = result.network.points
    if points is None or str(result._evidence.get("kind")) != "sphere":
        return 0.0
    return float(np.linalg.norm(points, axis=1).max())


def is_open_space(result: Record) -> bool:
    return str(result._evidence.get("kind")) in ("flat", "graph")


def has_barriers(result: Record) -> bool:
    return bool(np.any(result._evidence.get("feature_is_line", False)))


def has_forbidden(result: Record) -> bool:
    """Whether polygons have taken cells out of a weighted surface."""
    return len(result._evidence.get("overlay_dropped", ())) > 0


def cost_key(result: Record) -> keys.Key | None:
    costs = result._evidence.get("domain_costs")
    return None if costs is None else keys.cost_key(costs)


def _weighted(result: Record, camera: Camera) -> Surface:
    """A surface in the colours of its costs, with the cells that polygons forbid put back."""
    evidence, key = result._evidence, cost_key(result)
    points, triangles = evidence["domain_points"], evidence["domain_cells"]
    colours = _tint(style.SURFACE, triangles) if key is None else key.colours(evidence["domain_costs"])
    barriers = np.empty((0, 2), dtype=np.int64)
    if "overlay_points" in evidence:
        allowed, dropped = evidence["overlay_cells"], evidence["overlay_dropped"].reshape(-1, 3)
        # A line is where the mesh was opened: its rim there is none once the copies of vertices are joined.
        sides = cells.sides(allowed)
        opened = np.setdiff1d(cells.unshared(sides), cells.unshared(evidence["overlay_origin"][sides]))
        points, barriers = evidence["overlay_points"], sides[opened]
        triangles = np.vstack([allowed[evidence["domain_origins"]], dropped])
        colours = np.vstack([colours, _tint(style.FORBIDDEN_INK, dropped)])
    points = camera.view(points * evidence["scale"] + evidence["origin"])
    return Surface(points, triangles, colours, barriers=points[barriers])


def surface(result: Record, view: str, camera: Camera) -> Surface:
    mesh = backdrop(result)
    if view == "network" and (radius := sphere_radius(result)):
        return _plain(*_globe(radius, camera))
    if view == "network" and "domain_costs" in result._evidence:
        return _weighted(result, camera)
    if mesh is None or (view == "network" and is_open_space(result)):
        return _plain(np.empty((0, 3)), np.empty((0, 3), dtype=np.int64))
    shape, points, corners = mesh[0], camera.view(mesh[1]), mesh[2]
    solid = shape in cells.SOLID_FACES
    if view == "density" and result._fields is not None:
        density = result._fields.density
        shown = np.flatnonzero(
            density >= _core_level(points, corners, density) if solid else np.ones(len(density))
        )
        polygons, owner = cells.skin(shape, corners[shown])
        colours = keys.density_key(density).colours(np.repeat(density[shown[owner]], polygons.shape[1] - 2))
        return Surface(points, cells.triangles(polygons), colours, hides=not solid)
    if view == "mesh":
        if solid:  # cut open at the depth of the network, where it is refined
            depth = points[corners, 2].mean(axis=1)
            corners = corners[depth <= max(0, depth.min())]
        polygons = cells.skin(shape, corners)[0]
        triangles = cells.triangles(polygons)
        return Surface(points, triangles, _tint(style.REGION, triangles), cells.edges(polygons))
    triangles = cells.triangles(cells.skin(shape, corners)[0])
    return _plain(points, triangles, see_through=solid)


def graticule(radius: float, camera: Camera) -> list[Floats]:
    """The meridians and parallels on the near side of a sphere, more closely spaced in a closer view."""
    centre = camera.view(np.zeros(3))
    lon, lat = lon_lat(camera.axes[2:])[0]
    reach = min(np.degrees(2 * camera.half_width / radius), 180)
    lats = np.clip([lat - reach, lat + reach], -90, 90)
    turn = min(reach / np.cos(np.radians(np.abs(lats).max())), 180)
    lons = np.array([lon - turn, lon + turn])

    def ticks(low: float, high: float, widest: int) -> Floats:
        if high - low > 100:
            return np.arange(np.ceil(low / widest) * widest, high, widest, dtype=float)
        values = np.array(MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(low, high))
        return values[(low <= values) & (values <= high)]

    spacing = 30 if reach > 60 else 10
    grid = [(value, np.linspace(lats[0], lats[1], 180)) for value in ticks(lons[0], lons[1], spacing)]
    grid += [(np.linspace(lons[0], lons[1], 360), value) for value in ticks(lats[0], lats[1], spacing)]
    lines = []
    for east, north in (np.radians(np.broadcast_arrays(*angles)) for angles in grid):
        units = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
        line = camera.view(radius * units)
        lines += runs(line, line[:, 2] > centre[2])
    return lines


def _plain(points: Floats, triangles: Ints, see_through: bool = False) -> Surface:
    colours = _tint(style.SURFACE, triangles)
    return Surface(points, triangles, colours, opacity=0.25 if see_through else 1.0, hides=not see_through)


def _tint(colour: str, triangles: Ints) -> Floats:
    return np.tile(to_rgb(colour), (len(triangles), 1))


def _globe(radius: float, camera: Camera) -> tuple[Floats, Ints]:
    """The smooth sphere, in rings about the line of sight: all of it, or as much as a close view shows."""
    rings, spokes = 100, 160
    centre, size = camera.view(np.zeros(3)), radius / camera.half_width
    reach = np.hypot(*centre[:2]) + 2
    tilt = np.linspace(0, np.pi if size <= reach else np.arcsin(reach / size), rings + 1)[:, None]
    tilt[0] = 1e-3 * tilt[1]  # triangles without area would have no normal
    turn = np.linspace(0, 2 * np.pi, spokes, endpoint=False)
    units = np.broadcast_arrays(np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt))
    index = np.arange((rings + 1) * spokes).reshape(-1, spokes)
    beside = np.roll(index, -1, axis=1)
    quads = np.stack([index[:-1], index[1:], beside[1:], beside[:-1]], axis=-1).reshape(-1, 4)
    return centre + size * np.stack(units, axis=-1).reshape(-1, 3), cells.triangles(quads)


def _core_level(points: Floats, corners: Ints, density: Floats) -> float:
    """The density above which the cells of a solid hold nine tenths of the energy."""
    # The volume up to a constant factor, from three edges that meet at a corner.
    edges = points[corners[:, (1, 2, 3) if corners.shape[1] == 4 else (1, 3, 4)]] - points[corners[:, :1]]
    order = np.argsort(-density)
    energy = np.cumsum((density * np.abs(np.linalg.det(edges)))[order])
    return float(density[order[np.argmax(energy >= 0.9 * energy[-1])]])
