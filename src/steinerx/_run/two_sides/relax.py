"""When this relaxation is worth its time, and its solution in the units of a run."""

from dataclasses import replace

import numpy as np
from mpi4py import MPI

from ..._base.compiling import clock
from ..._base.types import Bools
from ..._elements.p1 import ELEMENT as P1
from ..._elements.p1 import discretise
from ..._model.plans import Plans
from ..._model.runs import Runs
from ..._model.stage import Stage
from ..._solvers import solver_named
from ..._solvers.ipm.path import CentralPath, Settings
from ..._solvers.relaxation import Controls
from ..capacity import size_of
from ..case import Opened
from ..relax import Relaxed, tied, typical_cost, weighted
from ..setting import Setting
from ..sharing import sites_of
from .cuts import Traffic, is_mixed, wanted_cuts
from .newton import PlanSystem
from .programme import PlanProgramme
from .stretches import Stretches

_MOST_POTENTIALS = 24  # with 42, a solve on the coarsest mesh takes 17 s and 100 steps
_LIGHTEST = 1e-4  # of the total: the rates of a lighter mass would swamp the others' constraints
_NEW_CUTS = 8  # after a solve
_USEFUL = 0.005  # of the bound: a cut whose potential adds less is dropped
_SPARE_MEMORY = 3  # times that of `ipm`, for the matrix's pattern and the stretches' amounts
# Only the bound and the plan matter here, so a solve ends as soon as it is known whether the bound is enough.
_SETTINGS = Settings(hold_back=0.3, most_steps=100, patience=100, rough=np.inf, of_shortfall=0.15)


def suits(setting: Setting, plans: Plans, stage: Stage, cuts: Bools) -> bool:
    """Whether the plan is open, and an interior-point step with all potentials in each cell is affordable."""
    ipm, mass = solver_named("ipm"), plans.masses(both_sides=True)
    if plans.is_known or plans.has_one_sink or setting.demand.price.is_linear or ipm not in setting.solvers:
        return False
    if setting.all_subsets or len(mass) > _MOST_POTENTIALS or mass.min() < _LIGHTEST * mass.sum():
        return False
    size, budget = size_of(setting, P1, np.full(len(stage.mesh.cells), len(mass) + len(cuts))), setting.budget
    return (
        ipm.step_seconds(size) <= budget.step_seconds
        and _SPARE_MEMORY * ipm.memory(size) <= budget.free_memory
    )


def still_cut(plans: Plans, cuts: Bools | None) -> Bools:
    """Those of a wider case's cuts that are of use in this one."""
    signed = np.r_[plans.left, -plans.room]
    if cuts is None:
        return np.zeros((0, len(signed)), dtype=bool)
    cuts = np.unique(cuts & (signed != 0), axis=0)
    return cuts[is_mixed(cuts, signed) & (plans.surplus(cuts) > _LIGHTEST * plans.left.sum())]


def relax_two_sides(
    setting: Setting, plans: Plans, stage: Stage, *, cuts: Bools, controls: Controls, cost: float
) -> tuple[Relaxed, Opened]:
    """With a potential for each of the ``cuts`` too. ``cost`` is that of a good network, in local units."""
    began, mesh, metric, price = clock(), stage.mesh, stage.metric, setting.demand.price
    ground, mass = typical_cost(metric), plans.masses(both_sides=False)
    unit, normal = float(price(mass.sum())) * ground, price.normalised(float(mass.sum()))
    space = discretise(MPI.COMM_SELF, mesh, np.arange(len(mesh.cells)), stage.sites)
    space, unweigh = weighted(space, None if metric is None else metric / ground)
    ties = np.arange(len(mesh.points)) if stage.ties is None else stage.ties
    space, dof, _ = tied(space, ties, stage.sites)

    lightest = plans.fullest[plans.fullest > 0].min() / mass.sum()
    farthest = max(cost / unit, float(np.linalg.norm(np.ptp(setting.sites.points, axis=0))))
    sources, sinks = sites_of(setting, plans)
    programme = PlanProgramme(
        plans,
        space,
        cuts=cuts,
        starts=dof[stage.sites[sources]],
        ends=dof[stage.sites[sinks]],
        grounded=np.unique(dof[stage.grounded]),
        dearest_rate=farthest * float(normal(lightest)) / lightest,
    )
    system, cells = PlanSystem(programme, space), len(mesh.cells)
    stretches = Stretches(programme, cells, system.dim, normal)
    controls = replace(controls, enough=controls.enough / unit, stop=setting.stop)
    path = CentralPath(system, stretches, controls, _SETTINGS)
    path.follow()

    count, bound = stretches.cones.start[cells], path.progress.bound
    cell, psi = stretches.cell[:count], path.psi[:count, : system.dim]
    energies = np.bincount(cell, stretches.cones.price[:count] * np.linalg.norm(psi, axis=1))
    flux = path.flux()[: cells * programme.count, : system.dim].reshape(cells, programme.count, -1)
    flux = (flux / programme.mass[:-1, None])[:, : len(mass)] / mesh.measures[:, None, None]
    per_mass = Runs.separate(programme.potentials(path.progress.potentials)[dof] * unit / programme.total)
    relaxed = Relaxed(
        solver="ipm",
        energy=max(system.dual(), bound) * unit,
        bound=bound * unit,
        finished=not path.progress.is_stopped,
        iterations=path.steps,
        seconds=clock() - began,
        potentials=replace(per_mass, weights=programme.mass[:-1] * programme.total),
        density=energies / mesh.measures * unit,
        flux=Runs.separate((flux if unweigh is None else flux @ unweigh) @ space.frames),
        cones=np.bincount(cell),
        values=None,
    )

    # The plan is the multiplier of the pairs' constraints, which are the first after the stretches.
    amounts, on_pairs = np.zeros(plans.barred.shape), -path.psi[count : count + len(programme.pairs[0]), 0]
    amounts[programme.pairs] = np.maximum(on_pairs, 0) * programme.total
    traffic = Traffic(
        points=mesh.points,
        corners=mesh.cells[cell],
        outflows=-np.einsum("nd,ndc->nc", psi, space.operator[cell]),
        flows=stretches.flows(stretches.cones.shares[:count]),
    )
    signed = np.r_[plans.left, -plans.room] / programme.total
    wanted = wanted_cuts(traffic, setting.sites.points[np.r_[sources, sinks]], signed, normal)
    new_cuts = wanted[~(wanted[:, None] == cuts).all(axis=2).any(axis=1)][:_NEW_CUTS]
    is_useful = programme.cut_values(system.u) > _USEFUL * bound
    return relaxed, Opened(amounts, cuts, cuts[is_useful], new_cuts)
