"""The units of length that a STEP file declares. gmsh converts from them, but does not name them."""

import re

_PREFIXES = {"kilo": 1e6, "": 1e3, "deci": 100.0, "centi": 10.0, "milli": 1.0, "micro": 1e-3, "nano": 1e-6}


def length_units(content: bytes) -> dict[str, float]:
    """Their names, such as "inch", and lengths in millimetres. Each part may have its own."""
    # Without comments and spaces.
    text = re.sub(rb"(?s)('[^']*')|/\*.*?\*/|\s+", rb"\1", content).decode("ascii", "ignore").lower()
    entities = dict(re.findall(r"#(\d+)=([^;]*(?:length_unit|measure_with_unit)\([^;]*);", text))
    # An inch is defined by a millimetre that measures nothing else, so only the units of contexts count.
    lists = re.findall(r"global_unit_assigned_context\([^(]*\(([^)]*)\)", text)
    assigned = sorted(set(re.findall(r"#(\d+)", ",".join(lists))))
    return dict(filter(None, (_unit(number, entities) for number in assigned)))


def _unit(number: str, entities: dict[str, str]) -> tuple[str, float] | None:
    """The name and the length of the entity, if it is a unit of length."""
    entity = entities.get(number, "")
    if metric := re.search(rf"si_unit\((?:\.({'|'.join(_PREFIXES)})\.|\$),\.metre\.\)", entity):
        return f"{metric[1] or ''}metre", _PREFIXES[metric[1] or ""]
    converted = re.search(r"conversion_based_unit\('([^']*)',#(\d+)", entity)
    measure = converted and re.search(
        r"\((\d+\.?\d*(?:e[-+]?\d+)?)\)?,#(\d+)", entities.get(converted[2], "")
    )
    if not (converted and measure and float(measure[1])):
        return None
    base = _unit(measure[2], entities | {number: ""})  # a unit cannot be defined by itself
    return base and (re.sub(r"[^\w .-]", "", converted[1])[:30], float(measure[1]) * base[1])
