"""The ground that a certificate states, as plain values. Nothing else in `_plot` reads a certificate."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from ..._base.errors import VerificationError
from ..._base.types import Bools, Floats, Ints
from ..._certificate import values as stated
from ..._certificate.require import given
from ..._model.diagram import is_flat
from ..._model.places import stated_shapes
from ..._model.record import Record
from . import cells


@dataclass(frozen=True, eq=False)
class Raster:
    costs: Floats
    heights: Floats | None  # at the corners of the pixels
    transform: Floats  # from (column, row, 1) to the map
    radius: float  # of the Earth where the map is in degrees, and otherwise 0


@dataclass(frozen=True, eq=False)
class Ground:
    """Coordinates are the input's, or the raster's. A cost or a factor is infinite where it is forbidden."""

    is_open: bool = False  # the whole plane or space, or a graph: the rim of a mesh means nothing there
    is_sphere: bool = False
    is_map: bool = False
    raster: Raster | None = None
    mesh: tuple[Floats, Ints, Floats] | None = None  # points, triangles, and the cost of each
    barriers: Sequence[Floats] = ()  # on a curved mesh
    # The segments of a map's polygons and lines, the factors to their left and right, and that far away.
    borders: Floats = field(default_factory=lambda: np.empty((0, 2, 2)))
    sides: Floats = field(default_factory=lambda: np.empty((0, 2)))
    is_barrier: Bools = field(default_factory=lambda: np.empty(0, dtype=bool))
    outside: float = 1.0
    places: Sequence[shapely.Geometry] = ()  # the terminals that are lines and polygons


def read_ground(record: Record) -> Ground:
    kind = record._kind
    if kind not in ("raster", "weighted"):
        return Ground(is_open=kind in ("flat", "graph"), is_sphere=kind == "sphere")
    try:
        domain = given(record._domain, "domain")
        if kind == "raster":
            return _raster(domain)
        return _flat_mesh(domain) if is_flat(record) else _curved_mesh(domain)
    except (VerificationError, IndexError, ValueError):
        raise VerificationError("the result is damaged: its ground's arrays do not fit together") from None


def _raster(domain: stated.Domain) -> Ground:
    raster = given(domain.raster, "raster")
    costs, transform = raster.pixel_costs, raster.transform.reshape(2, 3)
    ground = Ground(raster=Raster(costs, raster.heights, transform, float(raster.radius)))
    pixels_per_unit = 2 ** (max(costs.shape) - 1).bit_length()
    return _as_map(ground, domain, pixels_per_unit * transform[:, :2].T, transform[:, 2])


def _flat_mesh(domain: stated.Domain) -> Ground:
    """The mesh as it was before polygons and lines cut it. In the whole plane it is only a means."""
    ground, scale, origin = Ground(), domain.scale, domain.origin[:2]
    if domain.body is None:
        mesh = domain.base or given(domain.mesh, "mesh")
        ground = Ground(
            mesh=_checked(mesh.points[:, :2] * scale + origin, mesh.cells, given(mesh.costs, "costs"))
        )
    return _as_map(ground, domain, scale * np.eye(2), origin)


def _curved_mesh(domain: stated.Domain) -> Ground:
    """The mesh with the cells that polygons forbid put back."""
    mesh = given(domain.mesh, "mesh")
    points, triangles, costs = mesh.points, mesh.cells, given(mesh.costs, "costs")
    barriers = np.empty((0, 2), dtype=np.int64)
    if overlay := domain.overlay:
        # A line is where the mesh was opened: its rim there is none once the copies of vertices are joined.
        sides = cells.sides(overlay.cells)
        opened = np.setdiff1d(cells.unshared(sides), cells.unshared(overlay.origin[sides]))
        points, barriers = overlay.points, sides[opened]
        triangles = np.vstack([overlay.cells[given(domain.origins, "origins")], overlay.dropped])
        costs = np.append(costs, np.full(len(overlay.dropped), np.inf))
    points = points * domain.scale + domain.origin
    return Ground(mesh=_checked(points, triangles, costs), barriers=list(points[barriers]))


def _checked(points: Floats, triangles: Ints, costs: Floats) -> tuple[Floats, Ints, Floats]:
    if points[triangles].shape[:2] != (len(costs), 3):
        raise ValueError("the costs are not those of the triangles")
    return points, triangles, costs


def _as_map(ground: Ground, domain: stated.Domain, steps: Floats, origin: Floats) -> Ground:
    """With the polygons, lines and places, whose stated point p lies at ``p @ steps + origin``."""
    if places := domain.places:
        ground = replace(ground, places=list(stated_shapes(places, places.points @ steps + origin).values()))
    if features := domain.features:
        is_mirrored = np.linalg.det(steps) < 0
        ground = replace(
            ground,
            borders=features.ends @ steps + origin,
            sides=features.sides[:, :: -1 if is_mirrored else 1],
            is_barrier=features.is_line,
            outside=float(features.outside),
        )
    return replace(ground, is_map=True)
