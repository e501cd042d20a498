"""The terminals and their demand, checked once, here."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.values import as_list, quote
from .._model.demand import Demand
from .._model.price import Price
from .._model.problem import Problem
from .masses import check_masses, find_sink, one_per_row, paired_paths
from .outlets import check_capacities, shared_balance
from .systems import (
    WGS84,
    geojson_system,
    given_system,
    is_geographic,
    map_system,
    system_name,
    transform,
    unit_in_metres,
    working_system,
)
from .table import read_table
from .table.conversions import for_masses_in, in_unit_of
from .table.model import MAX_TERMINALS, as_text, check_count


def make_problem(
    terminals: Any,
    *,
    price: Price,
    mass: Any = None,
    pairs: Any = None,
    names: Any = None,
    sink: Any = None,
    capacity: Any = None,
    on: object = None,
    crs: Any = None,
    is_sweep: bool = False,
) -> Problem:
    """The problem in an array, a data frame or a file. ``mass``, ``pairs`` and ``names`` replace its columns.

    ``mass`` may also be the title of a column. ``crs`` is the system of terminals that declare none.
    ``on`` is the domain as the user gave it. It only decides whether GeoJSON positions are degrees.
    """
    given = None if names is None else as_list("names", names, "a name for each terminal")
    default = given_system(crs)
    title, mass = (mass, None) if isinstance(mass, str) else (None, mass)
    table = read_table(terminals, on, given or (), title)
    if mass is None and table.other_masses:
        table.other_masses.refuse(price, is_sweep)
    given = table.names if given is None else given
    texts = [as_text(name) for name in one_per_row("names", given, table.places)]
    names = tuple(text or str(row) for row, text in enumerate(texts, 1))
    demand = make_demand(
        names,
        price=for_masses_in(price, table.mass_unit if mass is None else None),
        mass=table.mass if mass is None else mass,
        pairs=table.pairs if pairs is None else pairs,
        sink=sink,
        capacity=table.capacity if capacity is None else capacity,
        places=table.places,
    ).with_checked_price()
    problem = Problem(table.points, names, demand, table.geographic, table.notes, shapes=table.shapes)
    problem = replace(problem, units=table.units)
    if table.maybe_degrees and default is None:
        return replace(problem, maybe_degrees=True, is_geojson=table.format == "GeoJSON")
    is_standard = table.maybe_degrees and table.format == "GeoJSON"
    declared = table.crs or (geojson_system(default) if is_standard else default)
    system = map_system(declared)
    if table.geographic and not is_geographic(system):
        return problem  # a projection says nothing about longitudes and latitudes
    problem = replace(problem, crs=system, declared=declared)
    return bring_terminals(problem, system) if system else problem


def bring_terminals(problem: Problem, crs: str) -> Problem:
    """The problem in the system ``crs``, or in WGS 84 if that has angles other than degrees from Greenwich.

    Terminals without a system are taken to be in ``crs``, and longitudes and latitudes in WGS 84.
    """
    source, target = problem.crs or (WGS84 if problem.geographic else crs), working_system(crs)
    problem = in_unit_of(problem, source)
    geographic = is_geographic(target)
    points, notes = transform(problem.points, source, target), list(problem.notes)
    fits = (np.abs(points) <= ((360, 90) if geographic else np.finfo(float).max)).all(axis=1)
    if not fits.all():
        row = int(fits.argmin())
        x, y = problem.points[row, :2]
        fault = (
            "is no longitude and latitude" if source == target else f"has no place in {system_name(target)}"
        )
        raise InputError(
            f"terminal {quote(problem.names[row])} at ({x:.9g}, {y:.9g}) in {system_name(source)} {fault}; "
            "check the order of its coordinates, and their system, which --crs names"
        )
    if source != target and problem.shapes is not None:
        from .table.shapes import shapes_in

        problem = replace(problem, shapes=shapes_in(problem, source, target))
    if source != target:
        notes.append(f"brought the terminals from {system_name(source)} into {system_name(target)}")
    if problem.points.shape[1] == 3 and (geographic or is_geographic(source)):
        notes.append("ignored the terminals' heights")
    elif problem.points.shape[1] == 3:
        points = np.c_[points, problem.points[:, 2] * (unit_in_metres(source) / unit_in_metres(target))]
    return replace(
        problem, points=points, geographic=geographic, notes=tuple(notes), crs=target, maybe_degrees=False
    )


def make_demand(
    names: Sequence[str],
    *,
    price: Price,
    mass: Any = None,
    pairs: Any = None,
    sink: Any = None,
    capacity: Any = None,
    places: Sequence[str] | None = None,
) -> Demand:
    """The demand among the terminals ``names``. ``places`` says where each stands in its file."""
    check_count(len(names))
    rows = [
        _describe(row, str(name), places[row - 1] if places else None) for row, name in enumerate(names, 1)
    ]
    mass = _column("mass", mass, "a mass for each terminal", len(rows))
    pairs = _column("pairs", pairs, "a label for each terminal", len(rows))
    capacity = _column("capacity", capacity, "a capacity for each terminal", len(rows))
    notes: list[str] = []
    if pairs is None:
        masses = None if mass is None else check_masses(one_per_row("mass", mass, rows), rows)
        sink = None if sink is None else find_sink(sink, names, rows)
        supply, capacities = shared_balance(masses, sink, capacity, rows, notes)
        return Demand(price, supply, notes=tuple(notes), capacity=capacities)
    if sink is not None:
        raise InputError(
            f"each pair has its own sink, so {quote(sink)} cannot be the sink; drop one of the two"
        )
    if len(pairs) > MAX_TERMINALS:
        raise InputError(f"there are {len(pairs):,} pairs, and the limit is {MAX_TERMINALS:,}; give fewer")
    paths = paired_paths(pairs, mass, rows, notes)
    supply = np.zeros(len(rows))
    np.add.at(supply, paths.source, paths.mass)
    np.subtract.at(supply, paths.sink, paths.mass)
    if capacity is not None:
        check_capacities(supply, capacity, rows)
    return Demand(price, supply, paths, tuple(notes))


def _column(name: str, values: object, what: str, count: int) -> list[Any] | None:
    """The entries as a list. A column that is blank throughout counts as absent."""
    if values is None:
        return None
    entries = as_list(name, values, what)
    return None if len(entries) == count and all(entry is None for entry in entries) else entries


def _describe(row: int, name: str, place: str | None) -> str:
    """How messages refer to a terminal."""
    details = [] if name == str(row) else [quote(name)]
    if place and place != f"row {row}":
        details.append(place)
    return f"row {row} ({', '.join(details)})" if details else f"row {row}"
