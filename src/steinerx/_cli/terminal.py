"""The two output streams: who may write, what may reach them, and what happens when they close."""

import contextlib
import os
import re
import sys
from typing import TextIO

from .._base.errors import SolverError

# Control characters, and those that reverse the direction of text.
_UNSAFE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


class Terminal:
    """Results go to stdout and all else to stderr, from the one rank that ``speaks``."""

    def __init__(self, *, speaks: bool) -> None:
        self.speaks = speaks
        self._original: TextIO | None = sys.stdout
        self._results: TextIO | None = sys.stdout

    def say(self, text: str) -> None:
        """Print a result. A reader that has gone, as after ``| head``, is no error."""
        if not self.speaks:
            return
        try:
            _write(self._results, text)
        except BrokenPipeError:
            pass
        except OSError as error:
            raise SolverError(f"the output cannot be written ({error.strerror}); send it elsewhere") from None

    def warn(self, text: str, *, from_any_rank: bool = False) -> None:
        """Print progress or a complaint. Losing it must not cost the run."""
        if self.speaks or from_any_rank:
            with contextlib.suppress(OSError):
                _write(sys.stderr, text)

    def reserve_stdout(self) -> None:
        """Send all that others print, compiled libraries included, to stderr."""
        if self._original is not None and _descriptor(self._original) == 1:
            self._original.flush()
            self._results = os.fdopen(os.dup(1), "w", encoding=self._original.encoding)
            if _descriptor(sys.__stderr__) == 2:
                os.dup2(2, 1)
            else:
                silence(1)
        sys.stdout = sys.stderr

    def release_stdout(self) -> None:
        """Undo `reserve_stdout`, if it was called."""
        if self._results is not None and self._results is not self._original:
            os.dup2(self._results.fileno(), 1)
            self._results.close()
        sys.stdout = self._results = self._original


def silence(descriptor: int) -> None:
    """Discard whatever is written to a file descriptor from now on."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    if nowhere != descriptor:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)


def _descriptor(stream: TextIO | None) -> int | None:
    try:
        return None if stream is None else stream.fileno()
    except (OSError, ValueError):
        return None


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    text = _UNSAFE.sub(lambda unsafe: ascii(unsafe[0])[1:-1], text)
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(f"{text}\n".encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        # Otherwise Python tries the buffered text again at exit, and complains.
        if (descriptor := _descriptor(stream)) is not None:
            silence(descriptor)
        raise
