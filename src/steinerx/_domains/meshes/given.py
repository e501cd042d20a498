"""A user's own mesh as a base."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..._base.errors import InputError
from ..._base.types import Floats, Ints
from ..._model.mesh import Mesh
from ..._model.problem import Problem
from ..._read.meshes.files import read_soup
from ..._read.meshes.objects import soup_from_object
from ..._read.systems import transform
from ..base import Base
from ..extent import diameter
from ..inputs import Inputs
from ..repair import repair
from ..terminals import in_frame, moves_to, named, spatial_points, spot
from ..topology import submesh
from .base import MeshBase, features_in
from .domain import MeshDomain
from .landing import ON_CELL, land, occupied_components


def given_base(inputs: Inputs) -> Base:
    """The components of the repaired mesh that hold the terminals."""
    problem, snap = inputs.problem, inputs.options.snap
    mesh, costs, description, notes = _read(inputs.sources.on, inputs.sources.field)
    mesh = _like_terminals(mesh, problem, description)
    domain = MeshDomain.of(mesh, description)
    keep, ignored = occupied_components(problem, domain, snap)
    if ignored:
        domain = MeshDomain.of(submesh(mesh, keep), description)
    if inputs.sources.field is not None:
        domain = replace(domain, costs=costs[keep])
    landed, cell = land(problem, domain, snap)
    points = _drawn_to_corners(problem, domain, landed, cell)
    drawn, notes = np.linalg.norm(points - landed, axis=1), notes + ignored
    if drawn.max() > ON_CELL:
        notes += (
            f"moved {named(problem.names, drawn > ON_CELL)} by up to {drawn.max() * domain.frame.scale:.2g} "
            "along the mesh onto a vertex; the cost and the bound are for that place",
        )
    move = float(moves_to(points, problem.points, domain.frame).max())
    return MeshBase(domain, points, move, notes, features_in(inputs, domain.frame))


def _read(on: Any, field: Any) -> tuple[Mesh, Floats, str, tuple[str, ...]]:
    """The repaired mesh, its cells' values in the field, its description, and a note for each repair."""
    if not isinstance(on, Path):
        reading, description = soup_from_object(on, field), "the given mesh"
    elif field is None or isinstance(field, str):
        reading, description = read_soup(on, field), f"the mesh {on.name}"
    else:
        raise InputError(
            "an array of costs needs the mesh itself, whose cells it follows; pass the mesh as an object, "
            "or name a cell field of its file"
        )
    mesh, costs, notes = repair(reading.soup, reading.source, reading.values)
    if field is not None and not (costs >= 0).all():
        raise InputError(
            f"the cell of {description} at {spot(mesh.centres[costs.argmin()], 7)} has the cost "
            f"{costs.min():g}; give every cell a cost of zero or more, or NaN to forbid it"
        )
    return mesh, costs, description, (*reading.notes, *notes)


def _like_terminals(mesh: Mesh, problem: Problem, description: str) -> Mesh:
    """In the terminals' system and, if it is flat, with as many coordinates as they have."""
    points, columns = mesh.points, problem.points.shape[1]
    if problem.mesh_crs and problem.crs:
        points = np.c_[transform(points, problem.mesh_crs, problem.crs), points[:, 2:]]
    extent = np.ptp(points, axis=0)
    if mesh.dim == 3:
        spatial_points(problem, description)
    elif len(extent) < columns:
        points = np.pad(points, ((0, 0), (0, 1)))
    elif len(extent) > columns and extent[2] <= 1e-9 * extent.max():
        points = np.ascontiguousarray(points[:, :2])
    return Mesh(points, mesh.cells)


def _drawn_to_corners(problem: Problem, domain: MeshDomain, feet: Floats, cell: Ints) -> Floats:
    """Put a terminal on a corner of its own cell, which crosses no wall, if rounding explains the rest.

    One that lies in a flat region or in a volume needs no explaining, and stays.
    """
    mesh = domain.mesh
    corners = mesh.points[mesh.cells[cell]]
    gaps = np.linalg.norm(corners - feet[:, None], axis=2)
    spacing = KDTree(np.unique(feet, axis=0)).query(feet, k=2)[0][:, 1]
    # As far as a table's rounding goes, and harmless beside the way to the next terminal.
    close = gaps.min(axis=1) <= np.minimum(1e-6 * diameter(mesh.points), 1e-4 * spacing)
    if mesh.dim == mesh.points.shape[1]:
        close &= np.linalg.norm(feet - in_frame(problem.points, domain.frame), axis=1) > ON_CELL
    return np.where(close[:, None], corners[np.arange(len(feet)), gaps.argmin(axis=1)], feet)
