"""Writing result folders, so that a kill at any instant leaves the earlier result or the new one.

Replacing result.json is the one step that changes which result a folder holds. The new certificate
is on the disk before that step, under a name made from the new result.json, where a reader looks
first. Every other file of the earlier result goes before the step, and the new ones come after it.
"""

import logging
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from .._base.errors import InputError
from .._model.record import Record
from .._read.folder_files import (
    CERTIFICATE,
    DIGESTS,
    EARLIER_SWEEP,
    EXTRAS,
    FIELDS,
    FILES,
    PICTURE,
    RESULT,
    SCRATCH,
    member_names,
    read_digests,
    read_sweep_index,
    waiting_certificate,
)
from .._read.inputs import Inputs
from .arrays import write_arrays
from .ownership import Ledger, Permit
from .result_json import dumps, encode

type Place = str | os.PathLike[str]

_log = logging.getLogger("steinerx")


def check_writable(
    dir: Place, alphas: Sequence[float | None] = (), *, inputs: Inputs | None = None, overwrite: bool = False
) -> Permit:
    """Raise InputError unless a result, or a sweep of these alphas, can be written there and lose nothing.

    This changes nothing on the disk. The writes that follow take the permit.
    """
    top, permit = _as_folder(dir), Permit(inputs or Inputs())
    for folder in (top, *(top / name for name in member_names(alphas))):
        missing = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
        try:
            with _reported(folder), _locked(folder):
                for place, names in _at_stake(folder):
                    ledger = Ledger(place, permit)
                    if overwrite:
                        ledger.give_up(*names)
                    ledger.require(*names)
                with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
                    probe.write(b"\0")
        finally:
            for path in missing:
                with suppress(OSError):
                    path.rmdir()
    return permit


def _at_stake(folder: Path) -> Iterator[tuple[Path, Sequence[str]]]:
    """The files that a write in this folder replaces or removes, by their folders."""
    yield folder, FILES
    for member in _real_folders(folder, _earlier_members(folder)):
        yield member, FILES
    if _is_member(folder):
        yield folder.parent, (RESULT, PICTURE)


def write_folder(
    result: Record,
    dir: Place,
    permit: Permit | None = None,
    *,
    final: bool,
    picture: bool = True,
    hurry: bool = False,
) -> None:
    """Put the result in the place of an earlier one.

    Unless ``final``, write only what `load` and `verify` need. With ``hurry``, draw the quickest
    picture. A failure of an export or of the picture is logged, and does not cost the result.
    """
    folder = _as_folder(dir)
    text = _text(result)
    with _changing(folder, permit) as ledger:
        ledger.require(RESULT)
        earlier = _earlier_members(folder)
        waiting = waiting_certificate(folder, text)
        ledger.write(CERTIFICATE, partial(write_arrays, arrays=result._evidence), at=waiting, durable=True)
        if not _holds(folder, text):
            _retire_sweep_above(ledger)
            ledger.remove(*EXTRAS)
        ledger.write(RESULT, lambda file: file.write(text), durable=True)
        os.replace(waiting, folder / CERTIFICATE)
        _tidy(ledger, earlier)
        if final:
            _write_exports(result, ledger)
            if picture:
                _write_picture(result, ledger, hurry)


def sweep_folder(dir: Place, alpha: float | None) -> Path:
    """The result folder of one alpha in a sweep."""
    return _as_folder(dir) / member_names([alpha])[0]


def write_sweep(
    sweep: Sequence[Record],
    dir: Place,
    permit: Permit | None = None,
    *,
    picture: bool = True,
    hurry: bool = False,
) -> None:
    """Write each result's folder in full, the list of all results, and their common picture."""
    if not sweep:
        raise InputError("the sweep holds no result, so there is nothing to save")
    folder = _as_folder(dir)
    names = member_names([result.alpha for result in sweep])
    with _changing(folder, permit) as ledger:
        ledger.require(RESULT)
        for name, result in zip(names, sweep, strict=True):
            write_folder(result, folder / name, permit, final=True, picture=False)
        earlier = _earlier_members(folder)
        ledger.remove(*EXTRAS)
        ledger.write(RESULT, lambda file: file.write(_text(sweep)), durable=True)
        ledger.remove(CERTIFICATE)
        _tidy(ledger, earlier.difference(names))
        if picture:
            _write_picture(sweep, ledger, hurry)
        if picture and not hurry:
            for name, result in zip(names, sweep, strict=True):
                if not (folder / name / PICTURE).exists():
                    with _changing(folder / name, permit) as member:
                        # The quick kind, or a long sweep would end with a pyvista process for each alpha.
                        _write_picture(result, member, hurry=True)


def list_picture(path: Path) -> None:
    """If `plot` has drawn this in the place of a folder's own picture, the next write may replace it."""
    if path.name == PICTURE and (path.parent / DIGESTS).is_file():
        inputs = Inputs(stamps=read_digests(path.parent)[1])
        with _changing(path.parent, Permit(inputs)) as ledger:
            ledger.add(PICTURE, path)


def _text(result: Record | Sequence[Record]) -> bytes:
    claims = encode(result) if isinstance(result, Record) else [encode(each) for each in result]
    return (dumps(claims) + "\n").encode()


def _holds(folder: Path, text: bytes) -> bool:
    return (folder / RESULT).is_file() and (folder / RESULT).read_bytes() == text


def _write_exports(result: Record, ledger: Ledger) -> None:
    from .edge_table import write_edges
    from .geojson import map_features, write_geojson
    from .geopackage import can_write_geopackage, write_geopackage
    from .places import has_map
    from .vtu import write_fields, write_network

    if result._fields is not None:
        _write_extra(ledger, FIELDS, partial(write_arrays, arrays=result._fields.arrays()))
        _write_extra(ledger, "fields.vtu", partial(write_fields, result._fields))
    _write_extra(ledger, "network.vtu", partial(write_network, result))
    _write_extra(ledger, "edges.csv", partial(write_edges, result))
    if not has_map(result):
        return
    _write_extra(ledger, "network.geojson", partial(write_geojson, result))
    if (crs := result.crs) is not None and can_write_geopackage():
        _write_extra(ledger, "network.gpkg", lambda file: write_geopackage(map_features(result), crs, file))


def _write_picture(result: Record | Sequence[Record], ledger: Ledger, hurry: bool) -> None:
    def write(file: BinaryIO) -> None:
        from .._plot import write_png

        write_png(result, file, hurry=hurry)

    _write_extra(ledger, PICTURE, write)


def _write_extra(ledger: Ledger, name: str, write: Callable[[BinaryIO], None]) -> None:
    try:
        ledger.remove(name)
        ledger.write(name, write)
    except Exception as error:
        _log.warning("the result is saved, but without its %s: %s", name, error)


def _earlier_members(folder: Path) -> set[str]:
    return {*read_sweep_index(folder / RESULT), *read_sweep_index(folder / EARLIER_SWEEP)}


def _is_member(folder: Path) -> bool:
    return folder.name.startswith("alpha-") and folder.name in read_sweep_index(folder.parent / RESULT)


def _real_folders(folder: Path, names: Iterable[str]) -> list[Path]:
    return [path for name in sorted(names) if (path := folder / name).is_dir() and not path.is_symlink()]


def _retire_sweep_above(member: Ledger) -> None:
    """Set aside the list of a sweep that this folder belongs to, as it is about to become untrue."""
    if _is_member(member.folder):
        above = Ledger(member.folder.parent, member.permit)
        above.require(RESULT)
        above.remove(PICTURE)
        os.replace(above.folder / RESULT, above.folder / EARLIER_SWEEP)


def _tidy(ledger: Ledger, stale_members: set[str]) -> None:
    """Remove what an earlier sweep or a killed run has left."""
    folder = ledger.folder
    for path in _real_folders(folder, stale_members):
        with _changing(path, ledger.permit) as member:
            member.remove(*FILES)
            _tidy(member, set())
        with suppress(OSError):
            path.rmdir()
    (folder / EARLIER_SWEEP).unlink(missing_ok=True)
    for name in filter(SCRATCH.fullmatch, os.listdir(folder)):
        (folder / name).unlink()


@contextmanager
def _changing(folder: Path, permit: Permit | None) -> Iterator[Ledger]:
    with _reported(folder), _locked(folder):
        ledger = Ledger(folder, permit or Permit())
        yield ledger
        ledger.settle()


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
