"""Cutting or splitting the cases whose relaxation is loose, the one with the least bound first."""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from .._model.options import Options
from .._model.plans import Plans
from .best import Best
from .case import Case
from .case_evidence import inherited
from .cases import is_loose, may_split
from .prover import solved
from .setting import Setting
from .sharing import known_paths, plan_at

_FIRST_WORK = 4000  # in the first round: solves, times the square of their potentials. It doubles each round
_MOST_WORK = 16 * _FIRST_WORK  # so that a long run still reports now and then
_CUT_GAIN = 0.1  # of what was open: while new cuts close more, they come before a split


def branch_out(setting: Setting, cases: Case, *, best: Best, rounds: int) -> Case:
    """After that many rounds. New cases start on their parent's mesh, and with its witness."""
    enough = best.enough(setting.options.gap)
    if not may_split(setting, cases) or not cases.is_solved or min(c.bound for c in cases.leaves()) >= enough:
        return cases
    if cases.blur is None:
        cases = replace(cases, blur=_blur(setting, cases, best))
    assert cases.plans is not None
    solves = min(_FIRST_WORK * 2**rounds, _MOST_WORK) / sum(cases.plans.barred.shape) ** 2

    number, became = count(sum(1 for _ in cases)), dict[Case, Case]()
    waiting = [(leaf.bound, -k, leaf) for k, leaf in enumerate(cases.leaves())]
    heapq.heapify(waiting)
    while waiting and waiting[0][0] < enough and solves > 0 and not setting.budget():
        leaf = heapq.heappop(waiting)[2]
        if leaf.last is None:
            became[leaf], solves = solved(setting, leaf, best, exact=False), solves - 1
        elif is_loose(setting, leaf, best) and _cuts_may_help(leaf, enough):
            became[leaf], solves = solved(setting, _with_more_cuts(leaf), best, exact=False), solves - 1
        elif is_loose(setting, leaf, best):
            became[leaf] = _split(setting, leaf)
        else:
            continue
        for new in became[leaf].leaves():
            heapq.heappush(waiting, (new.bound, next(number), new))

    def latest(case: Case) -> Case:
        while became.get(case, case) is not case:  # a solve that was cut short may give its case back
            case = became[case]
        return case

    return cases.mapped(latest)


def _blur(setting: Setting, root: Case, best: Best) -> float:
    """The gap that the mesh leaves even where the plan is known, as it is for the best network."""
    known = Case(best.layout.skeleton.paths, root.meshes, layout=best.layout, stage=root.stage)
    options = replace(setting.options, gap=min(setting.options.gap, Options.gap))
    return 1 - solved(replace(setting, options=options), known, best, exact=False).bound / best.cost


def _cuts_may_help(case: Case, enough: float) -> bool:
    """Whether some are wanted, and the last ones closed a good part of what was open."""
    opened = case.last.opened if case.last else None
    gain = case.bound - case.uncut_bound
    return opened is not None and len(opened.wanted) > 0 and gain > _CUT_GAIN * (enough - case.uncut_bound)


def _with_more_cuts(case: Case) -> Case:
    assert case.last is not None and case.last.opened is not None
    opened = case.last.opened
    cuts = np.vstack([opened.useful, opened.wanted])
    return replace(case, cuts=cuts, uncut_bound=case.bound)


def _split(setting: Setting, case: Case) -> Case:
    """Barring a pair changes the relaxation only if the pair then carries nothing."""
    assert case.plans is not None
    pair, opened = _pair_to_split(case), case.last.opened if case.last else None
    full, barred = case.plans.split(*pair)

    def branch(plans: Plans, is_new: bool) -> Case:
        if plans.is_empty:
            return Case(None, case.meshes, plans=plans, due=False)
        if not is_new:
            return replace(case, plans=plans, notes=())
        return Case(
            known_paths(setting, plans) if plans.is_known else None,
            case.meshes,
            plans=plans,
            due=False,
            stage=case.stage,
            witness=inherited(case.witness, plans, setting.scale),
            blur=case.blur,
            cuts=opened.useful if opened else None,
        )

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
