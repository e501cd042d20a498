"""The meshes of a run, one for each round.

A sequence refines a well-shaped *base* mesh. The network is embedded afresh in a copy of it for each
round, so the thin cells that cutting leaves do not pile up as the network moves.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._base.types import Floats, Ints
from .._model.ground import UNIFORM, Ground
from .._model.layout import Layout
from .._model.mesh import Mesh
from .._model.stage import Stage
from .embed import embed_exactly, embed_freely
from .insert import insert_freely
from .split import bisect, edge_lengths

_MARKED = 0.08  # of the cells, in one pass of bisection: more would spread them evenly
_SHRINK, _COARSEN = 0.3, 1.4  # the most that one remeshing changes a size
_NEEDLE = 3.0  # times its size: a cell that is longer is one
_SAME_VERTEX = 1e-12
_FINEST = 1e-6  # of the terminals' extent: smaller cells would cost the solver its digits
_MOVED = 1e-4  # a node that has moved less is as good as on its vertex


class MeshSequence(ABC):
    """One mesh of a sequence, which gives the next. It never changes."""

    @abstractmethod
    def plain(self) -> Stage:
        """The mesh without a network in it. Parents are the cells that `refined` takes energies for."""

    @abstractmethod
    def embed(self, layout: Layout, rivals: Sequence[Layout]) -> Stage:
        """The same with the network along its edges, and where vertices can slide the ``rivals`` too."""

    @abstractmethod
    def refined(self, energy: Floats, growth: float) -> Self:
        """About ``growth`` times the cells, where the ``energy`` is."""

    @abstractmethod
    def sharpened(self, times: int) -> Self:
        """With the size of the cells at the terminals halved that many times."""

    def bisected(self, energy: Floats, growth: float) -> Self:
        """As `refined`, but never by meshing anew, which gives better shapes and takes longer."""
        return self.refined(energy, growth)

    def following(self, layout: Layout) -> Self:
        """Ready to embed that network."""
        return self

    def unresolved(self, energy: Floats) -> float:
        """The share of the ``energy`` that is lost where cells are too coarse to follow the ground."""
        return 0.0


@dataclass(frozen=True, eq=False)
class _Bisected(MeshSequence):
    base: Stage

    def plain(self) -> Stage:
        return replace(self.base, parent=np.arange(len(self.base.mesh.cells)))

    def refined(self, energy: Floats, growth: float) -> Self:
        base, wanted = self.base, growth * len(self.base.mesh.cells)
        for _ in range(20):
            mesh = base.mesh
            if (missing := wanted - len(mesh.cells)) < 0.05 * wanted:
                break
            scores, count = _scores(base, energy), min(missing / (mesh.dim + 0.5), _MARKED * len(mesh.cells))
            marked = np.zeros(len(scores), dtype=bool)
            marked[np.argsort(-scores, kind="stable")[: int(count) + 1]] = True
            finer, parent = bisect(mesh, marked & (scores > 0))
            energy = energy[parent] * finer.measures / mesh.measures[parent]
            base = base.split(finer, parent)
        return replace(self, base=base)

    def sharpened(self, times: int) -> Self:
        base = self.base
        for _ in range(times * base.mesh.dim):
            base = base.split(*bisect(base.mesh, np.isin(base.mesh.cells, base.sites).any(axis=1)))
        return replace(self, base=base)


class Subdivided(_Bisected):
    """A mesh that is the domain: it is only ever split."""

    @classmethod
    def of(cls, given: Stage, cells: int) -> Self:
        """The given mesh, split evenly until it has about that many cells."""
        meshes = cls(given)
        while len((mesh := meshes.base.mesh).cells) < 0.8 * cells:
            meshes = meshes.refined(mesh.measures, cells / len(mesh.cells))
        return meshes

    def embed(self, layout: Layout, rivals: Sequence[Layout]) -> Stage:
        return self.plain().split(*embed_exactly(self.base.mesh, layout))


@dataclass(frozen=True, eq=False)
class Planar(_Bisected):
    """The plane, where a vertex may slide onto a terminal or the network."""

    project: Callable[[Floats], Floats]

    def embed(self, layout: Layout, rivals: Sequence[Layout]) -> Stage:
        base = self.base
        return self.plain().split(*embed_freely(base.mesh, [layout, *rivals], base.sites, self.project))


@dataclass(frozen=True, eq=False)
class Remeshed(Planar):
    """A smooth surface, meshed anew in each round: finer along the flow, and coarser where there is none.

    ``remesh`` makes a mesh from sizes at the vertices of another, and no size grows past ``coarsest``.
    """

    remesh: Callable[[Mesh, Floats], Mesh]
    coarsest: float

    @classmethod
    def of(
        cls, base: Stage, project: Callable[[Floats], Floats], remesh: Callable[[Mesh, Floats], Mesh]
    ) -> Self:
        return cls(base, project, remesh, coarsest=1.5 * float(np.percentile(_sizes(base.mesh), 90)))

    def refined(self, energy: Floats, growth: float) -> Self:
        """Choose the sizes that spread the error evenly; along a line it falls with their square."""
        scores, sizes = _scores(self.base, energy), _sizes(self.base.mesh)
        widest = np.clip(self.coarsest / sizes, 1.0, _COARSEN)

        def factors(level: float) -> Floats:
            return np.clip(np.sqrt(np.exp(level) * scores.max() / (scores + 1e-300)), _SHRINK, widest)

        low, high = -40.0, 5.0
        for _ in range(30):
            level = (low + high) / 2
            low, high = (level, high) if (factors(level) ** -2).mean() > growth else (low, level)
        return self._with_sizes(sizes * factors(high))

    def bisected(self, energy: Floats, growth: float) -> Self:
        return self._on_surface(super().refined(energy, growth).base)

    def sharpened(self, times: int) -> Self:
        return self._on_surface(super().sharpened(times).base)

    def _on_surface(self, base: Stage) -> Self:
        """With a split of the base, whose new vertices are moved to the surface."""
        known = self.base.mesh.points
        points = np.vstack([known, self.project(base.mesh.points[len(known) :])])
        return replace(self, base=replace(base, mesh=Mesh(points, base.mesh.cells)))

    def _with_sizes(self, sizes: Floats) -> Self:
        base = self.base
        corners, measures = base.mesh.cells.ravel(), base.mesh.measures
        density = np.bincount(corners, np.repeat(measures / sizes**2, 3))
        at_vertices = np.sqrt(np.bincount(corners, np.repeat(measures, 3)) / density)
        mesh = self.remesh(base.mesh, np.minimum(at_vertices, self.coarsest))
        return replace(self, base=with_sites(mesh, base.mesh.points[base.sites], base.ground))


@dataclass(frozen=True, eq=False)
class Spatial(_Bisected):
    """Space. Cutting tetrahedra leaves slivers, so gmsh meshes round the network, anew if that changes.

    ``mesh_around`` makes a mesh from nodes, the segments between them, and a number of cells.
    """

    mesh_around: Callable[[Floats, Ints, int], Mesh]
    nodes: Floats

    @classmethod
    def of(cls, mesh_around: Callable[[Floats, Ints, int], Mesh], layout: Layout, cells: int) -> Self:
        skeleton = layout.skeleton
        mesh = mesh_around(skeleton.nodes, skeleton.links, cells)
        return cls(with_sites(mesh, skeleton.nodes[: skeleton.sites]), mesh_around, skeleton.nodes)

    def following(self, layout: Layout) -> Self:
        nodes = layout.skeleton.nodes
        moves = np.linalg.norm(nodes[:, None] - self.nodes, axis=2).min(axis=1)
        if nodes.shape == self.nodes.shape and moves.max() <= _MOVED:
            return self
        return self.of(self.mesh_around, layout, len(self.base.mesh.cells))

    def embed(self, layout: Layout, rivals: Sequence[Layout]) -> Stage:
        return self.plain()


def with_sites(mesh: Mesh, points: Floats, ground: Ground = UNIFORM) -> Stage:
    """A mesh whose vertices may slide, with one at each of the points."""
    mesh, parent, sites = insert_freely(mesh, points, np.zeros(0, dtype=int), _SAME_VERTEX)
    return Stage(mesh, sites, parent, ground=ground)


def _scores(base: Stage, energy: Floats) -> Floats:
    """Each cell's likely share of the error: its energy times its size."""
    mesh = base.mesh
    size = edge_lengths(mesh)[mesh.edges[1]].max(axis=1)
    return (energy + 1e-300) * size * (size > _FINEST * np.ptp(mesh.points[base.sites], axis=0).max())


def _sizes(mesh: Mesh) -> Floats:
    """The side of the equilateral triangle with each cell's area. A needle is no sign of a fine mesh."""
    longest = edge_lengths(mesh)[mesh.edges[1]].max(axis=1)
    return np.maximum(np.sqrt(4 / np.sqrt(3) * mesh.measures), longest / _NEEDLE)
