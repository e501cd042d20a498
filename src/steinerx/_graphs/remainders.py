"""Warnings where the network depends on the last digits of masses that nearly cancel."""

from collections.abc import Iterator

import numpy as np

from .._base.errors import doubt
from .instance import Design, Instance
from .routes import conserved_masses

# A flow below this share of all the masses may come from the noise of a computation that made them.
_DOUBTFUL_FLOW = 1e-12
# A remainder above this share of the smallest mass may be one of that mass's own digits.
_DOUBTFUL_REMAINDER = 1e-9


def mass_doubts(instance: Instance, design: Design) -> Iterator[str]:
    """Name a flow that may be rounding, and a rounding that may be a flow."""
    if not instance.free:
        return
    sizes = np.abs(instance.demand.supply[instance.demand.supply != 0])
    least = design.flow.min(initial=np.inf)
    if least < min(_DOUBTFUL_FLOW * sizes.sum(), sizes.min() / 2):
        yield doubt(
            f"an edge carries only {least:.3g}, which is left where masses nearly cancel; "
            "if they are meant to cancel, round them"
        )
    (masses, scale), conserved = instance.exact, conserved_masses(instance, design)
    remainder = max(abs(masses[row] - conserved[row]) for row in instance.by_size[1:]) / scale
    unrounded = scale == 1 and sizes.max() <= 2**53  # whole numbers that a double holds exactly
    if remainder > (0 if unrounded else _DOUBTFUL_REMAINDER * sizes.min()):
        yield doubt(
            f"a mass of {remainder:.3g} is not carried, since it is within the rounding of far larger "
            "ones; if it matters, give pairs"
        )
