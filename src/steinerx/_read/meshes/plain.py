"""OBJ, STL and OFF. meshio refuses common forms of these, and reads some damaged files in silence."""

import re
from itertools import chain
from pathlib import Path

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats
from .reading import Reading, cut_short, damaged, other_format, unix_lines
from .soup import refuse_too_many


def read_obj(content: bytes, path: Path) -> Reading:
    text = b"\n" + re.sub(rb"#.*", b"", unix_lines(content)).replace(b"\\\n", b" ")
    refuse_too_many(text.count(b"\nf "), path.name)
    records = re.findall(rb"\n[ \t]*([vf])(?=\s|$)(.*)", re.sub(rb"/\S*", b"", text))
    if not records:
        raise InputError(f"{path.name} has no vertices or faces of an OBJ file; check its suffix")
    is_vertex = np.array([key == b"v" for key, _ in records])
    reading = Reading.of_points(_coordinates([rest for key, rest in records if key == b"v"], path), path.name)
    faces = [rest.split() for key, rest in records if key == b"f"]
    sizes = np.array(list(map(len, faces)), dtype=np.int64)
    numbers = np.array(list(chain.from_iterable(faces)), dtype=np.int64)
    # A negative number counts back from the last vertex before its face.
    before = np.repeat(np.cumsum(is_vertex)[~is_vertex], sizes)
    nodes = np.where(numbers < 0, before + numbers, numbers - 1)
    reading.add_polygons(sizes, nodes)
    return reading


def read_stl(content: bytes, path: Path) -> Reading:
    count = int.from_bytes(content[80:84], "little")
    # Binary files may begin with "solid" too, but their count of triangles has a zero byte.
    if len(content) >= 84 and b"\0" in content[80:84]:
        if not 0 <= len(content) - 84 - 50 * count < 50:
            raise damaged(
                path.name,
                f"as a binary STL file it declares {count:,} triangles, "
                f"but has the bytes of {(len(content) - 84) // 50:,}",
            )
        refuse_too_many(count, path.name)
        layout = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
        points = np.frombuffer(content, layout, count, 84)["corners"].reshape(-1, 3).astype(np.float64)
    else:
        text = unix_lines(content).lower()
        count = text.count(b"endloop")
        refuse_too_many(count, path.name)
        if b"solid" not in text:
            raise other_format(path.name, "an STL file")
        if text.rfind(b"endsolid") <= text.rfind(b"endloop"):
            raise cut_short(path.name)
        body = re.sub(rb"(?m)^[ \t]*(?:end)?solid.*", b"", text)
        points = _coordinates(re.findall(rb"vertex[ \t]+(.*)", body), path)
        if len(points) != 3 * count:
            raise damaged(path.name, "a facet is no triangle")
    reading = Reading.of_points(points, path.name)
    reading.add("triangle", np.arange(len(points)).reshape(-1, 3))
    return reading


def read_off(content: bytes, path: Path) -> Reading:
    text = re.sub(rb"#.*", b"", unix_lines(content))
    header = re.match(rb"\s*(?:ST)?C?N?OFF\s*(\d+)\s+(\d+).*", text, re.IGNORECASE)
    if header is None:
        raise other_format(path.name, "an OFF file")
    vertices, count = int(header[1]), int(header[2])
    refuse_too_many(count, path.name)
    lines = [line for line in text[header.end() :].split(b"\n") if line.strip()]
    if len(lines) < vertices + count:
        raise cut_short(path.name)
    reading = Reading.of_points(_coordinates(lines[:vertices], path), path.name)
    rows = [line.split() for line in lines[vertices : vertices + count]]
    sizes = np.array([row[0] for row in rows], dtype=np.int64)
    nodes = [row[1 : size + 1] for row, size in zip(rows, sizes.tolist(), strict=True)]  # colours may follow
    flat = np.array(list(chain.from_iterable(nodes)), dtype=np.int64)
    reading.add_polygons(sizes, flat)
    return reading


def _coordinates(lines: list[bytes], path: Path) -> Floats:
    """The first three numbers of each line. Exporters that follow the locale write decimal commas."""
    rows = [line.replace(b",", b".").split()[:3] for line in lines]
    try:
        return np.array(rows, dtype=np.float64).reshape(len(rows), 3)
    except ValueError:
        for number, row in enumerate(rows):
            try:
                np.array(row, dtype=np.float64).reshape(3)
            except ValueError:
                found = lines[number].strip()[:60].decode(errors="replace")
                raise InputError(
                    f"vertex {number + 1} of {path.name} is {found!r}, not three numbers; "
                    "correct it, or export the file again"
                ) from None
        raise
