"""Reading result folders, as data only."""

import json
import os
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError, VerificationError
from .._base.files import MARK
from .._model.fields import Fields
from .._model.record import Record
from .folder_files import (
    CERTIFICATE,
    EARLIER_SWEEP,
    FIELDS,
    NEWEST_FORMAT,
    RESULT,
    format_of,
    is_result,
    read_digests,
    read_sweep_index,
    waiting_certificate,
)
from .inputs import Inputs
from .result_json import decode

_ATTEMPTS = 20
_CORNERS = {"triangle": 3, "quad": 4, "tetra": 4, "hexahedron": 8}


@dataclass(frozen=True, eq=False)
class SavedResult:
    """``claims`` is result.json as it was read."""

    record: Record
    claims: dict[str, Any]
    inputs: Inputs


@dataclass(frozen=True, eq=False)
class SavedSweep:
    """``claims`` is the sweep's own result.json, which an unfinished one lacks."""

    members: list[SavedResult]
    claims: list[Any] | None = None


def read_folder(dir: str | os.PathLike[str]) -> SavedResult | SavedSweep:
    """The result or the sweep in a folder, which may also be named by its result.json."""
    if not isinstance(dir, str | os.PathLike):
        raise InputError(f"{dir!r} is not the name of a folder: give the path of a result folder")
    folder = Path(os.path.expanduser(dir))
    try:
        if folder.name == RESULT and folder.is_file():
            folder = folder.parent
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder: give one that `--out` or `save` has written")
        if not (folder / RESULT).is_file():
            return _read_unfinished_sweep(folder)
        # A run that is still going may replace the result between the reading of two files.
        for _ in range(_ATTEMPTS):
            text = (folder / RESULT).read_bytes()
            claims = _parse(folder, text)
            if isinstance(claims, list):
                return _read_sweep(folder, claims)
            result = _read_result(folder, text, claims)
            if (folder / RESULT).read_bytes() == text:
                return result
    except OSError as error:
        raise InputError(f"cannot read {error.filename or folder}: {error.strerror or error}") from None
    raise InputError(f"{folder} keeps changing: wait for the run that writes it to end")


def _parse(folder: Path, text: bytes) -> Any:
    """The content of result.json, if it is of a format that this release knows."""
    try:
        claims, fault = json.loads(text, object_pairs_hook=_without_repeats), "it holds no result"
    except (ValueError, RecursionError) as error:
        claims, fault = None, str(error)
    records = claims if isinstance(claims, list) else [claims]
    if not is_result(claims) and not _has_certificate(folder) and not _members(folder):
        raise InputError(f"{folder} is not a result folder: its {RESULT} is not one of steinerx")
    if not records or not all(isinstance(record, dict) for record in records):
        raise VerificationError(f"{folder / RESULT} is damaged: {fault}")
    for version in (record.get("format") for record in records):
        if type(version) is not int or version < 1:
            raise VerificationError(f"{folder / RESULT} is damaged: `format` is not a format's number")
        if version > NEWEST_FORMAT:
            raise InputError(
                f"{folder} has format {version}, and this release reads up to {NEWEST_FORMAT}: "
                "upgrade steinerx"
            )
    return claims


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    # Another reader might take the other of two values, which nothing would have verified.
    record = dict(pairs)
    if len(record) < len(pairs):
        raise ValueError("a key occurs twice")
    return record


def _read_result(folder: Path, text: bytes, claims: dict[str, Any]) -> SavedResult:
    arguments = decode(claims)
    evidence = _read_arrays(waiting_certificate(folder, text)) or _read_arrays(folder / CERTIFICATE)
    if evidence is None:
        raise VerificationError(f"{folder} is damaged: {CERTIFICATE} is missing")
    record = Record(**arguments, _evidence=evidence, _fields=_read_fields(folder / FIELDS))
    if claims["format"] < format_of(record):
        raise VerificationError(f"{folder} is damaged: its certificate is of a later `format` than it claims")
    return SavedResult(record, claims, Inputs(stamps=read_digests(folder)[1]))


def _read_arrays(path: Path) -> dict[str, NDArray[Any]] | None:
    if not path.is_file():
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            arrays = {}
            for name in archive.namelist():
                with archive.open(name) as member:
                    arrays[name.removesuffix(".npy")] = np.lib.format.read_array(member, allow_pickle=False)
            return arrays
    except FileNotFoundError:
        return None
    except PermissionError:
        raise
    except Exception:  # zipfile, its decompressors and NumPy's header parser each have their own
        raise VerificationError(f"{path} is damaged: it is not an archive of plain arrays") from None


def _read_fields(path: Path) -> Fields | None:
    arrays = _read_arrays(path)
    if arrays is None:
        return None
    try:
        fields = Fields.from_arrays(arrays)
        if _is_consistent(fields):
            return fields
    except (KeyError, TypeError, ValueError):
        pass
    raise VerificationError(f"{path} is damaged: its arrays do not fit together; the result loads without it")


def _is_consistent(fields: Fields) -> bool:
    (points, coordinates), (cells, corners), (paths,) = (
        fields.points.shape,
        fields.cells.shape,
        fields.mass.shape,
    )
    flux = fields.flux
    if not flux.is_sound():
        return False
    reals = [fields.points, fields.density, flux.values, fields.mass]
    return (
        corners == _CORNERS[fields.shape]
        and coordinates in (2, 3)
        and fields.cells.dtype.kind in "iu"
        and bool(np.all((fields.cells >= 0) & (fields.cells < points)))
        and all(array.dtype.kind in "fiu" for array in reals)
        and fields.density.shape == (cells,)
        and fields.flux.shape == (cells, paths, coordinates)
        and (fields.nodal is None or (fields.nodal.ndim == 4 and len(fields.nodal) == cells))
    )


def _read_sweep(folder: Path, claims: list[Any]) -> SavedSweep:
    names = read_sweep_index(folder / RESULT)
    if len(names) != len(claims):
        raise VerificationError(f"{folder / RESULT} is damaged: it is not a list of results")
    return SavedSweep([_read_member(folder / name) for name in names], claims)


def _read_unfinished_sweep(folder: Path) -> SavedSweep:
    """The results that a killed sweep has reached, or else those of the sweep that it was replacing."""
    results = {path.name: _read_member(path) for path in _members(folder)}
    if not results:
        raise InputError(f"{folder} is not a result folder: it has no {RESULT}")
    earlier = read_sweep_index(folder / EARLIER_SWEEP)
    fresh = [result for name, result in results.items() if result.claims != earlier.get(name)]
    return SavedSweep(sorted(fresh or results.values(), key=lambda result: result.record.alpha or 0.0))


def _members(folder: Path) -> list[Path]:
    return sorted(path.parent for path in folder.glob(f"alpha-*/{RESULT}") if _holds_result(path))


def _holds_result(path: Path) -> bool:
    try:
        return path.is_file() and is_result(json.loads(path.read_bytes()))
    except (ValueError, RecursionError):
        return False


def _has_certificate(folder: Path) -> bool:
    path = folder / CERTIFICATE
    return path.is_file() and path.read_bytes().endswith(MARK.encode())  # the archive's comment


def _read_member(folder: Path) -> SavedResult:
    result = read_folder(folder) if (folder / RESULT).is_file() else None
    if not isinstance(result, SavedResult):
        raise VerificationError(f"the sweep is damaged: {folder} holds no result")
    return result
