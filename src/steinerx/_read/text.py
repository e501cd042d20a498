"""The one place that opens and decodes users' text files."""

import os
import re
import stat

from .._base.errors import InputError

MAX_BYTES = 1 << 30


def read_text(path: str | os.PathLike[str], *, limit: int = MAX_BYTES) -> str:
    """The text of a file of at most ``limit`` bytes, without a byte-order mark and with Unix line ends."""
    return decode(read_bytes(path, limit=limit), os.fspath(path))[0]


def read_bytes(path: str | os.PathLike[str], *, limit: int = MAX_BYTES) -> bytes:
    """The content of a file or a pipe, which is not empty and has at most ``limit`` bytes."""
    name = os.fspath(path)
    too_large = f"{name} is larger than the limit of {limit >> 20:,} MB for such a file; give a smaller one"
    try:
        status = os.stat(name)
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{name} is a directory; give the path of a file")
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            raise InputError(f"{name} is not an ordinary file; give the path of one")
        if status.st_size > limit:
            raise InputError(too_large)
        with open(name, "rb") as file:
            content = file.read() if stat.S_ISREG(status.st_mode) else file.read(limit + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{name or repr(name)} does not exist; check the path") from None
    except OSError as error:
        raise InputError(f"{name} cannot be read ({error.strerror}); check the path and its rights") from None
    except ValueError:
        raise InputError(f"{name!r} is not a valid path") from None
    if len(content) > limit:
        raise InputError(too_large)
    if not content:
        raise InputError(f"{name} is empty; check that it was saved completely")
    return content


def decode(content: bytes, name: str) -> tuple[str, str | None]:
    """The text of the file ``name``, and its code page unless it is Unicode."""
    import chardet

    content = content.rstrip(b"\x1a")  # DOS ends a file with Ctrl-Z
    # The two that are excluded would take signs in plain ASCII for escapes.
    found = chardet.detect(content, max_bytes=MAX_BYTES, exclude_encodings=("hz", "utf-7"))
    if (encoding := found["encoding"]) is None:
        raise InputError(
            f"{name} is not text but {found['mime_type']}; correct its extension, or save it as text"
        )
    try:
        text = content.decode(encoding).replace("\ufeff", "")  # files that were joined have several marks
    except UnicodeDecodeError:
        raise InputError(
            f"{name} is not valid {encoding}, so it is cut short or damaged; save it again"
        ) from None
    if "\0" in text:
        raise InputError(f"{name} has a zero byte, so it is binary or damaged; save it as text")
    if not text or text.isspace():
        raise InputError(f"{name} is empty; check that it was saved completely")
    is_unicode = text.isascii() or encoding.lower().startswith("utf")
    return re.sub(r"\r\r?\n|[\r\x85\u2028\u2029]", "\n", text), None if is_unicode else encoding
