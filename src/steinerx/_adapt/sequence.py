"""The meshes of a run, one for each round.

A sequence refines a well-shaped *base* mesh. The network is embedded afresh in a copy of it for each
round, so the thin cells that cutting leaves do not pile up as the network moves.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._base.types import Bools, Floats, Ints
from .._model.ground import UNIFORM, Ground
from .._model.layout import Layout
from .._model.mesh import Mesh
from .._model.stage import Stage
from .embed import embed_exactly, embed_freely
from .insert import insert_freely
from .split import bisect, edge_lengths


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

    def graded(self, weights: Floats, growth: float) -> Self:
        """As `refined`, for weights that are no relaxation's energy and should leave no trace."""
        return self.refined(weights, growth)

    def following(self, layout: Layout) -> Self:
        """Ready to embed that network."""
        return self

    def unresolved(self, energy: Floats) -> float:
        """The share of the ``energy`` that is lost where cells are too coarse to follow the ground."""
        return 0.0


class Bisecting(MeshSequence):
    """A sequence that refines by bisection. Each kind says how a cell is halved, and which deserve it."""

    @property
    @abstractmethod
    def mesh(self) -> Mesh:
        """The base mesh."""

    @abstractmethod
    def _bisected(self, marked: Bools) -> tuple[Self, Ints]:
        """With these cells halved, and each new cell's parent."""

    def _grown(
        self, growth: float, share: float, scores_of: Callable[[Self, Ints], Floats]
    ) -> tuple[Self, Ints]:
        """About ``growth`` times the cells, and each one's parent here.

        Each pass halves at most that ``share``: those that score highest, given the meshes and their parents.
        """
        meshes, parent, wanted = self, np.arange(len(self.mesh.cells)), growth * len(self.mesh.cells)
        for _ in range(20):
            if (missing := wanted - len(parent)) < 0.05 * wanted:
                break
            count = min(missing / (self.mesh.dim + 0.5), share * len(parent))
            meshes, step = meshes._bisected(largest(scores_of(meshes, parent), count))
            parent = parent[step]
        return meshes, parent

    def sharpened(self, times: int) -> Self:
        meshes = self
        for _ in range(times * self.mesh.dim):
            stage, marked = meshes.plain(), np.zeros(len(meshes.mesh.cells), dtype=bool)
            marked[stage.parent[np.isin(stage.mesh.cells, stage.sites).any(axis=1)]] = True
            meshes = meshes._bisected(marked)[0]
        return meshes


def largest(scores: Floats, count: float) -> Bools:
    """Marks just over that many of the highest scores, but none that is zero."""
    marked, last = np.zeros(len(scores), dtype=bool), min(int(count), len(scores) - 1)
    marked[np.argpartition(-scores, last)[: last + 1]] = True
    return marked & (scores > 0)


@dataclass(frozen=True, eq=False)
class Subdivided(Bisecting):
    """A mesh that is the domain, and is only ever split.

    Or, given ``project``, a mesh of the surface which that maps to. Its vertices may slide onto the network.
    """

    base: Stage
    project: Callable[[Floats], Floats] | None = None

    def evenly_split(self, cells: int) -> Self:
        """Until it has about that many cells."""
        meshes = self
        while len((mesh := meshes.mesh).cells) < 0.8 * cells:
            meshes = meshes.refined(mesh.measures, cells / len(mesh.cells))
        return meshes

    @property
    def mesh(self) -> Mesh:
        return self.base.mesh

    def plain(self) -> Stage:
        return replace(self.base, parent=np.arange(len(self.mesh.cells)))

    def embed(self, layout: Layout, rivals: Sequence[Layout]) -> Stage:
        if self.project is None:
            return self.plain().split(*embed_exactly(self.mesh, layout))
        return self.plain().split(*embed_freely(self.mesh, [layout, *rivals], self.base.sites, self.project))

    def refined(self, energy: Floats, growth: float) -> Self:
        """A cell's likely share of the error is its energy times its size."""
        density = energy / self.mesh.measures

        def scores(meshes: Self, parent: Ints) -> Floats:
            return (density[parent] * meshes.mesh.measures + 1e-300) * meshes._sizes()

        return self._grown(growth, 0.08, scores)[0]  # a larger share would spread the cells evenly

    def _edge_sizes(self) -> Floats:
        return edge_lengths(self.mesh)

    def _sizes(self) -> Floats:
        """Each cell's longest edge, or 0 where a smaller cell would cost the solver its digits."""
        sizes = self._edge_sizes()[self.mesh.edges[1]].max(axis=1)
        return sizes * (sizes > 1e-6 * np.ptp(self.mesh.points[self.base.sites], axis=0).max())

    def _bisected(self, marked: Bools) -> tuple[Self, Ints]:
        mesh, parent = bisect(self.mesh, marked)
        return replace(self, base=self.base.split(mesh, parent)), parent


@dataclass(frozen=True, eq=False, kw_only=True)
class Remeshed(Subdivided):
    """A sphere, meshed anew in each round. Bisection would stall where the terminals take up little of it.

    ``remesh`` makes a mesh from sizes at the vertices of another, and no size grows past ``coarsest``.
    """

    remesh: Callable[[Mesh, Floats], Mesh]
    coarsest: float

    @classmethod
    def of(
        cls, base: Stage, project: Callable[[Floats], Floats], remesh: Callable[[Mesh, Floats], Mesh]
    ) -> Self:
        return cls(base, project, remesh=remesh, coarsest=1.5 * float(np.percentile(_sides(base.mesh), 90)))

    def refined(self, energy: Floats, growth: float) -> Self:
        """Choose the sizes that spread the error evenly; along a line it falls with their square."""
        mesh, scores, sides = self.mesh, (energy + 1e-300) * self._sizes(), _sides(self.mesh)
        widest = np.clip(self.coarsest / sides, 1.0, 1.4)

        def factors(level: float) -> Floats:
            """One round changes a size only so far."""
            return np.clip(np.sqrt(np.exp(level) * scores.max() / (scores + 1e-300)), 0.3, widest)

        low, high = -40.0, 5.0
        for _ in range(30):
            level = (low + high) / 2
            low, high = (level, high) if (factors(level) ** -2).mean() > growth else (low, level)
        density = np.bincount(mesh.cells.ravel(), np.repeat(mesh.measures / (sides * factors(high)) ** 2, 3))
        at_vertices = np.sqrt(np.bincount(mesh.cells.ravel(), np.repeat(mesh.measures, 3)) / density)
        finer = self.remesh(mesh, np.minimum(at_vertices, self.coarsest))
        return replace(self, base=with_sites(finer, mesh.points[self.base.sites], self.base.ground))

    def graded(self, weights: Floats, growth: float) -> Self:
        """By bisection, which gives worse shapes and takes less time."""
        return super().refined(weights, growth)

    def _bisected(self, marked: Bools) -> tuple[Self, Ints]:
        assert self.project is not None
        (mesh, parent), known = bisect(self.mesh, marked), self.mesh.points
        mesh = Mesh(np.vstack([known, self.project(mesh.points[len(known) :])]), mesh.cells)
        return replace(self, base=self.base.split(mesh, parent)), parent


def _sides(mesh: Mesh) -> Floats:
    """The side of the equilateral triangle with each cell's area. A needle is no sign of a fine mesh."""
    longest = edge_lengths(mesh)[mesh.edges[1]].max(axis=1)
    return np.maximum(np.sqrt(4 / np.sqrt(3) * mesh.measures), longest / 3)


@dataclass(frozen=True, eq=False, kw_only=True)
class Spatial(Subdivided):
    """Space. Cutting tetrahedra leaves slivers, so gmsh meshes round the network, anew if that changes.

    ``mesh_around`` makes a mesh from nodes, the segments between them, and a number of cells.
    """

    mesh_around: Callable[[Floats, Ints, int], Mesh]
    nodes: Floats

    @classmethod
    def of(cls, mesh_around: Callable[[Floats, Ints, int], Mesh], layout: Layout, cells: int) -> Self:
        skeleton = layout.skeleton
        mesh = mesh_around(skeleton.nodes, skeleton.links, cells)
        base = with_sites(mesh, skeleton.nodes[: skeleton.sites])
        return cls(base, mesh_around=mesh_around, nodes=skeleton.nodes)

    def following(self, layout: Layout) -> Self:
        nodes = layout.skeleton.nodes
        moves = np.linalg.norm(nodes[:, None] - self.nodes, axis=2).min(axis=1)
        if nodes.shape == self.nodes.shape and moves.max() <= 1e-4:  # as good as on their vertices
            return self
        return self.of(self.mesh_around, layout, len(self.mesh.cells))

    def embed(self, layout: Layout, rivals: Sequence[Layout]) -> Stage:
        return self.plain()


def with_sites(mesh: Mesh, points: Floats, ground: Ground = UNIFORM) -> Stage:
    """A mesh whose vertices may slide, with one at each of the points."""
    mesh, parent, sites = insert_freely(mesh, points, np.zeros(0, dtype=int), tolerance=1e-12)
    return Stage(mesh, sites, parent, ground=ground)
