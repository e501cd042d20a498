"""The table of the kinds of ground."""

from ..._base.types import Floats
from ..migrations import Smooth
from ..require import require
from ..values import Domain, Problem
from .base import Flat, Ground
from .ellipsoid import OnEllipsoid
from .mesh import Meshed
from .places import WithPlaces
from .raster import OnRaster
from .sphere import Sphere
from .surface import Model, OnSurface
from .weighted import Weighted

_GROUNDS: dict[str, type[Ground]] = {
    "flat": Flat,
    "sphere": Sphere,
    "mesh": Meshed,
    "smooth": Smooth,
    "surface": OnSurface,
    "model": Model,
    "weighted": Weighted,
    "raster": OnRaster,
}


def ground_of(problem: Problem) -> Ground:
    return ground_on(problem.domain, problem.terminals, problem.stand_ins)


def ground_on(domain: Domain, terminals: Floats, stand_ins: Floats | None = None) -> Ground:
    """Making one is cheap: each works out what it is asked for."""
    require(domain.kind in _GROUNDS, "the kind of domain is unknown")
    ground = _GROUNDS[domain.kind](domain, terminals, terminals if stand_ins is None else stand_ins)
    if domain.earth_axes is not None and domain.kind != "raster":
        ground = OnEllipsoid(ground)
    return WithPlaces(ground) if domain.places else ground
