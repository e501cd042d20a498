"""One relaxation, shared out over the ranks: partition, assemble, solve, and gather to rank 0."""

from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from .._compiling import clock
from .._model.price import Price
from .._solvers.relaxation import Controls, Relaxation
from .._types import Bools, Floats, Ints, Stop
from .team import Team


@dataclass(frozen=True, eq=False)
class Task:
    """A `Relaxation` before assembly. ``sites`` are the terminals as the element's module takes them.

    ``work`` is the expected work in each cell, and ``stretch`` a factor on each cell's gradients.
    """

    element: str
    solver: str
    mesh: Any
    sites: Any
    loads: Floats
    mass: Floats
    price: Price
    controls: Controls
    classes: Ints | None = None
    seeds: Bools | None = None
    start: Floats | None = None
    work: Floats | None = None
    stretch: Floats | None = None


@dataclass(frozen=True, eq=False)
class Relaxed:
    """A `Solution` on the whole mesh, with vectors in the mesh's coordinates."""

    energy: float
    bound: float
    finished: bool
    iterations: int
    seconds: float
    potentials: Floats | None
    density: Floats
    flux: Floats
    cones: Ints
    nodal: Floats | None

    def scaled(self, price: float) -> "Relaxed":
        """For masses whose total has that price, in place of a total of 1."""
        return replace(
            self, energy=self.energy * price, bound=self.bound * price, density=self.density * price
        )


def relax(team: Team, task: Task) -> Relaxed:
    """For the leader to call."""
    task = replace(task, controls=replace(task.controls, threads=team.threads))
    relaxed = (
        _relax(MPI.COMM_SELF, team.watch, task) if task.solver == "conic" else team.together(_relax, task)
    )
    assert relaxed is not None
    return relaxed


def _relax(comm: MPI.Intracomm, stop: Stop, task: Task) -> Relaxed | None:
    work = np.ones(len(task.mesh.cells)) if task.work is None else task.work
    cells = partition(task.mesh.centres, work, comm.size, comm.rank)
    element = import_module(f"steinerx._elements.{task.element}")
    space = element.discretise(comm, task.mesh, cells, task.sites)
    if task.stretch is not None:
        space = replace(space, operator=space.operator * task.stretch[cells, None, None])
    problem = Relaxation(space, task.loads, task.mass, task.price, task.classes, task.seeds, task.start)

    solver = import_module(f"steinerx._solvers.{task.solver}")
    began = clock()
    solution = problem.empty_solution() or solver.solve(problem, replace(task.controls, stop=stop))
    seconds = clock() - began
    PETSc.garbage_cleanup(comm)

    arrays: list[Any] = [solution.density, solution.flux @ space.frames, solution.cones]
    if space.nodal is not None:
        arrays.append(space.nodal(solution.flux, solution.values, task.loads))
    if comm.size > 1:
        parts = comm.gather((cells, *arrays))
        if parts is None:
            return None
        numbers, *arrays = (np.concatenate(column) for column in zip(*parts, strict=True))
        arrays = [array[np.argsort(numbers)] for array in arrays]
    density, flux, cones, *nodal = arrays
    return Relaxed(
        *(solution.energy, solution.bound, solution.finished, solution.iterations, seconds),
        *(solution.potentials, density, flux, cones, nodal[0] if nodal else None),
    )


def partition(centres: Floats, work: Floats, ranks: int, rank: int) -> Ints:
    """One rank's cells, in order, by recursive bisection into equal work across the widest axis."""
    cells = np.arange(len(centres))
    while ranks > 1 and len(cells):
        cells = cells[np.argsort(centres[cells, centres[cells].std(axis=0).argmax()], kind="stable")]
        total, lower = np.cumsum(work[cells]), ranks // 2
        cut = np.searchsorted(total, total[-1] * lower / ranks, side="right")
        cells, ranks, rank = (
            (cells[:cut], lower, rank) if rank < lower else (cells[cut:], ranks - lower, rank - lower)
        )
    return np.sort(cells)
