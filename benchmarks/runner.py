"""Runs cases in processes of their own, within a time that they share."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from . import ROOT
from .case import Case, Run
from .phases import COMPILING

GRACE = 20.0  # seconds from interrupting a case to killing it
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Runner:
    """Measures each of the planned cases once, and is done within ``seconds`` and the grace."""

    def __init__(self, cases: Iterable[Case], seconds: float) -> None:
        self._deadline = time.monotonic() + seconds
        self._waiting: list[Case] = []
        self._done: list[tuple[Case, Run]] = []
        for case in cases:
            if case not in self._waiting:
                self._waiting.append(case)

    def run(self, case: Case) -> Run:
        for earlier, run in self._done:
            if earlier == case:
                return run
        run = measure(case, self._allowance(case))
        if run.phases.get(COMPILING, 0) > 0.05 * run.solve_seconds:  # the caches were not warm after all
            run = measure(case, self._allowance(case))
        self._waiting.remove(case)
        self._done.append((case, run))
        return run

    def _allowance(self, case: Case) -> float:
        """Its expected time and half of what is to spare, but room for a poor guess in any case."""
        left = self._deadline - time.monotonic()
        needed = sum(each.expected for each in self._waiting)
        fair = 1.5 * case.expected * min(left / needed, 1) + 5
        return min(max(case.expected + (left - needed) / 2, fair), left)


def measure(case: Case, allowance: float) -> Run:
    """Never raises for a case that fails: the run then holds the reason."""
    if allowance <= 1:
        return Run(error="the benchmark's time was used up")
    environment = {name: value for name, value in os.environ.items() if name not in _THREAD_SETTINGS}
    if case.threads is not None:
        environment |= dict.fromkeys(_THREAD_SETTINGS, str(case.threads))
    with tempfile.TemporaryDirectory(prefix="steinerx-benchmark-") as name:
        folder, began = Path(name), time.time()
        order = {"case": asdict(case), "began": began, "cut": began + allowance}
        (folder / "case.json").write_text(json.dumps(order))
        words = case.arguments["words"] if case.job == "command" else ["-m", "benchmarks.worker", name]
        launcher = [str(Path(sys.executable).with_name("mpiexec")), "-n", str(case.ranks)]
        try:
            status, errors = _execute(
                [*launcher * (case.ranks > 1), sys.executable, *words], environment, allowance
            )
        except OSError as error:
            return Run(error=f"it did not start: {error.strerror}")
        seconds = time.time() - began
        if status and seconds > allowance:
            return Run(error=f"it had no result after {allowance:.0f} s")
        if status:
            sys.stderr.write(errors[-2000:])
            return Run(error=(errors.strip().splitlines() or [f"exit status {status}"])[-1][:200])
        if case.job == "command":
            return Run(status="done", seconds=seconds)
        return replace(Run(seconds=seconds), **json.loads((folder / "run.json").read_text()))


def _execute(command: list[str], environment: dict[str, str], allowance: float) -> tuple[int, str]:
    with subprocess.Popen(
        command,
        cwd=ROOT,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as process:

        def kill() -> None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        # A timer, because waiting with a timeout polls, and that would blur short times.
        timer = threading.Timer(allowance + GRACE, kill)
        timer.start()
        try:
            errors = process.communicate()[1]
        except BaseException:
            kill()
            raise
        finally:
            timer.cancel()
    return process.returncode, errors
