"""Numbers as people write them: with decimal commas, grouped thousands, a currency, or as angles."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from ..._base.errors import InputError
from ..._base.values import listing, quote, to_float

_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-") | {"\u2019": "'"})
_EXPONENT = r"(?:[ed][+-]?\d+)?"
_PLAIN = re.compile(rf"[+-]?(?:\d+{_EXPONENT}|nan|inf|infinity)", re.ASCII)
_PATTERNS = {
    ".": re.compile(
        rf"[+-]?(?:\d+\.?\d*|\.\d+|[1-9]\d{{0,2}}([, '])(?:\d{{2,3}}\1)*\d{{3}}(?:\.\d*)?){_EXPONENT}",
        re.ASCII,
    ),
    ",": re.compile(
        rf"[+-]?(?:\d+(?:,\d+)?|[1-9]\d{{0,2}}([. '])(?:\d{{3}}\1)*\d{{3}}(?:,\d+)?){_EXPONENT}", re.ASCII
    ),
}
CURRENCY = re.compile(
    r"(?:\b[A-Z]{1,2})?[$\xa2-\xa5\u20a0-\u20c0]"
    r"|(?<![^\W\d])(?:EUR|USD|GBP|CHF|JPY|CNY|INR|BRL|[CN][AZ]D|AUD|[SND][EOK]K|PLN|CZK|kr\.?|zł|Kč)(?![^\W\d])"
)
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"""([+-]?){_PART} ?[°o:]? ?(?:(?<=[°o: ]){_PART} ?[':]? ?(?:(?<=[': ]){_PART} ?"?)?)?"""
)


def _tidy(text: str) -> str:
    """Without the typography of word processors, and the wrappings of spreadsheets and ledgers."""
    if not text.isascii():
        # Compatibility forms would turn a power such as 10 squared into 102.
        if any(unicodedata.category(letter) == "No" for letter in text):
            return text
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS).replace("\u2032", "'")
    text = text.strip().lower()
    if wrapped := re.fullmatch(r"""="(.*)"|'(.*?)'?""", text):
        text = wrapped[1] or wrapped[2] or ""
    if negative := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", text):
        text = f"-{negative[1] or negative[2]}"
    return text


def readings(cell: object) -> dict[str, float]:
    """The value of a cell under each decimal mark that can explain it. Empty if it is no number."""
    if not isinstance(cell, str):
        number = to_float(cell)
        return {} if number is None else {".": number, ",": number}
    if len(cell) > 400:
        return {}
    text = _tidy(cell)
    if _PLAIN.fullmatch(text):
        return dict.fromkeys(".,", float(text.replace("d", "e")))
    return {
        mark: float(re.sub(rf"[^\d{mark}ed+-]", "", text).replace(mark, ".").replace("d", "e"))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def is_number(cell: object) -> bool:
    """Whether a cell can be read as a number."""
    return bool(readings(cell))


def is_amount(cell: object) -> bool:
    """Whether a cell is a number, with a currency or without."""
    return is_number(CURRENCY.sub("", cell) if isinstance(cell, str) else cell)


def without_currency(cells: Iterable[object], source: str) -> list[object]:
    """A column of costs, less the currency of each. Two currencies are refused."""
    amounts, currencies = [], set()
    for cell in cells:
        if isinstance(cell, str) and (sign := CURRENCY.search(cell)) and is_amount(cell):
            currencies.add({"EUR": "€", "USD": "$", "US$": "$", "GBP": "£"}.get(sign[0], sign[0]))
            cell = CURRENCY.sub("", cell).strip()
        amounts.append(cell)
    if len(currencies) > 1:
        raise InputError(f"{source} has costs in {listing(sorted(currencies))}; give all in one currency")
    return amounts


def read_number(cell: object, subject: str, where: str, marks: Mapping[str, str]) -> float:
    """The value of a cell, which may be infinite or NaN. ``marks`` come from `decimal_marks`."""
    if cell is None:
        raise InputError(f"{where}: {subject} is missing; fill it in, or remove the row")
    found = readings(cell)
    if not found:
        raise InputError(f"{where}: {subject} is {quote(cell)}, which is not a number; correct it")
    if len({str(value) for value in found.values()}) == 1:
        return next(iter(found.values())) + 0.0
    if (mark := marks.get("," if "," in str(cell) else ".")) is None:
        small, large = sorted(found.values(), key=abs)
        raise InputError(
            f"{where}: {subject} is {quote(cell)}, which could be {small:g} or {large:g}; "
            "write it with a decimal point and no thousands separator"
        )
    return found[mark]


def decimal_marks(cells: Iterable[object], delimiter: str | None) -> dict[str, str]:
    """The decimal mark to read 1.234 with, and that for 1,234, under the mark that each is written with.

    The table's other numbers decide. A mark is absent where they leave its meaning open.
    """
    clear = [(str(cell), *found) for cell in cells if len(found := readings(cell)) == 1]
    decimals = {mark for _, mark in clear}
    if not decimals:
        return {".": ".", ",": ","} if delimiter == ";" else {".": "."}
    if len(decimals) > 1:
        return {}
    mark = decimals.pop()
    other = "," if mark == "." else "."
    return {mark: mark, other: mark} if any(other in text for text, _ in clear) else {mark: mark}


def degrees(cell: object, hemispheres: str) -> float | None:
    """An angle such as 48°51'24"N or 2.35 W. ``hemispheres`` has the positive letter, then the negative."""
    if not isinstance(cell, str) or len(cell) > 400:
        return None
    text = _tidy(cell).replace("''", '"').replace("\u201d", '"')
    letter = next((end for end in (text[-1:], text[:1]) if end and end in hemispheres), "")
    parts = _ANGLE.fullmatch(text.replace(letter, "", 1).strip())
    if not parts or (letter and parts[1]):
        return None
    whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts.groups()[1:])
    if minutes >= 60 or seconds >= 60:
        return None
    angle = whole + minutes / 60 + seconds / 3600
    return -angle if parts[1] == "-" or letter == hemispheres[1] else angle
