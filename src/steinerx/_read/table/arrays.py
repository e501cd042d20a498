"""Terminals in memory: rows of coordinates, or a frame with named columns."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.values import as_list, listing, quote
from .grid import from_columns
from .header import is_header, named_columns
from .model import MAX_TERMINALS, Row, Table, check_count
from .other_columns import ignored_columns


def from_memory(
    terminals: Any, source: str = "terminals", names: Sequence[object] = (), mass: str | None = None
) -> Table:
    """The table in an array-like, a data frame, a structured array or a mapping of columns."""
    titles = titles_of(terminals)
    if titles is None:
        return _from_points(terminals, source, names, mass)
    if is_header(titles):
        header = Row("columns", titles)
        columns = named_columns(header, source, mass)
        rows = transposed(terminals, titles, columns.values(), source)
        return from_columns(rows, columns, source, None, ignored_columns(header, columns), header)
    if titles == list(range(len(titles))) and not isinstance(terminals, Mapping):
        rows = transposed(terminals, titles, titles, source)
        return _from_points([row.cells for row in rows], source, mass=mass)
    raise InputError(
        f"{source} has the columns {listing([quote(title) for title in titles]) or 'none'}; "
        "it needs x and y, or lat and lon"
    )


def titles_of(terminals: Any) -> list[Any] | None:
    if isinstance(terminals, Mapping):
        return list(terminals)
    titles = getattr(getattr(terminals, "dtype", None), "names", None) or getattr(terminals, "columns", None)
    return None if titles is None else list(titles)


def columns_of(records: list[Any]) -> dict[Any, list[Any]]:
    """Rows that are dicts as a dict of columns."""
    titles = dict.fromkeys(title for record in records for title in record)
    return {title: [record.get(title) for record in records] for title in titles}


def transposed(frame: Any, titles: list[Any], needed: Collection[int], source: str) -> list[Row]:
    """The rows of a frame. An entry that is not ``needed`` and is no column of the table counts as blank."""
    columns = {
        at: as_list(f"the column {quote(titles[at])}", frame[titles[at]], "a value for each row")
        for at in needed
    }
    count = max(map(len, columns.values()), default=0)
    if any(len(column) != count for column in columns.values()):
        raise InputError(f"the columns of {source} differ in length; give each a value for every row")
    for at, title in enumerate(titles):
        with suppress(InputError):
            if at not in columns and len(column := as_list("", frame[title], "")) == count:
                columns[at] = column
    return [
        Row(f"row {row + 1}", [columns[at][row] if at in columns else None for at in range(len(titles))])
        for row in range(min(count, MAX_TERMINALS + 1))
    ]


def _from_points(terminals: Any, source: str, names: Sequence[object] = (), mass: str | None = None) -> Table:
    if hasattr(terminals, "__array__") and getattr(terminals, "shape", ()) != ():
        terminals = np.asanyarray(terminals)[: MAX_TERMINALS + 1].tolist()
    elif hasattr(terminals, "__next__"):
        terminals = islice(terminals, MAX_TERMINALS + 1)
    points = as_list(source, terminals, "two or three coordinates for each terminal, or the path of a table")
    check_count(len(points), source)
    if all(isinstance(point, Mapping) for point in points):
        return from_memory(columns_of(points), source, mass=mass)
    if mass is not None:
        raise InputError(
            f"{source} has no column {quote(mass)}; give mass as a sequence, with one for each terminal"
        )
    rows = [
        Row(f"row {number}", as_list(f"{source}, row {number},", point, "two or three coordinates"))
        for number, point in enumerate(points, 1)
    ]
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) != width or width not in (2, 3):
            raise InputError(
                f"{source}, {row.place}: {len(row.cells)} coordinates; give one row for each terminal, "
                "all with two coordinates or all with three"
            )
        if width == 3 and row.cells[2] is None:
            raise InputError(f"{source}, {row.place}: z is missing; fill it in, or give two coordinates")
    columns = dict(zip("xyz", range(width), strict=False))
    if len(names) == len(rows):
        rows = [Row(row.place, [*row.cells, name]) for row, name in zip(rows, names, strict=True)]
        columns["name"] = width
    return from_columns(rows, columns, source)
