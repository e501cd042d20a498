"""The files that a run was given: never to be overwritten, and never to be named with their folders."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.values import quote
from .folder_files import FILES

_VRT_SOURCE = re.compile(r"<(?:SourceFilename|SourceDataset|SrcDataSource)\b[^>]*>([^<]+)<", re.IGNORECASE)


@dataclass(frozen=True)
class Inputs:
    """A saved result has only the ``stamps``, which tell a file from others without saying where it is."""

    spellings: frozenset[str] = frozenset()  # each way in which a reader may write a path
    real_paths: frozenset[str] = frozenset()
    stamps: frozenset[str] = frozenset()

    @classmethod
    def among(cls, arguments: Iterable[Any]) -> "Inputs":
        """The files that these arguments of `solve` name, with those that their readers open too."""
        names = set(_names(arguments))
        found = {name for name in names if os.path.exists(os.path.expanduser(name))}
        files = {name for name in found if _is_data(os.path.expanduser(name))}
        waiting = list(files)
        while waiting:
            more = set(_companions(Path(waiting.pop()).expanduser())) - files
            files |= more
            waiting += [name for name in more if name.lower().endswith(".vrt")]
        real_paths = {os.path.realpath(os.path.expanduser(name)) for name in files}
        # The whole of FILE:LAYER counts too, as a message may have cut it short.
        spelled = files | {
            name for name in names if f"{name}:".startswith(tuple(f"{each}:" for each in found))
        }
        return cls(
            frozenset(spelling for name in spelled for spelling in _spellings(name)),
            frozenset(real_paths),
            frozenset(map(_stamp, real_paths)),
        )

    def __or__(self, other: "Inputs") -> "Inputs":
        return Inputs(
            self.spellings | other.spellings, self.real_paths | other.real_paths, self.stamps | other.stamps
        )

    def __contains__(self, path: str | os.PathLike[str]) -> bool:
        """Whether this is one of the files, by whatever name or link."""
        if not os.path.exists(path):
            return False
        real = Path(os.path.realpath(path))
        return _stamp(real) in self.stamps or any(map(real.is_relative_to, self.real_paths))

    def without_folders(self, text: str) -> str:
        """The text with each input's path cut down to the name of its file."""
        for path in sorted(self.spellings, key=len, reverse=True):
            name = os.path.basename(path.rstrip(os.sep))
            if name != path:
                # A path that `quote` has cut short no longer says which file it was.
                text = text.replace(repr(path), repr(name)).replace(quote(path), "an input file")
                text = name.join(re.split(rf"(?<!\w){re.escape(path)}", text))
        return text


def _names(arguments: Iterable[Any]) -> Iterator[str]:
    """Whatever may be the name of a file: a text, the FILE of ``FILE:LAYER``, or an open dataset's."""
    for argument in arguments:
        for item in argument if isinstance(argument, list | tuple) else [argument]:
            if isinstance(item, str | bytes | os.PathLike):
                text = os.fsdecode(item)
                yield text
                yield from (text[: colon.start()] for colon in re.finditer(":", text[:4096]))
            elif hasattr(item, "closed") and isinstance(getattr(item, "name", None), str):
                yield from _names([item.name])


def _is_data(path: str) -> bool:
    """A folder counts only if it is a format, as a .gdb is: ``--on sphere --out sphere`` names no input."""
    return os.path.exists(path) and (not os.path.isdir(path) or Path(path).suffix[1:].isalpha())


def _companions(path: Path) -> Iterator[str]:
    """The side files of a Shapefile or a raster, which share its stem, and the sources of a VRT."""
    with suppress(OSError):
        for name in os.listdir(path.parent):
            if name.startswith(f"{path.stem}.") and name not in FILES and os.path.isfile(path.parent / name):
                yield str(path.parent / name)
        if path.suffix.lower() == ".vrt" and path.is_file():
            from html import unescape

            for source in map(unescape, _VRT_SOURCE.findall(path.read_text(errors="replace"))):
                yield from filter(_is_data, (source, os.path.normpath(path.parent / source)))


def _spellings(name: str) -> set[str]:
    path = os.path.expanduser(name)
    tidied = (Path(name), Path(path), Path(path).absolute(), os.path.abspath(path), os.path.realpath(path))
    return {name, path, *map(str, tidied)}


def _stamp(path: str | Path) -> str:
    try:
        status = os.stat(path)
    except OSError:  # the far end of a pipe
        return "none"
    return hashlib.sha256(f"{status.st_ino} {status.st_size} {status.st_mtime_ns}".encode()).hexdigest()
