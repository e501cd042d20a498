"""Orders: of cells and dofs so that neighbours are near in memory, and of unknowns for a small factor."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..._base.stopping import check_stop
from ..._base.types import Bools, Ints
from ..._model.discretisation import Discretisation
from ..metis import dissection
from ..unknowns import Unknowns

type Await = Callable[[Future[Ints]], Ints]


def graph_of(elements: Ints, nodes: int) -> csr_matrix:
    """Links each node to itself and to those that share an element with it. The number -1 is no node."""
    one, other = (elements[:, ends].ravel() for ends in np.triu_indices(elements.shape[1], 1))
    linked, own = (one >= 0) & (other >= 0), np.arange(nodes, dtype=np.int32)
    one, other = np.append(one[linked], own), np.append(other[linked], own)
    graph = coo_matrix((np.ones(len(one), dtype=bool), (one, other)), (nodes, nodes)).tocsr()
    return graph + graph.T


def in_bands(space: Discretisation) -> tuple[Discretisation, Ints, Ints]:
    """The space with its cells in bands of neighbours, each former cell's place, and each dof's."""
    graph = graph_of(space.dofs.astype(np.int32), space.size)
    dof_places = np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True))
    check_stop()
    order = np.argsort(dof_places[space.dofs[:, 0]], kind="stable")
    sorted_space = replace(
        space,
        cells=space.cells[order],
        measures=space.measures[order],
        frames=space.frames.take(order, axis=0),
        operator=space.operator.take(order, axis=0),
        dofs=space.dofs.take(order, axis=0),
    )
    return sorted_space, np.argsort(order), dof_places


def mesh_order(unknowns: Unknowns, wanted: Bools, await_order: Await = Future.result) -> Ints:
    """The ``wanted`` local unknowns, by a nested dissection of the dofs. A dof's are all wanted, or none."""
    width = np.diff(unknowns.first)
    is_wanted = width > 0
    is_wanted[is_wanted] = wanted[unknowns.first[:-1][is_wanted]]
    dofs = nested_order(unknowns.cell_dofs, is_wanted, await_order)
    ends = np.cumsum(width[dofs])
    return np.arange(width[dofs].sum()) + np.repeat(unknowns.first[dofs + 1] - ends, width[dofs])


def nested_order(elements: Ints, wanted: Bools, await_order: Await = Future.result) -> Ints:
    """METIS's order of the ``wanted`` nodes, which elements link. -1 or ``len(wanted)`` is no node."""
    nodes = np.flatnonzero(wanted)
    number = np.full(len(wanted) + 1, -1, dtype=np.int32)
    number[nodes] = np.arange(len(nodes))
    return nodes[await_order(dissection(graph_of(number[elements], len(nodes))))]
