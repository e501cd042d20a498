"""A region of polygons, whose holes are obstacles, as a base: in the plane or on the Earth."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..._base.errors import InputError, VerificationError
from ..._certificate.boundary import check_stated_region
from ..._model.frame import Frame
from ..._model.mesh import Mesh
from ..._model.places import Places
from ..._model.problem import Problem
from .. import statement
from ..base import Base
from ..extent import frame_around
from ..inputs import Inputs, Region
from ..mesher import edge_for
from ..overlay.fans import parted, pinches_of
from ..systems.degrees import in_degrees, in_one_piece, laid_on_earth, on_their_side, seam_points
from ..systems.layers import parts_in_reach
from ..systems.lengths import ellipsoid_of, mean_radius
from ..terminals import moves_to, named, on_unit_sphere, refuse_at_pinches
from .base import MeshBase, features_in
from .domain import MeshDomain
from .filling import fill
from .landing import land, occupied_components
from .outline import rings_of, surroundings, with_contacts
from .plane import plane_base


def region_base(inputs: Inputs) -> Base:
    """The mesh of the region, unless places lead from one of its parts to another."""
    region, places = inputs.shapes.region, inputs.places
    assert region is not None
    if places is not None:
        inputs = replace(inputs, problem=_within(inputs.problem, places, region))
        touched = shapely.STRtree(shapely.get_parts(region.geometry)).query(places.parts, "intersects")[1]
        if len(np.unique(touched)) > 1:
            return _in_plane(inputs, places, region)
        inputs = replace(inputs, shapes=inputs.shapes.creased(places.borders, _box_round(region.geometry)))
    base = _filled(inputs, region)
    return replace(base, features=features_in(inputs, base.domain.frame))


def _filled(inputs: Inputs, region: Region) -> MeshBase:
    """The mesh of those parts of the region that hold the terminals."""
    problem, snap, polygons = inputs.problem, inputs.options.snap, region.geometry
    ellipsoid = ellipsoid_of(problem.crs, inputs.options.lengths) if problem.geographic else None
    radius = mean_radius(ellipsoid) if ellipsoid else 0.0
    if radius:
        polygons = in_one_piece(in_degrees(polygons, region.name))
    else:
        polygons = parts_in_reach(polygons, problem.points[:, :2])
    route = surroundings(problem, polygons)

    def meshed(polygons: Any) -> tuple[Any, tuple[str, ...], MeshDomain, Mesh, Problem]:
        seam = seam_points(polygons, _edge_length(polygons, True)) if radius else None
        polygons, notes = with_contacts(polygons, region.name, route, seam)
        domain, chart = region_domain(
            Region(polygons, region.name), radius, problem.points.shape[1], inputs.shapes.is_closed
        )
        points = on_their_side(problem.points, polygons, chart, radius) if radius else problem.points
        return polygons, notes, domain, chart, replace(problem, points=points)

    polygons, notes, domain, chart, terminals = meshed(polygons)
    keep, ignored = occupied_components(terminals, domain, snap)
    if ignored:
        centres = chart.centres[laid_on_earth(chart, radius)[2]] if radius else chart.centres
        parts = shapely.get_parts(polygons)
        kept = shapely.STRtree(shapely.points(centres[keep])).query(parts, "contains")[0]
        _, _, domain, _, terminals = meshed(shapely.multipolygons(parts[np.unique(kept)]))
    points = land(terminals, domain, snap)[0]
    refuse_at_pinches(problem, points, pinches_of(domain.mesh))
    given = radius * on_unit_sphere(problem.points) if radius else problem.points
    move = float(moves_to(points, given, domain.frame).max())
    if ellipsoid is not None:
        squashed = Mesh(domain.mesh.points * ellipsoid.squash, domain.mesh.cells)
        domain, points = replace(domain, mesh=squashed, ellipsoid=ellipsoid), points * ellipsoid.squash
    return MeshBase(domain, points, move, notes + ignored)


def region_domain(region: Region, radius: float, columns: int, is_closed: bool) -> tuple[MeshDomain, Mesh]:
    """The checked mesh of a region, and its chart: the same mesh in the coordinates of the polygons.

    In degrees it lies on the sphere of ``radius``. In the plane that is 0, and it has so many ``columns``.
    """
    description, (corners, rings) = f"the region {region.name}", rings_of(region.geometry)
    frame = frame_around(corners)
    local = fill(region.geometry, frame, _edge_length(region.geometry, bool(radius)), description)
    chart = Mesh(frame.to_input(local.points), local.cells)
    if radius:
        mesh, vertex, _ = laid_on_earth(chart, radius)
        corners = frame.to_input(frame.to_local(corners))  # rounded like the chart
        arrays = statement.region(corners, rings) | statement.region_chart(chart, vertex)
        frame = frame_around(mesh.points)
        mesh = Mesh(frame.to_local(mesh.points), mesh.cells)
    else:  # the mesh stays in its frame, since far from the origin it would lose digits
        arrays, frame = (
            statement.region(corners, rings),
            Frame(np.pad(frame.origin, (0, columns - 2)), frame.scale),
        )
        mesh = Mesh(np.pad(local.points, ((0, 0), (0, columns - 2))), local.cells)
    if is_closed:
        cells, origin = parted(mesh.cells, len(mesh.points), np.arange(len(mesh.points)))
        if len(origin) > len(mesh.points):
            mesh, arrays = Mesh(mesh.points[origin], cells), arrays | statement.closed_corners(origin)
    domain = MeshDomain(mesh=mesh, frame=frame, description=description, arrays=arrays)
    try:
        check_stated_region(domain.evidence())
    except VerificationError as error:
        raise InputError(
            f"{description} cannot be meshed faithfully ({error}); simplify its outline"
        ) from None
    return domain, chart


def _edge_length(polygons: Any, geographic: bool) -> float:
    """For some 250 cells. On the Earth at most a degree, whose chord is 1e-5 shorter than its arc."""
    most = 20_000  # cells: in a region that is all corridor, the area would ask for edges without number
    size = max(edge_for(polygons.area, 250), polygons.length / most)
    return min(size, max(1.0, edge_for(polygons.area, most))) if geographic else size


def _within(problem: Problem, places: Places, region: Region) -> Problem:
    """With the rows of each place at a point of it that lies in the region."""
    points = problem.points.copy()
    for place in np.unique(places.owners):
        rows = places.leaders == place
        within = shapely.union_all(shapely.intersection(places.parts_of(place), region.geometry))
        if within.is_empty:
            raise InputError(
                f"the region {region.name} does not touch {named(problem.names, rows)}; "
                "check the coordinates and their system, which --crs names"
            )
        points[rows] = within.point_on_surface().coords[0]
    return replace(problem, points=points)


def _in_plane(inputs: Inputs, places: Places, region: Region) -> MeshBase:
    """The plane, with all outside the region forbidden."""
    problem, shapes = inputs.problem, inputs.shapes
    rounding = 1e-6 * np.sqrt(_box_round(region.geometry).area)
    if (outside := ~shapely.dwithin(region.geometry, shapely.points(problem.points), rounding)).any():
        raise InputError(f"the region {region.name} does not hold {named(problem.names, outside)}; move it")
    beyond = _box_round(shapely.GeometryCollection([region.geometry, *places.parts])) - region.geometry
    shapes = replace(
        shapes,
        polygons=np.append(shapes.polygons, beyond),
        costs=np.append(shapes.costs, np.inf),
        region=None,
    )
    base = plane_base(replace(inputs, shapes=shapes))
    return replace(base, domain=replace(base.domain, description=f"the region {region.name}"))


def _box_round(geometry: Any) -> Any:
    low, high = np.reshape(geometry.bounds, (2, 2))
    margin = (high - low).max() / 16
    return shapely.box(*(low - margin), *(high + margin))
