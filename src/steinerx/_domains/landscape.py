"""Ground that varies by place: from the user's rasters and layers to a domain with the terminals on it."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from .._base.errors import InputError, doubt
from .._model.options import Landscape, Options
from .._model.problem import Problem
from .._read.layers.model import Layer
from .._read.layers.together import brought_together
from .alignment import Region, in_one_system, noted, region_of
from .base import Placement
from .lengths import on_its_map
from .rasters import Shapes, Site, site_on_earth, site_on_rasters
from .reach import layers_in_reach
from .sources import Sources
from .terminals import refuse_at_pinches

_FAR = 100  # times the size of the terminals: a layer that is farther away was hardly meant for them


def lay_out_ground(problem: Problem, landscape: Landscape, options: Options) -> tuple[Problem, Placement]:
    """The problem in the coordinate system of the run, and its terminals on the ground."""
    problem, sources, region, shapes = prepare(problem, landscape, options)
    flat = None if sources.rasters else on_its_map(problem, options, shapes.geometries)
    if flat is None and sources.mesh is None:
        return on_lattice(problem, site_of(problem, sources, shapes, options))
    problem = flat or problem

    from .weighted import place_weighted

    return problem, place_weighted(
        problem,
        on=region or sources.mesh,
        cost_field=sources.field,
        polygons=list(zip(shapes.polygons, shapes.costs.tolist(), strict=True)),
        lines=list(shapes.lines),
        options=options,
    )


def on_lattice(problem: Problem, site: Site) -> tuple[Problem, Placement]:
    from .raster import RasterDomain

    domain = RasterDomain(site.ground)
    refuse_at_pinches(problem, site.points, domain.pinches())
    placement = Placement(domain, site.points, site.largest_move, site.notes)
    return replace(problem, points=problem.points[:, :2]), placement


def site_of(problem: Problem, sources: Sources, shapes: Shapes, options: Options) -> Site:
    """The terminals on the rasters, or without any on a lattice of longitudes and latitudes."""
    if sources.rasters:
        return site_on_rasters(problem, sources, shapes, options)
    return site_on_earth(problem, shapes, options)


def prepare(
    problem: Problem, landscape: Landscape, options: Options
) -> tuple[Problem, Sources, Region | None, Shapes]:
    """Everything opened and checked, with the terminals and the layers in the system of the run."""
    problem, sources = in_one_system(problem, replace(landscape, on=_domain(problem, landscape.on)), options)
    if sources.mesh is not None and problem.geographic:
        raise InputError(
            "longitude and latitude do not place terminals or polygons on a mesh; "
            "give them in the mesh's own coordinates, or name its system with --crs"
        )
    problem = noted(problem, *(note for raster in sources.rasters for note in raster.notes))
    if sources.mesh is None and sources.terrain is None:
        problem = _in_plan(problem, sources)
    problem, region, layers = _layers_in_system(problem, sources)
    problem = noted(
        problem, *(note for one in layers for note in _check_overlap(one, problem, sources, region))
    )
    if not (sources.rasters or problem.geographic) and sources.mesh is None:
        outlines = [*([] if problem.shapes is None else problem.shapes), region and region.geometry]
        layers = layers_in_reach(layers, np.vstack([problem.points, shapely.get_coordinates(outlines)]))
    problem = noted(problem, *(note for layer in layers for note in layer.notes))
    return problem, sources, region, Shapes.of(layers, region)


def _layers_in_system(problem: Problem, sources: Sources) -> tuple[Problem, Region | None, list[Layer]]:
    """The region goes with the others, so that a line that ends on its rim still does."""
    if sources.region is None:
        return problem, None, brought_together(sources.layers, problem.crs)
    problem, region = region_of(problem, sources.region, sources.region.crs)
    parts = shapely.get_parts(region.geometry)
    union = replace(sources.region, geometries=parts, columns={}, places=["its union"] * len(parts), notes=())
    outline, *layers = brought_together([union, *sources.layers], problem.crs)
    if outline is not union:
        region = replace(region, geometry=shapely.union_all(outline.geometries))
    return noted(problem, *outline.notes), region, layers


def _domain(problem: Problem, on: Any) -> Any:
    """``on``, unless ground cannot lie on it. The Earth needs no name."""
    text = os.fsdecode(on).strip().lower() if isinstance(on, str | os.PathLike) else ""
    shape = text.partition(":")[0].strip()
    if text == "sphere" and problem.geographic:
        return None
    if shape == "sphere":
        what, remedy = "a sphere", "give the terminals as longitude and latitude, and drop --on"
    elif shape == "torus":
        what, remedy = "a torus", "give it as a mesh, with the cost as a cell field"
    elif "=" in text and text.partition("=")[0].strip() == "z":
        what, remedy = "a height function", "give the terrain as a raster or a mesh"
    elif text.endswith((".step", ".stp", ".brep")):
        what, remedy = "a CAD surface", "give it as a mesh"
    else:
        return on
    raise InputError(f"--cost and --avoid cannot be laid on {what}; {remedy}")


def _in_plan(problem: Problem, sources: Sources) -> Problem:
    if problem.points.shape[1] == 2:
        return problem
    if problem.crs is None and not (sources.costs or sources.region) and np.ptp(problem.points[:, 2]) > 0:
        raise InputError(
            "polygons and lines lie in the plane, but the terminals lie in space; "
            "drop their z, or give a terrain or a mesh with --on"
        )
    return noted(replace(problem, points=problem.points[:, :2]), "ignored the terminals' heights")


def _check_overlap(layer: Layer, problem: Problem, sources: Sources, region: Region | None) -> list[str]:
    """Refuse a layer that misses a bounded domain, and warn of one that is far from the terminals."""
    if not layer.places:
        return []
    remedy = "check that it is the right file, and its coordinate system, which --crs names"
    outlines = [(raster.name, raster.corners()) for raster in sources.rasters[:1]]
    if region is not None:
        outlines.append((f"the region {region.name}", shapely.get_coordinates(region.geometry)))
    for name, outline in outlines:
        if _gap(layer.coordinates(), outline, problem.geographic) > 0:
            raise InputError(f"{layer.name} does not overlap {name}; {remedy}")
    size = np.ptp(problem.points[:, :2], axis=0).max()
    if (
        not outlines
        and _gap(layer.coordinates(), problem.points[:, :2], problem.geographic) > _FAR * size > 0
    ):
        return [doubt(f"{layer.name} does not overlap the terminals, and is far from them; {remedy}")]
    return []


def _gap(first: Any, second: Any, geographic: bool) -> float:
    """How far apart the boxes round two sets of points are. Negative if they overlap."""
    apart = np.abs(first.min(axis=0) + first.max(axis=0) - second.min(axis=0) - second.max(axis=0)) / 2
    if geographic:
        apart[0] = abs((apart[0] + 180) % 360 - 180)
    return float((apart - (np.ptp(first, axis=0) + np.ptp(second, axis=0)) / 2).max())
