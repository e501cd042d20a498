"""Meshes on which the potentials are constant on each place, and on free ground."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse.csgraph import dijkstra

from .._base.types import Floats, Ints
from .._model.layout import FREE, Layout
from .._model.noding import groups
from .._model.places import Places
from .._model.stage import Stage
from .sequence import MeshSequence
from .supports import edge_graph

_DETOUR = 1.1  # paths along edges are up to about this much longer than straight ones
_ROUGH = 0.05  # of the cost: ground that its cells undercharge by more gets as much weight as the flux


@dataclass(frozen=True, eq=False)
class Tied(MeshSequence):
    """Another sequence's meshes, with their ``ties``. ``rows`` has the input row of each site.

    ``span`` is the dearest way in a good network from one site or branch point to the next but one.
    """

    meshes: MeshSequence
    places: Places | None
    rows: Ints
    span: float

    @classmethod
    def of(cls, meshes: MeshSequence, places: Places | None, rows: Ints, layout: Layout | None) -> Self:
        assert layout is not None
        links, lengths = layout.skeleton.links, layout.lengths
        branches = range(layout.skeleton.sites, len(layout.skeleton.nodes))
        through = [np.sort(lengths[(links == node).any(axis=1)])[-2:].sum() for node in branches]
        return cls(meshes, places, rows, float(max([lengths.max(), *through])))

    def plain(self) -> Stage:
        return self._tied(self.meshes.plain())

    def embed(self, layout: Layout, rivals: Sequence[Layout]) -> Stage:
        return self._tied(self.meshes.embed(_paid_curves(layout), ()))

    def refined(self, energy: Floats, growth: float) -> Self:
        """Between wide places there are many ways, and a flux shows only the one that is undercharged most.

        So on rough ground all of them are refined at once.
        """
        if self.meshes.unresolved(energy) and (area := self._tempting()).any():
            weight = min(self.meshes.unresolved(area) / _ROUGH, 1) * energy.sum() / area.sum()
            energy = np.pad(energy, (0, max(len(area) - len(energy), 0)))
            energy[: len(area)] += weight * area
        return replace(self, meshes=self.meshes.refined(energy, growth))

    def _tempting(self) -> Floats:
        """The area in each cell through which two sites are within the span, at the mesh's own costs."""
        stage, limit = self.plain(), _DETOUR * self.span
        graph, (nearest, second) = edge_graph(stage), np.full((2, len(stage.mesh.points)), np.inf)
        for site in stage.sites:
            away = dijkstra(graph, indices=site, limit=limit)
            nearest, second = np.minimum(nearest, away), np.minimum(second, np.maximum(nearest, away))
        cells = stage.mesh.cells
        assert stage.ties is not None
        is_loose, is_free = np.ptp(stage.ties[cells], axis=1) > 0, stage.ground.is_free(stage.origins)
        is_tempting = ((nearest + second)[cells] <= limit).any(axis=1)
        is_tempting &= is_loose if is_free is None else is_loose | is_free
        return np.bincount(stage.parent, stage.mesh.measures * is_tempting)

    def sharpened(self, times: int) -> Self:
        return replace(self, meshes=self.meshes.sharpened(times))

    def unresolved(self, energy: Floats) -> float:
        return self.meshes.unresolved(energy)

    def _tied(self, stage: Stage) -> Stage:
        vertices = np.arange(len(stage.mesh.points))
        ties = vertices if self.places is None else self.places.ties(stage.mesh, stage.sites, self.rows)
        if (is_free := stage.ground.is_free(stage.origins)) is not None:
            cells = stage.mesh.cells[is_free]
            firsts = cells[:, 0].repeat(cells.shape[1])
            ties = groups(len(vertices), np.append(vertices, cells), np.append(ties, firsts))
        return replace(stage, ties=ties, grounded=np.flatnonzero(np.isin(ties, ties[stage.grounded])))


def _paid_curves(layout: Layout) -> Layout:
    """For embedding only: its curves are the pieces between places, and not one for each link."""
    curves = [
        piece
        for link, curve in enumerate(layout.curves)
        for piece in np.split(curve, np.flatnonzero(layout.cells_of(link) <= FREE) + 1)
    ]
    return replace(layout, curves=tuple(curves))
