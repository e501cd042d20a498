"""Moving the terminals onto a mesh, and telling which of its components they are on."""

import numpy as np

from ..._adapt.nearest import affine_foot, box_tree, evaluate, nearest
from ..._base.errors import InputError
from ..._base.types import Bools, Floats, Ints
from ..._model.mesh import Mesh
from ..._model.problem import Problem
from ..extent import diameter
from ..terminals import REACH, in_frame, leeway, named, refuse_far
from ..topology import components, submesh
from .domain import MeshDomain

ON_CELL = 1e-13  # in local units: a point this near to a cell lies on it


def feet(mesh: Mesh, points: Floats) -> tuple[Ints, Floats, Floats]:
    """Cell, barycentric coordinates and distance, measured in the coordinates that the points have."""
    seen = mesh if points.shape[1] == mesh.points.shape[1] else Mesh(mesh.points[:, :2], mesh.cells)
    cell, weights = nearest(seen, points)
    return cell, weights, np.linalg.norm(evaluate(seen, cell, weights) - points, axis=1)


def occupied_components(problem: Problem, domain: MeshDomain, snap: bool) -> tuple[Bools, tuple[str, ...]]:
    """The cells of the components that hold the terminals, and a note if there are others."""
    mesh = domain.mesh
    label = components(mesh)
    others = len(np.unique(label)) - 1
    if not others:
        return np.ones(len(label), dtype=bool), ()
    given = in_frame(problem.points, domain.frame)
    cell, _, moves = feet(mesh, given)
    size = diameter(mesh.points)
    if not snap:
        refuse_far(problem.names, moves * domain.frame.scale, size * domain.frame.scale, domain.description)
    found = label[cell]
    candidates = found[np.sort(np.unique(found, return_index=True)[1])]
    # Where components touch without sharing vertices, a terminal lies on both.
    fits = [k for k in candidates if (feet(submesh(mesh, label == k), given)[2] <= moves + ON_CELL).all()]
    kept = fits[:1] or candidates
    if given.shape[1] < mesh.points.shape[1]:
        _refuse_stacked(problem, domain, given)
    count = others + 1 - len(kept)
    return np.isin(label, kept), (f"ignored {count} component{'s' * (count > 1)} without terminals",) * (
        count > 0
    )


def land(problem: Problem, domain: MeshDomain, snap: bool) -> tuple[Floats, Ints]:
    """The nearest point of the mesh to each terminal, and its cell."""
    mesh, scale = domain.mesh, domain.frame.scale
    given = in_frame(problem.points, domain.frame)
    columns = given.shape[1]
    if columns < mesh.points.shape[1]:
        _refuse_overhang(domain)
        _refuse_stacked(problem, domain, given)
    cell, weights, moves = feet(mesh, given)
    size = diameter(mesh.points)
    if not snap:
        refuse_far(problem.names, moves * scale, size * scale, domain.description)

    points = evaluate(mesh, cell, weights)
    if not snap:
        steps = (points[:, :columns] - given) * scale * (moves[:, None] > ON_CELL)
        beyond = steps if columns == mesh.dim else _beyond_rim(mesh, cell, weights, steps)
        _refuse_off_mesh(problem, steps, beyond, domain.description)
    if mesh.dim == mesh.points.shape[1]:
        points = np.where(moves[:, None] < 1e-14, given, points)
    return points, cell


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
    stacked = high - low > 1e-6
    if stacked.any():
        raise InputError(
            f"{domain.description} has several heights at the x and y of {named(problem.names, stacked)}; "
            "give the terminals a z column"
        )


def _refuse_off_mesh(problem: Problem, steps: Floats, beyond: Floats, description: str) -> None:
    """Refuse steps onto a mesh, in the input's units, that would change the answer by more than rounding.

    ``beyond`` is their part along the mesh. Across it they may be longer, as its faces stand for curved ones.
    """
    if not (spread := diameter(problem.points)):
        return
    moves = np.linalg.norm(steps, axis=1)
    far = (np.linalg.norm(beyond, axis=1) > leeway(problem.points, spread)) | (moves > REACH * spread)
    if far.any():
        verb, them = ("is", "it") if far.sum() == 1 else ("are up to", "them")
        raise InputError(
            f"{named(problem.names, far)} {verb} {moves[far].max():.4g} from {description}, which is more "
            f"than rounding; correct the coordinates or the domain, or give --snap to move {them} there"
        )


def _beyond_rim(surface: Mesh, cell: Ints, weights: Floats, steps: Floats) -> Floats:
    """The part along the surface of each step that ends on its rim, turned about the normal."""
    edges, of_cell = surface.edges
    rim = edges[np.bincount(of_cell.ravel()) == 1]
    on_rim = (np.isin(surface.cells[cell], rim) | (weights < 1e-9)).all(axis=1)
    a, b, c = surface.points[surface.cells[cell].T]
    normal = np.cross(b - a, c - a)
    return on_rim[:, None] * np.cross(steps, normal) / np.linalg.norm(normal, axis=1, keepdims=True)
