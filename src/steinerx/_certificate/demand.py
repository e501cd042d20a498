"""That a problem's masses are sound, and that a network's routes deliver them."""

import math
from typing import Any

import numpy as np

from .._base.types import Floats
from .price.stated import site_prices
from .require import indices, require
from .tolerances import DIGITS, NEGLIGIBLE
from .values import Coupling, Paths, Problem, Routes

_SHORT = "the coupling does not deliver the masses"


def check_demand(problem: Problem) -> None:
    """No mass hides in the rounding of the others, since at a small alpha it costs nearly as much."""
    supply, pairs = problem.supply, problem.pairs
    if pairs is None:
        sizes = np.abs(supply)
        require(
            (sizes[sizes > 0] >= 99 * NEGLIGIBLE * sizes.sum()).all(),
            f"a mass is under {100 * NEGLIGIBLE:g} of the total, which rounding would lose",
        )
    else:
        sent, received = (
            np.bincount(indices(end, len(supply), "rows"), pairs.mass, len(supply))
            for end in (pairs.source, pairs.sink)
        )
        require(
            (np.abs(sent - received - supply) <= NEGLIGIBLE * (sent + received)).all(),
            "the masses are not those of the pairs",
        )
    if problem.capacities is not None:
        check_capacities(problem.capacities, supply, has_pairs=pairs is not None)
        balance, crumb = abs(supply.sum()), NEGLIGIBLE * np.abs(supply).sum()
        require(balance > 10 * crumb, "the certificate has capacities, but no balance to share")
        require(problem.room.sum() >= balance - crumb, "the capacities cannot take the balance")
    if (stand_ins := problem.stand_ins) is not None:
        idle = site_prices(problem)[problem.site] == 0
        require(
            np.array_equal(stand_ins, stand_ins[problem.site])
            and np.array_equal(stand_ins[idle], problem.terminals[idle]),
            "the certificate's stand-ins do not fit its terminals",
        )


def check_capacities(capacities: Floats, supply: Floats, *, has_pairs: bool) -> None:
    """Only rows without a mass have them."""
    require(
        capacities.shape == supply.shape
        and (capacities >= 0).all()
        and not capacities[supply != 0].any()
        and not has_pairs,
        "the certificate's capacities do not fit its masses",
    )


def check_deliveries(claimed: list[dict[str, Any]], problem: Problem, routes: Routes) -> None:
    """The routes meet the demand, and the claimed coupling is what they carry.

    The tolerances come from the problem's masses alone. A pair is held to its own size, since at a small
    alpha a small mass costs nearly as much as a large one.
    """
    source, sink, mass = (np.array([entry[key] for entry in claimed]) for key in ("source", "sink", "mass"))
    require(mass.dtype.kind in "fiu", "the coupling's masses are not numbers")
    paths = Paths(source=source, sink=sink, mass=mass.astype(float))
    carried, coupling = problem.coupling(routes), problem.coupling(paths)
    require((source != sink).all(), "the coupling has a row that serves itself")
    other = "the coupling is not what the network carries"
    if problem.pairs:
        pairs = problem.coupling(problem.pairs)
        require(_agree(coupling, pairs, 0.0), "the coupling is not that of the pairs")
        require(_agree(carried, pairs, 0.0), other)
        return

    crumb = 10 * NEGLIGIBLE * np.abs(problem.supply).sum()
    _check_rows(problem, paths, crumb)
    require(_agree(coupling, carried, crumb), other)
    _check_sites(problem, carried)


def _agree(first: Coupling, second: Coupling, crumb: float) -> bool:
    return all(
        math.isclose(first.get(ends, 0), second.get(ends, 0), rel_tol=DIGITS, abs_tol=crumb)
        for ends in first | second
    )


def _check_rows(problem: Problem, paths: Paths, crumb: float) -> None:
    """Each row sends or receives its mass, and an outlet at most its capacity."""
    supply = problem.supply
    capacities = np.zeros(len(supply)) if problem.capacities is None else problem.capacities
    sent, received = (
        np.bincount(end.astype(np.int64), paths.mass, len(supply)) for end in (paths.source, paths.sink)
    )
    if supply.sum() < 0:
        supply, sent, received = -supply, received, sent
    taken = np.where(capacities > 0, received, 0.0)
    require((taken <= capacities + crumb).all(), "the coupling exceeds a capacity")
    missing = np.abs(sent - np.maximum(supply, 0)) + np.abs(received - taken - np.maximum(-supply, 0))
    require((missing <= crumb).all(), _SHORT)


def _check_sites(problem: Problem, routes: Coupling) -> None:
    """The same for what the routes carry between the sites, where even the least mass must not be lost."""
    net, total = problem.net_supply, np.abs(problem.supply).sum()
    full = net - np.sign(problem.supply.sum()) * problem.room
    low, high, carried = np.minimum(net, full), np.maximum(net, full), np.zeros(len(net))
    for (start, end), amount in routes.items():
        require(high[start] > 0 > low[end], _SHORT)
        carried[[start, end]] += amount, -amount
    # What rounding leaves over is missing at two ends, or a few.
    require(np.abs(carried - np.clip(carried, low, high)).sum() <= 4 * NEGLIGIBLE * total, _SHORT)
    require(carried[np.maximum(low, -high) > NEGLIGIBLE * total].all(), _SHORT)
