"""A region of polygons, whose holes are obstacles, in the plane or on the Earth."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from .._base.errors import InputError, VerificationError
from .._base.types import Floats
from .._certificate.ellipsoid import Ellipsoid
from .._certificate.evidence import Evidence
from .._certificate.region import check_region
from .._model.frame import Frame
from .._model.ground import EllipsoidStretch
from .._model.mesh import Mesh
from .._model.options import Options
from .._model.problem import Problem
from . import earth
from .base import Placement
from .extent import frame_around
from .filling import fill
from .given import MeshDomain, ignored_note, land, largest_move, occupied_components
from .lengths import ellipsoid_of, mean_radius
from .mesher import edge_for
from .outline import rings_of, surroundings, with_contacts
from .overlay.fans import parted, pinches_of
from .reach import parts_in_reach
from .terminals import on_unit_sphere, refuse_at_pinches

_CELLS = 250
_DEGREES = 1.0  # the longest edge on the Earth: its chord is 1e-5 shorter than its arc
_MOST_CELLS = 20_000  # unless that would take more cells than this


class RegionDomain(MeshDomain):
    """The mesh of a region. ``chart`` is that mesh in the coordinates of ``polygons``.

    In degrees it lies on the sphere of ``radius``, which is 0 in the plane.
    """

    def __init__(self, polygons: Any, name: str, *, radius: float, columns: int, is_closed: bool) -> None:
        self.polygons, self.radius, self._squash = polygons, radius, np.ones(3 if radius else columns)
        corners, rings = rings_of(polygons)
        frame = frame_around(corners)
        local = fill(polygons, frame, _edge_length(polygons, bool(radius)), f"the region {name}")
        self.chart = Mesh(frame.to_input(local.points), local.cells)
        self._evidence = {"region_points": corners, "region_rings": rings}
        if radius:
            mesh, vertex, proper = earth.laid_on_earth(self.chart, radius)
            super().__init__(mesh, f"the region {name}")
            self.chart_centres = self.chart.centres[proper]
            self._evidence |= {
                "region_points": frame.to_input(frame.to_local(corners)),  # rounded like the chart
                "region_chart_points": self.chart.points,
                "region_chart_cells": self.chart.cells.astype(np.int32),
                "region_chart_vertices": vertex.astype(np.int32),
            }
        else:  # the mesh stays in its frame, since far from the origin it would lose digits
            self.description, self.chart_centres = f"the region {name}", self.chart.centres
            self.frame = Frame(np.pad(frame.origin, (0, columns - 2)), frame.scale)
            self.mesh = Mesh(np.pad(local.points, ((0, 0), (0, columns - 2))), local.cells)
        if is_closed:
            self._close_corners()
        self._check(name)

    def _close_corners(self) -> None:
        cells, origin = parted(self.mesh.cells, len(self.mesh.points), np.arange(len(self.mesh.points)))
        if len(origin) > len(self.mesh.points):
            self.mesh, self._evidence["closed_origin"] = Mesh(self.mesh.points[origin], cells), origin

    def squash(self, ellipsoid: Ellipsoid) -> None:
        """From now on, measure on this ellipsoid. The domain's points are then its squashed normals."""
        self._squash = ellipsoid.squash
        self.mesh = Mesh(self.mesh.points * self._squash, self.mesh.cells)
        self.ground, self.is_searched_roughly = EllipsoidStretch(ellipsoid, self.frame), True

    def lift(self, points: Floats) -> Floats:
        return points / self._squash

    def evidence(self) -> Evidence:
        return super().evidence() | self._evidence

    def _check(self, name: str) -> None:
        try:
            check_region(self.evidence())
        except VerificationError as error:
            raise InputError(
                f"the region {name} cannot be meshed faithfully ({error}); simplify its outline"
            ) from None


def place_in_region(problem: Problem, region: Any, name: str, options: Options) -> Placement:
    """The terminals in a shapely region that has their coordinates: degrees, if they are geographic."""
    ellipsoid = ellipsoid_of(problem.crs, options.lengths) if problem.geographic else None
    meshed = partial(
        RegionDomain,
        name=name,
        radius=mean_radius(ellipsoid) if ellipsoid else 0.0,
        columns=problem.points.shape[1],
        is_closed=options.corners != "open",
    )
    snap, notes = options.snap, tuple[str, ...]()
    seam = None
    if problem.geographic:
        region = earth.in_degrees(region, name)
        region = earth.in_one_piece(region)
        seam = earth.seam_points(region, _edge_length(region, True))
    else:
        region = parts_in_reach(region, problem.points[:, :2])
    route = surroundings(problem, region)
    region, contacts = with_contacts(region, name, route, seam)
    notes += contacts

    domain = meshed(region)
    keep, ignored = occupied_components(replace(problem, points=_terminals(problem, domain)), domain, snap)
    if ignored:
        parts = shapely.get_parts(region)
        kept = shapely.STRtree(shapely.points(domain.chart_centres[keep])).query(parts, "contains")[0]
        region = shapely.multipolygons(parts[np.unique(kept)])
        if problem.geographic:  # fewer parts may have shorter edges
            seam = earth.seam_points(region, _edge_length(region, True))
            region = with_contacts(region, name, route, seam)[0]
        domain = meshed(region)
        notes += (ignored_note(ignored),)
    points = land(replace(problem, points=_terminals(problem, domain)), domain, snap)[0]
    refuse_at_pinches(problem, points, pinches_of(domain.mesh))
    given = domain.radius * on_unit_sphere(problem.points) if problem.geographic else problem.points
    move = largest_move(given, points, domain.frame)
    if ellipsoid is not None:
        domain.squash(ellipsoid)
        points = points * ellipsoid.squash
    return Placement(domain, points, move, notes)


def _terminals(problem: Problem, domain: RegionDomain) -> Floats:
    if problem.geographic:
        return earth.on_their_side(problem.points, domain.polygons, domain.chart, domain.radius)
    return problem.points


def _edge_length(region: Any, geographic: bool) -> float:
    # In a region that is all corridor, the area would ask for edges without number.
    size = max(edge_for(region.area, _CELLS), region.length / _MOST_CELLS)
    return min(size, max(_DEGREES, edge_for(region.area, _MOST_CELLS))) if geographic else size
