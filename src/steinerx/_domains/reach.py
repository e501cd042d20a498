"""Leaving out the parts of a very large layer that no best network comes near."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from .._base.types import Floats
from .._read.layers.model import Layer

_MANY_CORNERS = 100_000  # a layer with fewer is kept whole, for the pictures


def layers_in_reach(layers: Sequence[Layer], points: Floats) -> list[Layer]:
    """The layers of the plane, less the features outside a box that no best network leaves.

    The box holds the points, all ground that is cheaper than 1, and each feature that it meets. Its rim
    then costs 1 and the outside no less, so a network gains nothing by leaving it.
    """
    geometries = np.concatenate([np.empty(0, dtype=object), *(layer.geometries for layer in layers)])
    if shapely.get_num_coordinates(geometries).sum() <= _MANY_CORNERS:
        return list(layers)
    held = np.concatenate([layer.columns["cost"] for layer in layers]) < 1
    tree, bounds = shapely.STRtree(geometries), shapely.bounds(geometries)
    while True:
        corners = np.vstack([points, bounds[held].reshape(-1, 2)])
        met = tree.query(shapely.envelope(shapely.multipoints(corners)), "intersects")
        if held[met].all():
            break
        held[met] = True
    kept = []
    for layer, rows in zip(
        layers, np.split(held, np.cumsum([len(one.places) for one in layers])), strict=False
    ):
        note = f"left out {(~rows).sum():,} parts of {layer.name}, which are out of the network's reach"
        kept.append(layer if rows.all() else replace(layer.take(rows), notes=(*layer.notes, note)))
    return kept


def parts_in_reach(region: Any, points: Floats) -> Any:
    """The parts of a region that are nearest to the points, and all that are joined to those."""
    if shapely.get_num_coordinates(region) <= _MANY_CORNERS:
        return region
    parts = shapely.get_parts(region)
    tree, held = shapely.STRtree(parts), np.zeros(len(parts), dtype=bool)
    contact = 1e-10 * np.abs(region.bounds).max()
    met = np.unique(tree.query_nearest(shapely.points(points))[1])
    while len(met):
        held[met] = True
        met = np.setdiff1d(tree.query(parts[met], "dwithin", contact)[1], np.flatnonzero(held))
    return shapely.multipolygons(parts[held])
