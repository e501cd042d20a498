"""Triangles that fill polygons, checked against them."""

from typing import Any

import numpy as np
import shapely

from ..._adapt.split import bisect, edge_lengths
from ..._base.errors import InputError, VerificationError
from ..._base.types import Floats
from ..._certificate.ground.region import check_outline, ring_sides
from ..._model.frame import Frame
from ..._model.mesh import Mesh
from ..mesher import MeshingError, graded_triangles
from ..terminals import spot
from .outline import rings_of

_GMSH_NARROWEST = 1e-7  # of the extent: gmsh shakes the points by 1e-9, so it is not trusted with less
_ISLET = 2e-5  # of the extent: midway, in digits, between the thinnest wall and the extent


def fill(region: Any, frame: Frame, size: float, name: str) -> Mesh:
    """Triangles with edges of about ``size`` that turn left, in the frame's local coordinates."""
    local = shapely.transform(region, frame.to_local)
    corners, rings = rings_of(local)
    roomy = shapely.minimum_clearance(local) > _GMSH_NARROWEST
    place = None
    for method in [graded_triangles] * bool(roomy) + [_corner_triangles]:
        try:
            mesh = _turning_left(method(local, size / frame.scale))
            check_outline(mesh.points, mesh.cells, corners, ring_sides(rings, len(corners)))
        except (MeshingError, VerificationError, shapely.errors.GEOSException) as error:
            place = getattr(error, "place", None)
        else:
            return mesh
    if place is None:
        place = shapely.get_coordinates(shapely.minimum_clearance_line(local))[0]
    raise InputError(
        f"{name} cannot be meshed faithfully near {spot(frame.to_input(place))}; simplify its outline there"
    )


def _corner_triangles(region: Any, size: float) -> Mesh:
    """The constrained Delaunay triangles of the corners, which GEOS finds exactly, halved down to size."""
    triangles = _delaunay(region)
    if len(islets := _islets(region, triangles)):  # GEOS takes inner vertices only as the corners of holes
        triangles = np.vstack([_delaunay(region.difference(shapely.multipolygons(islets))), _corners(islets)])
    points, cells = np.unique(triangles.reshape(-1, 2), axis=0, return_inverse=True)
    mesh = Mesh(points, cells.reshape(-1, 3))
    # The edges that gmsh makes also reach one and a half times their size.
    while (is_large := edge_lengths(mesh)[mesh.edges[1]].max(axis=1) > 1.5 * size).any():
        mesh = bisect(mesh, is_large)[0]
    return mesh


def _delaunay(region: Any) -> Floats:
    return _corners(shapely.constrained_delaunay_triangles(region))


def _corners(triangles: Any) -> Floats:
    return shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]


def _islets(region: Any, triangles: Floats) -> Any:
    """A small triangle before the short side of each needle, where there is room for one.

    A needle from the end of a thin wall to a far corner would cost the solver all its digits.
    """
    at = triangles @ (1, 1j)
    opposite = np.roll(at, -1, axis=1) - np.roll(at, 1, axis=1)
    cell, apex = np.nonzero(np.abs(opposite) < _GMSH_NARROWEST)
    side, base = opposite[cell, apex], at[cell, apex - 1]
    inward = 1j * side / np.abs(side)
    inward *= np.sign(((at[cell, apex] - base) / inward).real)
    corners = base[:, None] + _ISLET * inward[:, None] * np.array([1, 2 - 0.5j, 2 + 0.5j])
    islets = shapely.polygons(np.stack([corners.real, corners.imag], axis=2))
    islets = islets[shapely.contains(region, shapely.buffer(islets, _ISLET / 4))]
    later, earlier = shapely.STRtree(islets).query(islets, "dwithin", _ISLET / 4)
    return np.delete(islets, later[later > earlier])


def _turning_left(mesh: Mesh) -> Mesh:
    (ux, uy), (vx, vy) = (mesh.points[mesh.cells[:, 1:]] - mesh.points[mesh.cells[:, :1]]).transpose(1, 2, 0)
    return Mesh(mesh.points, np.where((ux * vy < uy * vx)[:, None], mesh.cells[:, ::-1], mesh.cells))
