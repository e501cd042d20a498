"""The bound from a tree of cases, whose leaves hold every plan that a best network could need.

A witness of a case has a potential for each known path. For the mass that is left it has a single one, or one
for each source, or one for each source and for each sink but the largest. On a network with any plan, the sum
of each pair's amount times its *rate*, the fall of its potentials per unit of mass, is at most theta times
the cost. The witness states a ``level``; a leaf's tolls show that its plans all have at least that sum.

With potentials on both sides it may have one for each of some *cuts* too. Every plan sends a cut's surplus
from the sources within it to the sinks outside, so that potential adds its least fall between those.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._base.types import Floats
from ..kernel.inequality import potentials_of
from ..kernel.theta import largest_ratio
from ..price.concave import Minorant
from ..require import given, indices, require
from ..values import CaseTree, Problem, Witness
from .plans import Plans, all_plans
from .two_sides import two_sided_ratio

_MISFIT = "the potentials do not fit their case"
_UNCOVERED = "the cases do not cover every coupling"


class CaseRates:
    """The rates of a case's witness, whose potential k has the role ``roles[k]``."""

    def __init__(self, problem: Problem, witness: Witness, root: Plans | None = None) -> None:
        case = given(witness.case, "case")
        plans, fills = root or all_plans(problem), case.fills
        require(fills.shape[1:] == (2,), _MISFIT)
        sources, sinks = (
            indices(fills[:, 0], len(plans.left), "fills"),
            indices(fills[:, 1], len(plans.room), "fills"),
        )
        for source, sink in zip(sources.tolist(), sinks.tolist(), strict=True):
            plans = plans.filled(source, sink)
        self.plans = plans

        amounts, roles = case.amounts, case.roles
        known, senders = len(plans.known), np.count_nonzero(plans.left)
        self._sides = (known, known + int(senders)) if len(amounts) > known + senders else None
        ends = sum(plans.barred.shape)
        cuts = np.zeros((0, ends), dtype=bool) if case.cuts is None else case.cuts
        require(cuts.shape[1] == ends and (self._sides or not len(cuts)), _MISFIT)
        is_single = len(amounts) == known + 1 and not plans.is_known
        mass = plans.masses(both_sides=self._sides is not None, single=is_single)
        self._first_cut, mass = len(mass), np.append(mass, plans.surplus(cuts))
        require(np.array_equal(np.sort(roles), np.arange(len(mass))), _MISFIT)
        require(np.array_equal(amounts, mass[roles]), _MISFIT)
        require(not self._sides or (witness.potentials is not None and (np.diff(roles) > 0).all()), _MISFIT)

        potentials, column = potentials_of(witness, amounts), np.argsort(roles)
        vertex = indices(witness.vertices, len(witness.points), "terminals")
        start, end = vertex[plans.sources], vertex[plans.sinks]

        def fall(role: np.ndarray, source: np.ndarray, sink: np.ndarray) -> Floats:
            path, first, last = np.broadcast_arrays(column[role], start[source], end[sink])
            return (potentials.at(first, path) - potentials.at(last, path)) / mass[role]

        source, sink = np.array([fill[:2] for fill in plans.known], dtype=np.int64).reshape(-1, 2).T
        self._known = float(fall(np.arange(known), source, sink) @ mass[:known])
        self.rates = np.zeros(plans.barred.shape)
        if not plans.is_known:
            source, sink = np.flatnonzero(plans.left)[:, None], np.flatnonzero(plans.room)
            role = known + np.arange(senders)[:, None] * (not is_single)
            self.rates[source, sink] = fall(role, source, sink)
            if self._sides:
                sink = plans.lesser_sinks
                self.rates[source, sink] += fall(self._sides[1] + np.arange(len(sink)), source, sink)
        for number, cut in enumerate(cuts, self._first_cut):
            source = np.flatnonzero(cut[: len(plans.left)] & (plans.left > 0))[:, None]
            sink = np.flatnonzero(~cut[len(plans.left) :] & (plans.room > 0))
            require(len(source) and len(sink), _MISFIT)
            self._known += float(fall(np.array(number), source, sink).min() * mass[number])
        require(np.isfinite(self.rates).all() and np.isfinite(self._known), "the potentials are not finite")

    def largest_ratio(self, gradients: Floats, mass: Floats, price: Minorant, at_least: float) -> float:
        """As that of the kernel. The largest sink's potential is zero, since only sums of two matter."""
        if self._sides is None:
            return largest_ratio(gradients, mass, price, at_least)
        rates = np.insert(gradients / mass[:, None], self._first_cut, 0.0, axis=1)
        mass = np.insert(mass, self._first_cut, self.plans.room.max())
        return two_sided_ratio(rates, mass, (*self._sides, self._first_cut + 1), price, at_least)

    def least(self, plans: Plans, tolls: Floats) -> float:
        """No plan of that case has a smaller sum of amounts times rates."""
        count = len(self.plans.fills)
        require(plans.fills[:count] == self.plans.fills, "a case rests on the witness of another")
        later = sum(amount * self.rates[source, sink] for source, sink, amount in plans.fills[count:])
        return float(self._known + later + plans.least(self.rates, tolls))


def share_proven(least: float, level: float) -> float:
    """How many times a witness's value holds for plans with at least that sum."""
    return least / level if 0 < level <= least < np.inf else 0.0


def tree_bound(problem: Problem, tree: CaseTree, witnesses: Sequence[Witness], values: list[float]) -> float:
    """The least bound of a leaf, in local units, from witnesses that have these ``values``."""
    root, rates = all_plans(problem), {}
    leaves = list(_leaves(root, tree.pairs))
    chosen, tolls = tree.witnesses, tree.tolls
    require(chosen.shape == (len(leaves),) and tolls.shape == (len(leaves), len(root.room)), _UNCOVERED)

    least = np.inf
    for plans, number, own_tolls in zip(leaves, chosen.tolist(), tolls, strict=True):
        if plans.is_empty:
            continue
        if number < 0:
            return 0.0
        require(number < len(witnesses) and witnesses[number].case, "a case lacks its witness")
        if number not in rates:
            rates[number] = CaseRates(problem, witnesses[number], root)
        level = float(given(witnesses[number].case, "case").level)
        least = min(least, values[number] * share_proven(rates[number].least(plans, own_tolls), level))
    require(least < np.inf, _UNCOVERED)
    return least


def _leaves(root: Plans, pairs: np.ndarray) -> Iterator[Plans]:
    """Each row of ``pairs`` is a case: the pair that it splits on, or -1. Its full branch comes next."""
    require(pairs.shape[1:] == (2,), _UNCOVERED)
    waiting = [root.completed()]
    for source, sink in pairs.tolist():
        require(waiting, _UNCOVERED)
        plans = waiting.pop()
        if source == sink == -1:
            yield plans
        else:
            require(0 <= source < len(plans.left) and 0 <= sink < len(plans.room), _UNCOVERED)
            waiting += reversed(plans.split(source, sink))
    require(not waiting, _UNCOVERED)
