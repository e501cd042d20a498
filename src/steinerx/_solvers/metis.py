"""Nested dissection by METIS, in child processes that are kept for the next graph.

In our own process METIS would take over SIGTERM and crash on it, and would hold the GIL until it is done.
"""

import os
from array import array
from concurrent.futures import Future
from contextlib import suppress
from threading import Thread

import numpy as np
from pymetis import CSRAdjacency, nested_dissection
from scipy.sparse import csr_matrix

from .._base.child import Child, Crash
from .._base.errors import SolverError
from .._base.types import Ints

_idle: list[Child] = []
os.register_at_fork(after_in_child=_idle.clear)


def dissection(graph: csr_matrix) -> Future[Ints]:
    """The nodes of a symmetric graph with a full diagonal, in an order that keeps its factor small.

    METIS cannot be stopped, but nobody has to wait for the future.
    """
    future: Future[Ints] = Future()

    def order() -> None:
        try:
            future.set_result(_order(graph))
        except Exception as error:
            future.set_exception(error)

    Thread(target=order, daemon=True).start()
    return future


def _order(graph: csr_matrix) -> Ints:
    nodes = np.arange(graph.shape[0])
    if len(nodes) < 3:
        return nodes
    neighbours = graph.indices[graph.indices != np.repeat(nodes, np.diff(graph.indptr))]
    starts = graph.indptr - np.arange(len(nodes) + 1)
    # Python's own arrays spare the child the loading of NumPy.
    adjacency = CSRAdjacency(*(array("q", part.astype(np.int64).tobytes()) for part in (starts, neighbours)))
    child = _child()
    try:
        order, _ = child.call(nested_dissection, adjacency)
    except Crash as error:
        raise SolverError(f"METIS could not order the unknowns ({error}); free some memory") from None
    _idle.append(child)
    return np.array(order, dtype=np.int64)


def _child() -> Child:
    with suppress(IndexError):
        while (child := _idle.pop()).process.poll() is not None:
            pass
        return child
    return Child(detached=True)
