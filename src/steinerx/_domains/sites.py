"""From input rows to sites, the distinct places that send or receive mass, and back."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Floats, Ints
from .._certificate.tolerances import EPS, NEGLIGIBLE
from .._model.demand import Demand, Paths
from .._model.price import Price
from .._model.stage import Stage

Move = tuple[int, int, float]  # from a row, to a row, a mass


@dataclass(frozen=True, eq=False)
class Sites:
    """The terminals as the solver sees them, in local coordinates.

    Attributes:
        terminals: where each input row lies.
        place: for each row, the first row at the same place.
        rows: that first row, for each site.
        stage: for a domain that is a mesh, that mesh with a vertex at each site.
        exact: the true sites, if these only stand in for them.
    """

    terminals: Floats
    place: Ints
    rows: Ints
    row_demand: Demand
    demand: Demand
    stage: Stage | None = None
    exact: "Sites | None" = None

    @property
    def points(self) -> Floats:
        return self.terminals[self.rows]

    @property
    def true(self) -> "Sites":
        return self.exact or self

    def with_price(self, price: Price) -> "Sites":
        return replace(
            self,
            row_demand=replace(self.row_demand, price=price),
            demand=replace(self.demand, price=price),
            exact=self.exact and self.exact.with_price(price),
        )

    def moves(self, paths: Paths) -> list[Move]:
        """Paths among the sites, by their rows."""
        return _listed(Paths(self.rows[paths.source], self.rows[paths.sink], paths.mass))

    def coupling(self, paths: Paths) -> tuple[Move, ...]:
        """Who sends how much to whom among the rows, when the sites are served by these paths."""
        return tuple(_listed(shared_out(self.row_demand, self.place, self.moves(paths))))

    def undelivered(self, paths: Paths) -> Floats:
        """For each row that names a place, what the paths leave there beyond the rounding of sums."""
        if self.demand.pairs is not None:
            return np.zeros(len(self.place))
        supply = settled_by(self.row_demand, self.place, self.moves(paths)).supply
        left = np.bincount(self.place, supply, len(supply))
        np.subtract.at(left, self.rows[paths.source], paths.mass)
        np.add.at(left, self.rows[paths.sink], paths.mass)
        return np.abs(left) * (np.abs(left) > len(supply) * EPS * np.abs(supply).sum())


def sites_at(terminals: Floats, demand: Demand) -> Sites:
    """Join the rows that coincide exactly, and leave out the places that neither send nor receive."""
    place = first_alike(terminals)
    supply = np.bincount(place, demand.supply, minlength=len(terminals)).astype(float)
    supply[np.abs(supply) <= NEGLIGIBLE * np.abs(demand.supply).sum()] = 0.0
    if demand.capacity is not None:
        return _with_outlets(terminals, place, demand, supply)
    rows, pairs = np.flatnonzero(supply), None
    if demand.pairs is not None:
        ends = place[np.stack([demand.pairs.source, demand.pairs.sink], axis=1)]
        apart = ends[:, 0] != ends[:, 1]
        ends, index = np.unique(ends[apart], axis=0, return_inverse=True)
        rows = np.unique(ends)
        source, sink = np.searchsorted(rows, ends.T)
        pairs = Paths(source, sink, np.bincount(index.ravel(), demand.pairs.mass[apart]).astype(float))
    return Sites(terminals, place, rows, demand, replace(demand, supply=supply[rows], pairs=pairs))


def _with_outlets(terminals: Floats, place: Ints, demand: Demand, supply: Floats) -> Sites:
    """There are no sites if each place can settle its own ``supply``."""
    assert demand.capacity is not None
    capacity = np.bincount(place, demand.capacity, len(place)).astype(float)
    low, high = replace(demand, supply=supply, capacity=capacity).limits
    must_carry = np.maximum(low, -high).max() > NEGLIGIBLE * np.abs(demand.supply).sum()
    rows = np.flatnonzero(((supply != 0) | (capacity > 0)) & must_carry)
    return Sites(
        terminals, place, rows, demand, replace(demand, supply=supply[rows], capacity=capacity[rows])
    )


def settled_by(demand: Demand, group: Ints, moves: list[Move]) -> Demand:
    """With each group's outlets taking, in turn, what ``moves`` between the groups leave there."""
    if demand.capacity is None:
        return demand
    sign, room, sent = np.sign(demand.balance), demand.room, demand.supply.copy()
    left = np.bincount(group, demand.supply)
    for start, end, mass in moves:
        left[[start, end]] += -mass, mass
    for outlet in np.flatnonzero(room):
        taken = sign * np.clip(sign * left[group[outlet]], 0, room[outlet])
        sent[outlet] -= taken
        left[group[outlet]] -= taken
    return demand.settled(sent)


def shared_out(demand: Demand, group: Ints, moves: list[Move]) -> Paths:
    """The paths among a demand's terminals, when ``moves`` go between their groups and the rest stays."""
    demand = settled_by(demand, group, moves)
    if (fixed := demand.fixed_paths()) is not None:
        return fixed
    left = np.abs(demand.supply)
    crumb, sent = NEGLIGIBLE * left.sum(), defaultdict[tuple[int, int], float](float)
    for start, end, mass in moves + [(label, label, np.inf) for label in np.unique(group)]:
        for source in np.flatnonzero((group == start) & (demand.supply > 0)):
            for sink in np.flatnonzero((group == end) & (demand.supply < 0)):
                if (share := min(mass, left[source], left[sink])) > crumb:
                    sent[int(source), int(sink)] += float(share)
                    left[[source, sink]] -= share
                    mass -= share
    ends = sorted(sent)
    sources, sinks = np.array(ends, dtype=np.int64).reshape(-1, 2).T
    return Paths(sources, sinks, np.array([sent[pair] for pair in ends]))


def first_alike(values: np.ndarray) -> Ints:
    """For each row, the first that equals it."""
    _, first, index = np.unique(values, axis=0, return_index=True, return_inverse=True)
    return first[index.ravel()]


def _listed(paths: Paths) -> list[Move]:
    return list(zip(paths.source.tolist(), paths.sink.tolist(), paths.mass.tolist(), strict=True))
