"""What the domains with places share."""

import numpy as np

from ..._adapt.sequence import MeshSequence
from ..._adapt.tied import Tied
from ..._base.types import Floats, Ints
from ..._certificate.evidence import Evidence
from ..._model.layout import FREE, Layout
from ..._model.places import Places
from ..base import Domain
from ..sites import Sites
from .ways import within_places


class HasPlaces(Domain):
    """Stands before another domain among a class's bases. That one's meshes are cut along the places."""

    places: Places

    def meshes(self, sites: Sites, layout: Layout | None, cells: int) -> MeshSequence:
        meshes = super().meshes(sites, layout, cells)  # type: ignore[safe-super]
        assert layout is not None
        return Tied.of(meshes, self.places, sites.rows, layout)

    def evidence(self) -> Evidence:
        return super().evidence() | self.places.evidence()

    def completed(self, layout: Layout) -> Layout:
        return within_places(layout, self.places)

    def free_evidence(self, points: Floats, cells: Ints) -> Evidence:
        free = np.flatnonzero(cells <= FREE)
        return {"places_network": points, "places_free_edges": free, "places_free_rows": FREE - cells[free]}
