"""Tables in Excel workbooks."""

import io
import warnings
import zipfile
from dataclasses import replace
from typing import Any

from ..._base.errors import InputError
from ..._base.values import listing, quote
from ..layers.detect import is_wkt
from .grid import from_rows
from .header import is_header
from .model import MAX_ROWS, Row, Table, check_count
from .numbers import is_number

_MAX_UNPACKED_BYTES = 256 << 20


def read_workbook(content: bytes, source: str, on: object = None, mass: str | None = None) -> Table:
    """The table on the first visible sheet that has a header or, failing that, WKT or numbers."""
    sheets = read_sheets(content, source)
    titles = [title for title, rows in sheets.items() if any(is_header(row.cells) for row in rows)]
    with_wkt = [title for title, rows in sheets.items() if any(any(map(is_wkt, row.cells)) for row in rows)]
    is_layer = bool(with_wkt) and not titles
    titles = titles or with_wkt
    titles = titles or [
        title for title, rows in sheets.items() if any(sum(map(is_number, row.cells)) >= 2 for row in rows)
    ]
    titles = titles or [title for title, rows in sheets.items() if rows][:1]
    rows = sheets[titles[0]] if titles else []
    if len(rows) > MAX_ROWS:
        check_count(len(rows), source)
    if is_layer:
        from ..layers.wkt import from_wkt_rows
        from .features import from_layer

        table = from_layer(from_wkt_rows([(row.place, row.cells) for row in rows], source), on, mass)
    else:
        table = from_rows(rows, source, mass=mass)
    if len(titles) > 1:
        note = f"read the sheet {quote(titles[0])}, and not {listing([quote(title) for title in titles[1:]])}"
        return replace(table, notes=(*table.notes, note))
    return table


def read_sheets(content: bytes, source: str) -> dict[str, list[Row]]:
    """The filled rows of each visible sheet."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _sheets(content, source)
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, the XML parser or openpyxl
        raise InputError(
            f"{source} is not a readable .xlsx workbook: it is cut short, encrypted or of another format; "
            "save it again as .xlsx or CSV"
        ) from error


def _sheets(content: bytes, source: str) -> dict[str, list[Row]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(
                f"{source} unpacks to more than the limit of {_MAX_UNPACKED_BYTES >> 20} MB; "
                "save the terminals alone"
            )
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(content), read_only=True, data_only=computed, keep_links=False)
        for computed in (True, False)
    )
    return {
        sheet.title: _rows(sheet, formulas[sheet.title])
        for sheet in values.worksheets
        if sheet.sheet_state == "visible"
    }


def _rows(values: Any, formulas: Any) -> list[Row]:
    # Some writers declare a smaller extent than the sheet has.
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows: list[Row] = []
    for number, (computed, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        # A formula that was never calculated has no value, and must not pass for a blank.
        cells = [
            formula.value if cell.value is None and cell.data_type == "n" else cell.value
            for cell, formula in zip(computed, written, strict=True)
        ]
        row = Row(f"sheet row {number}", cells)
        if row.filled() and not _is_comment(row):
            rows.append(row)
        if len(rows) > MAX_ROWS:
            break
    return rows


def _is_comment(row: Row) -> bool:
    first = row.cell(row.filled()[0])
    marked = isinstance(first, str) and first.startswith(("#", "//"))
    return (
        marked and not is_header(row.cells) and not any(map(is_number, row.cells)) and first[-1] not in "!?A"
    )
