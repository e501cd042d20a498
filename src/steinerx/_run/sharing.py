"""What the potentials of a relaxation stand for: each known path has one, and so has each other source.

At a sink that is filled, the sources share one potential per unit of mass, so it does not matter whose mass
arrives there. At an outlet with room to spare, their potentials are zero.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array, eye_array

from .._base.types import Bools, Floats, Ints
from .._model.demand import Demand, Paths
from .._model.layout import Layout
from .._model.plans import Plans
from .._search.plan import cheapest_plan
from .._solvers.relaxation import MAX_GROUPS
from .setting import Setting
from .tuning import TUNING

_MOST_SEEDED = 32  # paths: with more, trying each link's set in each cell costs more than it saves
_SPARE = 1e-9  # of an outlet's room: with less than this left, it is full
_NUDGE = 0.01  # well below the rate 1 of a pair that is not drawn


@dataclass(frozen=True, eq=False)
class Sharing:
    """Attributes:
    paths: for each potential, the route of a network that its support should follow. None if there is one.
    shape: the same with the ends that the supports should tell apart.
    loads, mass: as a `Task` takes them.
    sinks: the sites at which potentials are tied, and in ``ties`` the class of each one there.
    """

    paths: Paths | None
    shape: Paths | None
    loads: Floats | csr_array
    mass: Floats
    sinks: Ints
    ties: Ints

    @classmethod
    def of_paths(cls, demand: Demand, paths: Paths | None) -> "Sharing":
        """A potential for each path. Without paths, a single one carries all the supply."""
        if paths is None:
            mass = np.abs(demand.supply).sum(keepdims=True) / 2
            loads = csr_array(demand.supply[None] / mass)
        else:
            sites = eye_array(len(demand.supply), format="csr")
            loads, mass = sites[paths.source] - sites[paths.sink], paths.mass
        none = np.zeros(0, dtype=np.int64)
        return cls(paths, paths, _dense_if_few(loads), mass, sinks=none, ties=none)

    def uses(self, layout: Layout) -> csr_array:
        """(paths, links): 1 for the links that each path follows in the layout."""
        paths, drawn, none = self.paths, layout.skeleton.paths, np.zeros(0, dtype=np.int64)
        assert paths is not None
        route_of = dict(zip(zip(drawn.source, drawn.sink, strict=True), layout.skeleton.routes, strict=True))
        routes = [route_of.get(ends, none) for ends in zip(paths.source, paths.sink, strict=True)]
        links, start = np.concatenate(routes), np.cumsum([0, *map(len, routes)])
        return csr_array((np.ones(len(links)), links, start), shape=(len(paths), len(layout.lengths)))

    def seeds(self, layout: Layout | None) -> Bools | None:
        """The sets of paths that share a link."""
        if layout is None or self.paths is None or len(self.paths) > _MOST_SEEDED:
            return None
        return np.unique(self.uses(layout).toarray().T > 0, axis=0)


def _dense_if_few(loads: csr_array) -> Floats | csr_array:
    """Only the potential form takes more paths than a cell can hold, and only it takes sparse loads."""
    return loads if loads.shape[0] > MAX_GROUPS else loads.toarray()


def sites_of(setting: Setting, plans: Plans) -> tuple[Ints, Ints]:
    """Those of the sources and of the sinks."""
    rows = setting.sites.rows
    return np.searchsorted(rows, plans.sources), np.searchsorted(rows, plans.sinks)


def known_paths(setting: Setting, plans: Plans) -> Paths:
    """Among the sites, in the direction of the true flow."""
    sources, sinks = sites_of(setting, plans)
    source, sink = np.array([fill[:2] for fill in plans.known], dtype=np.int64).reshape(-1, 2).T
    return _directed(plans, sources[source], sinks[sink], np.array([fill[2] for fill in plans.known]))


def _directed(plans: Plans, source: Ints, sink: Ints, mass: Floats) -> Paths:
    return Paths(sink, source, mass) if plans.is_turned else Paths(source, sink, mass)


def sharing_of(setting: Setting, plans: Plans, layout: Layout | None) -> Sharing:
    """The ``layout`` shows which outlets are likely to be full. A wrong guess only weakens the bound."""
    (sources, sinks), known = sites_of(setting, plans), known_paths(setting, plans)
    if plans.is_turned:
        known = Paths(known.sink, known.source, known.mass)
    senders = np.flatnonzero(plans.left) if not plans.is_known else np.zeros(0, dtype=np.int64)
    amounts = np.zeros(plans.barred.shape) if plans.is_known else _nearest_plan(setting, plans, layout)
    is_single = setting.demand.price.is_linear and int(np.count_nonzero(plans.left)) > TUNING.many_paths
    mass, count = plans.masses(both_sides=False, single=is_single), len(known)

    role = count + np.searchsorted(senders, np.arange(len(sources))) * (not is_single)
    source, sink = np.nonzero(amounts)
    path, carried = np.r_[np.arange(count), role[source]], np.r_[known.mass, amounts[source, sink]]
    ends, shares = np.r_[known.source, sources[source], known.sink, sinks[sink]], carried / mass[path]
    loads = coo_array(
        (np.r_[shares, -shares], (np.tile(path, 2), ends)), (len(mass), len(setting.sites.rows))
    )

    is_free = plans.is_outlet & (amounts.sum(axis=0) < plans.room * (1 - _SPARE))
    is_free |= plans.is_outlet & (plans.room >= plans.balance)
    tied, ties = _ties(plans, sinks, is_free, role[senders], len(mass))
    if not plans.is_known and not is_single:
        main = sinks[amounts[senders].argmax(axis=1)]
        starts, finishes = np.r_[known.source, sources[senders]], np.r_[known.sink, main]
    else:
        starts, finishes = known.source, known.sink
    # Outlets with room to spare are one sink, near which the potentials need not be told apart.
    merged = np.full(len(finishes), finishes[:1]) if is_free.all() and not is_single else finishes
    return Sharing(
        paths=None if is_single else _directed(plans, starts, finishes, mass),
        shape=None if is_single else _directed(plans, starts, merged, mass),
        loads=_dense_if_few(loads.tocsr()),
        mass=mass,
        sinks=tied,
        ties=ties,
    )


def _nearest_plan(setting: Setting, plans: Plans, layout: Layout | None) -> Floats:
    """The amounts of a plan in the case that keeps to the layout's pairs, and fills the same outlets."""
    (sources, sinks), points = sites_of(setting, plans), setting.sites.points
    rates = 1 + np.linalg.norm(points[sources, None] - points[sinks], axis=2)
    is_drawn, has_room = np.eye(len(points), dtype=bool), np.zeros(len(points), dtype=bool)
    if layout is not None:
        paths = layout.skeleton.paths
        is_drawn[paths.source, paths.sink] = is_drawn[paths.sink, paths.source] = True
        taken = np.abs(paths.sent(len(points)) - setting.demand.supply)
        has_room = taken < setting.demand.room * (1 - _SPARE)
    # Were all drawn pairs free, flow could shift between them, out of an outlet that should be full.
    return plan_at(plans, np.where(is_drawn[np.ix_(sources, sinks)], _NUDGE * has_room[sinks], rates))[0]


def plan_at(plans: Plans, rates: Floats) -> tuple[Floats, Floats]:
    """The cheapest way to send what is left in a case, and the tolls that prove it."""
    amounts, tolls = np.zeros(rates.shape), np.zeros(len(plans.room))
    if not plans.is_known:
        sources, sinks = np.flatnonzero(plans.left), np.flatnonzero(plans.room)
        live = np.ix_(sources, sinks)
        amounts[live], tolls[sinks] = cheapest_plan(
            np.where(plans.unused, np.inf, rates)[live],
            plans.left[sources],
            plans.room[sinks],
            plans.is_outlet[sinks],
        )
    return amounts, tolls


def _ties(plans: Plans, sinks: Ints, is_free: Bools, roles: Ints, count: int) -> tuple[Ints, Ints]:
    """Each site that still takes mass, and the classes there of the sources that may serve it."""
    ties: dict[int, Ints] = {}
    for sink in np.flatnonzero(plans.room) if len(roles) else ():
        serving = roles[~plans.unused[plans.left > 0, sink]]
        classes = ties.setdefault(int(sinks[sink]), np.arange(count))
        if len(serving):
            classes[serving] = -1 if is_free[sink] else serving[0]
    return np.array(list(ties), dtype=np.int64), np.array(list(ties.values())).reshape(len(ties), count)
