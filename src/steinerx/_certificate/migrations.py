"""What only the folders of earlier releases need."""

from typing import Any

import numpy as np

from .._base.types import Floats
from .ground.mesh import Meshed


class Smooth(Meshed):
    """A triangulation that stands for a torus, a height function or a CAD surface."""

    scope = "mesh"

    def check(self) -> None:
        if self.domain.mesh is not None:  # without a network there is none
            super().check()


def claimed_costs(network: dict[str, Any], recomputed: Floats) -> Floats:
    """The edges' costs in result.json. The first releases saved none, and so claim nothing about them."""
    return np.array(network.get("costs", recomputed), dtype=float)
