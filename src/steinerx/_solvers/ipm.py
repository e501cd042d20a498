"""A primal-dual interior-point method that adds its cones as it goes.

Nesterov-Todd scaling and predictor-corrector steps, on the dual  max b . u  with p in K in every cell. After
each step the exact oracle looks for sets near or above their price, which join as centred cones. A
violated set gets a slack above its price, which the next steps remove, so no step is cut short for it.
The oracle also gives theta, the worst ratio, so every iterate yields the valid bound  b . u / theta.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mpi4py import MPI

from .._base.errors import SolverError
from .._base.types import Floats, Ints
from . import cones
from .mumps import FactorisationError
from .newton import Change, FluxForm, PotentialForm, block_starts
from .progress import Progress
from .relaxation import Controls, Relaxation, Solution
from .solver import Solver
from .stiffness import Stiffness
from .subsets import Subsets
from .threads import in_ranges
from .unknowns import Unknowns

# The step counts are flat in these: halving or doubling one (or its distance from 1) moves them by 5%.
_FIRST_GAP = 10.0  # for a total mass of 1 on a domain of size 1
_STEP_SHARE = 0.92
_LEAST_CENTRING = 0.1
_NEAR = 0.92  # a set joins once it is above this share of its price
_BATCH = 6  # sets that may join a cell in one step
_MOST_ROOM = 0.05
_FEW_PATHS = 5  # up to which the flux form's dear factorisation makes steps worth more than cones

# Gondzio's correctors save a quarter of the steps. That pays where a factorisation costs many solves, as in
# the flux form and in space, and at the last digits, where steps are short.
_CORRECTORS, _MANY_IN_SPACE, _LAST_DIGITS = 3, 4000, 1e-5
_LONG_STEP, _LONGER = 0.8, 0.3  # one that needs no corrector, and how much more a corrector aims at
_CENTRAL = (0.5, 3.0)  # times mu: the range for the eigenvalues of s o z

_MOST_SHIFT = 1e-8
_MAX_ITERATIONS = 200
_PATIENCE = 10  # steps without progress, after which rounding has won
_LOST = 0.5  # a solve that ends this far from the optimum has failed
_ROUGH = 0.03  # a content caller still gets fields and an energy this near the optimum


def solve(problem: Relaxation, controls: Controls) -> Solution:
    """Solve the relaxation. Collective."""
    if problem.space.divergence is not None and len(problem.mass) <= _FEW_PATHS:
        controls = replace(controls, all_subsets=True)
    with closing(Unknowns(problem)) as unknowns, closing(Stiffness(unknowns, controls.threads)) as stiffness:
        return _Iterate(problem, controls, unknowns, stiffness).follow_path()


@dataclass(frozen=True, eq=False)
class _Direction:
    """With the cones' ``work``, the steps of s and of z along it, and the gap after those."""

    change: Change
    work: Floats
    step_s: float
    step_z: float
    gap: float

    @property
    def step(self) -> float:
        return min(self.step_s, self.step_z)


class _Iterate:
    """A point near the central path, on which a cell's cones have  s . z = mu * weight."""

    def __init__(
        self, problem: Relaxation, controls: Controls, unknowns: Unknowns, stiffness: Stiffness
    ) -> None:
        self.controls, self.unknowns, self.comm = controls, unknowns, unknowns.comm
        self.stiffness = stiffness
        form = PotentialForm if problem.space.divergence is None else FluxForm
        self.form = form(problem, unknowns, stiffness)
        self.sets = Subsets(problem, unknowns, controls)
        self.dim = unknowns.operator.shape[1]
        is_dear = form is FluxForm or (self.dim == 3 and unknowns.total > _MANY_IN_SPACE)
        self.correctors = _CORRECTORS if is_dear or controls.tolerance < _LAST_DIGITS else 0
        self.block_start = block_starts(unknowns)
        self.blocks = np.empty(self.block_start[-1])
        self.weight = problem.space.measures ** (0.5 / self.dim)
        self.p = np.zeros((len(unknowns.mass), 3))
        self.state, self.work = np.empty((0, cones.STATE)), np.empty((0, cones.WORK))
        self.flux = np.zeros_like(self.p)
        self.gap = self.energy = self.degree = 0.0
        self._count()
        self._move(np.full(len(self.sets.members), -1), 0.0, 0.0, _FIRST_GAP / self.degree, 0.0)

    def follow_path(self) -> Solution:
        controls, bound, estimate, finished = self.controls, 0.0, 0.0, True
        least, least_gap, idle, steps = np.inf, np.inf, 0, 0
        progress = Progress(controls, self.comm)
        while steps < _MAX_ITERATIONS and idle < _PATIENCE:
            if controls.is_stopped(self.comm):
                finished = False
                break
            try:
                theta = self._step()
            except FactorisationError as error:
                if self.stiffness.least_shift < _MOST_SHIFT:  # needle-shaped cells can cancel a pivot
                    self.stiffness.least_shift *= 1000
                    continue
                if least < _ROUGH:
                    break
                raise SolverError(f"the Newton system failed ({error}); try --solver pdhg") from None
            steps += 1
            value = self.comm.allreduce(self.form.value())
            if value / theta > bound:
                bound = value / theta
                self.form.keep(1 / theta)
            distance = max(self.gap, abs(self.energy - bound)) / self.energy
            progress.near(distance, controls.tolerance)
            progress.tell(bound)
            gaining = distance < 0.95 * least or 1e-3 * controls.tolerance < self.gap < 0.9 * least_gap
            idle, least_gap = 0 if gaining else idle + 1, min(least_gap, self.gap)
            if distance < least:  # the dual value nears the optimum long before the primal one
                least, estimate = distance, max(value, bound)
            if distance < controls.tolerance or (bound >= controls.enough and distance < _ROUGH):
                break
        if finished and least > _LOST:
            raise SolverError(
                f"{steps} Newton steps did not converge; try --solver pdhg, or check PETSC_OPTIONS"
            )
        return self._solution(estimate, bound, finished, steps)

    def _step(self) -> float:
        """One predictor-corrector step, with new cones. Returns theta at the new point."""
        if len(self.work) != len(self.state):
            self.work = np.empty((len(self.state), cones.WORK))
        self._each(cones.scale, self.state, self.work, self.dim, self.block_start, self.blocks)
        self.form.factor(self.block_start, self.blocks)

        chosen = self._best_direction()
        self.work, step_s, step_z, gap = chosen.work, chosen.step_s, chosen.step_z, chosen.gap
        if not 0 < gap < np.inf:
            raise FactorisationError("a step is not finite")

        self.p += step_s * chosen.change.dp
        self.form.advance(chosen.change, step_s)
        theta, found = self.sets.worst(self.p, _NEAR, _BATCH)
        mu, room = gap / self.degree, min(_MOST_ROOM, 0.3 * np.sqrt(gap / max(self.energy, gap)))
        former = self.sets.add(found)
        self._count()
        self._move(former, step_s, step_z, mu, room)
        return self.comm.allreduce(theta, op=MPI.MAX)

    def _best_direction(self) -> _Direction:
        """Mehrotra's predictor and corrector, and then Gondzio's correctors while they lengthen the step."""
        predictor = self._direction(self.work, self._aimed(0.0, 0.0), share=1.0)
        mu = max(_LEAST_CENTRING, min(predictor.gap / self.gap, 1.0) ** 2) * self.gap / self.degree
        trust = min(1.0, 100 * predictor.step)  # a predictor that is blocked at once says little
        best = self._direction(self.work, self._aimed(mu, trust), predictor.change)
        for _ in range(self.correctors):
            if best.step > _LONG_STEP:
                break
            corrected = self._recentred(best, mu)
            if not corrected.step_s + corrected.step_z > best.step_s + best.step_z:
                break
            best = corrected
        return best

    def _aimed(self, mu: float, second_order: float) -> Floats:
        pull = np.zeros_like(self.p)
        self._each(cones.aim, self.sets.price, self.state, self.work, mu * self.weight, second_order, pull)
        return pull

    def _recentred(self, known: _Direction, mu: float) -> _Direction:
        work, pull = np.empty_like(known.work), np.zeros_like(self.p)
        trial = np.minimum([known.step_s + _LONGER, known.step_z + _LONGER], 1.0)
        low, high = np.outer(_CENTRAL, mu * self.weight)
        self._each(cones.recentre, self.state, known.work, *trial, low, high, work, pull)
        return self._direction(work, pull, known.change)

    def _direction(
        self, work: Floats, pull: Floats, near: Change | None = None, share: float = _STEP_SHARE
    ) -> _Direction:
        """Towards the aims in ``work``, by that share of the longest steps that stay within the cones."""
        change = self.form.direction(self.p, pull, near)
        parts = self._each(cones.direct, self.sets.price, self.state, work, change.dp)
        parts = np.concatenate(self.comm.allgather(parts))
        step_s, step_z = share / np.maximum(parts[:, :2].max(axis=0), share)
        gap = self.gap + parts[:, 2:].sum(axis=0) @ (step_s, step_z, step_s * step_z)
        return _Direction(change, work, step_s, step_z, max(gap, 0.0))

    def _move(self, former: Ints, step_s: float, step_z: float, mu: float, room: float) -> None:
        old, self.state, self.flux = self.state, np.empty((len(former), cones.STATE)), np.zeros_like(self.p)
        parts = self._each(
            cones.advance,
            *(self.sets.price, former, old, self.work, step_s, step_z),
            *(self.p, mu * self.weight, room, self.state, self.flux),
        )
        self.gap, self.energy = self.comm.allreduce(parts.sum(axis=0))

    def _count(self) -> None:
        self.degree = self.comm.allreduce(float(np.diff(self.sets.start) @ self.weight))

    def _each(self, kernel: Callable[..., Any], *arguments: Any) -> Floats:
        """Run a kernel of `cones` over the cells. Returns a row of its results for each thread."""
        cells = (self.unknowns.groups, self.sets.start, self.sets.members)
        return np.array(in_ranges(self.controls.threads, self.sets.start, kernel, *cells, *arguments))

    def _solution(self, energy: float, bound: float, finished: bool, steps: int) -> Solution:
        space, counts = self.unknowns.space, np.diff(self.sets.start)
        potentials, flux, values = self.form.finish(self.flux, conserve=finished and space.nodal is not None)
        density = self.sets.per_cell(self.sets.price * np.linalg.norm(self.state[:, cones.Z + 1 :], axis=1))
        by_path = self.unknowns.by_path(flux[:, : self.dim]) / space.measures[:, None, None]
        return Solution(
            energy, bound, finished, steps, potentials, density / space.measures, by_path, values, counts
        )


SOLVER = Solver(
    name="ipm",
    solve=solve,
    memory=lambda size: 14 * size.factor_entries + 150 * size.squares + 300 * size.cones,
    step_seconds=lambda size: size.newton_step_seconds,
    takes_start=False,  # measured to cost more steps than it saves
)
