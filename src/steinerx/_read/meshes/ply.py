"""PLY files. meshio loops for ever on some that are cut short, and VTK rounds them to single precision."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.types import Ints
from .reading import Reading, cell_values, cut_short, damaged, other_format, require_cell_field, unix_lines
from .soup import refuse_too_many

_TYPES = {
    **{"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"},
    **{"long": "i8", "ulong": "u8", "float": "f4", "double": "f8"},
}

# A property of a PLY element: its name, its type, and the type of its length if it is a list.
_Property = tuple[str, np.dtype[Any], np.dtype[Any] | None]


def read_ply(content: bytes, path: Path, field: str | None) -> Reading:
    end = re.search(rb"(?i)end_header[ \t]*(\r\n|\r|\n)", content)
    if content.lstrip()[:3].lower() != b"ply":
        raise other_format(path.name, "a PLY file")
    if end is None:
        raise damaged(path.name, "its header has no end_header, so it is cut short or mistyped")
    order, elements = "", list[tuple[str, int, list[_Property]]]()
    for line in unix_lines(content[: end.start()]).decode("latin-1").lower().split("\n"):
        match line.split():
            case ["format", encoding, *_]:
                order = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}[encoding]
            case ["element", name, count]:
                elements.append((name, int(count), []))
            case ["property", "list", length, kind, name]:
                elements[-1][2].append((name, _dtype(kind, order), _dtype(length, order)))
            case ["property", kind, name]:
                elements[-1][2].append((name, _dtype(kind, order), None))
    refuse_too_many(sum(count for name, count, _ in elements if name == "face"), path.name)

    # Text becomes an array of doubles, and then reads like a binary file whose every type is a double.
    body = content[end.end() :]
    if not order:
        try:
            body = np.array(body.replace(b",", b".").split(), dtype=np.float64).tobytes()
        except ValueError as error:
            raise damaged(path.name, str(error)) from None
    tables, position = {}, 0
    for name, rows, properties in elements:
        try:
            tables[name], position = _ply_element(body, position, rows, properties)
        except EOFError:
            raise cut_short(path.name) from None
    vertices = tables["vertex"]
    points = np.column_stack([vertices[axis][1] for axis in "xyz" if axis in vertices])
    reading = Reading.of_points(points, path.name)
    if "face" in tables:
        faces = tables["face"]
        sizes, nodes = faces.pop("vertex_indices" if "vertex_indices" in faces else "vertex_index")
        values = None
        if field is not None:  # the header was read without regard to case
            require_cell_field(field.lower(), faces, vertices, path.name)
            values = cell_values(faces[field.lower()][1], len(sizes), path.name, field)
        reading.add_polygons(sizes, nodes, values)
    return reading


def _dtype(name: str, order: str) -> np.dtype[Any]:
    name = name.replace("unsigned_", "u")
    if not order:
        return np.dtype(np.float64)
    return np.dtype(_TYPES.get(name, name)).newbyteorder("<" if order == "<" else ">")


def _ply_element(
    body: bytes, start: int, count: int, properties: list[_Property]
) -> tuple[dict[str, tuple[Ints, Any]], int]:
    """For each property the length in each row and all the values, and where the element ends."""
    if count < 0:
        raise ValueError("a negative count")
    runs: dict[str, list[tuple[Any, Any]]] = {name: [] for name, _, _ in properties}
    batch = count
    while count and properties:
        # Take as many rows at once as have the list lengths of the first.
        fields, lengths, position = list[Any](), {}, start
        for name, kind, length in properties:
            size = 1
            if length is not None:
                if position + length.itemsize > len(body):
                    raise EOFError
                size = lengths[name] = int(np.frombuffer(body, length, 1, position)[0])
                fields.append((f"{name} length", length))
                position += length.itemsize
            fields.append((name, kind, (size,)))
            position += size * kind.itemsize
        if position > len(body):
            raise EOFError
        rows = np.frombuffer(
            body, fields, min(count, batch, (len(body) - start) // (position - start)), start
        )
        for name, size in lengths.items():
            rows = rows[: np.append(rows[f"{name} length"] != size, True).argmax()]
        if not len(rows):
            raise ValueError("a length is no whole number")
        for name in runs:
            runs[name].append((np.full(len(rows), lengths.get(name, 1)), rows[name].ravel()))
        start, count, batch = start + rows.nbytes, count - len(rows), 2 * len(rows) + 16
    empty = (np.zeros(0, dtype=np.int64),) * 2
    joined = {
        name: [np.concatenate(part) for part in zip(*run or [empty], strict=True)]
        for name, run in runs.items()
    }
    return {name: (sizes, values) for name, (sizes, values) in joined.items()}, start
