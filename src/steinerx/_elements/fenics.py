"""The bridge to FEniCSx: dolfinx meshes from arrays, and UFL expressions tabulated cell by cell."""

import fcntl
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from mpi4py import MPI  # before dolfinx, whose wheel finds libmpi through it

# isort: split
import basix.ufl
import dolfinx
import numpy as np
import ufl

from .._mesh import Mesh
from .._types import Floats, Ints

SHAPES = {2: "triangle", 3: "tetrahedron"}

# From a dolfinx mesh, a UFL expression with one argument, and the reference points to evaluate it at.
Recipe = Callable[[Any], tuple[Any, Floats]]


def dolfinx_mesh(comm: MPI.Intracomm, points: Floats, cells: Ints, shape: str) -> Any:
    """A mesh in which each rank owns the cells that it passes. ``points`` is the same on all. Collective."""

    def stay(comm: MPI.Intracomm, *_: Any) -> Any:
        return dolfinx.graph.adjacencylist(np.full((len(cells), 1), comm.rank, dtype=np.int32))._cpp_object

    geometry = ufl.Mesh(basix.ufl.element("Lagrange", shape, 1, shape=(points.shape[1],)))
    share = np.array_split(points, comm.size)[comm.rank]
    return dolfinx.mesh.create_mesh(
        comm,
        cells,
        geometry,
        share,
        stay if comm.size > 1 else None,
        max_facet_to_cell_links=None,
    )


class Patch:
    """One rank's cells of a mesh, in dolfinx. Making one is collective."""

    def __init__(self, comm: MPI.Intracomm, mesh: Mesh, cells: Ints) -> None:
        self._key = (mesh.dim, mesh.points.shape[1])
        self._mesh = dolfinx_mesh(comm, mesh.points, mesh.cells[cells], SHAPES[mesh.dim])
        self._order = np.argsort(self._mesh.topology.original_cell_index).astype(np.int32)
        self._corners = mesh.points[mesh.cells[cells]]
        self.frames = cell_frames(self._corners)

    def tabulate(self, recipe: Recipe) -> Floats:
        """The expression for each basis function, as (cells, points, *value shape, basis functions)."""
        return _compiled(recipe, *self._key).eval(self._mesh, self._order)

    def mend_needles(self, gradients: Floats, factor: float = 1.0) -> Floats:
        """In needles, put ``factor`` times the barycentric gradients in place of the tabulated ones.

        On a surface FFCx inverts J^T J, which squares a cell's aspect ratio and can lose every digit.
        """
        sides = (self._corners[:, 1:] - self._corners[:, :1]) @ self.frames.transpose(0, 2, 1)
        thin = np.abs(np.linalg.det(sides)) < 1e-3 * np.abs(sides).max(axis=(1, 2)) ** sides.shape[1]
        slopes = factor * np.linalg.inv(sides[thin])
        gradients[thin] = np.concatenate([-slopes.sum(axis=2, keepdims=True), slopes], axis=2)
        return gradients


def cell_frames(corners: Floats) -> Floats:
    """Orthonormal axes in each cell, (cells, dim, coordinates); on a surface they follow the winding."""
    count, vertices, coordinates = corners.shape
    if vertices - 1 == coordinates:
        return np.broadcast_to(np.eye(coordinates), (count, coordinates, coordinates))
    along = corners[:, 1] - corners[:, 0]
    across = np.cross(np.cross(along, corners[:, 2] - corners[:, 0]), along)
    axes = np.stack([along, across], axis=1)
    return axes / np.linalg.norm(axes, axis=2, keepdims=True)


def broken_argument(mesh: Any, family: str, degree: int, shape: tuple[int, ...] | None = None) -> Any:
    """A basis function of the element without continuity, which no winding of the cells can upset."""
    element = basix.ufl.element(family, mesh.basix_cell(), degree, shape=shape, discontinuous=True)
    return ufl.TestFunction(dolfinx.fem.functionspace(mesh, element))


def midpoint(mesh: Any) -> Floats:
    """The centroid of the reference simplex, as a list of one point."""
    return np.full((1, mesh.topology.dim), 1 / (mesh.topology.dim + 1))


@cache
def _compiled(recipe: Recipe, dim: int, coordinates: int) -> Any:
    """Compile once on a single cell: the kernel then serves every mesh of that kind."""
    corners = np.eye(dim + 1, coordinates, k=-1)
    expression, points = recipe(dolfinx_mesh(MPI.COMM_SELF, corners, np.arange(dim + 1)[None], SHAPES[dim]))
    with kernel_cache() as folder:
        return dolfinx.fem.Expression(
            expression, points, comm=MPI.COMM_SELF, jit_options={"cache_dir": folder}
        )


@contextmanager
def kernel_cache() -> Iterator[Path]:
    """FFCx's cache folder, locked, and rid of the stubs of killed compilations that it would wait on."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "steinerx"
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
