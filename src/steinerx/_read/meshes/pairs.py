"""A mesh as a pair of arrays, whose rows of vertex numbers do not say what kind of cell they are."""

from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats, Ints
from ..._model.mesh import Mesh
from .reading import Field, Reading, cell_values


def from_pair(points: Any, cells: Any, source: str, field: Field) -> Reading:
    """Rows of four are tetrahedra where they have volume and are used like them; else polygons."""
    try:
        if np.iscomplexobj(points):
            raise TypeError
        reading = Reading.of_points(points, source)
        sizes, blocks = _by_size(cells)
        whole = all(block.ndim == 2 and block.shape[1] >= 3 and (block % 1 == 0).all() for block in blocks)
        blocks = [block.astype(np.int64) for block in blocks] if whole else []
    except (TypeError, ValueError, OverflowError):
        whole = False
    if not whole or reading.soup.points.ndim != 2:
        raise InputError(
            "on=(points, cells) needs rows of 2 or 3 coordinates, and rows of 3 or more whole vertex numbers"
        )
    if isinstance(field, str):
        raise InputError("a pair of arrays has no named fields; give an array with a value for each cell")
    values = np.full(len(sizes), np.nan) if field is None else cell_values(field, len(sizes), source)

    first = 1 if _begin_with_counts(blocks, reading) else 0
    for block in blocks:
        reading.add("polygon", block[:, first:], values[sizes == block.shape[1]])
    reading.drop_cells_without_height()
    soup = reading.soup
    soup.check(source)
    if len(soup.blocks) == 1 and _are_tetrahedra(soup.points, soup.blocks[0][1]):
        soup.blocks = [("tetra", soup.blocks[0][1])]
    return reading


def _by_size(cells: Any) -> tuple[Ints, list[Any]]:
    """The length of each row, and the rows of each length."""
    if isinstance(cells, np.ndarray) and cells.ndim == 2:
        return np.full(len(cells), cells.shape[1]), [cells]
    sizes = np.array(list(map(len, cells)), dtype=np.int64)
    return sizes, [np.array([row for row in cells if len(row) == size]) for size in np.unique(sizes)]


def _begin_with_counts(blocks: list[Ints], reading: Reading) -> bool:
    """Whether each row begins with the number of its corners, as pyvista's `faces.reshape(-1, 4)` does."""
    if not any(map(len, blocks)):
        return False
    if not all(block.shape[1] > 3 and (block[:, 0] == block.shape[1] - 1).all() for block in blocks):
        return False
    # As a vertex, that number would have to exist, and could not come twice in a cell.
    count = len(reading.soup.points)
    if any(block.shape[1] > count or (block[:, 1:] == block[:, :1]).any() for block in blocks):
        reading.notes.append("took the first number of each row of cells as its count of corners")
        return True
    raise InputError(
        f"each row of cells begins with {blocks[0][0, 0]}, which may be pyvista's count of corners or a "
        "vertex; give cells[:, 1:] for the first, and for the second begin a row at another corner"
    )


def _are_tetrahedra(points: Floats, cells: Ints) -> bool:
    """Neighbouring tetrahedra share three corners and quadrilaterals two. Loose cells go by their shape."""
    if points.shape[1] == 2 or cells.shape[1] != 4:
        return False
    index = np.unique(points, axis=0, return_inverse=True)[1].ravel()
    distinct = np.unique(np.sort(index[cells], axis=1), axis=0)
    mesh = Mesh(points, distinct[(np.diff(distinct, axis=1) > 0).all(axis=1)])
    if not len(mesh.cells):
        return False
    if 4 * len(mesh.cells) - len(mesh.facets[0]) >= len(mesh.cells) / 2:
        return True
    if 6 * len(mesh.cells) - len(mesh.edges[0]) >= len(mesh.cells) / 2:
        return False
    sides = points[cells[:, 1:]] - points[cells[:, :1]]
    return bool(np.median(np.abs(np.linalg.det(sides)) - 1e-3 * np.abs(sides).max(axis=(1, 2)) ** 3) > 0)
