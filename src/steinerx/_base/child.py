"""Calling a function in a child process, for libraries that may crash, hang or take over signals.

The function and its arguments are pickled, and so is all that comes back. What the child prints is dropped.
"""

import math
import os
import pickle
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from queue import SimpleQueue
from threading import Thread
from typing import Any, Self

from .errors import InputError, SolverError

_PROGRAM = f"from {__name__} import serve; serve()"
# With these variables, a library that was built with MPI would take the child for one more rank of the job.
_LAUNCHER = re.compile("(PMI|PMIX|OMPI|PRTE|HYDRA|HYDI|MPIR|MPI|I_MPI|SLURM|PALS)_")


class Crash(SolverError):
    """The child died, or its function raised an error that is not one of ours."""


class Child:
    """A Python process that takes one call at a time. It ends with the `with` block, or with this process.

    Ctrl-C does not reach a `detached` child, so that the caller decides when it stops.
    """

    def __init__(self, *, detached: bool = False) -> None:
        environment = {name: value for name, value in os.environ.items() if not _LAUNCHER.match(name)}
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, map(str, sys.path)))
        environment["OPENBLAS_NUM_THREADS"] = "1"  # each thread would reserve memory
        self._connection, other_end = Pipe()
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM],
                stdin=other_end.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=environment,
                start_new_session=detached,
            )
        except OSError as error:
            raise SolverError(f"a second Python process could not start: {error}") from None
        finally:
            other_end.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()

    def call[T](
        self,
        function: Callable[..., T],
        *arguments: Any,
        seconds: float = math.inf,
        stop: Callable[[], bool] = lambda: False,
        listen: Callable[[Any], None] | None = None,
    ) -> T:
        """``function(*arguments)``. With `listen`, one more argument is a function that passes news to it.

        Raises:
            TimeoutError: `seconds` have passed, or `stop` said so. The child is still at work.
            Crash: or the function's own `InputError` or `SolverError`.
        """
        deadline = time.monotonic() + seconds
        request = pickle.dumps((function, arguments, listen is not None))
        Thread(target=self._send, args=(request,), daemon=True).start()
        while time.monotonic() < deadline and not stop():
            if self._connection.poll(0.02):
                match self._receive():
                    case "news", news if listen:
                        listen(news)
                    case "return", value:
                        return value
                    case "raise", error:
                        raise error
        raise TimeoutError

    def _send(self, request: bytes) -> None:
        # If the child has died, PETSc's or gmsh's handler of the broken pipe would end this process too.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE])
        with suppress(OSError):
            self._connection.send_bytes(request)

    def _receive(self) -> tuple[str, Any]:
        with suppress(EOFError, OSError):
            return self._connection.recv()
        code = self.process.wait()
        if code == -signal.SIGKILL:
            raise Crash("its process was killed, perhaps for lack of memory")
        raise Crash(
            f"its process died of signal {-code}" if code < 0 else f"its process ended with code {code}"
        )


def serve() -> None:
    """The child's side. Its standard input is the connection, both ways."""
    connection, requests = Connection(os.dup(0)), SimpleQueue[bytes]()
    os.dup2(1, 0)  # no library may read from the connection

    def receive() -> None:
        with suppress(EOFError, OSError):
            while True:
                requests.put(connection.recv_bytes())
        os._exit(0)  # the caller has gone, so even work in progress ends

    def tell(news: Any) -> None:
        connection.send(("news", news))

    Thread(target=receive, daemon=True).start()
    while True:
        try:
            function, arguments, tells = pickle.loads(requests.get())
            connection.send(("return", function(*arguments, tell) if tells else function(*arguments)))
        except (InputError, SolverError) as error:
            connection.send(("raise", error))
        except Exception as error:
            connection.send(("raise", Crash(f"{type(error).__name__}: {error}")))
