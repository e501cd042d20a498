"""Giving up long work half-way, where its result would be of no use after a stop."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from .types import Stop, never

_stop: ContextVar[Stop] = ContextVar("stop", default=never)


class _Abandoned(Exception):
    """From `heed` to `abandoning`."""


@contextmanager
def abandoning(stop: Stop) -> Iterator[None]:
    """Once ``stop`` says so, the next `heed` ends this block.

    In work that ranks do together, ``stop`` must be collective, and all ranks must pass every `heed`.
    """
    token = _stop.set(stop)
    try:
        with suppress(_Abandoned):
            yield
    finally:
        _stop.reset(token)


def heed() -> None:
    """A place at which work may be given up. Outside `abandoning` it does nothing."""
    if _stop.get()():
        raise _Abandoned
