"""Which files of a folder a write may replace: those that steinerx wrote and nobody has changed since.

A file's digest is listed before the file takes its name. So after a kill the list has the old and the new.
"""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from .._base.errors import InputError
from .._base.files import replacing
from .._read.folder_files import DIGESTS, INPUT_STAMP, read_digests
from .._read.inputs import Inputs


class InTheWay(InputError):
    """A write would destroy a file that is not ours to destroy."""


@dataclass(frozen=True)
class Permit:
    """``given_up`` is the state of each file that ``overwrite`` found. A later edit is not covered."""

    inputs: Inputs = field(default_factory=Inputs)
    given_up: dict[Path, str] = field(default_factory=dict)


class Ledger:
    """The digests of the files that steinerx wrote in one folder. Those files change only through it."""

    def __init__(self, folder: Path, permit: Permit) -> None:
        self.folder, self.permit = folder, permit
        self._listed = read_digests(folder)[0]
        self._written: dict[str, str] = {}

    def objection(self, name: str) -> str | None:
        """Why the file must stay, and the remedy; or None if it may go."""
        path = self.folder / name
        if not os.path.lexists(path):
            return None
        if path in self.permit.inputs:
            return f"{path} is an input of this run, and is never overwritten: choose another folder"
        if path.is_dir() and not path.is_symlink():
            return f"{path} is a folder, where a file must go: move it, or choose another folder"
        state = _state(path)
        if (name, state) in self._listed or state == self.permit.given_up.get(path):
            return None
        if any(name == listed for listed, _ in self._listed):
            fault = "has changed since steinerx wrote it"
        else:
            fault = "was not written by steinerx, or by a release that kept no digests to show it unchanged"
        return f"{path} {fault}: move it, choose another folder, or give --overwrite to lose it"

    def require(self, *names: str) -> None:
        for objection in filter(None, map(self.objection, names)):
            raise InTheWay(objection)

    def give_up(self, *names: str) -> None:
        for path in filter(os.path.lexists, (self.folder / name for name in names)):
            self.permit.given_up[path] = _state(path)

    def write(
        self, name: str, write: Callable[[BinaryIO], object], *, at: Path | None = None, durable: bool = False
    ) -> None:
        """Write the file whole. With ``at``, it waits there for the caller to give it its name."""
        with replacing(at or self.folder / name, durable=durable) as file:
            write(file)
            file.flush()
            self.require(name)  # only now, as a picture takes seconds
            self.add(name, Path(file.name), durable=durable)

    def add(self, name: str, content: Path, *, durable: bool = False) -> None:
        self._written[name] = _digest(content)
        self._listed.add((name, self._written[name]))
        self._save(durable)

    def remove(self, *names: str) -> None:
        """Remove those that may go."""
        for name in names:
            if os.path.lexists(self.folder / name) and not self.objection(name):
                (self.folder / name).unlink()
                # SQLite's journal would damage the next GeoPackage of that name.
                for end in ("-wal", "-shm") if name.endswith(".gpkg") else ():
                    (self.folder / (name + end)).unlink(missing_ok=True)

    def settle(self) -> None:
        """After a whole write, forget the files that have gone or were replaced."""
        self._listed = {
            (name, digest)
            for name, digest in self._listed
            if os.path.lexists(self.folder / name) and digest == self._written.get(name, digest)
        }
        if self._listed:
            self._save(durable=True)
        else:
            (self.folder / DIGESTS).unlink(missing_ok=True)

    def _save(self, durable: bool) -> None:
        lines = [f"{digest}  {name}\n" for name, digest in sorted(self._listed)]
        lines += [f"{INPUT_STAMP}{stamp}\n" for stamp in sorted(self.permit.inputs.stamps)]
        with replacing(self.folder / DIGESTS, durable=durable) as file:
            file.write("".join(lines).encode())


def _state(path: Path) -> str:
    """The file's digest, unless it is no plain file, or a GIS holds edits to it in a journal."""
    if path.is_symlink() or not path.is_file():
        return f"special {path.lstat().st_ino}"
    journal = Path(f"{path}-wal")
    return _digest(path) + (_digest(journal) if journal.is_file() and journal.stat().st_size else "")


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
