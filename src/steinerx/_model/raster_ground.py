"""The part of a user's rasters that a run takes place on, as the certificate states it."""

from collections.abc import Callable
from dataclasses import dataclass

from .._base.types import Bools, Floats
from .._certificate.evidence import Evidence
from .features import Features
from .frame import Frame
from .lattice import Lattice


@dataclass(frozen=True, eq=False, kw_only=True)
class RasterGround:
    """Squares in rows from north to south, and columns from west to east.

    Attributes:
        arrays: the costs, the heights and their place on the map, as the certificate states them.
        transform: (2, 3), which takes (column, row, 1) to x and y.
        is_open: whether the ground goes on, unread, to the north, south, west and east. A bound takes all
            that is out there to be free.
        lattice: the same ground, for the search and the meshes. Nodes without a height have some finite one.
        lift: takes points of the lattice's chart to those of a network, in ``frame``.
        features: polygons and lines on it, in the lattice's chart.
    """

    arrays: Evidence
    transform: Floats
    is_open: Bools
    frame: Frame
    lattice: Lattice
    lift: Callable[[Floats], Floats]
    features: Features | None = None
    description: str = ""
