"""Units in the titles of columns, as in ``x [km]``, ``mass_kg`` or ``price per m``."""

import math
import re
import unicodedata
from functools import lru_cache

from ..._base.errors import InputError
from ..._base.values import quote

# A spelling is looked up as it stands, and then in lower case.
_SIZES: dict[str, dict[str, float]] = {
    "length": {
        **{"nm": 1e-9, "μm": 1e-6, "um": 1e-6, "mm": 1e-3, "cm": 0.01, "dm": 0.1, "m": 1, "km": 1e3},
        **{"in": 0.0254, "ft": 0.3048, "usft": 1200 / 3937, "yd": 0.9144, "mi": 1609.344},
        **{"nmi": 1852, "NM": 1852},
    },
    "angle": {"deg": 1, "rad": 180 / math.pi, "gon": 0.9},
    "mass": {"g": 1e-3, "kg": 1, "t": 1e3, "kt": 1e6, "Mt": 1e9, "lb": 0.45359237},
    "volume": {"l": 1e-3, "m3": 1},
    "time": {"s": 1, "min": 60, "h": 3600, "d": 86_400, "a": 31_536_000},
    "power": {"mW": 1e-3, "w": 1, "kw": 1e3, "mw": 1e6, "gw": 1e9},
    "energy": {"wh": 1e-3, "kwh": 1, "mwh": 1e3, "gwh": 1e6, "mj": 1 / 3.6, "gj": 1e3 / 3.6},
    "apparent power": {"va": 1, "kva": 1e3, "mva": 1e6},
}
_SPELLINGS = {
    **{"kilomet(er|re)": "km", "met(er|re)": "m", "centimet(er|re)": "cm", "millimet(er|re)": "mm"},
    **{"inch(es)?": "in", "f[eo][eo]t": "ft", "us(survey)?f(ee|oo)?t|ftus": "usft", "yard": "yd"},
    **{"mile": "mi", "degree|dd|dms|°": "deg", "radian": "rad", "tonne": "t", "lit(er|re)": "l", "lb": "lb"},
    **{"sec(ond)?": "s", "hour|hr": "h", "day": "d", "year|yr|y": "a"},
}
# What people put in brackets besides a unit: a direction, a datum or a system.
_REMARK = re.compile(
    r"\b(?:(?:east|north)(?:ing)?|[enxyz]|up|height|elevation|altitude|lat(?:itude)?|lon(?:gitude)?|decimal"
    r"|local|a\.?s\.?l|a?msl|(?:epsg|utm|zone|wgs|etrs|nad|navd|ngvd|egm)\W?\d*[ns]?)\b\.?|[,;]|^-$",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"[(\[]([^][()]*)[)\]]")


def split_unit(title: object) -> tuple[str, str | None]:
    """A title without its unit, and that unit: whatever is in brackets, or else a known one at the end."""
    text = unicodedata.normalize("NFKC", title[:80]).replace("_", " ") if isinstance(title, str) else ""
    bracketed = _REMARK.sub("", " ".join(_BRACKETS.findall(text))).strip()
    text = _BRACKETS.sub(" ", text)
    if bracketed:
        return text, bracketed
    words = re.findall(r"(?:\d+ )?[^\s,/]+", re.sub(r"(?i) (?:in|per) (?=\S)", " ", text))
    for start in range(1, len(words)):
        if measure(unit := "/".join(words[start:])):
            return " ".join(words[:start]), unit
    return text, None


@lru_cache
def measure(unit: str | None) -> tuple[str, float] | None:
    """What a known unit such as ``km``, ``100 m`` or ``l/s`` measures, and its size."""
    above, slash, below = re.sub(r"(?i)\bper\b", "/", unit or "").partition("/")
    if slash:
        one, other = measure(above), measure(below)
        return (f"{one[0]}/{other[0]}", one[1] / other[1]) if one and other else None
    count, name = re.findall(r"(?s)([1-9]\d{0,8})?(.*)", re.sub(r"[\s^-]", "", above).rstrip("."))[0]
    name = next((short for long, short in _SPELLINGS.items() if re.fullmatch(f"(?i)({long})s?", name)), name)
    for spelling in (name, name.lower()):
        for kind, sizes in _SIZES.items():
            if spelling in sizes:
                return kind, sizes[spelling] * int(count or 1)
    return None


def size_of(unit: str | None, kind: str) -> float | None:
    """The size of a known unit of that kind: a length in metres, or an angle in degrees."""
    found = measure(unit)
    return found[1] if found and found[0] == kind else None


def per_length(title: object) -> float | None:
    """The metres that a price is for, by a title such as ``price (EUR/km)``."""
    text = str(title).replace("_", " ")
    length = re.search(r"(?i)(?:/|\bper\b)([^/)\]]+)[)\]]?\s*$", text)
    return size_of(length[1], "length") if length else None


def factor(unit: str | None, target: str | None, subject: str, fellow: str) -> float:
    """From the unit of ``subject`` to that of its ``fellow``. Where one has none, they have the same."""
    if unit is None or target is None:
        return 1.0
    one, other = measure(unit), measure(target)
    if one and other and one[0] == other[0]:
        return one[1] / other[1]
    if unit.casefold().split() != target.casefold().split():
        raise InputError(
            f"{subject} is in {quote(unit)} and {fellow} in {quote(target)}, which cannot be converted; "
            "give both the same unit in their titles, and convert the values if they differ"
        )
    return 1.0


def column_factors(units: dict[str, str | None], source: str) -> dict[str, float]:
    """For each column of a table of terminals: to the unit of x, to degrees, or to that of the masses."""
    factors = dict.fromkeys(units, 1.0)
    for fellows in (("x", "y", "z"), ("mass", "capacity")):
        titled = [column for column in fellows if units.get(column)]
        for column in titled[1:]:
            factors[column] = factor(units[column], units[titled[0]], f"{source}: {column}", titled[0])
    if "lat" in units and (size_of(units["lat"], "angle") or units["lat"] != units["lon"]):
        factors |= {
            axis: factor(units[axis], "deg", f"{source}: {axis}", "angles") for axis in ("lon", "lat")
        }
    if "z" in units and units["z"] is None and (size_of(units["x"], "length") or 1) > 1:
        raise InputError(
            f"{source}: z could be in metres, or in {quote(units['x'])} like x; "
            f"call it 'z [m]' or 'z [{units['x']}]'"
        )
    return factors


def coordinate_units(units: dict[str, str | None]) -> tuple[float | None, ...]:
    """The metres in a unit of each coordinate, once `column_factors` have been applied."""
    level = size_of(units.get("x") or units.get("y"), "length")
    return (level, level, level or size_of(units["z"], "length")) if "z" in units else (level, level)
