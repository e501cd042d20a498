"""A primal-dual interior-point method that adds its cones as it goes.

Nesterov-Todd scaling and Mehrotra's corrector, on the dual  max b . u  with p in K in every cell. After
each step the exact oracle looks for sets near or above their price, which join as centred cones. It also
gives theta, the worst ratio, so every iterate yields the valid bound  b . u / theta.
"""

import os
from contextlib import closing

import numpy as np
from mpi4py import MPI

from .._errors import SolverError
from .._types import Floats, Ints
from . import cones
from .newton import FluxForm, PotentialForm, block_starts
from .relaxation import Controls, Relaxation, Solution
from .stiffness import FactorisationError, Stiffness
from .subsets import Subsets
from .threads import in_ranges
from .unknowns import Unknowns


def E(name, default):
    return float(os.environ.get(name, default))


_MAX_ITERATIONS = 200
_PATIENCE = 12  # iterations without progress, after which rounding has won


def solve(problem: Relaxation, controls: Controls) -> Solution:
    """Solve the relaxation. Collective."""
    with closing(Unknowns(problem)) as unknowns, closing(Stiffness(unknowns, controls.threads)) as stiffness:
        return _Path(problem, controls, unknowns, stiffness).follow()


class _Path:
    """An iterate near the central path."""

    def __init__(self, problem: Relaxation, controls: Controls, unknowns: Unknowns, stiffness: Stiffness):
        self.controls, self.unknowns, self.comm = controls, unknowns, unknowns.comm
        form = PotentialForm if problem.space.divergence is None else FluxForm
        self.form = form(problem, unknowns, stiffness)
        self.sets = Subsets(problem, unknowns, controls)
        self.block_start = block_starts(unknowns)
        self.blocks = np.empty(self.block_start[-1])
        self.weight = problem.space.measures ** (E("WP", 0.5) / unknowns.operator.shape[1])
        self.p = np.zeros((len(unknowns.mass), 3))
        self.state, self.work = np.empty((0, cones.STATE)), np.empty((0, cones.WORK))
        self.flux = np.zeros_like(self.p)
        self.gap = self.energy = self.degree = 0.0
        self._count()
        self._move(np.full(len(self.sets.members), -1), 0.0, 0.0, E("MU0", 1.0) / self.degree, 1.0)

    def follow(self) -> Solution:
        controls, bound, energy, finished = self.controls, 0.0, np.inf, True
        least, idle, iteration = np.inf, 0, 0
        while iteration < _MAX_ITERATIONS and idle < _PATIENCE:
            if self.comm.allreduce(controls.stop(), op=MPI.LOR):
                finished = False
                break
            try:
                theta = self._step()
            except FactorisationError as error:
                if least > 1e-3:
                    raise SolverError(
                        f"the Newton system could not be factored ({error}); try --solver pdhg"
                    ) from None
                break
            iteration += 1
            value = self.comm.allreduce(self.form.value(self.p))
            if value / theta > bound:
                bound = value / theta
                self.form.keep(1 / theta)
            error = max(self.gap, abs(self.energy - bound)) / max(self.energy, 1e-300)
            if E("V", 0):
                print(
                    f"{iteration:3d} en {self.energy:.8f} val {value:.8f} theta {theta:.6f} gap {self.gap:.2e} imb {self.form.imbalance(self.flux):.1e} cones {len(self.sets.members) / len(self.weight):.1f} {self.log}"
                )
            idle = 0 if error < 0.95 * least else idle + 1
            if error < least:
                least, energy = error, max(value, bound)
            if error < controls.tolerance or (bound >= controls.enough and error < 0.02):
                break
        return self._solution(energy, bound, finished, iteration)

    def _step(self) -> float:
        """One predictor-corrector step, with new cones. Returns theta at the new point."""
        dim = self.unknowns.operator.shape[1]
        if len(self.work) != len(self.state):
            self.work = np.empty((len(self.state), cones.WORK))
        self._each(cones.scale, self.state, self.work, dim, self.block_start, self.blocks)
        self.form.factor(self.block_start, self.blocks)

        _, step_s, step_z, gap = self._direction(0.0, 0.0, 1.0)
        centring = max(E("SMIN", 0.1), min(gap / self.gap, 1.0) ** E("SP", 2))
        so = min(1.0, E("SO", 100) * min(step_s, step_z))
        dp, step_s, step_z, gap = self._direction(centring * self.gap / self.degree, so, E("FR", 0.9))
        if not np.isfinite(gap):
            raise FactorisationError("a step that is not finite")

        self.p += step_s * dp
        self.form.advance(step_s)
        room = min(E("RMAX", 0.1), E("RM", 1.0) * (gap / max(self.energy, gap)) ** E("RP", 0.5))
        theta, found = self.sets.worst(self.p, 1 - E("FL", 1.0) * room, int(E("CNT", 2)))
        former = self.sets.add(found)
        mu = gap / self.degree
        self._count()
        self._move(former, step_s, step_z, mu, room)
        self.log = f"sig {centring:.2f} s {step_s:.2f} z {step_z:.2f} new {np.count_nonzero(found)}"
        return self.comm.allreduce(theta, op=MPI.MAX)

    def _direction(self, mu: float, second_order: float, share: float) -> tuple[Floats, float, float, float]:
        """A Newton direction, that share of the longest steps along it, and the gap after them."""
        pull = np.zeros_like(self.p)
        self._each(cones.aim, self.sets.price, self.state, self.work, mu * self.weight, second_order, pull)
        dp = self.form.direction(self.p, pull)
        parts = self._each(cones.direct, self.sets.price, self.state, self.work, dp)
        parts = np.concatenate(self.comm.allgather(parts))
        step_s, step_z = share / np.maximum(parts[:, :2].max(axis=0), share)
        if E("SAME", 0):
            step_s = step_z = min(step_s, step_z)
        gap = self.gap + parts[:, 2:].sum(axis=0) @ (step_s, step_z, step_s * step_z)
        return dp, step_s, step_z, max(gap, 0.0)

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

    def _each(self, kernel, *arguments) -> Floats:
        sets = self.sets
        cells = (self.unknowns.groups, sets.start, sets.members)
        return np.array(in_ranges(self.controls.threads, sets.start, kernel, *cells, *arguments))

    def _solution(self, energy: float, bound: float, finished: bool, iterations: int) -> Solution:
        space, counts = self.unknowns.space, np.diff(self.sets.start)
        potentials, flux, values = self.form.finish(self.flux, conserve=finished and space.nodal is not None)
        spent = self.sets.price * np.linalg.norm(self.state[:, cones.Z + 1 :], axis=1)
        density = np.bincount(np.repeat(np.arange(len(counts)), counts), spent, minlength=len(counts))
        flux = self.unknowns.by_path(flux[:, : space.operator.shape[1]]) / space.measures[:, None, None]
        return Solution(
            energy, bound, finished, iterations, potentials, density / space.measures, flux, values, counts
        )
