"""A catalogue of sizes: a table with the columns capacity, price and perhaps name."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.values import as_list, listing, printable, quote
from ..._model.price_catalogue import Catalogue
from .arrays import columns_of, titles_of, transposed
from .body import check_widths, under_header
from .files import read_sheet
from .header import Columns, attribute_columns, is_header
from .model import Row, Sheet, as_text
from .numbers import decimal_marks, is_number, read_number, without_currency
from .units import per_length, split_unit

_ROLES = ("capacity", "price", "name")
_MOST_SIZES = 200
_WIDEST = 1e9  # the largest capacity over the smallest: a sum of many still changes by each


def read_catalogue(source: Any) -> Catalogue:
    """From a file, a dict of columns, a data frame, or rows that are dicts or (capacity, price[, name])."""
    is_path = isinstance(source, str | bytes | os.PathLike)
    name = os.fsdecode(source) if is_path else "catalogue"
    sheet = read_sheet(name, _role) if is_path else Sheet([row for row in _rows(source) if row.filled()])
    start = next((index for index, row in enumerate(sheet.rows) if is_header(row.cells, _role)), None)
    if start is None:
        raise InputError(
            f"{name} {_columns_in_words(sheet.rows)}; a catalogue needs the columns capacity and price, "
            "so give those titles to the most flow that a size carries, and to its price per unit length"
        )
    columns = attribute_columns(sheet.rows[start], name, _ROLES, role=_role)
    header, body, notes = under_header(sheet.rows[start], sheet.rows[start + 1 :], columns, name)
    check_widths(header, body, name)
    sizes = _sizes(body, columns, name, sheet.delimiter)
    capacities, prices = np.array([size[:2] for size in sizes]).T
    if capacities.max() > _WIDEST * capacities.min():
        raise InputError(
            f"{name}: the capacities differ by a factor of over {_WIDEST:g}; remove the smallest"
        )
    names = _names(sizes, name)
    return Catalogue(
        source=name,
        capacities=capacities,
        prices=prices,
        names=names,
        remarks=(*sheet.notes, *notes, *_idle_sizes(capacities, prices, names)),
        capacity_unit=split_unit(header.cell(columns["capacity"]))[1],
        per_metres=per_length(header.cell(columns["price"])),
    )


def _rows(source: Any) -> list[Row]:
    """Those of a catalogue in memory. The first holds the titles."""
    if (titles := titles_of(source)) is not None:
        needed = [column for column, title in enumerate(titles) if _role(title)]
        return [Row("the titles", titles), *transposed(source, titles, needed, "the catalogue")]
    if not isinstance(source, Iterable):
        raise InputError(
            f"price cannot be of type {type(source).__name__}; give text such as '1+0.3*q', or a catalogue"
        )
    items = as_list("price", source, "a row for each size")
    if items and all(isinstance(item, Mapping) for item in items):
        return _rows(columns_of(items))
    records = [as_list("a row of the catalogue", item, "a capacity and a price") for item in items]
    titles = records.pop(0) if records and is_header(records[0], _role) else list(_ROLES)
    return [Row("the titles", titles), *(Row(f"row {k}", cells) for k, cells in enumerate(records, 1))]


def _role(title: object) -> str | None:
    """What a title starts with. A unit may follow."""
    word = re.match(r"[\W_]*([^\W\d_]*)", str(title).lower())
    return word[1] if word and word[1] in _ROLES else None


def _columns_in_words(rows: list[Row]) -> str:
    first = next((index for index, row in enumerate(rows) if sum(map(is_number, row.cells)) > 1), len(rows))
    above = [row for row in rows[:first] if row.filled()]
    if not above:
        return "has no titles"
    return f"has the columns {listing([quote(above[-1].cell(k)) for k in above[-1].filled()], most=20)}"


def _sizes(
    body: list[Row], columns: Columns, source: str, delimiter: str | None
) -> list[tuple[float, float, str]]:
    """The capacity, the price and the name of each, without repetitions."""
    if not 0 < len(body) <= _MOST_SIZES:
        raise InputError(f"{source} has {len(body):,} sizes; give from 1 to {_MOST_SIZES}")
    capacities = [row.cell(columns["capacity"]) for row in body]
    prices = without_currency((row.cell(columns["price"]) for row in body), source)
    marks = decimal_marks([*capacities, *prices], delimiter)

    def positive(cell: object, subject: str, row: Row) -> float:
        value = read_number(cell, subject, f"{source}, {row.place}", marks)
        if not 0 < value < math.inf:
            raise InputError(f"{source}, {row.place}: {subject} is {value:g}; give a positive, finite number")
        return value

    sizes = []
    for row, capacity, price in zip(body, capacities, prices, strict=True):
        carried = positive(capacity, "the capacity", row)
        cost = positive(price, f"the price of a flow of {carried:.15g}", row)
        sizes.append((carried, cost, printable(as_text(row.cell(columns.get("name"))) or "")))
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
