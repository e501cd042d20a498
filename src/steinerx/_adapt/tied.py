"""Meshes on which the potentials are constant on each place."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._base.types import Floats, Ints
from .._model.layout import FREE, Layout
from .._model.places import Places
from .._model.stage import Stage
from .sequence import MeshSequence


@dataclass(frozen=True, eq=False)
class Tied(MeshSequence):
    """Another sequence's meshes, with their ``ties``. ``rows`` has the input row of each site."""

    meshes: MeshSequence
    places: Places
    rows: Ints

    def plain(self) -> Stage:
        return self._tied(self.meshes.plain())

    def embed(self, layout: Layout, rivals: Sequence[Layout]) -> Stage:
        return self._tied(self.meshes.embed(_paid_curves(layout), ()))

    def refined(self, energy: Floats, growth: float) -> Self:
        return replace(self, meshes=self.meshes.refined(energy, growth))

    def sharpened(self, times: int) -> Self:
        return replace(self, meshes=self.meshes.sharpened(times))

    def unresolved(self, energy: Floats) -> float:
        return self.meshes.unresolved(energy)

    def _tied(self, stage: Stage) -> Stage:
        ties = self.places.ties(stage.mesh, stage.sites, self.rows)
        return replace(stage, ties=ties, grounded=np.flatnonzero(np.isin(ties, ties[stage.grounded])))


def _paid_curves(layout: Layout) -> Layout:
    """For embedding only: its curves are the stretches between places, and not one for each link."""
    curves = [
        stretch
        for link, curve in enumerate(layout.curves)
        for stretch in np.split(curve, np.flatnonzero(layout.cells_of(link) <= FREE) + 1)
    ]
    return replace(layout, curves=tuple(curves))
