"""One coordinate system for all inputs: the cost raster's, else the domain's, else the terminals'.

An input is in the system that it declares, or else in that of its format, of --crs, or of the inputs that it
lies among. Where that leaves two readings, it is refused.
"""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from .._base.errors import InputError
from .._model.options import Landscape, Options
from .._model.problem import Problem
from .._read.layers import is_layer
from .._read.layers.model import Layer
from .._read.problem import bring_terminals
from .._read.rasters import Raster
from .._read.regions import as_region
from .._read.systems import (
    PLAIN,
    WGS84,
    could_be_degrees,
    datums_are_tied,
    given_system,
    is_geographic,
    local_unit,
    map_system,
    system_name,
    transform,
    unit_in_metres,
    working_system,
)
from .earth import refuse_long_sides
from .footprints import Footprint, with_systems
from .height_units import refuse_stretched, with_height_unit, with_heights_as_lengths
from .lengths import on_a_true_map
from .sources import Sources, open_sources

_EARTH_RADII = (6350, 6400)  # km: every radius that is given for the Earth


@dataclass(frozen=True)
class Region:
    """A shapely geometry in the terminals' coordinates."""

    geometry: Any
    name: str


def align(problem: Problem, on: Any, options: Options) -> tuple[Problem, Any]:
    """`in_one_system` for a domain without ground. The domain comes back as a `Region` if it is a layer."""
    shape, colon, radius = (on if isinstance(on, str) else "").lower().partition(":")
    if shape.strip() == "sphere":
        is_earth = problem.geographic and (not colon or _is_earth(radius))
        if (problem.crs or is_earth) and not is_geographic(problem.crs):
            problem = bring_terminals(problem, WGS84)
        return problem, on
    problem, sources = in_one_system(problem, Landscape(on), options)
    if not is_layer(on):
        return problem, on
    assert sources.region is not None
    if problem.crs is not None and problem.points.shape[1] == 3:
        problem = noted(replace(problem, points=problem.points[:, :2]), "ignored the terminals' heights")
    return region_of(problem, sources.region, problem.crs)


def in_one_system(problem: Problem, landscape: Landscape, options: Options) -> tuple[Problem, Sources]:
    """The problem in the system of the run, and the sources, each with its own system or all without."""
    given = given_system(options.crs)
    sources = open_sources(landscape, given if given == PLAIN else None, options.nodata)
    has_surface = sources.mesh is not None
    domains: list[Raster | Layer] = [*sources.rasters, *filter(None, [sources.region])]
    inputs = [*domains, *sources.layers]
    footprints = [*map(_of_source, inputs)]
    likely = next((one.system for one in footprints if one.system), given)
    footprints.insert(0, _of_terminals(problem, likely))
    (terminals, *footprints), notes = with_systems(footprints, given, has_surface=has_surface)
    problem = noted(replace(problem, maybe_degrees=False, is_geojson=False), *notes)
    if problem.crs is None and terminals.system is not None:
        problem = bring_terminals(problem, terminals.system)

    target = footprints[0].system if domains else (has_surface and map_system(given)) or problem.crs
    if has_surface and not problem.geographic:
        refuse_stretched(target, given, options.height_unit)
    in_space = not has_surface and not inputs
    problem = with_heights_as_lengths(problem, options.height_unit, in_space=in_space)
    if target is not None:
        for footprint in (terminals, *footprints):
            _refuse_untied(footprint, target)
        problem = bring_terminals(problem, target)
    if in_space and problem.crs and (unused := map_system(given)) and working_system(unused) != problem.crs:
        problem = noted(problem, f"the terminals have their own system, so {system_name(unused)} is unused")
    has_relief = problem.shapes is None and np.ptp(problem.points[:, 2:], axis=0).any()
    if not problem.geographic and (has_surface or (in_space and has_relief)):
        problem = on_a_true_map(problem, options)

    grid_unit = next(filter(None, (local_unit(one.declared) for one in (*footprints, terminals))), None)
    footprint_of = dict(zip(map(id, inputs), footprints, strict=True))

    def placed[Source: (Raster, Layer)](source: Source) -> Source:
        return replace(source, crs=footprint_of[id(source)].system)

    terrain = sources.terrain
    if terrain is not None:
        declared = footprint_of[id(terrain)].declared
        terrain = with_height_unit(
            replace(placed(terrain), map_unit=grid_unit), declared, options.height_unit
        )
    sources = replace(
        sources,
        costs=sources.costs and placed(sources.costs),
        terrain=terrain,
        region=sources.region and placed(sources.region),
        layers=tuple(placed(layer) for layer in sources.layers),
    )
    _refuse_odd_angles(problem, sources)
    return problem, sources


def region_of(problem: Problem, layer: Layer, crs: str | None) -> tuple[Problem, Region]:
    """The layer as a region in the system ``crs``, and the problem with the notes on that."""
    geometry, notes = as_region(layer, crs)
    name = os.path.basename(layer.name) if layer.name != "the given polygons" else "that was given"
    return noted(problem, *notes), Region(geometry, name)


def noted(problem: Problem, *notes: str) -> Problem:
    return replace(problem, notes=(*problem.notes, *notes))


def _is_earth(radius: str) -> bool:
    try:
        return _EARTH_RADII[0] < float(radius) < _EARTH_RADII[1]
    except ValueError:
        return False


def _of_terminals(problem: Problem, likely: str | None) -> Footprint:
    """Coordinates whose titles name a unit are converted to that of the ``likely`` system."""
    points = problem.points[:, :2]
    if problem.units and problem.units[0] and (system := map_system(likely)) and not is_geographic(system):
        points = points * (problem.units[0] / unit_in_metres(system))
    if problem.shapes is not None:
        points = np.vstack([points, shapely.get_coordinates(problem.shapes)])
    return Footprint(
        name="the terminals",
        points=points,
        declared=problem.crs or (WGS84 if problem.geographic else problem.declared),
        fits_degrees=could_be_degrees(points),
        from_gis=problem.maybe_degrees,
        is_geojson=problem.is_geojson,
        must_be_on_map=True,
    )


def _of_source(source: Raster | Layer) -> Footprint:
    if isinstance(source, Layer):
        points = source.coordinates()
        from_gis, is_geojson = source.from_gis, source.from_gis and source.format == "GeoJSON"
        fits_degrees = could_be_degrees(points)
    else:
        points = source.corners()
        a, b, _, d, e, _ = source.transform
        inwards = np.sign(points.mean(axis=0) - points) * (abs(a) + abs(b), abs(d) + abs(e))
        fits_degrees = could_be_degrees(points + 0.51 * inwards)  # outer pixels may be centred on the limits
        from_gis, is_geojson = source.from_gis and source.transform != (1, 0, 0, 0, 1, 0), False
    return Footprint(source.name, points, source.crs, fits_degrees, from_gis, is_geojson)


def _refuse_untied(footprint: Footprint, target: str) -> None:
    system = footprint.system
    if system is not None and system != target and len(footprint.points):
        transform(footprint.points[:1], system, target)  # refuses another planet
        if not datums_are_tied(system, target):
            raise InputError(
                f"{footprint.name} cannot be brought from {system_name(system)} into {system_name(target)}, "
                "as their datums may be the same or hundreds of metres apart; declare each system by a code "
                "such as EPSG:23032, or give all inputs in one system"
            )


def _refuse_odd_angles(problem: Problem, sources: Sources) -> None:
    """Refuse rasters in other angles than degrees from Greenwich, and sides that may go either way round."""
    for raster in sources.rasters:
        if raster.crs is not None and working_system(raster.crs) != raster.crs:
            raise InputError(
                f"{raster.name} is in {system_name(raster.crs)}, whose angles are not degrees from "
                "Greenwich; reproject it, for example to EPSG:4326"
            )
    if problem.shapes is not None and problem.geographic:
        refuse_long_sides(problem.shapes, [f"terminal {name!r}" for name in problem.names])
    for layer in (*filter(None, [sources.region]), *sources.layers):
        if layer.crs and problem.crs and is_geographic(layer.crs):
            inside = transform(problem.points, problem.crs, layer.crs) if layer is sources.region else None
            refuse_long_sides(layer.geometries, [f"{layer.name}, {place}" for place in layer.places], inside)
