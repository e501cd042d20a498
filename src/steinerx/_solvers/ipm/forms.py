"""The Newton system of an interior-point step, for the two forms of a discretisation.

The cones leave one equation in each cell: the flux times the measure is  pull - D dp.  Each form finds
the dp for which that flux meets the divergence constraints. Every method is collective.
"""

from abc import abstractmethod

import numpy as np
from mpi4py import MPI

from ..._base.types import Floats, Ints
from ..linalg.dense import factor_and_invert, solve_factored
from ..relaxation import Relaxation
from ..threads import in_ranges
from ..unknowns import Unknowns
from .path import Change, NewtonSystem, cell_weights
from .stiffness import Stiffness


class Form(NewtonSystem):
    """A Newton system whose matrix is the `Stiffness` of a discretisation."""

    def __init__(self, unknowns: Unknowns, stiffness: Stiffness, load: Floats) -> None:
        space = unknowns.space
        super().__init__(space.comm, space.operator.shape[1], cell_weights(space), load)
        self._unknowns, self._stiffness = unknowns, stiffness

    def regularise(self) -> bool:
        return self._stiffness.raise_shift()

    @abstractmethod
    def finish(self, flux: Floats, conserve: bool) -> tuple[Floats, Floats | None]:
        """From the cones' flux times the measure, the solution's, and its values at dofs if it has any.

        With ``conserve``, that flux meets the loads to within rounding.
        """


class PotentialForm(Form):
    """p = G u, so the step solves  G^T D G du = b + G^T pull."""

    def __init__(self, problem: Relaxation, unknowns: Unknowns, stiffness: Stiffness) -> None:
        super().__init__(unknowns, stiffness, unknowns.load(problem.loads))

    def factor(self, offsets: Ints, blocks: Floats) -> None:
        self._stiffness.add(self._unknowns.operator, offsets, blocks)
        self._stiffness.factor()

    def direction(self, p: Floats, pull: Floats, near: Change | None = None) -> Change:
        du = self._stiffness.solve(self.load + self._unknowns.from_cells(pull))
        return Change(self._unknowns.to_cells(du), du)

    def finish(self, flux: Floats, conserve: bool) -> tuple[Floats, None]:
        if conserve:
            unknowns = self._unknowns
            weights = np.repeat(unknowns.space.measures, np.diff(unknowns.groups))
            self._stiffness.add_diagonal(unknowns.operator, weights)
            self._stiffness.factor()
            for _ in range(2):
                flux = flux - weights[:, None] * self.direction(flux, flux).dp
        return flux, None


class FluxForm(Form):
    """The flux v is shared, and p is free in each cell but for  E^T p + A^T u = 0,  with E = w M.

    The step solves the saddle point  E^T D^-1 E v - A^T u = E^T (p + D^-1 pull),  A v = b.  The rows of A
    are private to the cells, so the augmented Lagrangian matrix E^T D^-1 E + gamma A^T A has the same
    pattern, is positive definite, and copes with dependent rows. Each direction of a step starts from the
    one before, which removes the bias as refinement would.
    """

    # Far above the stiffest cell, gamma converges at once; but as that cell stiffens towards the end,
    # so large a gamma would round away the soft ones.
    _PENALTY, _OVER_STIFFEST = 1e6, (30, 1e5)
    _CONSERVED = 1e-10  # of a unit of mass, lost or invented in all

    def __init__(self, problem: Relaxation, unknowns: Unknowns, stiffness: Stiffness) -> None:
        super().__init__(unknowns, stiffness, unknowns.cell_load(problem.loads))
        space = problem.space
        assert space.divergence is not None
        self._mean = np.ascontiguousarray(space.operator * space.measures[:, None, None])
        self._rows = np.ascontiguousarray(space.divergence)
        self._paths, self._v = len(problem.mass), np.zeros(unknowns.size)
        self._factors: Floats = np.empty(0)
        self._gamma: Floats = np.empty(0)

    def factor(self, offsets: Ints, blocks: Floats) -> None:
        cells, size = len(self._mean), self._paths * self.dim
        self._factors, inverse = blocks.reshape(cells, size, size), np.empty((cells, size, size))
        in_ranges(self._stiffness.threads, self._unknowns.groups, factor_and_invert, self._factors, inverse)
        softness = np.einsum("cii->ci", inverse).reshape(cells, self._paths, self.dim).mean(axis=2)
        softness *= ((self._mean**2).sum(axis=(1, 2)) / (self._rows**2).sum(axis=(1, 2)))[:, None]
        top = softness.max(axis=0, initial=0.0)
        self._unknowns.comm.Allreduce(MPI.IN_PLACE, top, op=MPI.MAX)
        self._gamma = np.tile(np.clip(self._PENALTY, *np.outer(self._OVER_STIFFEST, top)), cells)
        self._stiffness.add(self._mean, offsets, inverse.ravel())
        self._stiffness.add_diagonal(self._rows, self._gamma)
        self._stiffness.factor(1e-14)  # some fields have neither a divergence nor a mean

    def direction(self, p: Floats, pull: Floats, near: Change | None = None) -> Change:
        unknowns, gamma = self._unknowns, self._gamma[:, None]
        du, v = (np.zeros_like(self.u), self._v) if near is None else (near.du, near.v)
        assert v is not None
        dp = solve_factored(self._factors, self.dim, pull - unknowns.to_cells(v, self._mean))
        defect = self._defect(v)
        residual = unknowns.from_cells(p + dp, self._mean)
        dv = self._stiffness.solve(residual + unknowns.from_cells(self.u + du + gamma * defect, self._rows))
        dp -= solve_factored(self._factors, self.dim, unknowns.to_cells(dv, self._mean))
        defect -= unknowns.to_cells(dv, self._rows, self._rows.shape[1])
        return Change(dp, du + gamma * defect, v + dv)

    def advance(self, change: Change, step: float) -> None:
        super().advance(change, step)
        assert change.v is not None
        self._v = change.v

    def finish(self, flux: Floats, conserve: bool) -> tuple[Floats, Floats]:
        unknowns, v = self._unknowns, self._v
        if conserve and unknowns.comm.allreduce(float(np.abs(self._defect(v)).sum())) > self._CONSERVED:
            sizes = np.repeat(unknowns.space.measures ** (1 / self.dim), self._paths)
            self._stiffness.add_diagonal(self._rows, np.ones(len(sizes)))
            self._stiffness.add_diagonal(self._mean, 1e-8 / sizes**2)
            self._stiffness.factor(1e-11)
            for _ in range(4):
                v = v + self._stiffness.solve(unknowns.from_cells(self._defect(v), self._rows))
        return unknowns.to_cells(v, self._mean), unknowns.at_dofs(v)

    def _defect(self, v: Floats) -> Floats:
        return self.load - self._unknowns.to_cells(v, self._rows, self._rows.shape[1])
