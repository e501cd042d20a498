"""The saddle points of the two forms of a discretisation, and their diagonal step sizes.

The steps are Pock and Chambolle's, for a matrix whose blocks are first scaled by their cell's size and by
the flux that crosses it. That makes them free of units, so every gamma suits every mesh, and it lets the
variables far from the network follow quickly. Every method is collective.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.types import Floats
from ..relaxation import Controls, Relaxation
from ..subsets import Subsets
from ..threads import in_ranges
from ..unknowns import Unknowns
from .kernels import IMAGE, NOW, step_cells, step_rows, step_shared
from .settings import SETTINGS

_NEGLIGIBLE = 1e-9  # beside a block's largest entry or singular value


@dataclass(frozen=True)
class Reading:
    """The objectives at the image of the iterate. The Lagrangian's error is of second order in theirs.

    ``doubt`` is what ``dual`` may owe to a violated equation, and ``leak`` the share of the load that
    the flux misses.
    """

    p: Floats
    primal: float
    lagrangian: float
    dual: float
    doubt: float
    leak: float


class Blocks:
    """A dense block B for each cell, with the terms of  |B x|^2 <= gain sum_a part_a x_a^2."""

    def __init__(self, blocks: Floats, gamma: float) -> None:
        columns = np.linalg.norm(blocks, axis=1)
        top = np.maximum(columns.max(axis=1, keepdims=True), 1e-100)
        present = columns > _NEGLIGIBLE * top
        self.part = np.where(present, (columns / top) ** (2 - gamma), 0.0)
        unit = blocks * (present / (top * np.sqrt(np.where(present, self.part, 1.0))))[:, None]
        self.top = top[:, 0]
        self.gain = np.maximum(np.linalg.eigvalsh(unit @ unit.transpose(0, 2, 1))[:, -1], 1) * self.top**2


class Saddle(ABC):
    """The variables that both forms have: one at the shared dofs, and one for each group in each cell.

    Attributes:
        variables: each with the layers of `kernels`.
        sets: whose rows are Dykstra's multipliers, the fluxes of the sets times the measure.
        balance: the factor on the steps of the dual variables, and the divisor of the primal ones.
        settled, slack: when a cell's projection is good enough, as `project` takes them.
    """

    flux: Floats  # for each group, the sum of its sets' psi

    def __init__(
        self, problem: Relaxation, controls: Controls, unknowns: Unknowns, sets: Subsets, blocks: Floats
    ) -> None:
        self.unknowns, self.sets, self._threads, self._stop = unknowns, sets, controls.threads, controls.stop
        self.slot = np.maximum(unknowns.slot, 0).astype(np.uint32)  # a missing dof has no share
        padded = np.zeros((len(blocks), blocks.shape[2], 3))
        padded[:, :, : blocks.shape[1]] = blocks.transpose(0, 2, 1)
        self._operator = unknowns.groups, self.slot, unknowns.share, padded
        self.balance, self.settled, self.slack = 1.0, SETTINGS.settled, 0.0

        self._cell = np.repeat(np.arange(len(blocks)), np.diff(unknowns.groups))
        self._dim = blocks.shape[1]
        self._size = problem.space.measures ** (1 / self._dim)
        self._price = problem.price(unknowns.mass)
        self._crossing, self._weight = np.ones(len(self._cell)), np.zeros(len(self._cell))
        self.shared, self._own = np.zeros((3, unknowns.size)), np.zeros((3, len(self._cell), 3))
        self._other = np.zeros((len(self._cell), 3))
        self.variables = [self.shared, self._own]

    @abstractmethod
    def precondition(self, balance: float) -> None:
        """Set the step sizes, from the present flux."""

    @abstractmethod
    def step(self, pull: float) -> None:
        """One step, with one exchange each way."""

    @abstractmethod
    def norms(self, moves: list[Floats]) -> Floats:
        """The squared length of a move in the steps' metric: its dual, primal and cross terms."""

    @abstractmethod
    def read(self) -> Reading:
        """The objectives after the last step."""

    @abstractmethod
    def finish(self, steps: int) -> tuple[Floats, Floats | None]:
        """The flux times the measure, and its values at dofs, after up to ``steps`` that conserve mass."""

    def _energy(self) -> float:
        """This rank's part of the primal objective."""
        psi = self.sets.rows
        return float(self.sets.cones.price @ np.sqrt(np.einsum("ix,ix->i", psi, psi)))

    def _total(self, *terms: Any) -> Floats:
        return self.unknowns.comm.allreduce(np.array(terms, dtype=float))

    def _dot(self, one: Floats, other: Floats) -> float:
        """This rank's part of the product of two local vectors."""
        return float(np.einsum("i,i,i", one, other, self.unknowns.is_owned))

    def _traffic(self, floor: float) -> Floats:
        """For each group, the share of its mass that has lately crossed the cell, over its price."""
        crossing = np.linalg.norm(self.flux, axis=1) / self._size[self._cell] ** (self._dim - 1)
        self._crossing = np.maximum(np.minimum(crossing, 3.0), self._crossing / 2)
        return (self._crossing + floor) / self._price

    def _shared_steps(self, *terms: tuple[Blocks, Floats]) -> Floats:
        """The longest steps at the dofs, for blocks whose own steps are that stiffness over their gain."""
        parts = sum(stiffness[:, None] * blocks.part[self._cell] for blocks, stiffness in terms)
        strain = np.bincount(self.slot.ravel(), (parts * self.unknowns.share**2).ravel(), self.unknowns.size)
        strain = self.unknowns.summed(strain.astype(float))
        return 0.99 / np.where(strain > 0, strain, 1.0)

    def _forces(self, kernel: Callable[..., Floats], *arguments: Any) -> Floats:
        """Run a kernel over this rank's cells, and add up its threads' forces."""
        work = self.sets.cones.start // SETTINGS.cones_a_unit
        first, *others = in_ranges(self._threads, work, kernel, *arguments)
        return sum(others, first)

    def _step_cells(self, own_is_flux: bool, pull: float) -> Floats:
        iterate = self.shared[NOW], self._own, self._other, self.sets.rows
        projection = self._weight, (SETTINGS.sweeps, self.settled, self.slack)
        return self._forces(
            step_cells, self._operator, self.sets.cones, iterate, *projection, own_is_flux, pull
        )

    def _conjugate_gradients(
        self, apply: Callable[[Floats], Floats], right: Floats, scale: Floats, mine: Any, steps: int
    ) -> Floats:
        """The best solution found of a semidefinite system. ``mine`` marks the entries this rank owns."""
        x = best = np.zeros_like(right)
        residual, direction = right, scale * right
        first = least = square = self._total(np.sum(mine * residual * direction))[0]
        for _ in range(steps):
            image = apply(direction)
            curvature, stopped = self._total(np.sum(mine * direction * image), self._stop())
            if stopped or curvature <= 0 or not 1e-20 * first < square < 1e6 * least:
                break
            x, residual = x + square / curvature * direction, residual - square / curvature * image
            before, square = square, self._total(np.sum(mine * scale * residual**2))[0]
            direction = scale * residual + square / before * direction
            if square < least:
                best, least = x, square
        return best


class PotentialSaddle(Saddle):
    """max over u and min over q of  b . u - q . G u + h_K(q),  for the flux times the measure q."""

    def __init__(self, problem: Relaxation, controls: Controls, unknowns: Unknowns, sets: Subsets) -> None:
        super().__init__(problem, controls, unknowns, sets, unknowns.operator)
        self.load, self.flux = self.unknowns.summed(unknowns.load(problem.loads)), self._own[IMAGE]
        self._gradient = Blocks(unknowns.operator, controls.gamma)
        if problem.start is not None:
            self.shared[:] = unknowns.restrict(problem.start)

    def precondition(self, balance: float) -> None:
        gradient = self._gradient
        geometry = gradient.top * self._size ** (self._dim - 2)
        stiffness = self._traffic(SETTINGS.least_traffic[0]) * geometry[self._cell] / balance
        self.balance, self._weight = balance, gradient.gain[self._cell] / stiffness
        self.ease = self._shared_steps((gradient, stiffness))

    def step(self, pull: float) -> None:
        force = self.unknowns.summed(self._step_cells(True, pull))
        step_shared(self.shared, self.ease, self.load, force, pull)

    def norms(self, moves: list[Floats]) -> Floats:
        u, q = moves
        primal = np.einsum("gx,gx->g", q, q) @ self._weight
        return self._total(self._dot(u, u / self.ease), primal, 2 * np.vdot(q, self.unknowns.to_cells(u)))

    def value(self, u: Floats) -> float:
        return float(self._total(self._dot(self.load, u))[0])

    def read(self) -> Reading:
        u = self.shared[IMAGE]
        p = self.unknowns.to_cells(u)
        primal, dual, paid = self._total(self._energy(), self._dot(self.load, u), np.vdot(p, self.flux))
        missed = np.abs(self.load - self.unknowns.summed(self.unknowns.from_cells(self.flux)))
        leak, load = self._total(missed @ self.unknowns.is_owned, np.abs(self.load) @ self.unknowns.is_owned)
        return Reading(p, primal, primal + dual - paid, dual, 0.0, leak / max(load, 1e-100))

    def finish(self, steps: int) -> tuple[Floats, Floats | None]:
        unknowns, give = self.unknowns, 1 / self._weight[:, None]

        def divergence(flux: Floats) -> Floats:
            return unknowns.summed(unknowns.from_cells(flux))

        defect = self.load - divergence(self.flux)
        u = self._conjugate_gradients(
            lambda u: divergence(give * unknowns.to_cells(u)), defect, self.ease, unknowns.is_owned, steps
        )
        return -(self.flux + give * unknowns.to_cells(u)), None  # the mass runs down the potential


class FluxSaddle(Saddle):
    """min over v and max over p in K and u of  p . E v + u . (A v - b),  with E = w M."""

    def __init__(self, problem: Relaxation, controls: Controls, unknowns: Unknowns, sets: Subsets) -> None:
        space = problem.space
        assert space.divergence is not None
        self._mean = np.ascontiguousarray(space.operator * space.measures[:, None, None])
        super().__init__(problem, controls, unknowns, sets, self._mean)
        # The same constraints with orthonormal rows in each cell; zero rows, for dependent ones, come last.
        left, values, right = np.linalg.svd(
            space.divergence * (space.dofs >= 0)[:, None], full_matrices=False
        )
        kept = values > _NEGLIGIBLE * values[:, :1]
        mixing = left * (kept / np.where(kept, values, 1.0))[:, None]
        self._rows, self._rank = np.ascontiguousarray(right * kept[:, :, None]), kept.sum(axis=1)
        supply = unknowns.cell_load(problem.loads)[:, :1]
        self._load, self._supply = np.ascontiguousarray(supply * mixing[self._cell, 0]), np.abs(supply).sum()
        self._outflow = left[:, 0] * values  # the net outflow, from the new rows
        self._average = Blocks(self._mean, controls.gamma)
        self._divergence = Blocks(self._rows, controls.gamma)
        self._multipliers, self._no_load = np.zeros((3, *self._load.shape)), np.zeros(unknowns.size)
        self.variables.append(self._multipliers)
        self.flux = self._other

    def precondition(self, balance: float) -> None:
        cell = self._cell
        stiffness = balance * self._size[cell] ** (self._dim + 1) / self._traffic(SETTINGS.least_traffic[1])
        rows = 2 * stiffness
        self.balance, self._weight = balance, stiffness / self._average.gain[cell]
        self._row_step = rows / self._divergence.gain[cell]
        self._ease = self._shared_steps((self._average, stiffness), (self._divergence, rows))

    def step(self, pull: float) -> None:
        rows, iterate = (*self._operator[:3], self._rows), (self.shared[NOW], self._multipliers)
        force = self._forces(step_rows, rows, self._rank, self._load, self._row_step, iterate, pull)
        force = self.unknowns.summed(force + self._step_cells(False, pull))
        step_shared(self.shared, self._ease, self._no_load, force, pull)

    def norms(self, moves: list[Floats]) -> Floats:
        v, p, u = moves
        dual = np.sum(
            np.einsum("gx,gx->g", p, p) / self._weight + np.einsum("gr,gr->g", u, u) / self._row_step
        )
        return self._total(dual, self._dot(v, v / self._ease), -2 * self._force(p, u) @ v)

    def read(self) -> Reading:
        v, p, u = (variable[IMAGE] for variable in self.variables)
        force = self.unknowns.summed(self._force(p, u))
        primal, dual, paid, work, doubt = self._total(
            *(self._energy(), -np.vdot(self._load, u), np.vdot(p, self.flux)),
            *(self._dot(force, v), self._dot(np.abs(force), np.abs(v))),
        )
        missed = self._load - self.unknowns.to_cells(v, self._rows, self._rows.shape[1])
        outflow = np.einsum("gr,gr->g", missed, self._outflow[self._cell])
        leak, load = self._total(np.abs(outflow).sum(), self._supply)
        return Reading(p, primal, primal + dual - paid + work, dual, doubt, leak / max(load, 1e-100))

    def finish(self, steps: int) -> tuple[Floats, Floats | None]:
        unknowns, v = self.unknowns, self.shared[IMAGE]

        def move(u: Floats) -> Floats:
            return self._ease * self.unknowns.summed(unknowns.from_cells(u, self._rows))

        def outflow(v: Floats) -> Floats:
            return unknowns.to_cells(v, self._rows, self._rows.shape[1])

        defect, scale = self._load - outflow(v), self._row_step[:, None]
        v = v + move(self._conjugate_gradients(lambda u: outflow(move(u)), defect, scale, True, steps))
        return unknowns.to_cells(v, self._mean), unknowns.at_dofs(v)

    def _force(self, p: Floats, u: Floats) -> Floats:
        return self.unknowns.from_cells(p, self._mean) + self.unknowns.from_cells(u, self._rows)
