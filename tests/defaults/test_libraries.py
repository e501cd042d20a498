"""What we assume of numba's cache, of METIS and of OpenBLAS."""

import os
import shutil
import subprocess
import sys
import threading
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

import steinerx as sx
from steinerx._base import threads
from steinerx._solvers import metis
from steinerx._solvers.threads import in_ranges

KERNELS = {
    "constants": "STEP = 1",
    "inner/__init__": "from .callee import step as step",
    "inner/callee": "from ..constants import STEP\n@njit(cache=True)\ndef step(x): return x + STEP",
    "caller": "from .inner import (\n    step,\n)\n@njit(cache=True)\ndef twice(x): return step(step(x))",
    "unrelated": "@njit(cache=True)\ndef same(x): return x",
}
CALL = """
from steinerx.caller import twice
from steinerx.unrelated import same
print(twice(0), same(0), len(twice.stats.cache_hits), len(same.stats.cache_hits))
"""
SIGNALLED = """
import os, signal, time
from scipy import sparse
from steinerx._solvers.metis import dissection

signals = []
signal.signal(signal.SIGTERM, lambda *_: signals.append(1))
line = sparse.diags([1.0, 1.0, 1.0], [-1, 0, 1], (200, 200))
orders = [dissection(sparse.kronsum(line, line, "csr")) for _ in range(2)]
while not all(order.done() for order in orders):
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(0.005)
assert all(sorted(order.result()) == list(range(40_000)) for order in orders)
during = len(signals)
signal.raise_signal(signal.SIGTERM)
assert len(signals) > during > 0
"""
FACTORED = """
import os, signal, subprocess
from mpi4py import MPI
from scipy import sparse
from steinerx._base.stack import start_fenics

start_fenics(MPI.COMM_WORLD)
from steinerx._solvers.linalg.mumps import PETSc, Cholesky

signals = []
signal.signal(signal.SIGTERM, lambda *_: signals.append(1))
line = sparse.diags([-1.0, 3.0, -1.0], [-1, 0, 1], (200, 200))
grid = sparse.kronsum(line, line, "csr")
matrix = PETSc.Mat().createAIJ(grid.shape, csr=(grid.indptr, grid.indices, grid.data))
sender = subprocess.Popen(["sh", "-c", f"while kill {os.getpid()}; do sleep 0.01; done"])
Cholesky(matrix, MPI.COMM_WORLD, dissect=True).factor()
sender.kill()
sender.wait()
assert signals
"""


def test_a_cached_kernel_follows_the_files_that_it_imports_and_no_others(tmp_path):
    package = tmp_path / "steinerx"
    shutil.copytree(Path(sx.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "inner").mkdir()
    for name, text in KERNELS.items():
        (package / f"{name}.py").write_text(f"from numba import njit\n{text}\n")

    def call(before=""):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        command = [sys.executable, "-B", "-c", before + CALL]
        return subprocess.check_output(command, env=environment, text=True).split()

    assert call() == ["2", "0", "0", "0"]
    assert call("import numba") == ["2", "0", "1", "1"]
    (package / "constants.py").write_text("STEP = 5\n")
    assert call() == ["10", "0", "0", "1"]


def test_the_order_of_metis_keeps_the_factor_small():
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (60, 60))
    grid = sparse.kronsum(line, line, "csr")

    def fill(order):
        return splu(grid[order][:, order].tocsc(), "NATURAL", diag_pivot_thresh=0).L.nnz

    assert fill(metis.dissection(grid).result()) < 0.4 * fill(np.arange(3600))


@pytest.mark.parametrize("nodes", [0, 1, 3, 50])
def test_metis_orders_nodes_without_links_even_after_its_process_was_killed(nodes):
    for child in metis._idle:
        child.process.kill()
        child.process.wait()
    assert sorted(metis.dissection(sparse.eye(nodes, format="csr")).result()) == list(range(nodes))


@pytest.mark.parametrize("script", [SIGNALLED, FACTORED], ids=["ours", "that of MUMPS"])
def test_the_callers_handler_gets_a_sigterm_during_an_ordering(script):
    subprocess.run([sys.executable, "-c", script], check=True)


def test_workers_limit_a_blas_that_has_a_limit_for_each_thread(monkeypatch):
    limits, together = threading.local(), threading.Barrier(2, timeout=30)
    library = SimpleNamespace(set_num_threads=lambda count: setattr(limits, "count", count))
    blas = SimpleNamespace(
        lib_controllers=[library], limit=lambda limits: nullcontext(library.set_num_threads(limits))
    )
    monkeypatch.setattr(threads.ThreadpoolController, "select", lambda self, user_api: blas)

    def limit(*_):
        together.wait()
        return vars(limits).pop("count", None)

    with threads.using_threads(2):
        assert threads.each(limit, range(2)) == [1, 1]
    with threads.using_threads(2):
        assert in_ranges(2, np.arange(10_000), limit) == [1, 1]
