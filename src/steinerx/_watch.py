"""The two things that end a run early: the time limit and Ctrl-C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ._compiling import clock


class Watch:
    """Calling it says whether to stop, so it serves as a `Stop`."""

    def __init__(self, limit: float) -> None:
        self.limit, self.interrupted = limit, False
        self.restart()

    def restart(self) -> None:
        self._start = clock()
        self.reserve = 0.0  # seconds that it would now take to wind up

    @property
    def elapsed(self) -> float:
        return clock() - self._start

    @property
    def remaining(self) -> float:
        return self.limit - min(self.reserve, self.limit / 4) - self.elapsed

    def __call__(self) -> bool:
        return self.interrupted or self.remaining <= 0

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
