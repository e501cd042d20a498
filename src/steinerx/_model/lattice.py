"""Ground from rasters: squares in rows and columns, each cut into two triangles."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base.types import Floats, Ints
from .mesh import Mesh

# The (column, row) of each corner of a square's two triangles: the north-western, then the south-eastern.
CORNERS = np.array([[(0, 0), (1, 0), (0, 1)], [(1, 1), (0, 1), (1, 0)]])


@dataclass(frozen=True, eq=False)
class TrueLengths:
    """What a bound may charge where the lattice's positions only come close to the true lengths.

    Attributes:
        least_steps: takes the corners of cells of the chart to a matrix S for each, such that no step s in it
            is shorter in plan than |S s|.
        heights: (rows + 1, columns + 1, 1), or with a last axis of 0 on level ground.
    """

    least_steps: Callable[[Floats], Floats]
    heights: Floats


@dataclass(frozen=True, eq=False)
class Lattice:
    """Rows run from north to south, and columns from west to east.

    A place on it is named by *chart* coordinates: node (row, column) is at (column, row) x ``step``. Lengths
    are measured between ``positions``, which are linear in each triangle. Triangle ``half`` of a square has
    the number 2 (row x columns + column) + half.

    Attributes:
        positions: (rows + 1, columns + 1, 2 or 3), where each node lies in the plane or in space. All finite.
        costs: (rows, columns, 2), each triangle's cost per unit length, and infinity where it is forbidden.
    """

    positions: Floats
    costs: Floats
    true: TrueLengths | None = None

    @property
    def is_level(self) -> bool:
        return self.positions.shape[2] == 2 if self.true is None else not self.true.heights.size

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and the columns of squares."""
        return self.costs.shape[0], self.costs.shape[1]

    @property
    def step(self) -> float:
        """A power of two, so that the chart loses no digits and is at most 1 wide."""
        return 0.5 ** (max(self.shape) - 1).bit_length()

    def nodes_of(self, triangles: Ints) -> Ints:
        """The (column, row) of each triangle's corners, as (triangles, 3, 2)."""
        square, half = np.divmod(triangles, 2)
        row, column = np.divmod(square, self.shape[1])
        return np.stack([column, row], axis=1)[:, None] + CORNERS[half]

    def triangle_at(self, chart: Floats) -> Ints:
        """A triangle that holds each point, forbidden or not."""
        grid = chart / self.step
        square = np.clip(np.floor(grid), 0, np.array(self.shape[::-1]) - 1).astype(np.int64)
        half = (grid - square).sum(axis=1) > 1
        return 2 * (square[:, 1] * self.shape[1] + square[:, 0]) + half

    def lift(self, chart: Floats) -> Floats:
        """The position of each point of the chart."""
        nodes = self.nodes_of(self.triangle_at(chart))
        corners = self.positions[nodes[..., 1], nodes[..., 0]]
        along = (chart / self.step - nodes[:, 0]) * (nodes[:, 1, :1] - nodes[:, 0, :1])
        return corners[:, 0] + np.einsum("nk,nkx->nx", along, corners[:, 1:] - corners[:, :1])

    def mesh_of(self, triangles: Ints) -> tuple[Mesh, Floats]:
        """These triangles as a mesh of the chart, and the position of each of its vertices."""
        nodes = self.nodes_of(triangles)
        width = self.shape[1] + 1
        used, cells = np.unique(nodes[..., 1] * width + nodes[..., 0], return_inverse=True)
        row, column = np.divmod(used, width)
        chart = np.stack([column, row], axis=1) * self.step
        return Mesh(chart, cells.reshape(-1, 3)), self.positions[row, column]
