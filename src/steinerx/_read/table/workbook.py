"""Tables in Excel workbooks."""

import io
import warnings
import zipfile
from typing import Any

from ..._base.errors import InputError
from ..._base.values import listing, quote
from ..layers.detect import is_wkt
from .header import Role, is_header, role
from .model import MAX_ROWS, Row, Sheet
from .numbers import is_amount

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_MAX_UNPACKED_BYTES = 256 << 20


def workbook_sheet(content: bytes, source: str, role: Role = role) -> Sheet:
    """The visible sheet that has a header or, failing that, WKT, numbers or anything at all."""
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = _sheets(content, source, role)
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in zipfile, zlib, the XML parser or openpyxl
        raise InputError(
            f"{source} is not a readable .xlsx workbook: it is cut short, encrypted or of another format; "
            "save it again as .xlsx or CSV"
        ) from error

    def merit(row: Row) -> int:
        if is_header(row.cells, role):
            return 3
        return 2 if any(map(is_wkt, row.cells)) else int(sum(map(is_amount, row.cells)) >= 2)

    merits = {title: max(map(merit, rows)) for title, rows in sheets.items() if rows}
    if not merits:
        return Sheet([])
    first, *rivals = [title for title in merits if merits[title] == max(merits.values())]
    if merits[first] and any(sheets[title] != sheets[first] for title in rivals):
        raise InputError(
            f"{source}: the sheets {listing([quote(title) for title in (first, *rivals)])} could each be "
            "the table; hide or remove all but one"
        )
    if len(sheets[first]) > MAX_ROWS:
        raise InputError(f"{source} has more than the limit of {MAX_ROWS:,} rows; give fewer")
    return Sheet(sheets[first])


def _sheets(content: bytes, source: str, role: Role) -> dict[str, list[Row]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(
                f"{source} unpacks to more than the limit of {_MAX_UNPACKED_BYTES >> 20} MB; "
                "save the table alone"
            )
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(content), read_only=True, data_only=computed, keep_links=False)
        for computed in (True, False)
    )
    return {
        sheet.title: [row for row in _rows(sheet, formulas[sheet.title]) if not _is_comment(row, role)]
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
        if row.filled():
            rows.append(row)
        if len(rows) > 2 * MAX_ROWS:
            break
    return rows


def _is_comment(row: Row, role: Role) -> bool:
    first = row.cell(row.filled()[0])
    marked = isinstance(first, str) and first.startswith(("#", "//"))
    return (
        marked
        and not is_header(row.cells, role)
        and not any(map(is_amount, row.cells))
        and first[-1] not in "!?A"
    )
