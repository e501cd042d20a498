"""Which cases a problem has, and which of them are worth another round.

One relaxation bounds fixed paths, and one bounds all the plans of a free coupling. `branching` splits that
where it is loose. Each leaf is refined only while its bound is below the gap asked for.
"""

from dataclasses import replace

import numpy as np

from .._adapt.sequence import MeshSequence
from .._base.errors import TooLarge
from .._model.layout import Layout
from .._model.plans import all_plans
from .._search.rivals import find_rivals
from .best import Best, better_of, find_layout
from .case import Case, Solve
from .evidence import solved_problem
from .prover import EXACT
from .setting import Setting

_MANY_PATHS = 12  # with a linear price, past this one potential serves them all
_MOST_SITES_TO_SPLIT = 25  # with more, one known pair changes too little
_LOOSE = 3.0  # times the blur: a case with a wider gap is split
_RIVALS_ROUND = 2  # most runs are over by then, and are spared the search
_GROWTH, _LEAST_GROWTH = 2.2, 1.3  # of the cells, from round to round
_LEAST_ROOM = 1.15
_FOR_THE_MESH = 0.75  # of the gap asked for: the solver's tolerance takes the rest
_NEXT_GAIN = 0.75  # of the last round's, for as many times the cells
_SLOW = 0.75  # of the last gap: a round that leaves more is slow
_LONG_TRAIL = 64  # times the first mesh's cells, after which the rate of convergence is known


def first_cases(setting: Setting, meshes: MeshSequence) -> Case:
    demand = setting.demand
    paths, is_transport = demand.fixed_paths(), demand.price.is_linear and demand.capacity is None
    if is_transport and demand.pairs is None and (paths is None or len(paths) > _MANY_PATHS):
        return Case(None, meshes)
    if paths is not None:
        return Case(paths, meshes)
    return Case(None, meshes, plans=all_plans(solved_problem(setting)).completed())


def may_split(setting: Setting, case: Case) -> bool:
    """Not where the relaxation loses nothing to the choice of plan, nor where cases would be too many."""
    plans = case.plans
    if plans is None or plans.is_known or setting.demand.price.is_linear:
        return False
    return not plans.has_one_sink and sum(plans.barred.shape) <= _MOST_SITES_TO_SPLIT


def is_loose(setting: Setting, case: Case, best: Best) -> bool:
    """Whether splitting a solved case promises more than a finer mesh."""
    if case.blur is None or not may_split(setting, case):
        return False
    return 1 - case.bound / best.cost > _LOOSE * case.blur or _has_stalled(setting, case)


def embed(cases: Case, best: Best) -> Case:
    """Give each case that is due its mesh, with its network along the edges. The root's is the best."""

    def staged(case: Case) -> Case:
        if not case.due:
            return case
        if case.layout is None:
            return replace(case, stage=case.meshes.plain())
        meshes = case.meshes.following(case.layout)
        return replace(case, meshes=meshes, stage=meshes.embed(case.layout, case.rivals))

    return replace(cases, layout=best.layout).mapped(staged)


def open_leaves(setting: Setting, cases: Case, best: Best) -> list[Case]:
    """Those whose solving, splitting or refinement could raise the bound towards the gap asked for."""
    enough = best.enough(setting.options.gap)
    below = [leaf for leaf in cases.leaves() if leaf.bound < enough]
    # Nothing is gained by raising one bound above another that has stalled, or that waits to be split.
    waiting = [leaf for leaf in below if _waits(setting, leaf, best)]
    stalled = [leaf for leaf in below if _has_stalled(setting, leaf) and not may_split(setting, leaf)]
    ceiling = min((leaf.bound for leaf in stalled), default=np.inf)
    level = min((leaf.bound + (leaf.blur or 0) * best.cost for leaf in waiting), default=np.inf)
    return [leaf for leaf in below if leaf.bound < ceiling and leaf.bound <= level]


def _waits(setting: Setting, leaf: Case, best: Best) -> bool:
    """Whether `branching` has yet to solve it, or to split it."""
    return leaf.last is None or is_loose(setting, leaf, best)


def _is_rough(setting: Setting, case: Case) -> bool:
    """Whether a solved case's gap is explained by cells that are too coarse for the ground."""
    return case.unresolved > max(case.trail[-1][1], setting.options.gap) / 4


def _has_stalled(setting: Setting, case: Case) -> bool:
    """Whether refining has stopped closing the gap, or closes it too slowly ever to get there."""
    if case.last is None:
        return False
    (cells, gap), target = case.trail[-1], setting.options.gap
    if gap < 10 * EXACT:
        return True
    if _is_rough(setting, case):
        return False
    earlier = [entry for entry in case.trail if 4 * entry[0] <= cells] or case.trail[:-6]
    if not earlier:
        return False
    cells_then, gap_then = earlier[-1]
    if gap_then - gap <= 0.2 * max(gap_then - target, 0):
        return True
    if cells < _LONG_TRAIL * case.trail[0][0] or cells <= cells_then:
        return False
    # At this rate, with a time that grows as the cells to the power 1.5, in logarithms.
    growth = np.log(gap / max(target, EXACT)) * np.log(cells / cells_then) / np.log(gap_then / gap)
    needed = np.log(case.last.relaxed.seconds + 1e-9) + 1.5 * growth
    return bool(needed > np.log(setting.budget.hopeless_seconds))


def refine(setting: Setting, cases: Case, *, chosen: list[Case], best: Best) -> Case:
    """Make the chosen cases due again, on finer meshes and each with a network of its own."""
    due = {leaf for leaf in chosen if not _waits(setting, leaf, best)}

    def finer(case: Case) -> Case:
        if case not in due or setting.budget():
            return replace(case, due=case in due)
        assert case.last is not None
        layout = case.layout or _layout_in(setting, case, best)
        # A round that the time limit cuts short is wasted, so grow less where the next would be.
        affordable = max(setting.budget.remaining, 0) / (1.5 * case.last.relaxed.seconds + 1e-3)
        wanted = min(affordable ** (2 / 3), _growth_needed(setting, case, best))
        growth = min(float(np.clip(wanted, _LEAST_GROWTH, _GROWTH)), _room(setting, case.last))
        return replace(
            case,
            due=True,
            layout=layout,
            blur=case.blur and case.blur / growth,
            meshes=case.meshes.refined(np.bincount(case.last.stage.parent, case.last.energies), growth),
            reach=case.reach.widened() if _is_held_back(case) else case.reach,
        )

    refined = cases.mapped(finer)
    return _with_rivals(setting, refined, best) if refined.due else refined


def _is_held_back(case: Case) -> bool:
    """Whether the supports may be to blame: the gap closes slowly, and rough ground cannot explain it."""
    if len(case.trail) < 2:
        return False
    (_, gap_then), (_, gap) = case.trail[-2:]
    return gap > max(_SLOW * gap_then, case.unresolved)


def _growth_needed(setting: Setting, case: Case, best: Best) -> float:
    """For a last round that is no larger than it must be.

    On rough ground each doubling of the cells closes nearly as much of the gap as the one before.
    """
    assert case.last is not None
    if len(case.trail) < 2 or not _is_rough(setting, case):
        return np.inf
    (cells_then, gap_then), (cells, gap) = case.trail[-2:]
    allowed = _FOR_THE_MESH * (1 - best.enough(setting.options.gap) / best.cost)
    missing = 1 - case.last.relaxed.energy * setting.scale / best.cost - allowed
    gain = _NEXT_GAIN * (gap_then - gap)
    return np.inf if gain <= max(missing / 2, 0) else (cells / cells_then) ** (max(missing, 0) / gain)


def _room(setting: Setting, last: Solve) -> float:
    """By what factor the cells may grow within the memory that the run plans for."""
    room = setting.budget.planned_memory * setting.team.comm.size / (last.bytes + 1)
    if room < _LEAST_ROOM:
        raise TooLarge(
            "a finer mesh would need more memory than this time limit plans for; raise it to go on"
        )
    return room


def _layout_in(setting: Setting, case: Case, best: Best) -> Layout:
    """A network for the mesh to follow: the case's own if its plan is known."""
    if case.paths is None:
        return best.layout
    sent = case.paths.sent(len(setting.demand.supply))
    demand = replace(setting.demand, supply=sent, pairs=case.paths, capacity=None)
    return find_layout(setting, demand)


def _with_rivals(setting: Setting, root: Case, best: Best) -> Case:
    """Only where geodesics have a formula and the sites are few, so that searching is cheap."""
    domain = setting.domain
    is_cheap = domain.has_formula and domain.dim == 2 and len(setting.demand.supply) <= _MANY_PATHS
    if not is_cheap or len(root.trail) != _RIVALS_ROUND:
        return root
    rivals = find_rivals(
        domain.geometry(setting.sites),
        best.layout,
        setting.demand,
        within=1 - root.bound / best.cost,
        project=domain.project,
        stop=setting.budget,
    )
    return replace(root, rivals=tuple(rivals))


def best_among(setting: Setting, cases: Case, best: Best) -> Best:
    """A branch's own network may be the best of all."""
    for case in cases:
        if case is not cases and case.layout is not None:
            best = better_of(setting, best, case.layout)
    return best
