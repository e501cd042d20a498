"""More arithmetic on points as tuples, which compiled code keeps in registers."""

from math import sqrt

from ..._base.types import Floats
from ..space import Point, dot, kernel, scaled, shifted


@kernel
def store(points: Floats, k: int, a: Point) -> None:
    points[k, 0], points[k, 1], points[k, 2] = a


@kernel
def minus(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def unit(a: Point) -> Point:
    return scaled(1 / max(sqrt(dot(a, a)), 1e-300), a)


@kernel
def distance(a: Point, b: Point) -> float:
    gap = minus(a, b)
    return sqrt(dot(gap, gap))


@kernel
def beside(p: Point, a: Point, b: Point) -> tuple[float, float]:
    """How far p lies along the line from a to b, and how far from it."""
    axis = unit(minus(b, a))
    x = dot(minus(p, a), axis)
    return x, distance(p, shifted(a, x, axis))
