"""Writing a file whole or not at all, and the words that say who wrote it."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

MARK = "written by steinerx"


@contextmanager
def replacing(path: Path, *, durable: bool = False) -> Iterator[BinaryIO]:
    """A file that takes the place of ``path`` once it is whole; if ``durable``, once it is on the disk."""
    scratch = path.with_name(f".steinerx-{secrets.token_hex(16)}.tmp")
    try:
        with scratch.open("xb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        os.replace(scratch, path)
    except BaseException:
        with suppress(OSError):
            scratch.unlink()
        raise
