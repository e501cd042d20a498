"""The whole plane or space, meshed over a convex body around the terminals."""

from itertools import product

import numpy as np
from scipy.spatial import ConvexHull, HalfspaceIntersection

from ..._adapt.sequence import MeshSequence, Spatial, Subdivided, with_sites
from ..._base.errors import InputError
from ..._base.types import Floats, Ints
from ..._model.layout import Geometry, Layout
from ..._model.mesh import Mesh
from ..._model.noding import cross
from ..._search.flat import FlatGeometry
from ..base import Base, Placement, SmoothDomain
from ..delaunay import ring, triangulate
from ..extent import box_corners, diameter, frame_around
from ..inputs import Inputs
from ..mesher import edge_for
from ..sites import Sites, sites_at
from ..terminals import refuse_outside_box
from .polyhedra import tetrahedra, tetrahedra_around


class FlatDomain(SmoothDomain):
    """The plane or space. No best network leaves the terminals' hull, so a mesh need only cover that."""

    kind = "flat"
    is_open_space = has_formula = True

    def __init__(self, terminals: Floats, box: Floats | None = None) -> None:
        self.frame = frame_around(terminals if box is None else box)
        self.dim = terminals.shape[1]
        self.description = "the plane" if terminals.shape[1] == 2 else "space"
        self._terminals = self.frame.to_local(terminals)
        self._box = None if box is None else self.frame.to_local(box)

    def geometry(self, sites: Sites) -> Geometry:
        return FlatGeometry()

    def meshes(self, sites: Sites, layout: Layout | None, cells: int) -> MeshSequence:
        if self.dim == 2:
            return Subdivided(with_sites(self.triangulate(cells), sites.points), self.project)
        assert layout is not None
        return Spatial.of(self.triangulate_around, layout, cells)

    def triangulate(self, cells: int) -> Mesh:
        """A near-uniform mesh of about that many cells. Terminals need not be vertices."""
        if self._terminals.shape[1] == 2:
            return _mesh_polygon(self._corners(self._terminals, cuts=4), cells)
        return tetrahedra(self._corners(self._terminals, cuts=min(cells // 100, 8)), cells)

    def triangulate_around(self, nodes: Floats, segments: Ints, cells: int) -> Mesh:
        """Tetrahedra with ``nodes`` as exact vertices and ``segments`` (index pairs) as chains of edges.

        They are finer near the segments. Segments that cannot be meshed, as when two cross, are left out.
        """
        corners = self._corners(np.vstack([self._terminals, nodes]), cuts=min(cells // 100, 8))
        return tetrahedra_around(corners, nodes, segments, cells)

    def project(self, points: Floats) -> Floats:
        return points

    def place(self, inputs: Inputs) -> Placement:
        return Placement(self, self.frame.to_local(inputs.problem.points), 0.0, ())

    def _corners(self, points: Floats, cuts: int) -> Floats:
        if self._box is None:
            return _enclosure(points, cuts)
        return np.array(list(product(*self._box.T)))


def flat_base(inputs: Inputs) -> Base:
    problem, box, corners = inputs.problem, inputs.options.box, None
    if box is not None:
        columns = problem.points.shape[1]
        if len(box) != 2 * columns:
            raise InputError(
                f"the terminals have {columns} coordinates, so the box needs {2 * columns} numbers"
            )
        corners = box_corners(box)
        refuse_outside_box(problem.points, problem.names, corners)
    # The frame is that of the terminals that need a network, however far off the others are.
    busy = sites_at(problem.points, problem.demand).points if box is None else problem.points
    return FlatDomain(busy if len(busy) else problem.points, corners)


def _enclosure(points: Floats, cuts: int) -> Floats:
    """Corners of a box along the principal axes, cut by a few planes, with a margin around the points."""
    dim = points.shape[1]
    size = diameter(points) or 1.0
    margin, centre = 0.03 * size, points.mean(axis=0)
    points = points - centre
    spread, axes = np.linalg.eigh(points.T @ points)
    if np.prod(np.ptp(points, axis=0) + 2 * margin) <= 1.05 * np.prod(
        np.ptp(points @ axes, axis=0) + 2 * margin
    ):
        frame = np.eye(dim)
    else:
        frame = axes.T
    normals = np.vstack([frame, -frame])
    planes = np.c_[normals, -(points @ normals.T).max(axis=0) - margin]

    slanted = np.array([way for way in product((-1, 0, 1), repeat=dim) if any(way)]) @ frame
    span = axes[:, spread > 1e-6 * spread[-1]]
    if span.shape[1] > 1:
        slanted = np.vstack([ConvexHull(points @ span).equations[:, :-1] @ span.T, slanted])
    slanted /= np.linalg.norm(slanted, axis=1, keepdims=True)
    reach = (points @ slanted.T).max(axis=0)
    candidates = np.vstack([np.c_[slanted, -reach - k * margin] for k in (1, 1.5, 2.5)])

    corners = HalfspaceIntersection(planes, np.zeros(dim)).intersections
    for _ in range(cuts):
        beyond = corners @ candidates[:, :-1].T + candidates[:, -1]
        # A plane that grazes a corner would leave a tiny edge, and so tiny cells.
        depth = np.where(np.abs(beyond).min(axis=0) > 0.6 * margin, beyond.max(axis=0), 0)
        if depth.max() < 0.1 * size:
            break
        planes = np.vstack([planes, candidates[depth.argmax()]])
        corners = HalfspaceIntersection(planes, np.zeros(dim)).intersections
    # In the plane, corners with few binary digits let the points between them lie exactly on the sides.
    return np.round((corners + centre) * 2**16) / 2**16 if dim == 2 else corners + centre


def _mesh_polygon(corners: Floats, cells: int) -> Mesh:
    """Delaunay triangles of a hexagonal lattice inside a convex polygon and of points along its sides."""
    offset = corners - corners.mean(axis=0)
    corners = corners[np.argsort(np.arctan2(offset[:, 1], offset[:, 0]))]
    sides = np.roll(corners, -1, axis=0) - corners
    area = cross(corners, sides).sum() / 2

    # Euler's formula counts the triangles before any is made.
    spacing = pitch = edge_for(area, cells)
    trials = []
    for attempt in range(12):
        rim, inner = _polygon_points(corners, sides, spacing, pitch)
        ratio = (2 * len(inner) + len(rim) - 2) / cells
        trials.append((abs(ratio - 1), rim, inner))
        if abs(ratio - 1) < 0.04:
            break
        if attempt < 2:
            spacing = pitch = spacing * ratio**0.5
        else:  # in a thin polygon the count jumps with each row, so the rows stay from here on
            spacing *= ratio ** (2 / attempt)
    _, rim, inner = min(trials, key=lambda trial: trial[0])
    points = np.vstack([rim, inner])
    return Mesh(points, triangulate(points, ring(len(rim))))


def _polygon_points(corners: Floats, sides: Floats, spacing: float, pitch: float) -> tuple[Floats, ...]:
    """Points on the sides, and points inside."""
    lengths = np.linalg.norm(sides, axis=1)
    pieces = np.maximum(np.round(lengths / spacing), 1).astype(int)
    steps = [np.round(np.arange(n) / n * 2**26) / 2**26 for n in pieces]
    rim = np.vstack([a + t[:, None] * side for a, t, side in zip(corners, steps, sides, strict=True)])

    # Rows run along the longest side, and a whole number of them fits across.
    longest = lengths.argmax()
    along = sides[longest] / lengths[longest]
    axes = np.array([along, [-along[1], along[0]]])
    local = (corners - corners[longest]) @ axes.T
    step = lengths[longest] / pieces[longest]
    rows = max(round(local[:, 1].max() / (pitch * np.sqrt(3) / 2)), 1)
    i, j = np.meshgrid(np.arange(local[:, 0].min() // step, local[:, 0].max() / step), np.arange(1, rows))
    lattice = np.c_[((i + j % 2 / 2) * step).ravel(), (j * local[:, 1].max() / rows).ravel()]
    inner = corners[longest] + lattice @ axes
    inward = np.c_[-sides[:, 1], sides[:, 0]] / lengths[:, None]
    clearance = (inner @ inward.T - (corners * inward).sum(axis=1)).min(axis=1)
    return rim, inner[clearance > 0.42 * min(spacing, pitch)]
