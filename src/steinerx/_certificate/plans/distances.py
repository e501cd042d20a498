"""The bounds that need only the distances between the terminals."""

import numpy as np

from ..._base.types import Floats, Ints
from ..ground.base import Ground
from ..price.stated import minorant_of
from ..values import Coupling, Problem
from .plans import all_plans


def classical_bound(problem: Problem, ground: Ground, coupling: Coupling) -> float:
    """For the networks that have this coupling."""
    if not coupling:
        return 0.0
    price, terminals = minorant_of(problem), problem.terminals
    (source, sink), mass = np.array(list(coupling)).T, np.array(list(coupling.values()))
    apart = ground.least_costs(terminals[source], terminals[sink])
    best = max((price(mass) * apart).max(), price(mass.sum()) / mass.sum() * (mass @ apart))
    if problem.pairs or np.ptp(source) == 0 or np.ptp(sink) == 0:  # else too slow, for so many
        best = max(best, price(mass.min()) * _least_length(ground, source, sink))
    return float(best)


def any_coupling_bound(problem: Problem, ground: Ground) -> float:
    """Each terminal's mass crosses a ball round it that holds no partner, or that meets no other ball."""
    price, net = minorant_of(problem), problem.net_supply
    sites, supply = problem.terminals[net != 0], net[net != 0]
    apart = ground.least_costs(sites[:, None], sites[None])
    moats = price(np.abs(supply)) @ np.partition(apart, 1, axis=1)[:, 1] / 2
    to_partner = np.where(supply[:, None] * supply < 0, apart, np.inf).min(axis=1)
    transport = max(np.maximum(sign * supply, 0) @ to_partner for sign in (1, -1))
    total = np.abs(supply).sum() / 2
    best = max(moats, price(total) / total * transport)
    if price.charge:
        best = max(
            best, price.charge * _least_length(ground, np.flatnonzero(net > 0), np.flatnonzero(net < 0))
        )
    return float(best)


def nearest_sink(problem: Problem, ground: Ground) -> float:
    """With outlets, each source's mass goes at least as far as the nearest sink."""
    plans, terminals = all_plans(problem), problem.terminals
    if plans.is_known:
        return 0.0
    price, total = minorant_of(problem), plans.left.sum()
    way = ground.least_costs(terminals[plans.sources, None], terminals[plans.sinks]).min(axis=1)
    return max(float((price(plans.left) * way).max()), float(price(total) / total * (plans.left @ way)))


def _least_length(ground: Ground, sources: Ints, sinks: Ints) -> float:
    """Each part of a network holds a source and a sink, and is not much shorter than its spanning tree."""
    terminals, sites = ground.terminals, np.union1d(sources, sinks)
    ratio = len(sites) / (2 * len(sites) - 2)
    if terminals.shape[1] == 2 and ground.is_plane:
        ratio = max(ratio, 0.824)  # proven by Chung and Graham (1985); the conjectured 0.866 is not
    roots = min(np.unique(sources), np.unique(sinks), key=len)
    return ratio * _spanning_length(ground, terminals[roots], terminals[np.setdiff1d(sites, roots)])


def _spanning_length(ground: Ground, roots: Floats, outside: Floats) -> float:
    """The shortest forest that joins each point to some root, by Prim's algorithm."""
    reach, length = ground.least_costs(outside[:, None], roots).min(axis=1), 0.0
    outside = np.array(outside, order="F")  # each coordinate in one piece is several times quicker
    while len(outside):
        k = reach.argmin()
        length += reach[k]
        reach = np.minimum(reach, ground.least_costs(outside, outside[k]))
        outside[k], reach[k] = outside[-1], reach[-1]
        outside, reach = outside[:-1], reach[:-1]
    return length
