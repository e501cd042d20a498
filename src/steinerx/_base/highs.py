"""HiGHS, run so that the main thread stays free to notice the time limit and Ctrl-C."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from .errors import SolverError
from .types import Stop

_POLL_SECONDS = 0.02


def silent_highs() -> Any:
    """An empty solver that prints nothing and uses one core."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def run(highs: Any, stop: Stop) -> bool:
    """Solve a linear programme that has an optimum. False if `stop` or a limit on pivots came first.

    Raises:
        SolverError: HiGHS gave up for any other reason.
    """
    from highspy import HighsModelStatus

    cancelled = threading.Event()

    def interrupt(event: Any) -> None:
        event.interrupt(cancelled.is_set())

    # The interior-point method reads the time limit only once, but calls back at every step. Presolve
    # makes no callbacks, but like the simplex method it keeps reading the time limit.
    highs.cbIpmInterrupt += interrupt
    with ThreadPoolExecutor(max_workers=1) as pool:
        solving = pool.submit(highs.run)
        try:
            while not solving.done() and not stop():
                wait([solving], timeout=_POLL_SECONDS)
        finally:
            if not solving.done():
                cancelled.set()
                highs.setOptionValue("time_limit", 0.0)
    highs.cbIpmInterrupt -= interrupt

    if error := solving.exception():
        raise SolverError(f"HiGHS failed on a linear programme ({type(error).__name__}: {error})") from error
    status = highs.getModelStatus()
    if status == HighsModelStatus.kOptimal:
        return True
    if cancelled.is_set() or status == HighsModelStatus.kIterationLimit:
        return False
    raise SolverError(f"HiGHS failed on a linear programme (status: {highs.modelStatusToString(status)})")
