"""Sums of masses, done exactly: at a low alpha, the least remainder costs as much as a full edge."""

from collections.abc import Sequence

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats
from .._base.values import quote

# A double holds 15 digits. Masses that cancel to one part in this many of their absolute sum are
# balanced, as 0.1, 0.2 and -0.3 are.
RESOLUTION = 10**15
# Where masses can cancel, each must stand well clear of that rounding, or it could be lost in it.
_MAX_RATIO = RESOLUTION / 10


def in_units(supply: Floats) -> tuple[list[int], int]:
    """The masses as whole numbers, and how many of these make a mass of 1."""
    ratios = [mass.as_integer_ratio() for mass in supply.tolist()]
    scale = max(denominator for _, denominator in ratios)
    return [numerator * (scale // denominator) for numerator, denominator in ratios], scale


def is_balanced(net: int, gross: int) -> bool:
    """Whether masses with the sum `net` and the absolute sum `gross` cancel but for their rounding."""
    return abs(net) * RESOLUTION <= gross


def check_ratio(supply: Floats, names: Sequence[str]) -> None:
    """Raise `InputError` for a mass that the rounding of the others could hide."""
    sizes = np.abs(supply)
    row = int(np.argmin(np.where(sizes > 0, sizes, np.inf)))
    if sizes[row] * _MAX_RATIO < sizes.sum():
        raise InputError(
            f"the mass of terminal {quote(names[row])}, {supply[row]:g}, is lost in the rounding of the "
            f"others; with several sources and sinks, keep the ratio of their absolute sum to each mass "
            f"below {_MAX_RATIO:g}, or give pairs"
        )
