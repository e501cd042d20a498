"""Tables with a column of geometries as well-known text."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ..._base.errors import InputError
from ..._base.values import quote
from ..systems import declared_system
from .detect import WKT, is_wkt
from .gdal import linearised
from .model import Layer, geometry_array

type Rows = Sequence[tuple[str, list[Any]]]  # the place of each row, and its cells

_DELIMITERS = ",\t;|"
_COMMENT = re.compile(r"\s*(?:#(?!\d)|//|%)")
_SPACED_COMMENT = re.compile(r"\s*(?:#+|//|%+)\s")


def split_rows(text: str, name: str) -> tuple[Rows, str]:
    """The rows of a text and their separator, which leaves its first geometry whole, in the most cells."""
    line = next(
        (line for line in io.StringIO(text) if WKT.search(line) and not _SPACED_COMMENT.match(line)), None
    )
    if line is None:
        raise InputError(f"{name} has no column of WKT, such as POLYGON ((0 0, 1 0, 0 1, 0 0)); add one")

    def merit(delimiter: str) -> tuple[bool, int]:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        whole = any(is_wkt(cell) and cell.count("(") == cell.count(")") and _ends(cell) for cell in cells)
        return whole and not any(cell.startswith("SRID=") and not is_wkt(cell) for cell in cells), len(cells)

    limit = csv.field_size_limit(len(text) + 1)  # one polygon may fill the file
    try:
        delimiter = max(_DELIMITERS, key=merit)
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = [(f"line {reader.line_num}", cells) for cells in reader if any(map(str.strip, cells))]
    finally:
        csv.field_size_limit(limit)
    return [
        (place, cells) for place, cells in rows if not _COMMENT.match(cells[0]) or _is_named(cells)
    ], delimiter


def _ends(cell: str) -> bool:
    return cell.rstrip().upper().endswith((")", "EMPTY"))


def _is_named(cells: list[str]) -> bool:
    """Whether a row that begins like a comment is a feature with a name such as ``#A``."""
    return not _SPACED_COMMENT.match(cells[0]) and any(map(is_wkt, cells[1:]))


def from_wkt_rows(rows: Rows, name: str) -> Layer:
    """The layer among rows that may have a title above, and a header or none."""
    first = next((index for index, (_, cells) in enumerate(rows) if any(map(is_wkt, cells))), None)
    if first is None:
        raise InputError(f"{name} has WKT, but not in a column of its own; separate the values by commas")
    column = next(index for index, cell in enumerate(rows[first][1]) if is_wkt(cell))
    # The header is the last row above that has a title over the geometries. Rows below it lack theirs.
    above = [
        index for index in range(first) if re.fullmatch(r"[^()]+", str(_cell(rows[index][1], column) or ""))
    ]
    titles = [str(title or "").strip() for title in rows[above[-1]][1]] if above else []
    body = [(place, cells) for place, cells in rows[above[-1] + 1 if above else 0 :] if cells != titles]
    for place, cells in body:
        if any(_cell(cells, index) is not None for index in range(len(titles) or 1, len(cells))):
            raise InputError(
                f"{name}, {place}: more values than titles; name every column in a header, "
                "and put quotes around a value that contains the separator"
            )
    columns = {}
    for index, title in enumerate(titles):
        if title in columns:
            raise InputError(f"{name}: two columns are called {quote(title)}; rename or remove one")
        if title and index != column:
            columns[title] = [_cell(cells, index) for _, cells in body]
    values = [_cell(cells, column) for _, cells in body]
    return from_column(values, columns, [place for place, _ in body], name)


def _cell(cells: list[Any], column: int) -> Any:
    value = cells[column] if column < len(cells) else None
    return (value.strip() or None) if isinstance(value, str) else value


def from_column(values: list[Any], columns: dict[str, list[Any]], places: list[str], name: str) -> Layer:
    """The layer whose geometries are these: WKT, perhaps after ``SRID=4326;``, or shapely's own."""
    geometries, codes = [], set()
    for place, value in zip(places, values, strict=True):
        geometry = value
        if isinstance(value, str) and (found := WKT.match(value.strip())):
            codes.add(found[1])
            geometry = _parsed(value.rpartition(";")[2], name)
        if value is not None and not isinstance(geometry, shapely.Geometry):
            raise InputError(f"{name}, {place}: {quote(value)} is not a whole geometry; correct it")
        geometries.append(geometry)
    codes -= {None, "0"}
    if len(codes) > 1:
        raise InputError(f"{name} declares several coordinate systems; save all its features in one")
    crs, notes = declared_system(f"EPSG:{codes.pop()}" if codes else None, name)
    from_gis = any(isinstance(value, str) for value in values)
    return Layer(geometry_array(geometries), columns, places, name, "WKT", crs, notes, from_gis)


def _parsed(text: str, name: str) -> Any:
    """The geometry, or None. shapely has no arcs, so GDAL turns those into chords."""
    if re.search("CURVE|CIRCULAR|SURFACE", text, re.IGNORECASE):
        return linearised(text, f"the curves in {name}")
    with np.errstate(invalid="ignore"):
        return shapely.from_wkt(text, on_invalid="fix")
