"""Nested dissection by the METIS that PETSc is linked with."""

import ctypes
from concurrent.futures import Future
from threading import Thread

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_matrix

from .._base.errors import SolverError
from .._base.types import Ints

_SLOW = 100_000  # nodes, which take it most of a second
_OK = 1
_NODE_ND = getattr(ctypes.CDLL(PETSc.__file__), "METIS_NodeND", None)


def dissection(graph: csr_matrix) -> Future[Ints]:
    """The nodes of a symmetric graph with a full diagonal, in an order that keeps its factor small.

    METIS cannot be stopped. So a large graph gets a thread of its own, for which nobody has to wait.
    """
    future: Future[Ints] = Future()
    if graph.shape[0] < 3:
        future.set_result(np.arange(graph.shape[0]))
    elif graph.shape[0] < _SLOW or _NODE_ND is None:
        future.set_result(_through_petsc(graph))
    else:
        Thread(target=_directly, args=(graph, future), daemon=True).start()
    return future


def _through_petsc(graph: csr_matrix) -> Ints:
    csr = (graph.indptr.astype(PETSc.IntType), graph.indices.astype(PETSc.IntType), np.ones(graph.nnz))
    matrix = PETSc.Mat().createAIJ(graph.shape, csr=csr, comm=PETSc.COMM_SELF)
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    orders = matrix.getOrdering("metisnd")
    order = orders[0].getIndices().copy()
    for handle in (*orders, matrix):
        handle.destroy()
    return order


def _directly(graph: csr_matrix, future: Future[Ints]) -> None:
    """PETSc would hold the GIL, and is not made for threads."""
    assert _NODE_ND is not None
    try:
        nodes = np.arange(graph.shape[0])
        others = graph.indices[graph.indices != np.repeat(nodes, np.diff(graph.indptr))]
        start = graph.indptr - np.append(nodes, len(nodes))
        arrays = [np.array(each, PETSc.IntType) for each in ([len(nodes)], start, others, nodes, nodes)]
        addresses = [each.ctypes for each in arrays]
        if _NODE_ND(*addresses[:3], None, None, *addresses[3:]) != _OK:
            raise SolverError("METIS could not order the unknowns; give a larger gap, or more memory")
        future.set_result(arrays[3])
    except Exception as error:
        future.set_exception(error)
