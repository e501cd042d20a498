"""The interior-point method of `_solvers.ipm` for a `PlanProgramme`, on one rank.

To the kernels of `cones`, each stretch and each linear constraint is a cell with a single path.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base.errors import SolverError
from ..._base.types import Floats, Ints, Stop
from ..._model.discretisation import Discretisation
from ..._model.price import Price
from ..._solvers import cones
from ..._solvers.mumps import FactorisationError
from . import stretches
from .newton import NewtonMatrix
from .programme import PlanProgramme

# The step counts are flat in these, which are near those of `_solvers.ipm`.
_FIRST_GAP = 10.0
_STEP_SHARE = 0.92
_LEAST_CENTRING = 0.1
_NEAR = 0.92  # a stretch joins once it is above this share of its price
_BATCH = 6  # stretches that may join a cell in one step
_KEEP_BACK = 0.3  # of what theta takes off the value: with a smaller gap, new stretches would block the steps
_MOST_ROOM = 0.05
_DIRECTIONS = {2: 10, 3: 24}  # from which each step's search starts, turned anew each time
_PAIR_WEIGHT = 3.0  # of a linear constraint on the central path, against a typical stretch

_MOST_STEPS = 100
_OF_OPEN_GAP = 0.15  # a solve that cannot reach its aim ends within this share of what it lacks


class Iterate:
    """A point near the central path. The linear constraints come first among its cones.

    Attributes:
        bound, kept: the best value so far, and the unknowns that attain it, both divided by their theta.
    """

    def __init__(
        self, programme: PlanProgramme, space: Discretisation, price: Price, matrix: NewtonMatrix
    ) -> None:
        self.programme, self.space, self.price, self.matrix = programme, space, price, matrix
        self.linear, self.dim = len(programme.columns), space.operator.shape[1]
        self.random = np.random.default_rng(0)
        self.key_weights = self.random.uniform(1, 2, programme.count)
        self.cell_weight = space.measures ** (0.5 / self.dim)
        self.unknowns = self.kept = np.zeros(len(programme.load))
        self.value = self.bound = self.gap = 0.0
        self.steps, self.theta = 0, 1.0

        amounts, flows = stretches.first_stretches(programme.mass, programme.sides)
        cells = len(space.measures)
        self._hold(
            np.repeat(np.arange(cells), len(flows)), np.tile(amounts, (cells, 1)), np.tile(flows, cells)
        )
        self.state, self.work = np.empty((0, cones.STATE)), np.empty((0, cones.WORK))
        self._move(np.full(len(self.limit), -1), (0.0, 0.0), _FIRST_GAP / self.weight.sum(), 0.0)

    def follow_path(self, *, tolerance: float, enough: float, stop: Stop) -> bool:
        """False if stopped."""
        while self.steps < _MOST_STEPS:
            if stop():
                return False
            try:
                theta = self.theta = self._step()
            except FactorisationError as error:
                if self.bound > 0:
                    break
                raise SolverError(f"the Newton system failed ({error}); try --solver pdhg") from None
            self.steps, self.value = self.steps + 1, self.programme.value(self.unknowns)
            if self.value / theta > self.bound:
                self.bound, self.kept = self.value / theta, self.unknowns / theta
            distance = self.value + self.gap - self.bound
            lacking = enough - self.value - self.gap if enough < np.inf else 0.0
            if self.bound >= enough or distance < max(tolerance * self.bound, _OF_OPEN_GAP * lacking):
                break
        return True

    def multipliers(self) -> tuple[Floats, Floats]:
        """The amount on each pair, and the vector of each stretch."""
        vectors = self.state[:, cones.Z + 1 :]
        return np.maximum(-vectors[: len(self.programme.pairs[0]), 0], 0), vectors[self.linear :]

    def in_cells(self, vectors: Floats) -> Floats:
        """(cells, potentials, d): the stretches' vectors, summed by their amounts."""
        result = np.zeros((len(self.cell_weight), self.programme.count, self.dim))
        stretches.spread(self.cell, self.amounts, np.ascontiguousarray(vectors), result)
        return result

    def _step(self) -> float:
        """One predictor-corrector step, with new cones. Returns theta at the new point."""
        count, dim = len(self.limit), self.dim
        self.work, blocks = np.empty((count, cones.WORK)), np.empty((count, dim, dim))
        self._each(cones.scale, self.state, self.work, dim, np.arange(count + 1) * dim * dim, blocks.ravel())
        entries = np.ascontiguousarray(blocks[self.linear :, *np.triu_indices(dim)])
        pairs = self.programme.count * (self.programme.count + 1) // 2
        curvature = np.zeros((len(self.cell_weight), entries.shape[1], pairs))
        stretches.curvature(self.cell, self.amounts, entries, curvature)
        self.matrix.factor(curvature, blocks[: self.linear, 0, 0])

        _, steps, gap = self._direction(0.0, 0.0, 1.0)
        held_back = _KEEP_BACK * self.value * (self.theta - 1) / self.gap
        centring = min(max(_LEAST_CENTRING, (gap / self.gap) ** 2, held_back), 1.0)
        mu, trust = centring * self.gap / self.weight.sum(), min(1.0, 100 * min(steps))
        change, steps, gap = self._direction(mu, trust, _STEP_SHARE)
        if not 0 < gap < np.inf:
            raise FactorisationError("a step is not finite")

        self.unknowns = self.unknowns + steps[0] * change
        mu, room = gap / self.weight.sum(), min(_MOST_ROOM, 0.3 * np.sqrt(gap / max(self.value, gap)))
        theta, former = self._add_stretches()
        self._move(former, steps, mu, room)
        return theta

    def _direction(self, mu: float, second_order: float, share: float) -> tuple[Floats, Any, float]:
        """A Newton direction, that share of the longest steps of s and z along it, and the gap after them."""
        programme, space, pull = self.programme, self.space, np.zeros((len(self.limit), 3))
        self._each(cones.aim, self.limit, self.state, self.work, mu * self.weight, second_order, pull)
        right = programme.load.copy()
        np.add.at(right, programme.columns, programme.factors * pull[: self.linear, :1])
        at_corners = (self.in_cells(pull[self.linear :]) @ space.operator).transpose(0, 2, 1)
        places = space.dofs[:, :, None] * programme.count + np.arange(programme.count)
        change = self.matrix.solve(right + np.bincount(places.ravel(), at_corners.ravel(), len(right)))
        parts = np.array(self._each(cones.direct, self.limit, self.state, self.work, self._sums(change)))
        step_s, step_z = share / np.maximum(parts[:2], share)
        return change, (step_s, step_z), max(self.gap + parts[2:] @ (step_s, step_z, step_s * step_z), 0.0)

    def _gradients(self, unknowns: Floats) -> Floats:
        corners = self.programme.potentials(unknowns)[self.space.dofs]
        return np.ascontiguousarray((self.space.operator @ corners).transpose(0, 2, 1))

    def _sums(self, unknowns: Floats) -> Floats:
        """The vector that each cone limits."""
        result = np.zeros((len(self.limit), 3))
        result[: self.linear, 0] = (self.programme.factors * unknowns[self.programme.columns]).sum(axis=1)
        stretches.sums(self.cell, self.amounts, self._gradients(unknowns), result[self.linear :])
        return result

    def _add_stretches(self) -> tuple[float, Ints]:
        """Returns theta, and each cone's former index, or -1 for a new one."""
        programme, cells = self.programme, len(self.cell_weight)
        rates = np.pad(self._gradients(self.unknowns), ((0, 0), (0, 1), (0, 3 - self.dim)))
        start = np.searchsorted(self.cell, np.arange(cells + 1))
        known = start, self.amounts @ self.key_weights, self.key_weights
        found, directions = np.zeros((cells, _BATCH, programme.count + 1)), self._directions()
        theta = stretches.worst_stretches(
            rates, programme.mass, programme.sides, self.price.packed, directions, known, _NEAR, found
        )
        cell, slot = np.nonzero(found[:, :, -1])
        order = np.argsort(cell_of := np.r_[self.cell, cell], kind="stable")
        former = np.r_[np.arange(self.linear), np.where(order < len(self.cell), self.linear + order, -1)]
        amounts = np.vstack([self.amounts, found[cell, slot, :-1]])
        self._hold(cell_of[order], amounts[order], np.r_[self.flows, found[cell, slot, -1]][order])
        return theta or 1.0, former

    def _directions(self) -> Floats:
        """Evenly round the circle, or along a spiral over the sphere."""
        count = _DIRECTIONS[self.dim]
        steps = np.arange(count) + self.random.random()
        if self.dim == 2:
            turn, height = 2 * np.pi * steps / count, np.zeros(count)
        else:
            turn, height = np.pi * (3 - 5**0.5) * steps + 7 * self.random.random(), 2 * steps / count - 1
        return np.c_[np.sqrt(1 - height**2)[:, None] * np.c_[np.cos(turn), np.sin(turn)], height]

    def _hold(self, cell: Ints, amounts: Floats, flows: Floats) -> None:
        self.cell, self.amounts, self.flows = cell, amounts, flows
        self.limit = np.r_[np.full(self.linear, self.programme.width), self.price(flows)]
        self.weight = np.r_[
            np.full(self.linear, _PAIR_WEIGHT * self.cell_weight.mean()), self.cell_weight[cell]
        ]
        self.numbers, self.members = np.arange(len(self.limit) + 1), np.ones(len(self.limit), dtype=np.int64)

    def _move(self, former: Ints, steps: tuple[float, float], mu: float, room: float) -> None:
        old, self.state, sums = self.state, np.empty((len(former), cones.STATE)), self._sums(self.unknowns)
        moves = former, old, self.work, *steps, sums, mu * self.weight, room
        self.gap, _ = self._each(cones.advance, self.limit, *moves, self.state, np.zeros_like(sums))

    def _each(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        return kernel(0, len(self.limit), self.numbers, self.numbers, self.members, *arguments)
