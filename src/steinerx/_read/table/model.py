"""What the readers of tables share: rows of cells going in, and a table coming out."""

import math
import re
from dataclasses import dataclass
from typing import Any

from ..._base.errors import InputError
from ..._base.types import Floats
from ..masses import OtherMasses

MAX_TERMINALS = 5_000
MAX_COLUMNS = 1_000
MAX_TABLE_BYTES = 32 << 20
# Readers stop here, which leaves room for titles and notes around the largest table.
MAX_ROWS = 2 * MAX_TERMINALS


@dataclass(frozen=True)
class Row:
    """Cells hold text, numbers or None. ``place`` is for messages, as in ``line 7``."""

    place: str
    cells: list[Any]

    def cell(self, column: int | None) -> Any:
        """The value in that column, with text trimmed, and None for a blank."""
        value = self.cells[column] if column is not None and column < len(self.cells) else None
        return (value.strip().strip("\u200b\u200e\u200f") or None) if isinstance(value, str) else value

    def filled(self) -> list[int]:
        """The columns that are not blank."""
        return [column for column in range(len(self.cells)) if self.cell(column) is not None]


@dataclass(frozen=True)
class Sheet:
    """The filled rows of a file, without its comments. A workbook has no ``delimiter``."""

    rows: list[Row]
    delimiter: str | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """One entry per terminal, with None for a blank. The coordinates are finite."""

    points: Floats
    places: list[str]
    names: list[str | None]
    mass: list[float | None]
    pairs: list[str | None]
    geographic: bool = False
    notes: tuple[str, ...] = ()
    crs: str | None = None  # as a layer declares it
    maybe_degrees: bool = False  # a layer declares none, and its numbers could be degrees
    format: str = ""  # that of the layer
    capacity: list[Any] | None = None  # numbers, and any other cell as it is
    shapes: Any = None  # as a `Problem` has them
    units: tuple[float | None, ...] = ()  # likewise
    mass_unit: str | None = None
    other_masses: OtherMasses | None = None


def as_text(value: object) -> str | None:
    """A name or a label as text on one line, and None for a blank."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    # Spreadsheets and frames store the label 7 as 7.0.
    text = str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
    return re.sub(r"[\r\n]+", " ", text.encode(errors="replace").decode()).strip() or None


def check_count(count: int, source: str = "the input") -> None:
    """Refuse no terminals, and too many."""
    if count == 0:
        raise InputError(f"{source} has no terminals; give at least one")
    if count > MAX_TERMINALS:
        raise InputError(f"{source} has more than the limit of {MAX_TERMINALS:,} terminals; give fewer")
