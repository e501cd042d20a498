"""Keeping the process's signal handlers from the libraries that replace them as they start.

PETSc installs its own, and gmsh resets them. Python's ignoring of SIGPIPE goes with them, and then a
child process that dies before it has read its input takes the whole run down.
"""

import ctypes
import signal
from collections.abc import Iterator
from contextlib import contextmanager

_NAMES = ("SIGPIPE", "SIGTERM", "SIGHUP", "SIGQUIT")

# Unlike the signal module, these see a library's handlers, and work on any thread.
_get = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_put = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(("PyOS_setsig", ctypes.pythonapi))


@contextmanager
def keeping_handlers() -> Iterator[None]:
    """Put the handlers back afterwards."""
    before = {number: _get(number) for name in _NAMES if (number := getattr(signal, name, None))}
    try:
        yield
    finally:
        for number, handler in before.items():
            _put(number, handler)
