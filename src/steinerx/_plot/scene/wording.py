"""Numbers and users' text, as pictures show them."""

from ..._base.values import printable


def number(value: float, digits: int = 6) -> str:
    """Large numbers in full, as a report has them."""
    return f"{value:,.0f}" if 10 ** min(digits, 5) <= abs(value) < 1e13 else f"{value:.{digits}g}"


def shortened(text: str, most: int = 300) -> str:
    text = printable(text)
    return text if len(text) <= most else text[: most - 1] + "\u2026"
