"""The second-order cones of the interior-point method, cell by cell.

A set J has the slack s = (s0, sum_J p_j) and the multiplier z = (z0, w psi_J), both in the cone
{(t, x): t >= |x|}. Feasibility asks s0 = c_J; a set that joins late may start with more. With the
Nesterov-Todd scaling W, for which W z = W^-1 s, a Newton step towards s o z = mu e is

    z + dz = t - W^-2 (0, sum_J dp_j),    t = mu s^-1 + W^-2 (s0 - c_J, 0) - (Mehrotra's term).

Vectors always have three components, the last of them zero where d = 2. A row of ``state`` holds s
and z; a row of ``work`` the scaling (w, eta), then ds, then t or dz.
"""

import numpy as np
from numba import njit

from .._base.types import Floats, Ints

Cone = tuple[float, float, float, float]

S, Z, STATE = 0, 4, 8
W, ETA, DS, DZ, WORK = 0, 4, 5, 9, 13

_kernel = njit(cache=True, nogil=True, error_model="numpy")


@_kernel
def _get(table: Floats, i: int, at: int) -> Cone:
    return table[i, at], table[i, at + 1], table[i, at + 2], table[i, at + 3]


@_kernel
def _put(table: Floats, i: int, at: int, a: Cone) -> None:
    table[i, at], table[i, at + 1], table[i, at + 2], table[i, at + 3] = a


@_kernel
def _mix(f: float, a: Cone, g: float, b: Cone) -> Cone:
    return f * a[0] + g * b[0], f * a[1] + g * b[1], f * a[2] + g * b[2], f * a[3] + g * b[3]


@_kernel
def _tail(a: Cone, b: Cone) -> float:
    return a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@_kernel
def _mirror(a: Cone) -> Cone:
    return a[0], -a[1], -a[2], -a[3]


@_kernel
def _det(a: Cone) -> float:
    """Never below rounding, so that a point on the boundary by rounding alone still scales."""
    return max(a[0] * a[0] - _tail(a, a), 1e-16 * a[0] * a[0])


@_kernel
def _boost(w: Cone, factor: float, a: Cone) -> Cone:
    """W a for (w, eta), and W^-1 a for (mirrored w, 1 / eta)."""
    inner = _tail(w, a)
    along = a[0] + inner / (1 + w[0])
    x, y, z = a[1] + along * w[1], a[2] + along * w[2], a[3] + along * w[3]
    return factor * (w[0] * a[0] + inner), factor * x, factor * y, factor * z


@_kernel
def _inverse_square(w: Cone, eta: float, a: Cone) -> Cone:
    """W^-2 a."""
    factor = 1 / (eta * eta)
    return _mix(2 * factor * (w[0] * a[0] - _tail(w, a)), _mirror(w), -factor, _mirror(a))


@_kernel
def _scaled_product(w: Cone, eta: float, s: Cone, z: Cone) -> Cone:
    """W^-1 s o W z."""
    a, b = _boost(_mirror(w), 1 / eta, s), _boost(w, eta, z)
    product = _mix(a[0], b, b[0], a)
    return a[0] * b[0] + _tail(a, b), product[1], product[2], product[3]


@_kernel
def _change_for(w: Cone, eta: float, z: Cone, product: Cone) -> Cone:
    """The dz with  W z o W dz = product."""
    v = _boost(w, eta, z)
    head = (v[0] * product[0] - _tail(v, product)) / _det(v)
    rest = _mix(1 / v[0], product, -head / v[0], v)
    return _boost(_mirror(w), 1 / eta, (head, rest[1], rest[2], rest[3]))


@_kernel
def _shortfall(value: float, low: float, high: float) -> float:
    """What brings a value into the range; but one far above it blocks no step, and is only nudged."""
    return max(low - value, 0.0) - min(max(value - high, 0.0), high)


@njit(cache=True, nogil=True, inline="always")
def _add_to_groups(rows: Floats, begin: int, end: int, members: int, a: Cone) -> None:
    """Add the vector part to the rows of a set's groups."""
    for g in range(end - begin):
        if members >> g & 1:
            rows[begin + g, 0] += a[1]
            rows[begin + g, 1] += a[2]
            rows[begin + g, 2] += a[3]


@_kernel
def _blocking(a: Cone, step: Cone) -> float:
    """1 / (the longest multiple of the step that keeps a in the cone), or at most 0 if none does."""
    det, cross = _det(a), a[0] * step[0] - _tail(a, step)
    square = step[0] * step[0] - _tail(step, step)
    return (np.sqrt(max(cross * cross - det * square, 0.0)) - cross) / det


@_kernel
def scale(
    first: int,
    last: int,
    groups: Ints,
    start: Ints,
    members: Ints,
    state: Floats,
    work: Floats,
    dim: int,
    block_start: Ints,
    blocks: Floats,
) -> None:
    """Store each cone's scaling, and each cell's D = sum_J (1_J 1_J^T) x (W^-2 without row and column 0).

    D is (k dim) x (k dim) for k groups, row by row from ``block_start``.
    """
    pairs = np.empty((64 * 64, 6))
    inside = np.empty(64, np.int64)
    for c in range(first, last):
        k = groups[c + 1] - groups[c]
        pairs[: k * k] = 0.0
        for i in range(start[c], start[c + 1]):
            s, z = _get(state, i, S), _get(state, i, Z)
            norm_s, norm_z = np.sqrt(_det(s)), np.sqrt(_det(z))
            twice = np.sqrt(2 + 2 * (s[0] * z[0] + _tail(s, z)) / (norm_s * norm_z))
            w = _mix(1 / (twice * norm_s), s, 1 / (twice * norm_z), _mirror(z))
            factor = norm_z / norm_s
            _put(work, i, W, w)
            work[i, ETA] = 1 / np.sqrt(factor)
            xx, xy = factor * (2 * w[1] * w[1] + 1), 2 * factor * w[1] * w[2]
            yy, zz = factor * (2 * w[2] * w[2] + 1), factor * (2 * w[3] * w[3] + 1)
            xz, yz = 2 * factor * w[1] * w[3], 2 * factor * w[2] * w[3]
            count = 0
            for g in range(k):
                inside[count] = g
                count += members[i] >> g & 1
            for a in range(count):
                for b in range(a + 1):
                    pair = inside[a] * k + inside[b]
                    pairs[pair, 0] += xx
                    pairs[pair, 1] += xy
                    pairs[pair, 2] += yy
                    if dim == 3:
                        pairs[pair, 3] += xz
                        pairs[pair, 4] += yz
                        pairs[pair, 5] += zz
        for g in range(k):
            for h in range(k):
                pair = max(g, h) * k + min(g, h)
                for a in range(dim):
                    for b in range(dim):
                        entry = max(a, b) * (max(a, b) + 1) // 2 + min(a, b)
                        blocks[block_start[c] + ((g * dim + a) * k + h) * dim + b] = pairs[pair, entry]


@_kernel
def aim(
    first: int,
    last: int,
    groups: Ints,
    start: Ints,
    members: Ints,
    price: Floats,
    state: Floats,
    work: Floats,
    mu: Floats,
    second_order: float,
    pull: Floats,
) -> None:
    """Store t for each cell's target ``mu``, and add its vector part to ``pull`` for the set's groups.

    Mehrotra's term comes from the step in ``work``, and is weighted by ``second_order``.
    """
    for c in range(first, last):
        for i in range(start[c], start[c + 1]):
            s, w, eta = _get(state, i, S), _get(work, i, W), work[i, ETA]
            t = _mix(
                mu[c] / _det(s), _mirror(s), 1.0, _inverse_square(w, eta, (s[0] - price[i], 0.0, 0.0, 0.0))
            )
            if second_order:
                product = _scaled_product(w, eta, _get(work, i, DS), _get(work, i, DZ))
                t = _mix(1.0, t, -second_order, _change_for(w, eta, _get(state, i, Z), product))
            _put(work, i, DZ, t)
            _add_to_groups(pull, groups[c], groups[c + 1], members[i], t)


@_kernel
def recentre(
    first: int,
    last: int,
    groups: Ints,
    start: Ints,
    members: Ints,
    state: Floats,
    work: Floats,
    step_s: float,
    step_z: float,
    low: Floats,
    high: Floats,
    corrected: Floats,
    pull: Floats,
) -> None:
    """As `aim`, but into ``corrected``, for the step in ``work`` with Gondzio's correction.

    That moves the eigenvalues of s o z, at these trial steps, towards each cell's range.
    """
    for c in range(first, last):
        for i in range(start[c], start[c + 1]):
            w, eta, z = _get(work, i, W), work[i, ETA], _get(state, i, Z)
            ds, dz = _get(work, i, DS), _get(work, i, DZ)
            t = _mix(1.0, _mix(1.0, z, 1.0, dz), 1.0, _inverse_square(w, eta, (0.0, ds[1], ds[2], ds[3])))
            trial_s, trial_z = _mix(1.0, _get(state, i, S), step_s, ds), _mix(1.0, z, step_z, dz)
            product = _scaled_product(w, eta, trial_s, trial_z)
            spread = np.sqrt(_tail(product, product))
            upper = _shortfall(product[0] + spread, low[c], high[c])
            lower = _shortfall(product[0] - spread, low[c], high[c])
            if upper or lower:
                along = (upper - lower) / (2 * spread) if spread else 0.0
                change = ((upper + lower) / 2, along * product[1], along * product[2], along * product[3])
                t = _mix(1.0, t, 1.0, _change_for(w, eta, z, change))
            _put(corrected, i, W, w)
            corrected[i, ETA] = eta
            _put(corrected, i, DZ, t)
            _add_to_groups(pull, groups[c], groups[c + 1], members[i], t)


@_kernel
def direct(
    first: int,
    last: int,
    groups: Ints,
    start: Ints,
    members: Ints,
    price: Floats,
    state: Floats,
    work: Floats,
    dp: Floats,
) -> tuple[float, float, float, float, float]:
    """Turn t into the step (ds, dz) for ``dp``.

    Returns the blocking of s and of z, and the sums of ds . z, s . dz and ds . dz.
    """
    block_s = block_z = ds_z = s_dz = ds_dz = 0.0
    for c in range(first, last):
        for i in range(start[c], start[c + 1]):
            x = y = h = 0.0
            for g in range(groups[c + 1] - groups[c]):
                if members[i] >> g & 1:
                    x, y, h = x + dp[groups[c] + g, 0], y + dp[groups[c] + g, 1], h + dp[groups[c] + g, 2]
            s, z = _get(state, i, S), _get(state, i, Z)
            ds = (price[i] - s[0], x, y, h)
            push = _inverse_square(_get(work, i, W), work[i, ETA], (0.0, x, y, h))
            dz = _mix(1.0, _mix(1.0, _get(work, i, DZ), -1.0, push), -1.0, z)
            _put(work, i, DS, ds)
            _put(work, i, DZ, dz)
            block_s, block_z = max(block_s, _blocking(s, ds)), max(block_z, _blocking(z, dz))
            ds_z += ds[0] * z[0] + _tail(ds, z)
            s_dz += s[0] * dz[0] + _tail(s, dz)
            ds_dz += ds[0] * dz[0] + _tail(ds, dz)
    return block_s, block_z, ds_z, s_dz, ds_dz


@_kernel
def advance(
    first: int,
    last: int,
    groups: Ints,
    start: Ints,
    members: Ints,
    price: Floats,
    former: Ints,
    old: Floats,
    work: Floats,
    step_s: float,
    step_z: float,
    p: Floats,
    mu: Floats,
    room: float,
    state: Floats,
    flux: Floats,
) -> tuple[float, float]:
    """Fill ``state`` at the new ``p``: step the old cones, and centre the new ones at ``mu``.

    A new slack keeps the share ``room`` of its price clear. Adds w psi_J to the ``flux`` of its groups,
    and returns the sums of s . z and of c_J |w psi_J|.
    """
    gap = energy = 0.0
    for c in range(first, last):
        for i in range(start[c], start[c + 1]):
            if former[i] >= 0:
                s = _mix(1.0, _get(old, former[i], S), step_s, _get(work, former[i], DS))
                z = _mix(1.0, _get(old, former[i], Z), step_z, _get(work, former[i], DZ))
            else:
                x = y = h = 0.0
                for g in range(groups[c + 1] - groups[c]):
                    if members[i] >> g & 1:
                        x, y, h = x + p[groups[c] + g, 0], y + p[groups[c] + g, 1], h + p[groups[c] + g, 2]
                size = np.sqrt(x * x + y * y + h * h)
                s = (max(price[i], size + room * price[i] + 0.5 * max(size - price[i], 0.0)), x, y, h)
                z = _mix(mu[c] / _det(s), _mirror(s), 0.0, s)
            _put(state, i, S, s)
            _put(state, i, Z, z)
            gap += s[0] * z[0] + _tail(s, z)
            energy += price[i] * np.sqrt(_tail(z, z))
            _add_to_groups(flux, groups[c], groups[c + 1], members[i], z)
    return gap, energy
