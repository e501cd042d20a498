"""CSV and its kin: finding the separator, and telling comments from rows."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from ..._base.errors import InputError
from .header import NUMERIC, Role, is_header, role
from .model import MAX_COLUMNS, MAX_ROWS, Row, Sheet
from .numbers import is_amount, is_number

Line = tuple[int, str]

# A comma comes last, because it is also a decimal mark. A space stands for any run of white space.
_DELIMITERS = ("\t", ";", "|", " ", ",")
_FAILED_CELL = r"#(?:N/A|[A-Z/0]+[!?])"  # as spreadsheets write it
COMMENT = re.compile(rf"\s*(?!{_FAILED_CELL})(?:#|//|%)")
_REMARK = re.compile(rf"(?:^|\s)(?!{_FAILED_CELL}|##+\s*$)(?:#|//)")
_CONTENT = re.compile(r"[^\s,;|\"=+:_`-]")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_LONGEST_LINE = 100_000
_MOST_LINES = 50_000
_NUMERIC = (*NUMERIC, "price", "cost")


def text_sheet(text: str, code_page: str | None, source: str, role: Role = role) -> Sheet:
    """The rows of a text, as `decode` returns it. ``role`` knows the titles of this kind of table."""
    lines = _filled_lines(text, source)
    delimiter = find_delimiter((line for _, line in lines), role)
    rows = [row for row in _rows(lines, delimiter, source, role) if row.filled()]
    note = f"read {source} in the code page {code_page}; if names look wrong, save it as UTF-8"
    return Sheet(rows, delimiter, (note,) if code_page else ())


def _filled_lines(text: str, source: str) -> list[Line]:
    """The lines with their numbers, without those that are empty or only a rule."""
    lines: list[Line] = []
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _LONGEST_LINE:
            raise InputError(f"{source}, line {number}: too long for a table; give one row on each line")
        if _CONTENT.search(line) or line.count('"') % 2:
            lines.append((number, line))
        if len(lines) > _MOST_LINES:
            raise InputError(f"{source} has more than {_MOST_LINES:,} lines, which is the limit; give fewer")
    return lines


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells: list[str] = []
    for quoted, word in _WORD.findall(line):
        if cells and not is_number(cells[-1]) and re.fullmatch(r"[(\[][^\d.].*[)\]]", word):
            cells[-1] += f" {word}"  # the unit of the title before it
        else:
            cells.append(word or quoted.replace('""', '"'))
    return cells


def find_delimiter(lines: Iterable[str], role: Role = role) -> str:
    """The separator that gives the most rows with two numbers, and if several do, a header.

    The sniffers of libraries know no numbers, and take decimal commas for separators.
    """
    sample = [line[:2000] for line in islice((line for line in lines if not COMMENT.match(line)), 100)]

    def merit(delimiter: str) -> tuple[bool, int]:
        rows = [_split(line, delimiter) for line in sample]
        numeric = sum(sum(is_amount(_REMARK.split(cell)[0]) for cell in row) >= 2 for row in rows)
        header = next((index for index, row in enumerate(rows) if is_header(row, role)), None)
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
        widths = [{len(_split(line, one)) for line in sample} for one in "\t "]
        if len(widths[0]) > 1 and len(widths[1]) == 1:
            return " "
    return best


def _rows(lines: list[Line], delimiter: str, source: str, role: Role) -> list[Row]:
    """The rows outside comments, after the header even if that is written as a comment."""
    rows: list[Row] = []
    comments: list[Line] = []
    titles: list[str | None] | None = None  # empty once a table without a header has begun
    remaining = iter(lines)
    for number, line in remaining:
        if COMMENT.match(line):
            comments.append((number, line))
            continue
        cells = _split(line, delimiter)
        if any(cells[MAX_COLUMNS:]):
            raise InputError(
                f"{source}, line {number}: more than {MAX_COLUMNS:,} columns; give one row on each line"
            )
        if not titles and is_header(cells, role):
            cells = _without_remark(cells, [], delimiter, role)
            titles, comments = [role(cell) for cell in cells], []
        else:
            if titles is None and sum(map(is_amount, cells)) >= 2:
                header = _commented_header(comments, delimiter, len(cells), role)
                titles = [role(cell) for cell in header.cells] if header else []
                rows.extend([header] if header else [])
            if titles is not None and delimiter != " " and '"' in line:
                cells = _record(number, line, remaining, delimiter, source)
            cells = _without_remark(cells, titles or [], delimiter, role)
            if delimiter == " " and titles and "name" in titles and not is_header(cells, role):
                cells = _joined_name(cells, titles)
        rows.append(Row(f"line {number}", cells))
        if len(rows) > MAX_ROWS:
            raise InputError(f"{source} has more than the limit of {MAX_ROWS:,} rows; give fewer")
    _check_comments(comments, titles or [], delimiter, source)
    return rows


def _record(number: int, line: str, remaining: Iterator[Line], delimiter: str, source: str) -> list[str]:
    """The cells of a row, which runs on over the next lines while a quote is open."""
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


def _commented_header(comments: list[Line], delimiter: str, width: int, role: Role) -> Row | None:
    """A header such as ``# x y z``, as NumPy and gnuplot have it, or one whose first title is ``#``."""
    for number, line in reversed(comments[-20:]):
        bare = re.sub(r"(?i)^\s*(?:#+|//|%+)\s*(?:(?:columns|fields)\s*:)?", "", line)
        for separator in (delimiter, ",", " "):
            for text in (bare, line):
                cells = _split(text, separator)
                if is_header(cells, role) and (len(cells) == width or all(map(role, cells))):
                    return Row(f"line {number}", cells)
    return None


def _without_remark(cells: list[str], titles: list[str | None], delimiter: str, role: Role) -> list[str]:
    """The cells before a comment at the end of the line. In a column of text, ``#`` is text."""
    for column, cell in enumerate(cells):
        if not (remark := _REMARK.search(cell)):
            continue
        before = cell[: remark.start()]
        if not titles:
            ends = is_amount(before) or bool(role(before)) or (delimiter == " " and column > 1)
        elif len(cells) > len(titles) and column >= len(titles) - (titles[-1] != "name"):
            ends = True
        else:
            is_numeric = titles[column] in _NUMERIC or (titles[column] == "class" and is_number(before))
            ends = is_numeric or (delimiter == " " and cell == "#")
        if ends:
            return [*cells[:column], before] if before else cells[:column]
    return cells


def _joined_name(cells: list[str], titles: list[str | None]) -> list[str]:
    """Between spaces, a name such as New York takes the surplus words that are no numbers."""
    start = titles.index("name")
    end = start + 1
    while len(cells) - (end - start) >= len(titles) and not is_amount(cells[end]):
        end += 1
    return [*cells[:start], " ".join(cells[start:end]), *cells[end:]]


def _check_comments(comments: list[Line], titles: list[str | None], delimiter: str, source: str) -> None:
    """Where rows begin with a name, ``#1,0,0`` could be one of them as well as a comment."""
    needed = [at for at, title in enumerate(titles) if title in ("x", "y", "lon", "lat", "price", "cost")]
    if not needed or titles[0] in (*_NUMERIC, "class"):
        return
    for number, line in comments:
        row = Row(f"line {number}", _split(line, delimiter))
        if re.match(r"\s*[#%]\w", line) and all(is_amount(row.cell(column)) for column in needed):
            raise InputError(
                f"{source}, {row.place} could be a comment, or a row whose name begins with "
                f"{line.lstrip()[0]}; put a space after that sign, or the name in quotes"
            )
