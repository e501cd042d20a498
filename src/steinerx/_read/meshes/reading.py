"""What every reader of meshes gives, and the refusals that they share."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Bools, Floats, Ints
from .soup import Soup

# The name of a cell field, or a value for each of the user's cells, or None.
type Field = Any


@dataclass
class Reading:
    """A mesh as plain arrays, before any repair. ``source`` names it in messages.

    ``values[k][i]`` is the chosen field on row ``i`` of ``soup.blocks[k]``, or NaN if that cell has none.
    """

    soup: Soup
    source: str
    values: list[Floats] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of_points(cls, points: Any, source: str) -> "Reading":
        return cls(Soup(np.array(points, dtype=np.float64)), source)

    def add(self, kind: str, nodes: Any, values: Floats | None = None) -> None:
        """Add cells of one kind, a row of nodes each."""
        self.soup.add(kind, nodes, self.source)
        if len(self.soup.blocks) > len(self.values):  # points and lines give no block
            parts = len(self.soup.blocks[-1][1]) // len(nodes)  # a strip gives several triangles
            self.values.append(np.repeat(np.full(len(nodes), np.nan) if values is None else values, parts))

    def add_runs(self, kind: str, starts: Ints, sizes: Ints, nodes: Ints, values: Floats | None) -> None:
        """Add cells of one kind whose nodes are runs of one array."""
        if len(sizes) and (sizes.min() < 0 or starts.min() < 0 or (starts + sizes).max() > len(nodes)):
            raise damaged(self.source, "its cells have fewer vertices than they declare")
        for size in np.unique(sizes):
            chosen = sizes == size
            rows = nodes[starts[chosen, None] + np.arange(size)]
            self.add(kind, rows, None if values is None else values[chosen])

    def add_polygons(self, sizes: Ints, nodes: Ints, values: Floats | None = None) -> None:
        """Add polygons whose corners follow each other in one array."""
        self.add_runs("polygon", np.cumsum(sizes) - sizes, sizes, nodes, values)

    def note_left_out(self, left_out: Bools, reason: str) -> None:
        """Say how many cells were left out, and refuse a mesh of which none remain."""
        count = int(left_out.sum())
        if count and left_out.all():
            raise InputError(f"{self.source} has only cells {reason}; export the cells that make the domain")
        if count:
            self.notes.append(f"left out {count} of {len(left_out)} cells, those {reason}")

    def drop_cells_without_height(self) -> None:
        """Grids mark missing data by a z of NaN."""
        points = self.soup.points
        if points.ndim != 2 or points.shape[1] != 3 or not self.soup.blocks:
            return
        missing = np.flatnonzero(np.isnan(points[:, 2]))
        if not len(missing):
            return
        holes = [np.isin(cells, missing).any(axis=1) for _, cells in self.soup.blocks]
        self.note_left_out(np.concatenate(holes), "at points whose height is NaN")
        for k, hole in enumerate(holes):
            shape, cells = self.soup.blocks[k]
            self.soup.blocks[k], self.values[k] = (shape, cells[~hole]), self.values[k][~hole]


def require_cell_field(name: str, on_cells: Collection[str], on_points: Collection[str], source: str) -> None:
    """Refuse a name that is not among the fields on cells."""
    if name in on_cells:
        return
    listed = ", ".join(repr(known[:60]) for known in sorted(on_cells)[:20]) + ", ..." * (len(on_cells) > 20)
    choices = f"its cell fields are {listed}" if on_cells else "it has no cell fields"
    if name in on_points:
        raise InputError(
            f"{name!r} is a point field of {source}, and a cell field is needed; "
            f"convert it to cell data ({choices})"
        )
    raise InputError(f"{source} has no cell field {name!r}; {choices}")


def cell_values(values: Any, count: int, source: str, name: str | None = None) -> Floats:
    """One number for each of ``count`` cells, from the field ``name`` or from the caller's array."""
    what = "the array of cell values" if name is None else f"the cell field {name!r}"
    try:
        array = np.ma.asarray(values)
    except ValueError:
        array = np.ma.asarray(None)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{what} does not hold real numbers; give one number for each cell of {source}")
    if array.shape not in ((count,), (count, 1)):
        raise InputError(
            f"{what} has the shape {array.shape}, but {source} has {count} cells; give one number for each"
        )
    return np.array(np.ma.filled(array.astype(np.float64), np.nan)).ravel()


def cut_short(source: str) -> InputError:
    return InputError(f"{source} is cut short; copy or export it again")


def other_format(source: str, expected: str) -> InputError:
    return InputError(f"{source} does not begin as {expected} does; check its suffix, or export it again")


def damaged(source: str, cause: str) -> InputError:
    """``cause`` may be a library's own words, which can quote the file."""
    words = "".join(letter for letter in " ".join(cause.split()) if letter.isprintable())
    return InputError(f"{source} cannot be read: {words[:200].rstrip('.!')}; export it again")


def unix_lines(content: bytes) -> bytes:
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in content else content
