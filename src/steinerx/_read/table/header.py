"""Which column holds what."""

import re
from collections.abc import Callable, Sequence

from ..._base.errors import InputError
from ..._base.values import listing, quote
from .model import Row
from .numbers import is_number
from .units import size_of, split_unit

Columns = dict[str, int]  # from a role, such as x, name or mass, to a position
Role = Callable[[object], str | None]  # from a title to what its column holds
NUMERIC = ("x", "y", "z", "lon", "lat", "mass", "capacity")

_ROLES = (*NUMERIC, "name", "pair")
_SYNONYMS = {
    "easting": "x",
    "northing": "y",
    "points 0": "x",
    "points 1": "y",
    "points 2": "z",
    "latitude": "lat",
    "longitude": "lon",
    "long": "lon",
    "lng": "lon",
    "names": "name",
    "masses": "mass",
    "capacities": "capacity",
    "pairs": "pair",
    "pair id": "pair",
    "pair label": "pair",
}
_DECORATED = re.compile(
    r"(?:(?:point|pos|position|coord|coordinate|terminal) ?)?(.+?)(?: ?(?:coord|coordinate|pos|position))?"
)


def words_of(title: object) -> str:
    """A title in lower case, without punctuation and without what is in brackets."""
    return re.sub(r"[\W_]+", " ", re.sub(r"\([^()]*\)|\[[^][]*\]", "", str(title)[:80].casefold())).strip()


def role(title: object) -> str | None:
    """What a column of terminals holds, whatever its title's case, unit or a word such as ``coord``."""
    if not isinstance(title, str) or title.lstrip(" -")[:1].isdigit():
        return None
    bare, unit = split_unit(title)
    core = _DECORATED.fullmatch(words_of(bare))
    for word in (words_of(bare), core[1] if core else ""):
        if (found := _SYNONYMS.get(word, word)) in _ROLES:
            # The end of x_a is no unit, though a is one of time.
            fits = found in ("mass", "capacity") or size_of(unit, "length") or size_of(unit, "angle")
            return found if fits or len(words_of(bare).split()) == len(words_of(title).split()) else None
    return None


def is_header(cells: Sequence[object], role: Role = role) -> bool:
    """Whether the cells name the two columns that terminals, a catalogue or classes need."""
    roles = {role(cell) for cell in cells}
    return any(
        pair <= roles for pair in ({"x", "y"}, {"lon", "lat"}, {"capacity", "price"}, {"class", "cost"})
    )


def attribute_columns(
    header: Row, source: str, wanted: Sequence[str], mass: str | None = None, role: Role = role
) -> Columns:
    """The columns with the ``wanted`` roles. A plain title wins over a variation of it.

    ``mass`` is the title that the user gave for the masses.
    """
    roles = [role(cell) for cell in header.cells]
    if mass is not None:
        roles = [None if given == "mass" else given for given in roles]
        roles[_titled(header, mass, source)] = "mass"
    columns: Columns = {}
    for title in wanted:
        found = [column for column, given in enumerate(roles) if given == title]
        found = [column for column in found if words_of(header.cells[column]) == title] or found
        if len(found) > 1:
            titles = listing([quote(header.cell(column)) for column in found])
            raise InputError(
                f"{source}, {header.place}: {titles} could each be the {title}; rename or remove all but one"
            )
        if found:
            columns[title] = found[0]
    return columns


def _titled(header: Row, title: str, source: str) -> int:
    """The column with that title: exactly, or else in any case and with any unit."""
    titles = {column: str(header.cell(column)) for column in header.filled()}
    for spelling in (str.strip, str.casefold, words_of):
        found = [column for column, given in titles.items() if spelling(given) == spelling(title) != ""]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{source} has several columns called {quote(title)}; rename all but one")
    others = listing([quote(given) for given in titles.values()], 20)
    remedy = f"choose among {others}" if others else "add it, under that title"
    raise InputError(f"{source} has no column {quote(title)} to take the masses from; {remedy}")


def named_columns(header: Row, source: str, mass: str | None = None) -> Columns:
    """The columns that a header names."""
    columns = attribute_columns(header, source, _ROLES, mass)
    if not ({"x", "y"} <= columns.keys() or {"lon", "lat"} <= columns.keys()):
        raise InputError(f"{source}: the column {quote(mass)} is a coordinate; name another for the masses")
    geographic = "lon" in columns and "lat" in columns
    if not geographic and all(size_of(split_unit(header.cell(columns[axis]))[1], "angle") for axis in "xy"):
        columns["lon"], columns["lat"], geographic = columns.pop("x"), columns.pop("y"), True
    if geographic and "x" in columns and "y" in columns:
        raise InputError(
            f"{source}, {header.place}: both x, y and lat, lon could be the coordinates; "
            "rename or remove one set"
        )
    unused = ("x", "y", "z") if geographic else ("lon", "lat")
    return {wanted: column for wanted, column in columns.items() if wanted not in unused}


def guessed_columns(rows: list[Row], source: str) -> Columns:
    """The columns of a table without a header: two or three coordinates, and perhaps a name at one end."""
    first = rows[0]
    remedy = "add a header such as name,x,y,z,mass"
    filled = first.filled()
    numeric = [column for column in filled if is_number(first.cell(column))]
    texts = [column for column in filled if column not in numeric]
    if len(numeric) not in (2, 3) or texts not in ([], filled[:1], filled[-1:]):
        raise InputError(
            f"{source}, {first.place}: without a header, a row is 2 or 3 coordinates and perhaps a name, "
            f"but this one has {len(filled)} values, {len(numeric)} of them numbers; {remedy}"
        )
    for row in rows:
        if row.filled() != filled:
            raise InputError(
                f"{source}, {row.place}: its {len(row.filled())} values do not line up with the "
                f"{len(filled)} of {first.place}; correct the row, or {remedy}"
            )
    if len(rows) > 1 and [str(first.cell(column)) for column in filled] == list("012"[: len(filled)]):
        raise InputError(
            f"{source}, {first.place} could be a terminal, or a header that numbers the columns as pandas "
            f"does; put the titles {', '.join('xyz'[: len(filled)])} above it, or in its place"
        )
    columns = dict(zip("xyz", numeric, strict=False))
    if texts:
        _check_names(rows, texts[0], source, remedy)
        columns["name"] = texts[0]
    if len(numeric) == 3 and _counts_rows(rows, numeric):
        raise InputError(
            f"{source}, {first.place}: the first number of each row could be x or a count; {remedy}"
        )
    return columns


def _check_names(rows: list[Row], column: int, source: str, remedy: str) -> None:
    """A mistyped coordinate, a pair's label and the keywords of a mesh file must not pass for names."""
    seen = set()
    for row in rows:
        name = row.cell(column)
        if is_number(name):
            raise InputError(
                f"{source}, {rows[0].place}: {quote(rows[0].cell(column))} is not a number, unlike the value "
                f"in {row.place}; correct it, or {remedy}"
            )
        if name in seen:
            raise InputError(f"{source}, {row.place}: {quote(name)} recurs, so it may be no name; {remedy}")
        seen.add(name)


def _counts_rows(rows: list[Row], numeric: list[int]) -> bool:
    """Whether the first number runs 1, 2, 3, ... or 0, 1, 2, ... beside fractions."""
    first = [str(row.cell(numeric[0])) for row in rows]
    counts = any(first == [str(start + step) for step in range(len(rows))] for start in (0, 1))
    fractions = any(
        re.search(r"[.,]\d*[1-9]", str(row.cell(column))) for row in rows for column in numeric[1:]
    )
    return len(rows) >= 3 and counts and fractions
