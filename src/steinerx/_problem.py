"""The terminals and their demand, checked once, here."""

from dataclasses import dataclass

from ._demand import Demand
from ._types import Floats


@dataclass(frozen=True)
class Problem:
    """One entry per input row, in the input's units.

    ``points`` has 2 or 3 finite columns; where ``geographic``, longitude and latitude in degrees.
    ``names`` are the user's, or the row numbers from 1.
    """

    points: Floats
    names: tuple[str, ...]
    demand: Demand
    geographic: bool = False
