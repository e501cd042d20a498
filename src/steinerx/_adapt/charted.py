"""The meshes of a smooth surface that has a chart: bisected, with every vertex on the surface."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._base.types import Bools, Floats, Ints
from .._model.layout import Layout
from .._model.mesh import Mesh
from .._model.stage import Stage
from .._model.surface import Surface
from .embed import segments_of
from .in_chart import bisect, embed, insert
from .sequence import Subdivided, largest

_MARKED = 0.15  # of the cells, in one pass of bisection
_MEMORY = 0.3  # the last rounds' share in the energy: the flux swings to wherever cells are still coarse
_EVERYWHERE = 0.2  # of the root of the mean energy: the weight of cells that have none
_SIZE_WEIGHT = 0.1  # what a cell of the domain's size loses on flat ground


@dataclass(frozen=True, eq=False, kw_only=True)
class Charted(Subdivided):
    """``density`` is the energy for each area, as a running mean over the rounds."""

    surface: Surface
    density: Floats | None = None

    @classmethod
    def of(cls, surface: Surface, mesh: Mesh, sites: Floats) -> Self:
        mesh, parent, vertices = insert(surface, mesh, sites, np.zeros(0, dtype=np.int64))
        return cls(Stage(mesh, vertices, parent, ground=surface), surface=surface)

    def embed(self, layout: Layout, rivals: Sequence[Layout]) -> Stage:
        base, nodes = self.plain(), layout.skeleton.nodes[layout.skeleton.sites :]
        mesh, parent, branches = insert(self.surface, base.mesh, nodes, base.sites, 0.02)
        locked = np.append(base.sites, branches)
        return base.split(*embed(self.surface, mesh, parent, segments_of(layout), locked))

    def refined(self, energy: Floats, growth: float) -> Self:
        """Where energy times loss is largest. A cell loses by its size, and by its metric."""
        mesh = self.mesh
        density = energy / (energy.sum() + 1e-300) / mesh.measures
        if self.density is not None:
            density = _MEMORY * self.density + (1 - _MEMORY) * density
        at_vertices = np.bincount(mesh.cells.ravel(), np.repeat(density * mesh.measures, 3))
        at_vertices /= np.bincount(mesh.cells.ravel(), np.repeat(mesh.measures, 3))
        smooth = (density + at_vertices[mesh.cells].mean(axis=1)) / 2
        # The flux shows only the cheapest of the ways through coarse cells, so all of them get a share.
        wide = np.sqrt(smooth) + _EVERYWHERE / np.sqrt(mesh.measures.sum())
        curvature = wide / (wide @ mesh.measures) * self._losses() / mesh.measures

        def scores(meshes: Self, parent: Ints) -> Floats:
            areas, sizes = meshes.mesh.measures, meshes._sizes()
            loss = curvature[parent] * areas + _SIZE_WEIGHT * smooth[parent] * sizes
            return (loss + 1e-300) * areas * (sizes > 0)

        meshes, parent = self._grown(growth, _MARKED, scores)
        return replace(meshes, density=density[parent])

    def graded(self, weights: Floats, growth: float) -> Self:
        return super().refined(weights, growth)

    def _edge_sizes(self) -> Floats:
        return self.surface.edge_spans(self.mesh)[0]

    def _bisected(self, marked: Bools) -> tuple[Self, Ints]:
        mesh, parent = bisect(self.surface, self.mesh, marked)
        return replace(self, base=self.base.split(mesh, parent), density=None), parent

    def _losses(self) -> Floats:
        """The share by which each cell's metric undercharges its edges, at worst."""
        mesh = self.mesh
        sides = mesh.corners()[:, [1, 2, 2]] - mesh.corners()[:, [0, 0, 1]]
        first = sides[:, :1] / np.linalg.norm(sides[:, :1], axis=2, keepdims=True)
        steps = np.stack(
            [(sides * first).sum(axis=2), np.linalg.norm(np.cross(sides, first), axis=2)], axis=1
        )
        charged = np.linalg.norm(self.surface.metric(mesh, None) @ steps, axis=1)
        lengths = self.surface.sampled_lengths(*self.surface.curves(*mesh.points[mesh.edges[0].T]))
        lengths = lengths[mesh.edges[1]]
        return np.maximum(1 - charged / lengths, 0).max(axis=1)

    def unresolved(self, energy: Floats) -> float:
        return float(energy @ self._losses() / (energy.sum() + 1e-300))


def first_mesh(surface: Surface, cells: int, most: int, roughness: Callable[[Mesh], Floats]) -> Mesh:
    """About that many even cells, and up to ``most`` where their ``roughness`` is above 1."""
    mesh = _grid(surface, (1 if surface.chart.is_periodic else 0.4) * cells)
    widest = 4 * np.sqrt(mesh.measures.sum() / cells)  # the span that no cell should exceed
    for _ in range(40):
        count, spans = len(mesh.cells), surface.edge_spans(mesh)[0, mesh.edges[1]].max(axis=1)
        scores = np.maximum(spans / widest, roughness(mesh))
        if count < 0.95 * cells:
            marked = largest(scores, min((cells - count) / 2.5, 2 * _MARKED * count))
        elif count < 0.95 * most and (scores > 1).mean() > 0:
            marked = largest(scores, min((most - count) / 2.5, 2 * _MARKED * count)) & (scores > 1)
        else:
            break
        mesh = bisect(surface, mesh, marked)[0]
    return mesh


def _grid(surface: Surface, cells: float) -> Mesh:
    """Rows of triangles, each row shifted by half a cell, so that they are about equilateral."""
    chart, (low, high) = surface.chart, surface.chart.box
    samples = surface.points(np.stack(np.meshgrid(*np.linspace(low, high, 33).T, indexing="ij"), axis=-1))
    across, up = (np.linalg.norm(np.diff(samples, axis=k), axis=2).sum(axis=k).mean() for k in (0, 1))
    least = 6 if chart.is_periodic else 1
    rows = 2 * int(np.clip(round(np.sqrt(cells * up / across / 3**0.5) / 2), least, max(cells / 16, least)))
    columns = max(round(cells / 2 / rows), 2 * least)

    # Vertex (i, j) is i half cells along row j.
    j, i = np.mgrid[:rows, : 2 * columns + 1].reshape(2, -1)
    base = j + (i + j + 1) % 2
    i, j = np.c_[i - 1, i + 1, i], np.c_[base, base, 2 * j + 1 - base]
    i = np.where((j[:, :1] < j[:, 2:]), i, i[:, [1, 0, 2]])
    if chart.is_periodic:
        is_kept = i[:, 2] < 2 * columns
        i, j = i[is_kept] % (2 * columns), j[is_kept] % rows
    used, corners = np.unique(np.clip(i, 0, 2 * columns) * (rows + 1) + j, return_inverse=True)
    x, y = np.linspace(low[0], high[0], 2 * columns + 1), np.linspace(low[1], high[1], rows + 1)
    return Mesh(surface.points(np.c_[x[used // (rows + 1)], y[used % (rows + 1)]]), corners.reshape(-1, 3))
