"""Forms are compiled once, whatever else runs or was killed."""

import fcntl
import subprocess
import sys
from contextlib import nullcontext

import numpy as np
import pytest
import ufl

from steinerx._elements import blocks, fenics


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "steinerx"


def area():
    """Of the unit triangle, from two forms that are compiled, or found in the cache."""
    mesh = fenics.dolfinx_mesh(np.eye(3, 2), np.array([[0, 1, 2]]), "triangle")
    q = ufl.TestFunction(blocks.broken_space(mesh, "Lagrange", 0))
    once, twice = map(fenics.dolfinx.fem.assemble_vector, fenics.compile_forms([q * ufl.dx, 2 * q * ufl.dx]))
    return twice.array[0] - once.array[0]


def test_forms_share_one_module_which_is_built_once(cache, monkeypatch):
    pauses = []
    monkeypatch.setattr(fenics, "compiling", lambda: nullcontext(pauses.append("paused")))
    assert area() == 0.5
    (module,) = cache.glob("*/*.so")
    built = module.stat().st_mtime_ns
    assert area() == 0.5
    assert [path.stat().st_mtime_ns for path in cache.glob("*/*.so")] == [built]
    assert pauses == ["paused"]


def test_the_stub_of_a_killed_compilation_is_cleared(cache):
    (cache / "forms").mkdir(parents=True)
    for name in ("killed.c", "done.c", "done.c.cached"):
        (cache / "forms" / name).touch()
    with fenics.kernel_cache("forms") as folder:
        assert sorted(path.name for path in folder.glob("*.c")) == ["done.c"]


@pytest.mark.parametrize("locks", [True, False])
def test_a_killed_compilation_is_done_again(cache, monkeypatch, locks):
    def refuse(*_):
        raise OSError("no locks on this file system")

    monkeypatch.setattr("ffcx.codegeneration.jit.time.sleep", lambda _: None)
    area()
    for path in [*cache.glob("*/*.so"), *cache.glob("*/*.cached")]:
        path.unlink()
    if not locks:
        monkeypatch.setattr(fcntl, "flock", refuse)
    assert area() == 0.5
    assert len(list(cache.glob("*/*.cached"))) == locks


@pytest.mark.slow
def test_processes_that_start_together_share_one_compilation(cache):
    code = (
        "import numpy as np; from steinerx._elements import blocks, p1;"
        "print(blocks.assemble(p1.forms, np.eye(3, 2)[None])['average'][0, 0, 0])"
    )
    processes = [subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) for _ in range(3)]
    assert [float(process.communicate(timeout=120)[0]) for process in processes] == [0.5] * 3
    assert len(list(cache.glob("*/*.so"))) == 1
