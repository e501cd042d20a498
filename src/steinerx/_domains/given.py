"""A user's own mesh as the domain."""

from copy import copy

import numpy as np
from scipy.spatial import KDTree

from .._adapt.nearest import affine_foot, box_tree, evaluate, nearest
from .._adapt.sequence import MeshSequence, Subdivided
from .._base.errors import InputError
from .._base.types import Bools, Floats, Ints
from .._model.frame import Frame
from .._model.layout import Geometry, Layout
from .._model.mesh import Mesh
from .._model.problem import Problem
from .._model.stage import Stage
from .._read.systems import transform
from .._search.surface import MeshGeometry
from .base import Division, Domain, Placement
from .extent import diameter, frame_around
from .sites import Sites
from .terminals import named, refuse_far, refuse_off_mesh, spatial_points
from .topology import components, submesh

_ROUNDING = 1e-6  # of the diameter: how far a table's rounding may put a terminal from its vertex
_ON = 1e-13  # in local units: a point this near to a cell lies on it
_HARMLESS = 1e-4  # of the distance to the next terminal


class MeshDomain(Domain):
    """The union of the cells of a mesh, which is given in the input's units."""

    kind = "mesh"
    mesh: Mesh
    _geometry: tuple[Mesh, Geometry] | None = None  # kept for the next search, and for a sweep

    def __init__(self, mesh: Mesh, description: str) -> None:
        self.frame = frame_around(mesh.points)
        self.description = description
        self.mesh = Mesh(self.frame.to_local(mesh.points), mesh.cells)

    @property
    def dim(self) -> int:  # type: ignore[override]
        return self.mesh.dim

    def geometry(self, sites: Sites) -> Geometry:
        assert sites.stage is not None
        if self._geometry is None or self._geometry[0] is not sites.stage.mesh:
            self._geometry = sites.stage.mesh, self._geometry_on(sites.stage)
        return self._geometry[1]

    def _geometry_on(self, stage: Stage) -> Geometry:
        return MeshGeometry(stage.mesh)

    def meshes(self, sites: Sites, layout: Layout | None, cells: int) -> MeshSequence:
        assert sites.stage is not None
        return Subdivided(sites.stage).evenly_split(cells)

    def project(self, points: Floats) -> Floats:
        return evaluate(self.mesh, *nearest(self.mesh, points))

    def _labels(self, mesh: Mesh) -> Ints:
        return components(mesh)

    def division(self, points: Floats) -> Division | None:
        labels = self._labels(self.mesh)
        return Division(cells=labels, rows=labels[nearest(self.mesh, points)[0]]) if np.ptp(labels) else None

    def part(self, cells: Bools, rows: Bools) -> Domain:
        part = copy(self)
        part.mesh = submesh(self.mesh, cells)
        return part


def place_on_mesh(
    problem: Problem, mesh: Mesh, description: str, notes: tuple[str, ...], snap: bool
) -> Placement:
    """Move the terminals to a repaired mesh, and keep the components that they lie on."""
    return settle(problem, mesh, description, notes, snap)[0]


def settle(
    problem: Problem, mesh: Mesh, description: str, notes: tuple[str, ...], snap: bool
) -> tuple[Placement, Bools]:
    """The same, and which of the cells were kept."""
    if problem.mesh_crs and problem.crs:
        plan = transform(mesh.points, problem.mesh_crs, problem.crs)
        mesh = Mesh(np.c_[plan, mesh.points[:, 2:]], mesh.cells)
    columns = problem.points.shape[1]
    extent = np.ptp(mesh.points, axis=0)
    if mesh.dim == 3:
        spatial_points(problem, description)
    elif len(extent) < columns:
        mesh = Mesh(np.pad(mesh.points, ((0, 0), (0, 1))), mesh.cells)
    elif len(extent) > columns and extent[2] <= 1e-9 * extent.max():
        mesh = Mesh(np.ascontiguousarray(mesh.points[:, :2]), mesh.cells)

    domain = MeshDomain(mesh, description)
    keep, ignored = occupied_components(problem, domain, snap)
    if ignored:
        domain = MeshDomain(submesh(mesh, keep), description)
        notes += (ignored_note(ignored),)
    feet, cell = land(problem, domain, snap)
    points = _drawn_to_corners(problem, domain, feet, cell)
    drawn = np.linalg.norm(points - feet, axis=1)
    if drawn.max() > _ON:
        notes += (
            f"moved {named(problem.names, drawn > _ON)} by up to {drawn.max() * domain.frame.scale:.2g} "
            "along the mesh onto a vertex; the cost and the bound are for that place",
        )
    return Placement(domain, points, largest_move(problem.points, points, domain.frame), notes), keep


def largest_move(given: Floats, points: Floats, frame: Frame) -> float:
    """From the given terminals to these local points, in the input's units. A drop is no move."""
    steps = points[:, : given.shape[1]] - _local(given, frame)
    return float(np.linalg.norm(steps, axis=1).max() * frame.scale)


def ignored_note(count: int) -> str:
    return f"ignored {count} component{'s' * (count > 1)} without terminals"


def occupied_component(problem: Problem, domain: MeshDomain, snap: bool) -> tuple[Bools, int]:
    """The same as `occupied_components`, for the sketch of a smooth surface, which is solved in one piece."""
    keep, ignored = occupied_components(problem, domain, snap)
    mesh = submesh(domain.mesh, keep)
    found = components(mesh)[_feet(mesh, _local(problem.points, domain.frame))[0]]
    if not (first := found == found[0]).all():
        raise InputError(
            f"{named(problem.names, first)} and {named(problem.names, ~first)} lie on different "
            f"components of {domain.description}; solve each by itself, or give the surface as a mesh"
        )
    return keep, ignored


def occupied_components(problem: Problem, domain: MeshDomain, snap: bool) -> tuple[Bools, int]:
    """The cells of the components that hold the terminals, and the number of other components."""
    mesh = domain.mesh
    label = components(mesh)
    others = len(np.unique(label)) - 1
    if not others:
        return np.ones(len(label), dtype=bool), 0
    given = _local(problem.points, domain.frame)
    cell, _, moves = _feet(mesh, given)
    size = diameter(mesh.points)
    if not snap:
        refuse_far(problem.names, moves * domain.frame.scale, size * domain.frame.scale, domain.description)
    found = label[cell]
    candidates = found[np.sort(np.unique(found, return_index=True)[1])]
    # Where components touch without sharing vertices, a terminal lies on both.
    fits = [k for k in candidates if (_feet(submesh(mesh, label == k), given)[2] <= moves + _ON).all()]
    kept = fits[:1] or candidates
    if given.shape[1] < mesh.points.shape[1]:
        _refuse_stacked(problem, domain, given)
    return np.isin(label, kept), others + 1 - len(kept)


def dropped(problem: Problem, domain: MeshDomain, snap: bool) -> Floats:
    """The local points of a surface straight above or below terminals that have only x and y."""
    return _drawn_to_corners(problem, domain, *land(problem, domain, snap))


def land(problem: Problem, domain: MeshDomain, snap: bool) -> tuple[Floats, Ints]:
    """The nearest point of the mesh to each terminal, and its cell."""
    mesh, scale = domain.mesh, domain.frame.scale
    given = _local(problem.points, domain.frame)
    columns = given.shape[1]
    if columns < mesh.points.shape[1]:
        _refuse_overhang(domain)
        _refuse_stacked(problem, domain, given)
    cell, weights, moves = _feet(mesh, given)
    size = diameter(mesh.points)
    if not snap:
        refuse_far(problem.names, moves * scale, size * scale, domain.description)

    points = evaluate(mesh, cell, weights)
    if not snap:
        steps = (points[:, :columns] - given) * scale * (moves[:, None] > _ON)
        refuse_off_mesh(problem, mesh, (cell, weights), steps, domain.description)
    if mesh.dim == mesh.points.shape[1]:
        points = np.where(moves[:, None] < 1e-14, given, points)
    return points, cell


def _drawn_to_corners(problem: Problem, domain: MeshDomain, feet: Floats, cell: Ints) -> Floats:
    """Put a terminal on a corner of its own cell, which crosses no wall, if rounding explains the rest.

    One that lies in a flat region or in a volume needs no explaining, and stays.
    """
    mesh = domain.mesh
    corners = mesh.points[mesh.cells[cell]]
    gaps = np.linalg.norm(corners - feet[:, None], axis=2)
    spacing = KDTree(np.unique(feet, axis=0)).query(feet, k=2)[0][:, 1]
    close = gaps.min(axis=1) <= np.minimum(_ROUNDING * diameter(mesh.points), _HARMLESS * spacing)
    if mesh.dim == mesh.points.shape[1]:
        close &= np.linalg.norm(feet - _local(problem.points, domain.frame), axis=1) > _ON
    return np.where(close[:, None], corners[np.arange(len(feet)), gaps.argmin(axis=1)], feet)


def _local(points: Floats, frame: Frame) -> Floats:
    return (points - frame.origin[: points.shape[1]]) / frame.scale


def _feet(mesh: Mesh, points: Floats) -> tuple[Ints, Floats, Floats]:
    """Cell, barycentric coordinates and distance, measured in the coordinates that the points have."""
    seen = mesh if points.shape[1] == mesh.points.shape[1] else Mesh(mesh.points[:, :2], mesh.cells)
    cell, weights = nearest(seen, points)
    return cell, weights, np.linalg.norm(evaluate(seen, cell, weights) - points, axis=1)


def _refuse_overhang(domain: MeshDomain) -> None:
    """A terrain shows one side from above. The allowance is for the folds that scans have."""
    a, b, c = domain.mesh.points[domain.mesh.cells.T]
    normal = np.cross(b - a, c - a)
    shadow = np.abs(normal).sum(axis=0)
    one_sided = np.abs(normal.sum(axis=0)) >= 0.9 * shadow
    one_sided &= shadow > 1e-6 * shadow.max()
    if not one_sided[2]:
        up = "xy"[int((shadow * one_sided)[:2].argmax())]
        cause = f"its up axis seems to be {up}" if one_sided.any() else "it is closed or folds over"
        raise InputError(
            f"x and y alone do not fix a point of {domain.description}, which is no terrain over the xy "
            f"plane ({cause}); give the terminals a z column"
        )


def _refuse_stacked(problem: Problem, domain: MeshDomain, given: Floats) -> None:
    """Refuse terminals whose vertical line meets the surface at several heights."""
    mesh = domain.mesh
    plan = Mesh(mesh.points[:, :2], mesh.cells)
    at = evaluate(plan, *nearest(plan, given))
    low, high = np.full(len(at), np.inf), np.full(len(at), -np.inf)
    for point, cell in box_tree(plan).within(at, np.full(len(at), 1e-12)):
        weights, _ = affine_foot(plan.points[plan.cells[cell]], at[point])
        hit = (weights >= -1e-9).all(axis=1)
        height = evaluate(mesh, cell[hit], weights[hit])[:, 2]
        np.minimum.at(low, point[hit], height)
        np.maximum.at(high, point[hit], height)
    stacked = high - low > _ROUNDING
    if stacked.any():
        raise InputError(
            f"{domain.description} has several heights at the x and y of {named(problem.names, stacked)}; "
            "give the terminals a z column"
        )
