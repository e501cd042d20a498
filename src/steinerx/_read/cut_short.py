"""Files that GDAL reads without a word although they are cut short. It gives zeros, or fewer features."""

import re
import warnings
from pathlib import Path

from .gis import head_of, sidecar


def is_cut_short(file: Path) -> bool:
    """Whether the file is smaller than its header says."""
    head = head_of(file)
    if head.startswith((b"CDF\x01", b"CDF\x02")):
        return _is_broken_netcdf(file)
    return bool(head) and file.stat().st_size < _stated_size(file, head)


def _stated_size(file: Path, head: bytes) -> int:
    def little(start: int, length: int) -> int:
        return int.from_bytes(head[start : start + length], "little")

    def big(start: int, length: int) -> int:
        return int.from_bytes(head[start : start + length], "big")

    if file.suffix.lower() in (".shp", ".shx"):
        return 2 * big(24, 4)  # in words of 16 bits
    if file.suffix.lower() == ".dbf":
        return little(8, 2) + little(4, 4) * little(10, 2)  # the header, and the records
    if head.startswith(b"SQLite format 3\0") and big(24, 4) == big(92, 4):  # else the count is stale
        return big(16, 2) * big(28, 4)  # pages
    if head.startswith(b"RUU CROSS SYSTEM MAP FORMAT") and little(46, 4) == 1:  # PCRaster
        return 256 + little(100, 4) * little(104, 4) * 2 ** (little(66, 2) & 3)
    if file.suffix.lower() in ("", ".dat", ".img", ".bin", ".raw", ".bsq", ".bil", ".bip", ".envi"):
        header = sidecar(file, ".hdr") or sidecar(Path(f"{file}.hdr"), ".hdr")
        return _envi_size(header.read_text("latin-1").lower()) if header else 0
    return 0


def _envi_size(header: str) -> int:
    entries = {key: int(value) for key, value in re.findall(r"(?m)^\s*([a-z ]*[a-z])\s*=\s*(\d+)", header)}
    if not header.startswith("envi") or entries.get("file compression"):
        return 0
    width = {1: 1, 2: 2, 3: 4, 4: 4, 5: 8, 12: 2, 13: 4, 14: 8, 15: 8}.get(entries.get("data type", 0), 0)
    pixels = entries.get("samples", 0) * entries.get("lines", 0) * entries.get("bands", 0)
    return entries.get("header offset", 0) + pixels * width


def _is_broken_netcdf(file: Path) -> bool:
    from scipy.io import netcdf_file

    try:
        with warnings.catch_warnings(action="ignore"), file.open("rb") as stream:
            netcdf_file(stream, mmap=True).close()
    except (ValueError, TypeError, LookupError):
        return True
    return False
