"""The algebra of the second-order cones, cell by cell.

A cone with the price c has the slack s = (s0, sum_g share_g p_g) and the multiplier z = (z0, psi), where psi
is its flux times the measure. Both lie in {(t, x): t >= |x|}. Feasibility asks s0 = c; a cone that joins late
may start with more. With the Nesterov-Todd scaling W, for which W z = W^-1 s, a Newton step towards
s o z = mu e is

    z + dz = t - W^-2 (0, sum_g share_g dp_g),    t = mu s^-1 + W^-2 (s0 - c, 0) - (Mehrotra's term).

A row of ``state`` holds s and z. A row of ``work`` holds the scaling (w, eta), then ds, then t or dz.
Each public kernel takes the cells ``first`` to ``last``.
"""

import numpy as np
from numba import njit

from ..._base.types import Floats, Ints
from ..cones import Cones, add_to_groups, share_of, sum_groups

Point = tuple[float, float, float, float]

S, Z, STATE = 0, 4, 8
W, ETA, DS, DZ, WORK = 0, 4, 5, 9, 13

_kernel = njit(cache=True, nogil=True, error_model="numpy")


@_kernel
def _get(table: Floats, i: int, at: int) -> Point:
    return table[i, at], table[i, at + 1], table[i, at + 2], table[i, at + 3]


@_kernel
def _put(table: Floats, i: int, at: int, a: Point) -> None:
    table[i, at], table[i, at + 1], table[i, at + 2], table[i, at + 3] = a


@_kernel
def _mix(f: float, a: Point, g: float, b: Point) -> Point:
    return f * a[0] + g * b[0], f * a[1] + g * b[1], f * a[2] + g * b[2], f * a[3] + g * b[3]


@_kernel
def _tail(a: Point, b: Point) -> float:
    return a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@_kernel
def _mirror(a: Point) -> Point:
    return a[0], -a[1], -a[2], -a[3]


@_kernel
def _det(a: Point) -> float:
    """Never below rounding, so that a point on the boundary by rounding alone still scales."""
    return max(a[0] * a[0] - _tail(a, a), 1e-16 * a[0] * a[0])


@_kernel
def _boost(w: Point, factor: float, a: Point) -> Point:
    """W a for (w, eta), and W^-1 a for (mirrored w, 1 / eta)."""
    inner = _tail(w, a)
    along = a[0] + inner / (1 + w[0])
    x, y, z = a[1] + along * w[1], a[2] + along * w[2], a[3] + along * w[3]
    return factor * (w[0] * a[0] + inner), factor * x, factor * y, factor * z


@_kernel
def _inverse_square(w: Point, eta: float, a: Point) -> Point:
    """W^-2 a."""
    factor = 1 / (eta * eta)
    return _mix(2 * factor * (w[0] * a[0] - _tail(w, a)), _mirror(w), -factor, _mirror(a))


@_kernel
def _scaled_product(w: Point, eta: float, s: Point, z: Point) -> Point:
    """W^-1 s o W z."""
    a, b = _boost(_mirror(w), 1 / eta, s), _boost(w, eta, z)
    product = _mix(a[0], b, b[0], a)
    return a[0] * b[0] + _tail(a, b), product[1], product[2], product[3]


@_kernel
def _change_for(w: Point, eta: float, z: Point, product: Point) -> Point:
    """The dz with  W z o W dz = product."""
    v = _boost(w, eta, z)
    head = (v[0] * product[0] - _tail(v, product)) / _det(v)
    rest = _mix(1 / v[0], product, -head / v[0], v)
    return _boost(_mirror(w), 1 / eta, (head, rest[1], rest[2], rest[3]))


@_kernel
def _shortfall(value: float, low: float, high: float) -> float:
    """What brings a value into the range; but one far above it blocks no step, and is only nudged."""
    return max(low - value, 0.0) - min(max(value - high, 0.0), high)


@_kernel
def _blocking(a: Point, step: Point) -> float:
    """1 / (the longest multiple of the step that keeps a in the cone), or at most 0 if none does."""
    det, cross = _det(a), a[0] * step[0] - _tail(a, step)
    square = step[0] * step[0] - _tail(step, step)
    return (np.sqrt(max(cross * cross - det * square, 0.0)) - cross) / det


@_kernel
def scale(
    first: int, last: int, cones: Cones, state: Floats, work: Floats, dim: int, offsets: Ints, blocks: Floats
) -> None:
    """Store each cone's scaling, and each cell's D = sum (shares shares^T) x (W^-2 without row and column 0).

    D is (k dim) x (k dim) for k groups, and is stored row by row in ``blocks``, from the cell's offset on.
    """
    groups, start, shares, _ = cones
    most = 64 if shares.ndim == 1 else shares.shape[-1]
    pairs, inside, held = np.empty((most * most, 6)), np.empty(most, np.uint64), np.empty(most)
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
                inside[count], held[count] = g, share_of(shares, i, g)
                count += held[count] != 0
            for a in range(count):
                for b in range(a + 1):
                    pair = inside[a] * np.uint64(k) + inside[b]
                    both = 1.0 if shares.ndim == 1 else held[a] * held[b]
                    pairs[pair, 0] += both * xx
                    pairs[pair, 1] += both * xy
                    pairs[pair, 2] += both * yy
                    if dim == 3:
                        pairs[pair, 3] += both * xz
                        pairs[pair, 4] += both * yz
                        pairs[pair, 5] += both * zz
        for g in range(k):
            for h in range(k):
                pair = max(g, h) * k + min(g, h)
                for a in range(dim):
                    for b in range(dim):
                        entry = max(a, b) * (max(a, b) + 1) // 2 + min(a, b)
                        blocks[offsets[c] + ((g * dim + a) * k + h) * dim + b] = pairs[pair, entry]


@_kernel
def aim(
    first: int, last: int, cones: Cones, state: Floats, work: Floats, mu: Floats, trust: float, pull: Floats
) -> None:
    """Store t for each cell's target ``mu``, and add its vector part to the ``pull`` on the cone's groups.

    Mehrotra's term comes from the step in ``work``, and is weighted by ``trust``.
    """
    groups, start, shares, price = cones
    for c in range(first, last):
        for i in range(start[c], start[c + 1]):
            s, w, eta = _get(state, i, S), _get(work, i, W), work[i, ETA]
            t = _mix(
                mu[c] / _det(s), _mirror(s), 1.0, _inverse_square(w, eta, (s[0] - price[i], 0.0, 0.0, 0.0))
            )
            if trust:
                product = _scaled_product(w, eta, _get(work, i, DS), _get(work, i, DZ))
                t = _mix(1.0, t, -trust, _change_for(w, eta, _get(state, i, Z), product))
            _put(work, i, DZ, t)
            add_to_groups(shares, i, pull, groups[c], groups[c + 1], t[1:])


@_kernel
def recentre(
    first: int,
    last: int,
    cones: Cones,
    state: Floats,
    work: Floats,
    steps: tuple[float, float],
    limits: Floats,
    corrected: Floats,
    pull: Floats,
) -> None:
    """As `aim`, but into ``corrected``, for the direction in ``work`` with Gondzio's correction.

    That moves the eigenvalues of s o z, after these ``steps`` of s and z, towards each cell's two ``limits``.
    """
    (groups, start, shares, _), (step_s, step_z) = cones, steps
    for c in range(first, last):
        for i in range(start[c], start[c + 1]):
            w, eta, z = _get(work, i, W), work[i, ETA], _get(state, i, Z)
            ds, dz = _get(work, i, DS), _get(work, i, DZ)
            t = _mix(1.0, _mix(1.0, z, 1.0, dz), 1.0, _inverse_square(w, eta, (0.0, ds[1], ds[2], ds[3])))
            trial_s, trial_z = _mix(1.0, _get(state, i, S), step_s, ds), _mix(1.0, z, step_z, dz)
            product = _scaled_product(w, eta, trial_s, trial_z)
            spread = np.sqrt(_tail(product, product))
            upper = _shortfall(product[0] + spread, limits[0, c], limits[1, c])
            lower = _shortfall(product[0] - spread, limits[0, c], limits[1, c])
            if upper or lower:
                along = (upper - lower) / (2 * spread) if spread else 0.0
                change = ((upper + lower) / 2, along * product[1], along * product[2], along * product[3])
                t = _mix(1.0, t, 1.0, _change_for(w, eta, z, change))
            _put(corrected, i, W, w)
            corrected[i, ETA] = eta
            _put(corrected, i, DZ, t)
            add_to_groups(shares, i, pull, groups[c], groups[c + 1], t[1:])


@_kernel
def direct(first: int, last: int, cones: Cones, state: Floats, work: Floats, dp: Floats) -> tuple[float, ...]:
    """Turn t into the step (ds, dz) for ``dp``.

    Returns the blocking of s and of z, and the sums of ds . z, s . dz and ds . dz.
    """
    groups, start, shares, price = cones
    block_s = block_z = ds_z = s_dz = ds_dz = 0.0
    for c in range(first, last):
        for i in range(start[c], start[c + 1]):
            x, y, h = sum_groups(shares, i, dp, groups[c], groups[c + 1])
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
    first: int, last: int, cones: Cones, state: Floats, work: Floats, step_s: float, step_z: float
) -> None:
    """Move s and z along the direction in ``work``."""
    for i in range(cones.start[first], cones.start[last]):
        _put(state, i, S, _mix(1.0, _get(state, i, S), step_s, _get(work, i, DS)))
        _put(state, i, Z, _mix(1.0, _get(state, i, Z), step_z, _get(work, i, DZ)))


@_kernel
def admit(
    first: int, last: int, cones: Cones, state: Floats, p: Floats, mu: Floats, room: float
) -> tuple[float, float]:
    """Centre the new cones, whose state is zero, at ``mu``. Returns the sums of s . z and of c |psi|.

    A new slack keeps the share ``room`` of its price clear.
    """
    groups, start, shares, price = cones
    gap = energy = 0.0
    for c in range(first, last):
        for i in range(start[c], start[c + 1]):
            s, z = _get(state, i, S), _get(state, i, Z)
            if s[0] == 0:
                x, y, h = sum_groups(shares, i, p, groups[c], groups[c + 1])
                size = np.sqrt(x * x + y * y + h * h)
                s = (max(price[i], size + room * price[i] + 0.5 * max(size - price[i], 0.0)), x, y, h)
                z = _mix(mu[c] / _det(s), _mirror(s), 0.0, s)
                _put(state, i, S, s)
                _put(state, i, Z, z)
            gap += s[0] * z[0] + _tail(s, z)
            energy += price[i] * np.sqrt(_tail(z, z))
    return gap, energy
