"""Columns of a table of terminals that are not read, but could hold the masses or the positions."""

import re

from ..._base.errors import InputError
from ..._base.values import listing, quote
from ..layers.detect import is_wkt
from ..masses import OtherMasses
from .header import Columns, role, words_of
from .model import Row
from .numbers import readings
from .units import measure, split_unit

_AMOUNT = re.compile(
    r"\b(?:mas+e?s?|masa|massa|demand\w*|suppl(?:y|ies)|\w*loads?|weights?|\w*flows?|amounts?|quantity|qty|q"
    r"|volumes?|consumption|production|capture|discharge|output|pop(?:ulation)?|power|[kmg]wh?|tonn\w+"
    r"|bedarf|menge|gewicht|leistung)\b"
)
_NO_AMOUNT = re.compile(
    r"\b(?:(?:[fgou]|obj|object|osm|uu|node)?id|index|idx|key|n[or]|node|row|unnamed|order|label|ref"
    r"|\w*code|zip|phone|type|kind|class|category|group|zone|layer|level|status|year|month|date|time\w*"
    r"|elev\w*|alt|altitude|height|depth|[xyz]\d*|srid|epsg|accuracy|angle|shape)\b"
)


def ignored_columns(header: Row, columns: Columns) -> tuple[str, ...]:
    """A note on the columns that are not read."""
    others = [quote(header.cell(column)) for column in _others(header, columns)]
    return (f"ignored the column{'s' * (len(others) > 1)} {listing(others)}",) if others else ()


def refuse_other_shapes(header: Row, rows: list[Row], columns: Columns, source: str) -> None:
    """Points beside columns of coordinates say the same twice, but lines and polygons do not."""
    for column in _others(header, columns) if max(columns.values()) < len(header.cells) else ():
        for row in rows:
            cell = row.cell(column)
            kind = cell.partition("(")[0] if is_wkt(cell) else getattr(cell, "geom_type", "")
            if re.search(r"(?i)line|poly|multi|collection", kind):
                raise InputError(
                    f"{source}, {row.place}: the terminal could be the point at its coordinates, or the "
                    f"shape in {quote(header.cell(column))}; remove the columns of one of the two"
                )


def other_masses(header: Row, rows: list[Row], columns: Columns, source: str) -> OtherMasses | None:
    """The likeliest column of numbers, for a table that has no masses."""
    found = []
    for column in _others(header, columns):
        title, cells = header.cell(column), [row.cell(column) for row in rows]
        values = [next(iter(readings(cell).values()), None) for cell in cells]
        if set(values) <= {None, 1.0}:
            continue
        words = words_of(re.sub(r"(?<=[a-z])(?=[A-Z][a-zD])", " ", str(title)))
        kind, _ = measure(split_unit(title)[1]) or ("length", 1)
        if _AMOUNT.search(words) or kind not in ("length", "angle", "time"):
            found.append((_changes_who_is_joined(values, "pair" in columns), True, title))
        elif not (role(title) or _NO_AMOUNT.search(words) or _is_label(cells, values)):
            found.append((False, False, title))
    if not found:
        return None
    at_any_price, _, title = max(found, key=lambda entry: entry[:2])
    refusal = (
        f"{source} has no masses, but its column {quote(title)} could hold them; "
        f"give --mass {str(title)!r} if it does, or --mass none for a unit at each terminal"
    )
    return OtherMasses(refusal, at_any_price)


def _others(header: Row, columns: Columns) -> list[int]:
    return [column for column in header.filled() if column not in columns.values()]


def _is_label(cells: list[object], values: list[float | None]) -> bool:
    """Whether a column has text among its numbers, or only counts the rows."""
    has_text = any(cell is not None and value is None for cell, value in zip(cells, values, strict=True))
    return has_text or any(values == list(range(start, start + len(values))) for start in (0, 1))


def _changes_who_is_joined(values: list[float | None], paired: bool) -> bool:
    """Whether as masses they could leave a terminal out, or let the network fall into several trees."""
    if paired:
        return 0 in values
    masses = [value for value in values if value is not None]
    if len(masses) < len(values) - 1:
        return True
    if len(masses) < len(values):
        masses.append(-sum(masses))
    elif min(masses) == masses[-1] == 0:
        masses.pop()  # the last row is the sink either way
    return 0 in masses or min(sum(mass > 0 for mass in masses), sum(mass < 0 for mass in masses)) > 1
