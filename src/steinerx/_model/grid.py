"""Non-conforming quadtrees and octrees over a box."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from .._base.types import Bools, Floats, Ints
from .mesh import unique_rows

_DEPTH = 14  # a cell of the first grid is 2^14 units wide, and can be halved down to one unit
_VTK_CORNERS = np.array(
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]
)


@dataclass(frozen=True, eq=False)
class Grid:
    """The leaves. Cell c starts at ``cells[c]`` and is ``width[c]`` wide, a power of two, in whole units.

    The point k, in units, lies at ``low + k * unit``, and the box is ``extent`` units wide.
    """

    low: Floats
    unit: Floats
    extent: int
    cells: Ints
    width: Ints

    @classmethod
    def uniform(cls, low: Floats, high: Floats, count: int) -> "Grid":
        """With ``count`` cells along each axis."""
        cells = np.indices((count,) * len(low)).reshape(len(low), -1).T << _DEPTH
        extent = count << _DEPTH
        return cls(low, (high - low) / extent, extent, cells, np.full(len(cells), 1 << _DEPTH))

    @property
    def dim(self) -> int:
        return len(self.low)

    @cached_property
    def sides(self) -> Floats:
        return self.width[:, None] * self.unit

    @cached_property
    def measures(self) -> Floats:
        return self.sides.prod(axis=1)

    @cached_property
    def centres(self) -> Floats:
        return self.low + self.cells * self.unit + self.sides / 2

    def corners(self) -> tuple[Floats, Ints]:
        """The points, and each cell's corners in VTK's order."""
        offsets = _VTK_CORNERS[: 2**self.dim, : self.dim]
        points, index = unique_rows(
            (self.cells[:, None] + self.width[:, None, None] * offsets).reshape(-1, self.dim)
        )
        return self.low + points * self.unit, index.reshape(len(self.cells), -1)

    def locate(self, points: Floats) -> Ints:
        """The cell of each point of the box. A point on a border, up to rounding, goes to the upper cell."""
        units = np.floor((points - self.low) / self.unit + 1e-3).astype(np.int64)
        return self._holding(np.clip(units, 0, self.extent - 1))

    @cached_property
    def neighbours(self) -> Ints:
        """(cells, axes, lower and upper side): the cell beyond each face's first corner, or -1 outside."""
        steps = np.stack([np.full_like(self.width, -1), self.width], axis=1)
        beyond = self.cells[:, None, None] + steps[:, None, :, None] * np.eye(self.dim, dtype=int)[:, None]
        inside = ((beyond >= 0) & (beyond < self.extent)).all(axis=3)
        found = np.full(inside.shape, -1)
        found[inside] = self._holding(beyond[inside])
        return found

    def adapted(self, used: Bools, unused: Bools) -> "Grid":
        """Split the used cells, and merge each family of unused ones that touches no cell in use."""
        used = used & (self.width > 1)
        cell, other = np.nonzero(self.neighbours >= 0)[0], self.neighbours[self.neighbours >= 0]
        idle = unused & ~used
        quiet = idle.copy()
        quiet[cell[~idle[other]]] = quiet[other[~idle[cell]]] = False
        double = 2 * self.width[quiet, None]
        families, family = unique_rows(np.hstack([self.cells[quiet] // double * double, double]))
        whole = np.bincount(family, minlength=len(families)) == 2**self.dim
        kept = ~used
        kept[np.flatnonzero(quiet)[whole[family]]] = False

        half = self.width[used] // 2
        children = self.cells[used, None] + half[:, None, None] * np.array(
            list(product((0, 1), repeat=self.dim))
        )
        cells = np.vstack([self.cells[kept], children.reshape(-1, self.dim), families[whole, :-1]])
        width = np.concatenate([self.width[kept], np.repeat(half, 2**self.dim), families[whole, -1]])
        return Grid(self.low, self.unit, self.extent, cells, width)

    def _holding(self, units: Ints) -> Ints:
        """The cell that holds each point, which is given in units."""
        found = np.full(len(units), -1)
        for width in np.unique(self.width):
            cells, open_ = np.flatnonzero(self.width == width), np.flatnonzero(found < 0)
            keys, key = unique_rows(np.vstack([self.cells[cells], units[open_]]) // width)
            cell_of = np.full(len(keys), -1)
            cell_of[key[: len(cells)]] = cells
            found[open_] = cell_of[key[len(cells) :]]
        return found
