"""Blank masses, which share the balance up to their capacities."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats
from .._base.values import listing, quote, to_float
from .masses import Masses, free_supply, one_per_row

_NOISE = 1e-14  # of the total mass: a shortfall that comes from sums in double precision
_LEAST = 1e-10  # of the total mass: the checker could not tell a smaller capacity from none


def shared_balance(
    masses: Masses | None,
    sink: int | None,
    capacity: Sequence[Any] | None,
    rows: Sequence[str],
    notes: list[str],
) -> tuple[Floats, Floats | None]:
    """The supply, and the capacities of a `Demand` where several blanks leave a choice."""
    given = [None] * len(rows) if capacity is None else one_per_row("capacity", capacity, rows)
    blanks = [row for row, mass in enumerate(masses or []) if mass is None]
    limited = [row for row, value in enumerate(given) if value is not None]
    if masses is None and set(limited) - {len(rows) - 1 if sink is None else sink}:
        raise InputError(
            f"there are no masses, so the capacity of {listing([rows[row] for row in limited], 4)} could "
            "make outlets, or mean nothing; give masses, blank at the outlets, or --mass none for a unit each"
        )
    caps = np.zeros(len(rows))
    caps[blanks] = [_checked(given[row], rows[row]) for row in blanks]

    if masses is None or sink is not None or len(blanks) < 2:
        supply = free_supply(masses, sink, rows, notes)
        _refuse_shortfall(-math.fsum(supply[blanks]), caps, supply, blanks, rows)
        check_capacities(supply, given, rows)
        return supply, None

    supply = np.array([mass or 0.0 for mass in masses])
    check_capacities(supply, given, rows)
    balance, total = math.fsum(supply), np.abs(supply).sum()
    if abs(balance) <= np.finfo(float).eps * total:
        notes.append(f"the masses balance without {listing([rows[row] for row in blanks], 4)}")
        return supply, None
    _refuse_shortfall(balance, caps, supply, blanks, rows)
    if abs(balance) < _LEAST * total:
        raise InputError(
            f"the masses leave only {balance:.3g} to the blanks, under {_LEAST:g} of the total, which "
            "rounding would lose; make them sum to 0"
        )
    if len(tiny := np.flatnonzero((caps > 0) & (caps < _LEAST * total))):
        raise InputError(
            f"the capacity of {rows[tiny[0]]} is under {_LEAST:g} of the total mass, which rounding would "
            "lose; raise it, or set it to 0"
        )
    return supply, caps


def check_capacities(supply: Floats, capacity: Sequence[Any], rows: Sequence[str]) -> None:
    """A capacity beside a fixed mass changes nothing, unless the two contradict each other."""
    for mass, value, row in zip(np.abs(supply), one_per_row("capacity", capacity, rows), rows, strict=True):
        if (limit := to_float(value)) is not None and mass > limit + _NOISE * np.abs(supply).sum():
            raise InputError(
                f"{row} has a mass of {mass:.10g}, but a capacity of only {limit:.10g}; "
                "remove the capacity if the mass holds, or leave the mass blank if the capacity does"
            )


def _checked(value: Any, row: str) -> float:
    if value is None:
        return math.inf
    number = to_float(value)
    if number is None or not number >= 0:
        raise InputError(
            f"the capacity of {row} is {quote(value)}; give a number of at least 0, or a blank for no limit"
        )
    return number


def _refuse_shortfall(
    balance: float, caps: Floats, supply: Floats, blanks: list[int], rows: Sequence[str]
) -> None:
    room = math.fsum(np.minimum(caps, abs(balance)))
    if (missing := abs(balance) - room) > _NOISE * np.abs(supply).sum():
        verb = "take" if balance > 0 else "supply"
        raise InputError(
            f"{listing([rows[row] for row in blanks], 4)} must {verb} {abs(balance):.10g}, with a capacity "
            f"of only {room:.10g}, so {missing:.10g} is missing; raise a capacity, or leave it blank"
        )
