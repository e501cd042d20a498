"""Bringing the units that tables name into those of the problem."""

from dataclasses import replace

import numpy as np

from ..._base.errors import InputError
from ..._model.price import Price
from ..._model.price_catalogue import Catalogue
from ..._model.problem import Problem
from ..systems import is_geographic, system_name, unit_in_metres
from .units import factor


def in_unit_of(problem: Problem, system: str) -> Problem:
    """With the coordinates whose titles name a unit in that of their system."""
    if not any(problem.units):
        return problem
    if is_geographic(system):
        if problem.units[0]:
            raise InputError(
                f"the titles of x and y name a length, but {system_name(system)} is in degrees; "
                "name the terminals' projection with --crs, or call the columns lon and lat"
            )
        return replace(problem, units=())
    factors = np.array([_ratio(unit, unit_in_metres(system)) for unit in problem.units])
    notes = [f"converted the terminals to the unit of {system_name(system)}"] if (factors != 1).any() else []
    points = problem.points * factors[: problem.points.shape[1]]
    return replace(problem, points=points, units=(), notes=(*problem.notes, *notes))


def for_masses_in(price: Price, unit: str | None) -> Price:
    """With a catalogue's capacities in the unit of the masses."""
    if not isinstance(price, Catalogue):
        return price
    ratio = factor(price.capacity_unit, unit, f"the capacity in {price.source}", "the masses")
    if ratio == 1:
        return price
    note = f"converted the catalogue's capacities from {price.capacity_unit} to {unit}"
    return replace(
        price, capacities=price.capacities * ratio, capacity_unit=unit, remarks=(*price.remarks, note)
    )


def priced_per_unit(problem: Problem) -> Problem:
    """With a catalogue's prices for the unit of length of the run, once its system is settled."""
    price = problem.demand.price
    if not isinstance(price, Catalogue) or price.per_metres is None:
        return problem
    if problem.geographic:
        metres: float | None = 1000.0
    else:
        metres = unit_in_metres(problem.crs) if problem.crs else next(iter(problem.units), None)
    if (ratio := _ratio(metres, price.per_metres)) == 1:
        return problem
    price = replace(price, prices=price.prices * ratio, per_metres=metres)
    note = f"converted the catalogue's prices to the unit of length, which is {metres:.6g} m"
    return replace(problem, demand=replace(problem.demand, price=price), notes=(*problem.notes, note))


def _ratio(metres: float | None, target: float) -> float:
    """People write ft for the survey foot too, which is two millionths longer."""
    return 1.0 if metres is None or abs(metres / target - 1) < 1e-5 else metres / target
