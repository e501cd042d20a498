"""Terminals on different connected parts of a domain: a problem for each, unless something has to cross."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.errors import InputError
from .._base.types import Bools, Ints
from .._certificate.evidence import Evidence
from .._certificate.ground.parts import masses_on
from .._model.demand import Demand, Paths
from .._model.problem import Problem
from . import statement
from .base import Placement
from .stand_ins import true_sites
from .terminals import named, subject


@dataclass(frozen=True, eq=False)
class Part:
    """One that has something to carry. Its ``demand`` has all the rows, but only its own masses.

    ``cells`` has the whole ground's number for each cell of this one's, or is None if they are the same.
    """

    label: int
    placement: Placement
    demand: Demand
    cells: Ints | None


def divide(problem: Problem, placement: Placement) -> tuple[list[Part], Evidence]:
    """The parts, and the arrays that show them to the checker. Neither, if all terminals are on one.

    Raises:
        InputError: something would have to cross between them.
    """
    domain, demand = placement.domain, problem.demand
    division = domain.division(placement.points)
    if division is None or not np.ptp(division.rows):
        return [], {}
    found = division.rows[true_sites(placement, demand).place]
    is_loaded = np.abs(demand.supply) + demand.room > 0
    if demand.pairs is not None:
        is_loaded[demand.pairs.source] = is_loaded[demand.pairs.sink] = True
    occupied = np.array(list(dict.fromkeys(found[is_loaded])), dtype=np.int64)
    if len(leading_out := np.intersect1d(occupied, division.leading_out)) > 1:
        raise InputError(
            f"{_cut_off(problem, found == leading_out[0], is_loaded)} in the window that was read of "
            f"{domain.description}; give a --box that holds a way round, or clip the raster if there is none"
        )

    label_of = np.full(division.cells.max() + 1, -1, dtype=np.int32)
    label_of[occupied] = np.arange(len(occupied))
    rows, cells, parts = label_of[found], label_of[division.cells], []
    for label in np.argsort(np.bincount(rows[is_loaded]), kind="stable").tolist():
        own = _demand_of(problem, rows == label, is_loaded, domain.description)
        if len(own.pairs) if own.pairs is not None else own.supply.any():
            part = replace(placement, domain=domain.part(cells == label, rows == label))
            numbers = None if domain.mesh is None else np.flatnonzero(cells == label)
            parts.append(Part(label, part, own.with_checked_price(), numbers))
    return parts, division.arrays | statement.parts(rows, cells)


def _demand_of(problem: Problem, own: Bools, is_loaded: Bools, description: str) -> Demand:
    demand, pairs = problem.demand, problem.demand.pairs
    if pairs is None:
        supply, capacity, crossing = masses_on(own, demand.supply, demand.capacity)
        demand, remedy = replace(demand, supply=supply, capacity=capacity), "balance the masses on each part"
        stranded, others = own, is_loaded
    else:
        kept, crosses = own[pairs.source], own[pairs.source] != own[pairs.sink]
        paths = Paths(pairs.source[kept], pairs.sink[kept], pairs.mass[kept])
        demand, remedy = replace(demand, supply=demand.supply * own, pairs=paths), "drop those pairs"
        others = np.isin(np.arange(len(own)), [pairs.source[crosses], pairs.sink[crosses]])
        crossing, stranded = float(pairs.mass[crosses].sum()), own & others
    if crossing:
        raise InputError(
            f"{_cut_off(problem, stranded, others)} on {description}, but a mass of {crossing:.6g} "
            f"has to cross; open a way between them, or {remedy}"
        )
    return demand


def _cut_off(problem: Problem, some: Bools, among: Bools) -> str:
    return f"{subject(problem, some & among)} cut off from {named(problem.names, ~some & among)}"
