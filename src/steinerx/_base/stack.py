"""Loading MPI and the FEniCSx stack, with the ways to get them, and a place for compiled kernels."""

import os
import stat
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

from .compiling import watch_numba
from .errors import SolverError
from .signals import keeping_handlers

_DOLFINX = "0.11"  # its interface changes with each release
_WAYS = (
    'install the extra with pip install "steinerx[fenicsx]" (Linux x86_64), or take conda-forge\'s '
    "fenics-dolfinx=0.11 mpich python-gmsh, or the image ghcr.io/fenics/dolfinx/dolfinx:v0.11.0"
)


def require(*modules: str) -> None:
    """Import these modules, mpi4py first: the dolfinx wheel finds libmpi through it."""
    for name in ("mpi4py.MPI", *modules):
        try:
            with keeping_handlers():
                import_module(name)
        except (ImportError, OSError, RuntimeError) as error:
            reason = str(error).strip().splitlines()[0] if str(error).strip() else type(error).__name__
            raise SolverError(
                f"steinerx needs FEniCSx, and {name} does not load ({reason}); {_WAYS}"
            ) from None


def start_fenics(comm: Any) -> None:
    """Load PETSc and dolfinx. Collective.

    PETSc starts on all of ``COMM_WORLD`` unless told otherwise, and would wait for ranks outside ``comm``.
    """
    require("petsc4py")
    if "petsc4py.PETSc" not in sys.modules and comm.size < sys.modules["mpi4py.MPI"].COMM_WORLD.size:
        with keeping_handlers():
            sys.modules["petsc4py"].init(comm=comm.Dup())  # PETSc keeps it, and the caller may free theirs
    require("petsc4py.PETSc", "dolfinx")
    _check_builds()
    watch_numba()


def _check_builds() -> None:
    """Refuse a FEniCSx that loads but would fail deep inside a solve."""
    version, scalar = sys.modules["dolfinx"].__version__, sys.modules["petsc4py.PETSc"].ScalarType
    if version.split(".")[:2] != _DOLFINX.split("."):
        raise SolverError(f"steinerx needs dolfinx {_DOLFINX}, and this is {version}; {_WAYS}")
    if scalar.__name__ != "float64":
        raise SolverError(
            f"steinerx needs PETSc with real numbers in double precision, not {scalar.__name__}; "
            f"in the dolfinx image run 'source dolfinx-real-mode', or else {_WAYS}"
        )


def ensure_cache_folder() -> None:
    """Point XDG_CACHE_HOME at a temporary folder if the user's cache is read-only, as in many containers.

    numba refuses to define a cached kernel unless it can write beside the source or into that cache.
    """
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    while not os.path.exists(cache) and os.path.dirname(cache) != cache:
        cache = os.path.dirname(cache)
    if os.path.isdir(cache) and os.access(cache, os.W_OK | os.X_OK):
        return
    with suppress(OSError):  # with nowhere to write, the libraries say so themselves
        os.environ["XDG_CACHE_HOME"] = _private_folder()


def _private_folder() -> str:
    """The same folder for each run of this user. Caches hold code, so nobody else may have a hand in it."""
    import tempfile

    folder = os.path.join(tempfile.gettempdir(), f"steinerx-{os.getuid()}")
    with suppress(FileExistsError):
        os.mkdir(folder, 0o700)
    status = os.lstat(folder)
    if status.st_uid == os.getuid() and stat.S_ISDIR(status.st_mode) and not status.st_mode & 0o077:
        return folder
    return tempfile.mkdtemp(prefix="steinerx-")
