"""Sets of transport plans, and the cases into which they split.

For fixed routes the cost is concave in the amounts on them, so some best network has a plan that is a vertex
of the polytope of plans. The pairs of a vertex form a forest, and each of its trees has at most one outlet
that is not full. So some pair is *full*: it carries all that is left at one of its ends. Without that pair
the rest is a vertex of a smaller polytope, for which the same holds.

A case splits on a pair: either the pair is full, or it is *barred* from carrying that much.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base.types import Bools, Floats, Ints
from ..require import require
from ..tolerances import EPS, LEAST_UNIT, NEGLIGIBLE
from ..values import Problem

Fill = tuple[int, int, float]  # a source, a sink, and what goes between them


@dataclass(frozen=True, eq=False)
class Plans:
    """The plans of one case. Turning every flow round changes no cost, so outlets always receive.

    Attributes:
        sources, sinks: the rows that name their sites. One site may be a source and an outlet.
        left, room: what each source has yet to send, and each sink to take; an outlet, at most.
        fills: the pairs that are known, in the order in which they were filled.
        barred: (sources, sinks), an amount that each pair is known to stay below.
        crumb: what rounding may leave over.
    """

    sources: Ints
    sinks: Ints
    is_outlet: Bools
    left: Floats
    room: Floats
    barred: Floats
    crumb: float
    fills: tuple[Fill, ...] = ()

    @property
    def is_known(self) -> bool:
        """Whether the case is a single plan."""
        return not (self.left.any() and self.room.any())

    @property
    def known(self) -> list[Fill]:
        """The fills that go from one site to another."""
        return [fill for fill in self.fills if self.sources[fill[0]] != self.sinks[fill[1]]]

    @property
    def balance(self) -> float:
        """What the outlets have yet to take."""
        return math.fsum([*self.left, *-self.room[~self.is_outlet]])

    @property
    def lesser_sinks(self) -> Ints:
        """Those that still take mass, but for the largest."""
        sinks = np.flatnonzero(self.room)
        return sinks[sinks != self.room.argmax()]

    def masses(self, *, both_sides: bool, single: bool = False) -> Floats:
        """Of the potentials: the known paths', then a single one, or the sources' and the lesser sinks'."""
        known = np.array([fill[2] for fill in self.known])
        if self.is_known:
            return known
        if single:
            return np.append(known, math.fsum(self.left))
        return np.r_[known, self.left[self.left > 0], self.room[self.lesser_sinks] if both_sides else []]

    def surplus(self, cuts: Bools) -> Floats:
        """What every plan sends out of each cut, at least. A cut marks some sources, and then some sinks."""
        signed = np.r_[self.left, -self.room]
        return np.array([math.fsum(signed[cut]) for cut in cuts]) - len(signed) * self.crumb

    @property
    def fullest(self) -> Floats:
        return np.minimum(self.left[:, None], self.room)

    @property
    def can_be_full(self) -> Bools:
        return (self.fullest > 0) & (self.fullest < self.barred)

    def split(self, source: int, sink: int) -> tuple["Plans", "Plans"]:
        """The case in which that pair is full, and the one in which it is not."""
        require(self.can_be_full[source, sink], "a case is split on a pair that cannot be full")
        barred = self.barred.copy()
        barred[source, sink] = self.fullest[source, sink]
        return self.filled(source, sink).completed(), replace(self, barred=barred)

    def filled(self, source: int, sink: int) -> "Plans":
        left, room = self.left.copy(), self.room.copy()
        amount = min(left[source], room[sink])
        require(amount > 0, "a pair is filled that has nothing left")
        left[source] -= amount
        room[sink] -= amount
        balance = replace(self, left=left, room=room).balance
        room[self.is_outlet] = np.minimum(room[self.is_outlet], balance)
        left[left <= self.crumb], room[room <= self.crumb] = 0.0, 0.0
        return replace(self, left=left, room=room, fills=(*self.fills, (source, sink, float(amount))))

    def completed(self) -> "Plans":
        """With every pair filled, if there is only one way to do that."""
        has_slack = self.room.sum() > self.left.sum() + self.crumb
        if np.count_nonzero(self.room) > 1 and (np.count_nonzero(self.left) > 1 or has_slack):
            return self
        plans = self
        while not plans.is_known:
            source, sink = (
                int(np.where(mass > 0, mass, np.inf).argmin()) for mass in (plans.left, plans.room)
            )
            plans = plans.filled(source, sink)
        return plans

    @property
    def is_empty(self) -> bool:
        """Whether it holds no vertex. In a forest, fewer sources than there are sinks have several pairs."""
        if any(amount >= self.barred[source, sink] for source, sink, amount in self.fills):
            return True
        if self.is_known:
            return False
        full, excess = self.can_be_full, self.left[:, None] - self.room
        divided_sources = (self.left > 0) & ~(full & (excess <= self.crumb)).any(axis=1)
        divided_sinks = (self.room > 0) & ~self.is_outlet & ~(full & (excess >= -self.crumb)).any(axis=0)
        return bool(
            not full.any()
            or divided_sources.sum() >= np.count_nonzero(self.room)
            or divided_sinks.sum() >= np.count_nonzero(self.left)
            or self.unused[self.left > 0][:, self.room > 0].all(axis=1).any()
        )

    @cached_property
    def unit(self) -> float:
        """The least mass if all are multiples of it, for then so are a vertex's amounts. Otherwise 0."""
        masses = np.r_[self.left[self.left > 0], self.room[self.room > 0]]
        if not len(masses) or (unit := float(masses.min())) < LEAST_UNIT * self.crumb / NEGLIGIBLE:
            return 0.0
        return unit if (np.abs(masses - unit * np.round(masses / unit)) <= self.crumb).all() else 0.0

    @cached_property
    def unused(self) -> Bools:
        """The pairs that carry nothing, because they stay below one unit."""
        return (self.barred <= self.unit + self.crumb) & (self.fullest > 0) & (self.unit > 0)

    def least(self, rates: Floats, tolls: Floats) -> float:
        """No way to send what is left costs less, at these rates for each pair. Any tolls will do.

        With the toll added, each source pays at least its cheapest rate, and the tolls bring in at most
        those of full sinks.
        """
        if self.is_known:
            return 0.0
        sources, sinks = np.flatnonzero(self.left), np.flatnonzero(self.room)
        left, room, tolls, is_outlet = (
            self.left[sources],
            self.room[sinks],
            tolls[sinks],
            self.is_outlet[sinks],
        )
        # No outlet's toll is then negative, and no toll is paid on a crumb by which the masses differ.
        tolls = tolls - (tolls[is_outlet].min() if is_outlet.any() else tolls[room.argmax()])
        paid = np.where(self.unused, np.inf, rates)[np.ix_(sources, sinks)] + tolls
        terms = np.r_[left * paid.min(axis=1), -room * tolls]
        rounding = len(terms) * (
            4 * EPS * np.abs(terms).sum() + self.unused.any() * self.crumb * np.ptp(tolls)
        )
        return float(terms.sum() - rounding)


def all_plans(problem: Problem) -> Plans:
    """The case that holds every plan. Without outlets, the sinks are the side with fewer sites."""
    supply, room = problem.net_supply, problem.room
    is_turned = bool(problem.supply.sum() < 0 if room.any() else np.sign(supply).sum() < 0)
    supply = -supply if is_turned else supply
    sources, fixed, outlets = np.flatnonzero(supply > 0), np.flatnonzero(supply < 0), np.flatnonzero(room)
    sinks = np.r_[fixed, outlets]
    return Plans(
        sources=sources,
        sinks=sinks,
        is_outlet=np.arange(len(sinks)) >= len(fixed),
        left=supply[sources],
        room=np.r_[-supply[fixed], room[outlets]],
        barred=np.full((len(sources), len(sinks)), np.inf),
        crumb=NEGLIGIBLE * float(np.abs(supply).sum()),
    )
