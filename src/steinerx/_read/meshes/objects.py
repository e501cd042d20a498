"""Meshes that a caller holds in memory: pairs of arrays, and meshio, pyvista and dolfinx meshes."""

import re
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._model.mesh import Mesh
from .datasets import GHOSTS, HIDDEN, from_dataset, hidden_cells, hidden_points
from .pairs import from_pair
from .reading import Field, Reading, cell_values, require_cell_field

_SOURCE = "the given mesh"

# The corners of a dolfinx cell, which numbers them like a tensor product, in the order around it.
_DOLFINX_CORNERS = {
    "triangle": ("polygon", [0, 1, 2]),
    "quadrilateral": ("polygon", [0, 1, 3, 2]),
    "tetrahedron": ("tetra", [0, 1, 2, 3]),
    "pyramid": ("pyramid", [0, 1, 3, 2, 4]),
    "prism": ("wedge", [0, 1, 2, 3, 4, 5]),
    "hexahedron": ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6]),
}


def soup_from_object(on: Any, field: Field = None) -> Reading:
    """The cells of a mesh in memory. ``field`` names a cell field, or has a value for each of its cells."""
    if isinstance(on, Reading):  # gathered already, with its values
        return on
    if is_dolfinx_function(field) and not is_dolfinx_mesh(on):
        raise InputError("the cost is a dolfinx Function, so on= must be its own mesh")
    if isinstance(on, Mesh):
        reading = from_pair(on.points, on.cells, _SOURCE, field)
    elif is_dolfinx_mesh(on):
        if on.comm.size > 1:
            raise InputError("a distributed dolfinx mesh must be passed to solve on every rank that holds it")
        reading = gather_dolfinx(on, field)
    elif _comes_from(on, "meshio") and hasattr(on, "cells"):
        reading = from_meshio(on, _SOURCE, field)
    elif _comes_from(on, "pyvista") and hasattr(on, "GetCellData"):
        reading = from_dataset(on, _SOURCE, field)
    elif isinstance(on, tuple | list) and len(on) == 2:
        reading = from_pair(on[0], on[1], _SOURCE, field)
    else:
        raise InputError(
            f"on= cannot be of type {type(on).__name__}; give a name such as 'sphere', a path, "
            "a (points, cells) pair, or a dolfinx, pyvista or meshio mesh"
        )
    reading.drop_cells_without_height()
    return reading


def is_dolfinx_mesh(on: Any) -> bool:
    return _comes_from(on, "dolfinx") and hasattr(on, "topology") and hasattr(on, "comm")


def is_dolfinx_function(field: Field) -> bool:
    return _comes_from(field, "dolfinx") and hasattr(field, "function_space")


def _comes_from(value: Any, package: str) -> bool:
    return any(kind.__module__.partition(".")[0] == package for kind in type(value).__mro__)


def from_meshio(mesh: Any, source: str, field: Field) -> Reading:
    """Values run through all the blocks, lines too, in one array or in a list with one for each block."""
    reading = Reading.of_points(mesh.points, source)
    counts = [len(block.data) for block in mesh.cells]
    if not sum(counts):
        return reading
    name = field if isinstance(field, str) else None
    if name is not None:
        require_cell_field(name, set(mesh.cell_data) - {GHOSTS}, mesh.point_data, source)
        field = mesh.cell_data[name]
    if field is None:
        values = [np.full(count, np.nan) for count in counts]
    elif isinstance(field, list | tuple) and len(field) == len(counts) and not np.isscalar(field[0]):
        values = [cell_values(part, count, source, name) for part, count in zip(field, counts, strict=True)]
    else:
        values = np.split(cell_values(field, sum(counts), source), np.cumsum(counts)[:-1])

    ghosts = mesh.cell_data.get(GHOSTS, [None] * len(counts))
    blanked = hidden_points(mesh.point_data.get(GHOSTS))
    left_out = []
    for block, block_values, block_ghosts in zip(mesh.cells, values, ghosts, strict=True):
        kind = re.sub(r"^vtk_lagrange_|\d+$", "", block.type.lower())
        if kind == "polyhedron":
            raise InputError(f"{source} has polyhedra; give it as a .vtu file or as a pyvista mesh")
        if len(block.data):
            nodes = np.asarray(block.data)
            hidden = hidden_cells(block_ghosts, len(nodes)) | np.isin(nodes, blanked).any(axis=-1)
            reading.add(kind, nodes[~hidden], block_values[~hidden])
            left_out.append(hidden)
    reading.note_left_out(np.concatenate(left_out), HIDDEN)
    return reading


def gather_dolfinx(mesh: Any, field: Field) -> Reading:
    """The whole mesh on every rank. Collective; each rank has values for its cells, with ghosts or not."""
    try:
        part: Reading | InputError = _owned_part(mesh, field)
    except InputError as error:  # every rank must raise it, or the others would wait for ever
        part = error
    parts = mesh.comm.allgather(part)
    for part in parts:
        if isinstance(part, InputError):
            raise part
    whole = Reading.of_points(np.vstack([part.soup.points for part in parts]), _SOURCE)
    for owned in parts:
        whole.soup.blocks += owned.soup.blocks
        whole.soup.curved += owned.soup.curved
        whole.values += owned.values
    return whole


def _owned_part(mesh: Any, field: Field) -> Reading:
    """The cells that this rank owns, over the nodes that it owns, in the global numbering of nodes."""
    geometry, topology = mesh.geometry, mesh.topology
    nodes, cells = geometry.index_map(), topology.index_map(topology.dim)
    reading = Reading.of_points(geometry.x[: nodes.size_local, : geometry.dim], _SOURCE)
    if isinstance(field, str):
        raise InputError("a dolfinx mesh has no named fields; give an array with a value for each cell")
    values = None
    if is_dolfinx_function(field):
        field = _function_values(field, mesh, cells.size_local)
    if field is not None:
        with_ghosts = cells.size_local + cells.num_ghosts
        count = with_ghosts if hasattr(field, "__len__") and len(field) == with_ghosts else cells.size_local
        values = cell_values(field, count, _SOURCE)[: cells.size_local]
    if topology.cell_type.name in _DOLFINX_CORNERS:
        shape, corners = _DOLFINX_CORNERS[topology.cell_type.name]
        dofmap = geometry.dofmaps[0] if hasattr(geometry, "dofmaps") else geometry.dofmap
        owned = dofmap[: cells.size_local]
        numbers = nodes.local_to_global(np.ascontiguousarray(owned[:, corners], dtype=np.int32).ravel())
        reading.add(shape, np.reshape(numbers, (-1, len(corners))), values)
        reading.soup.curved[shape] = len(owned) if dofmap.shape[1] > len(corners) else 0
    return reading


def _function_values(function: Any, mesh: Any, count: int) -> Any:
    """The values of a DG0 function in the first ``count`` cells. Its own order is that of its dofs."""
    space = function.function_space
    if space.mesh.ufl_domain() is not mesh.ufl_domain():
        raise InputError("the cost is a dolfinx Function, so on= must be its own mesh")
    if function.ufl_shape or space.dofmap.list.shape[1] != 1:
        raise InputError('the cost must have one value in each cell; interpolate it into ("DG", 0)')
    return function.x.array[space.dofmap.list[:count, 0]]
