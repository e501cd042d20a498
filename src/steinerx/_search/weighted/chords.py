"""Straight cuts across many triangles. Passing vertices one at a time would take too long on even ground.

A cut follows the plane that holds its chord and the ground's mean normal: a straight line where the ground is
flat, and a great circle on a sphere.
"""

import math

import numpy as np

from ..._base.types import Floats
from ..space import Point, cross, dot, kernel, scaled, shifted
from .cells import (
    SPOT,
    Spot,
    Spots,
    Tiles,
    apart,
    around,
    cheapest_cell,
    corners_of,
    cost_along,
    holds,
    point_of,
    position,
    put_on_edge,
    spots_at,
    with_room,
)
from .strands import snap, widen

# Fewer segments than this straighten as quickly by passing vertices.
_SHORTEST = 6
# The end of a cut that has only a target.
ANYWHERE = spots_at(np.array([-1]))[0]


@kernel
def normal_of(cells: Tiles, strand: Spots) -> Point:
    """The mean normal of some of the strand's triangles, each turned to agree with those before."""
    total, positions = (0.0, 0.0, 0.0), cells.positions
    for k in range(0, len(strand) - 1, 1 + len(strand) // 64):
        a, b, c, _ = corners_of(cells, strand[k].cell)
        origin = position(positions, a)
        normal = cross(
            shifted(position(positions, b), -1.0, origin), shifted(position(positions, c), -1.0, origin)
        )
        total = shifted(total, -1.0 if dot(total, normal) < 0.0 else 1.0, normal)
    return total


@kernel
def _exit(cells: Tiles, cell: int, origin: Point, chord: Point, side: Point) -> tuple[float, int, int, float]:
    """The plane's farthest point in a triangle: how far along the chord, its edge, and its share of that."""
    corners = corners_of(cells, cell)
    best = (-np.inf, -1, -1, 0.0)
    for k in range(3):
        a, b = corners[k], corners[(k + 1) % 3]
        p = shifted(position(cells.positions, a), -1.0, origin)
        q = shifted(position(cells.positions, b), -1.0, origin)
        left, right = dot(side, p), dot(side, q)
        # As |side| = 1 / |chord|, this is an angle: far above rounding, and far below any gain.
        left, right = (left if abs(left) > 1e-11 else 0.0), (right if abs(right) > 1e-11 else 0.0)
        if left == 0.0 or left * right < 0.0:
            share = left / (left - right) if left else 0.0
            progress = ((1.0 - share) * dot(p, chord) + share * dot(q, chord)) / dot(chord, chord)
            if progress > best[0]:
                best = (progress, a, b, share)
    return best


@kernel
def cut(cells: Tiles, start: Spot, target: Point, end: Spot, normal: Point, limit: float) -> Spots:
    """The strand from ``start`` to ``end``, which is at ``target``; empty if blocked or past the limit.

    With the end `ANYWHERE`, the strand stops where it comes abreast of the target.
    """
    strand, count, positions = np.empty(32, SPOT), 0, cells.positions
    strand[0] = start
    origin = here = point_of(positions, start)
    chord = shifted(target, -1.0, origin)
    side = cross(chord, normal)
    side = scaled(1.0 / math.sqrt(dot(side, side) * dot(chord, chord)), side)
    progress, cost, bound = 0.0, 0.0, end.face[0] >= 0
    while cost < limit:
        strand = with_room(strand, count + 4)
        spot, best, way = strand[count], -1, (progress + 1e-13, -1, -1, 0.0)
        for cell in around(cells, spot):
            if bound and holds(corners_of(cells, cell), end):
                spot.cell = cheapest_cell(cells, spot, end)
                strand[count + 1] = end
                return strand[
                    : count + 2 if cost + cells.costs[spot.cell] * apart(here, target) < limit else 0
                ]
            offer = _exit(cells, cell, origin, chord, side)
            if offer[0] > way[0] or (
                offer[0] == way[0] and best >= 0 and cells.costs[cell] < cells.costs[best]
            ):
                best, way = cell, offer
        if best < 0 or (bound and way[0] > 1.0):
            break
        spot.cell = best
        count += 1
        put_on_edge(strand[count], way[1], way[2], way[3])
        if way[0] >= 1.0 and not bound:
            share, near, far = (1.0 - progress) / (way[0] - progress), strand[count + 1], strand[count + 2]
            widen(cells, spot, near, best, best)
            widen(cells, strand[count], far, best, best)
            for k in range(3):
                far.weight[k] = (1.0 - share) * near.weight[k] + share * far.weight[k]
            snap(positions, far, 1e-9, np.inf)
            strand[count] = far
            return strand[: count + 1]
        there = point_of(positions, strand[count])
        cost += cells.costs[best] * apart(here, there)
        progress, here = way[0], there
    return strand[:0]


@kernel
def _farthest(positions: Floats, strand: Spots) -> int:
    """The spot that is farthest from the chord, or 0 if the strand is straight."""
    origin = point_of(positions, strand[0])
    chord = shifted(point_of(positions, strand[-1]), -1.0, origin)
    best, most = 0, 1e-14 * dot(chord, chord) ** 2
    for k in range(1, len(strand) - 1):
        area = cross(chord, shifted(point_of(positions, strand[k]), -1.0, origin))
        if dot(area, area) > most:
            best, most = k, dot(area, area)
    return best


@kernel
def straightened(cells: Tiles, strand: Spots) -> Spots:
    """Replace the strand by its cut if that is cheaper, or else treat both sides of its farthest spot so."""
    result, count, first, pending = np.empty(len(strand), SPOT), 0, 0, [len(strand) - 1]
    while pending:
        part = strand[first : pending[-1] + 1]
        middle = _farthest(cells.positions, part) if len(part) > _SHORTEST else 0
        if middle:
            target, limit = point_of(cells.positions, part[-1]), cost_along(cells, part) * (1.0 - 1e-12)
            shorter = cut(cells, part[0], target, part[-1], normal_of(cells, part), limit)
            if not len(shorter):
                # Very uneven parts would make this quadratic.
                pending.append(first + min(max(middle, len(part) // 16), len(part) - 1 - len(part) // 16))
                continue
            part = shorter
        result = with_room(result, count + len(part))
        for k in range(len(part)):
            result[count + k] = part[k]
        count += len(part) - 1
        first = pending.pop()
    return result[: count + 1]
