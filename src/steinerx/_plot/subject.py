"""What the panels of one picture or page have in common."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._model.diagram import is_flat, make_diagram
from .._model.record import Record
from . import flat, spatial
from .maps.chart import job_window
from .maps.land import read_land


class Subject:
    """Results with one camera and one scale of widths. On a map, ``diagrams`` are in the plan of ``land``."""

    def __init__(self, results: Sequence[Record], views: Sequence[str], *, hurry: bool = False) -> None:
        self.results, self.views, self.hurry = results, views, hurry
        self.diagrams = [make_diagram(result) for result in results]
        flow = np.concatenate([diagram.flow for diagram in self.diagrams])
        self.flows = (float(flow.min()), float(flow.max())) if len(flow) else (1.0, 1.0)
        self.land = land = read_land(results[0])
        self.is_spatial = land is None and self.diagrams[0].points.shape[1] == 3 and not is_flat(results[0])
        if land is not None:
            self.diagrams = [replace(each, points=land.plan(each.points)) for each in self.diagrams]
            self.camera = job_window(land, np.vstack([diagram.points for diagram in self.diagrams]))
        elif self.is_spatial:
            self.camera = spatial.aim(results, self.diagrams, views, hurry)
        else:
            self.camera = flat.aim(results, self.diagrams, views)
