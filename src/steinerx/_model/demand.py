"""What has to be carried, apart from where the terminals lie."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Floats, Ints
from .price import Price

_ROUNDING = 1e-13  # of the total mass: an amount this near to a limit is at that limit


@dataclass(frozen=True)
class Paths:
    """Path j carries ``mass[j] > 0`` from terminal ``source[j]`` to terminal ``sink[j]``."""

    source: Ints
    sink: Ints
    mass: Floats

    def __len__(self) -> int:
        return len(self.mass)

    def sent(self, terminals: int) -> Floats:
        """What each of that many terminals sends, less what it receives."""
        leaving, arriving = (np.bincount(end, self.mass, terminals) for end in (self.source, self.sink))
        return (leaving - arriving).astype(float)


NO_PATHS = Paths(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))


@dataclass(frozen=True)
class Demand:
    """The masses at the terminals, and what carrying them costs.

    ``supply`` is positive at a source and negative at a sink, and sums to zero. ``pairs`` fixes who
    goes where; without it any source may serve any sink. ``notes`` say how the given masses were changed.

    With ``capacity`` the supply does not sum to zero. The terminals with a positive capacity, the *outlets*,
    share that balance, each up to its own. If the balance is negative they supply it.
    """

    price: Price
    supply: Floats
    pairs: Paths | None = None
    notes: tuple[str, ...] = ()
    capacity: Floats | None = None

    @property
    def balance(self) -> float:
        return math.fsum(self.supply)

    @property
    def room(self) -> Floats:
        """The most of the balance that each terminal can take."""
        if self.capacity is None:
            return np.zeros(len(self.supply))
        return np.minimum(self.capacity, abs(self.balance))

    @property
    def limits(self) -> tuple[Floats, Floats]:
        """The least and the most that each terminal may send."""
        full = self.supply - np.sign(self.balance) * self.room
        return np.minimum(self.supply, full), np.maximum(self.supply, full)

    def settled(self, sent: Floats) -> "Demand":
        """With the outlets' amounts fixed, as near to ``sent`` as their limits and the balance allow."""
        if self.capacity is None:
            return self
        (low, high), crumb = self.limits, _ROUNDING * np.abs(self.supply).sum()
        sent = np.clip(sent, low, high)
        for level in (low, high, np.clip(0, low, high)):
            sent = np.where(np.abs(sent - level) <= crumb, level, sent)
        while abs(excess := math.fsum(sent)) > crumb:
            leeway = sent - low if excess > 0 else high - sent
            if leeway.max() <= crumb:
                break
            sent[leeway.argmax()] -= np.sign(excess) * min(abs(excess), leeway.max())
        return replace(self, supply=sent, capacity=None)

    def evenly_settled(self) -> "Demand":
        """With the balance shared in proportion to the outlets' room."""
        if self.capacity is None:
            return self
        return self.settled(self.supply - self.balance * self.room / self.room.sum())

    @property
    def exponent(self) -> float:
        """The alpha of the power law that is most like the price, between the least mass and all of it."""
        mass = np.abs(self.supply[self.supply != 0]) / 2 if self.pairs is None else self.pairs.mass
        return self.price.exponent_between(float(mass.min()), float(mass.sum()))

    def with_checked_price(self) -> "Demand":
        """With the price for flows up to the total, which is refused if it is not valid for those."""
        if self.pairs is None:
            mass = np.abs(self.supply[self.supply != 0])
            total = max(self.supply[self.supply > 0].sum(), -self.supply[self.supply < 0].sum())
        else:
            mass, total = self.pairs.mass, self.pairs.mass.sum()
        price = self.price.between(float(mass.min()), float(total)) if total else self.price.between(1.0, 1.0)
        return replace(self, price=price, notes=(*self.notes, *price.notes))

    def fixed_paths(self) -> Paths | None:
        """The paths, or None where outlets, or several sources and several sinks, leave a choice."""
        if self.pairs is not None or self.capacity is not None:
            return self.pairs
        sources, sinks = np.flatnonzero(self.supply > 0), np.flatnonzero(self.supply < 0)
        if len(sinks) <= 1:
            return Paths(sources, np.repeat(sinks, len(sources)), self.supply[sources])
        if len(sources) == 1:
            return Paths(np.repeat(sources, len(sinks)), sinks, -self.supply[sinks])
        return None
