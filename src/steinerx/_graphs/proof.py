"""A lower bound, with all that it rests on."""

import math
from dataclasses import dataclass

from .._base.types import Floats
from .instance import Instance
from .potentials import LayeredPotentials

# The share of a bound that is given up to cover the rounding in its sums.
ROUNDING = 5e-11


@dataclass(eq=False)
class Proof:
    """The best of three bounds for `instance`: of potentials, of the table of subsets, and of the MIP."""

    instance: Instance
    potentials: LayeredPotentials
    relaxed_energy: float | None = None  # the optimum of the linear programme, once it is known
    table: Floats | None = None
    table_bound: float = 0.0
    mip_bound: float = 0.0

    @property
    def certified_bound(self) -> float:
        """What the checker can confirm."""
        bound = max(self.potentials.bound, self.table_bound, 0.0) * (1 - ROUNDING)
        return float(math.ceil(bound)) if self.instance.whole else bound

    @property
    def bound(self) -> float:
        return max(self.certified_bound, self.mip_bound)

    @property
    def rests_on_mip(self) -> bool:
        return self.mip_bound > self.certified_bound

    @property
    def needs_table(self) -> bool:
        return self.table is not None and self.table_bound * (1 - ROUNDING) > self.potentials.bound

    def offer(self, potentials: LayeredPotentials | None) -> None:
        if potentials is not None and potentials.bound >= self.potentials.bound:
            self.potentials = potentials
