"""Nearest points on the cells of a mesh, and farthest points in a set."""

import numpy as np

from ..._base.types import Floats, Ints
from ..space import Point, cross, dot, kernel, row, shifted
from .vectors import distance, minus, store, unit


@kernel
def foot_on_segment(p: Point, a: Point, b: Point) -> Point:
    edge = minus(b, a)
    return shifted(a, min(max(dot(minus(p, a), edge) / max(dot(edge, edge), 1e-300), 0.0), 1.0), edge)


@kernel
def foot_on_triangle(p: Point, a: Point, b: Point, c: Point) -> Point:
    normal = unit(cross(minus(b, a), minus(c, a)))
    inside, foot = True, a
    for _ in range(3):
        inside &= dot(cross(minus(b, a), minus(p, a)), normal) > 0
        other = foot_on_segment(p, a, b)
        if distance(p, other) < distance(p, foot):
            foot = other
        a, b, c = b, c, a
    return shifted(p, -dot(minus(p, a), normal), normal) if inside else foot


@kernel
def foot_on_cell(points: Floats, cells: Ints, cell: int, p: Point) -> Point:
    a, b, c = row(points, cells[cell, 0]), row(points, cells[cell, 1]), row(points, cells[cell, 2])
    if cells.shape[1] == 3:
        return foot_on_triangle(p, a, b, c)
    d = row(points, cells[cell, 3])
    inside, foot = True, a
    for _ in range(4):
        normal = cross(minus(b, a), minus(c, a))
        inside &= dot(minus(p, a), normal) * dot(minus(d, a), normal) > 0
        other = foot_on_triangle(p, a, b, c)
        if distance(p, other) < distance(p, foot):
            foot = other
        a, b, c, d = b, c, d, a
    return p if inside else foot


@kernel
def nearest_cells(
    points: Floats, cells: Ints, centres: Floats, radii: Floats, p: Point, margin: float
) -> tuple[Ints, Floats, Floats]:
    """Cells that include all within ``margin`` of the least distance from p, their feet and distances."""
    bound = np.inf
    for cell in range(len(cells)):
        gap = minus(row(centres, cell), p)
        bound = min(bound, dot(gap, gap))
    bound = np.sqrt(bound) + 1e-14
    near = np.empty(len(cells), dtype=np.int64)
    count = 0
    for cell in range(len(cells)):
        gap = minus(row(centres, cell), p)
        if dot(gap, gap) <= (bound + margin + radii[cell]) ** 2:
            near[count] = cell
            count += 1
    feet, gaps = np.empty((count, 3)), np.empty(count)
    for k in range(count):
        foot = foot_on_cell(points, cells, near[k], p)
        store(feet, k, foot)
        gaps[k] = distance(p, foot)
    return near[:count], feet, gaps


@kernel
def farthest(points: Floats, start: Floats, count: int) -> Ints:
    """Points that are each the farthest from ``start`` and from those before."""
    gaps, chosen = np.empty(len(points)), np.zeros(count, dtype=np.int64)
    for i in range(len(points)):
        gaps[i] = np.inf
    best = 0
    for k in range(-len(start), count):
        if k < 0:
            last = row(start, k + len(start))
        else:
            chosen[k], last = best, row(points, best)
        widest = -1.0
        for i in range(len(points)):
            if abs(points[i, 0] - last[0]) < gaps[i]:
                gaps[i] = min(gaps[i], distance(row(points, i), last))
            if gaps[i] > widest:
                best, widest = i, gaps[i]
    return chosen
