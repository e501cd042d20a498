"""A CAD surface as a domain: one triangulation for the search and the bound, and the model for the cost."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..._adapt.insert import insert_freely
from ..._adapt.split import edge_lengths
from ..._base.errors import InputError
from ..._base.types import Floats, Ints, Stop
from ..._model.ground import CellCosts
from ..._model.layout import Layout
from ..._model.mesh import Mesh
from ..._model.price import Price
from ..._model.problem import Problem
from ..._read.meshes.files import label
from .. import statement
from ..base import Base
from ..inputs import Inputs
from ..mesher import MeshingError
from ..meshes.base import MeshBase
from ..meshes.domain import MeshDomain
from ..meshes.landing import feet, land, occupied_components
from ..sites import Sites
from ..terminals import in_frame, moves_to, named, refuse_far
from ..topology import components, submesh
from .cad_file import read_surface
from .cad_model import CadModel


class _Shrunk(CellCosts):
    """The bound charges each cell less where the model is shorter than it. A network has its own lengths."""

    def weighted(self, lengths: Floats, origins: Ints | None) -> Floats:
        return lengths


def _least_stretch(model: CadModel, mesh: Mesh) -> Floats:
    """For each cell, the least length on the model of a unit step, from its quarters as the model has them.

    On a curved face the quarters show only a part of what the model takes off, so that counts twice. On a
    flat one, a rim's arc moves by as much as the quarters show, and a way that crosses it saves no more.
    """
    edges, of_cell = mesh.edges
    middles = mesh.points[edges].mean(axis=1)
    quarters = np.c_[mesh.cells, len(mesh.points) + of_cell][:, [(0, 3, 4), (1, 3, 5), (2, 4, 5), (3, 4, 5)]]
    flat, laid = (np.vstack([mesh.points, each])[quarters] for each in (middles, model.project(middles)))
    axes = np.linalg.svd(flat[..., 1:, :] - flat[..., :1, :], full_matrices=False)
    steps = (axes.U / axes.S[..., None, :]).swapaxes(-1, -2) @ (laid[..., 1:, :] - laid[..., :1, :])
    least = np.minimum(np.linalg.svd(steps, compute_uv=False).min(axis=(1, 2)), 1)
    is_flat = np.abs(steps - steps @ axes.Vh.swapaxes(-1, -2) @ axes.Vh).max(axis=(1, 2, 3)) < 1e-6
    return np.where(is_flat, least, least**2)


@dataclass(eq=False, kw_only=True)
class TriangulatedModel(MeshDomain):
    """Layouts lie on the mesh and have their lengths on the model, to which they move when reported."""

    model: CadModel
    scope = "mesh"

    def __post_init__(self) -> None:
        super().__post_init__()
        stretch = _least_stretch(self.model, self.mesh)
        self.kind, self.ground = "model", _Shrunk(stretch)
        self.arrays = statement.model(edge_lengths(self.mesh).max(), stretch)

    def drawn(self, sites: Sites, layout: Layout, price: Price, stop: Stop) -> Layout:
        return replace(layout, lengths=self.completed(layout).lengths)

    def completed(self, layout: Layout) -> Layout:
        """Each segment is halved, and its middle moved to the model, for as long as that lengthens it."""
        skeleton, counts = layout.skeleton, list(map(len, layout.curves))
        if not counts:
            return layout
        nodes = np.vstack(
            [skeleton.nodes[: skeleton.sites], self.model.project(skeleton.nodes[skeleton.sites :])]
        )
        points, link = self.model.project(np.vstack(layout.curves)), np.repeat(np.arange(len(counts)), counts)
        points[np.cumsum(counts) - counts], points[np.cumsum(counts) - 1] = nodes[skeleton.links.T]
        due = np.flatnonzero(np.diff(link) == 0)
        for _ in range(8):
            start, end = points[due], points[due + 1]
            middle = self.model.project((start + end) / 2)
            is_bent = _apart(start, middle) + _apart(middle, end) > (1 + 1e-5) * _apart(start, end) + 1e-12
            due = due[is_bent]
            points, link = (
                np.insert(points, due + 1, middle[is_bent], axis=0),
                np.insert(link, due, link[due]),
            )
            due = (due + np.arange(len(due)) + [[0], [1]]).T.ravel()
        curves = np.split(points, np.flatnonzero(np.diff(link)) + 1)
        lengths = np.array([_apart(curve[:-1], curve[1:]).sum() for curve in curves])
        return Layout(replace(skeleton, nodes=nodes), tuple(curves), lengths)


def cad_base(inputs: Inputs) -> Base:
    """A mesh that is as fine on curved faces as the gap needs, and has the terminals as vertices."""
    problem, options = inputs.problem, inputs.options
    model, notes = _occupied(problem, inputs.sources.on, options.snap)
    if problem.points.shape[1] == 2:
        points = _dropped(problem, model, options.snap)
    else:
        points = model.project(model.frame.to_local(problem.points))
    moves = moves_to(points, problem.points, model.frame)
    if not options.snap:
        refuse_far(problem.names, moves, model.diameter * model.frame.scale, model.description)

    # Over this angle a chord is shorter than its arc by a twentieth of the gap. Cells at a rim lose more.
    turn = np.sqrt(24 * 0.05 * np.clip(options.gap, 1e-3, 0.02))
    mesh = model.triangulate(options.cells or 2500, per_turn=round(2 * np.pi / turn))
    mesh = insert_freely(mesh, points, np.zeros(0, dtype=np.int64), 1e-8)[0]
    domain = TriangulatedModel(model=model, mesh=mesh, frame=model.frame, description=model.description)
    return MeshBase(domain, points, float(moves.max()), notes)


def _occupied(problem: Problem, path: Path, snap: bool) -> tuple[CadModel, tuple[str, ...]]:
    """The one component of the file's surface that holds the terminals, and a note on any others."""
    shapes, unit = read_surface(path, problem.points)
    try:
        model = CadModel(
            shapes, f"the surface of {path.name}" + (f" (measured by the {unit})" if unit else "")
        )
    except MeshingError as error:
        raise InputError(f"{label(path)} cannot be meshed ({error}); repair it, or export a mesh") from None
    keep, notes = occupied_components(problem, _sketch(model), snap)
    mesh = submesh(model.sketch, keep)
    found = components(mesh)[feet(mesh, in_frame(problem.points, model.frame))[0]]
    if not (first := found == found[0]).all():
        raise InputError(
            f"{named(problem.names, first)} and {named(problem.names, ~first)} lie on different "
            f"components of {model.description}; solve each by itself, or give the surface as a mesh"
        )
    return model.only(np.flatnonzero(keep)) if notes else model, notes


def _sketch(model: CadModel) -> MeshDomain:
    return MeshDomain(mesh=model.sketch, frame=model.frame, description=model.description)


def _dropped(problem: Problem, model: CadModel, snap: bool) -> Floats:
    """A vertical line meets the surface where it meets the tangent plane at the foot, in the limit."""
    above = land(problem, _sketch(model), snap)[0]
    for _ in range(20):
        foot = model.project(above)
        normal = above - foot
        square = (normal**2).sum(axis=1)
        upright = normal[:, 2] ** 2 > np.maximum(1e-3 * square, 1e-24)
        if not upright.any():
            break
        above[upright, 2] -= square[upright] / normal[upright, 2]
    return foot


def _apart(a: Floats, b: Floats) -> Floats:
    return np.linalg.norm(a - b, axis=1)
