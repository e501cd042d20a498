"""What the domains ask of the checker. They state themselves as flat arrays, which are read here."""

from .._base.types import Floats, Ints
from .evidence import Evidence, read
from .ground.base import Ground
from .ground.kinds import ground_on
from .ground.lattice import Lattice
from .ground.region import check_region
from .network import edge_lengths
from .values import Domain


def stated_lengths(arrays: Evidence, points: Floats, edges: Ints) -> Floats:
    """Of the edges between points in the input's units."""
    return edge_lengths(read(Domain, arrays), points, edges)


def stated_lattice(arrays: Evidence) -> Lattice:
    return Lattice(read(Domain, {"kind": "raster", **arrays}))


def stated_ground(arrays: Evidence) -> Ground:
    """With the terminals on it."""
    return ground_on(read(Domain, arrays), arrays["terminals"])


def check_stated_region(arrays: Evidence) -> None:
    check_region(read(Domain, arrays))
