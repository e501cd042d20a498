"""The splitting that `admm` iterates on:  max b . u  with  G u = z  and  z in K.

The multiplier of G u = z is the flux times the measure. Its penalty follows the energy spent in each cell,
so the potentials are stiff along the network and give way elsewhere, much as in an interior-point step.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.stopping import check_stop
from ..._base.types import Floats
from ..._model.runs import Runs
from ..gradient import gradient_of
from ..oracle import directions
from ..relaxation import Controls, Relaxation
from ..subsets import Subsets
from ..threads import in_ranges
from ..unknowns import Unknowns
from . import kernels, scout
from .poisson import Poisson
from .settings import Settings


@dataclass(frozen=True)
class Reading:
    """The objectives, and each local cell's ratio. The Lagrangian's error is of second order in theirs."""

    primal: float
    lagrangian: float
    dual: float
    ratio: Floats
    theta: float


class Splitting:
    """The iterate. Every method is collective.

    Attributes:
        v: the local unknowns per unit of mass, as the ``gradient`` takes them.
        ease: the inverse of the Poisson matrix's diagonal.
        energy: what each cell spent at the last reading.
    """

    def __init__(
        self, problem: Relaxation, controls: Controls, unknowns: Unknowns, settings: Settings
    ) -> None:
        self.unknowns, self.comm = unknowns, unknowns.comm
        self.settings, self._threads = settings, controls.threads
        self.sets = Subsets(problem, unknowns, controls, dtype=np.float32)
        check_stop()
        operator, counts = unknowns.operator, np.diff(unknowns.groups)
        cells, dim = operator.shape[:2]
        self._cell = np.repeat(np.arange(cells, dtype=np.int32), counts)
        squares, groups = self.comm.allreduce(np.array([counts @ counts, counts.sum()]))
        self.new_sets = int(np.clip(squares / max(groups, 1), *settings.new_sets))
        self.is_crowded = self.new_sets >= settings.crowded
        self._join, self._leave = settings.crowded_ratios if self.is_crowded else settings.ratios
        self._prices, self._turn = scout.tabulate(problem.price), 0
        self.gradient = gradient_of(unknowns)
        load = unknowns.load(problem.loads) * unknowns.class_mass
        self._loaded = np.flatnonzero(load)
        self._load = load[self._loaded]

        # The least traffic is the cost of crossing a cell, times the share of the mass that would cross it
        # if it used all cells alike.
        across = self.comm.allreduce(cells) ** (1 / dim)
        crossing, width, length = cell_extents(operator)
        self._least_traffic = settings.least_traffic * crossing / across ** (dim - 1)
        self._most_traffic = settings.most_stiffness * width**2 / length
        self._rate = (settings.penalty * across**0.5 / problem.price(unknowns.mass)).astype(np.float32)
        self._traffic, self._penalty = np.zeros((2, len(self._cell)), dtype=np.float32)
        self.v, self.ease, self.energy = np.zeros(unknowns.size + 1), np.zeros(0), np.zeros(cells)
        self._z, self.flux = np.zeros((2, len(self._cell), dim), dtype=np.float32)
        self._p = np.zeros((len(self._cell), 3))
        check_stop()
        if problem.start is not None:
            self._z[:] = unknowns.gradients(problem.start, self._threads)
        self._poisson = Poisson(unknowns, self._threads)

    def close(self) -> None:
        self._poisson.close()

    def analyse(self) -> None:
        """Plan the factorisations."""
        check_stop()
        order = self._poisson.dissect(self.gradient.slot)
        check_stop()
        self._poisson.analyse(self.gradient.slot, self._cell, order)

    def weigh(self, is_first: bool = False) -> None:
        """Set the penalty from the flux at the last reading, and factor the Poisson matrix."""
        settings, unknowns, cell = self.settings, self.unknowns, self._cell
        carried = np.maximum(np.sqrt(np.einsum("gd,gd->g", self.flux, self.flux)), self.energy[cell])
        self._traffic[:] = np.maximum(carried, settings.memory * self._traffic)
        least = self._least_traffic * (settings.first_traffic if is_first else 1.0)
        self._penalty[:] = self._rate * np.minimum(self._traffic + least[cell], self._most_traffic[cell])
        weight = self._penalty * unknowns.mass**2
        diagonal = unknowns.summed(kernels.diagonal(self.gradient, weight, unknowns.size))
        self.ease = np.append(1 / np.maximum(diagonal, 1e-300), 0.0)
        self._poisson.factor(weight)

    def step(self, is_first: bool = False) -> None:
        """Project, then solve. The first step fits the potentials to the start's projected gradients."""
        relaxation = 0.0 if is_first else self.settings.relaxation
        effort = self.settings.sweeps, self.settings.settled, 0.0
        force, *others = self._each(kernels.step_cells, self._penalty, relaxation, effort)
        for other in others:
            force += other
        force[self._loaded] += self._load
        self._poisson.add_solution(force, self.v)

    def read(self) -> Reading:
        """The objectives and the exact ratios. It also renews the sets."""
        paid = self._take_stock()
        ratio, found = self.sets.worst(self._p, self._join, self.new_sets)
        self.sets.add(found)
        primal, paid = map(float, self.comm.allreduce(np.array([self.energy.sum(), paid])))
        dual = self.value(self.v)
        return Reading(primal, primal + dual - paid, dual, ratio, self.sets.theta(ratio, self._join))

    def scout(self) -> None:
        """Renew the sets by the quick oracle."""
        self._take_stock()
        self._turn += 1
        axes = directions(len(self.gradient.axes), self.settings.directions, self._turn)
        found = np.zeros((len(self.energy), 2 * len(axes)), dtype=np.int64)
        arguments = self.sets.cones, self._p, self.unknowns.mass, self._prices, axes, self._join, found
        in_ranges(self._threads, self.unknowns.groups, scout.likely_subsets, *arguments)
        self.sets.add(found)

    def value(self, v: Floats) -> float:
        return float(self.comm.allreduce(self._load @ v[self._loaded]))

    def potentials(self, v: Floats) -> Runs:
        return self.unknowns.potentials(v[:-1] * self.unknowns.class_mass)

    def conserved_flux(self) -> Floats:
        """The flux nearest to the iterate's, in the penalty's metric, that meets the loads."""
        unknowns, mass, flux = self.unknowns, self.unknowns.class_mass, self.flux.astype(float)
        for _ in range(3):  # the factor has single precision
            defect, v = -unknowns.from_cells(flux) * mass, np.zeros(unknowns.size)
            defect[self._loaded] += self._load
            self._poisson.add_solution(defect, v)
            flux += self._penalty[:, None] * unknowns.to_cells(v * mass, columns=flux.shape[1])
        return flux

    def _take_stock(self) -> float:
        """Update the gradients and the energy, and drop idle sets. Returns this rank's flux . G u."""
        paid = sum(self._each(kernels.read_cells, self._p, self.energy))
        self.sets.drop_idle(self._p, self._leave)
        return float(paid)

    def _each(self, kernel: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Run a kernel over the cells, on the iterate. Returns each thread's result."""
        cones, iterate = self.sets.cones, (self.v, self._z, self.flux, self.sets.rows)
        return in_ranges(self._threads, cones.start, kernel, self.gradient, cones, iterate, *arguments)


def cell_extents(operator: Floats) -> tuple[Floats, Floats, Floats]:
    """What it costs to cross each cell: in the geometric mean of its axes, the short way and the long way.

    A cell's d + 1 gradients sum to zero, so any d of them give its volume.
    """
    dim, width = operator.shape[1], np.einsum("cdn,cdn->c", operator, operator) ** -0.5
    fullness = np.sqrt(dim + 1) * np.abs(np.linalg.det(operator[:, :, :dim])) * width**dim
    fullness = np.maximum(fullness, 1e-15)  # a needle's may round to nothing
    return width * fullness ** (-1 / dim), width, width * fullness ** (-1 / (dim - 1))
