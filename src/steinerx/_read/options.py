"""The settings of a run, checked once, here."""

import math
from collections.abc import Callable
from typing import Any

from .._base.errors import InputError
from .._base.values import as_list, is_boolean, listing, number_within, quote, to_float
from .._elements import ELEMENTS
from .._model.options import Options
from .._solvers import AUTO, SOLVERS

SUBSETS = ("active", "all")
LENGTHS = ("true", "map")
CORNERS = ("auto", "open", "closed")
HEIGHT_UNITS = ("m", "ft", "us-ft")
MAX_CELLS = 5_000_000
MAX_NEIGHBOURS = 1_000


def make_options(**keywords: Any) -> Options:
    """Options from users' keywords, where None means the default."""
    checks: dict[str, Callable[[Any], Any]] = {
        "gap": lambda value: number_within("gap", value, 0, math.inf),
        "time_limit": lambda value: number_within("the time limit", value, 0, math.inf),
        "element": lambda value: _choice("element", value, ELEMENTS),
        "solver": lambda value: _choice("solver", value, (AUTO, *SOLVERS)),
        "subsets": lambda value: _choice("subsets", value, SUBSETS),
        "cells": lambda value: _count("cells", value, 1, MAX_CELLS),
        "rounds": lambda value: _count("rounds", value, 0, math.inf),
        "box": _box,
        "snap": lambda value: _switch("snap", value),
        "crs": lambda value: value,  # pyproj judges it, where the input is read
        "weight": lambda value: value,  # networkx takes any key
        "gamma": lambda value: number_within("gamma", value, 0, 2),
        "neighbours": lambda value: _count("neighbours", value, 1, MAX_NEIGHBOURS),
        "lengths": lambda value: _choice("lengths", value, LENGTHS),
        "corners": lambda value: _choice("corners", value, CORNERS),
        "nodata": _nodata,
        "height_unit": lambda value: _choice("the height unit", value, HEIGHT_UNITS),
        "overwrite": lambda value: _switch("overwrite", value),
    }
    for name in keywords:
        if name not in checks:
            raise InputError(f"there is no option {name!r}; the options are {listing(list(checks), 20)}")
    options = Options(**{name: checks[name](value) for name, value in keywords.items() if value is not None})
    if options.gap == math.inf:
        raise InputError("gap must be finite; a gap of 1 accepts any network")
    return options


def check_alpha(alpha: object) -> float:
    """The exponent of the price, as a float."""
    return number_within("alpha", alpha, 0, 1)


def _choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value.strip().lower() not in choices:
        raise InputError(f"{name} must be {', '.join(choices[:-1])} or {choices[-1]}, not {quote(value)}")
    return value.strip().lower()


def _count(name: str, value: object, low: int, high: float) -> int:
    number = to_float(value)
    if number is None or not number.is_integer() or not low <= number <= high:
        span = f"of at least {low}" if high == math.inf else f"from {low} to {high:,}"
        raise InputError(f"{name} must be a whole number {span}, not {quote(value)}")
    return int(number)


def _switch(name: str, value: object) -> bool:
    if not is_boolean(value) and to_float(value) not in (0, 1):
        raise InputError(f"{name} must be True or False, not {quote(value)}")
    return bool(value)


def _nodata(value: Any) -> float | str:
    if isinstance(value, str) and value.strip().lower() == "none":
        return "none"
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"nodata must be a number or none, not {quote(value)}") from None


def _box(value: object) -> tuple[float, ...]:
    form = "4 or 6 finite numbers, X0,X1,Y0,Y1[,Z0,Z1]"
    numbers: list[float | None]
    if isinstance(value, str):
        try:
            numbers = [
                float(word) for word in value.replace("\u2212", "-").split("," if "," in value else None)
            ]
        except ValueError:
            numbers = []
    else:
        numbers = [to_float(item) for item in as_list("box", value, form)]
    box = tuple(number for number in numbers if number is not None and abs(number) <= 1e100)
    if len(box) != len(numbers) or len(box) not in (4, 6):
        raise InputError(f"box must be {form}, not {quote(value)}")
    for axis, low, high in zip("XYZ", box[::2], box[1::2], strict=False):
        if low >= high:
            raise InputError(
                f"box needs {axis}0 < {axis}1, but has {low:g} and {high:g}; the order is X0,X1,Y0,Y1[,Z0,Z1]"
            )
    return box
