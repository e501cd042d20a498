"""Sparing a run the garbage collector's walks over all the objects of the libraries that it loads."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_RARELY = 1000  # collections of the middle generation for each full one, where Python has 10


@contextmanager
def few_full_collections() -> Iterator[None]:
    """They would take a tenth of a small run. Young cycles are collected as ever."""
    young, middle, full = gc.get_threshold()
    gc.set_threshold(young, middle, max(full, _RARELY))
    try:
        yield
    finally:
        if full < _RARELY:  # else it is the caller's own, or another thread's run will put it back
            gc.set_threshold(young, middle, full)
