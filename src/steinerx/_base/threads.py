"""Independent pieces of work on several threads, for compiled kernels and NumPy, which release the GIL."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from importlib import import_module
from itertools import count
from threading import Semaphore
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from .stopping import check_stop

_MOST_WORKERS = 256  # a pool starts only those that it needs, and those that wait for others count too

# The cores that nobody works on.
_spare: ContextVar[Semaphore | None] = ContextVar("spare", default=None)
_blas: ContextVar[ThreadpoolController | None] = ContextVar("blas", default=None)


@contextmanager
def using_threads(threads: int) -> Iterator[None]:
    """Within this, at most that many threads work for `each` at one time, and BLAS adds none of its own.

    BLAS has nothing large to do here, and its idle threads would spin on the others' cores.
    """
    import_module("scipy.linalg")  # it has a BLAS of its own, which must be loaded to be limited
    blas = ThreadpoolController().select(user_api="blas")
    tokens = _spare.set(Semaphore(threads - 1) if threads > 1 else None), _blas.set(blas)
    try:
        with blas.limit(limits=1):
            yield
    finally:
        _spare.reset(tokens[0])
        _blas.reset(tokens[1])


def submit[T](work: Callable[..., T], *arguments: Any) -> Future[T]:
    """Start the work on another thread, in the caller's context."""

    def limited() -> T:
        if blas := _blas.get():
            for library in blas.lib_controllers:
                library.set_num_threads(1)  # a build on OpenMP has a limit for each calling thread
        return work(*arguments)

    return _pool().submit(copy_context().run, limited)


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_MOST_WORKERS, thread_name_prefix="steinerx")


def each[A, T](work: Callable[[A], T], items: Iterable[A]) -> list[T]:
    """The results in order, or the first error in that order, however many threads there are.

    The caller's thread takes part, and gets help whenever a core is spare. So do calls within ``work``.
    """
    listed, spare = list(items), _spare.get()

    def piece(k: int) -> T:
        check_stop()
        return work(listed[k])

    if spare is None or len(listed) < 2:
        return [piece(k) for k in range(len(listed))]
    numbers = count()
    helpers: list[Future[None]] = []
    results: dict[int, T] = {}
    errors: dict[int, BaseException] = {}

    def take_turns(before: Callable[[int], None]) -> None:
        while not errors and (k := next(numbers)) < len(listed):
            try:
                before(k)
                results[k] = piece(k)
            except BaseException as error:
                errors[k] = error

    def assist() -> None:
        take_turns(lambda _: None)
        spare.release()

    def call_for_help(k: int) -> None:
        while len(helpers) < len(listed) - 1 - k and spare.acquire(blocking=False):
            helpers.append(submit(assist))

    take_turns(call_for_help)
    if helpers:
        spare.release()  # for the calls within the pieces that are left
        wait(helpers)
        spare.acquire()
    if errors:
        raise errors[min(errors)]
    return [results[k] for k in range(len(listed))]


def in_pieces[T](work: Callable[[NDArray[Any]], T], rows: NDArray[Any], most: int) -> list[T]:
    """`each` on equal pieces of at most that many rows, which do not depend on the number of threads."""
    return each(work, np.array_split(rows, 1 + len(rows) // most))


def both[A, B](first: Callable[[], A], second: Callable[[], B]) -> tuple[A, B]:
    """The results of two pieces of work, as `each` would find them."""
    results: list[Any] = each(lambda piece: piece(), (first, second))
    return results[0], results[1]
