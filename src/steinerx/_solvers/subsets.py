"""The sets of groups that each cell has a cone for, and their growth by the oracle."""

from typing import Any

import numpy as np
from mpi4py import MPI
from numba import njit

from .._base.types import Floats, Ints
from .._model.price import PackedPrice
from .._model.price_kernel import price_at
from .cones import Cones, sum_groups
from .oracle import worst_subsets
from .relaxation import Controls, Relaxation
from .threads import in_ranges
from .unknowns import Unknowns

_FEW = 3  # a cell with no more groups than this starts with all its subsets, and drops none
_SPARE = 1.5  # the room that is made for sets, over their number: it takes no memory until it is used


class Subsets:
    """Cones that hold whole groups. Each comes with a row for the solver's own values, at first zeros."""

    def __init__(
        self,
        problem: Relaxation,
        unknowns: Unknowns,
        controls: Controls,
        columns: int = 3,
        dtype: Any = float,
    ) -> None:
        self._unknowns, self._packed, self._controls = unknowns, problem.price.packed, controls
        seeds = np.zeros((0, len(problem.mass)), dtype=bool) if problem.seeds is None else problem.seeds
        group_of = unknowns.group_of
        start, members = _first_sets(
            unknowns.groups,
            (group_of.start, group_of.first, group_of.end, group_of.values),
            np.pad(np.cumsum(seeds[:, group_of.order], axis=1), ((0, 0), (1, 0))),
            64 if controls.all_subsets else _FEW,
        )
        self._stores = [members, np.empty(len(members)), np.zeros((len(members), columns), dtype)]
        self._view(start, len(members))
        in_ranges(controls.threads, start, _set_prices, self.cones, unknowns.mass, self._packed)

    @property
    def counts(self) -> Ints:
        """How many cones each cell has."""
        return np.diff(self.cones.start)

    def density(self, psi: Floats) -> Floats:
        """The energy per unit of measure in each cell, for each cone's flux times the measure."""
        measures, spent = self._unknowns.space.measures, self.cones.price * np.linalg.norm(psi, axis=1)
        return np.bincount(np.repeat(np.arange(len(measures)), self.counts), spent, len(measures)) / measures

    def worst(self, p: Floats, floor: float, count: int, cells: Ints | None = None) -> tuple[Floats, Ints]:
        """Each cell's ratio (at least ``floor``) and worst missing sets; or those of some ``cells`` alone.

        ``p`` has a row for each group of the cells examined.
        """
        (groups, start, members, _), mass = self.cones, self._unknowns.mass
        if cells is not None:
            (groups, mass), (start, members) = _select(groups, mass, cells), _select(start, members, cells)
        ratio, found = np.empty(len(start) - 1), np.empty((len(start) - 1, count), dtype=np.int64)
        vectors = (groups, p, mass, self._packed, self._unknowns.operator.shape[1])
        in_ranges(
            self._controls.threads, groups, worst_subsets, *vectors, start, members, floor, ratio, found
        )
        return ratio, found

    def theta(self, ratio: Floats, floor: float) -> float:
        """The largest of all ranks' ratios, and at least ``floor``. Collective."""
        return float(self._unknowns.comm.allreduce(ratio.max(initial=floor), op=MPI.MAX))

    def grow(self, p: Floats, floor: float, count: int) -> float:
        """Add up to ``count`` of each cell's worst sets above ``floor``, and return theta. Collective."""
        ratio, found = self.worst(p, floor, count)
        self.add(found)
        return self.theta(ratio, floor)

    def add(self, found: Ints, cells: Ints | None = None) -> None:
        """Add the sets that were found in all cells, or in these, which rise."""
        known = len(self.rows)
        count = known + int(np.count_nonzero(found))
        for k, store in enumerate(self._stores):
            if count > len(store):
                self._stores[k] = np.empty((int(_SPARE * count), *store.shape[1:]), store.dtype)
                self._stores[k][:known] = store[:known]
        self._view(self.cones.start, count)
        cells = np.arange(len(found)) if cells is None else cells
        _insert(self.cones, self.rows, self._unknowns.mass, self._packed, cells, found)

    def drop_idle(self, p: Floats, floor: float) -> None:
        """Remove the sets whose ratio is under ``floor``, and whose row, which is their flux, is zero."""
        if not self._controls.all_subsets:
            self._view(self.cones.start, drop_idle(self.cones, self.rows, p, floor))

    def _view(self, start: Ints, count: int) -> None:
        members, price, self.rows = (store[:count] for store in self._stores)
        self.cones = Cones(self._unknowns.groups, start, members, price)


def _select(start: Ints, values: Any, cells: Ints) -> tuple[Ints, Any]:
    """Of values that are listed cell by cell, the starts and the values of some cells."""
    counts = start[cells + 1] - start[cells]
    chosen = np.append(0, np.cumsum(counts))
    return chosen, values[np.arange(chosen[-1]) + np.repeat(start[cells] - chosen[:-1], counts)]


@njit(cache=True, nogil=True)
def _first_sets(
    groups: Ints, runs: tuple[Ints, Ints, Ints, Ints], seeds: Ints, few: int
) -> tuple[Ints, Ints]:
    """All subsets of few groups; else the single groups, the full set, and the seeds.

    ``seeds`` counts each one's members before each position of the ``runs``.
    """
    run_start, run_first, run_end, run_group = runs
    cells = len(groups) - 1
    room = 0
    for c in range(cells):
        k = groups[c + 1] - groups[c]
        room += (1 << k) - 1 if k <= few else k + 1 + len(seeds)
    start, members = np.zeros(cells + 1, np.int64), np.empty(room, np.int64)
    end = 0
    for c in range(cells):
        k = groups[c + 1] - groups[c]
        if k <= few:
            for bits in range(1, 1 << k):
                members[end + bits - 1] = bits
            end += (1 << k) - 1
        else:
            for g in range(k):
                members[end + g] = 1 << g
            members[end + k] = (1 << k) - 1
            end += k + 1
            for seed in range(len(seeds)):
                inside = outside = np.int64(0)
                for run in range(run_start[c], run_start[c + 1]):
                    if run_group[run] >= 0:
                        held = seeds[seed, run_end[run]] - seeds[seed, run_first[run]]
                        inside |= np.int64(held > 0) << run_group[run]
                        outside |= np.int64(held < run_end[run] - run_first[run]) << run_group[run]
                fresh = inside != 0 and inside & outside == 0
                for i in range(start[c], end):
                    fresh &= members[i] != inside
                if fresh:
                    members[end] = inside
                    end += 1
        start[c + 1] = end
    return start, members[:end].copy()


@njit(cache=True, nogil=True)
def _set_prices(first: int, last: int, cones: Cones, mass: Floats, packed: PackedPrice) -> None:
    groups, start, members, price = cones
    for c in range(first, last):
        own = mass[groups[c] : groups[c + 1]]
        for i in range(start[c], start[c + 1]):
            price[i] = _price_of(members[i], own, packed)


@njit(cache=True, nogil=True)
def drop_idle(cones: Cones, psi: Floats, p: Floats, floor: float) -> int:
    """Move the sets that stay to the front, and count them."""
    groups, start, members, price = cones
    kept = begin = 0
    for c in range(len(start) - 1):
        few = start[c + 1] - begin < 2**_FEW
        for i in range(begin, start[c + 1]):
            x, y, z = sum_groups(members, i, p, groups[c], groups[c + 1])
            if few or x * x + y * y + z * z > (floor * price[i]) ** 2 or psi[i, 0] or psi[i, 1] or psi[i, 2]:
                members[kept], price[kept] = members[i], price[i]
                psi[kept, 0], psi[kept, 1], psi[kept, 2] = psi[i, 0], psi[i, 1], psi[i, 2]
                kept += 1
        begin, start[c + 1] = start[c + 1], kept
    return kept


@njit(cache=True, nogil=True)
def _insert(cones: Cones, rows: Floats, mass: Floats, packed: PackedPrice, cells: Ints, found: Ints) -> None:
    """Move the sets back into the room at their end, the last first, with the new ones between them."""
    groups, start, members, price = cones
    end, listed = len(members), len(cells) - 1
    for c in range(len(start) - 2, -1, -1):
        former_end, start[c + 1] = start[c + 1], end
        if end == former_end:
            break
        if cells[listed] == c:
            for column in range(found.shape[1] - 1, -1, -1):
                bits = found[listed, column]
                if bits:
                    end -= 1
                    members[end], price[end] = bits, _price_of(bits, mass[groups[c] : groups[c + 1]], packed)
                    rows[end] = 0
            listed -= 1
        for i in range(former_end - 1, start[c] - 1, -1):
            end -= 1
            members[end], price[end] = members[i], price[i]
            for column in range(rows.shape[1]):
                rows[end, column] = rows[i, column]


@njit(cache=True, nogil=True, inline="always")
def _price_of(bits: int, mass: Floats, packed: PackedPrice) -> float:
    total = 0.0
    for g in range(len(mass)):
        total += mass[g] * (bits >> g & 1)
    return price_at(packed, total)
