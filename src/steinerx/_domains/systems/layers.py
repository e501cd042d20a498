"""The region and the layers in the system of the run, less what no best network comes near."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..._base.errors import InputError, doubt
from ..._base.types import Floats
from ..._model.problem import Problem
from ..._read.layers.model import Layer, geometry_array
from ..._read.layers.together import brought_together
from ..._read.regions import as_region
from ..extent import box_gap
from ..inputs import Region, Shapes
from ..sources import Sources
from .lengths import noted

_MANY_CORNERS = 100_000  # a layer with fewer is kept whole, for the pictures


def shapes_in_system(problem: Problem, sources: Sources, *, is_closed: bool) -> tuple[Problem, Shapes]:
    """The shapes, and the problem with the notes on them."""
    problem, region, layers = _brought(problem, sources)
    problem = noted(
        problem, *(note for one in layers for note in _check_overlap(one, problem, sources, region))
    )
    if not (sources.rasters or problem.geographic or sources.kind == "mesh"):
        outlines = [*([] if problem.shapes is None else problem.shapes), region and region.geometry]
        layers = _layers_in_reach(
            layers, np.vstack([problem.points[:, :2], shapely.get_coordinates(outlines)])
        )
    geometries = geometry_array([shape for layer in layers for shape in layer.geometries])
    costs = np.array([cost for layer in layers for cost in layer.columns["cost"]], dtype=float)
    dimensions = np.where(shapely.is_empty(geometries), -1, shapely.get_dimensions(geometries))
    return noted(problem, *(note for layer in layers for note in layer.notes)), Shapes(
        polygons=geometries[dimensions == 2],
        costs=costs[dimensions == 2],
        lines=geometries[dimensions == 1],
        region=region,
        is_closed=is_closed,
    )


def _brought(problem: Problem, sources: Sources) -> tuple[Problem, Region | None, list[Layer]]:
    """The region goes with the layers, so that a line that ends on its rim still does."""
    if (layer := sources.region) is None:
        return problem, None, brought_together(sources.layers, problem.crs)
    geometry, notes = as_region(layer, layer.crs)
    parts = shapely.get_parts(geometry)
    union = replace(layer, geometries=parts, columns={}, places=["its union"] * len(parts), notes=())
    outline, *layers = brought_together([union, *sources.layers], problem.crs)
    if outline is not union:
        geometry = shapely.union_all(outline.geometries)
    name = os.path.basename(layer.name) if layer.name != "the given polygons" else "that was given"
    return noted(problem, *notes, *outline.notes), Region(geometry, name), layers


def _check_overlap(layer: Layer, problem: Problem, sources: Sources, region: Region | None) -> list[str]:
    """Refuse a layer that misses a bounded domain, and warn of one that is far from the terminals."""
    if not layer.places:
        return []
    remedy = "check that it is the right file, and its coordinate system, which --crs names"
    outlines = [(raster.name, raster.corners()) for raster in sources.rasters[:1]]
    if region is not None:
        outlines.append((f"the region {region.name}", shapely.get_coordinates(region.geometry)))
    for name, outline in outlines:
        if box_gap(layer.coordinates(), outline, problem.geographic) > 0:
            raise InputError(f"{layer.name} does not overlap {name}; {remedy}")
    terminals = problem.points[:, :2]
    far = 100 * np.ptp(terminals, axis=0).max()  # a layer beyond this was hardly meant for them
    if not outlines and box_gap(layer.coordinates(), terminals, problem.geographic) > far > 0:
        return [doubt(f"{layer.name} does not overlap the terminals, and is far from them; {remedy}")]
    return []


def _layers_in_reach(layers: Sequence[Layer], points: Floats) -> list[Layer]:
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
