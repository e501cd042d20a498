"""HiGHS's mixed-integer search in a process of its own.

Inside its node programmes and heuristics the search can ignore interrupts for a long time, and only a
process can be ended from outside. The model goes in on stdin, and each improvement comes out as a
line of JSON. Any other line is kept, since the last one says why a process crashed.
"""

import contextlib
import io
import json
import os
import signal
import subprocess
import sys
import threading
from dataclasses import asdict, dataclass, field
from typing import IO, Any

import highspy
import numpy as np

from .._base.signals import surviving_broken_pipes
from .._base.types import Floats, Stop
from .highs import LinearProgramme


@dataclass
class Findings:
    """What the search has found: a bound, and the binaries that are 1 in its best solution.

    `failure` says why it ended, if it was neither finished nor stopped.
    """

    bound: float = 0.0
    chosen: list[int] = field(default_factory=list)
    finished: bool = False
    failure: str | None = None
    last_words: str = ""


@surviving_broken_pipes()
def search(model: LinearProgramme, binaries: int, start: Floats, stop: Stop) -> Findings:
    """Solve `model` with its last `binaries` columns at 0 or 1, from the solution `start`."""
    found, request = Findings(), io.BytesIO()
    np.savez(request, binaries=binaries, start=start, **asdict(model))
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(request.tell())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
            start_new_session=True,  # Ctrl-C is for the caller to handle
        )
    except OSError as error:
        return Findings(failure=f"its process could not start: {error}")
    assert process.stdin is not None and process.stdout is not None
    talker = threading.Thread(target=_talk, args=(process.stdin, process.stdout, request.getvalue(), found))
    talker.start()
    try:
        while talker.is_alive() and not stop():
            talker.join(0.02)
        if not (talker.is_alive() or found.finished or found.failure):
            found.failure = _crash(process, found.last_words)
    finally:
        process.kill()
        process.wait()
        talker.join()
        process.stdout.close()
        with contextlib.suppress(OSError):
            process.stdin.close()
    return found


def _crash(process: "subprocess.Popen[bytes]", last_words: str) -> str:
    """What became of a process that closed its output without a result."""
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(timeout=1)
    code = process.returncode
    if code is None:
        end = "fell silent"
    elif code == -signal.SIGKILL:
        end = "was killed, perhaps for lack of memory"
    else:
        end = f"died of signal {-code}" if code < 0 else f"ended with code {code}"
    return f"its process {end}: {last_words}" if last_words else f"its process {end}"


def _talk(sending: IO[bytes], receiving: IO[bytes], request: bytes, found: Findings) -> None:
    with contextlib.suppress(OSError):  # a process that dies early has still said why
        sending.write(request)
        sending.flush()
    for line in receiving:
        try:
            vars(found).update(json.loads(line))
        except (TypeError, ValueError):
            found.last_words = line.decode(errors="replace").strip()[:200] or found.last_words


def _serve(size: int) -> None:
    request = dict(np.load(io.BytesIO(sys.stdin.buffer.read(size))))
    threading.Thread(target=_end_with_caller, daemon=True).start()
    binaries, start = int(request.pop("binaries")), highspy.HighsSolution()
    start.col_value = request.pop("start")
    highs = LinearProgramme(**request).load(binaries)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setSolution(start)
    best = Findings()

    def tell_bound(bound: float) -> None:
        if best.bound < bound < np.inf:
            best.bound = bound
            _tell(bound=bound)

    def tell_solution(values: Any) -> None:
        _tell(chosen=np.flatnonzero(np.array(values)[-binaries:] > 0.5).tolist())

    highs.cbMipInterrupt += lambda event: tell_bound(event.data_out.mip_dual_bound)
    highs.cbMipImprovingSolution += lambda event: tell_solution(event.data_out.mip_solution)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        tell_solution(highs.getSolution().col_value)
        _tell(bound=highs.getInfo().mip_dual_bound, finished=True)
    else:
        _tell(failure=f"status: {highs.modelStatusToString(highs.getModelStatus())}")
    os._exit(0)


def _tell(**news: Any) -> None:
    sys.stdout.write(json.dumps(news) + "\n")
    sys.stdout.flush()


def _end_with_caller() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
