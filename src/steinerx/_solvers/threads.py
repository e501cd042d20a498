"""Running a compiled kernel on several threads, each with a range of its own."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.threads import submit
from .._base.types import Ints

_WORTH_A_THREAD = 4000  # units of work (cones, groups): below it, handing over costs more than it saves


def in_ranges[T](threads: int, work: Ints, kernel: Callable[..., T], *arguments: Any) -> list[T]:
    """Call ``kernel(first, last, *arguments)`` on ranges with equal shares of the cumulative ``work``."""
    parts = min(threads, 1 + int(work[-1]) // _WORTH_A_THREAD)
    if parts == 1:
        return [kernel(0, len(work) - 1, *arguments)]
    even = work[-1] * np.arange(1, parts) // parts
    after = np.searchsorted(work, even)
    cuts = [0, *(after - (even - work[after - 1] < work[after] - even)).tolist(), len(work) - 1]
    others = [submit(kernel, cuts[i], cuts[i + 1], *arguments) for i in range(1, parts)]
    return [kernel(0, cuts[1], *arguments), *(other.result() for other in others)]
