"""From the masses, the pairs and the sink that users give, to supplies and paths.

A function that takes ``notes`` adds a line to them where it changes a mass that was given.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats
from .._base.values import as_list, listing, quote, to_float
from .._model.demand import Paths
from .._model.price import Price
from .._model.price_expression import Expression

Masses = list[float | None]  # None is a blank
Path = tuple[int, int, float]  # source row, sink row, mass

_NOISE = 1e-14  # of the total mass: an imbalance that comes from sums in double precision needs no note


@dataclass(frozen=True)
class OtherMasses:
    """An input without masses may mean others than a unit each. Some change even a Steiner tree."""

    refusal: str
    at_any_price: bool = False

    def refuse(self, price: Price, is_sweep: bool = False) -> None:
        """Raise `InputError` if the masses can change the answer."""
        is_constant = price.alpha == 0 or (
            isinstance(price, Expression) and not re.search(r"(?i)\bq\b", price.text)
        )
        if self.at_any_price or is_sweep or not is_constant:
            raise InputError(self.refusal)


def is_none(value: object) -> bool:
    """Whether an option that names a column is the word ``none``, which asks for a unit each."""
    return isinstance(value, str) and value.strip().lower() == "none"


def check_masses(values: Sequence[Any], rows: Sequence[str]) -> Masses:
    """Finite floats and blanks. Here and below, ``rows`` says how messages refer to each row."""
    masses: Masses = []
    for value, row in zip(values, rows, strict=True):
        mass = to_float(value)
        if value is not None and (mass is None or not math.isfinite(mass)):
            raise InputError(
                f"the mass of {row} is {quote(value)}; give a finite number, or None to take the balance"
            )
        if mass and not 1e-100 <= abs(mass) <= 1e100:
            raise InputError(f"the mass of {row} is {mass:g}; rescale the masses to between 1e-100 and 1e100")
        masses.append(mass)
    return masses


def find_sink(sink: object, names: Sequence[str], rows: Sequence[str]) -> int:
    """The row of the terminal with that name or, failing that, with that number from 1."""

    def loosely(text: str) -> str:
        return unicodedata.normalize("NFKC", text).strip().casefold()

    wanted = str(sink)
    found = [row for row, name in enumerate(names) if name == wanted]
    found = found or [row for row, name in enumerate(names) if loosely(name) == loosely(wanted)]
    if len(found) > 1:
        raise InputError(
            f"the sink {quote(sink)} could be {listing([rows[row] for row in found])}; give its row number"
        )
    if found:
        return found[0]
    number = float(wanted) if wanted.strip().isdecimal() else to_float(sink)
    if number is not None and number.is_integer() and 1 <= number <= len(names):
        return int(number) - 1
    named = [quote(name) for row, name in enumerate(names, 1) if name != str(row)]
    choices = f", or one of the names {listing(named)}" if named else ""
    raise InputError(
        f"the sink {quote(sink)} is no terminal; give a row number from 1 to {len(names)}{choices}"
    )


def free_supply(masses: Masses | None, sink: int | None, rows: Sequence[str], notes: list[str]) -> Floats:
    """The supply at each terminal, where any source may serve any sink."""
    if masses is None:
        if sink is None and len(rows) > 1:
            notes.append(f"the sink is the last terminal, {rows[-1]}; --sink names another")
        masses, sink = [1.0] * len(rows), len(rows) - 1 if sink is None else sink
    if sink is None:
        remedy = "make sinks negative, leave one mass blank to take the balance, or name a sink"
        return _balance(masses, rows, "the masses", remedy, notes)
    if (masses[sink] or 0) >= 0:
        masses = [None if row == sink else mass for row, mass in enumerate(masses)]
    rivals = [row for row, mass in enumerate(masses) if row != sink and (mass or 0) < 0]
    if not rivals:
        remedy = "leave the sink's mass blank to take the balance"
        supply = _balance(masses, rows, "the masses", remedy, notes)
        rivals = [row for row, mass in enumerate(supply) if row != sink and mass < 0]
    if rivals:
        raise InputError(
            f"the sink {rows[sink]} is to receive everything, but the masses make a sink of "
            f"{listing([rows[row] for row in rivals])}; name no sink, or change the masses"
        )
    return supply


def paired_paths(
    pairs: Sequence[Any], mass: Sequence[Any] | None, rows: Sequence[str], notes: list[str]
) -> Paths:
    """The paths from one label for each row, or from (source row, sink row) pairs, counted from 0."""
    if any(isinstance(pair, tuple | list | np.ndarray) for pair in pairs):
        paths = _indexed_paths([_row_pair(pair, len(rows)) for pair in pairs], mass, rows, notes)
    else:
        labels = one_per_row("pairs", pairs, rows)
        masses = None if mass is None else check_masses(one_per_row("mass", mass, rows), rows)
        paths = _labelled_paths(labels, masses or [None] * len(rows), rows, notes)
    paths = [(source, sink, amount) for source, sink, amount in paths if amount > 0 and source != sink]
    return Paths(
        np.array([path[0] for path in paths], dtype=np.int64),
        np.array([path[1] for path in paths], dtype=np.int64),
        np.array([path[2] for path in paths], dtype=np.float64),
    )


def one_per_row(name: str, values: Sequence[Any], rows: Sequence[str]) -> Sequence[Any]:
    """``values``, once it is known to have an entry for each row."""
    if len(values) != len(rows):
        raise InputError(f"{name} has {len(values)} entries for {len(rows)} terminals; give one for each")
    return values


def _labelled_paths(
    labels: Sequence[Any], masses: Masses, rows: Sequence[str], notes: list[str]
) -> list[Path]:
    groups: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        number = to_float(label)
        text = str(int(label)) if number is not None and number % 1 == 0 else str(label)
        if label is not None and text.strip() and not (number is not None and math.isnan(number)):
            groups.setdefault(text.strip(), []).append(row)
        elif masses[row] != 0:
            raise InputError(f"{rows[row]} is in no pair, unlike others; give it a pair, or a mass of 0")
    for label, members in groups.items():
        if len(members) != 2:
            given = [masses[row] for row in members]
            amount = 1.0 if None in given else math.fsum(mass or 0 for mass in given)
            unmatched = f", which leaves a mass of {amount:.10g} unmatched" if len(members) == 1 else ""
            raise InputError(
                f"pair {quote(label)} has {'only one row' if len(members) == 1 else f'{len(members)} rows'}, "
                f"{listing([rows[row] for row in members])}{unmatched}; "
                "a pair is two rows, a source and its sink"
            )
    return [_path(a, b, masses, rows, f"pair {quote(label)}", notes) for label, (a, b) in groups.items()]


def _path(first: int, second: int, masses: Masses, rows: Sequence[str], pair: str, notes: list[str]) -> Path:
    if masses[first] is None and masses[second] is None:
        return first, second, 1.0
    sent, received = _balance(
        [masses[first], masses[second]],
        [rows[first], rows[second]],
        f"the masses of {pair}",
        "give its sink the opposite of its source's mass, or a blank",
        notes,
    )
    return (first, second, sent) if sent >= 0 else (second, first, received)


def _row_pair(pair: object, count: int) -> tuple[int, int]:
    ends = [to_float(end) for end in as_list("each of the pairs", pair, "a source row and a sink row")]
    valid = [int(end) for end in ends if end is not None and end.is_integer() and 0 <= end < count]
    if len(ends) != 2 or len(valid) != 2:
        raise InputError(f"the pair {quote(pair)} must be a source row and a sink row, from 0 to {count - 1}")
    return valid[0], valid[1]


def _indexed_paths(
    pairs: list[tuple[int, int]], mass: Sequence[Any] | None, rows: Sequence[str], notes: list[str]
) -> list[Path]:
    if mass is None:
        return [(source, sink, 1.0) for source, sink in pairs]
    # Masses of rows have a negative or a blank among them, which tells the two forms apart.
    if len(mass) == len(pairs):
        amounts = check_masses(mass, [f"the pair {pair}" for pair in pairs])
        if all(amount is not None and amount >= 0 for amount in amounts):
            return [(*pair, amount or 0.0) for pair, amount in zip(pairs, amounts, strict=True)]
    if len(mass) != len(rows):
        raise InputError(
            f"mass must have an entry of at least 0 for each of the {len(pairs)} pairs, "
            f"or an entry for each of the {len(rows)} terminals"
        )
    masses = check_masses(mass, rows)
    uses = Counter(row for pair in pairs for row in pair)
    paths = []
    for pair in pairs:
        # A row in several pairs holds their total, so only the other end tells this pair's mass.
        own = {row: masses[row] if uses[row] == 1 else None for row in pair}
        if all(amount is None for amount in own.values()) and max(uses[row] for row in pair) > 1:
            raise InputError(
                f"the rows' masses leave that of the pair {pair} open; give one mass for each pair"
            )
        of_pair = [own.get(row) for row in range(len(rows))]
        paths.append(_path(*pair, of_pair, rows, f"the pair {pair}", notes))
    for row, given in enumerate(masses):
        if given is not None and uses[row] != 1:
            carried = math.fsum(amount * ((source == row) - (sink == row)) for source, sink, amount in paths)
            if not math.isclose(given, carried, rel_tol=1e-9):
                raise InputError(
                    f"{rows[row]} has a mass of {given:.10g}, but its pairs add up to {carried:.10g}; "
                    "correct the mass, or the pairs"
                )
    return paths


def _balance(masses: Masses, rows: Sequence[str], subject: str, remedy: str, notes: list[str]) -> Floats:
    """The masses with the blank filled in, or with their rounding undone or spread over the sinks."""
    blanks = [row for row, mass in enumerate(masses) if mass is None]
    if len(blanks) > 1:
        raise InputError(
            f"{listing([rows[row] for row in blanks])} have no mass, but a named sink takes the whole "
            "balance; fill in the others, or name no sink"
        )
    supply = np.array([mass or 0.0 for mass in masses])
    excess = math.fsum(supply)
    # A blank must not inherit the error of 0.1 + 0.2 - 0.3: at alpha = 0 any mass costs a full edge.
    if abs(excess) <= np.finfo(float).eps * np.abs(supply).sum():
        return supply
    if blanks:
        supply[blanks[0]] = -excess
        return supply
    sources, sinks = supply > 0, supply < 0
    sent, received = math.fsum(supply[sources]), -math.fsum(supply[sinks])
    if abs(excess) > _rounding(supply):
        sides = [
            f"{total:.10g} is {verb} by {listing([rows[row] for row in np.flatnonzero(side).tolist()], 4)}"
            if total
            else f"nothing is {verb}"
            for verb, total, side in (("sent", sent, sources), ("received", received, sinks))
        ]
        raise InputError(f"{subject} sum to {excess:.6g}, not 0: {sides[0]}, and {sides[1]}; {remedy}")
    if abs(excess) > _NOISE * (sent + received):
        fractions = [_unrounded(mass) for mass in supply.tolist()]
        if sum(fractions) == 0:
            notes.append(f"{subject} sum to {excess:.3g}, so they were read as the fractions that sum to 0")
            return np.array(fractions, dtype=float)
        if _may_fall_apart(supply):
            raise InputError(
                f"{subject} sum to {excess:.3g}, not 0, so groups that nearly balance could stay apart or be "
                "joined; make each group sum to 0, or leave a mass blank to take what is left"
            )
        notes.append(f"{subject} sum to {excess:.3g}, so the sinks were rescaled by {sent / received:.14g}")
    supply[sinks] = supply[sinks] / received * sent
    return supply


def _last_digit(mass: float) -> float:
    """A unit of the last digit of a fraction that may have been cut off, at six digits or more; else 0."""
    decimal = Decimal(repr(mass))
    digits = len(decimal.as_tuple().digits)
    # Digits past the seventh may be the noise of single precision.
    return 10.0 ** (decimal.adjusted() + 1 - min(digits, 7)) if digits >= 6 and not mass.is_integer() else 0.0


def _rounding(supply: Floats) -> float:
    """The imbalance that rounding explains: of sums, and of fractions that were cut off."""
    sizes = np.abs(supply[supply != 0])
    cut_off = sum(map(_last_digit, sizes.tolist())) / 2
    return float(min(max(cut_off, 1e-12 * sizes.sum()), max(1e-3 * sizes.min(), 1e-14 * sizes.sum())))


def _unrounded(mass: float) -> Fraction:
    """1/3 for 0.333333, and the number as it is written if no simple fraction is that near."""
    simple = Fraction(mass).limit_denominator(100)
    return simple if abs(simple - mass) < _last_digit(mass) else Fraction(repr(mass))


def _may_fall_apart(supply: Floats) -> bool:
    """Whether a part of the terminals balances but for rounding. Among very many, some part does."""
    masses = supply[supply != 0]
    if min((masses > 0).sum(), (masses < 0).sum()) < 2:
        return False
    if len(masses) > 20:
        return True
    sums = np.zeros(1)
    for mass in masses:
        sums = np.append(sums, sums + mass)
    return bool((np.abs(sums[1:-1]) <= _rounding(supply)).any())
