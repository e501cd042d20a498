"""What the domains with places share."""

from dataclasses import replace

import numpy as np

from ..._base.types import Bools, Floats, Ints
from ..._certificate.evidence import Evidence
from ..._model.layout import FREE, Layout
from ..._model.places import Places
from ..._model.problem import Problem
from ..base import Domain
from ..sites import Sites
from .capacity import refuse_overloaded
from .ways import within_places


class HasPlaces(Domain):
    """Stands before another domain among a class's bases. That one's meshes are cut along the places."""

    places: Places

    def _places_of(self, rows: Bools) -> Places:
        kept = rows[self.places.rows]
        return replace(self.places, parts=self.places.parts[kept], rows=self.places.rows[kept])

    def evidence(self) -> Evidence:
        return super().evidence() | self.places.evidence()

    def check_network(self, problem: Problem, sites: Sites, layout: Layout | None) -> None:
        refuse_overloaded(problem, self.places, sites, layout)

    def completed(self, layout: Layout) -> Layout:
        return within_places(layout, self.places)

    def free_evidence(self, points: Floats, cells: Ints) -> Evidence:
        free = np.flatnonzero(cells <= FREE)
        return {"places_network": points, "places_free_edges": free, "places_free_rows": FREE - cells[free]}
