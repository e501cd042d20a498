"""Potentials that are stored by runs of paths.

In a run, consecutive paths have the same potential per unit of mass. Where a stretch of paths lies in one run
at each corner of a cell, their gradients are in proportion to their masses, and they count as one *bundle*:
for a concave price c,  |a + t g| - theta c(M + t m)  is convex in t, so the worst set has all or none.
"""

from collections.abc import Iterator

import numpy as np

from ..._base.types import Floats, Ints
from ..require import indices, require
from ..values import Runs
from .theta import BATCH

_MISFIT = "the potentials do not fit the paths"


class ByRun:
    """As `ByPath`, with bundles for paths. One that does not rise in a cell is left out there.

    A *key* is vertex x paths + path, so the runs' first keys rise, and each run lasts until the next.
    """

    def __init__(self, runs: Runs, vertices: int, mass: Floats) -> None:
        start, first, values = runs.start, runs.first, runs.values
        self._start = indices(start, len(first) + 1, "the potentials' runs")
        self._first = indices(first, len(mass), "the potentials' runs")
        self._values, self._mass, self._counts = values, mass, np.diff(self._start)
        require(
            self._start.shape == (vertices + 1,)
            and values.shape == first.shape
            and self._start[0] == 0
            and self._start[-1] == len(first)
            and (self._counts > 0).all(),
            _MISFIT,
        )
        self._keys = np.repeat(np.arange(vertices), self._counts) * len(mass) + self._first
        require(not self._first[self._start[:-1]].any() and (np.diff(self._keys) > 0).all(), _MISFIT)

    def at(self, vertices: Ints, paths: Ints) -> Floats:
        return self._per_unit(vertices, paths) * self._mass[paths]

    def are_zero(self, vertices: Ints) -> bool:
        return not self._values[self._runs_at(vertices)].any()

    def rises(self, cells: Ints) -> Iterator[tuple[Ints, Floats, Floats]]:
        batch = np.cumsum(self._counts[cells].max(axis=1)) // BATCH
        for numbers in np.split(np.arange(len(cells)), np.flatnonzero(np.diff(batch)) + 1):
            cell, rises, mass = self._bundles(cells[numbers])
            counts = np.bincount(cell, minlength=len(numbers))
            for count in np.unique(counts[counts > 0]):
                chosen = counts[cell] == count
                shaped = rises[chosen].reshape(-1, count, rises.shape[1])
                yield numbers[counts == count], shaped, mass[chosen].reshape(-1, count)

    def _bundles(self, cells: Ints) -> tuple[Ints, Floats, Floats]:
        """Cut each cell's paths wherever a run begins at a corner. Gives the pieces' cells, rises, masses."""
        paths = len(self._mass)
        cell = np.repeat(np.arange(len(cells)), self._counts[cells].sum(axis=1))
        cuts = np.sort(cell * paths + self._first[self._runs_at(cells.ravel())])
        cuts = cuts[np.diff(cuts, prepend=-1) > 0]
        (cell, first), lengths = np.divmod(cuts, paths), np.diff(cuts, append=len(cells) * paths)
        corners = np.stack([self._per_unit(corner[cell], first) for corner in cells.T], axis=1)
        rises = corners[:, 1:] - corners[:, :1]
        rising = (rises != 0).any(axis=1)
        mass = self._masses(first[rising], lengths[rising])
        return cell[rising], rises[rising] * mass[:, None], mass

    def _masses(self, first: Ints, lengths: Ints) -> Floats:
        """From sums of 1, 2, 4, ... paths. A difference of running sums could lose a light bundle."""
        mass, sums, width = np.zeros(len(first)), self._mass, 1
        while len(sums):
            due = np.flatnonzero(lengths & width)
            mass[due] += sums[first[due] + (lengths[due] & (width - 1))]
            sums, width = sums[:-width] + sums[width:], 2 * width
        return mass

    def _per_unit(self, vertices: Ints, paths: Ints) -> Floats:
        return self._values[np.searchsorted(self._keys, vertices * len(self._mass) + paths, "right") - 1]

    def _runs_at(self, vertices: Ints) -> Ints:
        counts = self._counts[vertices]
        return np.arange(counts.sum()) + np.repeat(self._start[vertices] - np.cumsum(counts) + counts, counts)
