"""The table of classes: the cost for each value of a raster, such as one of land cover."""

import math
import os
import re
from collections.abc import Mapping
from typing import Any

from ..._base.errors import InputError
from ..._base.values import listing, quote
from ..text import decode, read_bytes
from .delimited import COMMENT, REMARK, filled_lines, find_delimiter, split_record
from .model import MAX_TABLE_BYTES, Row
from .numbers import decimal_marks, is_number, readings
from .workbook import read_sheets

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
    content = read_bytes(os.path.expanduser(name), limit=MAX_TABLE_BYTES)
    if name.lower().endswith((".xlsx", ".xlsm")):
        sheets = read_sheets(content, name).values()
        rows, delimiter = next((rows for rows in sheets if any(map(_numbers, rows))), []), None
    else:
        rows, delimiter = _text_rows(decode(content, name)[0], name)
    header, body = _header_and_body(rows)
    if header and delimiter not in (None, " "):
        for row in body:
            if row.filled()[-1] >= len(header.cells):
                raise InputError(
                    f"{name}, {row.place}: more values than titles; put quotes around one with the separator"
                )
    return _costs(body, *_columns(header, body, name), name, delimiter)


def _text_rows(text: str, name: str) -> tuple[list[Row], str]:
    lines = filled_lines(text, name)
    delimiter = find_delimiter(lines)
    rows, remaining = [], iter(lines)
    for number, line in remaining:
        if COMMENT.match(line):
            continue
        remark = REMARK.search(line) if '"' not in line else None
        start = line[: remark.start()] if remark else line
        rows.append(Row(f"line {number}", split_record(number, start, remaining, delimiter, name)))
    return [row for row in rows if row.filled()], delimiter


def _numbers(row: Row) -> list[int]:
    return [column for column in row.filled() if is_number(row.cell(column))]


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
    marks = decimal_marks((row.cell(column) for row in rows for column in (first, second)), delimiter)
    costs: dict[float, float] = {}
    places: dict[float, str] = {}
    for row in rows:
        where = f"{name}, {row.place}"
        value = read_number(row.cell(first), "the class", where, marks)
        if not math.isfinite(value):
            raise InputError(f"{where}: the class is {value}; remove it, as no-data is always forbidden")
        if value in costs:
            raise InputError(f"{where}: class {value:.15g} is also in {places[value]}; remove one of the two")
        cell, subject = row.cell(second), f"the cost of class {value:.15g}"
        is_blank = cell is None or str(cell).lower() in _FORBIDDEN
        cost = math.inf if is_blank else read_number(cell, subject, where, marks)
        if cost <= 0:
            raise InputError(f"{where}: {subject} is {cost:g}; give a positive cost, or a blank to forbid it")
        costs[value], places[value] = math.inf if math.isnan(cost) else cost, row.place
    return costs


def read_number(cell: object, subject: str, where: str, marks: Mapping[str, str]) -> float:
    found = readings(cell)
    if not found:
        shown = "missing" if cell is None else f"{quote(cell)}, which is not a number"
        raise InputError(f"{where}: {subject} is {shown}; correct it")
    if len({str(value) for value in found.values()}) == 1:
        return next(iter(found.values())) + 0.0
    if (mark := marks.get("," if "," in str(cell) else ".")) is None:
        raise InputError(
            f"{where}: {subject} is {quote(cell)}, which could be {min(found.values()):g} or "
            f"{max(found.values()):g}; write it with a decimal point and no thousands separator"
        )
    return found[mark]
