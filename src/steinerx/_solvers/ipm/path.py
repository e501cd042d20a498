"""Following the central path of  max load . u,  where the vectors p that u gives must lie in their cones.

Each step is Mehrotra's predictor and corrector, with Nesterov-Todd scaling. After it an oracle looks for
cones near or above their price, which join centred. A violated one gets a slack above its price, which the
next steps remove, so no step is cut short for it. The oracle also gives theta, so each iterate has a bound.

A programme brings two things: a `NewtonSystem`, which knows its unknowns, and its `LazyCones`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from mpi4py import MPI

from ..._base.errors import SolverError
from ..._base.types import Floats, Ints
from ..._model.discretisation import Discretisation
from ..cones import Cones, spread
from ..linalg.mumps import FactorisationError
from ..progress import Progress
from ..relaxation import Controls
from ..threads import in_ranges
from . import algebra


@dataclass(frozen=True, kw_only=True)
class Settings:
    # Step counts are flat in these: halving or doubling one, or its distance from 1, moves them by 5%.
    first_gap: float = 10.0  # for a total mass of 1 on a domain of size 1
    step_share: float = 0.92  # of the longest step that stays within the cones
    least_centring: float = 0.1
    join: float = 0.92  # the ratio above which a cone joins
    new_cones: int = 6  # the most that join a cell in one step
    most_room: float = 0.05  # the share of its price that a new cone keeps clear
    # The gap is kept above this share of what theta takes off the value, or new cones would block the steps.
    hold_back: float = 0.0

    # Gondzio's correctors.
    correctors: int = 0  # the most in one step
    long_step: float = 0.8  # one that needs no corrector
    longer: float = 0.3  # how much more a corrector aims at
    central: tuple[float, float] = (0.5, 3.0)  # times mu: the range for the eigenvalues of s o z

    # When to end, apart from the tolerance.
    most_steps: int = 200
    patience: int = 10  # steps without progress, after which rounding has won
    rough: float = 0.03  # a caller who has enough still gets fields and an energy this near the optimum
    of_shortfall: float = 0.0  # a solve that cannot prove enough ends within this share of what it lacks


@dataclass(frozen=True, eq=False)
class Change:
    """A whole step's change of p and of u, and the flux after it, where that is an unknown."""

    dp: Floats
    du: Floats
    v: Floats | None = None


class NewtonSystem(ABC):
    """A programme's unknowns u, and what is left of a step without the cones. Every method is collective.

    Attributes:
        weight: on the central path, the cones of each cell have  s . z = mu weight.
    """

    def __init__(self, comm: MPI.Intracomm, dim: int, weight: Floats, load: Floats) -> None:
        self.comm, self.dim, self.weight, self.load, self.u = comm, dim, weight, load, np.zeros_like(load)

    @abstractmethod
    def factor(self, offsets: Ints, blocks: Floats) -> None:
        """Prepare for each cell's matrix D, as `algebra.scale` gives them."""

    @abstractmethod
    def direction(self, p: Floats, pull: Floats, near: Change | None = None) -> Change:
        """The change for which the flux  pull - D dp  meets the load. ``near`` is this step's last one."""

    def advance(self, change: Change, step: float) -> None:
        self.u = self.u + step * change.du

    def dual(self) -> float:
        """The objective at u."""
        return float(self.comm.allreduce(np.vdot(self.load, self.u)))

    def primal(self, energy: float, gap: float) -> float:
        """The other side's objective, given the sums over the cones of price |psi| and of s . z."""
        return energy

    def regularise(self) -> bool:
        """After a failed factorisation, make the next one safer, if that can be done."""
        return False


class LazyCones(Protocol):
    """Cones with an oracle. Each has one of the ``rows``, with `algebra.STATE` columns."""

    cones: Cones
    rows: Floats

    def grow(self, p: Floats, floor: float, count: int) -> float:
        """Add up to ``count`` cones above ``floor`` to each cell, with rows of zeros. Returns theta."""


def cell_weights(space: Discretisation) -> Floats:
    """The root of each cell's width."""
    return space.measures ** (0.5 / space.operator.shape[1])


@dataclass(frozen=True, eq=False)
class _Direction:
    """With the cones' ``work``, the steps of s and of z along it, and the gap after those."""

    change: Change
    work: Floats
    steps: tuple[float, float]
    gap: float


class CentralPath:
    """A point near the central path.

    Attributes:
        error: the least distance from the optimum so far, as a share of it.
        estimate: of the optimum, from that step.
    """

    def __init__(self, system: NewtonSystem, lazy: LazyCones, controls: Controls, settings: Settings) -> None:
        self.system, self.lazy, self.controls, self.settings = system, lazy, controls, settings
        self.progress = Progress(controls, system.comm, system.u.size)
        self.steps, self.error, self.estimate = 0, np.inf, 0.0
        self._offsets = np.append(0, np.cumsum((np.diff(lazy.cones.groups) * system.dim) ** 2))
        self._blocks, self._work = np.empty(self._offsets[-1]), np.empty((0, algebra.WORK))
        self._p, self._theta = np.zeros((lazy.cones.groups[-1], 3)), 1.0
        self._admit(settings.first_gap / self._degree(), 0.0)

    def follow(self) -> None:
        """Step until the controls are met, or nothing more is gained. Collective."""
        settings, progress, least_gap, idle = self.settings, self.progress, np.inf, 0
        tolerance, enough = self.controls.tolerance, self.controls.enough
        while self.steps < settings.most_steps and idle < settings.patience and not progress.poll():
            try:
                self._step()
            except FactorisationError as failure:
                if self.system.regularise():
                    continue
                if self.error < settings.rough:
                    break
                raise SolverError(f"the Newton system failed ({failure}); try --solver pdhg") from None
            self.steps += 1
            progress.offer(self.system.u, self._dual, self._theta)
            error = max(self._gap, abs(self._primal - progress.bound)) / self._primal
            progress.near(error, tolerance)

            is_gaining = error < 0.95 * self.error or 1e-3 * tolerance < self._gap < 0.9 * least_gap
            idle, least_gap = 0 if is_gaining else idle + 1, min(least_gap, self._gap)
            if error < self.error:  # the dual value nears the optimum long before the primal one
                self.error, self.estimate = error, max(self._dual, progress.bound)
            shortfall = enough / self._primal - 1 if enough < np.inf else 0.0
            is_content = progress.bound >= enough and error < settings.rough
            if is_content or error < max(tolerance, settings.of_shortfall * shortfall):
                break

    @property
    def psi(self) -> Floats:
        """Each cone's flux times the measure."""
        return self.lazy.rows[:, algebra.Z + 1 :]

    def flux(self) -> Floats:
        """The same for each group."""
        flux = np.zeros_like(self._p)
        spread(self.lazy.cones, self.psi, flux)
        return flux

    def _step(self) -> None:
        """Scale, factor, find a direction, move along it, and let new cones join."""
        settings, system = self.settings, self.system
        if len(self._work) != len(self.lazy.rows):
            self._work = np.empty((len(self.lazy.rows), algebra.WORK))
        self._each(algebra.scale, self._work, system.dim, self._offsets, self._blocks)
        system.factor(self._offsets, self._blocks)

        chosen = self._best_direction()
        if not 0 < chosen.gap < np.inf:
            raise FactorisationError("a step is not finite")
        self._each(algebra.advance, chosen.work, *chosen.steps)
        self._p += chosen.steps[0] * chosen.change.dp
        system.advance(chosen.change, chosen.steps[0])

        mu = chosen.gap / self._degree()
        room = min(settings.most_room, 0.3 * np.sqrt(chosen.gap / max(self._primal, chosen.gap)))
        self._theta = self.lazy.grow(self._p, settings.join, settings.new_cones)
        self._admit(mu, room)

    def _best_direction(self) -> _Direction:
        """Mehrotra's predictor and corrector, and then Gondzio's correctors while they lengthen the step."""
        settings, gap = self.settings, self._gap
        predictor = self._direction(self._work, self._aimed(0.0, 0.0), share=1.0)
        held_back = settings.hold_back * self._dual * (self._theta - 1) / gap
        centring = min(max(settings.least_centring, (predictor.gap / gap) ** 2, held_back), 1.0)
        mu = centring * gap / self._degree()
        trust = min(1.0, 100 * min(predictor.steps))  # a predictor that is blocked at once says little
        best = self._direction(self._work, self._aimed(mu, trust), settings.step_share, predictor.change)
        for _ in range(settings.correctors):
            if min(best.steps) > settings.long_step:
                break
            corrected = self._recentred(best, mu)
            if not sum(corrected.steps) > sum(best.steps):
                break
            best = corrected
        return best

    def _aimed(self, mu: float, trust: float) -> Floats:
        pull = np.zeros_like(self._p)
        self._each(algebra.aim, self._work, mu * self.system.weight, trust, pull)
        return pull

    def _recentred(self, known: _Direction, mu: float) -> _Direction:
        work, pull = np.empty_like(known.work), np.zeros_like(self._p)
        trial = tuple(min(step + self.settings.longer, 1.0) for step in known.steps)
        limits = np.outer(self.settings.central, mu * self.system.weight)
        self._each(algebra.recentre, known.work, trial, limits, work, pull)
        return self._direction(work, pull, self.settings.step_share, known.change)

    def _direction(self, work: Floats, pull: Floats, share: float, near: Change | None = None) -> _Direction:
        """Towards the aims in ``work``, by that share of the longest steps that stay within the cones."""
        change = self.system.direction(self._p, pull, near)
        parts = np.concatenate(self.system.comm.allgather(self._each(algebra.direct, work, change.dp)))
        step_s, step_z = share / np.maximum(parts[:, :2].max(axis=0), share)
        gap = self._gap + parts[:, 2:].sum(axis=0) @ (step_s, step_z, step_s * step_z)
        return _Direction(change, work, (step_s, step_z), max(gap, 0.0))

    def _admit(self, mu: float, room: float) -> None:
        """Centre the new cones, and read the objectives."""
        system = self.system
        parts = self._each(algebra.admit, self._p, mu * system.weight, room)
        self._gap, energy = system.comm.allreduce(parts.sum(axis=0))
        self._dual, self._primal = system.dual(), system.primal(energy, self._gap)

    def _degree(self) -> float:
        """The gap on the central path, over mu."""
        return self.system.comm.allreduce(float(np.diff(self.lazy.cones.start) @ self.system.weight))

    def _each(self, kernel: Callable[..., Any], *arguments: Any) -> Floats:
        """Run a kernel of `algebra` over the cells. Returns a row of its results for each thread."""
        cones, state = self.lazy.cones, self.lazy.rows
        return np.array(in_ranges(self.controls.threads, cones.start, kernel, cones, state, *arguments))
