"""The ``steinerx`` command. Nothing else in the package prints."""

import gc
import os
import traceback
from collections.abc import Sequence

from .._base.errors import InputError, SolverError, VerificationError
from . import commands, ranks
from .arguments import Answer, parse
from .terminal import Terminal


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status. Without ``argv`` the command owns the process."""
    terminal = Terminal(speaks=ranks.rank() == 0)
    collective = True
    if argv is None:  # the libraries make a million objects and no garbage, so collect rarely
        gc.set_threshold(100_000)
    try:
        arguments = parse(argv)
        if arguments.command == "solve":
            return commands.solve(arguments, terminal)
        collective = False
        if not terminal.speaks:
            return 0
        return (commands.verify if arguments.command == "verify" else commands.plot)(arguments, terminal)
    except Answer as answer:
        return _answer(str(answer), terminal)
    except (Exception, KeyboardInterrupt) as error:
        status, message = _explain(error)
        if os.environ.get("STEINERX_DEBUG", "0") not in ("", "0"):
            terminal.warn(traceback.format_exc().rstrip(), from_any_rank=True)
        terminal.warn(f"steinerx: {message}")
        if collective and not ranks.all_failed():
            if not terminal.speaks:
                terminal.warn(f"steinerx, rank {ranks.rank()}: {message}", from_any_rank=True)
            ranks.abort(status)
        return status
    finally:
        # Libraries also print while the process ends, so the command itself never gives stdout back.
        if argv is not None:
            terminal.release_stdout()
        else:
            gc.freeze()  # spares the interpreter a last walk over all of them


def _answer(text: str, terminal: Terminal) -> int:
    try:
        terminal.say(text.rstrip())
    except SolverError as error:
        terminal.warn(f"steinerx: {error}")
        return 1
    return 0


def _explain(error: BaseException) -> tuple[int, str]:
    """The exit status, and one line for the user."""
    text = " ".join(str(error).splitlines())
    if _was_interrupted(error):
        return commands.INTERRUPTED, "interrupted"
    if isinstance(error, InputError):
        return 2, text
    if isinstance(error, VerificationError):
        return 1, f"not verified: {text}"
    if isinstance(error, SolverError):
        return 1, text
    if isinstance(error, MemoryError):
        return 1, "out of memory; use fewer --cells, --solver pdhg, or ranks on more machines"
    return 1, f"unexpected {type(error).__name__}: {text[:300]} (STEINERX_DEBUG=1 shows where)"


def _was_interrupted(error: BaseException) -> bool:
    """Ctrl-C during the import of a compiled library arrives as the cause of another error."""
    causes: list[BaseException] = []
    cause: BaseException | None = error
    while cause is not None and cause not in causes:
        causes.append(cause)
        cause = cause.__cause__ or cause.__context__
    return any(isinstance(cause, KeyboardInterrupt) for cause in causes)
