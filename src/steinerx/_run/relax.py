"""One relaxation, shared out over the ranks: partition, assemble, solve, and gather to rank 0."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5
from petsc4py import PETSc
from scipy.sparse import csr_array

from .._base.breaks import abandoning, heed
from .._base.compiling import clock
from .._base.types import Bools, Floats, Ints, Stop
from .._elements import element_named
from .._model.discretisation import Discretisation
from .._model.ground import mean_factors
from .._model.mesh import Mesh
from .._model.price import Price
from .._model.runs import Runs
from .._solvers import solver_named
from .._solvers.relaxation import Controls, Relaxation, Solution
from .partition import partition
from .team import Team
from .ties import Merging

_NO_FIELDS = dict.fromkeys(("density", "flux", "cones"), np.zeros(0))


@dataclass(frozen=True, eq=False, kw_only=True)
class Task:
    """A `Relaxation` before assembly, for masses of any total and ground of any cost.

    Attributes:
        element, solver: by name, as a task travels between ranks.
        mesh, sites: as the element takes them.
        work: the expected work in each cell.
        metric: as a `Ground` gives it.
        ties: as a `Stage` has them.
    """

    element: str
    solver: str
    mesh: Any
    sites: Any
    loads: Floats | csr_array
    mass: Floats
    price: Price
    controls: Controls
    classes: Ints | Runs | None = None
    seeds: Bools | None = None
    start: Floats | Runs | None = None
    work: Floats | None = None
    metric: Floats | None = None
    ties: Ints | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Relaxed:
    """A `Solution` on the whole mesh, in the task's units, with vectors in the mesh's coordinates.

    Unless it is ``finished``, its arrays over cells are empty.
    """

    solver: str
    energy: float
    bound: float
    finished: bool
    iterations: int
    seconds: float
    potentials: Floats | Runs | None
    density: Floats
    flux: Floats | Runs
    cones: Ints
    nodal: Floats | None


def relax(team: Team, task: Task, tell: Callable[[float, float], None] | None = None) -> Relaxed:
    """For the leader to call. Solvers are tuned for a mass, a price and a ground's cost of about 1.

    ``tell`` is told now and then the share of the work that is done, and the bound so far.
    """
    total, cost = float(task.mass.sum()), _typical_cost(task.metric)
    unit = float(task.price(total)) * cost
    normal = replace(
        task,
        mass=task.mass / total,
        price=task.price.normalised(total),
        metric=None if task.metric is None else task.metric / cost,
        start=None if task.start is None else task.start / unit,
        controls=replace(task.controls, enough=task.controls.enough / unit),
    )
    progress = None if tell is None else lambda share, bound: tell(share, bound * unit)
    own = replace(normal, controls=replace(normal.controls, progress=progress))
    if solver_named(task.solver).is_parallel:
        relaxed = team.together(_relax, normal, own)
    else:
        relaxed = _relax(MPI.COMM_SELF, team.budget, own)
    assert relaxed is not None
    return replace(
        relaxed,
        energy=relaxed.energy * unit,
        bound=relaxed.bound * unit,
        density=relaxed.density * unit,
        potentials=None if relaxed.potentials is None else _in_units(relaxed.potentials, unit, task.mass),
    )


def _in_units(potentials: Floats | Runs, unit: float, mass: Floats) -> Floats | Runs:
    """Runs hold the potentials per unit of mass, which becomes the task's own."""
    if isinstance(potentials, Runs):
        return replace(potentials * (unit / mass.sum()), weights=mass)
    return potentials * unit


def _typical_cost(metric: Floats | None) -> float:
    """A power of two near that of the cheaper cells, which networks keep to."""
    return 1.0 if metric is None else 2.0 ** round(np.log2(np.quantile(mean_factors(metric), 0.25)))


def _relax(comm: MPI.Intracomm, stop: Stop, task: Task) -> Relaxed | None:
    controls, discretise = replace(task.controls, stop=stop), element_named(task.element).discretise
    assert discretise is not None
    space = None
    with abandoning(lambda: controls.is_stopped(comm)):
        cells = _own_cells(comm, task)
        heed()
        plain = discretise(comm, task.mesh, cells, task.sites)
        heed()
        space, unweigh = _weighted(plain, task.metric)
        del plain  # its operator is large
    if space is None:
        return _relaxed(task, Solution.unbegun(), 0.0, _NO_FIELDS)
    problem = Relaxation(
        space=space,
        loads=task.loads,
        mass=task.mass,
        price=task.price,
        classes=task.classes,
        seeds=task.seeds,
        start=task.start,
    )
    merging = None if task.ties is None else Merging.of(task.ties, task.sites)
    problem = merging.merged(problem) if merging else problem

    began = clock()
    if controls.is_stopped(comm):
        solution = Solution.unbegun()
    else:
        solution = problem.empty_solution() or solver_named(task.solver).solve(problem, controls)
    seconds = clock() - began
    solution = merging.spread(solution) if merging else solution
    PETSc.garbage_cleanup(comm)

    whole: dict[str, Any] | None = _NO_FIELDS
    if solution.finished:
        flux = solution.flux if unweigh is None else solution.flux @ unweigh
        arrays = {"density": solution.density, "flux": flux @ space.frames, "cones": solution.cones}
        if space.nodal is not None:
            arrays["nodal"] = space.nodal(np.asarray(flux), solution.values, task.loads)
        whole = _gathered(comm, cells, arrays)
    return None if whole is None else _relaxed(task, solution, seconds, whole)


def _relaxed(task: Task, solution: Solution, seconds: float, whole: dict[str, Any]) -> Relaxed:
    """``whole`` has the arrays over all cells."""
    return Relaxed(
        solver=task.solver,
        energy=solution.energy,
        bound=solution.bound,
        finished=solution.finished,
        iterations=solution.iterations,
        seconds=seconds,
        potentials=solution.potentials,
        density=whole["density"],
        flux=whole["flux"],
        cones=whole["cones"],
        nodal=whole.get("nodal"),
    )


def _own_cells(comm: MPI.Intracomm, task: Task) -> Ints:
    mesh = task.mesh
    if comm.size == 1:
        return np.arange(len(mesh.cells))
    work = np.ones(len(mesh.cells)) if task.work is None else task.work
    vertices = mesh.cells if isinstance(mesh, Mesh) else None
    return partition(mesh.centres, mesh.measures ** (1 / mesh.dim), work, comm.size, comm.rank, vertices)


def _weighted(space: Discretisation, metric: Floats | None) -> tuple[Discretisation, Floats | None]:
    """On ground where a flux v costs |R v|, a solver works with R v, whose dual is R^-T grad u.

    Also returns R^-T, by which a row of the solver's flux is multiplied to give the true one.
    """
    if metric is None:
        return space, None
    metric = metric[space.cells]
    if metric.ndim == 1:
        identity = np.eye(space.operator.shape[1])
        metric, unweigh = metric[:, None, None] * identity, identity / metric[:, None, None]
    else:
        unweigh = np.linalg.inv(metric).transpose(0, 2, 1)
    operator = (unweigh if space.divergence is None else metric) @ space.operator
    return replace(space, operator=operator), unweigh


def _gathered(comm: MPI.Intracomm, cells: Ints, arrays: dict[str, Any]) -> dict[str, Any] | None:
    """On rank 0, each array for all cells in order."""
    if comm.size == 1:
        return arrays
    parts = pkl5.Intracomm(comm).gather(arrays | {"cells": cells})
    if parts is None:
        return None
    order = np.argsort(np.concatenate([part["cells"] for part in parts]))
    return {name: _joined([part[name] for part in parts], order) for name in arrays}


def _joined(parts: list[Any], order: Ints) -> Any:
    return Runs.stacked(parts)[order] if isinstance(parts[0], Runs) else np.concatenate(parts)[order]
