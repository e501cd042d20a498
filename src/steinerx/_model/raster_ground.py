"""The part of a user's rasters that a run takes place on, as the certificate states it."""

from dataclasses import dataclass

from .._base.types import Bools, Floats
from .features import Features
from .frame import Frame
from .lattice import Lattice


@dataclass(frozen=True, eq=False, kw_only=True)
class RasterGround:
    """Squares in rows from north to south, and columns from west to east.

    Attributes:
        costs: (rows, columns), infinite where forbidden. None is 1 throughout.
        heights: (rows + 1, columns + 1) at the nodes, in the unit of lengths, or None on flat ground. A
            triangle that touches NaN is forbidden.
        transform: a, b, c, d, e, f. Node (row, column) is at x = a column + b row + c and
            y = d column + e row + f.
        radius: 0 where x and y are lengths. Otherwise they are longitude and latitude in degrees, and a
            node lies at that radius plus its height from the origin.
        is_open: whether the ground goes on, unread, to the north, south, west and east. A bound takes all
            that is out there to be free.
        lattice: the same, with positions in ``frame``. Nodes without a height have some finite one.
        features: polygons and lines on it, in the lattice's chart.
    """

    costs: Floats | None
    heights: Floats | None
    transform: Floats
    radius: float
    is_open: Bools
    frame: Frame
    lattice: Lattice
    features: Features | None
    description: str
