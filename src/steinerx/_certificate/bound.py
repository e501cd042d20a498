"""The lower bound that a certificate proves.

A *witness* is a mesh with P1 potentials. One with paths bounds every network that carries those paths.
One without has a single potential, which bounds the Wasserstein-1 cost and so every network.
One with fills belongs to a tree of cases, and bounds nothing by itself.
"""

from itertools import islice

import numpy as np

from .._base.types import Floats, Ints
from .bundles import potentials_of
from .cases import CaseWitness, tree_bound
from .cells import across, cell_axes, determinants
from .couplings import all_couplings
from .evidence import (
    EPS,
    Coupling,
    Each,
    Evidence,
    as_solved,
    coupling_of,
    distances,
    indices,
    input_terminals,
    net_supply,
    require,
    site_of_row,
    witness_loads,
    witness_names,
)
from .ground import Ground, Witnessed
from .grounds import ground_of
from .plans import all_plans
from .price import minorant_of, price_of, site_prices
from .ratio import largest_ratio

_PLANE_STEINER_RATIO = 0.824  # proven by Chung and Graham (1985); the conjectured 0.866 is not
_FLATTEST = 1e-130  # the squares of gradients far below this lose their digits
_AT_ONCE = 4  # batches of cells: each prunes its search by the theta of those before
_FREE_DRIFT = 1e-6  # of a witness's value: a vertex whose rounding is worth more is charged for it


def proven_bound(evidence: Evidence, values: list[float] | None = None) -> float:
    """No network for the evidence's problem costs less, in the input's units.

    ``values`` are the results of `witness_value`, for a caller who has them already.
    """
    bound = _best_bound(as_solved(evidence), witness_names(evidence), values)
    if "stand_ins" in evidence:  # a network for the terminals, with an edge to each stand-in, serves those
        moves = distances(evidence, evidence["terminals"], evidence["stand_ins"])
        moves = moves * ground_of(evidence).largest_cost
        bound = max(bound - float(site_prices(evidence) @ moves), _best_bound(evidence, [], []))
    return max(float(bound * evidence["scale"] - _rounding_allowance(evidence)), 0.0)


def _best_bound(evidence: Evidence, names: list[str], values: list[float] | None) -> float:
    """In local units, from those witnesses and from the distances between the terminals."""
    if values is None:
        values = [witness_value(evidence, name) for name in names]
    price, ground = minorant_of(evidence), ground_of(evidence)
    by_cases = [tree_bound(evidence, names, values)] if names and "case_pairs" in evidence else []
    if "capacities" in evidence:
        return max([*by_cases, _nearest_sink(ground)]) * (1 - 1e-12)
    values = [0.0 if name + "fills" in evidence else value for name, value in zip(names, values, strict=True)]
    witnesses = [
        (coupling_of(evidence, n), v) for n, v in zip(names, values, strict=True) if n + "mass" in evidence
    ]
    bounds = [value for name, value in zip(names, values, strict=True) if name + "mass" not in evidence]

    def bound_for(coupling: Coupling) -> float:
        best = classical_bound(ground, coupling)
        for paths, value in witnesses:  # more paths, or heavier ones, never cost less
            if paths.keys() <= coupling.keys():
                share = min(1.0, *(coupling[ends] / m for ends, m in paths.items()))
                best = max(best, value * price.share_kept(share))
        return best

    if "pair_mass" in evidence:
        bounds = [bound_for(coupling_of(evidence, "pair_"))]
    else:
        supply, bounds = net_supply(evidence), bounds + by_cases
        couplings = all_couplings(supply)
        if couplings is not None:
            bounds.append(min(map(bound_for, couplings)))
        if couplings is None or len(couplings) > 1:  # so that a saved bound survives a rise in their limit
            bounds.append(_nearest_partner(ground, supply))
            if price.charge:
                length = _least_length(ground, np.flatnonzero(supply > 0), np.flatnonzero(supply < 0))
                bounds.append(price.charge * length)
    return max(bounds) * (1 - 1e-12)


def _rounding_allowance(evidence: Evidence) -> float:
    """What the rounding of the terminals, the masses and the network's points can be worth."""
    used = site_prices(evidence) > 0
    places = np.vstack([evidence["terminals"][used], as_solved(evidence)["terminals"][used]])
    offset = EPS * np.abs(evidence["origin"]).max()
    if evidence["kind"] == "flat":  # there any other point may lie where it was rounded to
        offset = min(offset, input_terminals(evidence)[1][used].max(initial=0))
    moved = offset + EPS * evidence["scale"] * np.abs(places).max(initial=0)
    moved *= ground_of(evidence).largest_cost
    total = (evidence["pair_mass"] if "pair_mass" in evidence else np.abs(net_supply(evidence))).sum()
    return float(2 * len(used) * price_of(evidence)(total) * moved)


def witness_value(evidence: Evidence, name: str, each: Each = map) -> float:
    """sum_j (u_j(source) - u_j(sink)) / theta, in local units, for the arrays that start with ``name``.

    ``each`` may share the work out among threads. The value does not depend on it.
    """
    price = minorant_of(evidence)
    points = evidence[name + "points"]
    cells = indices(evidence[name + "cells"], len(points), "the certificate's cells")
    vertex = indices(evidence[name + "vertices"], len(points), "the certificate's terminals")
    # The potentials at a point that no cell has are not tied to the others by any gradient.
    require(
        np.bincount(cells.ravel(), minlength=len(points))[vertex].all()
        and np.array_equal(vertex, vertex[site_of_row(evidence)]),
        "a terminal is not a vertex",
    )
    loads = witness_loads(evidence, name)
    mass, used = loads.mass, np.unique(loads.row)
    potentials = potentials_of(evidence, name, mass)
    case = CaseWitness(evidence, name) if name + "fills" in evidence else None
    witness = Witnessed(name=name, points=points, cells=cells, vertex=vertex, used=used, each=each)
    fit = ground_of(evidence).fit(witness)
    detour = price(mass[loads.path]) @ fit.detours[np.searchsorted(used, loads.row)]

    def theta_in(piece: tuple[Ints, Floats, Floats]) -> float:
        """Or the theta so far, if that is more."""
        batch, rises, masses = piece
        is_level = fit.is_free is None or not rises[fit.is_free[batch]].any()
        require(is_level, "the potentials are not level on free ground")
        gradients = _gradients(points.take(cells[batch], axis=0), rises, fit.stretch.take(batch, axis=0))
        require(np.isfinite(gradients).all(), "the potentials' gradients are not finite")
        return (case.largest_ratio if case else largest_ratio)(gradients, masses, price, theta)

    theta, pieces = 0.0, potentials.rises(cells)
    while some := list(islice(pieces, _AT_ONCE if theta else 1)):
        theta = float(np.max([*each(theta_in, some)]))
    at_rows, at_sinks = (
        potentials.at(vertex[rows], loads.path) for rows in (loads.row, loads.sink[loads.path])
    )
    if theta * price(mass.max()) < _FLATTEST:
        return 0.0
    fall, dearest = loads.share @ (at_rows - at_sinks), price(mass.sum())
    if case:
        fall, detour = evidence[name + "level"], 2 * dearest * fit.detours.sum()
    value = float(fall / theta - detour)
    # Where a vertex has drifted off the domain, all the mass may have to go there and back.
    unexplained = np.maximum(fit.drift - np.minimum(fit.rounding, _FREE_DRIFT * abs(value) / dearest), 0)
    return max(value - float(2 * dearest * unexplained.sum()), 0.0)


def _gradients(corners: Floats, rises: Floats, stretch: Floats) -> Floats:
    """(cells, paths, d): the rise per unit of cost, enlarged by what rounding could hide in a thin cell."""
    axes, inverse = cell_axes(corners)
    extent = across(np.maximum, across(np.maximum, corners) - across(np.minimum, corners))
    condition = np.abs(inverse).max(axis=(1, 2)) * extent
    if stretch.ndim == 1:
        inverse = inverse * stretch[:, None, None]
    else:
        is_in_own_axes = stretch.shape[1] < corners.shape[2]
        inverse = (inverse if is_in_own_axes else inverse @ axes.transpose(0, 2, 1)) @ stretch
        condition *= np.einsum("cij,cij->c", stretch, stretch) / np.abs(determinants(stretch))
    return rises @ inverse * (1 + 16 * EPS * condition)[:, None, None]


def classical_bound(ground: Ground, coupling: Coupling) -> float:
    """The best of the bounds that need only the distances between the terminals."""
    if not coupling:
        return 0.0
    evidence = ground.evidence
    price, terminals = minorant_of(evidence), evidence["terminals"]
    (source, sink), mass = np.array(list(coupling)).T, np.array(list(coupling.values()))
    apart = ground.least_costs(terminals[source], terminals[sink])
    best = max((price(mass) * apart).max(), price(mass.sum()) / mass.sum() * (mass @ apart))
    if "pair_mass" in evidence or np.ptp(source) == 0 or np.ptp(sink) == 0:  # else too slow, for so many
        best = max(best, price(mass.min()) * _least_length(ground, source, sink))
    return float(best)


def _least_length(ground: Ground, sources: Ints, sinks: Ints) -> float:
    """Each part of a network holds a source and a sink, and is not much shorter than its spanning tree."""
    terminals, sites = ground.evidence["terminals"], np.union1d(sources, sinks)
    ratio = max(
        len(sites) / (2 * len(sites) - 2),
        _PLANE_STEINER_RATIO * (terminals.shape[1] == 2 and ground.is_plane),
    )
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


def _nearest_sink(ground: Ground) -> float:
    """With outlets, each source's mass goes at least as far as the nearest sink."""
    plans, terminals = all_plans(ground.evidence), ground.evidence["terminals"]
    if plans.is_known:
        return 0.0
    price, total = minorant_of(ground.evidence), plans.left.sum()
    way = ground.least_costs(terminals[plans.sources, None], terminals[plans.sinks]).min(axis=1)
    return max(float((price(plans.left) * way).max()), float(price(total) / total * (plans.left @ way)))


def _nearest_partner(ground: Ground, supply: Floats) -> float:
    """Each terminal's mass crosses a ball round it that holds no partner, or that meets no other ball."""
    evidence = ground.evidence
    price, sites, supply = minorant_of(evidence), evidence["terminals"][supply != 0], supply[supply != 0]
    apart = ground.least_costs(sites[:, None], sites[None])
    moats = price(np.abs(supply)) @ np.partition(apart, 1, axis=1)[:, 1] / 2
    to_partner = np.where(supply[:, None] * supply < 0, apart, np.inf).min(axis=1)
    transport = max(np.maximum(sign * supply, 0) @ to_partner for sign in (1, -1))
    total = np.abs(supply).sum() / 2
    return float(max(moats, price(total) / total * transport))
