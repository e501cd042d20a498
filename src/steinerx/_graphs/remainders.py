"""Refusing a network that depends on the last digits of masses that nearly cancel."""

import numpy as np

from .._base.errors import InputError
from .instance import Design, Instance
from .routes import conserved_masses

# A flow below this share of all the masses may come from the noise of a computation that made them.
_DOUBTFUL_FLOW = 1e-14
# A remainder above this share of the smallest mass may be one of that mass's own digits.
_DOUBTFUL_REMAINDER = 1e-9


def check_remainders(instance: Instance, design: Design) -> None:
    """Raise `InputError` for a flow that may be rounding, and for a rounding that may be a flow."""
    if not instance.free:
        return
    sizes = np.abs(instance.demand.supply[instance.demand.supply != 0])
    (masses, scale), conserved = instance.exact, conserved_masses(instance, design)
    unrounded = scale == 1 and sizes.max() <= 2**53  # whole numbers that a double holds exactly
    least = design.flow.min(initial=np.inf)
    remainder = max(abs(masses[row] - conserved[row]) for row in instance.by_size[1:]) / scale
    is_dropped = remainder > (0 if unrounded else _DOUBTFUL_REMAINDER * sizes.min())
    if is_dropped or (not unrounded and least < min(_DOUBTFUL_FLOW * sizes.sum(), sizes.min() / 2)):
        raise InputError(
            f"some masses cancel but for {remainder if is_dropped else least:.3g}, which could be rounding "
            "or a flow to carry; round them so that they cancel, or give pairs to carry it"
        )
