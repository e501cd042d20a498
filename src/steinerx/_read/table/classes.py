"""The table of classes: the cost for each value of a raster, such as one of land cover."""

import math
import os
import re
from typing import Any

from ..._base.errors import InputError
from ..._base.values import listing, quote
from .body import check_widths
from .files import read_sheet
from .model import Row
from .numbers import decimal_marks, is_amount, read_number, readings, without_currency

_COST = re.compile(r"(?:^|[\W_])(?:cost|resistance|friction|weight)s?(?:$|[\W_])", re.IGNORECASE)
_CLASS = re.compile(r"(?:^|[\W_])(?:class|value|code|gridcode)(?:$|[\W_])", re.IGNORECASE)
_ID = re.compile(r"(?:^|[\W_])id(?:$|[\W_])", re.IGNORECASE)
_FORBIDDEN = ("null", "none", "na", "<na>", "nodata", "\u221e")
_REMEDY = "give the columns class and cost, under a header with those titles"


def read_classes(source: Any) -> dict[float, float]:
    """The cost of each class in a file or a dict. It is infinite where the class is forbidden."""
    if hasattr(source, "items") and not hasattr(source, "columns"):
        rows = [Row(f"entry {number}", list(entry)) for number, entry in enumerate(source.items(), 1)]
        return _costs(rows, 0, 1, "classes", None)
    if not isinstance(source, str | bytes | os.PathLike):
        raise InputError(
            f"classes cannot be of type {type(source).__name__}; give a path, or a dict of costs"
        )
    name = os.fsdecode(source)
    sheet = read_sheet(name, _role)
    header, body = _header_and_body(sheet.rows)
    if header and sheet.delimiter not in (None, " "):
        check_widths(header, body, name)
    return _costs(body, *_columns(header, body, name), name, sheet.delimiter)


def _role(title: object) -> str | None:
    return "cost" if _COST.search(str(title)) else "class" if _CLASS.search(str(title)) else None


def _numbers(row: Row) -> list[int]:
    return [column for column in row.filled() if is_amount(row.cell(column))]


def _header_and_body(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The header is the last row without a number above the first class. Rows above it are a title."""
    end = next((index for index, row in enumerate(rows) if len(_numbers(row)) > 1), len(rows))
    above = [index for index in range(end) if not _numbers(rows[index])]
    if not above:
        return None, rows
    header = rows[above[-1]]
    body = [row for row in rows[above[-1] + 1 :] if row.cells != header.cells]
    return (header if len(header.filled()) > 1 else None), body


def _columns(header: Row | None, body: list[Row], name: str) -> tuple[int, int]:
    """The columns of the classes and of the costs: by their titles, or else the two that hold numbers."""
    numeric = sorted({column for row in body for column in _numbers(row)})
    if not numeric:
        raise InputError(f"{name} has no classes; {_REMEDY}")
    titles = {column: str(header.cell(column)) for column in header.filled()} if header else {}
    costs = [column for column, title in titles.items() if _COST.search(title)]
    if len(costs) == 1:
        others = [column for column in numeric if column != costs[0] and column in titles]
        classes = others if len(others) == 1 else _class_columns(others, titles, body)
        if len(classes) == 1:
            return classes[0], costs[0]
        if classes:
            raise InputError(
                f"{name}: {listing([quote(titles[one]) for one in classes])} could each hold the raster's "
                "values; keep one, or call just one class"
            )
    elif len(numeric) == 2:
        return numeric[0], numeric[1]
    row = max(body, key=lambda row: len(_numbers(row)))
    count = len(_numbers(row))
    raise InputError(
        f"{name}, {row.place}: {count} number{'s' * (count > 1)}, where two are needed; {_REMEDY}"
    )


def _class_columns(columns: list[int], titles: dict[int, str], body: list[Row]) -> list[int]:
    """Those that may hold the classes. An id may only number the rows, beside other distinct integers."""

    def is_key(column: int) -> bool:
        values = [value for row in body for value in set(readings(row.cell(column)).values())]
        return len(set(values)) == len(values) == len(body) and all(value.is_integer() for value in values)

    plain = [one for one in columns if titles[one].lower() == "class"]
    named = plain or [one for one in columns if _CLASS.search(titles[one])]
    ids = [one for one in columns if _ID.search(titles[one])]
    return named or ([one for one in columns if one in ids or is_key(one)] if ids else [])


def _costs(rows: list[Row], first: int, second: int, name: str, delimiter: str | None) -> dict[float, float]:
    if not rows:
        raise InputError(f"{name} is empty; give a cost for each class")
    cells = without_currency((row.cell(second) for row in rows), name)
    marks = decimal_marks([*cells, *(row.cell(first) for row in rows)], delimiter)
    costs: dict[float, float] = {}
    places: dict[float, str] = {}
    for row, cell in zip(rows, cells, strict=True):
        where = f"{name}, {row.place}"
        value = read_number(row.cell(first), "the class", where, marks)
        if not math.isfinite(value):
            raise InputError(f"{where}: the class is {value}; remove it, as no-data is always forbidden")
        if value in costs:
            raise InputError(f"{where}: class {value:.15g} is also in {places[value]}; remove one of the two")
        subject = f"the cost of class {value:.15g}"
        is_blank = cell is None or str(cell).lower() in _FORBIDDEN
        cost = math.inf if is_blank else read_number(cell, subject, where, marks)
        if cost < 0:
            raise InputError(f"{where}: {subject} is {cost:g}; give 0 or more, or a blank to forbid it")
        costs[value], places[value] = math.inf if math.isnan(cost) else cost, row.place
    return costs
