"""Lowest-order Raviart-Thomas fluxes, with a net outflow of +1, -1 or 0 from each cell.

The space is hybridised: the field is broken between cells, and one multiplier on each facet makes
the fluxes through it cancel. Eliminating each cell's own unknowns then leaves the potential form.
The solution is that of the conforming space, from a positive definite system in place of a saddle
point, and on any winding of the cells.
"""

from typing import Any

import numpy as np
import ufl
from mpi4py import MPI

from .._discretisation import Discretisation
from .._mesh import Mesh
from .._types import Floats, Ints
from .fenics import Patch, broken_argument, midpoint
from .sources import source_cells


def _mean_and_divergence(mesh: Any) -> tuple[Any, Floats]:
    """v is linear, so both are their values at the centroid."""
    v = broken_argument(mesh, "RT", 1)
    return ufl.as_vector([*(v[k] for k in range(mesh.geometry.dim)), ufl.div(v)]), midpoint(mesh)


def discretise(comm: MPI.Intracomm, mesh: Mesh, cells: Ints, sites: Ints) -> Discretisation:
    """Assemble this rank's ``cells``, for terminals at the vertices ``sites``. Collective."""
    patch = Patch(comm, mesh, cells)
    table = patch.tabulate(_mean_and_divergence)[:, 0]
    # Basis function k crosses facet k alone, so its outflow there is the integral of its divergence.
    # Multipliers l and a cell's dual (phi, u) satisfy  mean_k . phi + div_k u = div_k l_k  for each k.
    # The mean_k / div_k sum to zero, which makes u the mean of l.
    with np.errstate(invalid="ignore", divide="ignore"):  # in needles, which are mended below
        offsets = patch.frames @ (table[:, :-1] / table[:, -1:])
    local = np.concatenate([offsets, np.ones_like(offsets[:, :1])], axis=1)
    gradient = patch.mend_needles(np.linalg.inv(local.transpose(0, 2, 1))[:, :-1], -mesh.dim)

    facets, cell_facets = mesh.facets
    holders = source_cells(mesh, sites)
    measures = mesh.measures[cells]

    def nodal(mean: Floats, _: Floats | None, loads: Floats) -> Floats:
        """At the vertices: v(x) = mean + (div v / dim) (x - centroid)."""
        outflow = np.zeros((len(mesh.cells), len(loads)))
        np.add.at(outflow, holders, loads.T)
        slope = outflow[cells] / (mesh.dim * measures[:, None])
        arms = mesh.points[mesh.cells[cells]] - mesh.centres[cells, None]
        return (mean @ patch.frames)[:, None] + slope[:, None, :, None] * arms[:, :, None]

    return Discretisation(
        comm=comm,
        cells=cells,
        measures=measures,
        frames=patch.frames,
        operator=gradient,
        dofs=cell_facets[cells],
        size=len(facets),
        probes=cell_facets[holders],
        nodal=nodal,
    )
