"""PLY and legacy VTK: headers in text, then numbers in text or in binary.

meshio loops for ever on some that are cut short, and reads no VTK surface (POLYDATA).
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from .._domains.soup import Soup, refuse_too_many
from .._errors import InputError
from .._types import Ints
from .meshes_plain import unix_lines

_TYPES = {
    **{"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"},
    **{"long": "i8", "ulong": "u8", "float": "f4", "double": "f8", "vtkidtype": "i4"},
}

# A property of a PLY element: its name, its type, and the type of its length if it is a list.
_Property = tuple[str, np.dtype[Any], np.dtype[Any] | None]


def read_ply(content: bytes, path: Path) -> Soup:
    end = re.search(rb"(?i)end_header[ \t]*(\r\n|\r|\n)", content)
    if end is None or content.lstrip()[:3].lower() != b"ply":
        raise ValueError("no header")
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
        body = np.array(body.replace(b",", b".").split(), dtype=np.float64).tobytes()
    tables, position = {}, 0
    for name, rows, properties in elements:
        tables[name], position = _ply_element(body, position, rows, properties)
    vertices = tables["vertex"]
    soup = Soup(np.column_stack([vertices[axis][1] for axis in "xyz" if axis in vertices]).astype(np.float64))
    if "face" in tables:
        sizes, nodes = tables["face"].get("vertex_indices") or tables["face"]["vertex_index"]
        soup.add_ragged("polygon", np.cumsum(sizes) - sizes, sizes, nodes, path.name)
    return soup


def _dtype(name: str, order: str) -> np.dtype[Any]:
    name = name.replace("unsigned_", "u").removeprefix("vtktype")
    if not order:
        return np.dtype(np.float64)
    return np.dtype(_TYPES.get(name, name)).newbyteorder("<" if order == "<" else ">")


def _ply_element(
    body: bytes, start: int, count: int, properties: list[_Property]
) -> tuple[dict[str, tuple[Ints, Any]], int]:
    """For each property the length in each row and all the values, and where the element ends."""
    if not 0 <= count <= len(body) - start:
        raise ValueError("cut short")
    runs: dict[str, list[tuple[Any, Any]]] = {name: [] for name, _, _ in properties}
    batch = count
    while count and properties:
        # Take as many rows at once as have the list lengths of the first.
        fields, lengths, position = list[Any](), {}, start
        for name, kind, length in properties:
            size = 1
            if length is not None:
                size = lengths[name] = int(np.frombuffer(body, length, 1, position)[0])
                fields.append((f"{name} length", length))
                position += length.itemsize
            fields.append((name, kind, (size,)))
            position += size * kind.itemsize
        rows = np.frombuffer(
            body, fields, max(min(count, batch, (len(body) - start) // (position - start)), 1), start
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


def read_vtk(content: bytes, path: Path) -> Soup:
    header = re.search(rb"(?i)[\r\n][ \t]*(ascii|binary)\s+dataset\s+(\w+)", content[:2000])
    if header is None or not content.lstrip().lower().startswith(b"# vtk"):
        raise ValueError("no header")
    dataset = header[2].decode().upper()
    if dataset not in ("POLYDATA", "UNSTRUCTURED_GRID", "STRUCTURED_GRID"):
        raise InputError(f"{path.name} holds {dataset}; save it as an unstructured grid or as a surface")
    file = _VtkSections(content[header.end() :], header[1].lower() == b"binary")

    shape = file.find(rb"DIMENSIONS\s+(\d+)\s+(\d+)\s+(\d+)") if dataset == "STRUCTURED_GRID" else []
    count, kind = file.find(rb"POINTS\s+(\d+)\s+(\w+)")
    soup = Soup(file.numbers(3 * int(count), kind).reshape(-1, 3).astype(np.float64))
    if shape:
        grid = np.arange(len(soup.points)).reshape([int(n) for n in reversed(shape)]).squeeze()
        cells = np.lib.stride_tricks.sliding_window_view(grid, (2,) * grid.ndim).reshape(-1, 2**grid.ndim)
        soup.add({2: "pixel", 3: "voxel"}[grid.ndim], cells, path.name)
    elif dataset == "UNSTRUCTURED_GRID":
        first, second = file.find(rb"CELLS\s+(\d+)\s+(\d+)")
        starts, sizes, nodes = file.cells(first, second, path.name)
        types = file.numbers(int(file.find(rb"CELL_TYPES\s+(\d+)")[0]), "int").astype(np.int64)
        soup.add_vtk(types, starts, sizes, nodes, path.name)
    else:
        while found := file.find(rb"(POLYGONS|TRIANGLE_STRIPS)\s+(\d+)\s+(\d+)"):
            kind = "polygon" if found[0] == "polygons" else "strip"
            soup.add_ragged(kind, *file.cells(found[1], found[2], path.name), path.name)
    return soup


class _VtkSections:
    """A position in the body of a legacy VTK file."""

    def __init__(self, body: bytes, binary: bool) -> None:
        self.body, self.binary = body if binary else unix_lines(body), binary
        self.position = 0

    def find(self, heading: bytes, directly: bool = False) -> list[str]:
        """Move past the next such heading and give its groups, or none if there is no such heading."""
        pattern = re.compile((rb"\s*" if directly else rb"\b") + heading + rb"[ \t\r]*\n?", re.IGNORECASE)
        found = (pattern.match if directly else pattern.search)(self.body, self.position)
        if found is None:
            return []
        self.position = found.end()
        return [group.decode().lower() for group in found.groups()]

    def numbers(self, count: int, kind: str) -> Any:
        if self.binary:
            values = np.frombuffer(self.body, _dtype(kind, ">"), count, self.position)
            self.position += values.nbytes
            return values
        words = self.body[self.position :].split(maxsplit=count)
        self.position = len(self.body) - (len(words.pop()) if len(words) > count else 0)
        return np.array(words, dtype=np.float64).reshape(count)

    def cells(self, first: str, second: str, source: str) -> tuple[Ints, Ints, Ints]:
        """The start and the size of each cell in one array of nodes, and that array."""
        refuse_too_many(int(first) - 1, source)
        if kind := self.find(rb"OFFSETS\s+(\w+)", directly=True):
            offsets = self.numbers(int(first), kind[0]).astype(np.int64)
            nodes = self.numbers(int(second), self.find(rb"CONNECTIVITY\s+(\w+)")[0])
            return offsets[:-1], np.diff(offsets), nodes.astype(np.int64)
        nodes = self.numbers(int(second), "int").astype(np.int64)
        heads, listed = [0], nodes.tolist()
        for _ in range(int(first)):
            heads.append(heads[-1] + 1 + listed[heads[-1]])
        starts = np.array(heads[:-1], dtype=np.int64)
        return starts + 1, nodes[starts], nodes
