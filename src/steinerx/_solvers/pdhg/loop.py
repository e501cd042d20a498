"""The steps of `pdhg`, its restarts, and its bound."""

import numpy as np

from ..._base.errors import SolverError
from ..._base.types import Floats
from ..gradient import gradient_of
from ..progress import Progress
from ..relaxation import Controls, Relaxation, Solution
from ..repair import Repair
from ..subsets import Subsets
from ..unknowns import Unknowns
from .kernels import ANCHOR, IMAGE, NOW
from .saddles import FluxSaddle, PotentialSaddle, Reading
from .settings import SETTINGS


class Loop:
    """The iterate, the state of its restarts, and the best bound so far."""

    def __init__(self, problem: Relaxation, controls: Controls, unknowns: Unknowns) -> None:
        self.controls, self.unknowns, comm = controls, unknowns, unknowns.comm
        self.tolerance = max(controls.tolerance, SETTINGS.finest)
        self.progress = Progress(controls, comm, unknowns.size)
        self.sets = Subsets(problem, unknowns, controls)
        self.has_potentials = problem.space.divergence is None
        saddle = PotentialSaddle if self.has_potentials else FluxSaddle
        self.form = saddle(problem, controls, unknowns, self.sets)
        self.cells, groups = comm.allreduce(np.array([len(problem.space.cells), len(unknowns.mass)]))
        self.poll_steps = int(np.clip(SETTINGS.groups_a_poll * comm.size // (groups + 1), 1, 16))
        self.steps = self.since_restart = self.repair_due = 0
        self.first_residual = self.last_residual = np.inf
        self.is_warm = problem.start is not None and self.has_potentials
        self.form.precondition(self._highest_balance())
        if self.has_potentials:
            self.repair = Repair(unknowns, gradient_of(unknowns), self.sets, SETTINGS.new_sets, threads=1)
        if self.is_warm:  # interpolated potentials can be very steep in thin cells, and throw the first steps
            self.form.shared[:] = self._flattened(self.form.shared[NOW], 1.02)[0]

    def run(self) -> Solution:
        progress = self.progress
        self._examine()
        errors, lagrangians, least, gained = [np.inf], [0.0], np.inf, 0
        is_content = is_converged = False
        while self.steps < 1.5 * gained + SETTINGS.patience * (1 if least < 1e-3 else 10):
            if (residual := self._advance()) is None:
                break
            reading = self._examine()
            dual_error, primal_error = self._errors(reading)
            errors.append(max(dual_error, primal_error) / max(reading.lagrangian, progress.bound, 1e-100))
            lagrangians.append(reading.lagrangian)
            # An error can pass through zero by chance, and slowly where no true bound holds it up.
            error = max(errors[-2 - (0 if self.has_potentials else len(errors) // 6) :])
            progress.near(error, self.tolerance)
            if errors[-1] < 0.9 * least:
                least, gained = errors[-1], self.steps
            if is_converged := error < self.tolerance:
                break
            if is_content := progress.bound >= self.controls.enough and error < SETTINGS.rough:
                break
            if self._should_restart(residual):
                self._restart(residual, primal_error, dual_error)
            else:
                self.last_residual = residual

        finished = not progress.is_stopped
        energy = lagrangians[-1] if is_converged else float(np.median(lagrangians[-9:]))
        if self.has_potentials:
            if not is_content and (not finished or progress.bound < (1 - self.tolerance) * energy):
                self._repair(self.form.read(), 0.0)
            # An early Lagrangian may lie above every network's cost.
            energy = max(energy, progress.bound) if finished and not is_content else progress.bound
        return self._solution(max(energy, 0.0), finished)

    def _advance(self) -> float | None:
        """Take a batch of steps. Returns the last one's length, or None if told to stop."""
        form, before = self.form, []
        for left in reversed(range(min(max(self.steps // 4, 8), SETTINGS.batch))):
            if self.steps % self.poll_steps == 0 and self.progress.poll():
                return None
            if not left:
                before = [variable[NOW].copy() for variable in form.variables]
            form.step(1 / (self.since_restart + 2))
            self.steps, self.since_restart = self.steps + 1, self.since_restart + 1
        square = form.norms([v[IMAGE] - old for v, old in zip(form.variables, before, strict=True)]).sum()
        if not np.isfinite(square):
            raise SolverError("the primal-dual steps did not stay finite; try --solver ipm")
        form.slack = form.settled * max(square, 0.0) / self.cells
        return float(np.sqrt(max(square, 0.0)))

    def _examine(self) -> Reading:
        """Read the objectives, renew the sets, and bring the bound up to date."""
        progress, reading = self.progress, self.form.read()
        self.sets.drop_idle(reading.p, SETTINGS.leave)
        theta = self.sets.grow(reading.p, SETTINGS.join, SETTINGS.new_sets)
        if not self.has_potentials:  # this p is no gradient, so no earlier value can be trusted
            progress.bound = float(max(reading.dual - reading.doubt, 0.0) / theta)
            return reading
        progress.offer(self.form.shared[IMAGE], reading.dual, theta)
        goal = min(self.controls.enough, (1 - self.tolerance) * reading.lagrangian)
        room = min(reading.lagrangian - goal, 0.01 * reading.lagrangian)
        is_near = reading.dual > goal and abs(reading.dual - reading.lagrangian) < room
        if is_near and progress.bound < goal and self.steps >= self.repair_due:
            self._repair(reading, goal)
            self.repair_due = self.steps + max(self.steps // 12, 3 * SETTINGS.batch)
        return reading

    def _repair(self, reading: Reading, goal: float) -> None:
        """Offer flattened potentials that aim at the bound ``goal``, or for 0 at the tolerance."""
        assert isinstance(self.form, PotentialSaddle)
        if 0 < reading.lagrangian < 2 * reading.dual:
            # The mean ratio along the network cannot be mended locally; scaling takes care of it.
            mean = max(reading.dual / reading.lagrangian, 1.0)
            room = reading.dual / goal - mean if goal else self.tolerance
            u, theta = self._flattened(self.form.shared[IMAGE], mean + max(room, 0.0) / 2)
            self.progress.offer(u, self.form.value(u), theta)

    def _flattened(self, u: Floats, target: float) -> tuple[Floats, float]:
        """Potentials near these, with ratios of about ``target`` at most, and their theta."""
        assert isinstance(self.form, PotentialSaddle)
        ratio, found = self.sets.worst(self.unknowns.to_cells(u), target, SETTINGS.new_sets)
        self.sets.add(found)
        mass = self.unknowns.class_mass
        v, ease = np.append(u / mass, 0.0), np.append(self.form.ease / mass**2, 0.0)
        v, theta = self.repair.flatten(v, ease, ratio, target, self.progress.poll)
        return v[:-1] * mass, theta

    def _errors(self, reading: Reading) -> tuple[float, float]:
        """What the residuals of the dual and of the primal constraints may mean for the Lagrangian.

        The primal energy and the doubt are first-order errors, which overstate its own many times.
        """
        primal = max(abs(reading.primal - reading.lagrangian) / 5, reading.leak**2 * abs(reading.lagrangian))
        if self.has_potentials:
            return abs(reading.lagrangian - self.progress.bound), primal
        return max(abs(reading.lagrangian - reading.dual), reading.doubt / 10), primal

    def _should_restart(self, residual: float) -> bool:
        return (
            residual < SETTINGS.large_fall * self.first_residual
            or self.last_residual < residual < SETTINGS.small_fall * self.first_residual
            or residual > SETTINGS.drift * self.first_residual
            or self.since_restart > SETTINGS.longest_run * self.steps
        )

    def _restart(self, residual: float, primal_error: float, dual_error: float) -> None:
        """Anchor here, and give longer steps to the side that has moved further, or whose partner lags."""
        form = self.form
        dual, primal, _ = form.norms([variable[IMAGE] - variable[ANCHOR] for variable in form.variables])
        factor = 1.0
        if min(dual, primal, primal_error, dual_error) > 0:
            lag = np.clip((primal_error / dual_error) ** 0.2, 0.8, 1.5)
            factor = float(np.clip((dual / primal) ** 0.25 * lag, 0.25, 4))
        form.precondition(min(form.balance * factor, self._highest_balance()))
        # Only inexact projections let the residual grow: their errors add up as the anchor's pull fades.
        if residual > SETTINGS.drift * self.first_residual:
            form.settled = max(form.settled / 2, 1e-3)
        for variable in form.variables:
            variable[NOW] = variable[ANCHOR] = variable[IMAGE]
        self.since_restart, self.first_residual, self.last_residual = 0, residual, np.inf

    def _highest_balance(self) -> float:
        """From a cold start the potentials have much further to go than the flux; from a warm one, less.

        Without a ceiling, potentials that overshoot raise the balance, and then overshoot further.
        """
        cold, warm = 0.04 * (1 + self.steps / 1000) ** 2, 0.0007 * (1 + self.steps / 120) ** 2
        return self.cells**0.75 * (min(warm, cold) if self.is_warm else cold)

    def _solution(self, energy: float, finished: bool) -> Solution:
        unknowns = self.unknowns
        flux, values = self.form.finish(self.steps if finished and unknowns.space.nodal else 0)
        return Solution(
            energy=float(energy),
            bound=self.progress.bound,
            finished=finished,
            iterations=self.steps,
            potentials=unknowns.potentials(self.progress.potentials) if self.has_potentials else None,
            density=self.sets.density(self.sets.rows),
            flux=unknowns.averages(flux),
            values=values,
            cones=self.sets.counts,
        )
