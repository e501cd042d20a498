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

    @contextmanager
    def opened(self) -> Iterator[Any]:
        """Its dataset. A file with a byte-order mark is read from a plain copy."""
        import rasterio

        if self._codec is None:
            with rasterio.open(self._file, **_OPTIONS) as dataset:
                yield dataset
            return
        with tempfile.TemporaryDirectory() as folder:
            plain = Path(folder, "grid.asc")
            with self._file.open(encoding=self._codec) as source, plain.open("w", encoding="utf-8") as copy:
                shutil.copyfileobj(source, copy)
            if system := sidecar(self._file, ".prj"):
                shutil.copyfile(system, plain.with_suffix(".prj"))
            with rasterio.open(plain, **_OPTIONS) as dataset:
                yield dataset

    def check(self, shape: tuple[int, int]) -> None:
        """GDAL takes a word for 0, and drops the values that the header does not count."""
        count = 0
        with self.opened() as dataset, open(dataset.name, "rb") as file:
            for chunk in _chunks_of_values(file):
                if chunk.translate(None, _NUMERALS):
                    self._refuse_words(chunk)
                is_filled = np.frombuffer(b" " + chunk, dtype=np.uint8) > ord(" ")
                count += int(np.count_nonzero(is_filled[1:] > is_filled[:-1]))
        if count != shape[0] * shape[1]:
            fault = "is cut short or damaged" if count < shape[0] * shape[1] else "has a wrong header"
            raise InputError(
                f"{self._name} {fault}: it has {count:,} values for {shape[1]:,} x {shape[0]:,} pixels; "
                "export it again"
            )

    def _refuse_words(self, chunk: bytes) -> None:
        for word in dict.fromkeys(chunk.replace(b"\x1a", b"").split()):  # DOS ends a file with Ctrl-Z
            if not _VALUE.fullmatch(word):
                raise InputError(
                    f"{self._name} has {quote(word.decode('utf-8', 'replace'))} among its values, which is "
                    "not a number; replace it, by a numeric NODATA_value if it means no-data"
                )


def _chunks_of_values(file: BinaryIO) -> Iterator[bytes]:
    header = _HEADER.match(file.read(_CHUNK))
    file.seek(header.end() if header else 0)
    while chunk := file.read(_CHUNK):
        yield chunk + file.readline()
