"""A catalogue of sizes: a table with the columns capacity, price and perhaps name."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..._base.errors import InputError, doubt
from ..._base.values import as_list, listing, printable, quote
from ..._model.price_catalogue import Catalogue
from ..text import decode, read_bytes
from .classes import read_number
from .delimited import COMMENT, REMARK, filled_lines, find_delimiter, split_line, split_record
from .model import MAX_TABLE_BYTES, Row, as_text
from .numbers import decimal_marks, is_number
from .workbook import read_sheets

_ROLES = ("capacity", "price", "name")
_DELIMITERS = ("\t", ";", "|", ",", " ")  # a space comes last, since it may follow any other
_UNIT = re.compile(r"\(\D*\)|\[\D*\]")
_WORDS = re.compile(r"(?:\D|(?<=[m^])[23])+")  # no digit, but for a power as in m3/h
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum):?", re.IGNORECASE)
_MOST_SIZES = 200
_WIDEST = 1e9  # the largest capacity over the smallest: a sum of many still changes by each
_IN_MEMORY = "catalogue"


def read_catalogue(source: Any) -> Catalogue:
    """From a file, a dict of columns, a data frame, or rows that are dicts or (capacity, price[, name])."""
    notes: list[str] = []
    if isinstance(source, str | bytes | os.PathLike):
        name = os.fsdecode(source)
        rows, delimiter = _file_rows(name, notes)
    else:
        name, rows, delimiter = _IN_MEMORY, _memory_rows(source), None
    start = next((index for index, row in enumerate(rows) if _is_header(row.cells)), None)
    if start is None:
        raise InputError(
            f"{name} {_columns_in_words(rows)}; a catalogue needs the columns capacity and price, "
            "so give those titles to the most flow that a size carries, and to its price per unit length"
        )
    header = rows[start]
    body = [row for row in rows[start + 1 :] if row.filled() and row.cells != header.cells]
    if len(body) > 1 and _holds_units(header, body[0]):
        notes.append(f"skipped {body.pop(0).place} of {name}, which holds units")
    if len(body) > 1 and any(_TOTAL.fullmatch(str(body[-1].cell(k))) for k in body[-1].filled()):
        notes.append(f"skipped {body.pop().place} of {name}, which is a total")
    sizes = _sizes(header, body, name, delimiter)
    capacities, prices = np.array([size[:2] for size in sizes]).T
    if capacities.max() > _WIDEST * capacities.min():
        raise InputError(
            f"{name}: the capacities differ by a factor of over {_WIDEST:g}; remove the smallest"
        )
    names = _names(sizes, name)
    notes += _idle_sizes(capacities, prices, names)
    return Catalogue(source=name, capacities=capacities, prices=prices, names=names, remarks=tuple(notes))


def _file_rows(name: str, notes: list[str]) -> tuple[list[Row], str | None]:
    content = read_bytes(os.path.expanduser(name), limit=MAX_TABLE_BYTES)
    if name.lower().endswith((".xlsx", ".xlsm")):
        sheets = list(read_sheets(content, name).values()) or [[]]
        return next((rows for rows in sheets if any(_is_header(row.cells) for row in rows)), sheets[0]), None
    text, code_page = decode(content, name)
    if code_page:
        notes.append(f"read {name} in the code page {code_page}; if names look wrong, save it as UTF-8")
    lines = filled_lines(text, name)
    for number, line in sorted(lines, key=lambda entry: bool(COMMENT.match(entry[1]))):
        for delimiter in _DELIMITERS:
            titles = split_line(REMARK.split(line.lstrip("#/% "))[0], delimiter)
            titles = [title for title in titles if delimiter != " " or not _UNIT.fullmatch(title)]
            if _is_header(titles) and any(delimiter in later for at, later in lines if at >= number):
                body = _body([entry for entry in lines if entry[0] > number], titles, delimiter, name, notes)
                return [Row(f"line {number}", titles), *body], delimiter
    delimiter = find_delimiter(lines)
    rows = [Row(f"line {at}", split_line(line, delimiter)) for at, line in lines if not COMMENT.match(line)]
    return rows, delimiter


def _body(
    lines: list[tuple[int, str]], titles: list[str], delimiter: str, name: str, notes: list[str]
) -> list[Row]:
    """Without comments. In a name a # is text, as in a wire's gauge."""
    rows, roles = [], [_role(title) for title in titles]
    remaining = iter(lines)
    for number, line in remaining:
        if COMMENT.match(line):
            if roles[0] == "name" and sum(map(is_number, split_line(line, delimiter)[1:])) >= 2:
                notes.append(
                    doubt(f"skipped line {number} of {name} as a comment; if it is a size, quote its name")
                )
            continue
        cells = split_record(number, line, remaining, delimiter, name)
        for column, cell in enumerate(cells):
            if roles[column : column + 1] != ["name"] and REMARK.search(cell):
                cells = [*cells[:column], REMARK.split(cell)[0]]
                break
        rows.append(Row(f"line {number}", cells))
    return rows


def _memory_rows(source: Any) -> list[Row]:
    """The first holds the titles."""
    fields = getattr(getattr(source, "dtype", None), "names", None)
    if isinstance(source, Mapping) or hasattr(source, "columns") or fields:
        titles = list(fields or getattr(source, "columns", source))
        if not _is_header(titles):
            return [Row("the titles", titles)]
        titles = [title for title in titles if _role(title)]
        columns = [
            as_list(f"the catalogue's {title}", source[title], "one for each size") for title in titles
        ]
        if len(set(map(len, columns))) > 1:
            raise InputError("the catalogue's columns differ in length; give one value for each size")
        records = [list(record) for record in zip(*columns, strict=True)]
    elif not isinstance(source, Iterable):
        raise InputError(
            f"price cannot be of type {type(source).__name__}; give text such as '1+0.3*q', or a catalogue"
        )
    elif (items := as_list("price", source, "a row for each size")) and all(
        isinstance(item, Mapping) for item in items
    ):
        titles = list(dict.fromkeys(title for item in items for title in item))
        records = [[item.get(title) for title in titles] for item in items]
    else:
        records = [as_list("a row of the catalogue", item, "a capacity and a price") for item in items]
        titles = records.pop(0) if records and _is_header(records[0]) else list(_ROLES)
    return [Row("the titles", titles), *(Row(f"row {k}", cells) for k, cells in enumerate(records, 1))]


def _role(title: object) -> str | None:
    """What a title starts with. A unit may follow."""
    word = re.match(r"[\W_]*([^\W\d_]*)", str(title).lower())
    return word[1] if word and word[1] in _ROLES else None


def _is_header(cells: list[Any]) -> bool:
    return {"capacity", "price"} <= set(map(_role, cells))


def _holds_units(header: Row, row: Row) -> bool:
    """Whether it has words such as kW and EUR/m where numbers are due, and no name."""
    cells = [row.cell(k) for k in row.filled() if _role(header.cell(k)) in ("capacity", "price")]
    has_name = any(_role(header.cell(k)) == "name" and row.cell(k) != "-" for k in row.filled())
    return (
        bool(cells)
        and not has_name
        and all(_WORDS.fullmatch(str(cell)) and not is_number(cell) for cell in cells)
    )


def _columns_in_words(rows: list[Row]) -> str:
    first = next((index for index, row in enumerate(rows) if sum(map(is_number, row.cells)) > 1), len(rows))
    above = [row for row in rows[:first] if row.filled()]
    if not above:
        return "has no titles"
    return f"has the columns {listing([quote(above[-1].cell(k)) for k in above[-1].filled()], most=20)}"


def _column(header: Row, role: str, source: str) -> int | None:
    found = [column for column in header.filled() if _role(header.cell(column)) == role]
    plain = [column for column in found if str(header.cell(column)).lower() == role]
    if len(found) > 1 and len(plain) != 1:
        titles = listing([quote(header.cell(column)) for column in found])
        raise InputError(f"{source}: {titles} could each be the {role}; keep one, or call just one {role}")
    return next(iter(plain or found), None)


def _sizes(
    header: Row, body: list[Row], source: str, delimiter: str | None
) -> list[tuple[float, float, str]]:
    """The capacity, the price and the name of each, without repetitions."""
    if not 0 < len(body) <= _MOST_SIZES:
        raise InputError(f"{source} has {len(body):,} sizes; give from 1 to {_MOST_SIZES}")
    capacity, price, name = (_column(header, role, source) for role in _ROLES)
    marks = decimal_marks((row.cell(column) for row in body for column in (capacity, price)), delimiter)

    def positive(row: Row, column: int | None, subject: str) -> float:
        value = read_number(row.cell(column), subject, f"{source}, {row.place}", marks)
        if not 0 < value < math.inf:
            raise InputError(f"{source}, {row.place}: {subject} is {value:g}; give a positive, finite number")
        return value

    sizes = []
    for row in body:
        if row.filled()[-1] >= len(header.cells):
            raise InputError(
                f"{source}, {row.place}: more values than titles; put quotes around one with the separator"
            )
        carried = positive(row, capacity, "the capacity")
        cost = positive(row, price, f"the price of a flow of {carried:.15g}")
        sizes.append((carried, cost, printable(as_text(row.cell(name)) or "")))
    return list(dict.fromkeys(sizes))


def _names(sizes: list[tuple[float, float, str]], source: str) -> tuple[str, ...]:
    """A size without a name goes by its capacity, and by its price too if that is needed."""
    counts = Counter(name or f"{capacity:.15g}" for capacity, _, name in sizes)
    names = tuple(
        name or f"{capacity:.15g}" + f" at {price!r}" * (counts[f"{capacity:.15g}"] > 1)
        for capacity, price, name in sizes
    )
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{source}: {count} different sizes are called {quote(name)}; give each its own name"
        )
    return names


def _idle_sizes(capacities: np.ndarray, prices: np.ndarray, names: tuple[str, ...]) -> list[str]:
    """A larger size that costs less may be a slip of the pen."""
    is_beaten = ((capacities[:, None] <= capacities) & (prices[:, None] > prices)).any(axis=1)
    idle = [quote(name) for name, beaten in zip(names, is_beaten, strict=True) if beaten]
    return [f"no edge takes the size {listing(idle)}, since a cheaper one carries as much"] if idle else []
