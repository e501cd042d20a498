"""One relaxation, shared out over the ranks: partition, assemble, solve, and gather to rank 0."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5
from petsc4py import PETSc
from scipy.sparse import csr_array

from .._base.compiling import clock
from .._base.stopping import check_stop, unless_stopped
from .._base.types import Bools, Floats, Ints, Stop
from .._elements import element_named
from .._model.discretisation import Discretisation
from .._model.ground import mean_factors
from .._model.mesh import Mesh
from .._model.price import Price
from .._model.runs import Runs
from .._model.stage import Stage
from .._solvers import solver_named
from .._solvers.relaxation import Controls, Relaxation, Solution
from .partition import partition
from .team import Team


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
    classes: Runs | None = None
    seeds: Bools | None = None
    start: Runs | None = None
    work: Floats | None = None
    metric: Floats | None = None
    ties: Ints | None = None


@dataclass(frozen=True, eq=False)
class Relaxed(Solution):
    """A solution in the task's units. If ``finished`` it is on the whole mesh, and in its coordinates."""

    solver: str
    seconds: float
    nodal: Floats | None = None

    def energies(self, stage: Stage) -> Floats:
        """In each of the cells that the stage's were split from."""
        return np.bincount(stage.parent, self.density * stage.mesh.measures)


def relax(team: Team, task: Task, tell: Callable[[float, float], None] | None = None) -> Relaxed | None:
    """For the leader to call. None if it is stopped before the solver begins.

    ``tell`` is told now and then the share of the work that is done, and the bound so far.
    """
    # Solvers are tuned for a mass, a price and a ground's cost of about 1.
    total, cost = float(task.mass.sum()), typical_cost(task.metric)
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
    if relaxed is None:
        return None
    return replace(
        relaxed,
        energy=relaxed.energy * unit,
        bound=relaxed.bound * unit,
        density=relaxed.density * unit,
        potentials=relaxed.potentials and replace(relaxed.potentials * (unit / total), weights=task.mass),
    )


def typical_cost(metric: Floats | None) -> float:
    """A power of two near that of the cheaper cells, which networks keep to."""
    return 1.0 if metric is None else 2.0 ** round(np.log2(np.quantile(mean_factors(metric), 0.25)))


def _relax(comm: MPI.Intracomm, stop: Stop, task: Task) -> Relaxed | None:
    def assembled() -> tuple[Discretisation, Floats | None]:
        discretise, cells = element_named(task.element).discretise, _own_cells(comm, task)
        assert discretise is not None
        check_stop()
        plain = discretise(comm, task.mesh, cells, task.sites)
        check_stop()
        return weighted(plain, task.metric)

    if (ready := unless_stopped(stop, assembled)) is None or stop():
        return None
    (space, unweigh), classes, start = ready, task.classes, task.start
    if task.ties is not None:
        space, dof, vertex = tied(space, task.ties, task.sites)
        classes, start = classes and classes[vertex], start and start[vertex]
    problem = Relaxation(space, task.loads, task.mass, task.price, classes, task.seeds, start)

    began, controls = clock(), replace(task.controls, stop=stop)
    solution = problem.empty_solution() or solver_named(task.solver).solve(problem, controls)
    relaxed = Relaxed(**vars(solution), solver=task.solver, seconds=clock() - began)
    PETSc.garbage_cleanup(comm)
    if task.ties is not None and solution.potentials:
        relaxed = replace(relaxed, potentials=solution.potentials[dof])
    if not solution.finished:
        return relaxed

    flux = solution.flux if unweigh is None else solution.flux @ unweigh
    arrays = {"density": solution.density, "flux": flux @ space.frames, "cones": solution.cones}
    if space.nodal is not None:
        arrays["nodal"] = space.nodal(np.asarray(flux), solution.values, task.loads)
    whole = _gathered(comm, space.cells, arrays)
    return None if whole is None else replace(relaxed, values=None, **whole)


def tied(space: Discretisation, ties: Ints, sites: Ints) -> tuple[Discretisation, Ints, Ints]:
    """With one unknown for all tied vertices, so that a cell may have it at several corners.

    Also returns the unknown of each vertex, and a vertex for each unknown: a site, if any is.
    """
    vertex, dof = np.unique(ties, return_inverse=True)
    vertex[dof[sites]] = sites
    return replace(space, dofs=dof[space.dofs], size=len(vertex), probes=dof[space.probes]), dof, vertex


def _own_cells(comm: MPI.Intracomm, task: Task) -> Ints:
    mesh = task.mesh
    if comm.size == 1:
        return np.arange(len(mesh.cells))
    work = np.ones(len(mesh.cells)) if task.work is None else task.work
    vertices = mesh.cells if isinstance(mesh, Mesh) else None
    return partition(mesh.centres, mesh.measures ** (1 / mesh.dim), work, comm.size, comm.rank, vertices)


def weighted(space: Discretisation, metric: Floats | None) -> tuple[Discretisation, Floats | None]:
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
