"""Newton's method for a sum of norms, which is the cost of a network once its links are unfolded."""

from math import sqrt

import numpy as np

from ..._base.types import Floats, Ints
from ..space import kernel


@kernel
def _value(
    nodes: Ints,
    weights: Floats,
    offsets: Floats,
    maps: Floats,
    damping: Floats,
    x: Floats,
    blur: float,
    r: Floats,
) -> float:
    """The blurred and damped sum at x. Writes each term's vector, and its blurred norm, to ``r``."""
    total = 0.0
    for k in range(len(weights)):
        square = blur * blur
        for a in range(3):
            entry = offsets[k, a]
            for end in range(2):
                if nodes[k, end] >= 0:
                    for b in range(3):
                        entry += maps[k, end, a, b] * x[3 * nodes[k, end] + b]
            r[k, a] = entry
            square += entry * entry
        r[k, 3] = sqrt(square)
        total += weights[k] * r[k, 3]
    for i in range(len(x)):
        total += damping[i // 3] * x[i] * x[i] / 2
    return total


@kernel
def _solve(band: Floats, x: Floats, damping: Floats) -> None:
    """Overwrite x with H^-1 x, where ``band[i, j]`` is H[i, i + j] and H is at least the damping."""
    size, width = band.shape
    for i in range(size):
        band[i, 0] = max(band[i, 0], damping[i // 3])
        for j in range(1, min(width, size - i)):
            if band[i, j] != 0:
                factor = band[i, j] / band[i, 0]
                x[i + j] -= factor * x[i]
                for k in range(j, width):
                    band[i + j, k - j] -= factor * band[i, k]
    for i in range(size - 1, -1, -1):
        for j in range(1, min(width, size - i)):
            x[i] -= band[i, j] * x[i + j]
        x[i] /= band[i, 0]


@kernel
def minimise_norms(
    nodes: Ints, weights: Floats, offsets: Floats, maps: Floats, damping: Floats, blur: float, sharp: float
) -> tuple[Floats, Floats]:
    """Minimise sum_k w_k |c_k + A_k x_i + B_k x_j| + sum_i damping_i |x_i|^2 / 2, with x_i in R^3.

    ``nodes[k]`` is (i, j), with -1 for an end that is fixed; i and j should be close. A norm r counts as
    sqrt(r^2 + blur^2), and the blur falls to ``sharp``. Returns x, flattened, and each norm's change.
    """
    size, width = 3 * len(damping), 3
    for k in range(len(weights)):
        if min(nodes[k, 0], nodes[k, 1]) >= 0:
            width = max(width, 3 * abs(nodes[k, 0] - nodes[k, 1]) + 3)
    x, trial, slope, step = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    band, r, pull = np.zeros((size, width)), np.zeros((len(weights), 4)), np.zeros(6)
    for _ in range(300):
        value = _value(nodes, weights, offsets, maps, damping, x, blur, r)
        for i in range(size):
            for j in range(width):
                band[i, j] = 0.0
            band[i, 0], slope[i] = damping[i // 3], damping[i // 3] * x[i]
        least = np.inf
        for k in range(len(weights)):
            least = min(least, weights[k])
            for p in range(6):
                pull[p] = 0.0
                for a in range(3):
                    pull[p] += maps[k, p // 3, a, p % 3] * r[k, a] / r[k, 3]
            for p in range(6):
                i = 3 * nodes[k, p // 3] + p % 3
                if i < 0:
                    continue
                slope[i] += weights[k] * pull[p]
                for q in range(6):
                    j = 3 * nodes[k, q // 3] + q % 3
                    if j >= i:
                        entry = -pull[p] * pull[q]
                        for a in range(3):
                            entry += maps[k, p // 3, a, p % 3] * maps[k, q // 3, a, q % 3]
                        band[i, j - i] += weights[k] * entry / r[k, 3]
        for i in range(size):
            step[i] = slope[i]
        _solve(band, step, damping)
        gain = 0.0
        for i in range(size):
            gain += step[i] * slope[i]
        part = 1.0
        while part > 1e-12:
            for i in range(size):
                trial[i] = x[i] - part * step[i]
            if _value(nodes, weights, offsets, maps, damping, trial, blur, r) <= value - part * gain / 4:
                x, trial = trial, x
                break
            part /= 3
        if not gain > max(0.01 * least * blur, 1e-14 * value) or part <= 1e-12:
            if blur <= sharp:
                break
            blur = max(blur / 8, sharp)
    change = np.zeros(len(weights))
    _value(nodes, weights, offsets, maps, damping, x, 0.0, r)
    for k in range(len(weights)):
        change[k] = r[k, 3] - sqrt(offsets[k, 0] ** 2 + offsets[k, 1] ** 2 + offsets[k, 2] ** 2)
    return x, change
