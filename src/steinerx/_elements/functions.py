"""The relaxed fluxes of a result as dolfinx Functions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base import stack as _stack
from .._base.types import Floats
from .._model.fields import Fields
from .._model.mesh import Mesh

# dolfinx's name for each shape, and where its corners are in VTK's order.
_SHAPES = {
    "triangle": ("triangle", [0, 1, 2]),
    "tetra": ("tetrahedron", [0, 1, 2, 3]),
    "quad": ("quadrilateral", [0, 1, 3, 2]),
    "hexahedron": ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6]),
}


class _OnDemand(Sequence[Any]):
    """Functions that are made whenever they are asked for, as all together would not fit in memory."""

    def __init__(self, make: Callable[[int], Any], count: int) -> None:
        self._make, self._paths = make, range(count)

    def __len__(self) -> int:
        return len(self._paths)

    def __getitem__(self, index: Any) -> Any:
        chosen = self._paths[index]
        return [*map(self._make, chosen)] if isinstance(chosen, range) else self._make(chosen)


def flux_functions(element: str, fields: Fields) -> Sequence[Any]:
    """One Function for each path, carrying a unit of mass, on the whole mesh on ``COMM_SELF``.

    They are Raviart-Thomas for `rt`, continuous P2 vectors for `p2`, and otherwise constant in each cell.
    """
    _stack.require("dolfinx")
    import basix.ufl
    import dolfinx
    import ufl
    from scipy.sparse.linalg import factorized

    from .fenics import compile_forms, dolfinx_mesh

    shape, corners = _SHAPES[fields.shape]
    mesh = dolfinx_mesh(fields.points, fields.cells[:, corners].astype(np.int64), shape)
    order, vector = mesh.topology.original_cell_index, (fields.points.shape[1],)

    def functions(family: str, degree: int, values: Floats) -> list[Any]:
        space = dolfinx.fem.functionspace(mesh, (family, degree, vector))
        made = [dolfinx.fem.Function(space, name=f"flux_{j + 1}") for j in range(values.shape[2])]
        for j, function in enumerate(made):
            function.x.array.reshape(-1, *vector)[space.dofmap.list] = values[order, :, j]
        return made

    if fields.nodal is None:
        constants = dolfinx.fem.functionspace(mesh, ("DG", 0, vector))

        def constant(path: int) -> Any:
            function = dolfinx.fem.Function(constants, name=f"flux_{path + 1}")
            function.x.array.reshape(-1, *vector)[constants.dofmap.list[:, 0]] = fields.flux_of(path)[order]
            return function

        on_demand = _OnDemand(constant, len(fields.mass))
        return on_demand if fields.is_large else list(on_demand)
    if element == "p2":
        return functions("Lagrange", 2, fields.nodal)

    # On a surface, dolfinx joins Raviart-Thomas fields rightly only between cells that are wound alike.
    plain = Mesh(fields.points, fields.cells)
    broken = plain.dim < vector[0] and not plain.is_oriented
    space = dolfinx.fem.functionspace(mesh, basix.ufl.element("RT", shape, 1, discontinuous=broken))
    # dolfinx cannot interpolate into that space on a surface; the L2 projection is exact too.
    linears = functions("DG", 1, fields.nodal)
    given, test = dolfinx.fem.Function(linears[0].function_space), ufl.TestFunction(space)
    trial = ufl.TrialFunction(space)
    gram, moments = compile_forms([ufl.inner(trial, test) * ufl.dx, ufl.inner(given, test) * ufl.dx])
    project = factorized(dolfinx.fem.assemble_matrix(gram).to_scipy().tocsc())
    fluxes = [dolfinx.fem.Function(space, name=linear.name) for linear in linears]
    for flux, linear in zip(fluxes, linears, strict=True):
        given.x.array[:] = linear.x.array
        flux.x.array[:] = project(dolfinx.fem.assemble_vector(moments).array)
    return fluxes
