"""An order of the cells and dofs in which neighbours are near in memory. Refinement scatters them."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .._base.types import Ints
from .._model.discretisation import Discretisation


def graph_of(elements: Ints, nodes: int) -> csr_matrix:
    """Links each node to itself and to those that share an element with it. The number -1 is no node."""
    one, other = (elements[:, ends].ravel() for ends in np.triu_indices(elements.shape[1], 1))
    linked, own = (one >= 0) & (other >= 0), np.arange(nodes, dtype=np.int32)
    one, other = np.append(one[linked], own), np.append(other[linked], own)
    graph = coo_matrix((np.ones(len(one), dtype=bool), (one, other)), (nodes, nodes)).tocsr()
    return graph + graph.T


def in_bands(space: Discretisation) -> tuple[Discretisation, Ints, Ints]:
    """The space with its cells in that order, each former cell's place, and each dof's."""
    graph = graph_of(space.dofs.astype(np.int32), space.size)
    dof_places = np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True))
    order = np.argsort(dof_places[space.dofs[:, 0]], kind="stable")
    sorted_space = replace(
        space,
        cells=space.cells[order],
        measures=space.measures[order],
        frames=space.frames[order],
        operator=space.operator[order],
        dofs=space.dofs[order],
    )
    return sorted_space, np.argsort(order), dof_places
