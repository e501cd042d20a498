"""What the readers that go through GDAL share: its late import, and the check that a name is a local file.

GDAL would follow an address, and picks a driver by a file's content. So it only gets the absolute
path of an ordinary file, whose first bytes show its format.
"""

import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._base.errors import InputError


@contextmanager
def needing_gis(name: str) -> Iterator[None]:
    """Around the import of pyogrio or rasterio, which the input ``name`` needs."""
    try:
        yield
    except ImportError:
        raise InputError(
            f'reading {name} needs the gis extra; install it with pip install "steinerx[gis]"'
        ) from None


def split_choice(source: str | bytes | os.PathLike[str], suffixes: tuple[str, ...]) -> tuple[str, str | None]:
    """``FILE:CHOICE`` as the file and the layer or band, where the file has one of the suffixes."""
    text = os.path.expanduser(os.fsdecode(source))
    ends = "|".join(map(re.escape, suffixes))
    found = re.fullmatch(rf"(.*?(?:{ends})):(.*)", text, re.IGNORECASE | re.DOTALL)
    return (found[1], found[2]) if found and not os.path.isfile(text) else (text, None)


def printed(path: str) -> str:
    """A path as it appears in a one-line message."""
    return path if path.isprintable() else repr(path)


def local_file(path: str) -> tuple[Path, bytes]:
    """The absolute path of an ordinary file that is not empty, and its first bytes."""
    name = printed(path)
    absolute = Path(path).absolute()
    if re.match(r"\w[\w+]+://", path) or absolute.as_posix().startswith("/vsi"):
        raise InputError(f"{name} is not a local file; download or unpack it, and give its path")
    try:
        if not stat.S_ISREG(absolute.stat().st_mode):
            raise InputError(f"{name} is not an ordinary file; give the path of one")
        with absolute.open("rb") as file:
            head = file.read(1024)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{name} does not exist; check the path") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{name} cannot be read ({cause}); check the path and its rights") from None
    if not head:
        raise InputError(f"{name} is empty; check that it was saved completely")
    return absolute, head


def sidecar(path: Path, suffix: str) -> Path | None:
    """The file beside this one that has the suffix, in either case."""
    candidates = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((candidate for candidate in candidates if candidate.is_file()), None)
