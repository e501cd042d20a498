"""A table with a column for each path, stored by the runs of equal entries in its rows.

Far from their terminals, paths are told apart only in clusters. With the paths in an order that keeps each
cluster together, a vertex or a cell has a few dozen runs, however many paths there are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats, Ints

_AT_A_TIME = 1 << 22  # entries of the dense table


@dataclass(frozen=True, eq=False)
class Runs:
    """Stands for an array of the shape (rows, paths, ...), which ``np.asarray`` builds.

    Attributes:
        order: the path at each *position*.
        start: where each row's runs start in ``first`` and ``values``, and the end.
        first: the position at which each run begins. It lasts until the row's next; the first begins at 0.
        weights: if given, a path's entry is its run's value times its weight.
    """

    order: Ints
    start: Ints
    first: Ints
    values: NDArray[Any]
    weights: Floats | None = None

    __array_ufunc__ = None  # so that no arithmetic builds the dense table unasked

    @classmethod
    def separate(cls, table: NDArray[Any]) -> "Runs":
        """A table (rows, paths, ...), with a run for each entry."""
        rows, paths = table.shape[:2]
        first, values = np.tile(np.arange(paths, dtype=np.int32), rows), table.reshape(-1, *table.shape[2:])
        return cls(np.arange(paths), paths * np.arange(rows + 1), first, values)

    @classmethod
    def of(cls, table: NDArray[Any], order: Ints | None = None) -> "Runs":
        """A table (rows, paths), with its paths in that order if one is given."""
        order = np.arange(table.shape[1]) if order is None else order
        table, begins = table[:, order], np.ones(table.shape, dtype=bool)
        begins[:, 1:] = table[:, 1:] != table[:, :-1]
        start = np.append(0, np.cumsum(begins.sum(axis=1)))
        return cls(order, start, np.nonzero(begins)[1].astype(np.int32), table[begins])

    @staticmethod
    def stacked(parts: Sequence["Runs"]) -> "Runs":
        """The rows of tables that have the same order and weights."""
        return replace(
            parts[0],
            start=np.append(0, np.cumsum(np.concatenate([np.diff(part.start) for part in parts]))),
            first=np.concatenate([part.first for part in parts]),
            values=np.concatenate([part.values for part in parts]),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self), len(self.order), *self.values.shape[1:])

    def __len__(self) -> int:
        return len(self.start) - 1

    @property
    def row(self) -> Ints:
        """Of each run."""
        return np.repeat(np.arange(len(self)), np.diff(self.start))

    @property
    def end(self) -> Ints:
        """The position after each run's last."""
        end = np.roll(self.first, -1)
        end[self.start[1:] - 1] = len(self.order)
        return end

    def is_sound(self) -> bool:
        """Whether arrays that were read from a file make up a table."""
        order, start, first = self.order, self.start, self.first
        return bool(
            all(array.ndim == 1 and array.dtype.kind == "i" for array in (order, start, first))
            and np.array_equal(np.sort(order), np.arange(len(order)))
            and np.array_equal([*start[:1], *start[-1:], len(self.values)], [0, len(first), len(first)])
            and (np.diff(start) > 0).all()
            and not first[start[:-1]].any()
            and (first < self.end).all()
        )

    @cached_property
    def _keys(self) -> Ints:
        return self.row * len(self.order) + self.first

    def find(self, rows: Ints, paths: Ints | int) -> Ints:
        """The runs that hold these entries."""
        position = np.argsort(self.order)[paths]
        return np.searchsorted(self._keys, rows.astype(np.int64) * len(self.order) + position, "right") - 1

    def totals(self, of_path: Floats) -> Floats:
        """For each run, the sum of a quantity over its paths."""
        sums, end = running_sums(of_path[self.order]), self.end
        return (sums[0, end] - sums[0, self.first]) + (sums[1, end] - sums[1, self.first])

    def __getitem__(self, rows: Ints) -> "Runs":
        counts = self.start[rows + 1] - self.start[rows]
        start = np.append(0, np.cumsum(counts))
        runs = np.arange(start[-1]) + np.repeat(self.start[rows] - start[:-1], counts)
        return replace(self, start=start, first=self.first[runs], values=self.values.take(runs, axis=0))

    def with_rows(self, rows: Ints, table: NDArray[Any]) -> "Runs":
        """With these rows replaced by those of a dense table. Not for a table with weights."""
        source = np.arange(len(self))
        source[rows] = len(self) + np.arange(len(rows))
        return Runs.stacked([self, Runs.of(table.astype(self.values.dtype), self.order)])[source]

    def blended(self, rows: Ints, shares: Floats) -> "Runs":
        """Row r of the result is the sum over a of ``shares[r, a]`` times the row ``rows[r, a]``."""
        parts = [self[column] for column in rows.T]
        keys = np.sort(np.concatenate([part._keys for part in parts]), kind="stable")
        keys = keys[np.diff(keys, prepend=-1) > 0]
        row, first = np.divmod(keys, len(self.order))
        values = np.zeros(len(keys))
        for part, share in zip(parts, shares.T, strict=True):
            values += share[row] * part.values[np.searchsorted(part._keys, keys, "right") - 1]
        start = np.searchsorted(row, np.arange(len(rows) + 1))
        return replace(self, start=start, first=first.astype(np.int32), values=values)

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        table = np.repeat(self.values, self.end - self.first, axis=0).reshape(self.shape)
        if (np.diff(self.order) < 0).any():
            table = np.take(table, np.argsort(self.order), axis=1)
        return np.asarray(table if self.weights is None else table * self.weights, dtype=dtype)

    def __mul__(self, factor: float) -> "Runs":
        return replace(self, values=self.values * factor)

    def __truediv__(self, divisor: float | Floats) -> "Runs":
        """By a number, or by one for each row in an array that would broadcast."""
        return replace(
            self, values=self.values / (divisor[self.row, 0] if isinstance(divisor, np.ndarray) else divisor)
        )

    def __matmul__(self, matrices: Floats) -> "Runs":
        """Vectors times a matrix for each row."""
        counts, values = np.diff(self.start), np.zeros((len(self.values), matrices.shape[2]))
        for axis, column in np.ndindex(matrices.shape[1:]):
            values[:, column] += self.values[:, axis] * np.repeat(matrices[:, axis, column], counts)
        return replace(self, values=values)

    def reordered(self, order: Ints) -> "Runs":
        if np.array_equal(order, self.order):
            return self
        bare = replace(self, weights=None)
        batches = np.array_split(np.arange(len(self)), len(self) * len(order) // _AT_A_TIME + 1)
        parts = [Runs.of(np.asarray(bare[rows]), order) for rows in batches]
        return replace(Runs.stacked(parts), weights=self.weights)


def running_sums(values: Floats) -> Floats:
    """The sums of the first 0, 1, ... values, above what rounding took from each: light runs need both."""
    high = np.append(0.0, np.cumsum(values))
    return np.stack([high, np.append(0.0, np.cumsum(values - np.diff(high)))])
