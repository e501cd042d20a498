"""The numbers and words that pictures and pages share."""

from collections.abc import Sequence

from .._base.values import percent, printable
from .._model.record import Record


def number(value: float, digits: int = 6) -> str:
    """Large numbers in full, as a report has them."""
    return f"{value:,.0f}" if 10 ** min(digits, 5) <= abs(value) < 1e13 else f"{value:.{digits}g}"


def shortened(text: str, most: int) -> str:
    text = printable(text)
    return text if len(text) <= most else text[: most - 1] + "\u2026"


def verdict(result: Record) -> str:
    return (
        f"cost {number(result.cost)},  lower bound {number(result.lower_bound)},  gap {percent(result.gap)}"
    )


def pricing(result: Record) -> str:
    return (
        f"price {shortened(result.price or '', 40)}" if result.alpha is None else f"\u03b1 = {result.alpha:g}"
    )


def caveats(results: Sequence[Record]) -> list[str]:
    """What a reader must know to trust the bound."""
    found = ["bound for the last mesh"] if results[0].bound_holds_for == "mesh" else []
    if any(each.bound_rests_on == "mip" for each in results):
        found.append("bound from the MIP solver")
    return found
