"""The table of the kinds of domain."""

from .ellipsoid import OnEllipsoid
from .evidence import Evidence, require
from .ground import Flat, Ground, Meshed, Smooth, Sphere
from .places import WithPlaces, has_places
from .raster import Raster
from .surface import Model, Surface
from .weighted import Weighted

_GROUNDS: dict[str, type[Ground]] = {
    "flat": Flat,
    "sphere": Sphere,
    "mesh": Meshed,
    "smooth": Smooth,
    "surface": Surface,
    "model": Model,
    "weighted": Weighted,
    "raster": Raster,
}


def ground_of(evidence: Evidence) -> Ground:
    """Making one is cheap: each works out what it is asked for."""
    kind = evidence["kind"]
    require(not kind.ndim and str(kind) in _GROUNDS, "the kind of domain is unknown")
    ground = _GROUNDS[str(kind)](evidence)
    if "earth_axes" in evidence and kind != "raster":
        ground = OnEllipsoid(ground)
    return WithPlaces(ground) if has_places(evidence) else ground
