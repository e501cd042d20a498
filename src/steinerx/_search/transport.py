"""The transport problem, which is the whole search for alpha = 1 and a good start close to it."""

import numpy as np

from .._base.transport import Transport
from .._base.types import Floats, Ints, Stop


def cheapest_coupling(table: Floats, supply: Floats, stop: Stop) -> Ints:
    """The (source, sink) links of an optimal plan for the distances in ``table``.

    They form one spanning tree, in which some links may carry nothing. So the exact flows follow from the
    supplies, whatever the solver's tolerance let it neglect.

    Few of all the links are ever used, so the linear programme takes them in as their prices ask for it.
    After a ``stop`` the plan is feasible only.

    Raises:
        SolverError: HiGHS failed, even at its own tolerances.
    """
    sources, sinks = np.flatnonzero(supply > 0), np.flatnonzero(supply < 0)
    cost = table[np.ix_(sources, sinks)]
    cost = cost / (cost.max() or 1.0)
    offered, wanted = (supply[side] / supply[side].sum() for side in (sources, sinks))

    transport = Transport(np.r_[offered, -wanted], 1.0)
    plan = new = _greedy(cost, offered, wanted)
    columns, taken = new[:0], np.zeros(cost.shape, bool)
    while len(new) and not stop():
        transport.add_arcs(new + np.array([0, len(sources)]), cost[*new.T])
        columns, taken[*new.T] = np.vstack([columns, new]), True
        if (solution := transport.solve(stop)) is None:
            break
        flow, prices = solution
        plan = columns[flow > 0]
        reduced = np.where(taken, 0, cost - prices[: len(sources), None] + prices[len(sources) :])
        best = np.zeros(cost.shape, bool)
        best[np.arange(len(sources)), reduced.argmin(axis=1)] = True
        best[reduced.argmin(axis=0), np.arange(len(sinks))] = True
        new = np.argwhere(best & (reduced < -1e-12))
    plan = _spanning(cost, plan)
    return np.c_[sources[plan[:, 0]], sinks[plan[:, 1]]]


def _spanning(cost: Floats, plan: Ints) -> Ints:
    """The plan, with the shortest links that join its parts."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    # The shift keeps every link in the sparse matrix, where a zero would mean none.
    rank = cost + 2
    rank[*plan.T] = 1
    rows, columns = np.indices(cost.shape, np.int32).reshape(2, -1)
    graph = coo_array((rank.ravel(), (rows, columns + len(cost))), shape=(sum(cost.shape),) * 2)
    first, second = minimum_spanning_tree(graph).nonzero()
    return np.c_[np.minimum(first, second), np.maximum(first, second) - len(cost)]


def _greedy(cost: Floats, offered: Floats, wanted: Floats) -> Ints:
    """A feasible plan: each source in turn fills the nearest sinks that have room."""
    room, links = wanted.copy(), []
    for source, mass in enumerate(offered):
        while mass > 0 and room.any():
            sink = np.where(room > 0, cost[source], np.inf).argmin()
            sent = min(mass, room[sink])
            mass, room[sink] = mass - sent, room[sink] - sent
            links.append((source, sink))
    return np.array(links)
