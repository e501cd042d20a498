"""From input rows to sites, the distinct places that send or receive mass, and back."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from .._adapt.insert import insert_exactly
from .._certificate.evidence import NEGLIGIBLE
from .._demand import Demand, Paths
from .._domains.base import Placement
from .._mesh import Mesh
from .._types import Floats, Ints

# Of the terminals' extent. Nearer than this, a terminal is put on another, or on a side of its cell.
_SAME_PLACE = 1e-8


@dataclass(frozen=True, eq=False)
class Sites:
    """The terminals as the solver sees them, in local coordinates.

    Attributes:
        terminals: where each input row lies.
        place: for each row, the first row at the same place.
        rows: that first row, for each site.
        given: for a domain that is a mesh, that mesh with the terminals inserted, each cell's parent,
            and each site's vertex.
    """

    terminals: Floats
    place: Ints
    rows: Ints
    row_demand: Demand
    demand: Demand
    given: tuple[Mesh, Ints, Ints] | None

    @property
    def points(self) -> Floats:
        return self.terminals[self.rows]

    def coupling(self, paths: Paths) -> tuple[tuple[int, int, float], ...]:
        """Who sends how much to whom among the rows, when the sites are served by these paths."""
        if (fixed := self.row_demand.fixed_paths()) is not None:
            return tuple(zip(fixed.source.tolist(), fixed.sink.tolist(), fixed.mass.tolist(), strict=True))
        left = np.abs(self.row_demand.supply)
        crumb, sent = NEGLIGIBLE * left.sum(), defaultdict[tuple[int, int], float](float)
        moves = [*zip(self.rows[paths.source], self.rows[paths.sink], paths.mass, strict=True)]
        for start, end, mass in moves + [(place, place, np.inf) for place in np.unique(self.place)]:
            for source in np.flatnonzero((self.place == start) & (self.row_demand.supply > 0)):
                for sink in np.flatnonzero((self.place == end) & (self.row_demand.supply < 0)):
                    if (share := min(mass, left[source], left[sink])) > crumb:
                        sent[int(source), int(sink)] += float(share)
                        left[[source, sink]] -= share
                        mass -= share
        return tuple((*ends, mass) for ends, mass in sorted(sent.items()))


def find_sites(placement: Placement, demand: Demand) -> Sites:
    """Merge the rows that coincide, and leave out the places that neither send nor receive."""
    points = placement.points
    tolerance = max(_SAME_PLACE * float(np.ptp(points, axis=0).max()), 1e-12)
    near = KDTree(points).query_pairs(tolerance, output_type="ndarray")
    label = connected_components(
        coo_matrix((np.ones(len(near)), near.T), (len(points),) * 2), directed=False
    )[1]
    terminals, inserted = points[_first(label)], None
    if placement.domain.kind == "mesh":
        inserted = insert_exactly(placement.domain.triangulate(0), terminals, tolerance)
        label, terminals = inserted[2], inserted[0].points[inserted[2]]
    place = _first(label)

    supply = np.bincount(place, demand.supply, minlength=len(points))
    supply[np.abs(supply) <= NEGLIGIBLE * np.abs(demand.supply).sum()] = 0.0
    rows, pairs = np.flatnonzero(supply), None
    if demand.pairs is not None:
        ends = place[np.stack([demand.pairs.source, demand.pairs.sink], axis=1)]
        apart = ends[:, 0] != ends[:, 1]
        ends, index = np.unique(ends[apart], axis=0, return_inverse=True)
        rows = np.unique(ends)
        source, sink = np.searchsorted(rows, ends.T)
        pairs = Paths(source, sink, np.bincount(index.ravel(), demand.pairs.mass[apart]).astype(float))
    given = None if inserted is None else (inserted[0], inserted[1], inserted[2][rows])
    return Sites(terminals, place, rows, demand, Demand(demand.alpha, supply[rows], pairs), given)


def _first(labels: Ints) -> Ints:
    _, first, index = np.unique(labels, return_index=True, return_inverse=True)
    return first[index]
