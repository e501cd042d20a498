"""From rows of cells, whatever held them, to a table of terminals."""

import math
import re

import numpy as np

from ..._base.errors import InputError, doubt
from ..._base.values import listing, quote
from .header import NUMERIC, UNIT, Columns, guessed_columns, is_header, named_columns, role
from .model import Row, Table, as_text, check_count
from .numbers import decimal_marks, degrees, is_number, readings

_HEMISPHERES = {"lat": "ns", "lon": "ew"}
_LARGEST = {"lat": 90.0, "lon": 360.0}
_UNITS = re.compile(rf"{UNIT}|-|\(\D*\)|\[\D*\]", re.IGNORECASE)
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt)\s*:?", re.IGNORECASE)


def from_rows(rows: list[Row], source: str, delimiter: str | None = None, mass: str | None = None) -> Table:
    """The table among rows that may have a title above, and a header or none. ``mass`` names a column."""
    rows = [row for row in rows if row.filled()]
    start = next((index for index, row in enumerate(rows) if is_header(row.cells)), None)
    if start is None:
        body = _below_title(rows, source)
        check_count(len(body), source)
        title = [row.place for row in rows[: len(rows) - len(body)]]
        notes: tuple[str, ...] = (f"took {listing(title)} for a title, not a header",) if title else ()
        if mass is not None:
            raise InputError(f"{source} has no header, so no column {quote(mass)}; add one, with x and y")
        notes += _numbered_columns(body, source)
        return from_columns(body, guessed_columns(body, source), source, delimiter, notes)
    header = rows[start]
    columns = named_columns(header, source, mass)
    for row in rows[:start]:
        if all(is_number(row.cell(columns[axis])) for axis in _axes(columns)):
            raise InputError(
                f"{source}, {row.place}: a terminal above the header in {header.place}; "
                "move it below, or remove it"
            )
    body = [
        row for index, row in enumerate(rows[start + 1 :]) if not _is_furniture(row, index, header, columns)
    ]
    if delimiter:
        _check_widths(body, header, source)
    notes = ignored_columns(header, columns)
    if len(body) > 1 and _is_total(body[-1], body[:-1], columns):
        notes = (*notes, f"ignored the totals in {body.pop().place}")
    return from_columns(body, columns, source, delimiter, notes)


def ignored_columns(header: Row, columns: Columns) -> tuple[str, ...]:
    """A note on the other columns, since one of them may be a misspelt ``mass``."""
    others = [quote(header.cell(column)) for column in header.filled() if column not in columns.values()]
    return (f"ignored the column{'s' * (len(others) > 1)} {listing(others)}",) if others else ()


def from_columns(
    rows: list[Row], columns: Columns, source: str, delimiter: str | None = None, notes: tuple[str, ...] = ()
) -> Table:
    """The table in which each row is a terminal."""
    check_count(len(rows), source)
    if "z" in columns and all(row.cell(columns["z"]) is None for row in rows):
        columns = {title: column for title, column in columns.items() if title != "z"}
    numeric = [column for title, column in columns.items() if title in NUMERIC]
    marks = decimal_marks((row.cell(column) for row in rows for column in numeric), delimiter)
    points, names, masses, capacities = [], [], [], []
    for row in rows:
        name = as_text(row.cell(columns.get("name")))
        where = f"{source}, {row.place}" + (f" ({quote(name)})" if name else "")
        points.append([_number(row.cell(columns[axis]), axis, where, marks) for axis in _axes(columns)])
        mass = row.cell(columns.get("mass"))
        masses.append(None if mass is None else _number(mass, "mass", where, marks))
        capacity = row.cell(columns.get("capacity"))
        is_read = capacity is not None and mass is None and is_number(capacity)
        is_read = is_read and all(map(math.isfinite, readings(capacity).values()))
        capacities.append(_number(capacity, "capacity", where, marks) if is_read else capacity)
        names.append(name)
    pairs = [as_text(row.cell(columns.get("pair"))) for row in rows]
    places = [row.place for row in rows]
    return Table(np.array(points), places, names, masses, pairs, "lat" in columns, notes, capacity=capacities)


def _axes(columns: Columns) -> list[str]:
    return [axis for axis in ("x", "y", "z", "lon", "lat") if axis in columns]


def _number(cell: object, title: str, where: str, marks: dict[str, str]) -> float:
    if cell is None:
        raise InputError(f"{where}: {title} is missing; fill it in, or remove the row")
    found = readings(cell)
    if not found and title in _HEMISPHERES and (angle := degrees(cell, _HEMISPHERES[title])) is not None:
        found = {".": angle}
    if not found:
        raise InputError(f"{where}: {title} is {quote(cell)}, which is not a number; correct it")
    value = next(iter(found.values()))
    if not math.isfinite(value):
        spelt = "NaN" if math.isnan(value) else "infinite"
        raise InputError(f"{where}: {title} is {spelt}; give a finite number")
    if len(set(found.values())) > 1:
        written = "," if "," in str(cell) else "."
        mark = written if title in _LARGEST else marks.get(written)  # no angle has thousands
        if mark is None:
            raise InputError(
                f"{where}: {title} is {quote(cell)}, which could be {min(found.values(), key=abs):g} or "
                f"{max(found.values(), key=abs):g}; write it with a decimal point and no thousands separator"
            )
        value = found[mark]
    largest = _LARGEST.get(title, 1e100)
    if abs(value) > largest:
        remedy = (
            "give degrees, and check the order of lat and lon" if title in _LARGEST else "use larger units"
        )
        raise InputError(f"{where}: {title} is {value:g}, outside -{largest:g} to {largest:g}; {remedy}")
    return value + 0.0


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


def _numbered_columns(rows: list[Row], source: str) -> tuple[str, ...]:
    """A warning if the first row is 0, 1 or 0, 1, 2, which pandas writes above columns without titles."""
    cells = [str(rows[0].cell(column)) for column in rows[0].filled()]
    if cells not in (["0", "1"], ["0", "1", "2"]):
        return ()
    return (
        doubt(
            f"took {', '.join(cells)} in {rows[0].place} of {source} for a terminal, but it could be a "
            f"header that numbers the columns; begin with the header {','.join('xyz'[: len(cells)])}"
        ),
    )


def _is_furniture(row: Row, index: int, header: Row, columns: Columns) -> bool:
    """A repeated header, or a row of units under the header."""
    coordinates = [row.cell(columns[axis]) for axis in _axes(columns)]
    if any(map(is_number, coordinates)):
        return False
    if [role(cell) for cell in coordinates] == _axes(columns):
        return all(role(row.cell(column)) == role(header.cell(column)) for column in columns.values())
    used = [row.cell(column) for column in columns.values() if row.cell(column) is not None]
    return index == 0 and bool(used) and all(_UNITS.fullmatch(str(cell)) for cell in used)


def _is_total(row: Row, above: list[Row], columns: Columns) -> bool:
    """Whether a row is labelled as a total, and has no position or the sum of those above it."""
    if not any(_TOTAL.fullmatch(str(row.cell(column))) for column in row.filled()):
        return False
    for axis in _axes(columns):
        *terms, total = (readings(one.cell(columns[axis])) for one in (*above, row))
        sums = {mark: [term.get(mark, math.nan) for term in terms] for mark in total}
        if total and not any(
            abs(sum(values) - total[mark]) <= 0.01 * sum(map(abs, values)) for mark, values in sums.items()
        ):
            return False
    return True


def _check_widths(rows: list[Row], header: Row, source: str) -> None:
    """A surplus value means that a separator has split a cell, and the rest have slipped."""
    for row in rows:
        if row.filled()[-1] >= len(header.cells):
            raise InputError(
                f"{source}, {row.place}: {row.filled()[-1] + 1} values under {len(header.cells)} titles; "
                "put quotes around a value that contains the separator, or name every column"
            )
