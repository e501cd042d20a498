"""Slide the free nodes of a weighted graph to its least length, in flat space or on the sphere.

A length d is smoothed to s - e log(1 + s / e), with s = sqrt(d^2 + e^2). That is what remains of the
logarithmic barrier of the cone |x| <= t, so Newton's method follows e to zero in a few steps for each
decade, also where nodes collapse on each other.
"""

import math

import numpy as np

from .._base.types import Floats, Ints, Stop, never
from .cholesky import Pattern, eliminate, factor_and_solve
from .space import Point, arc, cross, dot, heading, kernel, padded, row, scaled, shifted


def slide(
    points: Floats,
    sites: int,
    links: Ints,
    weights: Floats,
    sphere: bool,
    accuracy: float,
    stop: Stop = never,
) -> Floats:
    """The points, with all but the first ``sites`` moved to minimise the weighted length of the links."""
    free = len(points) - sites
    if not free or not weights.any():
        return points.copy()
    rank, pattern = eliminate(links[(links >= sites).all(axis=1)] - sites, free)
    # The kernels want the free nodes first, in the order of their elimination.
    number = np.concatenate([np.arange(free, len(points)), rank])
    nodes = np.empty((len(points), 3))
    nodes[number] = padded(points)
    ends, weights = np.sort(number[links], axis=1), weights / weights.sum()
    work = np.empty(len(pattern.rows)), np.empty(3 * free), np.empty(3 * free), nodes.copy()
    before = _energy(nodes, ends, weights, sphere, 0.0)
    smoothing = 0.02 * before
    while smoothing > 0 and not stop():
        cost = _centre(nodes, ends, weights, sphere, smoothing, pattern, *work)
        if smoothing <= accuracy * cost or smoothing < 1e-20 * before:
            break
        smoothing *= 0.1
    if not _energy(nodes, ends, weights, sphere, 0.0) < before:
        return points.copy()
    return nodes[number, : points.shape[1]]


@kernel
def _length(p: Point, q: Point, sphere: bool) -> float:
    chord = shifted(p, -1.0, q)
    return arc(p, q) if sphere else math.sqrt(dot(chord, chord))


@kernel
def _energy(nodes: Floats, links: Ints, weights: Floats, sphere: bool, e: float) -> float:
    total = 0.0
    for k in range(len(links)):
        d = _length(row(nodes, links[k, 0]), row(nodes, links[k, 1]), sphere)
        s = math.sqrt(d * d + e * e)
        total += weights[k] * (s - e * math.log(1.0 + s / e) if e > 0.0 else s)
    return total


@kernel
def _assemble(
    nodes: Floats,
    links: Ints,
    weights: Floats,
    sphere: bool,
    curved: bool,
    e: float,
    pattern: Pattern,
    matrix: Floats,
    gradient: Floats,
) -> None:
    """The gradient and the Hessian, which is positive definite unless ``curved`` adds the curvature."""
    start, rows, size = pattern.start, pattern.rows, len(gradient)
    for i in range(size):
        gradient[i] = 0.0
    for i in range(len(matrix)):
        matrix[i] = 0.0
    for k in range(len(links)):
        a, b = 3 * links[k, 0], 3 * links[k, 1]
        if a >= size or a == b:
            continue
        p, q = row(nodes, links[k, 0]), row(nodes, links[k, 1])
        d = _length(p, q, sphere)
        s = math.sqrt(d * d + e * e)
        across = weights[k] / (s + e)
        along = across * e / s
        own, mutual, radial = across, across, 0.0
        if sphere:
            ta = heading(p, q)
            tb = shifted(scaled(math.sin(d), p), -math.cos(d), ta)
            normal = cross(p, ta)
            # No gradient points off the sphere: this term only keeps the matrix regular.
            radial = across
            if curved and d > 1e-8:
                mutual = across * d / max(math.sin(d), 1e-8)
                own = mutual * math.cos(d)
        else:
            ta = scaled(1.0 / d, shifted(q, -1.0, p)) if d > 0.0 else (1.0, 0.0, 0.0)
            tb = scaled(-1.0, ta)
            normal = ta
        block = 0
        while b < size and rows[start[a] + block] != b:
            block += 3
        for j in range(3):
            gradient[a + j] -= across * d * ta[j]
            if b < size:
                gradient[b + j] -= across * d * tb[j]
            for i in range(3):
                side = normal[i] * normal[j]
                if not sphere:
                    side = (1.0 if i == j else 0.0) - side
                if i >= j:
                    matrix[start[a + j] + i - j] += along * ta[i] * ta[j] + own * side + radial * p[i] * p[j]
                if b < size:
                    matrix[start[a + j] + block + i - j] += along * tb[i] * ta[j] - mutual * side
                if b < size and i >= j:
                    matrix[start[b + j] + i - j] += along * tb[i] * tb[j] + own * side + radial * q[i] * q[j]
    # Rounding must not make a direction without stiffness, as along a straight chain, negative.
    for a in range(0, size, 3):
        trace = matrix[start[a]] + matrix[start[a + 1]] + matrix[start[a + 2]]
        for j in range(3):
            matrix[start[a + j]] += 1e-14 * abs(trace) + 1e-100


@kernel
def _centre(
    nodes: Floats,
    links: Ints,
    weights: Floats,
    sphere: bool,
    e: float,
    pattern: Pattern,
    matrix: Floats,
    gradient: Floats,
    step: Floats,
    trial: Floats,
) -> float:
    """Minimise for one smoothing e, and return the true weighted length."""
    free = len(step) // 3
    energy = _energy(nodes, links, weights, sphere, e)
    for _ in range(40):
        solved = False
        for attempt in range(2):
            _assemble(nodes, links, weights, sphere, attempt == 0, e, pattern, matrix, gradient)
            for i in range(len(step)):
                step[i] = -gradient[i]
            solved = factor_and_solve(pattern, matrix, step)
            if solved:
                break
        decrement = 0.0
        for i in range(len(step)):
            decrement -= gradient[i] * step[i]
        if not solved or not decrement > 0.0:
            break
        t, value = 1.0, energy
        while t * decrement > 1e-16 * abs(energy):
            for k in range(free):
                p = shifted(row(nodes, k), t, (step[3 * k], step[3 * k + 1], step[3 * k + 2]))
                trial[k, 0], trial[k, 1], trial[k, 2] = scaled(1.0 / math.sqrt(dot(p, p)), p) if sphere else p
            value = _energy(trial, links, weights, sphere, e)
            if value <= energy - 0.1 * t * decrement:
                break
            t *= 0.4
        if not value < energy:
            break
        energy = value
        for k in range(free):
            nodes[k, 0], nodes[k, 1], nodes[k, 2] = row(trial, k)
        if decrement < 0.1 * e / len(links):
            break
    return _energy(nodes, links, weights, sphere, 0.0 * e)
