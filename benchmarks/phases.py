"""Wall time by phase, from samples of the main thread's stack. steinerx itself is left untouched."""

import signal
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import CodeType, FrameType

IMPORT, COMPILING, OTHER = "import", "compiling", "other"
_INTERVAL = 0.005

# The start of "file:function" within steinerx. The innermost frame that has a phase decides.
RULES = {
    "_domains/": "domain and meshing",
    "_adapt/": "domain and meshing",
    "_read/": "domain and meshing",
    "_search/": "network search",
    "_solvers/ipm/stiffness.py:factor": "factorisation",
    "_solvers/ipm/stiffness.py:solve": "factorisation",
    "_solvers/ipm/stiffness.py": "assembly",
    "_solvers/unknowns.py:__init__": "assembly",
    "_elements/": "assembly",
    "_solvers/ipm/path.py": "cone kernels",
    "_solvers/admm/poisson.py": "factorisation",
    "_solvers/linalg/mumps.py": "factorisation",
    "_solvers/admm": "cone kernels",
    "_solvers/pdhg": "cone kernels",
    "_solvers/subsets.py": "oracle",
    "_solvers/conic.py": "Clarabel",
    "_graphs/": "graph stages",
    "_certificate/": "checker",
}
PHASES = (
    *(IMPORT, "domain and meshing", "network search", "assembly", "factorisation", "cone kernels"),
    *("oracle", "Clarabel", "graph stages", "checker", COMPILING, OTHER),
)
_COMPILERS = ("numba/core/dispatcher.py:_compile_core", "ffcx/codegeneration/jit.py:_compile_objects")


@contextmanager
def sampling() -> Iterator[dict[str, float]]:
    """Add up the seconds of each phase.

    Python runs a signal's handler only once a compiled call has returned, still in the caller's frame,
    so each sample stands for all the time since the one before.
    """
    seconds: dict[str, float] = defaultdict(float)
    last = time.perf_counter()

    def sample(_: int, frame: FrameType | None) -> None:
        nonlocal last
        before, last = last, time.perf_counter()
        elapsed = last - before
        seconds[phase_of(frame)] += elapsed

    handler = signal.signal(signal.SIGALRM, sample)
    signal.siginterrupt(signal.SIGALRM, False)
    signal.setitimer(signal.ITIMER_REAL, _INTERVAL, _INTERVAL)
    try:
        yield seconds
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)


def phase_of(frame: FrameType | None) -> str:
    found = []
    while frame is not None:
        found.append(_phase_of_code(frame.f_code))
        frame = frame.f_back
    # Compiling and importing run the code of any phase, so they count wherever they are in the stack.
    return next((phase for phase in (COMPILING, IMPORT) if phase in found), next(filter(None, found), OTHER))


@cache
def _phase_of_code(code: CodeType) -> str | None:
    place = f"{code.co_filename}:{code.co_name}"
    if place.endswith(_COMPILERS):
        return COMPILING
    if place.endswith(("importlib._bootstrap>:_find_and_load", "numba/core/dispatcher.py:compile")):
        return IMPORT  # the latter loads a kernel from the cache
    within = place.rpartition("/steinerx/")[2]
    return next((phase for start, phase in RULES.items() if within.startswith(start)), None)
