"""The multifrontal Cholesky factorisation of a `Plan`, and its triangular solves, for a range of its trees.

The factor L is computed in double precision. It may be kept in single, which halves what each solve
has to read. A column is stored from its diagonal down, with the diagonal inverted. Indices are unsigned,
since the compiler vectorises no loop in which one might count from the end.
"""

from typing import Any

import numpy as np
from numba import njit
from numpy import int64, uint64

from ..._base.types import Floats, Ints
from ..blas import subtract_products
from .elimination import Plan

_FAST = {"contract", "arcp", "nsz", "reassoc"}
_PANEL = 32  # columns that are applied together, while they are in the cache
_LEAST_PIVOT = 1e-13  # of the diagonal before this front's own eliminations: less is rounding
_LEAST_NEWTON_PIVOT = 1e-16  # an interior-point step needs the last digits too
SHIFT = 1e-13  # of the diagonal, added so that a potential without a fixed value has a pivot


@njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def factorise(
    first: int, last: int, plan: Plan, cell: Ints, weight: Floats, operator: Floats | None, factor: Floats
) -> Floats:
    """Factor the sum of  weight G^T G  over the plan's elements, where G is the ``operator`` of its ``cell``.

    Without an operator, each element is a row and a column, whose entry is the weight of its ``cell``.
    Returns what each tree adds to the border's matrix: the upper triangle over its root's rows, by rows.
    """
    columns, row_start, rows, elements = plan.columns, plan.row_start, plan.rows, plan.elements
    begin, end, size = plan.trees[first], plan.trees[last], len(plan.order)
    largest, room = _needs(plan, begin, end)
    front, stack, diagonal = np.empty(largest * largest), np.empty(room), np.empty(largest)
    place, spot = np.empty(size, np.uint32), np.empty(largest, np.uint64)
    waiting, depth, top = np.empty(end - begin, np.int64), 0, uint64(0)
    for f in range(begin, end):
        width, below = uint64(columns[f + 1] - columns[f]), uint64(row_start[f + 1] - row_start[f])
        m = width + below
        for j in range(width):
            place[uint64(columns[f]) + j] = j
        for i in range(below):
            place[rows[uint64(row_start[f]) + i]] = width + i
        for j in range(m):
            for i in range(m - j):
                front[j * m + j + i] = 0.0

        for e in range(plan.element_start[f], plan.element_start[f + 1]):
            if operator is None:
                one, other = place[elements[e, 0]], place[elements[e, 1]]
                front[min(one, other) * m + max(one, other)] += weight[cell[e]]
            else:
                for a in range(elements.shape[1]):
                    for b in range(elements.shape[1]):
                        if elements[e, a] <= elements[e, b] < size:
                            entry = 0.0
                            for axis in range(operator.shape[1]):
                                entry += operator[cell[e], axis, a] * operator[cell[e], axis, b]
                            at = place[elements[e, a]] * m + place[elements[e, b]]
                            front[at] += weight[e] * entry * (1 + SHIFT * (a == b))
        while depth and plan.parent[waiting[depth - 1]] == f:
            depth -= 1
            child = waiting[depth]
            count = uint64(row_start[child + 1] - row_start[child])
            top -= count * (count + uint64(1)) // uint64(2)
            for i in range(count):
                spot[i] = place[rows[uint64(row_start[child]) + i]]
            at = top
            for j in range(count):
                for i in range(j, count):
                    front[spot[j] * m + spot[i]] += stack[at + i - j]
                at += count - j

        _eliminate(front, m, width, diagonal, operator is None)
        at = uint64(plan.entry_start[f])
        for j in range(width):
            for i in range(m - j):
                factor[at + i] = front[j * m + j + i]
            at += m - j
        for j in range(width, m):
            for i in range(m - j):
                stack[top + i] = front[j * m + j + i]
            top += m - j
        waiting[depth] = f
        depth += 1
    return stack[:top].copy()


@njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def factorise_dense(front: Floats, m: int) -> None:
    """Turn the upper triangle of a Newton matrix of order m, by rows, into L^T with its true diagonal."""
    _eliminate(front, uint64(m), uint64(m), np.empty(m), True)
    for j in range(m):
        front[j * m + j] = 1 / front[j * m + j]


@njit(cache=True, nogil=True)
def _needs(plan: Plan, begin: int, end: int) -> tuple[int, int]:
    """The largest of these fronts, and the most entries that wait for their parents at one time."""
    largest = room = top = 0
    taken = np.zeros(end - begin, np.int64)
    for f in range(begin, end):
        below = plan.row_start[f + 1] - plan.row_start[f]
        left = below * (below + 1) // 2
        top += left - taken[f - begin]
        if plan.parent[f] >= 0:
            taken[plan.parent[f] - begin] += left
        largest, room = max(largest, plan.columns[f + 1] - plan.columns[f] + below), max(room, top)
    return largest, room


@njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy", inline="always")
def _eliminate(front: Floats, m: int, width: int, diagonal: Floats, is_newton: bool) -> None:
    """Turn the first ``width`` of m columns into those of L, and the others into their Schur complement.

    Only a Newton matrix has fronts large enough for BLAS, whose threads would also compete with other ranks.
    """
    one, four = uint64(1), uint64(4)
    least = _LEAST_NEWTON_PIVOT if is_newton else _LEAST_PIVOT
    for j in range(width):
        diagonal[j] = front[j * m + j]
    by_blas = is_newton and width >= four and m >= uint64(2 * _PANEL)
    for panel in range(uint64(0), width, uint64(_PANEL)):
        panel_end: Any = min(uint64(panel) + uint64(_PANEL), width)
        if by_blas and panel:
            subtract_products(front, int64(m), int64(panel), int64(panel_end))
        for j in range(uint64(panel), panel_end if by_blas else m):
            k, target, done = uint64(panel), j * m + j, min(j, panel_end)
            while k + four <= done:
                a = k * m + j
                b, c, d = a + m, a + m + m, a + m + m + m
                fa, fb, fc, fd = front[a], front[b], front[c], front[d]
                for i in range(m - j):
                    front[target + i] -= (
                        fa * front[a + i] + fb * front[b + i] + fc * front[c + i] + fd * front[d + i]
                    )
                k += four
            while k < done:
                a = k * m + j
                fa = front[a]
                for i in range(m - j):
                    front[target + i] -= fa * front[a + i]
                k += one
            if j < panel_end:
                pivot = front[target]
                if not pivot > least * abs(diagonal[j]):  # a larger one only shortens the step
                    pivot = abs(diagonal[j]) + abs(pivot) + 1e-30
                scale = front[target] = 1 / np.sqrt(pivot)
                for i in range(one, m - j):
                    front[target + i] *= scale
    if by_blas and width < m:
        subtract_products(front, int64(m), int64(width), int64(m))


@njit(cache=True, nogil=True, fastmath=_FAST)
def forward(first: int, last: int, plan: Plan, factor: Floats, right: Floats, x: Floats) -> Floats:
    """Solve L x = ``right`` on these trees. Returns what that adds to the border's right-hand side.

    ``right`` has the caller's order, and ``x`` the plan's.
    """
    columns, row_start, rows, one = plan.columns, plan.row_start, plan.rows, uint64(1)
    begin, end, inner = plan.trees[first], plan.trees[last], uint64(columns[-1])
    border, line = np.zeros(len(x) - columns[-1]), np.empty(len(x))
    for j in range(uint64(columns[begin]), uint64(columns[end])):
        x[j] = right[uint64(plan.order[j])]
    at = uint64(plan.entry_start[begin])
    for f in range(uint64(begin), uint64(end)):
        own, row = uint64(columns[f]), uint64(row_start[f])
        width, below = uint64(columns[f + one]) - own, uint64(row_start[f + one]) - row
        m = width + below
        for i in range(m):
            line[i] = x[own + i] if i < width else 0.0
        for j in range(width):
            value = x[own + j] = line[j] * factor[at]
            for i in range(one, m - j):
                line[j + i] -= value * factor[at + i]
            at += m - j
        for i in range(below):
            if rows[row + i] < inner:
                x[rows[row + i]] += line[width + i]
            else:
                border[rows[row + i] - inner] += line[width + i]
    return border


@njit(cache=True, nogil=True, fastmath=_FAST)
def backward(first: int, last: int, plan: Plan, factor: Floats, x: Floats, total: Floats) -> None:
    """Solve L^T y = ``x`` in place on these trees, given y on the border, and add y to ``total``."""
    columns, row_start, rows, one = plan.columns, plan.row_start, plan.rows, uint64(1)
    begin, end, line = plan.trees[first], plan.trees[last], np.empty(len(x))
    at = uint64(plan.entry_start[end])
    for done in range(end - begin):
        f = uint64(end - 1 - done)
        own, row = uint64(columns[f]), uint64(row_start[f])
        width, below = uint64(columns[f + one]) - own, uint64(row_start[f + one]) - row
        for i in range(below):
            line[width + i] = x[rows[row + i]]
        for back in range(width):
            j, length = width - one - back, below + back + one
            at -= length
            value = x[own + j]
            for i in range(one, length):
                value -= factor[at + i] * line[j + i]
            line[j] = x[own + j] = value * factor[at]
    for place in range(uint64(columns[begin]), uint64(columns[end])):
        total[uint64(plan.order[place])] += x[place]
