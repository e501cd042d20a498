"""A table's file as rows of cells, be it text or a workbook."""

import os
import re

from ..._base.errors import InputError
from ..layers.detect import WKT, is_wkt
from ..text import decode, read_bytes
from .delimited import COMMENT, text_sheet
from .grid import from_sheet
from .header import Role, is_header
from .model import MAX_TABLE_BYTES, Sheet, Table
from .workbook import WORKBOOK_SUFFIXES, workbook_sheet

_OTHER_FORMATS = {
    r"33d32945|section\s+(?:graph|comments?)\b": "a SteinLib or PACE graph; give it the extension .stp",
    r"\{\s*[\"}]|\[\s*[\[{]": "JSON; give GeoJSON points the extension .geojson",
    r"<[?!a-z]|\{\\rtf": "HTML, XML or rich text; save the table as CSV",
    r"\$MeshFormat|ply\n|OFF\n|# vtk |ISO-10303|solid.*\n\s*facet": "a mesh or CAD file; give it with --on",
}


def read_sheet(path: str, role: Role) -> Sheet:
    """The rows of a catalogue or a table of classes, whose titles ``role`` knows."""
    content = read_bytes(os.path.expanduser(path), limit=MAX_TABLE_BYTES)
    if path.lower().endswith(WORKBOOK_SUFFIXES):
        return workbook_sheet(content, path, role)
    return text_sheet(*decode(content, path), path, role)


def read_workbook(content: bytes, source: str, on: object = None, mass: str | None = None) -> Table:
    """The terminals in a workbook. ``mass`` names a column, and ``on`` serves a column of WKT."""
    sheet = workbook_sheet(content, source)
    rows = [(row.place, row.cells) for row in sheet.rows]
    return _wkt_table(rows, source, on, mass, None) or from_sheet(sheet, source, mass)


def read_delimited(content: bytes, source: str, on: object = None, mass: str | None = None) -> Table:
    """The terminals in a text file."""
    text, code_page = decode(content, source)
    for start, kind in _OTHER_FORMATS.items():
        if re.match(rf"\s*(?:{start})", text[:1000], re.IGNORECASE):
            raise InputError(f"{source} is not a table of terminals but {kind}")
    if WKT.search(text) and any(WKT.search(line) for line in text.split("\n") if not COMMENT.match(line)):
        from ..layers.wkt import split_rows

        rows, delimiter = split_rows(text, source)
        if table := _wkt_table(list(rows), source, on, mass, delimiter):
            return table
    return from_sheet(text_sheet(text, code_page, source), source, mass)


def _wkt_table(
    rows: list[tuple[str, list[object]]], source: str, on: object, mass: str | None, delimiter: str | None
) -> Table | None:
    """The table whose positions are WKT, unless it has none, or has columns of coordinates too."""
    if not any(any(map(is_wkt, cells)) for _, cells in rows) or any(is_header(cells) for _, cells in rows):
        return None
    from ..layers.wkt import from_wkt_rows
    from .features import from_layer

    return from_layer(from_wkt_rows(rows, source), on, mass, delimiter)
