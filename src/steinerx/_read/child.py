"""Reading a file in a child process.

VTK, gmsh and OpenCASCADE crash or spin on damaged files, print what they dislike, and keep global state
that the caller may be using.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from .._base.errors import InputError, SolverError
from .._base.signals import surviving_broken_pipes

# A damaged count can ask for any amount of memory. The largest meshes that we accept need under half of this.
_MAX_MEMORY = 12 * 1024**3


def read_in_child[T](
    read: Callable[..., T], content: bytes, *, suffix: str, source: str, seconds: float, **keywords: Any
) -> T:
    """``read(copy, source, **keywords)``, where ``copy`` is a file of this content, alone in its folder."""
    command = [sys.executable, "-P", "-m", __name__]
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        "OPENBLAS_NUM_THREADS": "1",  # each thread would reserve memory
    }
    try:
        with TemporaryDirectory() as folder, surviving_broken_pipes():
            copy = Path(folder) / f"copy{suffix}"
            copy.write_bytes(content)
            child = subprocess.run(
                command,
                input=pickle.dumps((read, copy, source, keywords)),
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                timeout=seconds,
                env=environment,
            )
    except subprocess.TimeoutExpired:
        raise InputError(f"{source} could not be read in {seconds:.0f} s; export it again") from None
    except OSError as error:
        raise SolverError(f"cannot read a temporary copy of {source}: {error}; check TMPDIR") from None
    if child.returncode != 0 or not child.stdout:
        raise InputError(f"{source} is damaged in a way that stops its reader; export it again")
    answer = pickle.loads(child.stdout)
    if isinstance(answer, Exception):
        raise answer
    return answer


def _limit_resources() -> None:
    with suppress(ImportError, ValueError, OSError):  # no such limits here, or lower ones already
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY, _MAX_MEMORY))


def _main() -> None:
    _limit_resources()
    with os.fdopen(os.dup(1), "wb") as pipe:
        os.dup2(2, 1)  # what the libraries print must not mix with the answer
        try:
            read, copy, source, keywords = pickle.load(sys.stdin.buffer)
            answer = read(copy, source, **keywords)
        except (InputError, SolverError) as error:
            answer = error
        except (ImportError, OSError) as error:
            answer = SolverError(f"the library that reads this file cannot be loaded ({error}); install it")
        pickle.dump(answer, pipe)


if __name__ == "__main__":
    _main()
