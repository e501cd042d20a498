"""The files of a result folder: their names, how to tell ours from others', and whole-or-nothing writes.

Each file says in its own bytes that steinerx wrote it. So no list of files can fall out of step
with the folder after a kill or a copy.
"""

import hashlib
import json
import os
import re
import zipfile
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._base.files import MARK

RESULT = "result.json"
CERTIFICATE = "certificate.npz"
FIELDS = "fields.npz"
PICTURE = "network.png"
# Nothing here is needed to verify a result.
EXTRAS = (FIELDS, "network.vtu", "fields.vtu", "edges.csv", "network.geojson", "network.gpkg", PICTURE)
# The result.json of a sweep whose subfolders are being rewritten.
EARLIER_SWEEP = ".steinerx-earlier.json"
SCRATCH = re.compile(r"\.steinerx-[0-9a-f]{32}\.(tmp|npz)")

EDGE_COLUMNS = "from,to,from_name,to_name,flow,length,cost"
POSITION_COLUMNS = {
    "none": "",
    "plane": ",from_x,from_y,to_x,to_y",
    "space": ",from_x,from_y,from_z,to_x,to_y,to_z",
    "globe": ",from_lon,from_lat,to_lon,to_lat",
}
_TELLING_KEYS = {"format", "lower_bound", "bound_holds_for", "network"}


def waiting_certificate(folder: Path, text: bytes) -> Path:
    """Where the certificate of this result.json lies until it takes the place of the one before."""
    return folder / f".steinerx-{hashlib.sha256(text).hexdigest()[:32]}.npz"


def member_names(alphas: list[float]) -> list[str]:
    """The subfolders of a sweep. A repeated alpha gets a number."""
    names = [f"alpha-{repr(float(alpha) + 0.0).removesuffix('.0')}" for alpha in alphas]
    repeats = [names[:k].count(name) for k, name in enumerate(names)]
    return [f"{name}_{n + 1}" if n else name for name, n in zip(names, repeats, strict=True)]


def is_result(claims: Any) -> bool:
    """Whether this JSON is a result or a sweep, as opposed to another program's result.json."""
    records = claims if isinstance(claims, list) and claims else [claims]
    return all(isinstance(record, dict) and record.keys() >= _TELLING_KEYS for record in records)


def read_sweep_index(path: Path) -> dict[str, Any]:
    """The entries of a sweep's result.json by subfolder; none if the file is anything else."""
    with suppress(OSError, ValueError, TypeError, KeyError, OverflowError, RecursionError):
        claims = json.loads(path.read_bytes()) if path.is_file() else None
        if isinstance(claims, list) and is_result(claims):
            return dict(zip(member_names([record["alpha"] for record in claims]), claims, strict=True))
    return {}


def is_ours(path: Path) -> bool:
    """Whether there is a file at this path, and steinerx wrote it."""
    try:
        if path.is_symlink() or not path.is_file():
            return False
        if path.suffix == ".json":
            return is_result(json.loads(path.read_bytes()))
        if path.suffix == ".npz":
            with zipfile.ZipFile(path) as archive:
                return archive.comment == MARK.encode()
        if path.suffix == ".gpkg":
            return _is_our_geopackage(path)
        with path.open("rb") as file:
            head = file.read(256)
    except (OSError, ValueError, RecursionError, NotImplementedError, zipfile.BadZipFile):
        return False
    if path.suffix == ".csv":
        header = head.decode("utf-8-sig", "replace").partition("\r\n")[0]
        return header in {EDGE_COLUMNS + columns for columns in POSITION_COLUMNS.values()}
    return MARK.encode() in head


def _is_our_geopackage(path: Path) -> bool:
    """Whether every layer has our mark. A GIS may have added one, or be about to, from its journal."""
    import sqlite3

    journal = path.with_name(path.name + "-wal")
    if journal.is_file() and journal.stat().st_size:
        return False
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as database:
            return set(database.execute("SELECT description FROM gpkg_contents")) == {(MARK,)}
    except sqlite3.Error:
        return False


def is_foreign(path: Path) -> bool:
    return os.path.lexists(path) and not is_ours(path)


def write_arrays(file: BinaryIO, arrays: Mapping[str, NDArray[Any]]) -> None:
    """An .npz file with our mark. It is not compressed, as that would be most of the time of a write."""
    with zipfile.ZipFile(file, "w") as archive:
        archive.comment = MARK.encode()
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
