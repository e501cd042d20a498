"""Bringing layers into another system without opening a gap where their features touch.

A straight side bends on the way. Two features stay in contact only if they have the same corners there.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray

from ..._base.types import Floats, Ints
from ..systems import system_name
from .model import Layer

_ON_SIDE = 64  # last digits of a coordinate: what rounding may leave between a corner and its side


def brought_together(layers: Sequence[Layer], crs: str | None) -> list[Layer]:
    """Layers of single polygons and lines, each in the system ``crs``."""
    brought = list(layers)
    for system in {layer.crs for layer in layers if layer.places} - {None, crs}:
        group = [index for index, layer in enumerate(layers) if layer.crs == system and layer.places]
        members = [layers[index] for index in group]
        whole = replace(
            members[0],
            geometries=np.concatenate([layer.geometries for layer in members]),
            columns={},
            places=[place for layer in members for place in layer.places],
            name=" or ".join(layer.name for layer in members),
        )
        # Sides that are shorter than `Layer.to` asks for get no corners from it.
        whole = replace(whole, geometries=_with_shared_corners(whole.geometries, 0.99 * whole.longest_side()))
        ends = np.cumsum([len(layer.places) for layer in members])[:-1]
        for index, geometries in zip(group, np.split(whole.to(crs).geometries, ends), strict=True):
            layer = layers[index]
            note = f"brought {layer.name} from {system_name(str(system))} into {system_name(str(crs))}"
            brought[index] = replace(layer, geometries=geometries, crs=crs, notes=(*layer.notes, note))
    return brought


def _with_shared_corners(geometries: NDArray[np.object_], longest: float) -> NDArray[np.object_]:
    is_polygon = shapely.get_dimensions(geometries) == 2
    rings, polygon_of = shapely.get_rings(geometries[is_polygon], return_index=True)
    points, curve = shapely.get_coordinates(np.append(rings, geometries[~is_polygon]), return_index=True)
    points, curve = _inserted(points, curve, *_contacts(points, curve))
    points, curve = _inserted(points, curve, *_steps(points, curve, longest))
    in_ring, rebuilt = curve < len(rings), geometries.copy()
    if len(rings):
        rings = shapely.linearrings(points[in_ring], indices=curve[in_ring])
        rebuilt[is_polygon] = shapely.polygons(rings, indices=polygon_of)
    if not is_polygon.all():
        rebuilt[~is_polygon] = shapely.linestrings(points[~in_ring], indices=curve[~in_ring] - len(rings))
    return rebuilt


def _contacts(points: Floats, curve: Ints) -> tuple[Ints, Floats]:
    """Each corner that lies within a side, and the index of that side's start."""
    starts = np.flatnonzero(curve[:-1] == curve[1:])
    sides = shapely.linestrings(np.stack([points[starts], points[starts + 1]], axis=1))
    corners, reach = np.unique(points, axis=0), _ON_SIDE * np.spacing(np.abs(points).max())
    side, corner = shapely.STRtree(shapely.points(corners)).query(sides, "dwithin", reach)
    starts, corners = starts[side], corners[corner]
    within = np.all(
        [np.linalg.norm(corners - points[starts + end], axis=1) > reach for end in (0, 1)], axis=0
    )
    return starts[within], corners[within]


def _steps(points: Floats, curve: Ints, longest: float) -> tuple[Ints, Floats]:
    """The same for points that cut each side evenly. They do not depend on the side's direction."""
    starts = np.flatnonzero(curve[:-1] == curve[1:])
    pieces = np.ceil(np.linalg.norm(points[starts + 1] - points[starts], axis=1) / longest).astype(np.int64)
    added = np.maximum(pieces - 1, 0)
    starts, pieces = starts.repeat(added), pieces.repeat(added)[:, None]
    step = np.arange(1, added.sum() + 1)[:, None] - (np.cumsum(added) - added).repeat(added)[:, None]
    return starts, (points[starts] * (pieces - step) + points[starts + 1] * step) / pieces


def _inserted(points: Floats, curve: Ints, starts: Ints, added: Floats) -> tuple[Floats, Ints]:
    after = np.append(np.arange(len(points)), starts)
    every = np.vstack([points, added])
    order = np.lexsort((np.linalg.norm(every - points[after], axis=1), after))
    return every[order], curve[after[order]]
