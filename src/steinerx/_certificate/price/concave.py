"""The prices that bounds are proven for."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..._base.types import Floats


class Price(Protocol):
    def __call__(self, flow: ArrayLike) -> Floats:
        """The price of each flow. No flow costs nothing."""


class Minorant(Price, Protocol):
    """A concave price that never falls."""

    @property
    def is_constant(self) -> bool:
        """Whether every flow costs the same, which need not be 1."""

    @property
    def charge(self) -> float:
        """What even the smallest flow costs."""

    def share_kept(self, share: float) -> float:
        """At least this much of any price is left when its flow shrinks to that share, of at most 1."""


@dataclass(frozen=True)
class PowerLaw:
    """flow^alpha."""

    alpha: float

    def __call__(self, flow: ArrayLike) -> Floats:
        flow = np.asarray(flow, dtype=float)
        return np.where(flow > 0, flow**self.alpha, 0.0)

    @property
    def is_constant(self) -> bool:
        return self.alpha == 0

    @property
    def charge(self) -> float:
        return float(self.is_constant)

    def share_kept(self, share: float) -> float:
        return float(share**self.alpha)


@dataclass(frozen=True, eq=False)
class BrokenLine:
    """Through the points (``flows``, ``prices``), and level beyond. The first, at 0, is the charge."""

    flows: Floats
    prices: Floats

    def __call__(self, flow: ArrayLike) -> Floats:
        return np.where(np.asarray(flow) > 0, np.interp(np.asarray(flow), self.flows, self.prices), 0.0)

    @property
    def is_constant(self) -> bool:
        return bool(self.prices[0] == self.prices[-1])

    @property
    def charge(self) -> float:
        return float(self.prices[0])

    def share_kept(self, share: float) -> float:
        return share + (1 - share) * self.charge / float(self.prices[-1])
