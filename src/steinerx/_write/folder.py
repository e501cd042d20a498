"""Writing result folders, so that a kill at any instant leaves the earlier result or the new one.

Replacing result.json is the one step that changes which result a folder holds. The new certificate
is on the disk before that step, under a name made from the new result.json, where a reader looks
first. Every other file of the earlier result goes before the step, and the new ones come after it.
"""

import logging
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from .._base.errors import InputError
from .._base.files import replacing
from .._model.record import Record
from .._read.folder_files import (
    CERTIFICATE,
    EARLIER_SWEEP,
    EXTRAS,
    FIELDS,
    PICTURE,
    RESULT,
    SCRATCH,
    is_foreign,
    is_ours,
    member_names,
    read_sweep_index,
    waiting_certificate,
)
from .arrays import write_arrays
from .result_json import dumps, encode

type Place = str | os.PathLike[str]

_log = logging.getLogger("steinerx")


def check_writable(dir: Place) -> None:
    """Raise InputError unless a result can be written there. This changes nothing on the disk."""
    folder = _as_folder(dir)
    missing = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    with _reported(folder):
        try:
            _make(folder)
            _refuse_foreign(folder, RESULT, CERTIFICATE, *EXTRAS)
            with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
                probe.write(b"\0")
        finally:
            for path in missing:
                with suppress(OSError):
                    path.rmdir()


def write_folder(
    result: Record, dir: Place, *, final: bool, picture: bool = True, hurry: bool = False
) -> None:
    """Put the result in the place of an earlier one.

    Unless ``final``, write only what `load` and `verify` need. With ``hurry``, draw the quickest
    picture. A failure of an export or of the picture is logged, and does not cost the result.
    """
    folder = _as_folder(dir)
    text = _text(result)
    with _reported(folder), _locked(folder):
        _refuse_foreign(folder, RESULT, CERTIFICATE)
        earlier = _earlier_members(folder)
        waiting = waiting_certificate(folder, text)
        with replacing(waiting, durable=True) as file:
            write_arrays(file, result._evidence)
        if not _holds(folder, text):
            _retire_sweep_above(folder)
            _remove(folder, *EXTRAS)
        with replacing(folder / RESULT, durable=True) as file:
            file.write(text)
        os.replace(waiting, folder / CERTIFICATE)
        _tidy(folder, earlier)
        if final:
            _write_exports(result, folder)
            if picture:
                _write_picture(result, folder, hurry)


def sweep_folder(dir: Place, alpha: float | None) -> Path:
    """The result folder of one alpha in a sweep."""
    return _as_folder(dir) / member_names([alpha])[0]


def write_sweep(sweep: Sequence[Record], dir: Place, *, picture: bool = True, hurry: bool = False) -> None:
    """Write each result's folder in full, the list of all results, and their common picture."""
    if not sweep:
        raise InputError("the sweep holds no result, so there is nothing to save")
    folder = _as_folder(dir)
    names = member_names([result.alpha for result in sweep])
    with _reported(folder), _locked(folder):
        _refuse_foreign(folder, RESULT)
        for name, result in zip(names, sweep, strict=True):
            write_folder(result, folder / name, final=True, picture=False)
        earlier = _earlier_members(folder)
        _remove(folder, *EXTRAS)
        with replacing(folder / RESULT, durable=True) as file:
            file.write(_text(sweep))
        _remove(folder, CERTIFICATE)
        _tidy(folder, earlier.difference(names))
        if picture:
            _write_picture(sweep, folder, hurry)
        if picture and not hurry:
            for name, result in zip(names, sweep, strict=True):
                if not is_ours(folder / name / PICTURE):
                    # The quick kind, or a long sweep would end with a pyvista process for each alpha.
                    _write_picture(result, folder / name, hurry=True)


def _text(result: Record | Sequence[Record]) -> bytes:
    claims = encode(result) if isinstance(result, Record) else [encode(each) for each in result]
    return (dumps(claims) + "\n").encode()


def _holds(folder: Path, text: bytes) -> bool:
    return (folder / RESULT).is_file() and (folder / RESULT).read_bytes() == text


def _write_exports(result: Record, folder: Path) -> None:
    from .edge_table import write_edges
    from .geojson import map_features, write_geojson
    from .geopackage import can_write_geopackage, write_geopackage
    from .places import has_map
    from .vtu import write_fields, write_network

    if result._fields is not None:
        _write_extra(folder / FIELDS, partial(write_arrays, arrays=result._fields.arrays()))
        _write_extra(folder / "fields.vtu", partial(write_fields, result._fields))
    _write_extra(folder / "network.vtu", partial(write_network, result))
    _write_extra(folder / "edges.csv", partial(write_edges, result))
    if not has_map(result):
        return
    _write_extra(folder / "network.geojson", partial(write_geojson, result))
    if (crs := result.crs) is not None and can_write_geopackage():
        _write_extra(folder / "network.gpkg", lambda file: write_geopackage(map_features(result), crs, file))


def _write_picture(result: Record | Sequence[Record], folder: Path, hurry: bool) -> None:
    def write(file: BinaryIO) -> None:
        from .._plot import write_png

        write_png(result, file, hurry=hurry)

    _write_extra(folder / PICTURE, write)


def _write_extra(path: Path, write: Callable[[BinaryIO], None]) -> None:
    if is_foreign(path):
        _log.warning("%s was left alone, because steinerx did not write it", path)
        return
    try:
        with replacing(path) as file:
            write(file)
    except Exception as error:
        _log.warning("the result is saved, but without %s: %s", path, error)


def _earlier_members(folder: Path) -> set[str]:
    return {*read_sweep_index(folder / RESULT), *read_sweep_index(folder / EARLIER_SWEEP)}


def _retire_sweep_above(folder: Path) -> None:
    """Set aside the list of a sweep that this folder belongs to, as it is about to become untrue."""
    above = folder.parent
    if folder.name.startswith("alpha-") and folder.name in read_sweep_index(above / RESULT):
        _remove(above, PICTURE)
        os.replace(above / RESULT, above / EARLIER_SWEEP)


def _tidy(folder: Path, stale_members: set[str]) -> None:
    """Remove what an earlier sweep or a killed run has left."""
    for member in (folder / name for name in sorted(stale_members)):
        if member.is_dir() and not member.is_symlink():
            _remove(member, RESULT, CERTIFICATE, *EXTRAS)
            _tidy(member, set())
            with suppress(OSError):
                member.rmdir()
    _remove(folder, EARLIER_SWEEP)
    for name in filter(SCRATCH.fullmatch, os.listdir(folder)):
        (folder / name).unlink()


def _remove(folder: Path, *names: str) -> None:
    for name in names:
        if is_ours(folder / name):
            (folder / name).unlink()


def _refuse_foreign(folder: Path, *names: str) -> None:
    for name in names:
        if is_foreign(folder / name):
            raise InputError(
                f"{folder / name} was not written by steinerx and would be overwritten: "
                "move it, or choose another folder"
            )


def _as_folder(dir: Place) -> Path:
    name = os.fspath(dir) if isinstance(dir, str | os.PathLike) else ""
    if not name or "\0" in name:
        raise InputError(f"{dir!r} is not the name of a folder: give a path such as 'out'")
    return Path(os.path.expanduser(name))


def _make(folder: Path) -> None:
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder} exists and is not a folder: choose another place for the result")
    folder.mkdir(parents=True, exist_ok=True)


@contextmanager
def _reported(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write to {folder} ({error.strerror or error}): choose another folder"
        ) from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Make the folder, and keep two runs from writing in it at once, where the file system can."""
    _make(folder)
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)
