"""The best places of all spots on their faces, while every segment keeps its cell.

That is the convex problem: minimise sum_s w_s |d_s| over barycentric weights l >= 0, where d_s is a segment's
chord. A primal-dual Newton method follows the minimum of

    sum_s w_s r_s - mu sum log l,    r_s = sqrt(|d_s|^2 + (mu / w_s)^2)

as mu falls, with the duals y_s = d_s / r_s and z = mu / l as further unknowns. Eliminated along each link,
its matrix has hardly any fill, so a step takes time in proportion to the number of spots.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats, Ints, Stop
from ..cholesky import Pattern, factor_and_solve
from ..space import dot, kernel, row, scaled, shifted
from .cells import Spots, Tiles

# The first mu, as a share of a segment's mean cost: enough to lift the spots off their bounds.
_FIRST_BARRIER = 3e-3
_MOST_STEPS = 30


class Corridors(NamedTuple):
    """The unknowns ``first[i]:first[i + 1]`` move spot i from ``origins[i]`` along their ``axes``.

    Segment s joins the spots ``ends[s]``, in ascending order, at the price ``rates[s]`` for a unit of length.
    """

    first: Ints
    origins: Floats
    axes: Floats
    ends: Ints
    rates: Floats


def slide(
    cells: Tiles, spots: Spots, free: int, ends: Ints, rates: Floats, accuracy: float, stop: Stop
) -> None:
    """Move the first ``free`` spots, which come in the order of elimination. The accuracy is relative."""
    moves = spots["face"][:, 1:] >= 0
    moves[free:] = False
    counts = moves.sum(axis=1)
    if not counts.any():
        return
    corners = np.zeros((len(spots), 4, 3))
    corners[:, :, : cells.positions.shape[1]] = cells.positions[spots["face"]]
    axes = corners[:, 1:] - corners[:, :1]
    weights = spots["weight"].copy()
    points = corners[:, 0] + np.einsum("nk,nkx->nx", weights[:, 1:], axes)
    mean = float(rates @ np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)) / len(rates)
    if not mean > 0:
        return
    origins = np.where(counts[:, None] > 0, corners[:, 0], points) - points[0]
    problem = Corridors(
        np.r_[0, np.cumsum(counts)], origins, axes[moves], np.sort(ends, axis=1), rates / mean
    )
    pattern = Pattern(*_pattern(problem.first, problem.ends[np.argsort(problem.ends[:, 0], kind="stable")]))

    barrier, moving = _FIRST_BARRIER, counts > 0
    weights[moving] += 3 * barrier * (spots["face"][moving] >= 0)
    weights /= weights.sum(axis=1, keepdims=True)
    bounds, headings = barrier / np.maximum(weights, barrier), np.zeros((len(ends), 3))
    while not stop():
        _centre(problem, pattern, barrier, weights, bounds, headings)
        if barrier <= accuracy:
            break
        barrier = max(0.1 * barrier, accuracy)
    spots["weight"][moving] = weights[moving]


@kernel
def _pattern(first: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """The factor's pattern. Eliminating a spot joins its later neighbours, and the first of them inherits."""
    count = len(first) - 1
    child, sibling, seen = np.full(count, -1), np.full(count, -1), np.full(count, -1)
    later, begin = [0], np.full(count + 1, 1)
    start, rows, segment = np.full(first[count] + 1, 0), [0], 0
    rows.pop()
    for i in range(count):
        seen[i] = i
        while segment < len(ends) and ends[segment, 0] == i:
            j = ends[segment, 1]
            if seen[j] != i and first[i] < first[i + 1] and first[j] < first[j + 1]:
                seen[j] = i
                later.append(j)
            segment += 1
        heir = child[i]
        while heir >= 0:
            for p in range(begin[heir], begin[heir + 1]):
                if seen[later[p]] != i:
                    seen[later[p]] = i
                    later.append(later[p])
            heir = sibling[heir]
        begin[i + 1] = len(later)
        for p in range(begin[i] + 1, len(later)):
            while p > begin[i] and later[p] < later[p - 1]:
                later[p], later[p - 1] = later[p - 1], later[p]
                p -= 1
        if begin[i] < len(later):
            sibling[i], child[later[begin[i]]] = child[later[begin[i]]], i
        for column in range(first[i], first[i + 1]):
            for unknown in range(column, first[i + 1]):
                rows.append(unknown)
            for p in range(begin[i], len(later)):
                for unknown in range(first[later[p]], first[later[p] + 1]):
                    rows.append(unknown)
            start[column + 1] = len(rows)
    packed = np.full(len(rows), 0)
    for p in range(len(rows)):
        packed[p] = rows[p]
    return start, packed


@kernel
def _energy(problem: Corridors, mu: float, weights: Floats, step: Floats, t: float, points: Floats) -> float:
    """The smoothed cost at weights + t step, whose positions are written to ``points``."""
    first, origins, axes, ends, rates = problem
    total, product = 0.0, 1.0
    for i in range(len(origins)):
        point, rest = row(origins, i), weights[i, 0]
        if first[i] < first[i + 1]:
            for u in range(first[i], first[i + 1]):
                weight = weights[i, 1 + u - first[i]] + t * step[u]
                point = shifted(point, weight, row(axes, u))
                rest -= t * step[u]
                product *= weight
            product *= rest
            if product < 1e-200:
                total -= mu * math.log(product)
                product = 1.0
        points[i, 0], points[i, 1], points[i, 2] = point
    for s in range(len(ends)):
        d = shifted(row(points, ends[s, 1]), -1.0, row(points, ends[s, 0]))
        total += math.sqrt(rates[s] ** 2 * dot(d, d) + mu * mu)
    return total - mu * math.log(product)


@kernel
def _assemble(
    problem: Corridors,
    pattern: Pattern,
    mu: float,
    weights: Floats,
    bounds: Floats,
    headings: Floats,
    points: Floats,
) -> tuple[Floats, Floats]:
    """Minus the gradient, and the matrix of the blocks w / r (I - (y d' + d y') / 2r) and z / l."""
    first, _, axes, ends, rates = problem
    start, rows = pattern
    force, matrix = np.zeros(len(axes)), np.zeros(len(rows))
    for i in range(len(weights)):
        for u in range(first[i], first[i + 1]):
            k = 1 + u - first[i]
            force[u] = mu / weights[i, k] - mu / weights[i, 0]
            matrix[start[u]] = bounds[i, k] / weights[i, k]
            for v in range(u, first[i + 1]):
                matrix[start[u] + v - u] += bounds[i, 0] / weights[i, 0]
    for s in range(len(ends)):
        a, b, w = ends[s, 0], ends[s, 1], rates[s]
        d, y = shifted(row(points, b), -1.0, row(points, a)), row(headings, s)
        stiffness = w * w / math.sqrt(w * w * dot(d, d) + mu * mu)
        d = scaled(stiffness / w, d)
        for i, sign in ((a, -1.0), (b, 1.0)):
            for u in range(first[i], first[i + 1]):
                axis = row(axes, u)
                force[u] -= sign * w * dot(axis, d)
                image = shifted(shifted(axis, -0.5 * dot(axis, d), y), -0.5 * dot(axis, y), d)
                # Rounding must not turn a direction without stiffness negative.
                matrix[start[u]] += 1e-14 * stiffness * dot(axis, axis)
                for v in range(u, first[i + 1]):
                    matrix[start[u] + v - u] += stiffness * dot(image, row(axes, v))
                p = start[u]
                for v in range(first[b], first[b + 1] if i == a else 0):
                    while rows[p] != v:
                        p += 1
                    matrix[p] -= stiffness * dot(image, row(axes, v))
    return force, matrix


@kernel
def _advance(problem: Corridors, mu: float, weights: Floats, bounds: Floats, step: Floats, t: float) -> None:
    """Take the step in the weights, and Newton's step for l z = mu in their duals."""
    first = problem.first
    for i in range(len(weights)):
        rest, count = 0.0, first[i + 1] - first[i]
        for k in range(count, -1 if count else 0, -1):
            change = t * step[first[i] + k - 1] if k else rest
            rest -= change
            dual = (mu - bounds[i, k] * change / t) / weights[i, k]
            weights[i, k] += change
            bounds[i, k] = max(bounds[i, k] + t * (dual - bounds[i, k]), 0.1 * mu / weights[i, k])


@kernel
def _turn(problem: Corridors, mu: float, headings: Floats, old: Floats, new: Floats) -> None:
    """Newton's step for r y = d, cut back to |y| <= 1."""
    ends = problem.ends
    for s in range(len(ends)):
        before = shifted(row(old, ends[s, 1]), -1.0, row(old, ends[s, 0]))
        after = shifted(row(new, ends[s, 1]), -1.0, row(new, ends[s, 0]))
        r = math.sqrt(dot(before, before) + (mu / problem.rates[s]) ** 2)
        y = shifted(after, -dot(before, shifted(after, -1.0, before)) / r, row(headings, s))
        headings[s, 0], headings[s, 1], headings[s, 2] = scaled(1.0 / max(r, math.sqrt(dot(y, y))), y)


@kernel
def _centre(
    problem: Corridors, pattern: Pattern, mu: float, weights: Floats, bounds: Floats, headings: Floats
) -> None:
    """Minimise for one mu, until the gain is small beside the barrier's own error."""
    first = problem.first
    points, trial = np.zeros((len(weights), 3)), np.zeros((len(weights), 3))
    energy = _energy(problem, mu, weights, np.zeros(len(problem.axes)), 0.0, points)
    for _ in range(_MOST_STEPS):
        force, matrix = _assemble(problem, pattern, mu, weights, bounds, headings, points)
        step = force.copy()
        if not factor_and_solve(pattern, matrix, step):
            return
        decrement, t = 0.0, 1.0
        for i in range(len(weights)):
            rest = 0.0
            for u in range(first[i], first[i + 1]):
                decrement += force[u] * step[u]
                rest += step[u]
                if t * step[u] < -0.99 * weights[i, 1 + u - first[i]]:
                    t = -0.99 * weights[i, 1 + u - first[i]] / step[u]
            if t * rest > 0.99 * weights[i, 0]:
                t = 0.99 * weights[i, 0] / rest
        while True:
            if not t * decrement > 1e-14 * abs(energy):
                return
            value = _energy(problem, mu, weights, step, t, trial)
            if value <= energy - 1e-3 * t * decrement:
                break
            t *= 0.4
        _advance(problem, mu, weights, bounds, step, t)
        _turn(problem, mu, headings, points, trial)
        energy, points, trial = value, trial, points
        if decrement < 0.2 * mu * len(problem.ends):
            break
