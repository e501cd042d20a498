"""Terminals that are lines and polygons. Each is a *place*, within which moving is free."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from .._base.types import Floats, Ints
from .._certificate import values as stated
from .._certificate.evidence import Evidence, write
from .._certificate.ground.place_shapes import Contacts, PlaceShapes
from .mesh import Mesh
from .noding import groups

type Geometries = NDArray[np.object_]

_NEGLIGIBLE = 1e-10  # in plan: a place that reaches less far into a cell does not tie its far corner


@dataclass(frozen=True, eq=False)
class Places:
    """Rows whose geometries touch are one place, which is named by the first of them.

    Attributes:
        parts: shapely lines and polygons, and the point terminals on them, in the domain's own coordinates.
        rows: the input row of each part.
        leaders: for each input row, the first row of its place, or itself.
    """

    parts: Geometries
    rows: Ints
    leaders: Ints

    @property
    def owners(self) -> Ints:
        """The place of each part."""
        return self.leaders[self.rows]

    def parts_of(self, place: int) -> Geometries:
        return self.parts[self.owners == place]

    @cached_property
    def _curves(self) -> tuple[Geometries, Ints]:
        """The rings, the lines, and each point as a line without length; and the part that each is from."""
        dimension = shapely.get_dimensions(self.parts)
        rings, ring_of = shapely.get_rings(self.parts, return_index=True)
        dots = [shapely.LineString([point, point]) for point in self.parts[dimension == 0]]
        curves = np.concatenate([rings, self.parts[dimension == 1], np.array(dots, dtype=object)])
        return curves, np.concatenate([ring_of, *(np.flatnonzero(dimension == k) for k in (1, 0))])

    @property
    def borders(self) -> Geometries:
        """The rings and the lines, along which meshes are cut."""
        curves = self._curves[0]
        return curves[shapely.length(curves) > 0]

    @cached_property
    def _stated(self) -> stated.Places:
        curves, parts = self._curves
        return stated.Places(
            points=shapely.get_coordinates(curves),
            start=np.append(0, np.cumsum(shapely.get_num_coordinates(curves))),
            parts=parts,
            rows=self.rows,
            filled=shapely.get_dimensions(self.parts) == 2,
        )

    def evidence(self) -> Evidence:
        return write(self._stated)

    @cached_property
    def shapes(self) -> PlaceShapes:
        """As the checker sees them, so that both agree on what touches a place."""
        return PlaceShapes(self._stated, stated.site_of_row(self.leaders[:, None]))

    def contacts(self, mesh: Mesh) -> Contacts:
        return self.shapes.contacts(mesh.points, mesh.cells)

    def ties(self, mesh: Mesh, sites: Ints, rows: Ints) -> Ints:
        """For each vertex, the first of those that must have its potentials. ``sites`` are the rows' own."""
        place, cell, weights = self.contacts(mesh)
        corners, count = mesh.cells[cell], len(mesh.points)
        sizes: Floats = np.linalg.norm(np.ptp(mesh.points[corners], axis=1), axis=1)
        is_tied = (weights * sizes[:, None] > _NEGLIGIBLE) | (weights == weights.max(axis=1, keepdims=True))
        contact, corner = np.nonzero(is_tied)
        vertices, places = np.append(corners[contact, corner], sites), np.append(place[contact], rows)
        return groups(count + len(self.leaders), vertices, count + places)[:count]


def stated_shapes(places: stated.Places, points: Floats) -> dict[int, Any]:
    """The geometry of each row that is a line or a polygon, with its corners at ``points``."""
    curves = np.split(points, places.start[1:-1])
    of_part: dict[int, list[Floats]] = {}
    for part, curve in zip(places.parts.tolist(), curves, strict=True):
        of_part.setdefault(part, []).append(curve)
    of_row: dict[int, list[Any]] = {}
    for part, (first, *holes) in sorted(of_part.items()):
        if places.filled[part]:
            shape = shapely.Polygon(first, holes)
        elif np.ptp(first, axis=0).any():
            shape = shapely.LineString(first)
        else:
            continue
        of_row.setdefault(int(places.rows[part]), []).append(shape)
    return {row: _collected(shapes) for row, shapes in of_row.items()}


def _collected(shapes: list[Any]) -> Any:
    if len(shapes) == 1:
        return shapes[0]
    kinds = {shape.geom_type for shape in shapes}
    if len(kinds) > 1:
        return shapely.GeometryCollection(shapes)
    return shapely.MultiPolygon(shapes) if kinds == {"Polygon"} else shapely.MultiLineString(shapes)
