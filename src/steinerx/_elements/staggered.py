"""The paper's staggered grid: one normal component on each face of a quadtree or octree.

A face that is part of a larger one has that face's value, so the flux is conserved across hanging faces.
"""

import numpy as np
from mpi4py import MPI

from .._base.types import Ints
from .._model.discretisation import Discretisation
from .._model.grid import Grid
from .element import Cells, Element


def discretise(comm: MPI.Intracomm, grid: Grid, cells: Ints, sites: Ints) -> Discretisation:
    """Assemble this rank's ``cells``, for terminals in the cells ``sites``. An unknown is a face's flux."""
    dim, beyond = grid.dim, grid.neighbours
    cell, axis, side = np.indices(beyond.shape)
    # A face belongs to the larger of its two cells, and between equals to the lower.
    ours = (grid.width[beyond] < grid.width[cell]) | ((grid.width[beyond] == grid.width[cell]) & (side == 1))
    owner = np.where(ours, cell, beyond)
    faces = (owner * dim + axis) * 2 + np.where(ours, side, 1 - side)
    dofs = np.full(beyond.shape, -1)
    numbered, dofs[beyond >= 0] = np.unique(faces[beyond >= 0], return_inverse=True)

    share = ((grid.width[cell] / grid.width[owner]) ** (dim - 1) * (beyond >= 0))[cells]
    velocity = share * (grid.sides / grid.measures[:, None])[cells, :, None]
    count = len(cells)
    return Discretisation(
        comm=comm,
        cells=cells,
        measures=grid.measures[cells],
        frames=np.broadcast_to(np.eye(dim), (count, dim, dim)),
        operator=(np.eye(dim)[:, :, None] * velocity[:, None] / 2).reshape(count, dim, 2 * dim),
        dofs=dofs[cells].reshape(count, 2 * dim),
        size=len(numbered),
        probes=sites[:, None],
        divergence=(share * [-1, 1]).reshape(count, 1, 2 * dim),
    )


ELEMENT = Element(
    name="staggered",
    cells=Cells.GRID,
    discretise=discretise,
    separator=2.0,
    accuracy=0.005,
    has_potentials=False,
    needs_open_space=True,
)
