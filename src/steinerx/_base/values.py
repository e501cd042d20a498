"""Checks of single values from users, and their wording in messages. Needs no NumPy."""

import math
import unicodedata
from collections.abc import Mapping, Sequence, Set
from typing import Any

from .errors import InputError


def quote(value: object) -> str:
    """A user's value for a message: short, on one line, and with control characters spelled out."""
    text = str(value)
    text = text if len(text) <= 40 else f"{text[:37]}..."
    return repr(text) if isinstance(value, str) or not text.isprintable() else text


def printable(text: str) -> str:
    """The text on one line, without characters that steer a terminal or that XML forbids."""
    return "".join(
        "\ufffd" if unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" else c
        for c in " ".join(text.splitlines()).replace("\t", " ")
    )


def percent(share: float) -> str:
    """Three digits, and 0% for what is only rounding."""
    return "0%" if abs(share) < 1e-9 else f"{100 * share:.3g}%"


def listing(items: Sequence[str], most: int = 6) -> str:
    """``a, b and c``, cut short after ``most`` items."""
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most} more"
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def is_boolean(value: object) -> bool:
    """True for the truth values of Python and of NumPy, which would pass for 0 and 1."""
    return isinstance(value, bool) or getattr(getattr(value, "dtype", None), "kind", None) == "b"


def to_float(value: Any) -> float | None:
    """A real number of any numeric type as a float, and None for anything else."""
    kind = getattr(getattr(value, "dtype", None), "kind", "f")
    if isinstance(value, str | bytes | bool) or kind not in "fiu" or getattr(value, "shape", ()) != ():
        return None
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
    except (TypeError, ValueError):
        return None


def number_within(name: str, value: object, low: float, high: float) -> float:
    """``value`` as a float in [low, high]."""
    number = to_float(value)
    if number is None or not low <= number <= high:
        span = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be a number {span}, not {quote(value)}")
    return number + 0.0


def as_list(name: str, values: Any, what: str) -> list[Any]:
    """The items of an ordered collection. What pandas or a mask marks as missing becomes None."""
    wrong = isinstance(values, str | bytes | Mapping | Set) or getattr(values, "shape", None) == ()
    if wrong or not hasattr(values, "__iter__"):
        raise InputError(f"{name} must be a sequence with {what}, not {quote(values)}")
    if hasattr(values, "columns") and hasattr(values, "to_numpy"):
        values = values.to_numpy()  # a data frame iterates over its titles
    items = list(values.tolist() if hasattr(values, "filled") else values)
    if hasattr(values, "isna") and getattr(values, "ndim", 1) == 1:
        return [None if missing else item for item, missing in zip(items, values.isna(), strict=True)]
    return items
