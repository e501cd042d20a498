"""When this relaxation is worth its time, and its solution in the units of a run."""

import numpy as np
from mpi4py import MPI

from ..._base.compiling import clock
from ..._base.types import Bools
from ..._certificate.plans import Plans
from ..._elements.p1 import ELEMENT as P1
from ..._elements.p1 import discretise
from ..._model.mesh import Mesh
from ..._model.stage import Stage
from ..._solvers import solver_named
from ..._solvers.relaxation import Controls
from ..capacity import size_of
from ..case import Opened, Solve
from ..relax import Relaxed, _typical_cost, _weighted
from ..setting import Setting
from ..sharing import sites_of
from ..ties import Merging
from .cuts import Traffic, is_mixed, wanted_cuts
from .ipm import Iterate
from .newton import NewtonMatrix
from .programme import PlanProgramme

_MOST_POTENTIALS = 24  # with 42, a solve on the coarsest mesh takes 17 s and 100 steps
_LIGHTEST = 1e-4  # of the total: the rates of a lighter mass would swamp the others' constraints
_NEW_CUTS = 8  # after a solve
_USEFUL = 0.005  # of the bound: a cut whose potential adds less is dropped
_SPARE_MEMORY = 3  # times that of `ipm`, for the matrix's pattern and the stretches' amounts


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
) -> Solve:
    """With a potential for each of the ``cuts`` too. ``cost`` is that of a good network, in local units."""
    began, mesh, metric, price = clock(), stage.mesh, stage.metric, setting.demand.price
    ground, mass = _typical_cost(metric), plans.masses(both_sides=False)
    unit, normal = float(price(mass.sum())) * ground, price.normalised(float(mass.sum()))
    space = discretise(MPI.COMM_SELF, mesh, np.arange(len(mesh.cells)), stage.sites)
    space, unweigh = _weighted(space, None if metric is None else metric / ground)
    merging = Merging.of(np.arange(len(mesh.points)) if stage.ties is None else stage.ties, stage.sites)
    space, dof = merging.space(space), merging.dof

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
    matrix = NewtonMatrix(
        space, programme.count, columns=programme.columns, factors=programme.factors, pinned=programme.pinned
    )
    iterate = Iterate(programme, space, normal, matrix)
    finished = iterate.follow_path(
        tolerance=controls.tolerance, enough=controls.enough / unit, stop=setting.budget
    )

    on_pairs, vectors = iterate.multipliers()
    amounts = np.zeros(plans.barred.shape)
    amounts[programme.pairs] = on_pairs * programme.total
    energies = np.bincount(iterate.cell, normal(iterate.flows) * np.linalg.norm(vectors, axis=1))
    flux = (iterate.in_cells(vectors) / programme.mass[:-1, None])[:, : len(mass)] / mesh.measures[
        :, None, None
    ]
    relaxed = Relaxed(
        solver="ipm",
        energy=max(iterate.value, iterate.bound) * unit,
        bound=iterate.bound * unit,
        finished=finished,
        iterations=iterate.steps,
        seconds=clock() - began,
        potentials=programme.potentials(iterate.kept)[dof] * programme.mass[:-1] * unit,
        density=energies / mesh.measures * unit,
        flux=(flux if unweigh is None else flux @ unweigh) @ space.frames,
        cones=np.bincount(iterate.cell),
        nodal=None,
    )
    is_useful = programme.cut_values(iterate.unknowns) > _USEFUL * iterate.bound
    wanted = _new_cuts(setting, plans, mesh, iterate, cuts)
    return Solve(stage, relaxed, mass, Opened(amounts, cuts, cuts[is_useful], wanted))


def _new_cuts(setting: Setting, plans: Plans, mesh: Mesh, iterate: Iterate, cuts: Bools) -> Bools:
    vectors, operator = iterate.multipliers()[1][:, : iterate.dim], iterate.space.operator[iterate.cell]
    traffic = Traffic(
        points=mesh.points,
        corners=mesh.cells[iterate.cell],
        outflows=-np.einsum("nd,ndc->nc", vectors, operator),
        flows=iterate.flows,
    )
    places = setting.sites.points[np.concatenate(sites_of(setting, plans))]
    signed = np.r_[plans.left, -plans.room] / iterate.programme.total
    wanted = wanted_cuts(traffic, places, signed, iterate.price)
    return wanted[~(wanted[:, None] == cuts).all(axis=2).any(axis=1)][:_NEW_CUTS]
