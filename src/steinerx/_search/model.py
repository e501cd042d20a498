"""The fast stand-in for a geometry, in which topologies are compared."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Floats, Stop
from .._model.layout import Geometry
from .flat import FlatGeometry
from .space import FLAT, SPHERE, TABLE, Space, continuous_space, padded, table_space
from .sphere import SphereGeometry

_MOST_HINTS = 600
_FEW_SITES = 12  # with more, those that meet at a branch point are near each other


@dataclass(frozen=True, eq=False)
class Model:
    """A `Space`, and the points of the domain that it is made of: the sites, then a table's other places."""

    space: Space
    places: Floats
    sites: int

    @property
    def exact(self) -> bool:
        return self.space.kind != TABLE

    def nearly_flat(self) -> bool:
        """Whether this is a table in which the ways between the sites are almost straight."""
        if self.exact:
            return False
        sites = self.places[: self.sites]
        straight = np.linalg.norm(sites[:, None] - sites, axis=-1)
        return bool(self.space.table[: self.sites, : self.sites].sum() < 1.03 * straight.sum())

    def has_rival_basins(self) -> bool:
        """Whether this is the sphere with a few sites so far apart that sliding finds only local minima."""
        is_few = self.sites <= _FEW_SITES
        return self.space.kind == SPHERE and is_few and bool((self.places @ self.places.T).min() < 0)

    def points(self, nodes: Floats) -> Floats:
        """Nodes of the domain, the sites first, as points of the space."""
        if self.exact:
            return padded(nodes)
        rows = [np.linalg.norm(self.places - node, axis=1).argmin() for node in nodes[self.sites :]]
        return padded(np.array([*range(self.sites), *rows], float)[:, None])

    def nodes(self, points: Floats) -> Floats:
        """The inverse of `points`."""
        nodes = (
            points[:, : self.places.shape[1]].copy() if self.exact else self.places[points[:, 0].astype(int)]
        )
        nodes[: self.sites] = self.places[: self.sites]
        return nodes


def has_formula(geometry: Geometry) -> bool:
    """Whether the kernels can compute its distances themselves."""
    return isinstance(geometry, FlatGeometry | SphereGeometry)


def model_of(
    geometry: Geometry, sites: Floats, hints: Floats, known: Floats, count: int, stop: Stop
) -> Model:
    """The geometry itself where distances have a formula, else a table with about ``count`` new places.

    The table also has the ``known`` branch points, and as many of the hints as it can afford.
    """
    if has_formula(geometry):
        return Model(
            continuous_space(FLAT if isinstance(geometry, FlatGeometry) else SPHERE), sites, len(sites)
        )
    return table_of(geometry, sites, np.vstack([known, hints[:: len(hints) // _MOST_HINTS + 1]]), count, stop)


def table_of(geometry: Geometry, sites: Floats, hints: Floats, count: int, stop: Stop) -> Model:
    """A table of the distances between the sites, the hints and about ``count`` more places."""
    places, table = geometry.candidates(sites, hints, count, stop)
    return Model(table_space(table), np.vstack([sites, places[len(sites) :]]), len(sites))
