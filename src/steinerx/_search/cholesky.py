"""A compiled sparse factorisation for the small Newton systems of a network, with three unknowns a node.

A search solves thousands of them from inside a kernel, where SciPy's solvers cannot be called.
"""

import heapq
from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Ints
from .space import kernel


class Pattern(NamedTuple):
    """The lower triangle of the factor by columns: ``rows[start[j]:start[j + 1]]``, ascending from j."""

    start: Ints
    rows: Ints


def eliminate(links: Ints, count: int) -> tuple[Ints, Pattern]:
    """The place of each node in a minimum-degree order, and the pattern in that order. A tree has no fill."""
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for a, b in links.tolist():
        if a != b:
            neighbours[a].add(b)
            neighbours[b].add(a)
    heap = sorted((len(around), node) for node, around in enumerate(neighbours))
    rank = [-1] * count
    order: list[int] = []
    while heap:
        degree, node = heapq.heappop(heap)
        if rank[node] >= 0 or degree != len(neighbours[node]):
            continue
        rank[node] = len(order)
        order.append(node)
        for other in neighbours[node]:
            neighbours[other] |= neighbours[node]
            neighbours[other] -= {node, other}
            heapq.heappush(heap, (len(neighbours[other]), other))
    start, rows = [0], []
    for node in order:
        blocks = sorted(rank[other] for other in (node, *neighbours[node]))
        column = [3 * block + axis for block in blocks for axis in range(3)]
        for axis in range(3):
            rows += column[axis:]
            start.append(len(rows))
    return np.array(rank, np.int64), Pattern(np.array(start, np.int64), np.array(rows, np.int64))


@kernel
def factor_and_solve(pattern: Pattern, matrix: Floats, vector: Floats) -> bool:
    """Overwrite the matrix with L D L^T and the vector with the solution; false if not positive definite."""
    start, rows = pattern.start, pattern.rows
    for j in range(len(vector)):
        pivot = matrix[start[j]]
        if not pivot > 0.0:
            return False
        for p in range(start[j] + 1, start[j + 1]):
            ratio = matrix[p] / pivot
            if ratio != 0.0:
                target = start[rows[p]]
                for q in range(p, start[j + 1]):
                    while rows[target] != rows[q]:
                        target += 1
                    matrix[target] -= ratio * matrix[q]
                vector[rows[p]] -= ratio * vector[j]
    for j in range(len(vector) - 1, -1, -1):
        for p in range(start[j] + 1, start[j + 1]):
            vector[j] -= matrix[p] * vector[rows[p]]
        vector[j] /= matrix[start[j]]
    return True
