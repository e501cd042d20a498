"""An upper bound on theta, the largest |sum_J grad u_j| / c(sum_J m_j) over all cells and sets J.

For a direction e, let h(e) be the largest (sum_J grad u_j) . e / c_J; sorting finds it. If the worst
set's sum points within the angle delta of e, its ratio is at most h(e) / cos(delta). So cover the
directions with patches, and halve each patch that could still hold more than the best h seen. No set is
missed, whatever ties there are, and the solver's own oracle, which works otherwise, is not trusted.
"""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from ..._base.types import Floats, Ints
from ..price.concave import Minorant
from ..tolerances import THETA_SLACK

BATCH = 1 << 18  # numbers at a time, to stay in the cache


def largest_ratio(gradients: Floats, mass: Floats, price: Minorant, at_least: float = 0.0) -> float:
    """For gradients of the shape (cells, paths, d), with d = 2 or 3. The price c must be concave.

    The paths' masses are the same in all cells, or have a row for each.
    """
    if mass.shape[-1] <= 6:  # trying every set is then quicker
        return max(at_least, _over_all_sets(gradients, mass, price) * (1 + THETA_SLACK))
    norms = np.linalg.norm(gradients, axis=2)
    best = max(at_least, float((norms / price(mass)).max(initial=0.0)))
    cells = np.flatnonzero(norms.sum(axis=1) > best * price(mass.min(axis=-1)))
    if price.is_constant and len(cells):  # masses do not matter, so the zero gradients can be left out
        order = np.argsort(norms[cells] == 0, axis=1, kind="stable")
        order = order[:, : np.count_nonzero(norms[cells], axis=1).max()]
        gradients, cells = gradients[cells[:, None], order], np.arange(len(cells))
    support = partial(_support, gradients, np.broadcast_to(mass, norms.shape), price)
    return over_directions(support, cells, gradients.shape[2], best, THETA_SLACK)


def over_directions(
    support: Callable[[Ints, Floats], Floats], cells: Ints, dim: int, best: float, slack: float
) -> float:
    """At least ``best`` and the largest h in those cells, by at most ``slack``. ``support`` gives h.

    A patch is a square of half-width ``half`` about a point on the surface of the cube [-1, 1]^d.
    """
    half, grid = 0.25, np.array(list(product((-1, -0.75, -0.25, 0.25, 0.75, 1), repeat=dim)))
    first = grid[(np.abs(grid) == 1).sum(axis=1) == 1]
    signs = np.array(list(product((-1, 1), repeat=dim - 1)))
    quarters = np.stack([np.insert(signs, axis, 0, axis=1) for axis in range(dim)])
    cell, centre = np.repeat(cells, len(first)), np.tile(first, (len(cells), 1))
    while len(cell):
        length = np.linalg.norm(centre, axis=1)
        height = support(cell, centre) / length
        best = max(best, float(height.max()))
        alive = height > best * (1 + slack) * np.sqrt(1 - (dim - 1) * (half / length) ** 2)
        cell, centre, half = cell[alive], centre[alive], half / 2
        centre = (centre[:, None] + half * quarters[np.abs(centre).argmax(axis=1)]).reshape(-1, dim)
        cell = np.repeat(cell, len(signs))
    return best * (1 + slack)


def _over_all_sets(gradients: Floats, mass: Floats, price: Minorant) -> float:
    paths = mass.shape[-1]
    members, step = (np.arange(1, 2**paths) >> np.arange(paths)[:, None] & 1).astype(float), BATCH >> paths
    size = np.abs(gradients / price(mass)[..., None]).max(initial=0) or 1.0  # so that no square underflows
    largest = 0.0
    for at in range(0, len(gradients), step):
        prices = size * price((mass if mass.ndim == 1 else mass[at : at + step]) @ members)
        parts = gradients[at : at + step].transpose(2, 0, 1)
        largest = max(largest, float(np.max(sum((part @ members / prices) ** 2 for part in parts))))
    return float(size * np.sqrt(largest))


def _support(gradients: Floats, mass: Floats, price: Minorant, cell: np.ndarray, direction: Floats) -> Floats:
    """h(direction) in each given cell. The best set is a prefix of the paths, by slope per unit of mass."""
    result = np.empty(len(cell))
    step = max(1, BATCH // gradients.shape[1])
    for at in range(0, len(cell), step):
        slopes = np.einsum("cjd,cd->cj", gradients[cell[at : at + step]], direction[at : at + step])
        if price.is_constant:
            result[at : at + step] = np.maximum(slopes, 0).sum(axis=1) / price.charge
            continue
        masses = mass[cell[at : at + step]]
        order = np.argsort(-slopes / masses, axis=1) + np.arange(0, slopes.size, slopes.shape[1])[:, None]
        slopes, prices = slopes.take(order), price(np.cumsum(masses.take(order), axis=1))
        result[at : at + step] = (np.cumsum(slopes, axis=1) / prices).max(axis=1)
    return result
