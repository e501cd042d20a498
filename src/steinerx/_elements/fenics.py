"""The bridge to FEniCSx: dolfinx meshes from arrays, and the one place where forms are compiled."""

import fcntl
import os
import sysconfig
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mpi4py import MPI  # before dolfinx, whose wheel finds libmpi through it

# isort: split
import basix.ufl
import dolfinx
import ffcx.codegeneration.jit
import ffcx.naming
import numpy as np
import ufl
from dolfinx.fem.forms import CompiledForm

from .._base.compiling import compiling
from .._base.types import Floats, Ints

SHAPES = {2: "triangle", 3: "tetrahedron"}


def dolfinx_mesh(points: Floats, cells: Ints, shape: str) -> Any:
    """A mesh on ``COMM_SELF``, which needs no other rank and outlives any communicator of the user's."""
    geometry = ufl.Mesh(basix.ufl.element("Lagrange", shape, 1, shape=(points.shape[1],)))
    return dolfinx.mesh.create_mesh(MPI.COMM_SELF, cells, geometry, points, max_facet_to_cell_links=None)


def compile_forms(forms: Sequence[ufl.Form], subdomains: dict[Any, Any] | None = None) -> list[Any]:
    """What ``dolfinx.fem.form`` gives for each form, from one run of the C compiler for them all."""
    forms = list(forms)
    options = ffcx.get_options({"scalar_type": np.float64})
    jit_options = dolfinx.jit.get_options()
    del jit_options["cache_dir"]

    def build(folder: Path | None) -> Any:
        return ffcx.codegeneration.jit.compile_forms(forms, options, folder, **jit_options)

    # The name covers all that FFCx's own key does, so a finished module under it is the one that it seeks.
    setting = (sorted(options.items()), jit_options, sysconfig.get_config_vars("CFLAGS", "SOABI"))
    name = ffcx.naming.compute_signature(forms, str(setting))
    if cached := _finished_folder(name):
        kernels, module, code = build(cached)
    else:
        with compiling(), kernel_cache(name) as folder:  # waiting for another rank's compiler counts too
            try:
                kernels, module, code = build(folder)
            except TimeoutError:  # a stub that could not be cleared, for want of a lock
                kernels, module, code = build(None)

    return [
        dolfinx.fem.create_form(
            CompiledForm(form, kernel, module, code, np.float64),
            V=[argument.ufl_function_space() for argument in form.arguments()],
            msh=form.arguments()[0].ufl_function_space().mesh,
            subdomains=subdomains or {},
            coefficient_map={function: function for function in form.coefficients()},
            constant_map={},
        )
        for form, kernel in zip(forms, kernels, strict=True)
    ]


def _folder(name: str) -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "steinerx" / name


def _finished_folder(name: str) -> Path | None:
    """The folder of that name, if FFCx has marked a module in it as complete. Reading it needs no lock."""
    with suppress(OSError, RuntimeError):
        if any(_folder(name).glob("*.c.cached")):
            return _folder(name)
    return None


@contextmanager
def kernel_cache(name: str) -> Iterator[Path]:
    """A cache folder for FFCx, locked, and rid of the stubs of killed compilations that it would wait on."""
    try:
        folder = _folder(name)
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / "lock").open("w")
    except (OSError, RuntimeError):  # a read-only or missing home, as in many containers
        with tempfile.TemporaryDirectory() as scratch:
            yield Path(scratch)
        return
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX)
        except OSError:  # some cluster file systems have no locks, and a stub may then be another rank's
            pass
        else:
            for source in folder.glob("*.c"):
                if not source.with_suffix(".c.cached").exists():
                    source.unlink()
        yield folder
