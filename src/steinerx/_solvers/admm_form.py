"""The splitting that `admm` iterates on:  max b . u  with  G u = z  and  z in K.

The multiplier of G u = z is the flux times the measure. Its penalty follows the energy spent in each cell,
so the potentials are stiff along the network and give way elsewhere, much as in an interior-point step.
"""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from .._base.breaks import heed
from .._base.types import Floats, Ints
from .._model.runs import Runs
from . import admm_steps, scout
from .dykstra import drop_idle
from .poisson import Poisson
from .relaxation import Controls, Relaxation
from .subsets import Subsets
from .threads import in_ranges
from .unknowns import Unknowns

_RELAXATION = 1.7
_SWEEPS, _SETTLED = 5, 0.03  # of Dykstra's in a step: see `step_cells`
_STIFFNESS = 1.3  # the penalty over the flux for a price of 1, times the root of the cells across the mesh
_FLOOR = 1.5  # the flux that the penalty assumes everywhere, in units of one spread over the whole mesh
_FIRST_FLOOR = 4.0  # times that, before any flux is known
_MEMORY = 0.5  # the share of its traffic that a cell keeps once the flux has left it
# The ratios above which a set joins and below which an idle one leaves; and the same where the scout helps.
_NEAR, _NEAR_SCOUTED = (0.87, 0.72), (0.97, 0.9)
_SCOUTED = 8  # groups in a typical group's cell, from which on the scout pays
_DIRECTIONS = 4  # of the scout, each with its opposite
_BATCH = (3, 20)  # the least and the most sets that may join a cell at once


@dataclass(frozen=True)
class Objectives:
    """The objectives, and each local cell's ratio. The Lagrangian's error is of second order in theirs."""

    primal: float
    lagrangian: float
    dual: float
    ratio: Floats


class Splitting:
    """The iterate. Every method is collective.

    Attributes:
        v: the local unknowns per unit of mass, and a zero for the ``slot`` of each missing dof.
        ease: the inverse of the Poisson matrix's diagonal.
        energy: what each cell spent at the last reading.
    """

    def __init__(self, problem: Relaxation, controls: Controls, unknowns: Unknowns) -> None:
        self.unknowns, self.comm, self.threads = unknowns, unknowns.comm, controls.threads
        self.sets, self._keeps_sets = Subsets(problem, unknowns, controls), controls.all_subsets
        heed()
        operator, counts = unknowns.operator, np.diff(unknowns.groups)
        cells, dim = operator.shape[:2]
        self._cell = np.repeat(np.arange(cells, dtype=np.int32), counts)
        squares, groups = self.comm.allreduce(np.array([counts @ counts, counts.sum()]))
        self._batch = int(np.clip(squares / max(groups, 1), *_BATCH))
        self._prices, self._turn = scout.tabulate(problem.price), 0
        self.is_crowded = self._batch >= _SCOUTED
        self._join, self._leave = _NEAR_SCOUTED if self.is_crowded else _NEAR
        self.slot, self._class_mass = admm_steps.per_unit(
            unknowns.slot, unknowns.share, unknowns.mass, unknowns.size
        )
        self._cells = (tuple(range(dim)), unknowns.groups, self.slot, unknowns.mass, operator)
        load = unknowns.load(problem.loads)
        self._loaded = np.flatnonzero(load)
        self._load = load[self._loaded] * self._class_mass[self._loaded]

        # The cost of crossing a cell, times the share of the mass that would if it used all cells alike.
        crossing = admm_steps.crossing_costs(operator)
        across = self.comm.allreduce(cells) ** (1 / dim)
        self._floor, self._stiffness = _FLOOR * crossing / across ** (dim - 1), _STIFFNESS * across**0.5
        self._price = problem.price(unknowns.mass).astype(np.float32)
        self._traffic, self._penalty = np.zeros((2, len(self._cell)), dtype=np.float32)
        self.v, self.ease, self.energy = np.zeros(unknowns.size + 1), np.zeros(0), np.zeros(cells)
        self._z, self.flux = np.zeros((2, len(self._cell), dim), dtype=np.float32)
        self._psi = np.zeros((len(self.sets.members), 3), dtype=np.float32)
        self._p = np.zeros((len(self._cell), 3))
        heed()
        if problem.start is not None:
            self._z[:] = unknowns.gradients(problem.start, self.threads)
        self.poisson = Poisson(unknowns, self.threads)

    def close(self) -> None:
        self.poisson.close()

    def analyse(self) -> None:
        """Plan the factorisations."""
        heed()
        order = self.poisson.dissect(self.slot)
        heed()
        self.poisson.analyse(self.slot, self._cell, order)

    def weigh(self, is_first: bool = False) -> None:
        """Set the penalty from the flux at the last reading, and factor the Poisson matrix."""
        floor = self._floor * (_FIRST_FLOOR if is_first else 1.0)
        weight, diagonal = admm_steps.weigh(
            *self._cells,
            *(self._price, self.flux, self.energy, floor, self._stiffness, _MEMORY),
            *(len(self.v), self._traffic, self._penalty),
        )
        self.ease = np.append(1 / np.maximum(self.unknowns.summed(diagonal[:-1]), 1e-300), 0.0)
        self.poisson.factor(weight)

    def step(self, is_first: bool = False) -> None:
        """Project, then solve. The first step fits the potentials to the start's projected gradients."""
        sets = self.sets
        force, *others = in_ranges(
            self.threads,
            sets.start,
            admm_steps.step_cells,
            *(*self._cells, sets.start, sets.members, sets.price, self._penalty, self.v),
            *(0.0 if is_first else _RELAXATION, _SWEEPS, _SETTLED, self._z, self.flux, self._psi),
        )
        for other in others:
            force += other
        force[self._loaded] += self._load
        self.poisson.add_solution(force, self.v)

    def read(self) -> Objectives:
        """The objectives and the exact ratios. It also renews the sets."""
        paid = self._take_stock()
        ratio, found = self.sets.ratios(self._p, self._join, self._batch)
        self._add(found)
        primal, paid = self.comm.allreduce(np.array([self.energy.sum(), paid]))
        dual = self.value(self.v)
        return Objectives(primal, primal + dual - paid, dual, ratio)

    def scout(self) -> None:
        """Renew the sets by the quick oracle."""
        unknowns, sets, self._turn = self.unknowns, self.sets, self._turn + 1
        self._take_stock()
        axes = scout.directions(unknowns.operator.shape[1], _DIRECTIONS, self._turn)
        found = np.zeros((len(self.energy), 2 * _DIRECTIONS), dtype=np.int64)
        in_ranges(
            self.threads,
            unknowns.groups,
            scout.likely_subsets,
            *(unknowns.groups, self._p, unknowns.mass, self._prices, axes),
            *(sets.start, sets.members, self._join, found),
        )
        self._add(found)

    def _take_stock(self) -> float:
        """Update the gradients and the energy, and drop idle sets. Returns this rank's flux . G u."""
        sets = self.sets
        paid = in_ranges(
            self.threads,
            sets.start,
            admm_steps.read_cells,
            *(*self._cells, sets.start, sets.price, self._psi, self.flux, self.v, self._p, self.energy),
        )
        if not self._keeps_sets:
            count = drop_idle(
                self.unknowns.groups, sets.start, sets.members, sets.price, self._psi, self._p, self._leave
            )
            sets.members, sets.price = sets.members[:count], sets.price[:count]
        return float(sum(paid))

    def add_sets(self, v: Floats, floor: float, cells: Ints) -> Floats:
        """Add these cells' worst sets for other potentials. Returns their ratios, or ``floor`` if more."""
        p = admm_steps.gradients(*self._cells, v, cells)
        ratio, found = self.sets.ratios(p, floor, self._batch, cells)
        self._add(found, cells)
        return ratio

    def value(self, v: Floats) -> float:
        return float(self.comm.allreduce(self._load @ v[self._loaded]))

    def largest(self, ratio: Floats) -> float:
        return float(self.comm.allreduce(ratio.max(initial=self._join), op=MPI.MAX))

    def potentials(self, v: Floats) -> Floats | Runs:
        return self.unknowns.potentials(v[:-1] * self._class_mass)

    def conserved_flux(self) -> Floats:
        """The flux nearest to the iterate's, in the penalty's metric, that meets the loads."""
        unknowns, flux = self.unknowns, self.flux.astype(float)
        for _ in range(3):  # the factor has single precision
            defect, v = -unknowns.from_cells(flux) * self._class_mass, np.zeros(unknowns.size)
            defect[self._loaded] += self._load
            self.poisson.add_solution(defect, v)
            flux += self._penalty[:, None] * unknowns.to_cells(v * self._class_mass, columns=flux.shape[1])
        return flux

    def _add(self, found: Ints, cells: Ints | None = None) -> None:
        self._psi = self.sets.insert(found, np.arange(len(found)) if cells is None else cells, self._psi)
