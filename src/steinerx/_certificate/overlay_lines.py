"""That a mesh is open along the lines, and nowhere else."""

import numpy as np

from .._base.types import Bools, Ints
from .evidence import require


def check_openings(cells: Ints, origin: Ints, corner_on_line: Bools, side_on_line: Bools) -> None:
    """Off the lines no vertex is doubled. On them, just the cells that other sides join share a vertex.

    ``origin`` gives each vertex before the mesh was opened. Side k of a cell runs from corner k to the next.
    """
    crack = "the certificate's mesh has a crack where no line is"
    leak = "the certificate's mesh is joined across a line"
    whole = origin[cells]
    on_line = np.zeros(len(origin), dtype=bool)
    on_line[whole[corner_on_line]] = True
    require(((cells == whole) | on_line[whole]).all(), crack)

    cell, corner = np.nonzero(on_line[whole])
    vertex, count = cells[cell, corner], len(cell)
    wedge = np.tile(np.arange(count), 2)
    far = np.concatenate([cells[cell, (corner + 1) % 3], cells[cell, corner - 1]])
    barred = np.concatenate([side_on_line[cell, corner], side_on_line[cell, corner - 1]])
    opened = np.sort((vertex[wedge] * len(origin) + far)[barred])
    require((np.diff(opened) != 0).all(), leak)

    spoke = (origin[vertex[wedge]] * len(origin) + origin[far])[~barred]
    order = np.argsort(spoke)
    wedge, shared = wedge[~barred][order], np.diff(spoke[order]) == 0
    one, other = wedge[:-1][shared], wedge[1:][shared]
    require((vertex[one] == vertex[other]).all(), crack)
    require(_count_groups(count, one, other) == len(np.unique(vertex)), leak)


def _count_groups(count: int, one: Ints, other: Ints) -> int:
    """How many groups these links make of so many items."""
    root = np.arange(count)
    while (root[one] != root[other]).any():
        np.minimum.at(root, np.maximum(root[one], root[other]), np.minimum(root[one], root[other]))
        while (root[root] != root).any():
            root = root[root]
    return int((root == np.arange(count)).sum())
