"""Change the cells that a strand passes, without moving it.

Where a strand is drawn tight against a vertex, it may as well pass on the other side, through the same point.
So trying that side never costs anything, and needs no test of whether it will gain.
"""

import numpy as np

from ..._base.types import Floats, Ints
from ..space import kernel
from .cells import (
    SPOT,
    Spot,
    Spots,
    Tiles,
    among,
    apart,
    around,
    cheapest_cell,
    corners_of,
    holds,
    position,
    with_room,
)


@kernel
def _tolerance(positions: Floats, spot: Spot, share: float, reach: float) -> float:
    """The weight that is at most ``share``, and moves the spot by at most about ``reach``."""
    size, first = 1e-300, position(positions, spot.face[0])
    for k in range(1, 4):
        if spot.face[k] >= 0:
            size = max(size, apart(first, position(positions, spot.face[k])))
    return min(share, reach / size)


@kernel
def snap(positions: Floats, spot: Spot, share: float, reach: float) -> None:
    """Drop the vertices of negligible weight from the spot's face."""
    least = _tolerance(positions, spot, share, reach)
    count, total = 0, 0.0
    for k in range(4):
        vertex, weight = spot.face[k], spot.weight[k]
        spot.face[k], spot.weight[k] = -1, 0.0
        if weight > least:
            spot.face[count], spot.weight[count] = vertex, weight
            count += 1
            total += weight
    for k in range(count):
        spot.weight[k] /= total


@kernel
def coincide(positions: Floats, first: Spot, second: Spot, share: float, reach: float) -> bool:
    """Whether two snapped spots have the same face, and negligibly different weights."""
    difference = 0.0
    for k in range(4):
        if first.face[k] != second.face[k]:
            return False
        difference = max(difference, abs(first.weight[k] - second.weight[k]))
    return difference <= _tolerance(positions, first, share, reach)


@kernel
def tidied(cells: Tiles, strand: Spots, share: float, reach: float) -> Spots:
    """With its inner spots snapped, no empty segment, no needless bend, and the cheaper cell on a border."""
    positions, costs = cells.positions, cells.costs
    kept, last = np.empty(len(strand), SPOT), 0
    kept[0] = strand[0]
    for k in range(1, len(strand)):
        kept[last + 1] = strand[k]
        new, inner = kept[last + 1], k < len(strand) - 1
        if inner:
            snap(positions, new, share, reach)
        new.via = new.cell
        last += 1
        while True:
            before, here = kept[last - 1], kept[last]
            if (inner or last > 1) and coincide(positions, before, here, share, reach):
                if inner:
                    before.cell = here.cell
                else:
                    kept[last - 1] = here
                last -= 1
                if inner:
                    break
                continue
            if before.face[cells.corners.shape[1] - 1] < 0:
                cell = cheapest_cell(cells, before, here)
                if costs[cell] < costs[before.cell]:
                    before.cell = cell
            if last == 1:
                break
            earlier = kept[last - 2]
            one, other = earlier.cell, before.cell
            if costs[other] <= costs[one] and holds(corners_of(cells, other), earlier):
                earlier.cell = other
            elif not (costs[one] <= costs[other] and holds(corners_of(cells, one), here)):
                break
            kept[last - 1] = here
            last -= 1
    return kept[: last + 1]


@kernel
def _way_round(cells: Tiles, star: Ints, first: int, last: int, barred: int, turn: int) -> Ints:
    """The fewest cells of a star that lead through facets from ``first`` (left out) to ``last``.

    The first step is not to ``barred``, and ``turn`` breaks ties. Where there is no way, it is empty.
    """
    size, facet = len(star), cells.corners.shape[1] - 1
    steps, onward, queue = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    for k in range(size):
        steps[k] = -1
        if star[k] == last:
            steps[k], queue[0] = 0, k
    done, count = 0, 1
    while done < count:
        here = queue[done]
        done += 1
        if star[here] == first:
            way = np.empty(steps[here], np.int64)
            for k in range(len(way)):
                here = onward[here]
                way[k] = star[here]
            return way
        corners = corners_of(cells, star[here])
        for j in range(size):
            k = (turn + j) % size if turn & 1 else (turn + size - j) % size
            if steps[k] < 0 and not (star[k] == first and star[here] == barred):
                shared = 0
                for vertex in corners_of(cells, star[k]):
                    shared += vertex >= 0 and among(vertex, corners)
                if shared >= facet:
                    steps[k], onward[k], queue[count] = steps[here] + 1, here, k
                    count += 1
    return queue[:0]


@kernel
def widen(cells: Tiles, spot: Spot, target: Spot, one: int, other: int) -> None:
    """Make ``target`` the same point as the spot, on the whole face that two of its cells share."""
    corners, count = corners_of(cells, other), 0
    for k in range(4):
        target.face[k], target.weight[k] = -1, 0.0
    for vertex in corners_of(cells, one):
        if vertex >= 0 and among(vertex, corners):
            target.face[count] = vertex
            for k in range(4):
                if spot.face[k] == vertex:
                    target.weight[count] = spot.weight[k]
            count += 1
    target.cell, target.via = other, -1


@kernel
def opened(cells: Tiles, strand: Spots, first_home: int, last_home: int, turn: int) -> Spots:
    """The same curve from a cell at its start to one at its end, by the untried side of each vertex.

    Its inner spots are on whole facets, where they are free to slide, unless the ground is pinched there.
    """
    result, count = np.empty(2 * len(strand), SPOT), 1
    result[0] = strand[0]
    result[0].cell = cell = first_home
    for k in range(len(strand)):
        spot, inner = strand[k], 0 < k < len(strand) - 1
        goal = spot.cell if k < len(strand) - 1 else last_home
        if goal == cell:
            continue
        if spot.face[cells.corners.shape[1] - 2] < 0:
            star = around(cells, spot)
            way = _way_round(cells, star, cell, goal, spot.via if inner else -1, turn)
            if not len(way):
                way = _way_round(cells, star, cell, goal, cell, turn)
            result = with_room(result, count + len(way) + len(strand))
            for j in range(len(way) - 1):
                widen(cells, spot, result[count], cell, way[j])
                cell = way[j]
                count += 1
        widen(cells, spot, result[count], cell, goal)
        cell = goal
        count += 1
    result[count] = strand[-1]
    return result[: count + 1]
