"""The alternating direction method of multipliers: the solver whose cost grows about linearly.

Each step projects every cell's gradients onto its sets, and then solves one scalar Poisson problem for each
potential, which carries the news across the whole mesh. Between batches of steps the exact oracle renews the
sets and gives theta, the worst ratio of a repaired copy, so the bound  b . u / theta  is valid whenever the
solve ends. All decisions rest on reduced values and on counts of steps, so the ranks take them alike.
"""

from contextlib import ExitStack, closing
from dataclasses import replace
from math import log2

import numpy as np
from mpi4py import MPI

from .._base.breaks import abandoning, heed
from .._base.errors import SolverError
from .._base.types import Floats
from .admm_form import Objectives, Splitting
from .admm_repair import Repair
from .locality import in_bands
from .mumps import FactorisationError
from .progress import Progress
from .relaxation import Controls, Relaxation, Solution
from .solver import Size, Solver
from .unknowns import Unknowns

_FINEST = 1e-4  # tolerance: more digits would cost a first-order method too many steps
_BATCH = 10  # steps between readings, once they have doubled up to it
_SCOUTING = 2  # steps between calls of the quick oracle
_FIRST_WEIGHING, _WEIGHING_GROWTH = 4, 1.6  # the step of the first new penalty, and the factor to the next
_LAG = 0.45  # the Lagrangian's distance from the optimum, as measured, over its lead on the primal energy
_STEEP_SHARE = 0.05  # of the cells: a repair of more would take long, and mostly fail
_SETTLING, _WILD = 20, 1.5  # within those steps, no repair mends a theta above this
_PATIENCE = 300  # steps without a gain, beyond half of those before
_LAST_EFFORT = 0.4  # of the tolerance: that takes about twice the steps
_GROUP_SECONDS, _PAIR_SECONDS = 1.2e-7, 2e-8  # in a step, for each of a cell's groups and each pair of them
_ROUGH = 0.02  # a content caller still gets fields and an energy this near the optimum


def solve(problem: Relaxation, controls: Controls) -> Solution:
    """Solve a relaxation in the potential form. Collective."""
    if problem.space.divergence is not None:
        raise SolverError("the solver admm takes only the elements p1 and rt; use --solver ipm or pdhg")
    with ExitStack() as stack:
        form = None
        with abandoning(lambda: controls.is_stopped(problem.space.comm)):
            space, places, dof_places = in_bands(problem.space)
            problem = replace(problem, space=space)
            heed()
            unknowns = stack.enter_context(closing(Unknowns(problem, places=dof_places)))
            heed()
            form = stack.enter_context(closing(Splitting(problem, controls, unknowns)))
        if form is None:
            return Solution.unbegun()
        try:
            found = _Schedule(form, controls).run()
        except FactorisationError as error:
            raise SolverError(f"the Poisson problem failed ({error}); try --solver pdhg") from None
    if not found.finished or controls.is_stopped(space.comm):
        return replace(found, finished=False)
    flux = found.flux[places]
    return replace(found, density=found.density[places], flux=flux, cones=found.cones[places])


class _Schedule:
    """The schedule of the steps, and the best bound so far."""

    def __init__(self, form: Splitting, controls: Controls) -> None:
        self.form, self.controls, self.comm = form, controls, form.comm
        self.tolerance = max(controls.tolerance, _FINEST)
        self.repair, self.progress = Repair(form), Progress(controls, form.comm)
        self.steps, self.is_stopped = 0, False
        self.bound, self.kept = 0.0, np.zeros_like(form.v)
        self.estimates = [(0, 0.0)]  # of the optimum, with their steps

    def run(self) -> Solution:
        weighing, least, gained, error = 0.0, np.inf, 0, np.inf
        with abandoning(self._stopped):
            self.form.analyse()
        while self.steps < 1.5 * gained + _PATIENCE and not self._stopped():
            if self.steps >= weighing:
                self.form.weigh(is_first=not self.steps)
                weighing = max(_FIRST_WEIGHING, _WEIGHING_GROWTH * self.steps)
            if not self._advance():
                break
            error = self._examine()
            self.progress.near(error, self.tolerance)
            if error < 0.9 * least:
                least, gained = error, self.steps
            is_content = self.bound >= self.controls.enough and error < _ROUGH
            if is_content or (error < self.tolerance and not self._is_near_enough()):
                break
        return self._solution()

    def _is_near_enough(self) -> bool:
        """Whether a little more accuracy would content the caller, and so spare it a finer mesh."""
        return self.estimates[-1][1] * (1 - _LAST_EFFORT * self.tolerance) > self.controls.enough

    def _advance(self) -> bool:
        """Take a batch of steps, unless told to stop."""
        for step in range(int(np.clip(self.steps, 1, _BATCH))):
            if self._stopped():
                return False
            if self.form.is_crowded and step and step % _SCOUTING == 0:
                self.form.scout()
            self.form.step(is_first=not self.steps)
            self.steps += 1
        return True

    def _examine(self) -> float:
        """Bring the bound up to date, and return its likely distance from the optimum, as a share."""
        form, reading = self.form, self.form.read()
        if not np.isfinite(reading.lagrangian):
            raise SolverError("the steps of admm did not stay finite; try --solver ipm")
        theta = form.largest(reading.ratio)
        self._offer(form.v, theta)
        optimum = self._optimum(reading)
        goal = min(self.controls.enough, np.inf if self._is_near_enough() else (1 - self.tolerance) * optimum)
        is_wild = self.steps < _SETTLING and theta > _WILD
        if self.bound < goal and reading.dual > 0 and not is_wild and not self._stopped():
            common = np.quantile(reading.ratio, 1 - _STEEP_SHARE) if len(reading.ratio) else 0.0
            # Flattening loses a little value, so it aims a little below the ratio that the goal allows.
            target = max(1 + 0.8 * (reading.dual / goal - 1), 1 + 0.2 * self.tolerance)
            target = max(target, self.comm.allreduce(common, op=MPI.MAX))
            if target < theta and reading.dual / target > self.bound:
                self._offer(*self.repair.flatten(reading.ratio, target, self._stopped))
        return 1 - self.bound / optimum if self.bound else np.inf

    def _optimum(self, reading: Objectives) -> float:
        """A cautious guess. The Lagrangian may yet rise by its lag, or as in the last third of the steps."""
        self.estimates.append((self.steps, reading.lagrangian))
        earlier = [estimate for steps, estimate in self.estimates if 3 * steps <= 2 * self.steps][-1]
        lag = _LAG * (reading.lagrangian - reading.primal)
        return max(reading.lagrangian, self.bound) + max(abs(reading.lagrangian - earlier), abs(lag))

    def _offer(self, v: Floats, theta: float) -> None:
        if (bound := self.form.value(v) / theta) > self.bound:
            self.bound, self.kept = bound, v / theta

    def _stopped(self) -> bool:
        self.progress.tell(self.bound)
        self.is_stopped = self.is_stopped or self.controls.is_stopped(self.comm)
        return self.is_stopped

    def _solution(self) -> Solution:
        """After a stop it has no fields, which take seconds on a large mesh."""
        form, space = self.form, self.form.unknowns.space
        proven = replace(
            Solution.unbegun(),
            energy=float(self.bound),
            bound=float(self.bound),
            iterations=self.steps,
            potentials=form.potentials(self.kept),
        )
        if self.is_stopped:
            return proven
        flux = form.conserved_flux() if space.nodal else form.flux
        measures = np.repeat(space.measures, np.diff(form.unknowns.groups))
        return replace(
            proven,
            energy=float(max(self.estimates[-1][1], self.bound)),
            finished=True,
            density=form.energy / space.measures,
            flux=form.unknowns.by_path(flux / -measures[:, None]),  # the mass runs down the potential
            cones=np.diff(form.sets.start),
        )


def _factor_entries(size: Size) -> float:
    """Of the scalar Cholesky factors, under nested dissection."""
    return size.widths * (1.1 * log2(size.cells + 1) if size.dim == 2 else 0.9 * size.cells ** (1 / 3))


SOLVER = Solver(
    name="admm",
    solve=solve,
    memory=lambda size: 4 * _factor_entries(size) + 250 * size.widths + 60 * size.cones,
    step_seconds=lambda size: _GROUP_SECONDS * size.widths + _PAIR_SECONDS * size.squares,
    cell_work=lambda groups: _GROUP_SECONDS * (groups + 0.1) + _PAIR_SECONDS * groups**2,
    slowdown=lambda tolerance: (0.01 / tolerance) ** 0.7,
    needs_potentials=True,
)
