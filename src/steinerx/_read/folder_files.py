"""The files of a result folder: their names, their format and their digests."""

import hashlib
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._model.record import Record

RESULT = "result.json"
CERTIFICATE = "certificate.npz"
FIELDS = "fields.npz"
PICTURE = "network.png"
# Nothing here is needed to verify a result.
EXTRAS = (FIELDS, "network.vtu", "fields.vtu", "edges.csv", "network.geojson", "network.gpkg", PICTURE)
FILES = (RESULT, CERTIFICATE, *EXTRAS)
# In the format of sha256sum. Its comments are the stamps of the inputs.
DIGESTS, INPUT_STAMP = "steinerx.sha256", "# input "
# The result.json of a sweep whose subfolders are being rewritten.
EARLIER_SWEEP = ".steinerx-earlier.json"
SCRATCH = re.compile(r"\.steinerx-[0-9a-f]{32}\.(tmp|npz)")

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


def read_digests(folder: Path) -> tuple[set[tuple[str, str]], frozenset[str]]:
    """The name and the digest of each file as steinerx wrote it, and the stamps of the run's inputs."""
    path = folder / DIGESTS
    text = path.read_text("ascii", errors="replace") if path.is_file() else ""
    files = {(name, digest) for digest, name in re.findall(r"^(\w{64})  (\S+)$", text, re.MULTILINE)}
    return files, frozenset(re.findall(rf"^{INPUT_STAMP}(\w+)$", text, re.MULTILINE))
