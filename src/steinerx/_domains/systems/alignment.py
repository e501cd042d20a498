"""The second step: one coordinate system for all inputs.

It is the cost raster's, else the domain's, else the terminals'. An input is in the system that it declares,
or else in that of its format, of --crs, or of the inputs that it lies among. Where that leaves two readings,
it is refused.
"""

from dataclasses import replace

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._elements import element_named
from ..._model.options import Options
from ..._model.problem import Problem
from ..._read.layers.model import Layer
from ..._read.problem import bring_terminals
from ..._read.rasters import Raster
from ..._read.systems import (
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
from ..inputs import Inputs
from ..places.joining import joined
from ..sources import SMOOTH, Kind, Sources
from .degrees import refuse_long_sides
from .footprints import Footprint, with_systems
from .heights import refuse_stretched, with_height_unit, with_heights_as_lengths
from .layers import shapes_in_system
from .lengths import noted, on_a_local_map, on_a_true_map, on_its_map


def in_one_system(problem: Problem, sources: Sources, options: Options) -> Inputs:
    """Also settles whether lengths on the map serve, or a lattice has to carry the true ones."""
    if sources.kind == "sphere":
        problem = _for_sphere(problem, sources.on)
    else:
        problem, sources = _with_systems(problem, sources, options)
        _refuse_odd_angles(problem, sources)
        _refuse_fixed_surface(problem, sources.kind)
    problem = noted(problem, *(note for raster in sources.rasters for note in raster.notes))
    has_features = sources.has_ground or problem.shapes is not None
    if (sources.region and problem.crs) or (has_features and sources.kind in ("open", "region")):
        problem = _in_plan(problem, sources)
    problem, shapes = shapes_in_system(problem, sources, is_closed=options.corners != "open")

    places = None
    if problem.shapes is not None:
        problem, places = joined(replace(problem, points=problem.points[:, :2]))
    inputs = Inputs(problem=problem, options=options, sources=sources, shapes=shapes, places=places)
    if not sources.rasters:
        if sources.kind not in ("open", "region") or (problem.geographic and not has_features):
            return inputs
        flat = on_its_map(problem, options, shapes.geometries)
        if flat is None and _needs_plane(inputs):
            flat = on_a_local_map(problem, options)
        if flat is not None:
            return replace(inputs, problem=flat)
    heights = problem.points[:, 2] if sources.terrain and problem.points.shape[1] == 3 else None
    return replace(
        inputs, problem=replace(problem, points=problem.points[:, :2]), on_lattice=True, heights=heights
    )


def _needs_plane(inputs: Inputs) -> bool:
    """The open plane takes more elements than a lattice does, and is far quicker with many terminals."""
    if inputs.has_features or inputs.shapes.region or inputs.options.box:
        return False
    return len(inputs.problem.points) > 50 or element_named(inputs.options.element).needs_open_space


def _for_sphere(problem: Problem, radii: tuple[float] | None) -> Problem:
    is_earth = problem.geographic and (radii is None or 6350 < radii[0] < 6400)  # in km, by any datum
    if (problem.crs or is_earth) and not is_geographic(problem.crs):
        return bring_terminals(problem, WGS84)
    return problem


def _with_systems(problem: Problem, sources: Sources, options: Options) -> tuple[Problem, Sources]:
    """The problem in the system of the run, and the sources, each with its own system or all without."""
    given = given_system(options.crs)
    has_surface = sources.kind == "mesh" or sources.kind in SMOOTH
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
    return problem, replace(
        sources,
        costs=sources.costs and placed(sources.costs),
        terrain=terrain,
        region=sources.region and placed(sources.region),
        layers=tuple(placed(layer) for layer in sources.layers),
    )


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


def _refuse_fixed_surface(problem: Problem, kind: Kind) -> None:
    """A mesh cannot be in degrees, and a smooth surface cannot be brought into another system at all."""
    what = SMOOTH[kind][0] if kind in SMOOTH else "a mesh"
    if problem.geographic and (kind in SMOOTH or kind == "mesh"):
        raise InputError(
            f"longitude and latitude place terminals on a sphere or in a region, not on {what}; "
            "give them in the domain's own coordinates, or name its system with --crs"
        )
    if problem.mesh_crs is not None and kind in SMOOTH:
        raise InputError(
            f"{system_name(problem.mesh_crs)} distorts lengths, and {what} cannot leave it; give the "
            "surface as a raster or a mesh for true lengths, or --lengths map for those on the map"
        )


def _in_plan(problem: Problem, sources: Sources) -> Problem:
    if problem.points.shape[1] == 2:
        return problem
    if problem.crs is None and not (sources.costs or sources.region) and np.ptp(problem.points[:, 2]) > 0:
        raise InputError(
            "polygons and lines lie in the plane, but the terminals lie in space; "
            "drop their z, or give a terrain or a mesh with --on"
        )
    return noted(replace(problem, points=problem.points[:, :2]), "ignored the terminals' heights")
