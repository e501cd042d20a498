"""The ground that a certificate states, as plain values. Nothing else in `_plot` reads a certificate."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from ..._base.errors import VerificationError
from ..._base.types import Bools, Floats, Ints
from ..._certificate.evidence import Evidence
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
    evidence = record._evidence
    kind = str(evidence.get("kind"))
    try:
        if kind == "raster":
            return _raster(evidence)
        if kind == "weighted":
            return _flat_mesh(evidence) if is_flat(record) else _curved_mesh(evidence)
    except (KeyError, IndexError, TypeError, ValueError):
        raise VerificationError("the result is damaged: its ground's arrays do not fit together") from None
    return Ground(is_open=kind in ("flat", "graph"), is_sphere=kind == "sphere")


def _raster(evidence: Evidence) -> Ground:
    costs, heights = evidence.get("raster_costs"), evidence.get("raster_heights")
    if costs is None:
        costs = np.broadcast_to(1.0, np.array(evidence["raster_heights"].shape) - 1)
    rows, columns = costs.shape
    if heights is not None and heights.shape != (rows + 1, columns + 1):
        raise ValueError("the heights are not at the corners of the costs")
    transform = evidence["raster_transform"].reshape(2, 3)
    ground = Ground(raster=Raster(costs, heights, transform, float(evidence["raster_radius"])))
    pixels_per_unit = 2 ** (max(rows, columns) - 1).bit_length()
    return _as_map(ground, evidence, pixels_per_unit * transform[:, :2].T, transform[:, 2])


def _flat_mesh(evidence: Evidence) -> Ground:
    """The mesh as it was before polygons and lines cut it. In the whole plane it is only a means."""
    ground, scale, origin = Ground(), evidence["scale"], evidence["origin"][:2]
    if "body_points" not in evidence:
        name = "base" if "base_points" in evidence else "domain"
        points, triangles, costs = (evidence[f"{name}_{part}"] for part in ("points", "cells", "costs"))
        ground = Ground(mesh=_checked(points[:, :2] * scale + origin, triangles, costs))
    return _as_map(ground, evidence, scale * np.eye(2), origin)


def _curved_mesh(evidence: Evidence) -> Ground:
    """The mesh with the cells that polygons forbid put back."""
    points, triangles, costs = (evidence[f"domain_{part}"] for part in ("points", "cells", "costs"))
    barriers = np.empty((0, 2), dtype=np.int64)
    if "overlay_points" in evidence:
        allowed, dropped = evidence["overlay_cells"], evidence["overlay_dropped"].reshape(-1, 3)
        # A line is where the mesh was opened: its rim there is none once the copies of vertices are joined.
        sides = cells.sides(allowed)
        opened = np.setdiff1d(cells.unshared(sides), cells.unshared(evidence["overlay_origin"][sides]))
        points, barriers = evidence["overlay_points"], sides[opened]
        triangles = np.vstack([allowed[evidence["domain_origins"]], dropped])
        costs = np.append(costs, np.full(len(dropped), np.inf))
    points = points * evidence["scale"] + evidence["origin"]
    return Ground(mesh=_checked(points, triangles, costs), barriers=list(points[barriers]))


def _checked(points: Floats, triangles: Ints, costs: Floats) -> tuple[Floats, Ints, Floats]:
    if points[triangles].shape[:2] != (len(costs), 3):
        raise ValueError("the costs are not those of the triangles")
    return points, triangles, costs


def _as_map(ground: Ground, evidence: Evidence, steps: Floats, origin: Floats) -> Ground:
    """With the polygons, lines and places, whose stated point p lies at ``p @ steps + origin``."""
    if "places_points" in evidence:
        shapes = stated_shapes(
            evidence | {"places_points": evidence["places_points"][:, :2] @ steps + origin}
        )
        ground = replace(ground, places=list(shapes.values()))
    if "feature_points" in evidence:
        borders = (evidence["feature_points"][:, :2] @ steps + origin)[evidence["feature_segments"]]
        is_mirrored = np.linalg.det(steps) < 0
        ground = replace(
            ground,
            borders=borders,
            sides=evidence["feature_sides"].reshape(len(borders), 2)[:, :: -1 if is_mirrored else 1],
            is_barrier=evidence["feature_is_line"].reshape(len(borders)),
            outside=float(evidence["feature_outside"]),
        )
    return replace(ground, is_map=True)
