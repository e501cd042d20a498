"""The plan of a sparse Cholesky factorisation, for a matrix that is a sum of small dense *elements*.

Unknowns are eliminated from the leaves of a forest to its roots, in *fronts*: runs of unknowns whose columns
have the same rows below them. The *border* is never eliminated here. It holds the unknowns that other ranks
share, and the tops of trees too large for one thread, so that the trees left are independent.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..._base.stopping import check_stop
from ..._base.types import Ints

_PADDING, _FREE_ZEROS = 0.12, 12  # a front may store this share of zeros, and this many more, to be wider


class Plan(NamedTuple):
    """Unknowns are named by their place in ``order``; those from ``columns[-1]`` on are the border.

    Attributes:
        order: the caller's number of the unknown at each place.
        elements: (elements, n), sorted by their first unknown. A missing one is ``len(order)``.
        numbers: the caller's number of each element.
        columns, row_start, entry_start, element_start: where each front's share of these starts, and the end.
        rows: those below each front's own, rising.
        parent: the front that takes what each one leaves, or -1 if the border does.
        trees: where each tree's fronts start, and the end.
    """

    order: Ints
    elements: Ints
    numbers: Ints
    columns: Ints
    row_start: Ints
    entry_start: Ints
    element_start: Ints
    rows: Ints
    parent: Ints
    trees: Ints

    def left_entries(self) -> Ints:
        """The rows and the columns of what the trees leave for the border, in the order that they do."""
        roots, pairs = self.trees[1:] - 1, [np.zeros((2, 0), dtype=np.int32)]
        for root in roots[self.row_start[roots + 1] > self.row_start[roots]]:
            below = self.rows[self.row_start[root] : self.row_start[root + 1]].astype(np.int32)
            pairs.append(below[np.array(np.triu_indices(len(below)))])
        return np.hstack(pairs)


def plan(elements: Ints, order: Ints, inner: int, pieces: float) -> Plan:
    """Eliminate the first ``inner`` of ``order``, as trees with at most 1 / ``pieces`` of the entries each.

    In ``elements``, the number ``len(order)`` stands for a missing unknown.
    """
    size = len(order)
    parent, count = _forest(*_earlier(_places(order)[elements], size), inner)
    check_stop()
    moved, inner = _postorder(parent, count, inner, float(pieces))
    order, parent, count = order[moved], _places(moved)[parent[moved[:inner]]], count[moved[:inner]]
    elements = _places(order)[elements]

    columns = _fronts(parent, count)
    tops, widths = columns[1:] - 1, np.diff(columns)
    front_of = np.repeat(np.arange(len(widths), dtype=np.int32), widths)
    front_parent = np.append(front_of, np.int32(-1))[np.minimum(parent[tops], inner)]
    row_start = _starts(count[tops])
    numbers, element_start = _by_first(elements, size)
    check_stop()
    return Plan(
        order=order,
        elements=elements.take(numbers, axis=0),
        numbers=numbers,
        columns=columns,
        row_start=row_start,
        entry_start=_starts(widths * count[tops] + widths * (widths + 1) // 2),
        element_start=element_start[columns],
        rows=_rows(*_earlier(elements, size), front_of, front_parent, columns, row_start),
        parent=front_parent,
        trees=np.append(0, np.flatnonzero(front_parent < 0) + 1),
    )


def _places(order: Ints) -> Ints:
    """The inverse of a permutation, which keeps the number after the last."""
    places = np.full(len(order) + 1, len(order), dtype=np.int32)
    places[order] = np.arange(len(order), dtype=np.int32)
    return places


def _starts(lengths: Ints) -> Ints:
    return np.append(0, np.cumsum(lengths, dtype=np.int64))


@njit(cache=True, nogil=True, inline="always")
def _first(elements: Ints, e: int) -> int:
    first = elements[e, 0]
    for a in range(1, elements.shape[1]):
        first = min(first, elements[e, a])
    return first


@njit(cache=True, nogil=True)
def _by_first(elements: Ints, size: int) -> tuple[Ints, Ints]:
    """A counting sort of the elements by their first unknown, and where each unknown's start."""
    start = np.zeros(size + 3, np.int64)
    for e in range(len(elements)):
        start[_first(elements, e) + 2] += 1
    start, numbers = np.cumsum(start), np.empty(len(elements), np.int32)
    for e in range(len(elements)):
        after = _first(elements, e) + 1
        numbers[start[after]] = e
        start[after] += 1
    return numbers, start


@njit(cache=True, nogil=True)
def _earlier(elements: Ints, size: int) -> tuple[Ints, Ints]:
    """For each unknown, the first unknowns of its elements. Eliminating those links all the others."""
    start = np.zeros(size + 3, np.int64)
    for e in range(len(elements)):
        first = _first(elements, e)
        for a in range(elements.shape[1]):
            start[elements[e, a] + 2] += elements[e, a] > first
    start = np.cumsum(start)
    earlier = np.empty(start[-1], np.int32)
    for e in range(len(elements)):
        first = _first(elements, e)
        for a in range(elements.shape[1]):
            if elements[e, a] > first:
                earlier[start[elements[e, a] + 1]] = first
                start[elements[e, a] + 1] += 1
    return start[: size + 1], earlier


@njit(cache=True, nogil=True)
def _forest(start: Ints, earlier: Ints, inner: int) -> tuple[Ints, Ints]:
    """Each column's first row below the diagonal (or the size), and how many it has there."""
    size = len(start) - 1
    parent, count, seen = np.full(size, size, np.int32), np.zeros(size, np.int32), np.full(size, -1, np.int32)
    for row in range(size):
        for i in range(start[row], start[row + 1]):
            column = earlier[i]
            while column < min(row, inner) and seen[column] != row:
                seen[column], parent[column] = row, min(parent[column], row)
                count[column] += 1
                column = parent[column]
    return parent, count


@njit(cache=True, nogil=True)
def _postorder(parent: Ints, count: Ints, inner: int, pieces: float) -> tuple[Ints, int]:
    """An order in which each subtree is a run and the large ones' tops come last, and how many precede."""
    size = len(parent)
    entries, nodes, total = np.zeros(size + 1, np.int64), np.ones(size + 1, np.int64), 0
    for j in range(inner):
        entries[j] += count[j]
        entries[parent[j]] += entries[j]
        nodes[parent[j]] += nodes[j]
        total += count[j]
    is_border = entries * pieces > total
    is_border[inner:] = True
    inner = size + 1 - int(is_border.sum())
    order, free = np.empty(size, np.int64), np.empty(size, np.int64)  # free: the end of a subtree's room
    border_end, trees_end = size, inner
    for j in range(size - 1, -1, -1):
        if is_border[j]:
            border_end -= 1
            order[border_end] = j
            continue
        if is_border[parent[j]]:
            free[j] = trees_end - 1
            trees_end -= nodes[j]
        else:
            free[j] = free[parent[j]] - 1
            free[parent[j]] -= nodes[j]
        order[free[j]] = j
    return order, inner


@njit(cache=True, nogil=True)
def _fronts(parent: Ints, count: Ints) -> Ints:
    """Where each front's columns start, and the end."""
    columns, fronts, entries = np.empty(len(parent) + 1, np.int64), 0, 0
    for j in range(len(parent)):
        entries += count[j] + 1
        if j and parent[j - 1] == j:
            width = j + 1 - columns[fronts - 1]
            if width * count[j] + width * (width + 1) // 2 <= (1 + _PADDING) * entries + _FREE_ZEROS:
                continue
        columns[fronts], entries = j, count[j] + 1
        fronts += 1
    columns[fronts] = len(parent)
    return columns[: fronts + 1].copy()


@njit(cache=True, nogil=True)
def _rows(start: Ints, earlier: Ints, front_of: Ints, parent: Ints, columns: Ints, row_start: Ints) -> Ints:
    rows, end = np.empty(row_start[-1], np.uint32), row_start[:-1].copy()
    seen = np.full(len(parent), -1, np.int32)
    for row in range(len(start) - 1):
        for i in range(start[row], start[row + 1]):
            front = front_of[earlier[i]] if earlier[i] < len(front_of) else -1
            while front >= 0 and seen[front] != row and columns[front + 1] <= row:
                rows[end[front]], seen[front] = row, row
                end[front] += 1
                front = parent[front]
    return rows
