"""Terminals that are lines or polygons, on the plane's weighted ground or on a raster."""

from dataclasses import replace

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._model.options import Landscape, Options
from ..._model.problem import Problem
from ..alignment import noted
from ..base import Placement
from ..landscape import prepare
from ..lengths import on_its_map
from ..terminals import named
from .joining import joined


def lay_out_places(problem: Problem, landscape: Landscape, options: Options) -> tuple[Problem, Placement]:
    """The problem in the coordinate system of the run, with a site on each of its places."""
    assert problem.shapes is not None
    which = named(problem.names, shapely.is_geometry(problem.shapes))
    if options.element != "p1":
        raise InputError(f"only the element p1 takes lines and polygons as {which}; drop --element")
    _refuse_space(problem, landscape, which)
    problem, sources, region, shapes = prepare(problem, landscape, options)
    if sources.mesh is not None:
        raise InputError(
            f"a line or a polygon cannot be a terminal on a mesh, as {which} would be; "
            "give points, or the ground as a raster or as polygons"
        )
    problem = replace(problem, points=np.array(problem.points[:, :2]))
    places, notes = joined(problem)
    problem = noted(problem, *notes)
    if (flat := None if sources.rasters else on_its_map(problem, options, shapes.geometries)) is None:
        from .on_raster import place_on_raster

        return problem, place_on_raster(problem, places, sources=sources, shapes=shapes, options=options)
    from .in_plane import place_in_plane

    return flat, place_in_plane(flat, places, region=region, ground=shapes, options=options)


def _refuse_space(problem: Problem, landscape: Landscape, which: str) -> None:
    """Heights are ignored on a map and on given ground. Elsewhere they would be meant."""
    on = landscape.on.strip().lower() if isinstance(landscape.on, str) else ""
    is_smooth = on.partition(":")[0].strip() in ("sphere", "torus") or on.partition("=")[0].strip() == "z"
    if (is_smooth or on.endswith((".step", ".stp", ".brep"))) and not (on == "sphere" and problem.geographic):
        raise InputError(
            f"a line or a polygon cannot be a terminal on a smooth surface, as {which} would be; "
            "give points, or the terrain as a raster"
        )
    heights = np.append(problem.points[:, 2:], shapely.get_coordinates(problem.shapes, include_z=True)[:, 2])
    is_spatial = len(np.unique(heights[~np.isnan(heights)])) > 1
    is_on_map = problem.crs is not None or problem.is_geojson
    if is_spatial and not is_on_map and landscape.on is None and not landscape.ground:
        raise InputError(
            f"a line or a polygon cannot be a terminal in space, as {which} would be; "
            "drop the z coordinates, or give a terrain with --on"
        )
