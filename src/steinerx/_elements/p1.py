"""Fluxes v that are constant in each cell, with the weak divergence against P1 potentials q.

    divergence   -int v . grad q dx = q(source) - q(sink)    for every continuous, piecewise linear q
    average       int v . phi dx                             for every phi that is constant in each cell

No flux leaves through the boundary, because q is free there. The potentials are continuous, so they are
the certificate.
"""

from typing import Any

import numpy as np
import ufl
from mpi4py import MPI

from .._base.stopping import check_stop
from .._base.types import Ints
from .._model.discretisation import Discretisation
from .._model.mesh import Mesh
from .blocks import assemble, broken_space
from .element import Cells, Element
from .frames import cell_frames, upright


def forms(mesh: Any) -> dict[str, ufl.Form]:
    """The constraints in each cell. The solver joins q across cells, through ``dofs``."""
    vectors = broken_space(mesh, "Lagrange", 0, components=mesh.geometry.dim)
    v, phi = ufl.TrialFunction(vectors), ufl.TestFunction(vectors)
    q = ufl.TestFunction(broken_space(mesh, "Lagrange", 1))

    divergence = -ufl.inner(v, ufl.grad(q)) * ufl.dx
    average = ufl.inner(v, phi) * ufl.dx
    return {"divergence": divergence, "average": average}


def discretise(comm: MPI.Intracomm, mesh: Mesh, cells: Ints, sites: Ints) -> Discretisation:
    """Assemble this rank's ``cells``, for terminals at the vertices ``sites``."""
    corners = mesh.corners(cells)
    check_stop()
    local, turn = upright(corners)
    check_stop()
    blocks = assemble(forms, local)
    check_stop()
    # A potential u and its gradient p satisfy  average^T p = -divergence^T u,  and average is diagonal.
    gradient = -blocks["divergence"].transpose(0, 2, 1) / np.einsum("cdd->cd", blocks["average"])[:, :, None]
    return Discretisation(
        comm=comm,
        cells=cells,
        measures=mesh.measures[cells],
        frames=cell_frames(corners),
        operator=turn @ gradient,
        dofs=mesh.cells.take(cells, axis=0),
        size=len(mesh.points),
        probes=np.asarray(sites)[:, None],
    )


ELEMENT = Element(name="p1", cells=Cells.WITNESS, discretise=discretise)
