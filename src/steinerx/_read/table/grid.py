"""From rows of cells, whatever held them, to a table of terminals."""

import math
from dataclasses import replace

import numpy as np

from ..._base.errors import InputError
from ..._base.values import listing, quote
from .body import check_widths, under_header
from .header import NUMERIC, Columns, guessed_columns, is_header, named_columns, role
from .model import Row, Sheet, Table, as_text, check_count
from .numbers import decimal_marks, degrees, is_number, read_number, readings
from .other_columns import ignored_columns, other_masses, refuse_other_shapes
from .units import column_factors, coordinate_units, split_unit


def from_sheet(sheet: Sheet, source: str, mass: str | None = None) -> Table:
    """The table among rows that may have a title above, and a header or none. ``mass`` names a column."""
    rows, delimiter = sheet.rows, sheet.delimiter
    start = next((index for index, row in enumerate(rows) if is_header(row.cells)), None)
    if start is None:
        body = _below_title(rows, source)
        check_count(len(body), source)
        title = [row.place for row in rows[: len(rows) - len(body)]]
        notes: tuple[str, ...] = (f"took {listing(title)} for a title, not a header",) if title else ()
        if mass is not None:
            raise InputError(f"{source} has no header, so no column {quote(mass)}; add one, with x and y")
        return from_columns(body, guessed_columns(body, source), source, delimiter, (*sheet.notes, *notes))
    columns = named_columns(rows[start], source, mass)
    for row in rows[:start]:
        if all(is_number(row.cell(columns[axis])) for axis in _axes(columns)):
            raise InputError(
                f"{source}, {row.place}: a terminal above the header in {rows[start].place}; "
                "move it below, or remove it"
            )
    header, body, notes = under_header(rows[start], rows[start + 1 :], columns, source)
    if delimiter:
        check_widths(header, body, source)
    notes = (*sheet.notes, *ignored_columns(header, columns), *notes)
    return from_columns(body, columns, source, delimiter, notes, header)


def from_columns(
    rows: list[Row],
    columns: Columns,
    source: str,
    delimiter: str | None = None,
    notes: tuple[str, ...] = (),
    header: Row | None = None,
) -> Table:
    """The table in which each row is a terminal. ``header`` has the units, and the columns not read."""
    check_count(len(rows), source)
    header = header or Row("", [])
    refuse_other_shapes(header, rows, columns, source)
    columns = {
        title: column
        for title, column in columns.items()
        if title not in ("z", "capacity", "pair") or any(row.cell(column) is not None for row in rows)
    }
    numeric = {title: column for title, column in columns.items() if title in NUMERIC}
    marks = decimal_marks((row.cell(column) for row in rows for column in numeric.values()), delimiter)
    units = {title: split_unit(header.cell(column))[1] for title, column in numeric.items()}
    factors = column_factors(units, source)
    names = [as_text(row.cell(columns.get("name"))) for row in rows]

    def number(row: Row, name: str | None, title: str) -> float:
        where = f"{source}, {row.place}" + (f" ({quote(name)})" if name else "")
        return _number(row.cell(columns[title]), title, factors[title], where, marks)

    points, masses, capacities = [], [], []
    for row, name in zip(rows, names, strict=True):
        points.append([number(row, name, axis) for axis in _axes(columns)])
        masses.append(None if row.cell(columns.get("mass")) is None else number(row, name, "mass"))
        capacity = row.cell(columns.get("capacity"))
        is_finite = any(map(math.isfinite, readings(capacity).values()))
        capacities.append(number(row, name, "capacity") if is_finite else capacity)
    pairs = [as_text(row.cell(columns.get("pair"))) for row in rows]
    notes += tuple(f"converted {title} from {units[title]}" for title in units if factors[title] != 1)
    table = Table(
        np.array(points), [row.place for row in rows], names, masses, pairs, "lat" in columns, notes
    )
    if all(mass is None for mass in masses):
        table = replace(table, other_masses=other_masses(header, rows, columns, source))
    mass_unit = units.get("mass") or units.get("capacity")
    return replace(table, capacity=capacities, units=coordinate_units(units), mass_unit=mass_unit)


def _axes(columns: Columns) -> list[str]:
    return [axis for axis in ("x", "y", "z", "lon", "lat") if axis in columns]


def _number(cell: object, title: str, factor: float, where: str, marks: dict[str, str]) -> float:
    largest, remedy = 1e100, "use larger units"
    if title in ("lat", "lon"):
        largest, hemispheres = (90, "ns") if title == "lat" else (360, "ew")
        remedy = "give degrees, and check the order of lat and lon"
        marks = {".": ".", ",": ","}  # no angle has thousands
        if not is_number(cell) and (angle := degrees(cell, hemispheres)) is not None:
            cell = angle
    value = read_number(cell, title, where, marks) * factor
    if not math.isfinite(value):
        raise InputError(
            f"{where}: {title} is {'NaN' if math.isnan(value) else 'infinite'}; give a finite number"
        )
    if abs(value) > largest:
        raise InputError(f"{where}: {title} is {value:g}, outside -{largest:g} to {largest:g}; {remedy}")
    return value


def _below_title(rows: list[Row], source: str) -> list[Row]:
    """The rows of a table without a header, once those above it are known to be no part of it."""
    start = next((index for index, row in enumerate(rows) if sum(map(is_number, row.cells)) >= 2), None)
    above, body = rows[:start], [] if start is None else rows[start:]
    for row in reversed(above) if body else above[:1]:
        cells = [row.cell(column) for column in row.filled()]
        numbers = [found["."] for cell in cells if "." in (found := readings(cell))]
        if body and len(cells) == 1 and numbers == [len(body)]:
            continue
        if body and numbers and len(row.cells) == len(body[0].cells):
            raise InputError(
                f"{source}, {row.place}: {listing([quote(cell) for cell in cells], 4)} is neither a header "
                "nor a full set of coordinates; correct the row, or remove it"
            )
        if not body or is_number(cells[0]) or len(cells) == len(body[0].filled()) or any(map(role, cells)):
            raise InputError(
                f"{source}, {row.place}: found {listing([quote(cell) for cell in cells], 4)}, but no columns "
                "x and y, or lat and lon; give a header with those, or only rows of two or three numbers"
            )
    return body
