"""Cells of half a pixel that cut it the other way than its own two triangles do.

Bisection alternates the diagonals of squares, so every second pixel of a terrain would need four cells to
fit. Turning its diagonal fits it with two.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._base.types import Bools, Ints
from .._model.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Crosswise:
    """Such ``cells`` of a mesh, and their ``corners``: the north-western, the third, the south-eastern."""

    mesh: Mesh
    cells: Ints
    corners: Ints

    @classmethod
    def among(cls, mesh: Mesh, chosen: Bools, step: float) -> Self:
        """Of the ``chosen`` cells, where a pixel is ``step`` wide."""
        cells = np.flatnonzero(chosen & (mesh.measures == step**2 / 2))
        sums = (mesh.points[:, 0] + mesh.points[:, 1])[mesh.cells[cells]]
        is_crosswise = np.ptp(sums, axis=1) > 1.5 * step
        return cls(mesh, cells[is_crosswise], sums[is_crosswise].argsort(axis=1))

    def passed_on(self, marked: Bools) -> Bools:
        """With each one's mark on the larger cell across its diagonal, whose half will complete the pixel."""
        edges, of_cell = self.mesh.edges
        is_wanted = np.zeros(len(edges), dtype=bool)
        is_wanted[of_cell[self.cells, 2 - self.corners[:, 1]]] = marked[self.cells]
        marked = marked | np.logical_or.reduce(is_wanted[of_cell.T])
        marked[self.cells] = False
        return marked

    def turned(self) -> tuple[Mesh, Ints]:
        """The mesh with the diagonal turned wherever two make up a pixel, and the cells that changed."""
        north_west, third, _ = np.take_along_axis(self.mesh.cells[self.cells], self.corners, axis=1).T
        order = np.argsort(north_west, kind="stable")
        pairs = np.flatnonzero(np.diff(north_west[order]) == 0)
        one, other, cells = order[pairs], order[pairs + 1], self.mesh.cells.copy()
        cells[self.cells[one], self.corners[one, 2]] = third[other]
        cells[self.cells[other], self.corners[other, 0]] = third[one]
        return Mesh(self.mesh.points, cells), self.cells[np.append(one, other)]
