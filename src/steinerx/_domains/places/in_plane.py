"""Places in the plane or in a region, among any cost polygons and things to avoid."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..._adapt.nearest import evaluate, nearest
from ..._base.errors import InputError
from ..._base.types import Bools, Floats, Ints
from ..._model.ground import for_search
from ..._model.layout import Geometry
from ..._model.mesh import Mesh
from ..._model.options import Options
from ..._model.places import Places
from ..._model.problem import Problem
from ..._search.weighted.coned import PlacesGeometry
from .. import rasters
from ..alignment import Region
from ..base import Placement
from ..shaped import Base, Sketch, cut_by, in_plane, refuse_on_lines
from ..sites import Sites
from ..terminals import ON_LINE, named
from ..topology import submesh
from ..weighted import WeightedDomain, confirm, in_region, on_allowed_ground, refuse_extremes
from .base import HasPlaces
from .joining import anchored, bridged, moved

_ON_CELL = 1e-13  # in local units: a point this near to a cell lies in it
_SAMPLES = 2000  # across the domain: how finely a border is tried for a point on allowed ground


class PlacesInPlane(HasPlaces, WeightedDomain):
    def geometry(self, sites: Sites) -> Geometry:
        stage = sites.stage
        assert stage is not None
        if self._geometry is None or self._geometry[0] is not stage.mesh:
            mesh, costs = stage.mesh, for_search(self.ground.costs[stage.origins])
            self._geometry = mesh, PlacesGeometry(mesh, costs, mesh.points, self.places, sites.terminals)
        return self._geometry[1]

    def _labels(self, mesh: Mesh) -> Ints:
        return bridged(mesh, self.places)

    def part(self, cells: Bools, rows: Bools) -> WeightedDomain:
        ground, places = super().part(cells, rows), self._places_of(rows)
        if not len(places.parts):
            return ground
        part = copy(self)
        vars(part).update(vars(ground), places=places)
        return part


def place_in_plane(
    problem: Problem, places: Places, *, region: Region | None, ground: rasters.Shapes, options: Options
) -> Placement:
    """``places`` and ``ground`` are in the input's units, which are not degrees."""
    shapes = Sketch(list(zip(ground.polygons, ground.costs.tolist(), strict=True)), list(ground.lines))
    shapes = replace(shapes, creases=list(places.borders), is_closed=options.corners != "open")
    if region is None:
        base = in_plane(problem, shapes, options)
        if not (shapes.polygons or shapes.lines):
            base = replace(base, description="the plane")
    else:
        base, shapes = _on_region(problem, places, region, shapes, options)
    features = base.features or shapes.features(base.frame)
    mesh, costs, arrays = cut_by(base, features)
    places = moved(places, base.frame.to_local)
    barriers = shapely.multilinestrings(features.points[features.segments[features.is_line]])

    def stands(points: Floats) -> Bools:
        if not len(mesh.cells):
            return np.zeros(len(points), dtype=bool)
        is_on = np.linalg.norm(evaluate(mesh, *nearest(mesh, points)) - points, axis=1) <= _ON_CELL
        return is_on & ~shapely.dwithin(barriers, shapely.points(points), 2 * ON_LINE)

    base = replace(base, points=anchored(problem, places, base.points, stands, 1 / _SAMPLES))
    refuse_on_lines(problem, base.points, features)
    points, cell = on_allowed_ground(problem, base, mesh, snap=options.snap)
    label = bridged(mesh, places)
    keep = np.isin(label, label[cell])
    refuse_extremes(costs[keep])
    domain = PlacesInPlane(
        mesh=submesh(mesh, keep),
        costs=costs[keep],
        frame=base.frame,
        description=base.description,
        arrays=arrays | {"domain_origins": np.flatnonzero(keep).astype(np.int32)},
    )
    domain.places = places
    confirm(domain, points)
    move = float(np.linalg.norm(points - base.points, axis=1).max()) * base.frame.scale
    return Placement(domain, points, base.largest_move + move, base.notes)


def _on_region(
    problem: Problem, places: Places, region: Region, shapes: Sketch, options: Options
) -> tuple[Base, Sketch]:
    """A region's mesh has one part. Where places may lead to others, all outside them is forbidden."""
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
    touched = shapely.STRtree(shapely.get_parts(region.geometry)).query(places.parts, "intersects")[1]
    surround = _box_round(region.geometry)
    if len(np.unique(touched)) == 1:
        lines = shapely.get_parts(shapely.intersection(shapes.creases, surround))
        shapes = replace(shapes, creases=list(lines[shapely.length(lines) > 0]))
        return in_region(replace(problem, points=points), region, options), shapes

    outside = ~shapely.dwithin(region.geometry, shapely.points(points), 1e-6 * np.sqrt(surround.area))
    if outside.any():
        raise InputError(f"the region {region.name} does not hold {named(problem.names, outside)}; move it")
    surround = _box_round(shapely.GeometryCollection([region.geometry, *places.parts]))
    shapes = replace(shapes, polygons=[*shapes.polygons, (surround - region.geometry, np.inf)])
    base = in_plane(replace(problem, points=points), shapes, options)
    return replace(base, description=f"the region {region.name}"), shapes


def _box_round(geometry: Any) -> Any:
    low, high = np.reshape(geometry.bounds, (2, 2))
    margin = (high - low).max() / 16
    return shapely.box(*(low - margin), *(high + margin))
