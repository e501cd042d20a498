"""A clock that stands still while kernels are compiled, so that a first run gets its whole time limit."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

# A child of the logger `steinerx`, so that this one line can be silenced by itself.
notices = logging.getLogger("steinerx.compiling")


class _Pauses:
    """Compilations nest, and may overlap on several threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth, self._since, self._seconds = 0, 0.0, 0.0

    def begin(self) -> None:
        _announce()
        with self._lock:
            if not self._depth:
                self._since = time.monotonic()
            self._depth += 1

    def end(self) -> None:
        with self._lock:
            self._depth -= 1
            if not self._depth:
                self._seconds += time.monotonic() - self._since

    def now(self) -> float:
        with self._lock:
            return (self._since if self._depth else time.monotonic()) - self._seconds


_pauses = _Pauses()


def clock() -> float:
    """Monotonic seconds, less those spent compiling."""
    return _pauses.now()


@contextmanager
def compiling() -> Iterator[None]:
    """Stop the clock."""
    _pauses.begin()
    try:
        yield
    finally:
        _pauses.end()


@cache
def watch_numba() -> None:
    """From now on, stop the clock whenever numba compiles one of our kernels. Loading a cached one counts."""
    from numba.core import event

    def is_ours(happening: Any) -> bool:
        return bool(happening.data["dispatcher"].py_func.__module__.startswith("steinerx."))

    class Listener(event.Listener):
        def on_start(self, happening: Any) -> None:
            if is_ours(happening):
                _pauses.begin()

        def on_end(self, happening: Any) -> None:
            if is_ours(happening):
                _pauses.end()

    event.register("numba:compile", Listener())


@cache
def _announce() -> None:
    notices.warning("compiling kernels for their first use; this does not count against the time limit")
