"""What GDAL does not do for an ESRI ASCII grid: decode it, and refuse what it would silently misread."""

import codecs
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._base.errors import InputError
from ..._base.values import quote
from ..gis import sidecar

_START = re.compile(r"\s*(?:ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize)\s", re.IGNORECASE)
_HEADER = re.compile(
    rb"(?:\s*(?:ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)\s+\S+)*", re.IGNORECASE
)
_VALUE = re.compile(rb"[+-]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?|nan|inf|infinity)|null", re.IGNORECASE)
_NO_DATA = re.compile(r"(?<!\S)(?:[+-]?(?:nan|inf|infinity)|null)(?!\S)", re.IGNORECASE)
_KNOWN = {"nan", "NaN", "null"}  # GDAL may take another spelling for 0, or for a line of the header
_SKETCH = bytes.maketrans(b"123456789+,E\t\r\n", b"000000000-.e   ")
_NUMERALS = b"0123456789+-.,eE \t\r\n"
_CHUNK = 1 << 22  # bytes
_OPTIONS = {"driver": "AAIGrid", "DATATYPE": "Float64"}  # by default it rounds to single precision


def is_ascii_grid(head: bytes) -> bool:
    return _START.match(head.decode(_marked_codec(head) or "ascii", "replace")) is not None


def _marked_codec(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return "utf-8-sig" if head.startswith(codecs.BOM_UTF8) else None


class AsciiGrid:
    """A file that begins with ``head``."""

    def __init__(self, file: Path, head: bytes, name: str) -> None:
        self._file, self._codec, self._name = file, _marked_codec(head), name
        self._is_plain = self._codec is None and not _needs_respelling(head)

    @contextmanager
    def opened(self) -> Iterator[Any]:
        """Its dataset. One with a byte-order mark, or a rare word for no-data, is read from a copy."""
        import rasterio

        if self._is_plain:
            with rasterio.open(self._file, **_OPTIONS) as dataset:
                yield dataset
            return
        with tempfile.TemporaryDirectory() as folder:
            plain = Path(folder, "grid.asc")
            codec = self._codec or "latin-1"
            with self._file.open(encoding=codec) as source, plain.open("w", encoding="utf-8") as copy:
                copy.writelines(_respelled(line) for line in source)
            if system := sidecar(self._file, ".prj"):
                shutil.copyfile(system, plain.with_suffix(".prj"))
            with rasterio.open(plain, **_OPTIONS) as dataset:
                yield dataset

    def check(self, shape: tuple[int, int]) -> None:
        """GDAL takes a word for 0, and drops the values that the header does not count."""
        count = 0
        with self.opened() as dataset, open(dataset.name, "rb") as file:
            self._check_header(_header(file))
            while chunk := file.read(_CHUNK) + file.readline():
                if chunk.translate(None, _NUMERALS) or _may_be_garbled(chunk):
                    self._refuse_words(chunk)
                    self._is_plain &= not _needs_respelling(chunk)
                is_filled = np.frombuffer(b" " + chunk, dtype=np.uint8) > ord(" ")
                count += int(np.count_nonzero(is_filled[1:] > is_filled[:-1]))
        if count != shape[0] * shape[1]:
            fault = "is cut short or damaged" if count < shape[0] * shape[1] else "has a wrong header"
            raise InputError(
                f"{self._name} {fault}: it has {count:,} values for {shape[1]:,} x {shape[0]:,} pixels; "
                "export it again"
            )

    def _check_header(self, header: bytes) -> None:
        """GDAL reads only the start of a garbled number, and ignores a corner that is half a centre."""
        words = header.decode("utf-8", "replace").split()
        for key, value in zip(words[::2], words[1::2], strict=False):
            if not _VALUE.fullmatch(value.encode()):
                raise InputError(f"{self._name}: {key} is {quote(value)}, which is not a number; correct it")
        if b"llcorner" in header.lower() and b"llcenter" in header.lower():
            raise InputError(
                f"{self._name} is placed by a corner along one axis and by a centre along the other; "
                "give xllcorner with yllcorner, or xllcenter with yllcenter"
            )

    def _refuse_words(self, chunk: bytes) -> None:
        for word in dict.fromkeys(chunk.replace(b"\x1a", b"").split()):  # DOS ends a file with Ctrl-Z
            if not _VALUE.fullmatch(word):
                raise InputError(
                    f"{self._name} has {quote(word.decode('utf-8', 'replace'))} among its values, which is "
                    "not a number; replace it, by a numeric NODATA_value if it means no-data"
                )


def _header(file: BinaryIO) -> bytes:
    """The file is left at its first value."""
    found = _HEADER.match(file.read(_CHUNK))
    file.seek(found.end() if found else 0)
    return found[0] if found else b""


def _may_be_garbled(chunk: bytes) -> bool:
    """A quick test for numerals that make no number, such as a lone dash or 1.234,5."""
    sketch = b" " + chunk.translate(_SKETCH) + b" "
    if b".." in (marks := sketch.translate(None, b"0")):
        return True
    return b" . " in sketch or (b"-" in marks and any(part in sketch for part in (b"- ", b"0-", b"--")))


def _needs_respelling(text: bytes) -> bool:
    return any(_NO_DATA.match(word) for word in set(text.decode("latin-1").split()) - _KNOWN)


def _respelled(line: str) -> str:
    return _NO_DATA.sub("nan", line) if "n" in line or "N" in line else line
