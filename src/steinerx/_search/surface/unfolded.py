"""The best steps for the nodes of a network, as far as the unfolding of its links can tell."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..._base.types import Floats, Ints
from .norms import minimise_norms
from .space import Curve, MeshSpace, Place

# Lengths below this count as zero in the sum of norms.
SHARP = 1e-9


def banded_order(pairs: Ints, count: int) -> Ints:
    """An order of ``count`` nodes in which those of each pair are close."""
    graph = csr_array((np.ones(len(pairs)), pairs.T.astype(np.int32)), shape=(count, count))
    return reverse_cuthill_mckee(graph)


def plan(
    space: MeshSpace, places: list[Place], curves: list[Curve], ends: Ints, weights: Floats, damping: Floats
) -> tuple[Floats, Floats]:
    """The step of each place, and the change in length that it promises for each curve.

    ``ends`` gives the two places of each curve, or -1 for an end that stays.
    """
    count = len(places)
    chains: list[int] = []
    owners: list[int] = []
    for k, (curve, (a, b)) in enumerate(zip(curves, ends.tolist(), strict=True)):
        chains.append(a)
        for _ in range(len(curve.offsets) - 1):
            chains += [-1 if curve.knots is None else count] * 2
            count += curve.knots is not None
        chains.append(b)
        owners += [k] * len(curve.offsets)
    pairs = np.array(chains).reshape(-1, 2)
    offsets = np.concatenate([curve.offsets for curve in curves])
    frames = np.concatenate([curve.frames for curve in curves])
    knots = count - len(places)
    charts = np.array([space.chart(place) for place in places] + [np.eye(3)] * knots)
    order: Ints = np.arange(count)
    if knots:
        order = banded_order(pairs[(pairs >= 0).all(axis=1)], count)
        damping = np.r_[damping, np.full(knots, damping.min())]
    rank = np.append(np.argsort(order), -1)
    blur = max(0.01 * sum(curve.length for curve in curves) / len(curves), SHARP)
    free = list(range(len(places)))
    for _ in range(4):
        maps = frames @ charts[pairs]
        x, change = minimise_norms(rank[pairs], weights[owners], offsets, maps, damping[order], blur, SHARP)
        steps = (charts @ x.reshape(-1, 3, 1)[rank[:-1]])[: len(places), :, 0]
        walls = {k: wall for k in free if (wall := space.blocked(places[k], steps[k])) is not None}
        if not walls:
            break
        for k, wall in walls.items():
            charts[k] = wall
            free.remove(k)
    return steps, np.bincount(owners, change)
