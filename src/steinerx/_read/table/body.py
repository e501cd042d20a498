"""The rows under a header, less those that are no entries: repeated titles, units and totals."""

import math
import re

from ..._base.errors import InputError
from .header import Columns
from .model import Row
from .numbers import CURRENCY, is_amount, readings
from .units import measure, per_length


def under_header(
    header: Row, rows: list[Row], columns: Columns, source: str
) -> tuple[Row, list[Row], tuple[str, ...]]:
    """The header with any row of units added to its titles, the entries, and a note on totals."""
    body = [
        row
        for row in rows
        if any(str(row.cell(at)).lower() != str(header.cell(at)).lower() for at in columns.values())
    ]
    if len(body) > 1 and _holds_units(body[0], columns):
        units = body.pop(0)
        titles = [
            f"{title} [{str(units.cell(at)).strip('()[]')}]" if units.cell(at) and title else title
            for at, title in enumerate(header.cells)
        ]
        header = Row(header.place, titles)
    if len(body) > 1 and _is_total(body[-1], body[:-1], columns):
        return header, body[:-1], (f"ignored the totals in {body[-1].place} of {source}",)
    return header, body, ()


def check_widths(header: Row, rows: list[Row], source: str) -> None:
    """A surplus value means that a separator has split a cell, and the rest have slipped."""
    for row in rows:
        if row.filled()[-1] >= len(header.cells):
            raise InputError(
                f"{source}, {row.place}: more values than titles; "
                "put quotes around a value that contains the separator, or name every column"
            )


def _holds_units(row: Row, columns: Columns) -> bool:
    """Whether it has no name and no number, but something in brackets or a unit that is known."""
    cells = [str(row.cell(at)) for at in columns.values() if row.cell(at) is not None]
    if any(map(is_amount, cells)) or not re.match(r"[-([]", str(row.cell(columns.get("name")) or "-")):
        return False
    return any(
        cell[0] in "-([" or measure(cell) or per_length(cell) or CURRENCY.match(cell) for cell in cells
    )


def _is_total(row: Row, above: list[Row], columns: Columns) -> bool:
    """Whether a row is labelled as a total, and its position or size is blank or the sum of those above."""
    if not any(
        re.fullmatch(r"(?i)\s*(?:grand )?(?:totals?|sum|summe|gesamt)[\s:]*", str(c)) for c in row.cells
    ):
        return False
    summed = ("capacity",) if "price" in columns else ("x", "y", "z", "lon", "lat")
    for column in (columns[role] for role in summed if role in columns):
        *terms, total = (readings(one.cell(column)) for one in (*above, row))
        sums = {mark: [term.get(mark, math.nan) for term in terms] for mark in total}
        if total and not any(
            abs(sum(values) - total[mark]) <= 0.01 * sum(map(abs, values)) for mark, values in sums.items()
        ):
            return False
    return True
