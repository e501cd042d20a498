"""The p1 relaxation of a case, whose potentials prove its bound."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from .._adapt.nearest import locate
from .._base import threads
from .._base.errors import SolverError, VerificationError
from .._base.stopping import unless_stopped
from .._base.types import Floats, Ints
from .._certificate.bound import witness_value
from .._elements.p1 import ELEMENT as P1
from .._model.mesh import Mesh
from .._model.runs import Runs
from .._model.surface import Surface
from .._model.tick import Tick
from .._solvers.relaxation import Controls
from .capacity import size_of, solver_that_fits
from .case import Case, Solve, Witness
from .case_evidence import case_witness
from .evidence import paths_witness, solved_problem, witness_mesh
from .relax import Task, relax
from .restriction import Reach, restrict
from .setting import Setting
from .sharing import Sharing, sharing_of
from .state import Best
from .tuning import TUNING
from .two_sides.relax import relax_two_sides, still_cut, suits

_CHECK_SECONDS = 2.5e-6  # for each cell and group
_CELL_BYTES = 1200  # beside the solver's: the meshes, the last round's fields, and the witness
_VERTICES_AT_A_TIME = 50_000  # for a thread, and between two looks at the stop


def solved(setting: Setting, case: Case, best: Best, exact: bool = False) -> Case:
    """The case once its relaxation is solved: as far as is useful for closing the gap, or else ``exact``ly.

    If the stop cuts that short, its ``last`` solve stays, and it may have a better witness all the same.
    """
    if setting.stop():
        return case
    ansatz, plans, gap = case.ansatz, case.plans, setting.options.gap
    enough = (best.enough(gap) + 1e-6 * best.cost) / setting.scale
    tolerance, reach = _tolerance(case.last, gap, enough), _reach(case.last)
    if plans is not None and suits(setting, plans, ansatz.stage, cuts := still_cut(plans, ansatz.cuts)):
        # Its plan is an unknown, so the last digits would cost many steps. The checker gives up a few too.
        controls = setting.controls(min(tolerance, max(gap / 5, 1e-5)), enough * (1 + gap / 20))
        relaxed, opened = relax_two_sides(
            setting, plans, ansatz.stage, cuts=cuts, controls=controls, cost=best.cost / setting.scale
        )
        solve = Solve(ansatz, relaxed, plans.masses(both_sides=False), reach, opened)
        return _after(setting, case, best, solve, groups=len(ansatz.stage.mesh.cells) * len(solve.mass))
    controls = setting.controls(TUNING.exact) if exact else setting.controls(tolerance, enough)
    return _solved_by_paths(setting, case, best, controls, reach)


def _solved_by_paths(setting: Setting, case: Case, best: Best, controls: Controls, reach: Reach) -> Case:
    """With a potential for each path or source, on local supports, by the solver that should be quickest."""
    stage, layout = case.ansatz.stage, case.ansatz.layout
    if case.plans is None:
        sharing = Sharing.of_paths(setting.demand, case.paths)
    else:
        sharing = sharing_of(setting, case.plans, layout)

    restricted = partial(restrict, setting, stage, sharing, layout, reach)
    start = cache(partial(_interpolated, case.last, stage.mesh))
    # Where the solver is likely to take a start, another thread can work it out meanwhile.
    is_likely = len(stage.mesh.cells) > TUNING.large_mesh and any(s.takes_start for s in setting.solvers)
    found = unless_stopped(
        setting.stop, lambda: threads.both(restricted, start)[0] if is_likely else restricted()
    )
    if found is None or setting.stop():
        return case
    supports, reach = found[0].with_classes(stage.sites[sharing.sinks], sharing.ties), found[1]
    groups, zeros = supports.groups, np.full((len(stage.grounded), len(sharing.mass)), -1)
    solver, size = solver_that_fits(setting, P1, groups, controls.tolerance), size_of(setting, P1, groups)
    setting.budget.reserve(solver.step_seconds(size) + _CHECK_SECONDS * groups.sum())

    def tell(share: float, bound: float) -> None:
        if setting.tick is not None:
            bound = max(bound * setting.scale, case.bound)
            setting.tick(
                Tick(cost=best.true_cost, bound=bound, cells=len(groups), share=share, solver=solver.name)
            )

    work = solver.cell_work or partial(_expected_cones, case.last, stage.mesh)
    task = Task(
        element=P1.name,
        solver=solver.name,
        mesh=stage.mesh,
        sites=stage.sites,
        loads=sharing.loads,
        mass=sharing.mass,
        price=setting.demand.price,
        controls=controls,
        classes=supports.with_classes(stage.grounded, zeros).classes,
        seeds=sharing.seeds(layout),
        start=start() if solver.takes_start else None,
        work=work(groups) if setting.team.comm.size > 1 else None,
        metric=stage.metric,
        ties=stage.ties,
    )
    if setting.stop() or (relaxed := relax(setting.team, task, tell)) is None:
        return case
    memory = solver.memory(size) + _CELL_BYTES * len(groups)
    solve = Solve(case.ansatz, relaxed, sharing.mass, reach, bytes=memory)
    return _after(setting, case, best, solve, groups=int(groups.sum()))


def _tolerance(last: Solve | None, gap: float, enough: float) -> float:
    """A fifth of the open gap. Less, where the last energy was ``enough`` and only its bound was not."""
    open_gap = max(last.trail[-1][1] if last else TUNING.roughest, gap)
    tolerance = float(np.clip(open_gap / 5, TUNING.exact, TUNING.roughest))
    spare = 1 - enough / last.relaxed.energy if last and last.relaxed.energy > 0 else 0.0
    return tolerance if spare <= 0 else max(min(tolerance, spare), tolerance / 2, TUNING.exact)


def _reach(last: Solve | None) -> Reach:
    """Wider where the supports may be to blame: the gap closes slowly, and rough ground cannot explain it."""
    if last is None:
        return Reach(TUNING.first_reach)
    gaps = [gap for _, gap in last.trail]
    is_held_back = len(gaps) > 1 and gaps[-1] > max(TUNING.slow_round * gaps[-2], last.unresolved)
    return replace(last.reach, now=last.reach.now * TUNING.widening) if is_held_back else last.reach


def _interpolated(last: Solve | None, mesh: Mesh) -> Runs | None:
    """The last potentials on a new mesh, if they would make a good start."""
    if last is None or last.opened or (potentials := last.relaxed.potentials) is None:
        return None
    if isinstance(ground := last.stage.ground, Surface) and not ground.chart.is_periodic:
        return None  # in the narrow cells of a graph, interpolated potentials are far too steep
    cell, weights = locate(last.stage.mesh, mesh.points)
    corners, vertices = last.stage.mesh.cells[cell], np.arange(len(cell))
    pieces = threads.in_pieces(
        lambda rows: potentials.blended(corners[rows], weights[rows]), vertices, _VERTICES_AT_A_TIME
    )
    return Runs.stacked(pieces)


def _expected_cones(last: Solve | None, mesh: Mesh, groups: Ints) -> Floats:
    """In each cell, which has that many ``groups``, for balancing the ranks."""
    if last is None:
        return groups.astype(float) ** 2 + 0.1
    at_vertices = last.relaxed.cones[locate(last.stage.mesh, mesh.points)[0]]
    return at_vertices[mesh.cells.T].mean(axis=0) + 0.1


def _after(setting: Setting, case: Case, best: Best, solve: Solve, groups: int) -> Case:
    """Keep the potentials if the checker finds them better. Only its values are ever reported.

    Its time goes by the ``groups`` of all cells, and Ctrl-C does not wait for a long check.
    """
    last, is_long = case.last, _CHECK_SECONDS * groups > TUNING.longest_last_check
    if solve.relaxed.bound * setting.scale > case.bound:
        check = partial(_witness, setting, case, solve)
        try:
            if not (witness := unless_stopped(lambda: is_long and setting.budget.interrupted, check)):
                return case
            case = replace(case, witness=witness) if witness.bound > case.bound else case
        except VerificationError as error:
            if last and last.is_refused:
                raise SolverError(f"the checker refuses its potentials, because {error}") from None
            case = replace(case, notes=(*case.notes, f"the bound of one round was left out, because {error}"))
            solve = replace(solve, is_refused=True)
    if not solve.relaxed.finished:
        return case
    if case.plans is not None and case.plans.is_turned:
        solve = replace(solve, relaxed=replace(solve.relaxed, flux=solve.relaxed.flux * -1.0))
    earlier = () if last is None else last.trail[:-1] if last.stage is solve.stage else last.trail
    trail = (*earlier, (len(solve.stage.mesh.cells), 1 - case.bound / best.cost))
    return replace(case, last=replace(solve, trail=trail))


def _witness(setting: Setting, case: Case, solve: Solve) -> Witness:
    problem, stage, potentials = solved_problem(setting), solve.stage, solve.relaxed.potentials
    assert potentials is not None
    if case.plans is None:
        stated = paths_witness(setting, stage=stage, potentials=potentials, paths=case.paths)
        value = witness_value(problem, stated, threads.each)
        return Witness(stated, value, value * setting.scale)
    return case_witness(
        problem,
        case.plans,
        mesh=witness_mesh(setting, stage),
        potentials=np.asarray(potentials) if solve.opened else potentials,  # there no two are shared
        mass=solve.mass,
        cuts=solve.opened.cuts if solve.opened else None,
        scale=setting.scale,
        each=threads.each,
    )
