"""Independent pieces of work on several threads, for compiled kernels and NumPy, which release the GIL."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any

_threads = ContextVar("threads", default=1)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Within this, `each` has that many."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


@cache
def pool(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers, thread_name_prefix="steinerx")


def each[A, T](work: Callable[[A], T], items: Iterable[A]) -> list[T]:
    """The results in order, or the first error in that order, however many threads there are.

    The caller's thread takes part. Calls within ``work`` stay on their own thread.
    """
    listed = list(items)
    helpers = min(_threads.get(), len(listed)) - 1
    if helpers < 1:
        return [work(item) for item in listed]
    waiting = iter(range(len(listed)))
    results: dict[int, T] = {}
    errors: dict[int, BaseException] = {}

    def take_turns() -> None:
        with using_threads(1):
            while not errors and (k := next(waiting, None)) is not None:
                try:
                    results[k] = work(listed[k])
                except BaseException as error:
                    errors[k] = error

    others = [pool(_threads.get() - 1).submit(copy_context().run, take_turns) for _ in range(helpers)]
    take_turns()
    wait(others)
    if errors:
        raise errors[min(errors)]
    return [results[k] for k in range(len(listed))]


def both[A, B](first: Callable[[], A], second: Callable[[], B]) -> tuple[A, B]:
    """The results of two pieces of work, as `each` would find them."""
    results: list[Any] = each(lambda piece: piece(), (first, second))
    return results[0], results[1]
