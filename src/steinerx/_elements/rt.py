"""Lowest-order Raviart-Thomas fluxes v, with a net outflow of +1, -1 or 0 from each cell K.

    divergence      int div v q dx = q(source) - q(sink)    for every q that is constant in each cell
    boundary flux   sum_K int_dK v . n r ds = 0             for every r that is constant on each facet
    average         int v . phi dx                          for every phi that is constant in each cell

The space is hybridised: v is broken between cells, and r makes the fluxes through each facet cancel, or
vanish on the domain's boundary. Eliminating each cell's own unknowns then leaves the potential form.
The solution is that of the conforming space, from a positive definite system in place of a saddle
point, and on any winding of the cells.
"""

from typing import Any

import numpy as np
import ufl
from mpi4py import MPI

from .._base.types import Floats, Ints
from .._model.discretisation import Discretisation
from .._model.mesh import Mesh
from .blocks import assemble, broken_space
from .element import Cells, Element
from .frames import cell_frames, upright
from .sources import source_cells


def forms(mesh: Any) -> dict[str, ufl.Form]:
    """The constraints in each cell. The solver joins r across cells, through ``dofs``."""
    v = ufl.TrialFunction(broken_space(mesh, "RT", 1))
    q = ufl.TestFunction(broken_space(mesh, "Lagrange", 0))
    phi = ufl.TestFunction(broken_space(mesh, "Lagrange", 0, components=mesh.geometry.dim))
    # v . n is constant on a facet, so only the mean of r there counts: Crouzeix-Raviart's unknown.
    r = ufl.TestFunction(broken_space(mesh, "CR", 1))
    n = ufl.FacetNormal(mesh)

    divergence = ufl.div(v) * q * ufl.dx
    boundary_flux = ufl.dot(v, n) * r * ufl.ds(degree=1)
    average = ufl.inner(v, phi) * ufl.dx
    return {"divergence": divergence, "boundary_flux": boundary_flux, "average": average}


def discretise(comm: MPI.Intracomm, mesh: Mesh, cells: Ints, sites: Ints) -> Discretisation:
    """Assemble this rank's ``cells``, for terminals at the vertices ``sites``."""
    corners = mesh.points[mesh.cells[cells]]
    frames = cell_frames(corners)
    local, turn = upright(corners)
    blocks = assemble(forms, local)
    # The multipliers l on a cell's facets fix its gradient p and its potential u, which is their mean:
    #     average^T p + divergence^T u = boundary_flux^T l
    own = np.concatenate([blocks["average"], blocks["divergence"]], axis=1)
    gradient = np.linalg.solve(own.transpose(0, 2, 1), blocks["boundary_flux"].transpose(0, 2, 1))[:, :-1]

    facets, cell_facets = mesh.facets
    holders = source_cells(mesh, sites)
    measures = mesh.measures[cells]

    def nodal(mean: Floats, _: Floats | None, loads: Floats) -> Floats:
        """At the vertices: v(x) = mean + (div v / dim) (x - centroid)."""
        outflow = np.zeros((len(mesh.cells), len(loads)))
        np.add.at(outflow, holders, loads.T)
        slope = outflow[cells] / (mesh.dim * measures[:, None])
        arms = corners - mesh.centres[cells, None]
        return (mean @ frames)[:, None] + slope[:, None, :, None] * arms[:, :, None]

    return Discretisation(
        comm=comm,
        cells=cells,
        measures=measures,
        frames=frames,
        operator=turn @ gradient,
        dofs=cell_facets[cells],
        size=len(facets),
        probes=cell_facets[holders],
        nodal=nodal,
    )


ELEMENT = Element(
    name="rt",
    cells=Cells.SIMPLICES,
    discretise=discretise,
    separator=1.3,
    accuracy=0.01,
    link_cells=1500,
    needs_facets=True,
)
