"""Three-vectors as tuples, which compiled code keeps in registers."""

from math import sqrt

from numba import njit

from ..._base.types import Floats

Vector = tuple[float, float, float]

kernel = njit(cache=True, nogil=True, error_model="numpy")


@kernel
def row(points: Floats, k: int) -> Vector:
    return points[k, 0], points[k, 1], points[k, 2]


@kernel
def store(points: Floats, k: int, a: Vector) -> None:
    points[k, 0], points[k, 1], points[k, 2] = a


@kernel
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def times(t: float, a: Vector) -> Vector:
    return t * a[0], t * a[1], t * a[2]


@kernel
def along(a: Vector, t: float, b: Vector) -> Vector:
    """a + t b."""
    return a[0] + t * b[0], a[1] + t * b[1], a[2] + t * b[2]


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def unit(a: Vector) -> Vector:
    return times(1 / max(sqrt(dot(a, a)), 1e-300), a)


@kernel
def distance(a: Vector, b: Vector) -> float:
    gap = minus(a, b)
    return sqrt(dot(gap, gap))


@kernel
def beside(p: Vector, a: Vector, b: Vector) -> tuple[float, float]:
    """How far p lies along the line from a to b, and how far from it."""
    axis = unit(minus(b, a))
    x = dot(minus(p, a), axis)
    return x, distance(p, along(a, x, axis))
