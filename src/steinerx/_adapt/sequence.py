"""The meshes of a run, one for each round.

A sequence refines a well-shaped *base* mesh. The network is embedded afresh in a copy of it for each
round, so the thin cells that cutting leaves do not pile up as the network moves.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._domains.base import Domain
from .._domains.flat import FlatDomain
from .._mesh import Mesh
from .._networks.layout import Layout
from .._types import Floats, Ints
from .embed import embed_exactly, embed_freely
from .insert import insert_freely
from .split import bisect, edge_lengths

_MARKED = 0.08  # of the cells, in one pass of bisection
_SHRINK, _COARSEN = 0.3, 1.4  # the most that one remeshing changes a size
_SAME_VERTEX = 1e-12
_FINEST = 1e-6  # of the terminals' extent: smaller cells would cost the solver its digits


@dataclass(frozen=True, eq=False)
class Stage:
    """A mesh with each site's vertex, and each cell's parent in an earlier mesh."""

    mesh: Mesh
    sites: Ints
    parent: Ints

    def then(self, mesh: Mesh, parent: Ints) -> "Stage":
        return Stage(mesh, self.sites, self.parent[parent])


class MeshSequence(ABC):
    """``base.parent`` refers to the domain's own mesh, where there is one."""

    base: Stage

    def plain(self) -> Stage:
        """The base mesh, with each cell as its own parent."""
        return Stage(self.base.mesh, self.base.sites, np.arange(len(self.base.mesh.cells)))

    @abstractmethod
    def embed(self, layout: Layout, rivals: Sequence[Layout]) -> Stage:
        """The base mesh with the network along its edges, and parents in the base mesh.

        Where vertices can slide, the ``rivals`` are embedded too.
        """

    def refine(self, energy: Floats, growth: float) -> None:
        """Make about ``growth`` times the cells, where ``energy``, given for the base cells, is."""
        wanted = growth * len(self.base.mesh.cells)
        for _ in range(20):
            mesh = self.base.mesh
            if (missing := wanted - len(mesh.cells)) < 0.05 * wanted:
                break
            scores, count = self._scores(energy), min(missing / (mesh.dim + 0.5), _MARKED * len(mesh.cells))
            marked = np.zeros(len(scores), dtype=bool)
            marked[np.argsort(-scores, kind="stable")[: int(count) + 1]] = True
            finer, parent = bisect(mesh, marked & (scores > 0))
            energy = energy[parent] * finer.measures / mesh.measures[parent]
            self.base = self.base.then(finer, parent)

    def sharpen(self, times: int) -> None:
        """Halve the size of the cells at the terminals that many times."""
        for _ in range(times * self.base.mesh.dim):
            mesh = self.base.mesh
            self.base = self.base.then(*bisect(mesh, np.isin(mesh.cells, self.base.sites).any(axis=1)))

    def _scores(self, energy: Floats) -> Floats:
        """Each cell's likely share of the error: its energy times its size."""
        mesh = self.base.mesh
        size = edge_lengths(mesh)[mesh.edges[1]].max(axis=1)
        return (
            (energy + 1e-300) * size * (size > _FINEST * np.ptp(mesh.points[self.base.sites], axis=0).max())
        )


class Subdivided(MeshSequence):
    """A mesh that is the domain: it is only ever split."""

    def __init__(self, given: Stage, cells: int) -> None:
        self.base = given
        while len(self.base.mesh.cells) < 0.8 * cells:
            self.refine(self.base.mesh.measures, cells / len(self.base.mesh.cells))

    def embed(self, layout: Layout, rivals: Sequence[Layout]) -> Stage:
        return self.plain().then(*embed_exactly(self.base.mesh, layout))


class Planar(MeshSequence):
    """The plane, where a vertex may slide onto a terminal or the network."""

    def __init__(self, domain: Domain, points: Floats, cells: int) -> None:
        self.domain, self.points = domain, points
        self._adopt(domain.triangulate(cells))

    def embed(self, layout: Layout, rivals: Sequence[Layout]) -> Stage:
        return self.plain().then(
            *embed_freely(self.base.mesh, [layout, *rivals], self.base.sites, self.domain.project)
        )

    def _adopt(self, mesh: Mesh) -> None:
        mesh, parent, sites = insert_freely(mesh, self.points, np.zeros(0, dtype=int), _SAME_VERTEX)
        self.base = Stage(mesh, sites, parent)


class Remeshed(Planar):
    """A smooth surface, meshed anew in each round: finer along the flow, and coarser where there is none."""

    def __init__(self, domain: Domain, points: Floats, cells: int) -> None:
        super().__init__(domain, points, cells)
        self._coarsest = 1.5 * np.percentile(self._sizes(), 90)

    def refine(self, energy: Floats, growth: float) -> None:
        """Choose the sizes that spread the error evenly; along a line it falls with their square."""
        scores, sizes = self._scores(energy), self._sizes()
        widest = np.clip(self._coarsest / sizes, 1.0, _COARSEN)

        def factors(level: float) -> Floats:
            return np.clip(np.sqrt(np.exp(level) * scores.max() / (scores + 1e-300)), _SHRINK, widest)

        low, high = -40.0, 5.0
        for _ in range(30):
            level = (low + high) / 2
            low, high = (level, high) if (factors(level) ** -2).mean() > growth else (low, level)
        self._remesh(sizes * factors(high))

    def sharpen(self, times: int) -> None:
        for _ in range(times):
            touching = np.isin(self.base.mesh.cells, self.base.sites).any(axis=1)
            self._remesh(self._sizes() / np.where(touching, 2, 1))

    def _sizes(self) -> Floats:
        return np.sqrt(4 / np.sqrt(3) * self.base.mesh.measures)

    def _remesh(self, sizes: Floats) -> None:
        mesh = self.base.mesh
        corners = mesh.cells.ravel()
        density = np.bincount(corners, np.repeat(mesh.measures / sizes**2, 3))
        at_vertices = np.sqrt(np.bincount(corners, np.repeat(mesh.measures, 3)) / density)
        self._adopt(self.domain.remesh(mesh, np.minimum(at_vertices, self._coarsest)))


class Spatial(MeshSequence):
    """Space. Cutting tetrahedra leaves slivers, so gmsh meshes round the network, anew if that changes."""

    def __init__(self, domain: FlatDomain, layout: Layout, cells: int) -> None:
        self.domain = domain
        self._mesh_around(layout, cells)

    def embed(self, layout: Layout, rivals: Sequence[Layout]) -> Stage:
        nodes, known = layout.skeleton.nodes, self._layout.skeleton.nodes
        if (
            nodes.shape != known.shape
            or np.linalg.norm(nodes[:, None] - known, axis=2).min(axis=1).max() > 1e-4
        ):
            self._mesh_around(layout, len(self.base.mesh.cells))
        return self.plain()

    def _mesh_around(self, layout: Layout, cells: int) -> None:
        skeleton, self._layout = layout.skeleton, layout
        mesh = self.domain.triangulate_around(skeleton.nodes, skeleton.links, cells)
        mesh, parent, sites = insert_freely(
            mesh, skeleton.nodes[: skeleton.sites], np.zeros(0, dtype=int), _SAME_VERTEX
        )
        self.base = Stage(mesh, sites, parent)
