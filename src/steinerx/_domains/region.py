"""A region of polygons, whose holes are obstacles, in the plane or on the Earth."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from .._base.errors import InputError, VerificationError
from .._base.types import Floats
from .._certificate.evidence import Evidence
from .._certificate.region import check_region
from .._model.frame import Frame
from .._model.mesh import Mesh
from .._model.problem import Problem
from . import earth
from .base import Placement
from .extent import frame_around
from .filling import fill
from .given import MeshDomain, ignored_note, land, largest_move, occupied_component
from .mesher import edge_for
from .outline import rings_of, with_contacts
from .shapes import EARTH_RADIUS
from .terminals import on_unit_sphere

_CELLS = 250
_DEGREES = 1.0  # the longest edge on the Earth: its chord is 1e-5 shorter than its arc
_MOST_CELLS = 20_000  # unless that would take more cells than this


class RegionDomain(MeshDomain):
    """The mesh of a region. ``chart`` is that mesh in the coordinates of ``polygons``."""

    def __init__(self, polygons: Any, name: str, geographic: bool, columns: int) -> None:
        self.polygons = polygons
        corners, rings = rings_of(polygons)
        frame = frame_around(corners)
        local = fill(polygons, frame, _edge_length(polygons, geographic), f"the region {name}")
        self.chart = Mesh(frame.to_input(local.points), local.cells)
        self._evidence = {"region_points": corners, "region_rings": rings}
        if geographic:
            mesh, vertex, proper = earth.laid_on_earth(self.chart)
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
        self._check(name)

    def evidence(self) -> Evidence:
        return super().evidence() | self._evidence

    def _check(self, name: str) -> None:
        try:
            check_region(self.evidence())
        except VerificationError as error:
            raise InputError(
                f"the region {name} cannot be meshed faithfully ({error}); simplify its outline"
            ) from None


def place_in_region(
    problem: Problem, region: Any, name: str, notes: tuple[str, ...], snap: bool
) -> Placement:
    """The terminals in a shapely region that has their coordinates: degrees, if they are geographic."""
    seam = None
    if problem.geographic:
        region = earth.in_degrees(region, name)
        notes += earth.antimeridian_notes(problem, region, name)
        notes += ("laid the region on the Earth as flat triangles; lengths are in km",)
        region = earth.in_one_piece(region)
        seam = earth.seam_points(region, _edge_length(region, True))
    region, contacts = with_contacts(region, name, seam)
    notes += contacts

    domain = RegionDomain(region, name, problem.geographic, problem.points.shape[1])
    keep, ignored = occupied_component(replace(problem, points=_terminals(problem, domain)), domain, snap)
    if ignored:
        parts = shapely.get_parts(region)
        kept = shapely.STRtree(shapely.points(domain.chart_centres[keep])).query(parts, "contains")[0]
        region = shapely.multipolygons(parts[np.unique(kept)])
        if problem.geographic:  # fewer parts may have shorter edges
            region = with_contacts(region, name, earth.seam_points(region, _edge_length(region, True)))[0]
        domain = RegionDomain(region, name, problem.geographic, problem.points.shape[1])
        notes += (ignored_note(ignored),)
    points = land(replace(problem, points=_terminals(problem, domain)), domain, snap)[0]
    given = EARTH_RADIUS * on_unit_sphere(problem.points) if problem.geographic else problem.points
    return Placement(domain, points, largest_move(given, points, domain.frame), notes)


def _terminals(problem: Problem, domain: RegionDomain) -> Floats:
    if problem.geographic:
        return earth.on_their_side(problem.points, domain.polygons, domain.chart)
    return problem.points


def _edge_length(region: Any, geographic: bool) -> float:
    # In a region that is all corridor, the area would ask for edges without number.
    size = max(edge_for(region.area, _CELLS), region.length / _MOST_CELLS)
    return min(size, max(_DEGREES, edge_for(region.area, _MOST_CELLS))) if geographic else size
