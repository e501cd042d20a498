"""Straight arcs from a vertex across a few unfolded triangles, which give a fine mesh more directions."""

import math

import numpy as np

from ..._base.types import Floats, Ints
from ..space import kernel
from .cells import Tiles, among, apart, corners_of, position

# Neighbouring arcs are at most 27.1 degrees apart, which square pixels just meet with 16 of them. A path
# between two such directions is at most 2.9% too long.
WIDEST_COSINE = 0.89
DEEPEST = 7
MOST_ARCS = 64


@kernel
def _cross(p: complex, q: complex) -> float:
    return p.real * q.imag - p.imag * q.real


@kernel
def _unfolded(positions: Floats, a: int, b: int, c: int, at_a: complex, at_b: complex) -> complex:
    """Where vertex c lies in the plane, to the right of the edge from a to b."""
    p, q, r = position(positions, a), position(positions, b), position(positions, c)
    base, near, far = apart(p, q) ** 2, apart(p, r) ** 2, apart(q, r) ** 2
    along = 0.5 * (base + near - far) / base
    return at_a + (at_b - at_a) * complex(along, -math.sqrt(max(near / base - along * along, 0.0)))


@kernel
def fan(cells: Tiles, vertex: int, heads: Ints, weights: Floats, ways: Ints) -> int:
    """Write the arcs' ends, weights and triangles (each row ends in -1), and return how many they are.

    A wedge of directions from the vertex, which is the origin, is split at each vertex that it meets.
    """
    positions, count = cells.positions, 0
    way, edges = np.empty(DEEPEST, np.int64), np.empty((DEEPEST, 2), np.complex128)
    for cell in cells.star[cells.start[vertex] : cells.start[vertex + 1]]:
        a, b, c, _ = corners_of(cells, cell)
        a, b = (c if a == vertex else a), (c if b == vertex else b)
        at_a = complex(apart(position(positions, vertex), position(positions, a)), 0.0)
        at_b = _unfolded(positions, a, vertex, b, at_a, 0j)
        wedges = [(0, cell, a, b, at_a, at_b, at_a, at_b)]
        while wedges and count < MOST_ARCS:
            depth, behind, a, b, at_a, at_b, low, high = wedges.pop()
            inner = low.real * high.real + low.imag * high.imag
            narrow = inner > 0.0 and inner**2 >= WIDEST_COSINE**2 * _cross(low, 1j * low) * _cross(
                high, 1j * high
            )
            if narrow or depth + 2 >= DEEPEST:
                continue
            way[depth], edges[depth, 0], edges[depth, 1] = behind, at_a, at_b - at_a
            ahead = -1
            for k in range(cells.start[a], cells.start[a + 1]):
                if cells.star[k] != behind and among(b, corners_of(cells, cells.star[k])):
                    ahead = cells.star[k]
            if ahead < 0:
                continue
            corners = corners_of(cells, ahead)
            c = corners[0] + corners[1] + corners[2] - a - b
            at_c = _unfolded(positions, a, b, c, at_a, at_b)
            margin = 1e-6 * _cross(low, high)
            past_low, before_high = _cross(low, at_c) > margin, _cross(at_c, high) > margin
            if past_low:
                wedges.append((depth + 1, ahead, a, c, at_a, at_c, low, at_c if before_high else high))
            if before_high:
                wedges.append((depth + 1, ahead, c, b, at_c, at_b, at_c if past_low else low, high))
            if past_low and before_high:
                mean, done = 0.0, 0.0
                for k in range(depth + 1):
                    share = _cross(edges[k, 0], edges[k, 1]) / _cross(at_c, edges[k, 1])
                    share = min(share, 1.0) if share > done else done
                    mean += cells.costs[way[k]] * (share - done)
                    ways[count, k], done = way[k], share
                ways[count, depth + 1], ways[count, depth + 2] = ahead, -1
                heads[count], weights[count] = c, (mean + cells.costs[ahead] * (1.0 - done)) * abs(at_c)
                count += 1
    return count
