"""The p1 relaxation of a case, whose potentials prove its bound."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, eye_array

from .._base import threads
from .._base.breaks import abandoning
from .._base.errors import SolverError, VerificationError
from .._base.types import Bools, Floats
from .._certificate.bound import witness_value
from .._elements.p1 import ELEMENT as P1
from .._model.demand import Demand, Paths
from .._model.layout import Layout
from .._model.tick import Tick
from .._solvers.relaxation import MAX_GROUPS
from .best import Best
from .capacity import size_of, solver_that_fits
from .case import Case, Solve, Witness
from .case_evidence import case_witness
from .evidence import paths_witness, solved_problem, witness_mesh
from .legacy import Legacy
from .relax import Task, relax
from .restriction import Reach, Supports, grounded, restrict
from .setting import Setting
from .sharing import sharing_of
from .two_sides.relax import relax_two_sides, still_cut, suits

EXACT = 1e-7  # the solver's tolerance in the last round that the caller allows
_ROUGHEST = 0.01  # tolerance: below that the energy no longer shows where to refine
_LONGEST_LAST_CHECK = 1.0  # seconds that Ctrl-C waits for the check of a round's bound
_CHECK_SECONDS = 2.5e-6  # for each cell and group
_CELL_BYTES = 1200  # beside the solver's: the meshes, the last round's fields, and the witness
_LARGE = 20_000  # cells
_MOST_SEEDED = 32  # paths: with more, trying each link's set in each cell costs more than it saves


def prove(setting: Setting, cases: Case, *, best: Best, exact: bool) -> Case:
    """Solve each case that is due, as far as is useful for closing the gap, or else ``exact``ly.

    A case that the budget cuts short stays due, and may have a better witness all the same.
    """
    return cases.mapped(
        lambda case: solved(setting, case, best, exact) if case.due and not setting.budget() else case
    )


def solved(setting: Setting, case: Case, best: Best, exact: bool) -> Case:
    """The case once its relaxation has been solved on its stage."""
    stage, gap = case.stage, setting.options.gap
    assert stage is not None
    enough = (best.enough(gap) + 1e-6 * best.cost) / setting.scale
    tolerance = _tolerance(case, gap, enough)
    if case.plans is not None and suits(setting, case.plans, stage, cuts := still_cut(case.plans, case.cuts)):
        # Its plan is an unknown, so the last digits would cost many steps. The checker gives up a few too.
        controls = setting.controls(min(tolerance, max(gap / 5, 1e-5)), enough * (1 + gap / 20))
        solve = relax_two_sides(
            setting, case.plans, stage, cuts=cuts, controls=controls, cost=best.cost / setting.scale
        )
        checking = _CHECK_SECONDS * len(stage.mesh.cells) * len(solve.mass)
        return _after(setting, case, best, solve, checking) or case

    sharing = case.plans and sharing_of(setting, case.plans, case.layout)
    loads, mass = (sharing.loads, sharing.mass) if sharing else loads_of(setting.demand, case.paths)
    paths, shape = (sharing.paths, sharing.shape) if sharing else (case.paths, case.paths)
    uses = None if case.layout is None or paths is None else link_uses(case.layout, paths)

    def restricted() -> tuple[Supports, Reach]:
        if case.layout is None or uses is None or shape is None:
            return Supports(stage.mesh, len(mass)), case.reach
        return restrict(setting, stage=stage, paths=shape, uses=uses, layout=case.layout, reach=case.reach)

    # On a large mesh the solver is likely to take a start, which another thread can work out meanwhile.
    legacy = Legacy(case.last, stage.mesh)
    is_likely = len(stage.mesh.cells) > _LARGE and any(solver.takes_start for solver in setting.solvers)
    restriction = None
    with abandoning(setting.budget):
        restriction = threads.both(restricted, lambda: legacy.start)[0] if is_likely else restricted()
    if restriction is None or setting.budget():
        return case
    supports, reach = restriction
    if sharing:
        supports = Supports(stage.mesh, len(mass), sharing.tied(supports.classes, stage))
    groups = supports.groups
    solver = solver_that_fits(setting, P1, groups, EXACT if exact else tolerance)
    checking = _CHECK_SECONDS * groups.sum()
    size = size_of(setting, P1, groups)
    setting.budget.reserve(solver.step_seconds(size) + checking)

    task = Task(
        element=P1.name,
        solver=solver.name,
        mesh=stage.mesh,
        sites=stage.sites,
        loads=loads,
        mass=mass,
        price=setting.demand.price,
        controls=setting.controls(EXACT) if exact else setting.controls(tolerance, enough),
        classes=grounded(supports.classes, stage, len(mass)),
        seeds=None if uses is None else seeds_of(uses),
        start=legacy.start if solver.takes_start else None,
        work=(solver.cell_work or legacy.work)(groups) if setting.team.comm.size > 1 else None,
        metric=stage.metric,
        ties=stage.ties,
    )

    def tell(share: float, bound: float) -> None:
        if setting.tick is not None:
            bound = max(bound * setting.scale, case.bound)
            setting.tick(
                Tick(cost=best.true_cost, bound=bound, cells=len(groups), share=share, solver=solver.name)
            )

    if setting.budget():
        return case
    relaxed = relax(setting.team, task, tell)
    solve = Solve(stage, relaxed, mass, bytes=solver.memory(size) + _CELL_BYTES * len(groups))
    return _after(setting, replace(case, reach=reach), best, solve, checking) or case


def _tolerance(case: Case, gap: float, enough: float) -> float:
    """A fifth of the open gap. Less, where the last energy was ``enough`` and only its bound was not."""
    open_gap = max(case.trail[-1][1] if case.trail else _ROUGHEST, gap)
    tolerance = float(np.clip(open_gap / 5, EXACT, _ROUGHEST))
    spare = 1 - enough / case.last.relaxed.energy if case.last and case.last.relaxed.energy > 0 else 0.0
    return tolerance if spare <= 0 else max(min(tolerance, spare), tolerance / 2, EXACT)


def _after(setting: Setting, case: Case, best: Best, solve: Solve, checking: float) -> Case | None:
    """None if Ctrl-C came before the end of a check that was to take long: ``checking`` seconds."""
    if case.plans is not None and case.plans.is_turned:
        solve = replace(solve, relaxed=replace(solve.relaxed, flux=solve.relaxed.flux * -1.0))
    stage, relaxed = solve.stage, solve.relaxed
    if relaxed.bound * setting.scale > case.bound:
        checked = None
        with abandoning(lambda: setting.budget.interrupted and checking > _LONGEST_LAST_CHECK):
            checked = _with_witness(setting, case, best, solve)
        if checked is None:
            return None
        case = checked
    if not relaxed.finished:
        return case
    earlier = case.trail[:-1] if case.last and case.last.stage is stage else case.trail
    trail = (*earlier, (len(stage.mesh.cells), 1 - case.bound / best.cost))
    return replace(case, due=False, last=solve, trail=trail)


def _with_witness(setting: Setting, case: Case, best: Best, solve: Solve) -> Case:
    """Keep the potentials if the checker finds them better. Only its values are ever reported."""
    problem, stage, potentials = solved_problem(setting), solve.stage, solve.relaxed.potentials
    assert potentials is not None
    try:
        if case.plans is None:
            stated = paths_witness(setting, stage=stage, potentials=potentials, paths=case.paths)
            value = witness_value(problem, stated, threads.each)
            witness = Witness(stated, value, value * setting.scale)
        else:
            mesh = witness_mesh(setting, stage)
            witness = case_witness(
                problem,
                case.plans,
                mesh=mesh,
                potentials=potentials,
                mass=solve.mass,
                cuts=solve.opened.cuts if solve.opened else None,
                scale=setting.scale,
                each=threads.each,
            )
    except VerificationError as error:
        if case.refusal:
            raise SolverError(f"the checker refuses its potentials, because {error}") from None
        note = f"the bound of one round was left out, because {error}"
        return replace(case, refusal=str(error), notes=(*case.notes, note))
    return replace(case, refusal="", witness=witness if witness.bound > case.bound else case.witness)


def loads_of(demand: Demand, paths: Paths | None) -> tuple[Floats | csr_array, Floats]:
    """The loads (paths, sites) and the masses of a relaxation; sparse for more paths than a cell can hold."""
    if paths is None:
        mass = np.abs(demand.supply).sum(keepdims=True) / 2
        return demand.supply[None] / mass, mass
    sites = eye_array(len(demand.supply), format="csr")
    loads = sites[paths.source] - sites[paths.sink]
    return loads if len(paths) > MAX_GROUPS else loads.toarray(), paths.mass


def link_uses(layout: Layout, paths: Paths) -> csr_array:
    """(paths, links): 1 for the links that each of these paths follows in the layout."""
    drawn, none = layout.skeleton.paths, np.zeros(0, dtype=np.int64)
    route_of = dict(zip(zip(drawn.source, drawn.sink, strict=True), layout.skeleton.routes, strict=True))
    routes = [route_of.get(ends, none) for ends in zip(paths.source, paths.sink, strict=True)]
    links, start = np.concatenate(routes), np.cumsum([0, *map(len, routes)])
    return csr_array((np.ones(len(links)), links, start), shape=(len(paths), len(layout.lengths)))


def seeds_of(uses: csr_array) -> Bools | None:
    """The sets of paths that share a link."""
    return np.unique(uses.toarray().T > 0, axis=0) if uses.shape[0] <= _MOST_SEEDED else None
