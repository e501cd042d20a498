"""Bilinear forms on broken spaces, assembled by dolfinx into one dense block for each cell.

No block depends on a neighbour, so the cells are assembled apart, a batch at a time, on one small mesh of
disjoint cells whose vertices are moved into place. On it ``ds`` is the whole boundary of each cell, and
``ds(k)`` its facet opposite to vertex k. dolfinx never has to number a large mesh, no winding of the cells
can upset it, and no rank waits for another.
"""

from collections.abc import Callable
from functools import cache
from threading import Lock
from typing import Any

import numpy as np

from .._base.types import Floats, Ints
from .fenics import SHAPES, compile_forms, dolfinx_mesh

# isort: split
import basix.ufl
import dolfinx
import ufl

# From a dolfinx mesh, an element's bilinear forms by name.
Forms = Callable[[Any], dict[str, ufl.Form]]

_BATCH = 512  # enough cells to hide Python's share of the time, and few enough to cost a small mesh little


def broken_space(mesh: Any, family: str, degree: int, components: int = 1) -> Any:
    """The space of that element, or of vectors of it, without continuity between cells."""
    element = basix.ufl.element(family, mesh.basix_cell(), degree, discontinuous=True)
    if components > 1:  # not a blocked element: from Python, dolfinx assembles only equal block sizes
        element = basix.ufl.mixed_element([element] * components)
    return dolfinx.fem.functionspace(mesh, element)


def coefficient(space: Any, name: str) -> Any:
    """A Function whose values `assemble` takes under that name."""
    return dolfinx.fem.Function(space, name=name)


def assemble(forms: Forms, corners: Floats, **coefficients: Floats) -> dict[str, Floats]:
    """Each form's blocks, (cells, test functions, trial functions). Components run fastest.

    Args:
        forms: compiled once for each kind of cell.
        corners: (cells, vertices, coordinates). There may be no cells.
        coefficients: for each Function in the forms, by its name, its values in each cell.
    """
    _, vertices, coordinates = corners.shape
    return _assembler(forms, vertices - 1, coordinates).assemble(corners, coefficients)


class _Assembler:
    """A batch of disjoint cells, with the forms compiled on it."""

    def __init__(self, forms: Forms, dim: int, coordinates: int) -> None:
        points = np.tile(np.eye(dim + 1, coordinates, k=-1), (_BATCH, 1))
        mesh = dolfinx_mesh(points, np.arange(len(points)).reshape(_BATCH, dim + 1), SHAPES[dim])
        self._points, self._vertices = mesh.geometry.x[:, :coordinates], mesh.geometry.dofmaps[0]
        self._lock = Lock()  # threads share the batch

        written = forms(mesh)
        cells = np.arange(_BATCH, dtype=np.int32)
        facets = [(k, np.column_stack([cells, np.full_like(cells, k)]).ravel()) for k in range(dim + 1)]
        mesh.topology.create_connectivity(dim - 1, dim)
        compiled = compile_forms(list(written.values()), {dolfinx.fem.IntegralType.exterior_facet: facets})
        self._matrices = dict(zip(written, map(_Matrix, written.values(), compiled), strict=True))
        self._functions = {
            function.name: (function, _cell_dofs(function.function_space))
            for form in written.values()
            for function in form.coefficients()
        }

    def assemble(self, corners: Floats, coefficients: dict[str, Floats]) -> dict[str, Floats]:
        blocks = {name: np.empty((len(corners), *matrix.shape)) for name, matrix in self._matrices.items()}
        with self._lock:
            for first in range(0, len(corners), _BATCH):
                batch, count = slice(first, first + _BATCH), min(_BATCH, len(corners) - first)
                self._points[self._vertices[:count]] = corners[batch]
                for name, (function, dofs) in self._functions.items():
                    function.x.array[dofs[:count]] = coefficients[name][batch].reshape(count, -1)
                for name, matrix in self._matrices.items():
                    blocks[name][batch] = matrix.blocks()[:count]
        return blocks


_assembler = cache(_Assembler)


class _Matrix:
    """A form's block-diagonal matrix on the batch."""

    def __init__(self, written: ufl.Form, compiled: Any) -> None:
        self._form, self._matrix = compiled, dolfinx.fem.create_matrix(compiled)
        rows, columns = (_cell_dofs(argument.ufl_function_space()) for argument in written.arguments())
        self.shape = (rows.shape[1], columns.shape[1])
        # A row stores the columns of its own cell, in rising order.
        place = columns.argsort(axis=1).argsort(axis=1)
        self._entries = self._matrix.indptr[rows][:, :, None] + place[:, None, :]

    def blocks(self) -> Floats:
        self._matrix.data[:] = 0
        dolfinx.fem.assemble_matrix(self._matrix, self._form)
        return self._matrix.data[self._entries]


def _cell_dofs(space: Any) -> Ints:
    """Each cell's unknowns, node by node. dolfinx lists them component by component."""
    components = max(space.num_sub_spaces, 1)
    return space.dofmap.list.reshape(_BATCH, components, -1).transpose(0, 2, 1).reshape(_BATCH, -1)
