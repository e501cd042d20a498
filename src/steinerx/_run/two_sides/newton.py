"""The Newton matrix: the cells' stiffness for all potentials, and the plan's few dense couplings."""

import numpy as np
from scipy.sparse import coo_array

from ..._base.types import Bools, Floats, Ints
from ..._model.discretisation import Discretisation
from ..._solvers.locality import nested_order
from ..._solvers.multifrontal import Multifrontal

_SHIFT = 1e-13  # of the diagonal, so that rounding cancels no pivot


class NewtonMatrix:
    """Unknown  vertex x count + g  is potential g at that vertex, and others may follow.

    Each row of ``columns`` and ``factors`` is a linear constraint. Unknowns that are ``pinned`` stay zero.
    """

    def __init__(
        self, space: Discretisation, count: int, *, columns: Ints, factors: Floats, pinned: Bools
    ) -> None:
        size, (dim, corners) = len(pinned), space.operator.shape[1:]
        first, second = np.triu_indices(corners)
        ends = np.sort(np.stack([space.dofs[:, first], space.dofs[:, second]], axis=2), axis=2)
        pairs, pair_of = np.unique(ends.astype(np.int64) @ np.array([space.size, 1]), return_inverse=True)
        self._to_pairs = coo_array(
            (np.ones(pair_of.size), (pair_of.ravel(), np.arange(pair_of.size)))
        ).tocsr()

        # What each entry of a symmetric d x d block adds between two corners.
        a, b = np.triu_indices(dim)
        products = np.einsum("cap,cbp->cpab", space.operator[:, :, first], space.operator[:, :, second])
        self._weights = (products + products.swapaxes(2, 3))[:, :, a, b] / (1 + (a == b))

        g, h = np.indices((count, count)).reshape(2, -1)
        triangle = np.maximum(g, h) * (np.maximum(g, h) + 1) // 2 + np.minimum(g, h)
        low, high = np.divmod(pairs[:, None], space.size)
        entry = (np.arange(len(pairs))[:, None] * (count * (count + 1) // 2) + triangle).ravel()
        self._outer = factors[:, :, None] * factors[:, None, :]
        entry = np.r_[entry, entry.max() + 1 + np.arange(self._outer.size)]
        width = columns.shape[1]
        rows = np.r_[(low * count + g).ravel(), np.repeat(columns, width, axis=1).ravel()]
        across = np.r_[(high * count + h).ravel(), np.tile(columns, width).ravel()]
        kept = (rows <= across) & ~pinned[rows] & ~pinned[across]
        keys = np.r_[rows[kept] * size + across[kept], np.arange(size) * (size + 1)]
        keys, place = np.unique(keys, return_inverse=True)
        self._entry, self._place, self._diagonal = entry[kept], place[:-size], place[-size:]
        self._entries, self._pinned = len(keys), pinned

        # The few unknowns that the constraints name come last, and the others by a dissection of the mesh.
        vertices = nested_order(space.dofs, np.ones(space.size, dtype=bool))
        order = (vertices[:, None] * count + np.arange(count)).ravel()
        named = np.union1d(columns[factors != 0], np.arange(len(order), size))
        order = np.append(order[~np.isin(order, named)], named)
        self._cholesky = Multifrontal(np.append(self._diagonal, len(keys)), keys % size, order)

    def factor(self, curvature: Floats, stiffness: Floats) -> None:
        """For the cells' ``curvature`` as `stretches` gives it, and the linear constraints' ``stiffness``."""
        blocks = self._to_pairs @ (self._weights @ curvature).reshape(-1, curvature.shape[2])
        entries = np.r_[blocks.ravel(), (self._outer * stiffness[:, None, None]).ravel()]
        values = np.bincount(self._place, entries[self._entry], self._entries)
        diagonal = values[self._diagonal]
        values[self._diagonal] = np.where(diagonal > 0, diagonal * (1 + _SHIFT), 1.0)
        self._cholesky.factor(values)

    def solve(self, right: Floats) -> Floats:
        return self._cholesky.solve(np.where(self._pinned, 0.0, right))
