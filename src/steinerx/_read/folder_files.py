"""The files of a result folder: their names, their format, and how to tell ours from others'.

Each file says in its own bytes that steinerx wrote it. So no list of files can fall out of step
with the folder after a kill or a copy.
"""

import hashlib
import json
import os
import re
import zipfile
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from .._base.files import MARK
from .._model.record import Record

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
SIZE_COLUMN = ",size"  # the last, with a catalogue
POSITION_COLUMNS = {
    "none": "",
    "plane": ",from_x,from_y,to_x,to_y",
    "space": ",from_x,from_y,from_z,to_x,to_y,to_z",
    "globe": ",from_lon,from_lat,to_lon,to_lat",
    "terrain": ",from_lon,from_lat,from_height,to_lon,to_lat,to_height",
}
NEWEST_FORMAT = 3
# The beginnings of the names of the certificate's arrays that came with format 3.
_SINCE_FORMAT_3 = ("closed_", "earth_", "free_", "metric_", "parts_", "surface_")
_COSTS = {"raster_costs", "domain_costs", "feature_sides"}
_TELLING_KEYS = {"format", "lower_bound", "bound_holds_for", "network"}


def format_of(record: Record) -> int:
    """The oldest format that holds this result: an older release would misread it."""
    evidence = record._evidence
    if any(name.startswith(_SINCE_FORMAT_3) or name.endswith("_cover_walls") for name in evidence):
        return 3
    if any(not evidence[name].all() for name in evidence.keys() & _COSTS):  # free ground
        return 3
    has_ground = str(evidence.get("kind")) in ("weighted", "raster")
    has_new_terminals = any(
        name == "capacities" or name.startswith(("places_", "case_")) for name in evidence
    )
    has_runs = any(name.endswith("_run_values") for name in evidence)
    has_runs |= record._fields is not None and record._fields.is_large
    return 2 if has_runs or has_ground or has_new_terminals or record.alpha is None else 1


def waiting_certificate(folder: Path, text: bytes) -> Path:
    """Where the certificate of this result.json lies until it takes the place of the one before."""
    return folder / f".steinerx-{hashlib.sha256(text).hexdigest()[:32]}.npz"


def member_names(alphas: Sequence[float | None]) -> list[str]:
    """The subfolders of a sweep. A repeated alpha gets a number."""
    numbers = ["none" if alpha is None else repr(float(alpha) + 0.0).removesuffix(".0") for alpha in alphas]
    names = [f"alpha-{number}" for number in numbers]
    repeats = [names[:k].count(name) for k, name in enumerate(names)]
    return [f"{name}_{n + 1}" if n else name for name, n in zip(names, repeats, strict=True)]


def is_result(claims: Any) -> bool:
    """Whether this JSON is a result or a sweep, as opposed to another program's result.json."""
    records = claims if isinstance(claims, list) and claims else [claims]
    return all(isinstance(record, dict) and record.keys() >= _TELLING_KEYS for record in records)


def read_sweep_index(path: Path) -> dict[str, Any]:
    """The entries of a sweep's result.json by subfolder; none if the file is anything else."""
    with suppress(OSError, ValueError, TypeError, KeyError, OverflowError, RecursionError):
        text = path.read_bytes() if path.is_file() else b""
        claims = None if text.startswith(b"{") else json.loads(text)  # one result is not worth parsing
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
        return header.removesuffix(SIZE_COLUMN) in {
            EDGE_COLUMNS + columns for columns in POSITION_COLUMNS.values()
        }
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
