"""What a successful check found."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Verification:
    """The cost and the bound, recomputed from the network and the certificate alone."""

    cost: float
    lower_bound: float
    notes: tuple[str, ...] = ()
