"""Where the elements with a divergence for each cell put a terminal's mass."""

import numpy as np

from .._base.types import Ints
from .._model.mesh import Mesh


def source_cells(mesh: Mesh, sites: Ints) -> Ints:
    """For each terminal vertex, the cell around it whose centre is nearest."""
    cell, corner = np.nonzero(np.isin(mesh.cells, sites))
    vertex = mesh.cells[cell, corner]
    order = np.lexsort((np.linalg.norm(mesh.centres[cell] - mesh.points[vertex], axis=1), vertex))
    return cell[order][np.searchsorted(vertex[order], sites)]
