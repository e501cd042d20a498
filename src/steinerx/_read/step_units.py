"""The units of length that a STEP file declares. gmsh converts from them, but does not name them."""

import re

_MILLIMETRE = ("millimetre", "millimeter", "millimetres", "millimeters", "mm")


def length_units(content: bytes) -> tuple[str, ...]:
    """Their names, such as "inch" or "metre". The parts of an assembly can each have their own."""
    text = re.sub(rb"(?s)('[^']*')|/\*.*?\*/|\s+", rb"\1", content).upper()  # without comments and spaces
    # An inch is defined by a millimetre that measures nothing else, so only the units of contexts count.
    lists = re.findall(rb"GLOBAL_UNIT_ASSIGNED_CONTEXT\([^(]*\(([^)]*)\)", text)
    assigned = set(re.findall(rb"#(\d+)", b",".join(lists)))
    names = set()
    for number, entity in re.findall(rb"#(\d+)=(\([^;]*LENGTH_UNIT\([^;]*);", text):
        if number not in assigned:
            continue
        if converted := re.search(rb"CONVERSION_BASED_UNIT\('([^']*)'", entity):
            names.add(re.sub(rb"[^\w .-]", b"", converted[1])[:30].decode().lower())
        elif metric := re.search(rb"SI_UNIT\((?:\.(\w+)\.|\$),\.METRE\.\)", entity):
            names.add((metric[1] or b"").decode().lower() + "metre")
    return tuple(sorted({"millimetre" if name in _MILLIMETRE else name for name in names}))
