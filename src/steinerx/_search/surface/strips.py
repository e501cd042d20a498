"""Kernels that follow a strip of triangles: back along a shortest path, or straight ahead."""

import numpy as np

from ..._base.types import Bools, Floats, Ints
from ..space import Point, dot, kernel, row, scaled, shifted
from .vectors import beside, distance, minus, store, unit
from .windows import ORIGIN, crossing


@kernel
def side_axes(points: Floats, ends: Ints, side: int) -> tuple[Point, Point]:
    """Unit vectors along a side, and from it into its cell."""
    start = row(points, ends[side, 0])
    axis = unit(minus(row(points, ends[side, 1]), start))
    rise = minus(row(points, ends[side, 2]), start)
    rise = shifted(rise, -dot(rise, axis), axis)
    return axis, unit(shifted(rise, -dot(rise, axis), axis))


@kernel
def _fold(vector: Point, axis: Point, inward: Point, onward: Point) -> Point:
    """Carry a tangent vector over an edge, given the normals that point into the two cells."""
    return shifted(scaled(dot(vector, axis), axis), -dot(vector, inward), onward)


@kernel
def trace(
    points: Floats,
    ends: Ints,
    windows: Floats,
    sides: Ints,
    parent: Ints,
    core: Bools,
    origin: Point,
    origin_vertex: int,
    goal: Point,
    item: int,
    cell: int,
    line: Floats,
    cells: Ints,
    offsets: Floats,
    frames: Floats,
) -> tuple[int, float, bool, bool]:
    """Write the path from the goal back to the origin, and the unfolding of its first and last legs.

    Returns the number of segments (-1 if they do not fit), their length, whether the path bends at a
    vertex, and whether it does so at one outside ``core``.
    """
    here = goal
    store(line, 0, here)
    count, length, bent, hemmed = 0, 0.0, False, False
    while True:
        first, second = side_axes(points, ends, 3 * cell)
        if item >= 0:
            side = sides[item, 0]
            first, second = side_axes(points, ends, side)
            px, py = beside(here, row(points, ends[side, 0]), row(points, ends[side, 1]))
            offsets[0, 0], offsets[0, 1] = windows[item, 2] - px, -windows[item, 3] - py
        else:
            leg = minus(origin if item == ORIGIN else row(points, -2 - item), here)
            offsets[0, 0], offsets[0, 1] = dot(leg, first), dot(leg, second)
        if not bent:
            offsets[1, 0], offsets[1, 1] = offsets[0, 0], offsets[0, 1]
            for k in (3, 9):
                store(frames, k, scaled(-1.0, first))
                store(frames, k + 1, scaled(-1.0, second))
        while True:
            if count == len(cells):
                return -1, length, bent, hemmed
            cells[count] = cell
            count += 1
            before = here
            if item < 0:
                here = origin if item == ORIGIN else row(points, -2 - item)
            else:
                side, out = sides[item, 0], sides[item, 1]
                start, finish = row(points, ends[side, 0]), row(points, ends[side, 1])
                px, py = beside(here, start, finish)
                at = crossing(windows[item, 0], windows[item, 1], windows[item, 2], windows[item, 3], px, py)[
                    0
                ]
                axis, inward = side_axes(points, ends, side)
                onward = side_axes(points, ends, out)[1]
                first, second = _fold(first, axis, inward, onward), _fold(second, axis, inward, onward)
                here, cell = shifted(start, at, axis), out // 3
            store(line, count, here)
            length += distance(before, here)
            if item < 0:
                break
            item = sides[item, 2]
        vertex = -2 - item
        if item == ORIGIN or vertex == origin_vertex:
            store(frames, 0, first)
            store(frames, 1, second)
            return count, length, bent, hemmed
        bent = True
        for k in (3, 4):
            store(frames, k, (0.0, 0.0, 0.0))
        hemmed |= not core[vertex]
        item, cell = parent[vertex, 0], parent[vertex, 1]


@kernel
def walk(points: Floats, ends: Ints, ring: Ints, here: Point, cell: int, step: Point) -> tuple[Point, int]:
    """Go straight ahead by a tangent step, and slide along any edge that has not exactly two cells."""
    behind, walls = -1, 0
    for _ in range(len(ring) + 8):
        part, leave = 1.0, -1
        for side in range(3 * cell, 3 * cell + 3):
            inward = side_axes(points, ends, side)[1]
            speed = -dot(step, inward)
            if side != behind and speed > 0:
                height = max(dot(minus(here, row(points, ends[side, 0])), inward), 0.0)
                if height < part * speed:
                    part, leave = height / speed, side
        here = shifted(here, part, step)
        if leave < 0:
            break
        step = scaled(1 - part, step)
        axis, inward = side_axes(points, ends, leave)
        behind = ring[leave]
        if behind == leave or ring[behind] != leave:
            behind, step = leave, scaled(dot(step, axis), axis)
            walls = walls + 1 if part == 0 else 0
            if walls > 2:
                break
        else:
            cell, step = behind // 3, _fold(step, axis, inward, side_axes(points, ends, behind)[1])
    return here, cell


@kernel
def corridor(
    points: Floats, ends: Ints, star_start: Ints, star: Ints, cells: Ints, first: float, last: float
) -> Bools:
    """The vertices of a strip of cells, and those within a width that runs from ``first`` to ``last``."""
    core, widths = np.zeros(len(points), dtype=np.bool_), np.empty(len(points))
    queue = np.empty((len(points), 2), dtype=np.int64)
    size = 0
    for at in range(len(cells)):
        for k in range(3):
            vertex = ends[3 * cells[at], k]
            if not core[vertex]:
                core[vertex], queue[size, 0], queue[size, 1] = True, vertex, vertex
                widths[vertex] = first + (last - first) * at / len(cells)
                size += 1
    at = 0
    while at < size:
        vertex, root = queue[at, 0], queue[at, 1]
        at += 1
        for slot in range(star_start[vertex], star_start[vertex + 1]):
            for k in range(2):
                other = ends[star[slot], k]
                if not core[other] and distance(row(points, other), row(points, root)) < widths[root]:
                    core[other], queue[size, 0], queue[size, 1] = True, other, root
                    size += 1
    return core
