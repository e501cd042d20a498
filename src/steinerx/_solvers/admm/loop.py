"""The schedule of `admm`: when it weighs, steps, repairs and ends."""

from dataclasses import replace
from typing import Any

import numpy as np
from mpi4py import MPI

from ..._base.stopping import unless_stopped
from ..progress import Progress
from ..relaxation import Controls, Solution
from ..repair import Repair
from .splitting import Reading, Splitting


class Loop:
    """One attempt at a solve. It ``has_failed`` if its steps diverged, or stuck far from the optimum."""

    def __init__(self, form: Splitting, controls: Controls) -> None:
        self.form, self.settings, self.enough = form, form.settings, controls.enough
        self.tolerance = max(controls.tolerance, form.settings.finest)
        self.repair = Repair(form.unknowns, form.gradient, form.sets, form.new_sets, controls.threads)
        self.progress = Progress(controls, form.comm, len(form.v))
        self.steps, self.has_failed = 0, False
        self.lagrangians = [(0, 0.0)]  # with their steps

    def run(self) -> Solution:
        """If the steps diverge, the solution has an infinite energy and no fields, but its bound holds."""
        form, settings, progress = self.form, self.settings, self.progress
        weighing, least, gained = 0.0, np.inf, 0
        unless_stopped(progress.poll, form.analyse)
        while not progress.poll():
            if self.steps >= weighing:
                form.weigh(is_first=not self.steps)
                weighing = max(settings.first_weighing, settings.weighing_growth * self.steps)
            if not self._advance():
                break
            reading = form.read()
            if self._has_diverged(reading):
                self.has_failed = True
                return replace(self._proven(), energy=np.inf)

            error = self._examine(reading)
            progress.near(error, self.tolerance)
            if error < 0.9 * least:
                least, gained = error, self.steps
            is_content = progress.bound >= self.enough and error < settings.rough
            if is_content or (error < self.tolerance and not self._is_near_enough()):
                break
            if self.steps >= 1.5 * gained + settings.patience:
                self.has_failed = error > max(self.tolerance, settings.stuck)
                break
        # The fields take seconds on a large mesh, so a stopped solve has none.
        return self._proven() if progress.is_stopped else self._with_fields()

    def _advance(self) -> bool:
        """Take a batch of steps, unless told to stop."""
        for step in range(int(np.clip(self.steps, 1, self.settings.batch))):
            if self.progress.poll():
                return False
            if self.form.is_crowded and step and step % self.settings.scouting == 0:
                self.form.scout()
            self.form.step(is_first=not self.steps)
            self.steps += 1
        return True

    def _has_diverged(self, reading: Reading) -> bool:
        is_far = reading.primal > self.settings.runaway * max(reading.dual, self.progress.bound, 1.0)
        return not np.isfinite(reading.lagrangian) or (is_far and self.steps > self.settings.settling)

    def _examine(self, reading: Reading) -> float:
        """Bring the bound up to date, and return its likely distance from the optimum, as a share."""
        progress, settings = self.progress, self.settings
        progress.offer(self.form.v, reading.dual, reading.theta)
        optimum = self._optimum(reading)
        goal = min(self.enough, np.inf if self._is_near_enough() else (1 - self.tolerance) * optimum)
        is_wild = self.steps < settings.settling and reading.theta > settings.wild_theta
        if progress.bound < goal and reading.dual > 0 and not is_wild and not progress.poll():
            self._repair(reading, goal)
        return 1 - progress.bound / optimum if progress.bound else np.inf

    def _repair(self, reading: Reading, goal: float) -> None:
        """Offer flattened potentials that aim at the bound ``goal``, if few cells stand in their way."""
        form, ratio = self.form, reading.ratio
        common = np.quantile(ratio, 1 - self.settings.steep_share) if len(ratio) else 0.0
        # Flattening loses a little value, so it aims a little below the ratio that the goal allows.
        target = max(1 + 0.8 * (reading.dual / goal - 1), 1 + 0.2 * self.tolerance)
        target = max(target, form.comm.allreduce(common, op=MPI.MAX))
        if target < reading.theta and reading.dual / target > self.progress.bound:
            v, theta = self.repair.flatten(form.v, form.ease, ratio, target, self.progress.poll)
            self.progress.offer(v, form.value(v), theta)

    def _optimum(self, reading: Reading) -> float:
        """A cautious guess. The Lagrangian may yet rise by its lag, or as in the last third of the steps."""
        self.lagrangians.append((self.steps, reading.lagrangian))
        earlier = [value for steps, value in self.lagrangians if 3 * steps <= 2 * self.steps][-1]
        lag = self.settings.lag * (reading.lagrangian - reading.primal)
        return max(reading.lagrangian, self.progress.bound) + max(abs(reading.lagrangian - earlier), abs(lag))

    def _is_near_enough(self) -> bool:
        """Whether a little more accuracy would content the caller, and so spare it a finer mesh."""
        return self.lagrangians[-1][1] * (1 - self.settings.last_effort * self.tolerance) > self.enough

    def _proven(self) -> Solution:
        bound, potentials = self.progress.bound, self.form.potentials(self.progress.potentials)
        return replace(
            Solution.unbegun(), energy=bound, bound=bound, iterations=self.steps, potentials=potentials
        )

    def _with_fields(self) -> Solution:
        form, space = self.form, self.form.unknowns.space
        flux: Any = form.conserved_flux() if space.nodal else form.flux
        return replace(
            self._proven(),
            energy=float(max(0.0 if self.has_failed else self.lagrangians[-1][1], self.progress.bound)),
            finished=True,
            density=form.energy / space.measures,
            flux=form.unknowns.averages(-flux),  # the mass runs down the potential
            cones=form.sets.counts,
        )
