"""Reading a file in a child process.

VTK, gmsh and OpenCASCADE crash or spin on damaged files, print what they dislike, and keep global state
that the caller may be using.
"""

import resource
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from .._base.child import Child, Crash
from .._base.errors import InputError, SolverError


def read_in_child[T](
    read: Callable[..., T], content: bytes, *, suffix: str, source: str, seconds: float, **keywords: Any
) -> T:
    """``read(copy, source, **keywords)``, where ``copy`` is a file of this content, alone in its folder."""
    try:
        with TemporaryDirectory() as folder, Child() as child:
            copy = Path(folder) / f"copy{suffix}"
            copy.write_bytes(content)
            return child.call(_within_limits, partial(read, copy, source, **keywords), seconds=seconds)
    except TimeoutError:
        raise InputError(f"{source} could not be read in {seconds:.0f} s; export it again") from None
    except Crash:
        raise InputError(f"{source} is damaged in a way that stops its reader; export it again") from None
    except OSError as error:
        raise SolverError(f"cannot read a temporary copy of {source}: {error}; check TMPDIR") from None


def _within_limits[T](read: Callable[[], T]) -> T:
    # A damaged count can ask for any amount of memory. The largest meshes that we accept need under half.
    memory = 12 * 1024**3
    with suppress(ValueError, OSError):  # the limits are lower already
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    try:
        return read()
    except (ImportError, OSError) as error:
        raise SolverError(
            f"the library that reads this file cannot be loaded ({error}); install it"
        ) from None
