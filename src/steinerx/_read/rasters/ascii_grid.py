"""What GDAL does not do for an ESRI ASCII grid: decode it, and refuse what it would silently misread."""

import re
import shutil
from pathlib import Path

import numpy as np

from ..._base.errors import InputError
from ..._base.values import quote
from ..gis import companions, head_of, scratch_folder
from ..text import decode

_HEADER = re.compile(
    rb"(?:\s*(?:ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)\s+\S+)*", re.IGNORECASE
)
_VALUE = re.compile(rb"[+-]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?|nan|inf|infinity)|null", re.IGNORECASE)
_NO_DATA = re.compile(rb"(?<!\S)(?:[+-]?(?:nan|inf|infinity)|null)(?!\S)", re.IGNORECASE)
_SKETCH = bytes.maketrans(b"123456789+,E\t\r\n", b"000000000-.e   ")
_NUMERALS = b"0123456789+-.,eE \t\r\n"
_CHUNK = 1 << 22  # bytes


def plain_grid(file: Path, name: str) -> Path:
    """The grid, or a copy with its sidecars, in ASCII and with one word for no-data.

    GDAL takes any other word for 0, and drops the values that the header does not count.
    """
    head = head_of(file)
    if not head.isascii() or b"\0" in head:
        text = decode(file.read_bytes(), name)[0]
        file = _beside_sidecars(file)
        file.write_text(text, encoding="utf-8")
    count, words = 0, set[bytes]()
    with file.open("rb") as stream:
        found = _HEADER.match(stream.read(_CHUNK))
        header = found[0] if found else b""
        columns, rows = _size(header, name)
        stream.seek(len(header))
        while chunk := (stream.read(_CHUNK) + stream.readline()).rstrip(b"\x1a"):  # DOS ends with Ctrl-Z
            if chunk.translate(None, _NUMERALS) or _may_be_garbled(chunk):
                words |= _words(chunk, name)
            is_filled = np.frombuffer(b" " + chunk, dtype=np.uint8) > ord(" ")
            count += int(np.count_nonzero(is_filled[1:] > is_filled[:-1]))
    if count != rows * columns:
        fault = "is cut short or damaged" if count < rows * columns else "has a wrong header"
        raise InputError(
            f"{name} {fault}: it has {count:,} values for {columns:,} x {rows:,} pixels; export it again"
        )
    if (words | set(_NO_DATA.findall(header))) <= {b"nan"}:
        return file
    copy = _beside_sidecars(file)
    with file.open("rb") as stream, copy.open("wb") as respelled:
        respelled.writelines(_NO_DATA.sub(b"nan", line) for line in stream)
    return copy


def _beside_sidecars(file: Path) -> Path:
    """A new place for the grid, beside copies of the files that give its system and its scale."""
    folder = scratch_folder()
    for other in companions(file):
        if other.suffix.lower() in (".prj", ".xml"):
            shutil.copy(other, folder)
    return folder / file.name


def _size(header: bytes, name: str) -> tuple[int, int]:
    """GDAL reads only the start of a garbled number, and ignores a corner that is half a centre."""
    words = header.decode("utf-8", "replace").split()
    entries = dict(zip(map(str.lower, words[::2]), words[1::2], strict=False))
    for key, value in ({"ncols": "", "nrows": ""} | entries).items():
        if not _VALUE.fullmatch(value.encode()) or (key in ("ncols", "nrows") and not value[0].isdigit()):
            raise InputError(f"{name}: {key} is {quote(value)}, which is not a number; correct it")
    if ("xllcorner" in entries) != ("yllcorner" in entries):
        raise InputError(
            f"{name} is placed by a corner along one axis and by a centre along the other; "
            "give xllcorner with yllcorner, or xllcenter with yllcenter"
        )
    columns, rows = (int(float(entries[key].replace(",", "."))) for key in ("ncols", "nrows"))
    return columns, rows


def _words(chunk: bytes, name: str) -> set[bytes]:
    """Its words for no-data. Any other word is refused."""
    distinct = dict.fromkeys(chunk.split())
    for word in distinct:
        if not _VALUE.fullmatch(word):
            raise InputError(
                f"{name} has {quote(word.decode('utf-8', 'replace'))} among its values, which is "
                "not a number; replace it, by a numeric NODATA_value if it means no-data"
            )
    return set(filter(_NO_DATA.match, distinct))


def _may_be_garbled(chunk: bytes) -> bool:
    """A quick test for numerals that make no number, such as a lone dash or 1.234,5."""
    sketch = b" " + chunk.translate(_SKETCH) + b" "
    if b".." in (marks := sketch.translate(None, b"0")):
        return True
    return b" . " in sketch or (b"-" in marks and any(part in sketch for part in (b"- ", b"0-", b"--")))
