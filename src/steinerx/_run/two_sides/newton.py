"""The Newton system: the cells' stiffness for all potentials, and the plan's few dense couplings."""

import numpy as np
from scipy.sparse import coo_array

from ..._base.types import Floats, Ints
from ..._model.discretisation import Discretisation
from ..._solvers.ipm.path import Change, NewtonSystem, cell_weights
from ..._solvers.linalg.locality import nested_order
from ..._solvers.linalg.multifrontal import Multifrontal
from .programme import PlanProgramme

_SHIFT = 1e-13  # of the diagonal, so that rounding cancels no pivot
_CONSTRAINT_WEIGHT = 3.0  # of a linear constraint on the central path, against a typical cell


class PlanSystem(NewtonSystem):
    """For a `PlanProgramme` on one rank. Each linear constraint is one more cell, with a single group."""

    def __init__(self, programme: PlanProgramme, space: Discretisation) -> None:
        weight = cell_weights(space)
        weight = np.append(weight, np.full(len(programme.columns), _CONSTRAINT_WEIGHT * weight.mean()))
        super().__init__(space.comm, space.operator.shape[1], weight, programme.load)
        self._programme, self._space, self._matrix = programme, space, _Matrix(programme, space)
        self._on_mesh = len(space.dofs) * programme.count
        self._places = (space.dofs[:, None] * programme.count + np.arange(programme.count)[:, None]).ravel()

    def factor(self, offsets: Ints, blocks: Floats) -> None:
        cells = len(self._space.dofs)
        self._matrix.factor(blocks[: offsets[cells]].reshape(cells, -1), blocks[offsets[cells:-1]])

    def direction(self, p: Floats, pull: Floats, near: Change | None = None) -> Change:
        programme, space, on_mesh = self._programme, self._space, self._on_mesh
        at_corners = pull[:on_mesh, : self.dim].reshape(-1, programme.count, self.dim) @ space.operator
        right = self.load + np.bincount(self._places, at_corners.ravel(), len(self.load))
        np.add.at(right, programme.columns, programme.factors * pull[on_mesh:, :1])
        du, dp = self._matrix.solve(right), np.zeros_like(p)
        gradients = du[self._places].reshape(at_corners.shape) @ space.operator.transpose(0, 2, 1)
        dp[:on_mesh, : self.dim] = gradients.reshape(on_mesh, self.dim)
        dp[on_mesh:, 0] = (programme.factors * du[programme.columns]).sum(axis=1)
        return Change(dp, du)

    def dual(self) -> float:
        return self._programme.value(self.u)

    def primal(self, energy: float, gap: float) -> float:
        """The wide intervals would swamp the cones' energy."""
        return max(self.dual(), 0.0) + gap


class _Matrix:
    """Unknown  vertex x count + g  is potential g at that vertex, and others follow."""

    def __init__(self, programme: PlanProgramme, space: Discretisation) -> None:
        count, pinned = programme.count, programme.pinned
        columns, factors = programme.columns, programme.factors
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
        g, h = np.tril_indices(count)
        self._in_block = ((g * dim + a[:, None]) * count + h) * dim + b[:, None]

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

    def factor(self, in_cells: Floats, stiffness: Floats) -> None:
        """For each cell's matrix D as a row, and the linear constraints' ``stiffness``."""
        curvature = in_cells.take(self._in_block, axis=1)
        blocks = self._to_pairs @ (self._weights @ curvature).reshape(-1, curvature.shape[2])
        entries = np.r_[blocks.ravel(), (self._outer * stiffness[:, None, None]).ravel()]
        values = np.bincount(self._place, entries[self._entry], self._entries)
        diagonal = values[self._diagonal]
        values[self._diagonal] = np.where(diagonal > 0, diagonal * (1 + _SHIFT), 1.0)
        self._cholesky.factor(values)

    def solve(self, right: Floats) -> Floats:
        return self._cholesky.solve(np.where(self._pinned, 0.0, right))
