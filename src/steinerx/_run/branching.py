"""Cutting or splitting the cases whose relaxation is loose, the one with the least bound first."""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from .._model.options import Options
from .._model.plans import Plans
from .case import Ansatz, Case
from .case_evidence import inherited
from .prover import solved
from .refining import is_ready_to_refine, may_split
from .setting import Setting
from .sharing import known_paths, plan_at
from .state import Best
from .tuning import TUNING


def branch_out(setting: Setting, cases: Case, best: Best, *, rounds: int) -> Case:
    """After that many rounds. New cases start on their parent's mesh, and with its witness."""
    enough = best.enough(setting.options.gap)
    if not may_split(setting, cases) or min(leaf.bound for leaf in cases.leaves()) >= enough:
        return cases
    if cases.ansatz.mesh_gap is None:
        cases = replace(cases, ansatz=replace(cases.ansatz, mesh_gap=_mesh_gap(setting, cases, best)))
    assert cases.plans is not None
    # The work has a ceiling, so that a long run still reports now and then.
    solves = TUNING.first_branching * 2 ** min(rounds, 4) / sum(cases.plans.barred.shape) ** 2

    number, became = count(sum(1 for _ in cases)), dict[Case, Case]()
    waiting = [(leaf.bound, -k, leaf) for k, leaf in enumerate(cases.leaves())]
    heapq.heapify(waiting)
    while waiting and waiting[0][0] < enough and solves > 0 and not setting.stop():
        leaf = heapq.heappop(waiting)[2]
        if is_ready_to_refine(setting, leaf, best):
            continue
        if unsolved := (leaf if leaf.last is None else _with_more_cuts(leaf, enough)):
            became[leaf], solves = solved(setting, unsolved, best), solves - 1
        else:
            became[leaf] = _split(setting, leaf)
        for new in became[leaf].leaves():
            heapq.heappush(waiting, (new.bound, next(number), new))
    return cases.with_changes(became)


def _mesh_gap(setting: Setting, root: Case, best: Best) -> float:
    """The gap that the mesh leaves even where the plan is known, as it is for the best network."""
    known = Case(replace(root.ansatz, layout=best.layout), best.layout.skeleton.paths)
    options = replace(setting.options, gap=min(setting.options.gap, Options.gap))
    return 1 - solved(replace(setting, options=options), known, best).bound / best.cost


def _with_more_cuts(case: Case, enough: float) -> Case | None:
    """If some are wanted, and the last ones closed a good part of what was open."""
    opened, before = case.last and case.last.opened, case.ansatz.uncut_bound
    if not opened or not len(opened.wanted) or case.bound - before <= TUNING.cut_gain * (enough - before):
        return None
    cuts = np.vstack([opened.useful, opened.wanted])
    return replace(case, ansatz=replace(case.ansatz, cuts=cuts, uncut_bound=case.bound))


def _split(setting: Setting, case: Case) -> Case:
    """Barring a pair changes the relaxation only if the pair then carries nothing."""
    assert case.plans is not None
    pair, old, opened = _pair_to_split(case), case.ansatz, case.last and case.last.opened
    ansatz = Ansatz(old.meshes, old.stage, cuts=opened.useful if opened else None, mesh_gap=old.mesh_gap)
    full, barred = case.plans.split(*pair)

    def branch(plans: Plans, is_new: bool) -> Case:
        if plans.is_empty:
            return Case(ansatz, plans=plans)
        if not is_new:
            return replace(case, plans=plans, notes=())
        paths = known_paths(setting, plans) if plans.is_known else None
        return Case(ansatz, paths, plans, witness=inherited(case.witness, plans, setting.scale))

    branches = branch(full, is_new=True), branch(barred, is_new=bool(barred.unused[pair]))
    return replace(case, pair=pair, branches=branches)


def _pair_to_split(case: Case) -> tuple[int, int]:
    plans = case.plans
    assert plans is not None
    rates = case.witness.rates.rates if case.witness and case.witness.rates else np.ones(plans.barred.shape)
    amounts = case.last.opened.amounts if case.last and case.last.opened else plan_at(plans, rates)[0]
    fullest, is_open = plans.fullest, plans.can_be_full
    if (decisive := is_open & (fullest <= plans.unit + plans.crumb)).any():
        is_open, score = decisive, np.minimum(amounts, fullest - amounts) * np.abs(rates) + 1e-9 * amounts
    else:
        # The branches end once enough sources, or enough sinks, are known to be divided.
        is_whole = is_open & (plans.left[:, None] <= plans.room + plans.crumb)
        is_open, score = is_whole if is_whole.any() else is_open, fullest + 1e-3 * amounts
    source, sink = np.unravel_index(np.where(is_open, score, -np.inf).argmax(), score.shape)
    return int(source), int(sink)
