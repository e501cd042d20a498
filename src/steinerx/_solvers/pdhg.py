"""Chambolle and Pock's primal-dual scheme with diagonal steps: the solver that factors nothing.

Each step is reflected and pulled towards an anchor (Halpern's iteration). A restart moves the anchor and
sets the step sizes anew. Between batches of steps the exact oracle renews the sets, and gives theta, the
worst ratio, so the bound  b . u / theta  is valid whenever the solve ends. All decisions rest on reduced
values and on counts of steps, so the ranks take them alike.
"""

from contextlib import closing

import numpy as np
from mpi4py import MPI

from .._base.errors import SolverError
from .._base.types import Floats
from .dykstra import drop_idle
from .pdhg_forms import FluxSaddle, PotentialSaddle, SaddleReading
from .pdhg_steps import ANCHOR, IMAGE, NOW
from .progress import Progress
from .relaxation import Controls, Relaxation, Solution
from .repair import flatten
from .solver import Solver
from .subsets import Subsets
from .unknowns import Unknowns

_FINEST = 1e-4  # tolerance: more digits would cost a first-order method too many steps
_BATCH = 32  # steps between calls of the oracle
_JOIN, _LEAVE = 0.93, 0.65  # the ratios above which a set joins, and below which an idle one leaves
_GROUPS_A_POLL = 500_000  # stepped on each rank
_PATIENCE = 3000  # steps without a gain, beyond half of those before; ten times that far from the optimum


def solve(problem: Relaxation, controls: Controls) -> Solution:
    """Solve the relaxation. Collective."""
    # Free constants do no harm here, while pinning one at a single dof adds a very slow mode.
    with closing(Unknowns(problem, pinned=False)) as unknowns:
        return _Restarts(problem, controls, unknowns).run()


class _Restarts:
    """The iterate, the state of its restarts, and the best bound so far."""

    def __init__(self, problem: Relaxation, controls: Controls, unknowns: Unknowns) -> None:
        self.controls, self.unknowns, self.comm = controls, unknowns, unknowns.comm
        self.tolerance = max(controls.tolerance, _FINEST)
        self.progress = Progress(controls, self.comm)
        self.sets = Subsets(problem, unknowns, controls)
        form = PotentialSaddle if problem.space.divergence is None else FluxSaddle
        self.form = form(problem, controls, unknowns, self.sets)
        self.cells, groups = self.comm.allreduce(np.array([len(problem.space.cells), len(unknowns.mass)]))
        self.poll = int(np.clip(_GROUPS_A_POLL * self.comm.size // (groups + 1), 1, 16))
        self.steps = self.since_restart = self.repair_due = 0
        self.first_residual = self.last_residual = np.inf
        self.bound, self.kept = 0.0, np.zeros(unknowns.size)
        self.warm = problem.start is not None and form is PotentialSaddle
        self.form.precondition(self._highest_balance())
        if self.warm:
            self._smooth_start()

    def run(self) -> Solution:
        self._examine()
        errors, lagrangians, least, gained = [np.inf], [0.0], np.inf, 0
        finished, content, converged = True, False, False
        while self.steps < 1.5 * gained + _PATIENCE * (1 if least < 1e-3 else 10):
            if (residual := self._advance()) is None:
                finished = False
                break
            reading = self._examine()
            dual_error, primal_error = self._errors(reading)
            errors.append(max(dual_error, primal_error) / max(reading.lagrangian, self.bound, 1e-100))
            lagrangians.append(reading.lagrangian)
            # An error can pass through zero by chance, and slowly where no true bound holds it up.
            error = max(errors[-2 - (len(errors) // 6 if isinstance(self.form, FluxSaddle) else 0) :])
            self.progress.near(error, self.tolerance)
            if errors[-1] < 0.9 * least:
                least, gained = errors[-1], self.steps
            if converged := error < self.tolerance:
                break
            if content := self.bound >= self.controls.enough and error < 0.02:
                break
            if self._should_restart(residual):
                self._restart(residual, primal_error, dual_error)
            else:
                self.last_residual = residual
        energy = lagrangians[-1] if converged else float(np.median(lagrangians[-9:]))
        if not content and (not finished or self.bound < (1 - self.tolerance) * energy):
            self._repair(self.form.read(), 0.0)
        if isinstance(self.form, PotentialSaddle):  # an early Lagrangian may lie above every network's cost
            energy = max(energy, self.bound) if finished and not content else self.bound
        return self._solution(max(energy, 0.0), finished)

    def _highest_balance(self) -> float:
        """From a cold start the potentials have much further to go than the flux; from a warm one, less.

        Without a ceiling, potentials that overshoot raise the balance, and then overshoot further.
        """
        cold = 0.04 * (1 + self.steps / 1000) ** 2
        return self.cells**0.75 * (min(0.0007 * (1 + self.steps / 120) ** 2, cold) if self.warm else cold)

    def _smooth_start(self) -> None:
        """Interpolated potentials can be very steep in thin cells, which would throw the first steps."""
        form = self.form
        assert isinstance(form, PotentialSaddle)
        u = form.shared[NOW]
        for _ in range(6):
            if self._add_sets(self.unknowns.to_cells(u), _JOIN) < 1.1 or self._stopped():
                break
            flatten(form, u, 1.02, 16)
        form.shared[:] = u

    def _advance(self) -> float | None:
        """Take a batch of steps. Returns the last one's length, or None if told to stop."""
        form, before = self.form, []
        for left in reversed(range(min(max(self.steps // 4, 8), _BATCH))):
            if self.steps % self.poll == 0 and self._stopped():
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

    def _examine(self) -> SaddleReading:
        """Read the objectives, renew the sets, and bring the bound up to date."""
        form, sets, reading = self.form, self.sets, self.form.read()
        if not self.controls.all_subsets:
            count = drop_idle(
                self.unknowns.groups, sets.start, sets.members, sets.price, form.psi, reading.p, _LEAVE
            )
            sets.members, sets.price = sets.members[:count], sets.price[:count]
        theta = self._add_sets(reading.p, _JOIN)
        if isinstance(form, FluxSaddle):  # whose p is no gradient, so no earlier value can be trusted
            self.bound = max(reading.dual - reading.doubt, 0.0) / theta
            return reading
        self._offer(form.shared[IMAGE], reading.dual / theta, theta)
        goal = min(self.controls.enough, (1 - self.tolerance) * reading.lagrangian)
        room = min(reading.lagrangian - goal, 0.01 * reading.lagrangian)
        near = reading.dual > goal and abs(reading.dual - reading.lagrangian) < room
        if near and self.bound < goal and self.steps >= self.repair_due:
            self._repair(reading, goal)
            self.repair_due = self.steps + max(self.steps // 12, 3 * _BATCH)
        return reading

    def _add_sets(self, p: Floats, floor: float) -> float:
        """Add the worst sets above that ratio, and return theta."""
        theta, found = self.sets.worst(p, floor, 3)
        self.form.renumber(self.sets.add(found))
        return float(self.comm.allreduce(theta, op=MPI.MAX))

    def _offer(self, u: Floats, bound: float, theta: float) -> None:
        if bound > self.bound:
            self.bound, self.kept = bound, u / theta

    def _repair(self, reading: SaddleReading, goal: float) -> None:
        """Flatten a copy of the potentials where they are too steep, and offer it as a bound.

        It gives up where the bound ``goal`` is out of reach; with 0 it does what it can.
        """
        form = self.form
        if not isinstance(form, PotentialSaddle) or not 0 < reading.lagrangian < 2 * reading.dual:
            return
        # The mean ratio along the network cannot be mended locally; scaling takes care of it.
        mean = max(reading.dual / reading.lagrangian, 1.0)
        room = reading.dual / goal - mean if goal else self.tolerance
        target, u = mean + max(room, 0.0) / 2, form.shared[IMAGE].copy()
        for sweeps in (8, 16, 32):
            flatten(form, u, target, sweeps)
            theta = self._add_sets(self.unknowns.to_cells(u), target)
            self._offer(u, form.value(u) / theta, theta)
            if theta < mean + room or (goal and theta > mean + 12 * room) or self._stopped():
                break

    def _stopped(self) -> bool:
        self.progress.tell(self.bound)
        return self.controls.is_stopped(self.comm)

    def _errors(self, reading: SaddleReading) -> tuple[float, float]:
        """What the residuals of the dual and of the primal constraints may mean for the Lagrangian.

        The primal energy and the doubt are first-order errors, which overstate its own many times.
        """
        primal = max(abs(reading.primal - reading.lagrangian) / 5, reading.leak**2 * abs(reading.lagrangian))
        if isinstance(self.form, PotentialSaddle):
            return abs(reading.lagrangian - self.bound), primal
        return max(abs(reading.lagrangian - reading.dual), reading.doubt / 10), primal

    def _should_restart(self, residual: float) -> bool:
        """After a large fall of the residual, a small one that has ended, a drift, or a long run."""
        return (
            residual < 0.2 * self.first_residual
            or self.last_residual < residual < 0.8 * self.first_residual
            or self._has_drifted(residual)
            or self.since_restart > 0.1 * self.steps
        )

    def _has_drifted(self, residual: float) -> bool:
        """Only inexact projections let the residual grow: their errors add up as the anchor's pull fades."""
        return residual > 2 * self.first_residual

    def _restart(self, residual: float, primal_error: float, dual_error: float) -> None:
        """Anchor here, and give longer steps to the side that has moved further, or whose partner lags."""
        form = self.form
        dual, primal, _ = form.norms([variable[IMAGE] - variable[ANCHOR] for variable in form.variables])
        factor = 1.0
        if min(dual, primal, primal_error, dual_error) > 0:
            lag = np.clip((primal_error / dual_error) ** 0.2, 0.8, 1.5)
            factor = float(np.clip((dual / primal) ** 0.25 * lag, 0.25, 4))
        form.precondition(min(form.balance * factor, self._highest_balance()))
        if self._has_drifted(residual):
            form.settled = max(form.settled / 2, 1e-3)
        for variable in form.variables:
            variable[NOW] = variable[ANCHOR] = variable[IMAGE]
        self.since_restart, self.first_residual, self.last_residual = 0, residual, np.inf

    def _solution(self, energy: float, finished: bool) -> Solution:
        form, unknowns, counts = self.form, self.unknowns, np.diff(self.sets.start)
        space = unknowns.space
        flux, values = form.finish(self.steps if finished and space.nodal else 0, self.controls.stop)
        return Solution(
            energy=float(energy),
            bound=float(self.bound),
            finished=finished,
            iterations=self.steps,
            potentials=unknowns.potentials(self.kept) if isinstance(form, PotentialSaddle) else None,
            density=self.sets.per_cell(form.spent()) / space.measures,
            flux=unknowns.by_path(flux[:, : space.operator.shape[1]]) / space.measures[:, None, None],
            values=values,
            cones=counts,
        )


SOLVER = Solver(
    name="pdhg",
    solve=solve,
    memory=lambda size: 300 * size.widths + 60 * size.cones,
    step_seconds=lambda size: size.newton_step_seconds,
    is_lean=True,
)
