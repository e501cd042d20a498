"""Fluxes that are constant in each cell, with the weak divergence against P1 potentials.

Its potentials are continuous, so they are the certificate.
"""

from typing import Any

import numpy as np
import ufl
from mpi4py import MPI

from .._discretisation import Discretisation
from .._mesh import Mesh
from .._types import Floats, Ints
from .fenics import Patch, broken_argument, midpoint


def _gradient(mesh: Any) -> tuple[Any, Floats]:
    return ufl.grad(broken_argument(mesh, "Lagrange", 1)), midpoint(mesh)


def discretise(comm: MPI.Intracomm, mesh: Mesh, cells: Ints, sites: Ints) -> Discretisation:
    """Assemble this rank's ``cells``, for terminals at the vertices ``sites``. Collective."""
    patch = Patch(comm, mesh, cells)
    return Discretisation(
        comm=comm,
        cells=cells,
        measures=mesh.measures[cells],
        frames=patch.frames,
        operator=patch.mend_needles(patch.frames @ patch.tabulate(_gradient)[:, 0]),
        dofs=mesh.cells[cells],
        size=len(mesh.points),
        probes=np.asarray(sites)[:, None],
    )
