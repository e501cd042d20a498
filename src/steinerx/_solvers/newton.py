"""The linear algebra of an interior-point step, for the two forms of a discretisation.

The cones leave one equation in each cell: the flux times the measure is  pull - D dp.  Each form finds
the dp for which that flux meets the divergence constraints. Every method is collective.
"""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from .._base.types import Floats, Ints
from .._model.runs import Runs
from .dense import factor_and_invert, solve_factored
from .relaxation import Relaxation
from .stiffness import Stiffness
from .threads import in_ranges
from .unknowns import Unknowns

_CONSERVED = 1e-10  # of a unit of mass, lost or invented in all


@dataclass(frozen=True, eq=False)
class Change:
    """A whole step's change of p and of the potentials, and the flux after it, where that is an unknown."""

    dp: Floats
    du: Floats
    v: Floats | None = None


class PotentialForm:
    """p = G u, so the step solves  G^T D G du = b + G^T pull."""

    def __init__(self, problem: Relaxation, unknowns: Unknowns, stiffness: Stiffness) -> None:
        self._unknowns, self._stiffness = unknowns, stiffness
        self._load = unknowns.load(problem.loads)
        self._kept = self._u = np.zeros(unknowns.size)

    def factor(self, block_start: Ints, blocks: Floats) -> None:
        self._stiffness.add(self._unknowns.operator, block_start, blocks)
        self._stiffness.factor()

    def direction(self, p: Floats, pull: Floats, near: Change | None = None) -> Change:
        du = self._stiffness.solve(self._load + self._unknowns.from_cells(pull))
        return Change(self._unknowns.to_cells(du), du)

    def advance(self, change: Change, step: float) -> None:
        self._u = self._u + step * change.du

    def value(self) -> float:
        """This rank's part of the dual objective."""
        return float(self._load @ self._u)

    def keep(self, factor: float) -> None:
        """Remember the potentials, scaled, as the best so far."""
        self._kept = self._u * factor

    def finish(self, flux: Floats, conserve: bool) -> tuple[Floats | Runs | None, Floats, Floats | None]:
        """The potentials, the flux times the measure, and no values at dofs."""
        if conserve:
            unknowns = self._unknowns
            weights = np.repeat(unknowns.space.measures, np.diff(unknowns.groups))
            self.factor(*_identity_blocks(unknowns, weights))
            for _ in range(2):
                flux = flux - weights[:, None] * self.direction(flux, flux).dp
        return self._unknowns.potentials(self._kept), flux, None


class FluxForm:
    """The flux v is shared, and p is free in each cell but for  E^T p + A^T u = 0,  with E = w M.

    The step solves the saddle point  E^T D^-1 E v - A^T u = E^T (p + D^-1 pull),  A v = b.  The rows of A
    are private to the cells, so the augmented Lagrangian matrix E^T D^-1 E + gamma A^T A has the same
    pattern, is positive definite, and copes with dependent rows. Each direction of a step starts from the
    one before, which removes the bias as refinement would.
    """

    # Far above the stiffest cell, gamma converges at once; but as that cell stiffens towards the end,
    # so large a gamma would round away the soft ones.
    _PENALTY, _OVER_STIFFEST = 1e6, (30, 1e5)

    def __init__(self, problem: Relaxation, unknowns: Unknowns, stiffness: Stiffness) -> None:
        space = problem.space
        assert space.divergence is not None
        self._unknowns, self._stiffness = unknowns, stiffness
        self._mean = np.ascontiguousarray(space.operator * space.measures[:, None, None])
        self._rows = np.ascontiguousarray(space.divergence)
        self._load = unknowns.cell_load(problem.loads)
        self._paths, self._dim = len(problem.mass), space.operator.shape[1]
        self._v, self._u = np.zeros(unknowns.size), np.zeros_like(self._load)
        self._threads = stiffness.threads
        self._factors: Floats = np.empty(0)
        self._gamma: Floats = np.empty(0)

    def factor(self, block_start: Ints, blocks: Floats) -> None:
        cells, size = len(self._mean), self._paths * self._dim
        self._factors, inverse = blocks.reshape(cells, size, size), np.empty((cells, size, size))
        in_ranges(self._threads, self._unknowns.groups, factor_and_invert, self._factors, inverse)
        softness = np.einsum("cii->ci", inverse).reshape(cells, self._paths, self._dim).mean(axis=2)
        softness *= ((self._mean**2).sum(axis=(1, 2)) / (self._rows**2).sum(axis=(1, 2)))[:, None]
        top = softness.max(axis=0, initial=0.0)
        self._unknowns.comm.Allreduce(MPI.IN_PLACE, top, op=MPI.MAX)
        self._gamma = np.tile(np.clip(self._PENALTY, *np.outer(self._OVER_STIFFEST, top)), cells)
        self._stiffness.add(self._mean, block_start, inverse.ravel())
        self._stiffness.add_diagonal(self._rows, self._gamma)
        self._stiffness.factor(1e-14)  # some fields have neither a divergence nor a mean

    def direction(self, p: Floats, pull: Floats, near: Change | None = None) -> Change:
        unknowns, gamma = self._unknowns, self._gamma[:, None]
        du, v = (np.zeros_like(self._u), self._v) if near is None else (near.du, near.v)
        assert v is not None
        dp = solve_factored(self._factors, self._dim, pull - unknowns.to_cells(v, self._mean))
        defect = self._defect(v)
        residual = unknowns.from_cells(p + dp, self._mean)
        dv = self._stiffness.solve(residual + unknowns.from_cells(self._u + du + gamma * defect, self._rows))
        dp -= solve_factored(self._factors, self._dim, unknowns.to_cells(dv, self._mean))
        defect -= unknowns.to_cells(dv, self._rows, self._rows.shape[1])
        return Change(dp, du + gamma * defect, v + dv)

    def advance(self, change: Change, step: float) -> None:
        assert change.v is not None
        self._u, self._v = self._u + step * change.du, change.v

    def value(self) -> float:
        """This rank's part of the dual objective."""
        return float(np.vdot(self._load, self._u))

    def keep(self, factor: float) -> None:
        """These potentials prove nothing, so none are kept."""

    def finish(self, flux: Floats, conserve: bool) -> tuple[Floats | None, Floats, Floats | None]:
        """No potentials, the flux times the measure, and its values at each cell's dofs."""
        unknowns, v = self._unknowns, self._v
        if conserve and unknowns.comm.allreduce(float(np.abs(self._defect(v)).sum())) > _CONSERVED:
            sizes = np.repeat(unknowns.space.measures ** (1 / self._dim), self._paths)
            self._stiffness.add_diagonal(self._rows, np.ones(len(sizes)))
            self._stiffness.add_diagonal(self._mean, 1e-8 / sizes**2)
            self._stiffness.factor(1e-11)
            for _ in range(4):
                v = v + self._stiffness.solve(unknowns.from_cells(self._defect(v), self._rows))
        return None, unknowns.to_cells(v, self._mean), unknowns.at_dofs(v)

    def _defect(self, v: Floats) -> Floats:
        return self._load - self._unknowns.to_cells(v, self._rows, self._rows.shape[1])


def block_starts(unknowns: Unknowns) -> Ints:
    """Where each cell's D starts in the flat array of them all, and the end."""
    return np.concatenate([[0], np.cumsum((np.diff(unknowns.groups) * unknowns.operator.shape[1]) ** 2)])


def _identity_blocks(unknowns: Unknowns, weights: Floats) -> tuple[Ints, Floats]:
    dim, starts = unknowns.operator.shape[1], block_starts(unknowns)
    size = np.diff(unknowns.groups) * dim
    row = np.arange(len(weights) * dim) - np.repeat(unknowns.groups[:-1] * dim, size)
    blocks = np.zeros(starts[-1])
    blocks[np.repeat(starts[:-1], size) + row * np.repeat(size + 1, size)] = np.repeat(weights, dim)
    return starts, blocks
