"""What a run may spend: time until the limit or Ctrl-C, and memory."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from .._base.compiling import clock

_STEPS = 50  # of a solver, that the time limit should have room for
_STEPS_OF_ONE_ROUND = 40
_SHORTEST_STEP, _LONGEST_STEP = 0.3, 3.0  # seconds; a step cannot be interrupted
_HOPELESS = 5  # times the time limit
_MEMORY, _MEMORY_SECONDS = 3.3e9, 120.0  # with the libraries and the input, 4 GB at the default limit


class Budget:
    """Calling it says whether to stop, so it serves as a `Stop`. Nothing else knows the time limit."""

    def __init__(self, seconds: float) -> None:
        self._limit, self.interrupted = seconds, False
        self.restart()

    def restart(self) -> None:
        self._start, self._reserve = clock(), 0.0

    def reserve(self, seconds: float) -> None:
        """Stop that much early, to wind up in time."""
        self._reserve = min(seconds, self._limit / 4)

    @property
    def elapsed(self) -> float:
        return clock() - self._start

    @property
    def remaining(self) -> float:
        return self._limit - self._reserve - self.elapsed

    def __call__(self) -> bool:
        return self.interrupted or self.remaining <= 0

    @property
    def step_seconds(self) -> float:
        """How long a solver's step may take. It depends on the limit alone, so that runs repeat."""
        return min(max(self._limit / _STEPS, _SHORTEST_STEP), max(_LONGEST_STEP, self._limit / 1000))

    @property
    def only_round_step_seconds(self) -> float:
        """The same, for a round that may take all the time."""
        return self._limit / _STEPS_OF_ONE_ROUND

    @property
    def hopeless_seconds(self) -> float:
        """Work that would take longer is not worth starting on."""
        return _HOPELESS * self._limit

    @property
    def planned_memory(self) -> float:
        """The bytes on each rank that refining may come to. A longer time limit allows more."""
        return _MEMORY * max(self._limit / _MEMORY_SECONDS, 1)

    @property
    def free_memory(self) -> float:
        """In bytes."""
        from .._base import memory

        return memory.available_memory()

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Let Ctrl-C ask for a stop, in place of raising at a point that differs between the ranks."""

        def note(*_: object) -> None:
            self.interrupted = True

        before = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or before is None:
            yield
            return
        signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, before)
