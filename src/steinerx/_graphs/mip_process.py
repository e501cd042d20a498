"""HiGHS's mixed-integer search in a process of its own.

Inside its node programmes and heuristics the search can ignore interrupts for a long time, and only a
process can be ended from outside. The model goes in on stdin, and each improvement comes out as a
line of JSON.
"""

import contextlib
import io
import json
import os
import subprocess
import sys
import threading
from dataclasses import asdict, dataclass, field
from typing import IO, Any

import highspy
import numpy as np

from .._signals import surviving_broken_pipes
from .._types import Floats, Stop
from .highs import Model


@dataclass
class Search:
    """What the search has found: a bound, and the binaries that are 1 in its best solution."""

    bound: float = 0.0
    chosen: list[int] = field(default_factory=list)
    finished: bool = False


@surviving_broken_pipes()
def search(model: Model, binaries: int, start: Floats, stop: Stop) -> Search:
    """Solve `model` with its last `binaries` columns at 0 or 1, from the solution `start`."""
    found, request = Search(), io.BytesIO()
    np.savez(request, binaries=binaries, start=start, **asdict(model))
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(request.tell())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
            start_new_session=True,  # Ctrl-C is for the caller to handle
        )
    except OSError:
        return found
    assert process.stdin is not None and process.stdout is not None
    talker = threading.Thread(target=_talk, args=(process.stdin, process.stdout, request.getvalue(), found))
    talker.start()
    try:
        while talker.is_alive() and not stop():
            talker.join(0.02)
    finally:
        process.kill()
        process.wait()
        talker.join()
        process.stdout.close()
        with contextlib.suppress(OSError):
            process.stdin.close()
    return found


def _talk(sending: IO[bytes], receiving: IO[bytes], request: bytes, found: Search) -> None:
    with contextlib.suppress(OSError):
        sending.write(request)
        sending.flush()
        for line in receiving:
            if line.startswith(b"{") and line.endswith(b"\n"):
                vars(found).update(json.loads(line))


def _serve(size: int) -> None:
    request = dict(np.load(io.BytesIO(sys.stdin.buffer.read(size))))
    threading.Thread(target=_end_with_caller, daemon=True).start()
    binaries, start = int(request.pop("binaries")), highspy.HighsSolution()
    start.col_value = request.pop("start")
    highs = Model(**request).load(binaries)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setSolution(start)
    best = Search()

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
    os._exit(0)


def _tell(**news: Any) -> None:
    sys.stdout.write(json.dumps(news) + "\n")
    sys.stdout.flush()


def _end_with_caller() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
