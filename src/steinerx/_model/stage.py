"""The mesh of one round, with all that a relaxation and a witness need to know of it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats, Ints
from .ground import UNIFORM, Ground
from .mesh import Mesh


@dataclass(frozen=True, eq=False)
class Stage:
    """Attributes:
    sites: the vertex of each site.
    parent: for each cell, the one in an earlier mesh that it was split from.
    origins: for each cell, the one that the certificate and the ``ground`` know it by. None where the
        mesh is the subdivision of no other.
    grounded: the vertices at which all potentials must be zero.
    ties: for each vertex, the first one that has its potentials, because both lie on one place.
    evidence: further arrays for a witness on this mesh.
    """

    mesh: Mesh
    sites: Ints
    parent: Ints
    origins: Ints | None = None
    ground: Ground = UNIFORM
    grounded: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    ties: Ints | None = None
    evidence: dict[str, NDArray[Any]] = field(default_factory=dict)

    def split(self, mesh: Mesh, parent: Ints) -> "Stage":
        """With a finer mesh, whose cells have that ``parent`` in this one."""
        origins = None if self.origins is None else self.origins[parent]
        return replace(self, mesh=mesh, parent=self.parent[parent], origins=origins)

    @property
    def metric(self) -> Floats | None:
        return self.ground.metric(self.mesh, self.origins)
