"""What has to be carried, apart from where the terminals lie."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Floats, Ints
from .price import Price


@dataclass(frozen=True)
class Paths:
    """Path j carries ``mass[j] > 0`` from terminal ``source[j]`` to terminal ``sink[j]``."""

    source: Ints
    sink: Ints
    mass: Floats

    def __len__(self) -> int:
        return len(self.mass)


NO_PATHS = Paths(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))


@dataclass(frozen=True)
class Demand:
    """The masses at the terminals, and what carrying them costs.

    ``supply`` is positive at a source and negative at a sink, and sums to zero. ``pairs`` fixes who
    goes where; without it any source may serve any sink. ``notes`` say how the given masses were changed.
    """

    price: Price
    supply: Floats
    pairs: Paths | None = None
    notes: tuple[str, ...] = ()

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
        """The paths, or None where several sources and several sinks leave a choice."""
        if self.pairs is not None:
            return self.pairs
        sources, sinks = np.flatnonzero(self.supply > 0), np.flatnonzero(self.supply < 0)
        if len(sinks) <= 1:
            return Paths(sources, np.repeat(sinks, len(sources)), self.supply[sources])
        if len(sources) == 1:
            return Paths(np.repeat(sources, len(sinks)), sinks, -self.supply[sinks])
        return None
