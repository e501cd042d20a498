"""The steps of the first-order solver. They stand apart because a price in a kernel needs numba loaded."""

from .._base.types import Bools, Floats, Ints
from .._model.price import PackedPrice
from .._model.price_kernel import price_at


def halpern_steps(
    tail: Ints,
    head: Ints,
    weight: Floats,
    mass: Floats,
    price: PackedPrice | None,
    tau: Floats,
    sigma: Floats,
    loads: Floats,
    flow: Floats,
    potential: Floats,
    live: Bools,
    work: Floats,
    first: int,
    last: int,
    steps: int,
) -> None:
    """Steps `first` to `last` of `steps` reflected primal-dual steps, anchored at the last restart.

    ``flow[0]`` and ``potential[0]`` are the iterate, ``[1]`` the anchor and ``potential[2]`` scratch.
    The potentials are per unit of mass. An edge that is not `live` has no flow. The proximal map of
    an edge's cost is, for each direction, a decreasing fit of the sorted flows less their marginal
    prices. At a constant price that only cuts off the largest; it is given as None, so that numba
    compiles one branch alone.
    """
    paths = len(mass)
    v, u, residual = flow[0], potential[0], potential[2]
    z, x, order, sums, masses, sizes = work[0], work[1], work[2], work[3], work[4], work[5]
    least = 0.0 if price is None else price_at(price, mass.sum()) / mass.sum()
    for step in range(first, last):
        # The last step is a plain one, whose flows are sparse.
        reflect, keep = (2.0, (step + 1.0) / (step + 2.0)) if step < steps - 1 else (1.0, 1.0)
        for i in range(len(u)):
            for j in range(paths):
                residual[i, j] = loads[i, j]
        for e in range(len(tail)):
            s, t = tail[e], head[e]
            if not live[e]:
                gross, net = 0.0, 0.0
                if price is None:
                    for j in range(paths):
                        gross += abs(u[s, j] - u[t, j])
                        net += u[s, j] - u[t, j]
                    if gross + abs(net) <= 2 * weight[e]:
                        continue
            for j in range(paths):
                z[j], x[j] = v[e, j] + tau[e] * (u[s, j] - u[t, j]), 0.0
            budget = tau[e] * weight[e]
            for sign in (1.0, -1.0):
                if price is None:
                    cut, before = 0.0, paths + 1
                    while True:
                        total, count = 0.0, 0
                        for j in range(paths):
                            if sign * z[j] > cut:
                                total += sign * z[j]
                                count += 1
                        if count >= before or total <= budget:
                            break
                        cut, before = (total - budget) / count, count
                    for j in range(paths):
                        x[j] += sign * min(max(sign * z[j], 0.0), cut)
                else:
                    count, top = 0, 0.0
                    for j in range(paths):
                        if sign * z[j] > 0:
                            top, i = max(top, sign * z[j]), count
                            while i and sign * z[int(order[i - 1])] < sign * z[j]:
                                order[i] = order[i - 1]
                                i -= 1
                            order[i] = j
                            count += 1
                    if top <= budget * least:
                        continue
                    blocks, total, paid = 0, 0.0, 0.0
                    for i in range(count):
                        j = int(order[i])
                        total += mass[j]
                        due = budget * price_at(price, total)
                        sums[blocks], masses[blocks], sizes[blocks] = (
                            sign * z[j] * mass[j] - due + paid,
                            mass[j],
                            1,
                        )
                        paid = due
                        while (
                            blocks and sums[blocks] * masses[blocks - 1] > sums[blocks - 1] * masses[blocks]
                        ):
                            blocks -= 1
                            sums[blocks] += sums[blocks + 1]
                            masses[blocks] += masses[blocks + 1]
                            sizes[blocks] += sizes[blocks + 1]
                        blocks += 1
                    i = 0
                    for block in range(blocks):
                        for _ in range(int(sizes[block])):
                            x[int(order[i])] = sign * max(sums[block], 0.0) / masses[block]
                            i += 1
            for j in range(paths):
                live[e] |= x[j] != 0
            if live[e]:
                for j in range(paths):
                    residual[s, j] -= 2 * x[j] - v[e, j]
                    residual[t, j] += 2 * x[j] - v[e, j]
                    v[e, j] = keep * (v[e, j] + reflect * (x[j] - v[e, j])) + (1 - keep) * flow[1, e, j]
        for i in range(len(u)):
            for j in range(paths):
                moved = u[i, j] + reflect * sigma[i] * residual[i, j]
                u[i, j] = keep * moved + (1 - keep) * potential[1, i, j]
