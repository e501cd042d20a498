"""Nested dissection by METIS, in child processes that are kept for the next graph.

In our own process METIS would take over SIGTERM and crash on it, and would hold the GIL until it is done.
"""

import os
import signal
import subprocess
import sys
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from threading import Thread

import numpy as np
from scipy.sparse import csr_matrix

from .._base.errors import SolverError
from .._base.types import Ints

_idle: list[subprocess.Popen[bytes]] = []
os.register_at_fork(after_in_child=_idle.clear)


def dissection(graph: csr_matrix) -> Future[Ints]:
    """The nodes of a symmetric graph with a full diagonal, in an order that keeps its factor small.

    METIS cannot be stopped, but nobody has to wait for the future.
    """
    future: Future[Ints] = Future()

    def order() -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE])  # PETSc's handler would end the run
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
    start = graph.indptr - np.arange(len(nodes) + 1)
    request = np.concatenate([[len(start), len(neighbours)], start, neighbours], dtype=np.int64)
    order = np.empty(len(nodes), np.int64)
    child = _child()
    assert child.stdin and child.stdout
    with suppress(BrokenPipeError):
        child.stdin.write(request.data)
        child.stdin.flush()
    if child.stdout.readinto(order) < order.nbytes:  # type: ignore[attr-defined]
        raise SolverError("METIS could not order the unknowns; check that pymetis loads, or free some memory")
    _idle.append(child)
    return order


def _child() -> subprocess.Popen[bytes]:
    with suppress(IndexError):
        while (child := _idle.pop()).poll() is not None:
            pass
        return child
    return subprocess.Popen(
        [sys.executable, "-P", Path(__file__).with_name("metis_script.py")],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        start_new_session=True,  # Ctrl-C is for the run, which decides when to stop
    )
