"""What the last round's relaxation tells the next one, on its new mesh."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._adapt.nearest import locate
from .._base.threads import in_pieces
from .._base.types import Floats, Ints
from .._model.mesh import Mesh
from .._model.runs import Runs
from .._model.surface import Surface
from .case import Solve

_VERTICES_AT_A_TIME = 50_000  # for a thread, and between two looks at the stop


@dataclass(eq=False)
class Legacy:
    """Each answer is worked out when it is first asked for."""

    last: Solve | None
    mesh: Mesh

    @cached_property
    def _places(self) -> tuple[Ints, Floats]:
        """For each vertex, its cell in the last mesh and its weights there."""
        assert self.last is not None
        return locate(self.last.stage.mesh, self.mesh.points)

    @cached_property
    def start(self) -> Floats | Runs | None:
        """The last potentials."""
        last = self.last
        if last is None or (potentials := last.relaxed.potentials) is None:
            return None
        if potentials.shape[1] != len(last.mass):
            return None
        if isinstance(ground := last.stage.ground, Surface) and not ground.chart.is_periodic:
            return None  # in the narrow cells of a graph, interpolated potentials are far too steep
        cell, weights = self._places
        corners = last.stage.mesh.cells[cell]

        def blended(rows: Ints) -> Any:
            if isinstance(potentials, Runs):
                return potentials.blended(corners[rows], weights[rows])
            return np.einsum("va,vaj->vj", weights[rows], potentials[corners[rows]])

        pieces = in_pieces(blended, np.arange(len(cell)), _VERTICES_AT_A_TIME)
        return Runs.stacked(pieces) if isinstance(potentials, Runs) else np.concatenate(pieces)

    def work(self, groups: Ints) -> Floats:
        """For balancing the ranks: the cones to expect in each cell, which has that many ``groups``."""
        if self.last is None:
            return groups.astype(float) ** 2 + 0.1
        return self.last.relaxed.cones[self._places[0]][self.mesh.cells.T].mean(axis=0) + 0.1
