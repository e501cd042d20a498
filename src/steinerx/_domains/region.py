"""A flat region from GeoJSON polygons, whose holes are obstacles."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from .._errors import InputError
from .._io.regions import read_region
from .._mesh import Mesh
from .._problem import Problem
from .base import Placement
from .extent import frame_around
from .given import place_on_mesh
from .mesher import MeshingError, edge_for, generate, gmsh_model, set_sizes, sizes_from_curves
from .repair import repair
from .shapes import EARTH_RADIUS
from .soup import Soup
from .terminals import on_unit_sphere

_CELLS = 250
_DEGREES = 1.0  # the longest edge on the Earth: its chord is 1e-5 shorter than its arc
_MOST_CELLS = 20_000  # unless that would take more cells than this


def region_mesh(path: Path, geographic: bool) -> tuple[Mesh, tuple[str, ...]]:
    """Triangles that fill the region. For geographic terminals they lie on the Earth, in km."""
    return _triangles(read_region(path), path.name, geographic)


def place_in_region(
    problem: Problem, region: Any, name: str, notes: tuple[str, ...], snap: bool
) -> Placement:
    """The terminals in a shapely region that has their coordinates: degrees, if they are geographic."""
    mesh, more = _triangles(region, name, problem.geographic)
    if problem.geographic:
        problem = replace(problem, points=EARTH_RADIUS * on_unit_sphere(problem.points))
    return place_on_mesh(problem, mesh, f"the region {name}", notes + more, snap)


def _triangles(region: Any, name: str, geographic: bool) -> tuple[Mesh, tuple[str, ...]]:
    size = edge_for(region.area, _CELLS)
    notes: tuple[str, ...] = ()
    if geographic:
        west, south, east, north = region.bounds
        if south < -90 or north > 90 or west < -360 or east > 360 or east - west > 360:
            raise InputError(
                f"the terminals have longitude and latitude, but {name} is not in degrees; "
                "give both in the same coordinates"
            )
        size = min(size, max(_DEGREES, edge_for(region.area, _MOST_CELLS)))
        notes = ("laid the region on the Earth as flat triangles; lengths are in km",)
    try:
        mesh = _even_triangles(region, size)
    except MeshingError:
        corners = shapely.constrained_delaunay_triangles(shapely.segmentize(region, size))
        points = shapely.get_coordinates(corners).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
        mesh = Mesh(points, np.arange(len(points)).reshape(-1, 3))
    points = EARTH_RADIUS * on_unit_sphere(mesh.points) if geographic else mesh.points
    return repair(Soup(points, [("polygon", mesh.cells)]), name)[0], notes


def _even_triangles(region: Any, size: float) -> Mesh:
    frame = frame_around(shapely.get_coordinates(region))
    with gmsh_model() as gmsh:
        geo = gmsh.model.geo
        tags: dict[tuple[float, ...], int] = {}  # rings may touch at a corner
        for polygon in shapely.get_parts(region):
            loops = []
            for ring in shapely.get_rings(polygon):
                corners = list(map(tuple, frame.to_local(shapely.get_coordinates(ring)).tolist()))
                tags |= {
                    corner: geo.addPoint(*corner, 0)
                    for corner in dict.fromkeys(corners)
                    if corner not in tags
                }
                loops.append(geo.addCurveLoop([geo.addLine(tags[a], tags[b]) for a, b in pairwise(corners)]))
            geo.addPlaneSurface(loops)
        geo.synchronize()
        set_sizes(gmsh, 0, size / frame.scale, [sizes_from_curves(gmsh, size / frame.scale)])
        mesh = generate(gmsh, 2)[0]
    if abs(mesh.measures.sum() * frame.scale**2 / region.area - 1) > 1e-9:
        raise MeshingError("the triangles do not fill the region")
    return Mesh(frame.to_input(mesh.points[:, :2]), mesh.cells)
