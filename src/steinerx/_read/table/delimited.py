"""CSV and its kin: finding the separator, and telling comments from rows."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from ..._base.errors import InputError
from ..layers.detect import WKT, is_wkt
from ..text import decode
from .grid import from_rows
from .header import NUMERIC, is_header, role
from .model import MAX_COLUMNS, MAX_ROWS, Row, Table, check_count
from .numbers import is_number

Line = tuple[int, str]

# A comma comes last, because it is also a decimal mark. A space stands for any run of white space.
_DELIMITERS = ("\t", ";", "|", " ", ",")
_FAILED_CELL = r"#(?:N/A|[A-Z/0]+[!?])"  # as spreadsheets write it
COMMENT = re.compile(rf"\s*(?!{_FAILED_CELL})(?:#|//|%)")
REMARK = re.compile(rf"(?:^|\s)(?!{_FAILED_CELL}|##+\s*$)(?:#|//)")
_CONTENT = re.compile(r"[^\s,;|\"=+:_`-]")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_LONGEST_LINE = 100_000
_MOST_LINES = 50_000
_OTHER_FORMATS = {
    r"33d32945|section\s+(?:graph|comments?)\b": "a SteinLib or PACE graph; give it the extension .stp",
    r"\{\s*[\"}]|\[\s*[\[{]": "JSON; give GeoJSON points the extension .geojson",
    r"<[?!a-z]|\{\\rtf": "HTML, XML or rich text; save the table as CSV",
    r"\$MeshFormat|ply\n|OFF\n|# vtk |ISO-10303|solid.*\n\s*facet": "a mesh or CAD file; give it with --on",
}


def read_delimited(content: bytes, source: str, on: object = None, mass: str | None = None) -> Table:
    """The table in a text file. ``mass`` names a column, and ``on`` serves a column of WKT."""
    text, code_page = decode(content, source)
    for start, kind in _OTHER_FORMATS.items():
        if re.match(rf"\s*(?:{start})", text[:1000], re.IGNORECASE):
            raise InputError(f"{source} is not a table of terminals but {kind}")
    table = _wkt_table(text, source, on, mass)
    if table is None:
        lines = filled_lines(text, source)
        delimiter = find_delimiter(lines)
        table = from_rows(_rows(lines, delimiter, source), source, delimiter, mass)
    if code_page and not all((name or "").isascii() for name in table.names):
        note = f"read the names in the code page {code_page}; if they look wrong, save the table as UTF-8"
        return replace(table, notes=(*table.notes, note))
    return table


def _wkt_table(text: str, source: str, on: object, mass: str | None) -> Table | None:
    """The table whose positions are WKT, unless it has none, or has columns of coordinates too."""
    lines = (line for line in text.split("\n", _MOST_LINES) if not COMMENT.match(line))
    if not WKT.search(text) or not any(map(WKT.search, lines)):
        return None
    from ..layers.wkt import from_wkt_rows, split_rows
    from .features import from_layer

    rows, delimiter = split_rows(text, source)
    if any(is_header(cells) for _, cells in rows) or not any(any(map(is_wkt, cells)) for _, cells in rows):
        return None
    return from_layer(from_wkt_rows(rows, source), on, mass, delimiter)


def filled_lines(text: str, source: str) -> list[Line]:
    """The lines with their numbers, without those that are empty or only a rule."""
    lines: list[Line] = []
    rows = 0
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _LONGEST_LINE:
            raise InputError(f"{source}, line {number}: too long for a table; give one terminal on each line")
        if line and (_CONTENT.search(line) or line.count('"') % 2):
            lines.append((number, line))
            rows += not COMMENT.match(line)
            if rows > 5 * MAX_ROWS:
                check_count(rows, source)
            if len(lines) > _MOST_LINES:
                raise InputError(f"{source} has more than {_MOST_LINES:,} lines; remove its comments")
    return lines


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells: list[str] = []
    for quoted, word in _WORD.findall(line):
        if cells and role(cells[-1]) and re.fullmatch(r"\(\D*\)|\[\D*\]", word):
            continue  # the unit of the title before it
        cells.append(word or quoted.replace('""', '"'))
    return cells


def find_delimiter(lines: list[Line]) -> str:
    """The separator that gives the most rows with two numbers, and if several do, a header."""
    sample = [line[:2000] for line in islice((line for _, line in lines if not COMMENT.match(line)), 100)]

    def merit(delimiter: str) -> tuple[bool, int]:
        rows = [split_line(line, delimiter) for line in sample]
        numeric = sum(sum(is_number(REMARK.split(cell)[0]) for cell in row) >= 2 for row in rows)
        header = next((index for index, row in enumerate(rows) if is_header(row)), None)
        if header is None:
            return False, numeric
        # "x, y" also reads as a header between spaces, and so may a title.
        whole = delimiter != " " or not any(cell[-1:] in ",;|" for cell in rows[header] if cell)
        return whole and (delimiter != " " or numeric > 0), numeric

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    best = max(_DELIMITERS, key=merits.__getitem__)
    if merits[best] == (False, 0):
        return max(",;\t|", key=lambda delimiter: sum(delimiter in line for line in sample))
    # Tabs that align columns come in runs, and so differ in number from row to row.
    if best == "\t" and merits[" "] >= merits[best]:
        widths = [{len(split_line(line, one)) for line in sample} for one in "\t "]
        if len(widths[0]) > 1 and len(widths[1]) == 1:
            return " "
    return best


def _rows(lines: list[Line], delimiter: str, source: str) -> list[Row]:
    """The rows outside comments, after the header even if that is written as a comment."""
    rows: list[Row] = []
    comments: list[Line] = []
    titles: list[str | None] | None = None
    remaining = iter(lines)
    for number, line in remaining:
        if COMMENT.match(line):
            comments.append((number, line))
            continue
        cells = (
            split_record(number, line, remaining, delimiter, source)
            if titles
            else split_line(line, delimiter)
        )
        if len(cells) > MAX_COLUMNS and any(cells[MAX_COLUMNS:]):
            raise InputError(
                f"{source}, line {number}: more than {MAX_COLUMNS:,} columns; give one terminal on each line"
            )
        if titles is None and not is_header(cells) and sum(is_number(cell) for cell in cells) >= 2:
            header = _commented_header(comments, delimiter, len(cells))
            titles = [role(cell) for cell in header.cells] if header else []
            rows.extend([header] if header else [])
        if not titles and is_header(cells):
            cells = _without_remark(cells, [], delimiter) if REMARK.search(line.lstrip("#")) else cells
            titles, comments = [role(cell) for cell in cells], []
        else:
            cells = _without_remark(cells, titles or [], delimiter)
        if delimiter == " " and titles and "name" in titles and not is_header(cells):
            cells = _joined_name(cells, titles)
        rows.append(Row(f"line {number}", cells))
        if len(rows) > MAX_ROWS:
            check_count(len(rows), source)
    _check_comments(comments, titles or [], delimiter, source)
    return rows


def split_record(number: int, line: str, remaining: Iterator[Line], delimiter: str, source: str) -> list[str]:
    """The cells of a row, which runs on over the next lines while a quote is open."""
    if delimiter == " " or '"' not in line:
        return split_line(line, delimiter)
    unclosed = InputError(f"{source}, line {number}: a quote is never closed; close it, or remove it")

    def continued() -> Iterator[str]:
        yield f"{line}\n"
        for _, more in remaining:
            # Two stray quotes must not swallow the terminals between them.
            if sum(map(is_number, more.partition('"')[0].split(delimiter))) >= 2:
                break
            yield f"{more}\n"
        raise unclosed

    try:
        return next(csv.reader(continued(), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        raise unclosed from None


def _commented_header(comments: list[Line], delimiter: str, width: int) -> Row | None:
    """A header such as ``# x y z``, as NumPy and gnuplot have it, or one whose first title is ``#``."""
    for number, line in reversed(comments[-20:]):
        bare = re.sub(r"(?i)^\s*(?:#+|//|%+)\s*(?:(?:columns|fields)\s*:)?", "", line)
        for separator in (delimiter, ",", " "):
            for text in (bare, line):
                cells = split_line(text, separator)
                if is_header(cells) and (len(cells) == width or all(map(role, cells))):
                    return Row(f"line {number}", cells)
    return None


def _without_remark(cells: list[str], titles: list[str | None], delimiter: str) -> list[str]:
    """The cells before a comment at the end of the line. In a column of text, ``#`` is text."""
    for column, cell in enumerate(cells):
        remark = REMARK.search(cell)
        if not remark:
            continue
        before = cell[: remark.start()]
        if titles:
            ends = column >= len(titles) or titles[column] in NUMERIC or (delimiter == " " and cell == "#")
        else:
            ends = is_number(before) or bool(role(before)) or (delimiter == " " and column > 1)
        if ends:
            return [*cells[:column], before] if before else cells[:column]
    return cells


def _joined_name(cells: list[str], titles: list[str | None]) -> list[str]:
    """Between spaces, a name such as New York takes the surplus words that are no numbers."""
    start = titles.index("name")
    end = start + 1
    while len(cells) - (end - start) >= len(titles) and not is_number(cells[end]):
        end += 1
    return [*cells[:start], " ".join(cells[start:end]), *cells[end:]]


def _check_comments(comments: list[Line], titles: list[str | None], delimiter: str, source: str) -> None:
    """Where rows begin with text, ``#1,0,0`` could be a terminal as well as a comment."""
    axes = [column for column, title in enumerate(titles) if title in NUMERIC and title != "mass"]
    if not axes or titles[0] in NUMERIC:
        return
    for number, line in comments:
        cells = split_line(line, delimiter)
        if re.match(r"\s*[#%]\d", line) and all(
            axis < len(cells) and is_number(cells[axis]) for axis in axes
        ):
            raise InputError(
                f"{source}, line {number}: this could be a comment or a terminal; "
                f"put its first value in quotes, or a space after the {line.lstrip()[0]}"
            )
