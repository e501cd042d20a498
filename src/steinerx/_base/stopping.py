"""Giving up work half-way, once its `Stop` says so.

A `Stop` is the only signal to stop. Work that has something to show at any time, such as a search or a
solver's iteration, asks it and returns its best. Work that is of no use unless it ends, such as assembling
or refining, is run by `unless_stopped`.
"""

from collections.abc import Callable
from contextvars import ContextVar

from .types import Stop, never

_stop: ContextVar[Stop] = ContextVar("stop", default=never)


class _Stopped(Exception):
    """From `check_stop` to `unless_stopped`."""


def unless_stopped[T](stop: Stop, work: Callable[[], T]) -> T | None:
    """The result of the work, or None if ``stop`` said so at a `check_stop` within it."""
    token = _stop.set(stop)
    try:
        return work()
    except _Stopped:
        return None
    finally:
        _stop.reset(token)


def check_stop() -> None:
    """A place at which work may be given up. Ranks that work together must all pass it."""
    if _stop.get()():
        raise _Stopped
