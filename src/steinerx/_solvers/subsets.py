"""The sets of groups that each cell has a cone for, and their growth by the oracle."""

from typing import Any

import numpy as np
from numba import njit

from .._base.types import Floats, Ints
from .._model.price import PackedPrice
from .._model.price_kernel import price_at
from .oracle import worst_subsets
from .relaxation import Controls, Relaxation
from .threads import in_ranges
from .unknowns import Unknowns

_FEW = 3  # a cell with no more groups than this starts with all its subsets
_SPARE = 1.5  # the room that is made for sets, over their number: it takes no memory until it is used


class Subsets:
    """Cell c has the sets ``members[start[c]:start[c + 1]]``, as bits for its groups, at ``price``."""

    def __init__(self, problem: Relaxation, unknowns: Unknowns, controls: Controls) -> None:
        self._unknowns, self._packed, self._threads = unknowns, problem.price.packed, controls.threads
        seeds = np.zeros((0, len(problem.mass)), dtype=bool) if problem.seeds is None else problem.seeds
        group_of = unknowns.group_of
        self.start, self.members = _first_sets(
            unknowns.groups,
            (group_of.start, group_of.first, group_of.end, group_of.values),
            np.pad(np.cumsum(seeds[:, group_of.order], axis=1), ((0, 0), (1, 0))),
            64 if controls.all_subsets else _FEW,
        )
        self.price = np.empty(len(self.members))
        sets = (unknowns.groups, unknowns.mass, self._packed, self.start, self.members, self.price)
        in_ranges(self._threads, self.start, _set_prices, *sets)
        self._stores = self.members, self.price  # `insert` keeps room at their ends

    def sums(self, values: Floats) -> Floats:
        """For each set, the sum of its groups' rows of ``values``."""
        return _sum_sets(self._unknowns.groups, self.start, self.members, np.ascontiguousarray(values))

    def per_cell(self, values: Floats) -> Floats:
        """For each cell, the sum of its sets' values."""
        counts = np.diff(self.start)
        return np.bincount(np.repeat(np.arange(len(counts)), counts), values, minlength=len(counts))

    def worst(self, p: Floats, floor: float, count: int = 1) -> tuple[float, Ints]:
        """The largest ratio on this rank (at least ``floor``), and each cell's worst missing sets."""
        ratio, found = self.ratios(p, floor, count)
        return float(ratio.max(initial=floor)), found

    def ratios(self, p: Floats, floor: float, count: int, cells: Ints | None = None) -> tuple[Floats, Ints]:
        """Each cell's ratio (at least ``floor``) and worst missing sets; or those of some ``cells`` alone.

        ``p`` has a row for each group of the cells examined.
        """
        groups, mass, start, members = self._unknowns.groups, self._unknowns.mass, self.start, self.members
        if cells is not None:
            (groups, mass), (start, members) = _select(groups, mass, cells), _select(start, members, cells)
        ratio, found = np.empty(len(start) - 1), np.empty((len(start) - 1, count), dtype=np.int64)
        in_ranges(
            self._threads,
            groups,
            worst_subsets,
            *(groups, p, mass, self._packed, self._unknowns.operator.shape[1]),
            *(start, members, floor, ratio, found),
        )
        return ratio, found

    def add(self, found: Ints) -> Ints:
        """Add the sets that `worst` found. Returns each set's former index, or -1 for a new one."""
        numbers = np.arange(1, len(self.members) + 1)[:, None]
        return self.insert(found, np.arange(len(found)), numbers)[: len(self.members), 0] - 1

    def insert(self, found: Ints, cells: Ints, rows: Any) -> Any:
        """Add the sets that were found in these ``cells``, which rise.

        ``rows`` has one for each set, and any room after them. It is returned with zeros for the new sets.
        """
        count = len(self.members) + int(np.count_nonzero(found))
        if count > len(self._stores[0]):
            self._stores = _with_room(self.members, count), _with_room(self.price, count)
        if count > len(rows):
            rows = _with_room(rows[: len(self.members)], count)
        self.members, self.price = (store[:count] for store in self._stores)
        groups = (self._unknowns.groups, self._unknowns.mass, self._packed)
        _insert(*groups, self.start, self.members, self.price, rows, cells, found)
        return rows


def _with_room(values: Any, count: int) -> Any:
    longer = np.empty((int(_SPARE * count), *values.shape[1:]), values.dtype)
    longer[: len(values)] = values
    return longer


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
def _sum_sets(groups: Ints, start: Ints, members: Ints, values: Floats) -> Floats:
    result = np.zeros((len(members), values.shape[1]))
    for c in range(len(start) - 1):
        for i in range(start[c], start[c + 1]):
            for g in range(groups[c + 1] - groups[c]):
                if members[i] >> g & 1:
                    for column in range(values.shape[1]):
                        result[i, column] += values[groups[c] + g, column]
    return result


@njit(cache=True, nogil=True)
def _set_prices(
    first: int,
    last: int,
    groups: Ints,
    mass: Floats,
    packed: PackedPrice,
    start: Ints,
    members: Ints,
    price: Floats,
) -> None:
    for c in range(first, last):
        own = mass[groups[c] : groups[c + 1]]
        for i in range(start[c], start[c + 1]):
            price[i] = _price_of(members[i], own, packed)


@njit(cache=True, nogil=True)
def _insert(
    groups: Ints,
    mass: Floats,
    packed: PackedPrice,
    start: Ints,
    members: Ints,
    price: Floats,
    rows: Any,
    cells: Ints,
    found: Ints,
) -> None:
    """Move the sets back into the room at the end of ``members``, the last first."""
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
