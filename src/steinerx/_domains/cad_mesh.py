"""A CAD surface as a domain: one triangulation for the search and the bound, and the model for the cost."""

from dataclasses import replace

import numpy as np

from .._adapt.insert import insert_freely
from .._adapt.split import edge_lengths
from .._base.types import Floats, Ints, Stop
from .._certificate.evidence import Evidence
from .._model.ground import CellCosts
from .._model.layout import Layout
from .._model.mesh import Mesh
from .._model.options import Options
from .._model.price import Price
from .base import Placement
from .given import MeshDomain
from .sites import Sites
from .smooth import SmoothDomain

_CELLS = 2500  # apart from those that curved faces need
_SHARE_OF_GAP = 0.2  # by which a chord of the triangulation may be shorter than its arc
_EXCESS = 1e-5  # the same for an edge of the network
_HALVINGS = 8


class _Shrunk(CellCosts):
    """The bound charges each cell less where the model is shorter than it. A network has its own lengths."""

    def weighted(self, lengths: Floats, origins: Ints | None) -> Floats:
        return lengths


def _least_stretch(model: SmoothDomain, mesh: Mesh) -> Floats:
    """For each cell, the least length on the model of a unit step, from its quarters as the model has them.

    The quarters show only a part of what the model takes off, so that counts twice.
    """
    edges, of_cell = mesh.edges
    middles = mesh.points[edges].mean(axis=1)
    quarters = np.c_[mesh.cells, len(mesh.points) + of_cell][:, [(0, 3, 4), (1, 3, 5), (2, 4, 5), (3, 4, 5)]]
    flat, laid = (np.vstack([mesh.points, each])[quarters] for each in (middles, model.project(middles)))
    axes = np.linalg.svd(flat[..., 1:, :] - flat[..., :1, :], full_matrices=False)
    steps = (axes.U / axes.S[..., None, :]).swapaxes(-1, -2) @ (laid[..., 1:, :] - laid[..., :1, :])
    return np.minimum(np.linalg.svd(steps, compute_uv=False).min(axis=(1, 2)), 1) ** 2


class TriangulatedModel(MeshDomain):
    """Layouts lie on the mesh and have their lengths on the model, to which they move when reported."""

    kind = "model"
    scope = "mesh"
    ground: CellCosts

    def __init__(self, model: SmoothDomain, mesh: Mesh) -> None:
        self.model, self.mesh = model, mesh
        self.frame, self.description = model.frame, model.description
        self.ground = _Shrunk(_least_stretch(model, mesh))

    def evidence(self) -> Evidence:
        reach = np.array(edge_lengths(self.mesh).max())
        return super().evidence() | {"surface_reach": reach, "surface_stretch": self.ground.costs}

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
        for _ in range(_HALVINGS):
            start, end = points[due], points[due + 1]
            middle = self.model.project((start + end) / 2)
            is_bent = _apart(start, middle) + _apart(middle, end) > (1 + _EXCESS) * _apart(start, end) + 1e-12
            due = due[is_bent]
            points, link = (
                np.insert(points, due + 1, middle[is_bent], axis=0),
                np.insert(link, due, link[due]),
            )
            due = (due + np.arange(len(due)) + [[0], [1]]).T.ravel()
        curves = np.split(points, np.flatnonzero(np.diff(link)) + 1)
        lengths = np.array([_apart(curve[:-1], curve[1:]).sum() for curve in curves])
        return Layout(replace(skeleton, nodes=nodes), tuple(curves), lengths)


def triangulated(placement: Placement, options: Options) -> Placement:
    """With a mesh that is as fine on curved faces as the gap needs, and has the terminals as vertices."""
    model = placement.domain
    assert isinstance(model, SmoothDomain)
    turn = np.sqrt(24 * _SHARE_OF_GAP * np.clip(options.gap, 1e-3, 0.02))
    mesh = model.following_curves(options.cells or _CELLS, per_turn=round(2 * np.pi / turn))
    mesh = insert_freely(mesh, placement.points, np.zeros(0, dtype=np.int64), 1e-8)[0]
    return replace(placement, domain=TriangulatedModel(model, mesh))


def _apart(a: Floats, b: Floats) -> Floats:
    return np.linalg.norm(a - b, axis=1)
