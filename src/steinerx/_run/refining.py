"""The first case of a run, which cases are worth another round, and their finer meshes."""

from dataclasses import replace

import numpy as np

from .._base.errors import TooLarge
from .._base.stopping import unless_stopped
from .._model.layout import Layout
from .._model.plans import all_plans
from .._search.rivals import find_rivals
from .case import Ansatz, Case, Solve
from .evidence import solved_problem
from .networks import find_layout
from .setting import Setting
from .state import Best, State
from .tuning import TUNING


def first_case(setting: Setting, best: Best) -> Case | None:
    """One relaxation bounds fixed paths, and one all the plans of a free coupling. None if stopped."""
    demand = setting.demand
    meshes = setting.domain.meshes(setting.sites, best.layout, setting.first_cells).following(best.layout)
    if setting.stop() or not (stage := unless_stopped(setting.stop, lambda: meshes.embed(best.layout, ()))):
        return None
    ansatz, paths = Ansatz(meshes, stage, best.layout), demand.fixed_paths()
    is_transport = demand.price.is_linear and demand.capacity is None and demand.pairs is None
    if is_transport and (paths is None or len(paths) > TUNING.many_paths):
        return Case(ansatz)
    if paths is not None:
        return Case(ansatz, paths)
    return Case(ansatz, plans=all_plans(solved_problem(setting)).completed())


def open_cases(setting: Setting, state: State) -> list[Case]:
    """The leaves whose solving, splitting or refinement could raise the bound towards the gap asked for."""
    best, gap = state.best, setting.options.gap
    if state.cases is None or state.meets(gap):
        return []
    below = [leaf for leaf in state.cases.leaves() if leaf.bound < best.enough(gap)]
    # Nothing is gained by raising one bound above another that has stalled, or that waits to be split.
    waiting = [leaf for leaf in below if not is_ready_to_refine(setting, leaf, best)]
    stalled = [leaf for leaf in below if _has_stalled(setting, leaf.last) and not may_split(setting, leaf)]
    ceiling = min((leaf.bound for leaf in stalled), default=np.inf)
    level = min((leaf.bound + (leaf.ansatz.mesh_gap or 0) * best.cost for leaf in waiting), default=np.inf)
    return [leaf for leaf in below if leaf.bound < ceiling and leaf.bound <= level]


def is_ready_to_refine(setting: Setting, case: Case, best: Best) -> bool:
    """Whether it has been solved, and a finer mesh promises more than splitting it."""
    if case.last is None:
        return False
    if case.ansatz.mesh_gap is None or not may_split(setting, case):
        return True
    is_loose = 1 - case.bound / best.cost > TUNING.loose * case.ansatz.mesh_gap
    return not (is_loose or _has_stalled(setting, case.last))


def may_split(setting: Setting, case: Case) -> bool:
    """Not where the relaxation loses nothing to the choice of plan, nor where cases would be too many."""
    plans = case.plans
    if plans is None or plans.is_known or setting.demand.price.is_linear:
        return False
    return not plans.has_one_sink and sum(plans.barred.shape) <= TUNING.most_sites_to_split


def _is_rough(setting: Setting, last: Solve) -> bool:
    """Whether the gap is explained by cells that are too coarse for the ground."""
    return last.unresolved > max(last.trail[-1][1], setting.options.gap) / 4


def _has_stalled(setting: Setting, last: Solve | None) -> bool:
    """Whether refining has stopped closing the gap, or closes it too slowly ever to get there."""
    if last is None:
        return False
    (cells, gap), target = last.trail[-1], setting.options.gap
    if gap < 10 * TUNING.exact:
        return True
    if _is_rough(setting, last):
        return False
    earlier = [entry for entry in last.trail if 4 * entry[0] <= cells] or last.trail[:-6]
    if not earlier:
        return False
    cells_then, gap_then = earlier[-1]
    if gap_then - gap <= 0.2 * max(gap_then - target, 0):
        return True
    if cells < TUNING.long_trail * last.trail[0][0] or cells <= cells_then:
        return False
    # At this rate, with a time that grows as the cells to the power 1.5, in logarithms.
    growth = np.log(gap / max(target, TUNING.exact)) * np.log(cells / cells_then) / np.log(gap_then / gap)
    needed = np.log(last.relaxed.seconds + 1e-9) + 1.5 * growth
    return bool(needed > np.log(setting.budget.hopeless_seconds))


def refined(setting: Setting, case: Case, best: Best, *, is_root: bool) -> Case:
    """The case on a finer mesh, with its network along the edges. As it is, if the stop comes first."""
    old, last = case.ansatz, case.last
    assert last is not None

    def finer() -> Ansatz:
        layout = best.layout if is_root else old.layout or _layout_in(setting, case, best)
        is_time_for_rivals = is_root and len(last.trail) == TUNING.rivals_round
        rivals = _rivals(setting, best, case.bound) if is_time_for_rivals else old.rivals
        growth = _growth(setting, last, best)
        meshes = old.meshes.refined(last.relaxed.energies(last.stage), growth).following(layout)
        stage, mesh_gap = meshes.embed(layout, rivals), old.mesh_gap and old.mesh_gap / growth
        return replace(old, meshes=meshes, stage=stage, layout=layout, rivals=rivals, mesh_gap=mesh_gap)

    ansatz = None if setting.stop() else unless_stopped(setting.stop, finer)
    return replace(case, ansatz=ansatz or old)


def _growth(setting: Setting, last: Solve, best: Best) -> float:
    """By what factor the cells should grow: less where the time, the memory or the gap calls for it."""
    room = setting.budget.planned_memory * setting.team.comm.size / (last.bytes + 1)
    if room < 1.15:  # a round with so few more cells would gain nothing
        raise TooLarge(
            "a finer mesh would need more memory than this time limit plans for; raise it to go on"
        )
    # A round that the time limit cuts short is wasted.
    affordable = max(setting.budget.remaining, 0) / (1.5 * last.relaxed.seconds + 1e-3)
    wanted = min(affordable ** (2 / 3), _growth_needed(setting, last, best))
    return min(max(wanted, TUNING.least_growth), TUNING.growth, room)


def _growth_needed(setting: Setting, last: Solve, best: Best) -> float:
    """For a last round that is no larger than it must be.

    On rough ground each doubling of the cells closes nearly as much of the gap as the one before.
    """
    if len(last.trail) < 2 or not _is_rough(setting, last):
        return np.inf
    (cells_then, gap_then), (cells, gap) = last.trail[-2:]
    allowed = TUNING.gap_for_the_mesh * (1 - best.enough(setting.options.gap) / best.cost)
    missing = 1 - last.relaxed.energy * setting.scale / best.cost - allowed
    gain = TUNING.next_gain * (gap_then - gap)
    return np.inf if gain <= max(missing / 2, 0) else (cells / cells_then) ** (max(missing, 0) / gain)


def _layout_in(setting: Setting, case: Case, best: Best) -> Layout:
    """A network for the mesh to follow: the case's own if its plan is known."""
    if case.paths is None:
        return best.layout
    sent = case.paths.sent(len(setting.demand.supply))
    demand = replace(setting.demand, supply=sent, pairs=case.paths, capacity=None)
    return find_layout(setting, demand)


def _rivals(setting: Setting, best: Best, bound: float) -> tuple[Layout, ...]:
    """Only where geodesics have a formula and the sites are few, so that searching is cheap."""
    domain, demand = setting.domain, setting.demand
    if not domain.has_formula or domain.dim != 2 or len(demand.supply) > TUNING.rivals_sites:
        return ()
    geometry, gap = domain.geometry(setting.sites), 1 - bound / best.cost
    return tuple(
        find_rivals(geometry, best.layout, demand, within=gap, project=domain.project, stop=setting.stop)
    )
