"""The adaptive loop: find a network, put it into the mesh, prove a bound, refine, and repeat."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

from .._base.breaks import abandoning
from .._model.layout import Layout
from .best import Best, completed, draft, improve, search
from .branching import branch_out
from .case import Case
from .cases import best_among, embed, first_cases, open_leaves, refine
from .estimate import Estimation
from .estimators import Estimate
from .evidence import bound_of
from .prover import prove
from .setting import Setting

_BLURRED = 0.02  # of the energy: a flux that misses more of the ground is no hint for the search


@dataclass(frozen=True, eq=False)
class Round:
    """A network and a bound that hold together. Costs, bounds and energies are in the input's units.

    Attributes:
        cases: None before there is a mesh.
        estimate: None until the round has ended.
        is_settled: whether another round would be of no use.
    """

    best: Best
    cases: Case | None
    bound: float
    estimate: Estimate | None = None
    is_settled: bool = False

    def meets(self, gap: float) -> bool:
        return self.bound >= self.best.true_cost * (1 - gap)


def rounds(setting: Setting, start: Layout | None) -> Iterator[Round]:
    """Each state that is worth keeping, until the run has settled or its budget or its rounds are spent.

    ``start`` is a network to improve on.
    """
    budget, gap = setting.budget, setting.options.gap
    is_slow = setting.domain.is_slow_to_search and start is None and setting.options.rounds != 0
    best = draft(setting) if is_slow else search(setting, start=start)
    yield _round(setting, best, None)
    if budget() or not best.cost:  # on free ground there is nothing to prove
        return

    meshes = setting.domain.meshes(setting.sites, best.layout, setting.first_cells)
    cases = first_cases(setting, meshes)
    estimation = Estimation.first(setting, best.layout)
    for number in count():
        if budget():
            return
        is_last = number == setting.options.rounds
        is_due = not cases.is_solved or bool(cases.branches)

        with abandoning(budget):
            cases = embed(cases, best)
        if budget():
            return
        cases = prove(setting, cases, best=best, exact=is_last)
        cases = branch_out(setting, cases, best=best, rounds=number)
        yield (state := _round(setting, best, cases))
        if not cases.is_solved:
            return

        is_worth_a_search = is_due and not best.is_draft and not state.meets(gap)
        if is_worth_a_search and cases.unresolved < _BLURRED:
            best = improve(setting, best, hints=cases.least().hints(), rounds=number + 1)
            yield (state := replace(state, best=best))

        estimation = estimation.solved(setting, best=best, proof=cases.least(), exact=is_last)
        if estimation.estimate is None:
            return
        chosen = [] if state.meets(gap) else open_leaves(setting, cases, best)
        is_settled = not (chosen or best.is_draft) and estimation.is_settled(setting, best)
        yield replace(state, estimate=estimation.estimate, is_settled=is_settled)
        if is_settled or is_last or budget():
            return

        if best.is_draft:
            best = completed(setting, best)
            yield replace(state, best=best)
        estimation = estimation.refined(setting, best=best, bound=state.bound, alone=not chosen)
        with abandoning(budget):
            cases = refine(setting, cases, chosen=chosen, best=best)
        best = best_among(setting, cases, best)


def _round(setting: Setting, best: Best, cases: Case | None) -> Round:
    return Round(best, cases, bound_of(setting, cases))
