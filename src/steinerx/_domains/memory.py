"""Meshes that a caller holds in memory: pairs of arrays, and meshio, pyvista and dolfinx meshes."""

from typing import Any

import numpy as np

from .._errors import InputError
from .._mesh import Mesh
from .._types import Ints
from .soup import Soup

# The corners of a dolfinx cell, which numbers them like a tensor product, in the order around it.
_DOLFINX_CORNERS = {
    "triangle": ("polygon", [0, 1, 2]),
    "quadrilateral": ("polygon", [0, 1, 3, 2]),
    "tetrahedron": ("tetra", [0, 1, 2, 3]),
    "pyramid": ("pyramid", [0, 1, 3, 2, 4]),
    "prism": ("wedge", [0, 1, 2, 3, 4, 5]),
    "hexahedron": ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6]),
}


def gather_domain(on: Any) -> Any:
    """A dolfinx mesh as plain arrays, whole on every rank; anything else unchanged.

    Collective over the communicator of a dolfinx mesh.
    """
    if not (_comes_from(on, "dolfinx") and hasattr(on, "topology") and hasattr(on, "comm")):
        return on
    parts = on.comm.allgather(_owned_part(on))
    soup = Soup(np.vstack([part.points for part in parts]))
    for part in parts:
        soup.blocks += part.blocks
        soup.curved += part.curved
    return soup


def mesh_from_object(on: Any) -> tuple[Mesh, tuple[str, ...]]:
    """The repaired mesh, and a line for each repair."""
    from .repair import repair

    if isinstance(on, Soup):
        soup = on
    elif isinstance(on, Mesh):
        soup = _from_pair(on.points, on.cells)
    elif _comes_from(on, "dolfinx") and hasattr(on, "topology") and hasattr(on, "comm"):
        if on.comm.size > 1:
            raise InputError("a distributed dolfinx mesh must be passed to solve on every rank that holds it")
        soup = _owned_part(on)
    elif _comes_from(on, "meshio") and hasattr(on, "cells"):
        soup = Soup.from_meshio(on)
    elif _comes_from(on, "pyvista") and hasattr(on, "cast_to_unstructured_grid"):
        soup = _from_pyvista(on)
    elif isinstance(on, tuple | list) and len(on) == 2:
        soup = _from_pair(*on)
    else:
        raise InputError(
            f"on= cannot be of type {type(on).__name__}; give a name such as 'sphere', a path, "
            "a (points, cells) pair, or a dolfinx, pyvista or meshio mesh"
        )
    return repair(soup, "the given mesh")


def _comes_from(value: Any, package: str) -> bool:
    return any(kind.__module__.partition(".")[0] == package for kind in type(value).__mro__)


def _owned_part(mesh: Any) -> Soup:
    """The cells that this rank owns, over the nodes that it owns, in the global numbering of nodes."""
    geometry, topology = mesh.geometry, mesh.topology
    nodes = geometry.index_map()
    soup = Soup(np.array(geometry.x[: nodes.size_local, : geometry.dim], dtype=np.float64))
    if topology.cell_type.name in _DOLFINX_CORNERS:
        shape, corners = _DOLFINX_CORNERS[topology.cell_type.name]
        dofmap = geometry.dofmaps[0] if hasattr(geometry, "dofmaps") else geometry.dofmap
        owned = dofmap[: topology.index_map(topology.dim).size_local]
        cells = nodes.local_to_global(np.ascontiguousarray(owned[:, corners], dtype=np.int32).ravel())
        soup.blocks.append((shape, np.array(cells, dtype=np.int64).reshape(-1, len(corners))))
        soup.curved[shape] = len(owned) if dofmap.shape[1] > len(corners) else 0
    return soup


def _from_pyvista(dataset: Any) -> Soup:
    grid = dataset.cast_to_unstructured_grid()
    if not grid.n_cells:
        return Soup(np.zeros((0, 3)))
    soup = Soup(np.array(grid.points, dtype=np.float64))
    offsets = np.array(grid.GetCells().GetOffsetsArray())
    soup.add_vtk(
        np.array(grid.celltypes),
        offsets[:-1],
        np.diff(offsets),
        np.array(grid.cell_connectivity),
        "the given mesh",
    )
    return soup


def _from_pair(points: Any, cells: Any) -> Soup:
    """Rows of four are tetrahedra where they have volume and are used like them; else polygons."""
    try:
        if np.iscomplexobj(points):
            raise TypeError
        soup = Soup(np.array(points, dtype=np.float64))
        if isinstance(cells, np.ndarray) and cells.ndim == 2:
            blocks = [cells]
        else:
            blocks = [np.array([row for row in cells if len(row) == n]) for n in sorted(set(map(len, cells)))]
        whole = all(block.ndim == 2 and block.shape[1] >= 3 and (block % 1 == 0).all() for block in blocks)
        blocks = [block.astype(np.int64) for block in blocks] if whole else []
    except (TypeError, ValueError, OverflowError):
        whole = False
    if not whole or soup.points.ndim != 2:
        raise InputError(
            "on=(points, cells) needs rows of 2 or 3 coordinates, and rows of 3 or more whole vertex numbers"
        )
    soup.blocks = [("polygon", block) for block in blocks]
    soup.check("the given mesh")
    if len(blocks) == 1 and blocks[0].shape[1] == 4 and _are_tetrahedra(soup, blocks[0]):
        soup.blocks = [("tetra", blocks[0])]
    return soup


def _are_tetrahedra(soup: Soup, cells: Ints) -> bool:
    """Neighbouring tetrahedra share three corners and quadrilaterals two. Loose cells go by their shape."""
    if soup.points.shape[1] == 2:
        return False
    index = np.unique(soup.points, axis=0, return_inverse=True)[1]
    distinct = np.unique(np.sort(index[cells], axis=1), axis=0)
    mesh = Mesh(soup.points, distinct[(np.diff(distinct, axis=1) > 0).all(axis=1)])
    if not len(mesh.cells):
        return False
    if 4 * len(mesh.cells) - len(mesh.facets[0]) >= len(mesh.cells) / 2:
        return True
    if 6 * len(mesh.cells) - len(mesh.edges[0]) >= len(mesh.cells) / 2:
        return False
    sides = soup.points[cells[:, 1:]] - soup.points[cells[:, :1]]
    return bool(np.median(np.abs(np.linalg.det(sides)) - 1e-3 * np.abs(sides).max(axis=(1, 2)) ** 3) > 0)
